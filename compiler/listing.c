#include "listing.h"

#include "plan/format.h"

#include <math.h>
#include <stdlib.h>

// With the fewest digits that read back as the same double. A '~' marks a rounded constant.
static void print_ball(FILE *stream, Ball ball) {
    char text[32];
    for (int digits = 15; digits <= 17; digits++) {
        (void)snprintf(text, sizeof text, "%.*g", digits, ball.mid);
        if (strtod(text, NULL) == ball.mid) {
            break;
        }
    }
    (void)fprintf(stream, "%s%s", text, ball.rad > 0 ? "~" : "");
}

static void print_value(FILE *stream, const Plan *plan, const char *before, int value) {
    if (value < plan_input_count(plan)) {
        (void)fprintf(stream, "%s%s", before, plan->inputs[value].name);
    } else {
        (void)fprintf(stream, "%s%%%d", before, value);
    }
}

static void print_run(FILE *stream, const Plan *plan, const char *before, int first, int count) {
    print_value(stream, plan, before, first);
    if (count > 1) {
        print_value(stream, plan, "..", first + count - 1);
    }
}

static void print_addend(FILE *stream, Ball ball, bool is_first, bool is_weight) {
    if (ball.mid < 0 || !is_first) {
        (void)fputs(is_first ? "-" : ball.mid < 0 ? " - " : " + ", stream);
    }
    if (!is_weight || fabs(ball.mid) != 1 || ball.rad > 0) {
        print_ball(stream, (Ball){fabs(ball.mid), ball.rad});
        (void)fputs(is_weight ? " * " : "", stream);
    }
}

static void print_affine(FILE *stream, const Plan *plan, const PlanNode *node) {
    for (int i = 0; i < node->affine.term_count; i++) {
        print_addend(stream, node->affine.terms[i].weight, i == 0, true);
        print_value(stream, plan, "", node->affine.terms[i].value);
    }
    Ball offset = node->affine.offset;
    if (node->affine.term_count == 0 || offset.mid != 0 || offset.rad > 0) {
        print_addend(stream, offset, node->affine.term_count == 0, false);
    }
}

static void print_dense(FILE *stream, const Plan *plan, const PlanNode *node) {
    const int *inputs = node->dense.inputs;
    int columns = plan->layers[node->dense.layer].columns;
    (void)fprintf(stream, "layer%d(", node->dense.layer);
    for (int start = 0, end = 1; start < columns; start = end++) {
        while (inputs[start] >= plan_input_count(plan) && end < columns &&
               inputs[end] == inputs[end - 1] + 1) {
            end++;
        }
        print_run(stream, plan, start ? ", " : "", inputs[start], end - start);
    }
    (void)fputc(')', stream);
}

static void print_atom(FILE *stream, const Plan *plan, const PlanNode *node) {
    Atom atom = node->atom.function;
    (void)fputs(plan_atom_name(atom.kind), stream);
    print_run(stream, plan, "(", node->atom.input, node->count);
    if (atom.kind == ATOM_POW || atom.parameter.mid != 0) {
        (void)fputs(", ", stream);
        print_ball(stream, atom.parameter);
    }
    (void)fputc(')', stream);
}

static void print_call(FILE *stream, const Plan *plan, const PlanNode *node) {
    (void)fprintf(stream, "%s(", format_nodes[node->kind]);
    for (int i = 0; i < plan_operand_count(plan, node); i++) {
        print_value(stream, plan, i > 0 ? ", " : "", plan_operand(node, i));
    }
    for (int i = 0; node->kind == NODE_LOOKUP && i < node->lookup.table.count; i++) {
        (void)fputs(", ", stream);
        print_ball(stream, (Ball){node->lookup.table.points[i].x, 0});
        (void)fputs(": ", stream);
        print_ball(stream, (Ball){node->lookup.table.points[i].y, node->lookup.table.doubt});
    }
    (void)fputc(')', stream);
}

