#include "plan/plan.h"

#include "numeric/interval.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

// A result has several numbers for each state and output at each step, and no cap on the search's
// memory can shrink those.
enum { MAX_REPORTED_RANGES = 1 << 24 };

// What a condition reads, all the way down.
typedef struct {
    int last_value;
    int depth;
    int size;
} Reach;

static bool is_index(int index, int count) {
    return index >= 0 && index < count;
}

static bool is_ball(Ball ball) {
    return isfinite(ball.mid) && isfinite(ball.rad) && ball.rad >= 0;
}

static bool is_line(const char *text) {
    return text != NULL && strpbrk(text, "\n\r") == NULL;
}

static bool is_name(const char *name) {
    return is_line(name) && name[0] != '\0';
}

static bool all_finite(const double *numbers, int count) {
    bool finite = true;
    for (int i = 0; i < count; i++) {
        finite &= isfinite(numbers[i]) != 0;
    }
    return finite;
}

static int larger(int a, int b) {
    return a > b ? a : b;
}

static bool check_sizes(const Plan *plan, Error *error) {
    if (!is_index(plan->horizon, PLAN_MAX_HORIZON + 1)) {
        return error_set(error, "the horizon is not between 0 and %d", PLAN_MAX_HORIZON);
    }
    bool is_timed = plan->integrator != NULL || plan->flow != NULL;
    if (!isfinite(plan->period) || (is_timed ? plan->period <= 0 : plan->period != 0)) {
        return error_set(error, "a positive period goes with an integrator or a flow, and only so");
    }
    if (plan->state_count < 1) {
        return error_set(error, "there is no state");
    }
    if (plan->param_count < 0 || plan->disturbance_count < 0 ||
        (int64_t)plan->state_count + plan->param_count + plan->disturbance_count >
            PLAN_MAX_INPUTS) {
        return error_set(error, "there are more than %d states, params and disturbances",
                         PLAN_MAX_INPUTS);
    }
    if (!is_index(plan->value_count, PLAN_MAX_VALUES + 1)) {
        return error_set(error, "one step has more than %d values", PLAN_MAX_VALUES);
    }
    if (plan->node_count < 0 || plan->layer_count < 0 || plan->condition_count < 0 ||
        plan->output_count < 0 || plan->action_count < 0 || plan->spec_count < 0) {
        return error_set(error, "a list has a negative length");
    }
    if (((int64_t)plan->state_count + plan->output_count) * (plan->horizon + 1) >
        MAX_REPORTED_RANGES) {
        return error_set(error,
                         "the steps times the states and outputs are more than the limit of %d; "
                         "shorten the horizon, or turn outputs into lets",
                         MAX_REPORTED_RANGES);
    }
    if (plan->source_count < 1) {
        return error_set(error, "there is no source file");
    }
    for (int i = 0; i < plan->source_count; i++) {
        if (plan->sources[i].name == NULL) {
            return error_set(error, "source %d has no name", i);
        }
    }
    return true;
}

static bool same_ball(Ball a, Ball b) {
    return a.mid == b.mid && a.rad == b.rad;
}

static bool are_members(const PlanInput *input) {
    const Ball *members = input->members;
    int count = input->member_count;
    bool ok = count >= 2 && count <= PLAN_MAX_MEMBERS && same_ball(members[0], input->lo) &&
              same_ball(members[count - 1], input->hi);
    for (int i = 1; ok && i < count; i++) {
        ok = is_ball(members[i]) &&
             interval_of_ball(members[i - 1]).hi < interval_of_ball(members[i]).lo;
    }
    return ok;
}

static bool check_inputs(const Plan *plan, Error *error) {
    for (int i = 0; i < plan_input_count(plan); i++) {
        const PlanInput *input = &plan->inputs[i];
        if (!is_name(input->name)) {
            return error_set(error, "input %d has no name", i);
        }
        if (!is_ball(input->lo) || !is_ball(input->hi) || input->lo.mid > input->hi.mid) {
            return error_set(error, "the range of '%.100s' is empty or not finite", input->name);
        }
        if (input->member_count != 0 && !are_members(input)) {
            return error_set(error, "the members of '%.100s' do not ascend through its range",
                             input->name);
        }
        if (i < plan->state_count && !is_index(plan->next[i], plan->value_count)) {
            return error_set(error, "the next value of '%.100s' does not exist", input->name);
        }
    }
    return true;
}

