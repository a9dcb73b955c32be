#include "solver/pass/program.h"

#include "numeric/atom.h"
#include "solver/flow/period.h"
#include "solver/pass/demand.h"
#include "solver/pass/effort.h"
#include "solver/pass/guard.h"
#include "solver/pass/origin.h"
#include "solver/pass/premise.h"
#include "solver/pass/whole.h"

// Past this many symbols in one step, further errors lose their correlation.
enum { MOST_SYMBOLS = 2048 };

static void watch(Program *program, int value) {
    if (program->slot[value] < 0) {
        program->slot[value] = program->watched_count;
    }
    program->watched[program->watched_count++] = value;
}

// Marks in `read` what specs and `assume` compare, and watches that after the columns.
static void find_watched(Program *program, bool *read, bool *seen) {
    const Plan *plan = program->plan;
    for (int i = 0; i < plan->state_count; i++) {
        watch(program, i);
    }
    for (int i = 0; i < plan->output_count; i++) {
        watch(program, plan->outputs[i].value);
    }
    for (int i = 0; i < plan->spec_count; i++) {
        plan_mark_compared(plan, plan->specs[i].condition, read, seen);
        plan_mark_compared(plan, program_converse(program, i), read, seen);
    }
    if (plan->assumption >= 0) {
        plan_mark_compared(plan, plan->assumption, read, seen);
    }
    for (int v = 0; v < plan->value_count; v++) {
        if (read[v] && program->slot[v] < 0) {
            watch(program, v);
        }
    }
}

// Goes on from the marks of find_watched. A node is evaluated whole, so it needs all its operands.
static void find_observed(Program *program, bool *read, bool *seen) {
    const Plan *plan = program->plan;
    for (int i = 0; i < program->columns; i++) {
        read[program->watched[i]] = true;
    }
    for (int n = plan->node_count - 1; n >= 0; n--) {
        const PlanNode *node = &plan->nodes[n];
        for (int i = 0; i < node->count; i++) {
            program->observed[n] |= read[node->first + i];
        }
        for (int i = 0; program->observed[n] && i < plan_operand_count(plan, node); i++) {
            read[plan_operand(node, i)] = true;
        }
        if (program->observed[n] && node->kind == NODE_SELECT) {
            plan_mark_compared(plan, node->select.condition, read, seen);
        }
    }
}

static void count_uses(const Program *program, int *uses) {
    const Plan *plan = program->plan;
    for (int n = 0; n < plan->node_count; n++) {
        for (int i = 0; i < plan_operand_count(plan, &plan->nodes[n]); i++) {
            uses[plan_operand(&plan->nodes[n], i)]++;
        }
    }
    for (int c = 0; c < plan->condition_count; c++) {
        if (!plan_is_join(&plan->conditions[c])) {
            uses[plan->conditions[c].compare.value]++;
        }
    }
    for (int i = 0; i < plan->state_count; i++) {
        uses[plan->next[i]]++;
        uses[plan->inputs[i].start] += plan->inputs[i].has_start;
    }
    for (int i = 0; i < plan->output_count; i++) {
        uses[plan->outputs[i].value]++;
    }
}

// Whether node n reads the values of the node before it, all in order, and nothing else does.
static bool continues(const Plan *plan, int n, const int *uses) {
    if (n >= plan->node_count) {
        return false;
    }
    const PlanNode *node = &plan->nodes[n];
    const PlanNode *before = node - 1;
    bool follows = plan_operand_count(plan, node) == before->count;
    for (int i = 0; follows && i < before->count; i++) {
        follows = plan_operand(node, i) == before->first + i && uses[before->first + i] == 1;
    }
    return follows;
}

static void find_chains(Program *program, const int *uses) {
    const Plan *plan = program->plan;
    for (int n = plan->node_count - 1; n >= 0; n--) {
        int next = n + 1;
        if (continues(plan, next, uses) && plan->nodes[next].kind == NODE_ATOM &&
            !atom_is_partial(&plan->nodes[next].atom.function) &&
            !atom_is_stairs(&plan->nodes[next].atom.function)) {
            next++;
        }
        bool goes_on = plan->nodes[n].kind == NODE_DENSE && continues(plan, next, uses) &&
                       plan->nodes[next].kind == NODE_DENSE;
        program->chain_end[n] = goes_on ? program->chain_end[next] : n;
    }
}