static void print_node(FILE *stream, const Plan *plan, const PlanNode *node) {
    print_run(stream, plan, "", node->first, node->count);
    (void)fputs(" = ", stream);
    switch (node->kind) {
    case NODE_AFFINE:
        print_affine(stream, plan, node);
        break;
    case NODE_DENSE:
        print_dense(stream, plan, node);
        break;
    case NODE_ATOM:
        print_atom(stream, plan, node);
        break;
    case NODE_PRODUCT:
        print_value(stream, plan, "", node->pair.left);
        print_value(stream, plan, " * ", node->pair.right);
        break;
    case NODE_MIN:
    case NODE_MAX:
    case NODE_ATAN2:
    case NODE_MOD:
    case NODE_ARGMAX:
    case NODE_PICK:
    case NODE_STEP:
    case NODE_LOOKUP:
    case NODE_FLOW:
        print_call(stream, plan, node);
        break;
    case NODE_SELECT:
        (void)fprintf(stream, "if ?%d", node->select.condition);
        print_value(stream, plan, " then ", node->select.then);
        print_value(stream, plan, " else ", node->select.otherwise);
        break;
    }
    (void)fputs(node->held ? ", held" : "", stream);
    (void)fprintf(stream, "  # %s:%d:%d\n", plan->sources[node->at.source].name, node->at.line,
                  node->at.column);
}

static void print_condition(FILE *stream, const Plan *plan, int index) {
    static const char *const SIGNS[] = {
        [CONDITION_LESS] = "<",           [CONDITION_LESS_EQUAL] = "<=", [CONDITION_GREATER] = ">",
        [CONDITION_GREATER_EQUAL] = ">=", [CONDITION_AND] = "and",       [CONDITION_OR] = "or",
    };
    const PlanCondition *condition = &plan->conditions[index];
    (void)fprintf(stream, "?%d = ", index);
    if (condition->kind < CONDITION_AND) {
        print_value(stream, plan, "", condition->compare.value);
        (void)fprintf(stream, " %s ", SIGNS[condition->kind]);
        print_ball(stream, (Ball){condition->compare.limit, 0});
    } else {
        (void)fprintf(stream, "?%d %s ?%d", condition->join.left, SIGNS[condition->kind],
                      condition->join.right);
    }
    (void)fputc('\n', stream);
}

static void print_input(FILE *stream, const Plan *plan, int index) {
    const char *keyword = index < plan->state_count + plan->param_count ? "param" : "disturbance";
    const PlanInput *input = &plan->inputs[index];
    if (input->has_start) {
        (void)fprintf(stream, "state %s", input->name);
        print_value(stream, plan, " = ", input->start);
        (void)fputc('\n', stream);
        return;
    }
    bool is_set = input->member_count > 0;
    const Ball *shown = is_set ? input->members : (Ball[]){input->lo, input->hi};
    (void)fprintf(stream, "%s %s in %c", index < plan->state_count ? "state" : keyword, input->name,
                  is_set ? '{' : '[');
    for (int i = 0; i < (is_set ? input->member_count : 2); i++) {
        (void)fputs(i > 0 ? ", " : "", stream);
        print_ball(stream, shown[i]);
    }
    (void)fputs(is_set ? "}" : "]", stream);
    (void)fputs(input->continuous && index >= plan->state_count ? " varying\n" : "\n", stream);
}

static void print_result(FILE *stream, const Plan *plan, const char *keyword, const char *name,
                         int value) {
    (void)fprintf(stream, "%s %s", keyword, name);
    print_value(stream, plan, " = ", value);
    (void)fputc('\n', stream);
}

void listing_print(const Plan *plan, FILE *stream) {
    for (int i = 0; i < plan_input_count(plan); i++) {
        print_input(stream, plan, i);
    }
    for (int i = 0; i < plan->node_count; i++) {
        print_node(stream, plan, &plan->nodes[i]);
    }
    for (int i = 0; i < plan->condition_count; i++) {
        print_condition(stream, plan, i);
    }
    if (plan->assumption >= 0) {
        (void)fprintf(stream, "assume ?%d\n", plan->assumption);
    }
    for (int i = 0; i < plan->state_count; i++) {
        print_result(stream, plan, plan->inputs[i].continuous ? "der" : "next",
                     plan->inputs[i].name, plan->next[i]);
    }
    for (int i = 0; i < plan->output_count; i++) {
        print_result(stream, plan, "output", plan->outputs[i].name, plan->outputs[i].value);
    }
    for (int i = 0; i < plan->action_count; i++) {
        print_result(stream, plan, "action", plan->actions[i].name, plan->actions[i].value);
    }
    for (int i = 0; i < plan->spec_count; i++) {
        const PlanSpec *spec = &plan->specs[i];
        (void)fprintf(stream, "spec %s = ?%d, steps %.15g to ", spec->name, spec->condition,
                      spec->from + spec->from_part.mid);
        if (spec->is_open) {
            (void)fprintf(stream, "forever  # %s\n", spec->text);
        } else {
            (void)fprintf(stream, "%.15g  # %s\n", spec->to + spec->to_part.mid, spec->text);
        }
    }
}