static bool check_layers(const Plan *plan, Error *error) {
    int total = 0;
    for (int i = 0; i < plan->layer_count; i++) {
        const PlanLayer *layer = &plan->layers[i];
        if (layer->rows < 1 || layer->rows > PLAN_MAX_LAYER_SIZE || layer->columns < 1 ||
            layer->columns > PLAN_MAX_LAYER_SIZE) {
            return error_set(error, "the size of layer %d is not between 1 and %d", i,
                             PLAN_MAX_LAYER_SIZE);
        }
        total += layer->rows * layer->columns;
        if (total > PLAN_MAX_WEIGHTS) {
            return error_set(error, "the layers have more than %d weights", PLAN_MAX_WEIGHTS);
        }
        if (!all_finite(layer->weights, layer->rows * layer->columns) ||
            !all_finite(layer->bias, layer->rows)) {
            return error_set(error, "layer %d has a weight that is not finite", i);
        }
    }
    return true;
}

static bool check_conditions(const Plan *plan, Reach *reach, Error *error) {
    for (int i = 0; i < plan->condition_count; i++) {
        const PlanCondition *condition = &plan->conditions[i];
        if (!plan_is_join(condition)) {
            if (!is_index((int)condition->kind, CONDITION_AND) ||
                !is_index(condition->compare.value, plan->value_count) ||
                !isfinite(condition->compare.limit)) {
                return error_set(error, "condition %d does not compare a value with a number", i);
            }
            reach[i] = (Reach){condition->compare.value, 1, 1};
            continue;
        }
        if (!is_index(condition->join.left, i) || !is_index(condition->join.right, i)) {
            return error_set(error, "condition %d does not join two earlier ones", i);
        }
        Reach left = reach[condition->join.left];
        Reach right = reach[condition->join.right];
        reach[i] = (Reach){larger(left.last_value, right.last_value),
                           larger(left.depth, right.depth) + 1, left.size + right.size};
        if (reach[i].depth > PLAN_MAX_CONDITION_DEPTH || reach[i].size > PLAN_MAX_CONDITION_SIZE) {
            return error_set(error, "a condition is deeper than %d or has over %d comparisons",
                             PLAN_MAX_CONDITION_DEPTH, PLAN_MAX_CONDITION_SIZE);
        }
    }
    return true;
}

static bool is_atom(Atom atom) {
    if (!is_index((int)atom.kind, ATOM_KIND_COUNT) || !is_ball(atom.parameter)) {
        return false;
    }
    if (plan_is_gate(atom.kind)) {
        return atom.parameter.mid == 0;
    }
    if (atom.kind == ATOM_OVERFLOW_CHECK) {
        return atom.parameter.mid > 0 && atom.parameter.rad == 0;
    }
    bool used = atom.kind == ATOM_LEAKY_RELU || atom.kind == ATOM_ELU;
    return atom.kind == ATOM_POW || (atom.parameter.rad == 0 && (used || atom.parameter.mid == 0));
}

static bool is_affine(const PlanNode *node) {
    bool ok = node->count == 1 && node->affine.term_count >= 0 && is_ball(node->affine.offset);
    for (int i = 0; ok && i < node->affine.term_count; i++) {
        const PlanTerm *term = &node->affine.terms[i];
        ok = is_index(term->value, node->first) && is_ball(term->weight);
    }
    return ok;
}

static bool is_dense(const Plan *plan, const PlanNode *node) {
    if (!is_index(node->dense.layer, plan->layer_count)) {
        return false;
    }
    const PlanLayer *layer = &plan->layers[node->dense.layer];
    bool ok = node->count == layer->rows;
    for (int i = 0; ok && i < layer->columns; i++) {
        ok = is_index(node->dense.inputs[i], node->first);
    }
    return ok;
}

static bool is_list(const PlanNode *node, int fewest, int most) {
    bool ok = node->count == 1 && node->list.count >= fewest && node->list.count <= most;
    for (int i = 0; ok && i < node->list.count; i++) {
        ok = is_index(node->list.values[i], node->first);
    }
    return ok;
}

static bool is_table(const PlanTable *table) {
    bool ok = table->count >= 2 && is_ball((Ball){0, table->doubt});
    for (int i = 0; ok && i < table->count; i++) {
        PlanPoint point = table->points[i];
        ok = isfinite(point.x) && isfinite(point.y) && (i == 0 || table->points[i - 1].x < point.x);
    }
    return ok;
}

static bool is_node(const Plan *plan, const PlanNode *node, const Reach *reach) {
    int known = node->first;
    switch (node->kind) {
    case NODE_AFFINE:
        return is_affine(node);
    case NODE_DENSE:
        return is_dense(plan, node);
    case NODE_ATOM:
        return is_atom(node->atom.function) && is_index(node->atom.input, known - node->count + 1);
    case NODE_PRODUCT:
    case NODE_MIN:
    case NODE_MAX:
    case NODE_ATAN2:
    case NODE_MOD:
        return node->count == 1 && is_index(node->pair.left, known) &&
               is_index(node->pair.right, known);
    case NODE_ARGMAX:
        return is_list(node, 1, PLAN_MAX_SCORES);
    case NODE_PICK:
        return is_list(node, 2, PLAN_MAX_VALUES);
    case NODE_LOOKUP:
        return node->count == 1 && is_table(&node->lookup.table) &&
               is_index(node->lookup.input, known);
    case NODE_FLOW:
        return false;
    case NODE_STEP:
        return node->count == 1;
    case NODE_SELECT:
        return node->count == 1 && is_index(node->select.condition, plan->condition_count) &&
               reach[node->select.condition].last_value < known &&
               is_index(node->select.then, known) && is_index(node->select.otherwise, known);
    }
    return false;
}