static void transpose(Program *program, int index) {
    const PlanLayer *from = &program->plan->layers[index];
    int width = form_padded(from->rows);
    double *weights =
        BLOCK_TAKE(&program->blocks, (form_padded(from->columns) + 1) * (size_t)width, double);
    if (weights == NULL) {
        return;
    }
    double *bias = weights + (ptrdiff_t)form_padded(from->columns) * width;
    for (ptrdiff_t r = 0; r < from->rows; r++) {
        bias[r] = from->bias[r];
        for (ptrdiff_t c = 0; c < from->columns; c++) {
            weights[c * width + r] = from->weights[r * from->columns + c];
        }
    }
    program->layers[index] = (ProgramLayer){from->rows, from->columns, width, weights, bias};
    int side = from->columns > width ? form_padded(from->columns) : width;
    program->widest = side > program->widest ? side : program->widest;
}

static int most_symbols(const PlanNode *node) {
    switch (node->kind) {
    case NODE_AFFINE:
    case NODE_STEP:
        return 0;
    case NODE_SELECT: // a kink and a jump
    case NODE_ATAN2:  // a band and a jump
        return 2;
    default:
        return node->count;
    }
}

static bool is_choice(const PlanNode *node) {
    return (node->kind >= NODE_SELECT && node->kind <= NODE_STEP) ||
           (node->kind == NODE_ATOM && atom_is_stairs(&node->atom.function));
}

static void survey_nodes(Program *program) {
    const Plan *plan = program->plan;
    int symbols = 0;
    for (int v = 0; v < plan->value_count; v++) {
        program->slot[v] = program->node_of[v] = -1;
    }
    for (int n = 0; n < plan->node_count; n++) {
        const PlanNode *node = &plan->nodes[n];
        for (int i = 0; i < node->count; i++) {
            program->node_of[node->first + i] = n;
        }
        symbols += most_symbols(node);
        program->chooses |= is_choice(node);
        program->reads_step |=
            node->kind == NODE_STEP || (node->kind == NODE_FLOW && program->flow->has_instant);
        if (plan_has_list(node) && node->list.count > program->longest_list) {
            program->longest_list = node->list.count;
        }
    }
    for (int i = 0; i < program->inputs; i++) {
        symbols += plan->inputs[i].member_count > 0;
        program->chooses |= plan->inputs[i].member_count > 0 || plan->inputs[i].has_start;
        program->has_starts |= plan->inputs[i].has_start;
    }
    symbols += program->flow != NULL ? period_most_symbols(program->flow) : 0;
    program->variable_limit = program->inputs + (symbols < MOST_SYMBOLS ? symbols : MOST_SYMBOLS);
}

int program_converse(const Program *program, int spec) {
    return program->flow != NULL ? program->flow->converses[spec]
                                 : program->plan->specs[spec].condition;
}

bool program_init(Program *program, const Plan *plan, const Kernel *kernel) {
    *program = (Program){0};
    Flow *flow = plan->flow != NULL ? flow_unfold(plan, &program->blocks) : NULL;
    if (program->blocks.failed) {
        return false;
    }
    plan = flow != NULL ? &flow->plan : plan;
    *program = (Program){
        .plan = plan,
        .flow = flow,
        .blocks = program->blocks,
        .kernel = kernel,
        .carried = plan->state_count + plan->param_count,
        .inputs = plan_input_count(plan),
        .columns = plan->state_count + plan->output_count,
        .widest = FORM_PADDING,
    };
    Blocks *blocks = &program->blocks;
    program->watched = BLOCK_TAKE(blocks, program->columns + plan->condition_count, int);
    program->slot = BLOCK_TAKE(blocks, plan->value_count, int);
    program->node_of = BLOCK_TAKE(blocks, plan->value_count, int);
    program->observed = BLOCK_TAKE(blocks, plan->node_count, bool);
    program->chain_end = BLOCK_TAKE(blocks, plan->node_count, int);
    program->layers = BLOCK_TAKE(blocks, plan->layer_count, ProgramLayer);
    int *uses = BLOCK_TAKE(blocks, plan->value_count, int);
    bool *read = BLOCK_TAKE(blocks, plan->value_count, bool);
    bool *seen = BLOCK_TAKE(blocks, plan->condition_count, bool);
    if (blocks->failed) {
        return false;
    }
    survey_nodes(program);
    find_watched(program, read, seen);
    find_observed(program, read, seen);
    count_uses(program, uses);
    find_chains(program, uses);
    for (int i = 0; i < plan->layer_count; i++) {
        transpose(program, i);
    }
    whole_find(program);
    if (blocks->failed) {
        return false;
    }
    demand_find(program);
    origin_find(program);
    guard_find(program);
    premise_find_lasting(program);
    effort_measure(program);
    return !blocks->failed && (flow == NULL || flow_prepare(flow, blocks, program));
}

void program_clear(Program *program) {
    if (program->flow != NULL) {
        flow_clear(program->flow);
    }
    block_clear(&program->blocks);
    program->flow = NULL;
}