static bool check_nodes(const Plan *plan, const Reach *reach, Error *error) {
    int known = plan_input_count(plan);
    for (int i = 0; i < plan->node_count; i++) {
        const PlanNode *node = &plan->nodes[i];
        if (node->first != known || node->count < 1 || node->count > plan->value_count - known) {
            return error_set(error, "node %d does not define the values from %d on", i, known);
        }
        if (!is_node(plan, node, reach)) {
            return error_set(error, "node %d has a bad operand, size or coefficient", i);
        }
        if (!is_index(node->at.source, plan->source_count) || node->at.line < 1 ||
            node->at.column < 1 || !is_name(plan_operation(node))) {
            return error_set(error, "node %d has a bad source position", i);
        }
        known += node->count;
    }
    return known == plan->value_count ||
           error_set(error, "the nodes define %d values, not %d", known, plan->value_count);
}

static bool check_queries(const Plan *plan, Error *error) {
    for (int i = 0; i < plan->output_count; i++) {
        const PlanOutput *output = &plan->outputs[i];
        if (!is_name(output->name) || !is_index(output->value, plan->value_count)) {
            return error_set(error, "output %d lacks a name or a value", i);
        }
    }
    for (int i = 0; i < plan->action_count; i++) {
        if (!is_name(plan->actions[i].name) ||
            !is_index(plan->actions[i].value, plan->value_count)) {
            return error_set(error, "action %d lacks a name or a value", i);
        }
    }
    for (int i = 0; i < plan->spec_count; i++) {
        const PlanSpec *spec = &plan->specs[i];
        if (!is_name(spec->name) || !is_line(spec->text) ||
            !is_index((int)spec->kind, SPEC_EVENTUALLY + 1) ||
            !is_index(spec->condition, plan->condition_count)) {
            return error_set(error, "spec %d lacks a name, a line of text, a kind or a condition",
                             i);
        }
        if (spec->from < 0 || spec->from > spec->to || spec->to > plan->horizon) {
            return error_set(error, "the steps of '%.100s' are not within the horizon", spec->name);
        }
    }
    return plan->assumption == -1 || is_index(plan->assumption, plan->condition_count) ||
           error_set(error, "the assumption is not a condition");
}

static bool is_part(const Plan *plan, Ball part) {
    Interval range = interval_of_ball(part);
    return same_ball(part, (Ball){0, 0}) ||
           (plan->flow != NULL && is_ball(part) && range.lo > 0 && range.hi < 1);
}

static bool check_windows(const Plan *plan, Error *error) {
    for (const PlanSpec *spec = plan->specs; spec < plan->specs + plan->spec_count; spec++) {
        if (!is_part(plan, spec->from_part) || !is_part(plan, spec->to_part) ||
            (spec->from == spec->to && spec->from_part.mid > spec->to_part.mid) ||
            (spec->to == plan->horizon && spec->to_part.mid > 0)) {
            return error_set(error, "the times of '%.100s' are not within the horizon", spec->name);
        }
        bool may_be_open = plan->forever && spec->to == plan->horizon && spec->from < spec->to;
        bool may_settle = spec->is_open && spec->kind != SPEC_EVENTUALLY && spec->from == 0 &&
                          spec->from_part.mid == 0;
        if ((spec->is_open && !may_be_open) || (spec->settles && !may_settle)) {
            return error_set(error, "'%.100s' cannot go on for ever", spec->name);
        }
    }
    return true;
}

// What reads several values at once is a network's, and a flow's field cannot hold it.
static bool check_holding(const Plan *plan, Error *error) {
    bool moves = false;
    for (int i = 0; i < plan_input_count(plan); i++) {
        bool is_param = i >= plan->state_count && i < plan->state_count + plan->param_count;
        if (plan->inputs[i].continuous && (plan->flow == NULL || is_param)) {
            return error_set(error, "'%.100s' cannot be continuous", plan->inputs[i].name);
        }
        moves |= plan->inputs[i].continuous && i < plan->state_count;
    }
    bool has_clock = plan->flow == NULL || plan->flow->clock == -1;
    for (int i = 0; i < plan->node_count; i++) {
        const PlanNode *node = &plan->nodes[i];
        bool must_hold = node->kind == NODE_DENSE || node->count > 1;
        if (plan->flow == NULL ? node->held : must_hold && !node->held) {
            return error_set(error, "node %d must %sbe held", i, node->held ? "not " : "");
        }
        has_clock = has_clock || (node->first == plan->flow->clock && node->kind == NODE_AFFINE);
    }
    return plan->flow == NULL || (moves && has_clock) ||
           error_set(error, "the flow has no state that moves, or a bad clock");
}

static bool check_flow(const Plan *plan, Error *error) {
    const PlanFlow *flow = plan->flow;
    if (flow != NULL && (plan->integrator != NULL || plan->horizon < 1 || !is_line(flow->held) ||
                         !(flow->period_radius >= 0 && flow->period_radius < plan->period) ||
                         !is_index(flow->at.source, plan->source_count) || flow->at.line < 1 ||
                         flow->at.column < 1)) {
        return error_set(error, "the flow has a bad period, text or source position");
    }
    return check_holding(plan, error) && check_windows(plan, error);
}

static int compare_names(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static bool check_distinct(const char **names, int count, Error *error) {
    qsort((void *)names, (size_t)count, sizeof *names, compare_names);
    for (int i = 1; i < count; i++) {
        if (strcmp(names[i - 1], names[i]) == 0) {
            return error_set(error, "the name '%.100s' is used twice", names[i]);
        }
    }
    return true;
}

// Results and options tell things apart by name. Specs have names of their own.
static bool check_names(const Plan *plan, Error *error) {
    int inputs = plan_input_count(plan);
    int columns = inputs + plan->output_count;
    int values = columns + plan->action_count;
    const char **names =
        (const char **)calloc((size_t)values + (size_t)plan->spec_count, sizeof *names);
    if (names == NULL) {
        return error_set(error, "out of memory");
    }
    for (int i = 0; i < columns; i++) {
        names[i] = i < inputs ? plan->inputs[i].name : plan->outputs[i - inputs].name;
    }
    for (int i = 0; i < plan->action_count; i++) {
        names[columns + i] = plan->actions[i].name;
    }
    for (int i = 0; i < plan->spec_count; i++) {
        names[values + i] = plan->specs[i].name;
    }
    bool ok = check_distinct(names, values, error) &&
              check_distinct(names + values, plan->spec_count, error);
    free((void *)names);
    return ok;
}

static bool check_assumption(const Plan *plan, Error *error) {
    if (plan->assumption < 0 || plan->disturbance_count == 0) {
        return true;
    }
    bool *read = calloc((size_t)plan->value_count + (size_t)plan->condition_count, sizeof *read);
    if (read == NULL) {
        return error_set(error, "out of memory");
    }
    bool *seen = read + plan->value_count;
    plan_mark_compared(plan, plan->assumption, read, seen);
    plan_mark_operands(plan, read, seen);
    bool ok = true;
    for (int i = plan->state_count + plan->param_count; ok && i < plan_input_count(plan); i++) {
        ok = !read[i] || error_set(error, "the assumption reads the disturbance '%.100s'",
                                   plan->inputs[i].name);
    }
    free(read);
    return ok;
}

static bool check_starts(const Plan *plan, Error *error) {
    bool any = false;
    for (int i = 0; i < plan_input_count(plan); i++) {
        const PlanInput *input = &plan->inputs[i];
        any |= input->has_start;
        if (input->has_start &&
            (i >= plan->state_count || input->member_count > 0 || input->lo.mid != -DBL_MAX ||
             input->hi.mid != DBL_MAX || !is_index(input->start, plan->value_count))) {
            return error_set(error, "'%.100s' cannot have the start that it has", input->name);
        }
    }
    if (!any) {
        return true;
    }
    bool *read = calloc((size_t)plan->value_count + (size_t)plan->condition_count, sizeof *read);
    if (read == NULL) {
        return error_set(error, "out of memory");
    }
    plan_mark_starts(plan, read, read + plan->value_count);
    bool ok = true;
    for (int i = 0; ok && i < plan_input_count(plan); i++) {
        ok = !read[i] || is_index(i - plan->state_count, plan->param_count) ||
             error_set(error, "a start reads '%.100s', which is no param", plan->inputs[i].name);
    }
    free(read);
    return ok;
}

bool plan_validate(const Plan *plan, Error *error) {
    if (!check_sizes(plan, error)) {
        return false;
    }
    Reach *reach = calloc((size_t)plan->condition_count + 1, sizeof *reach);
    if (reach == NULL) {
        return error_set(error, "out of memory");
    }
    bool ok = check_inputs(plan, error) && check_layers(plan, error) &&
              check_conditions(plan, reach, error) && check_nodes(plan, reach, error) &&
              check_queries(plan, error) && check_flow(plan, error) && check_names(plan, error) &&
              check_assumption(plan, error) && check_starts(plan, error);
    free(reach);
    return ok;
}
