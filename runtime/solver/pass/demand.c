#include "solver/pass/demand.h"

// A node that lies deeper than this below an eager one is eager too, which bounds the recursion.
enum { DEEPEST = 512 };

// What the readers of a node, or of a condition, have asked of it.
typedef struct {
    bool eager;
    bool picked; // it is an entry of a pick
    int depth;   // the most calls that the walk makes on its way here; 0 while nothing reads it
} Need;

typedef struct {
    const Program *program;
    Need *nodes;
    Need *conditions;
} Finder;

// Returns whether that is news.
static bool add_need(Need *need, bool eager, int depth) {
    bool news = (eager && !need->eager) || depth > need->depth;
    need->eager |= eager;
    need->depth = depth > need->depth ? depth : need->depth;
    return news;
}

static void need_value(Finder *finder, int value, bool eager, int depth) {
    int node = finder->program->node_of[value];
    if (node >= 0) {
        add_need(&finder->nodes[node], eager, depth);
    }
}

static void need_condition(Finder *finder, int index, bool eager, int depth) {
    const PlanCondition *condition = &finder->program->plan->conditions[index];
    if (!add_need(&finder->conditions[index], eager, depth)) {
        return;
    }
    if (plan_is_join(condition)) {
        need_condition(finder, condition->join.left, eager, depth + 1);
        need_condition(finder, condition->join.right, false, depth + 1);
    } else {
        need_value(finder, condition->compare.value, eager, depth + 1);
    }
}

static void need_operands(Finder *finder, const PlanNode *node, bool eager, int depth) {
    if (node->kind == NODE_SELECT) {
        need_condition(finder, node->select.condition, eager, depth);
    }
    for (int i = 0; i < plan_operand_count(finder->program->plan, node); i++) {
        bool always = node->kind != NODE_SELECT && (node->kind != NODE_PICK || i == 0);
        int operand = finder->program->node_of[plan_operand(node, i)];
        need_value(finder, plan_operand(node, i), eager && always, depth);
        if (node->kind == NODE_PICK && operand >= 0) {
            finder->nodes[operand].picked = true;
        }
    }
}

static void find_lazy(Program *program, Finder *finder) {
    const Plan *plan = program->plan;
    for (int i = 0; i < plan->state_count; i++) {
        need_value(finder, plan->next[i], true, 1);
        if (plan->inputs[i].has_start) {
            need_value(finder, plan->inputs[i].start, false, 1);
        }
    }
    for (int i = 0; i < program->watched_count; i++) {
        need_value(finder, program->watched[i], true, 1);
    }
    for (int n = plan->node_count - 1; n >= 0; n--) {
        // A chain goes with its last node.
        Need need = finder->nodes[program->chain_end[n]];
        program->lazy[n] = !need.eager && need.depth > 0 && need.depth <= DEEPEST;
        need_operands(finder, &plan->nodes[n], !program->lazy[n],
                      program->lazy[n] ? need.depth + 1 : 1);
    }
}

static bool is_lazy(const Program *program, int value) {
    return program->node_of[value] >= 0 && program->lazy[program->node_of[value]];
}

// A sum of eager values has no symbol, and costs less than asking whether it is needed. The entries
// of a table stay lazy, since they can be many.
static void hasten_sums(Program *program, const Finder *finder) {
    const Plan *plan = program->plan;
    for (int n = 0; n < plan->node_count; n++) {
        const PlanNode *node = &plan->nodes[n];
        bool is_cheap = node->kind == NODE_AFFINE && !finder->nodes[n].picked;
        for (int i = 0; is_cheap && i < node->affine.term_count; i++) {
            is_cheap = !is_lazy(program, node->affine.terms[i].value);
        }
        program->lazy[n] &= !is_cheap;
    }
}

void demand_find(Program *program) {
    const Plan *plan = program->plan;
    Blocks *blocks = &program->blocks;
    Finder finder = {program, BLOCK_TAKE(blocks, plan->node_count, Need),
                     BLOCK_TAKE(blocks, plan->condition_count, Need)};
    program->lazy = BLOCK_TAKE(blocks, plan->node_count, bool);
    program->eager = BLOCK_TAKE(blocks, plan->node_count, int);
    program->chain_start = BLOCK_TAKE(blocks, plan->node_count, int);
    program->defers = BLOCK_TAKE(blocks, plan->condition_count, bool);
    if (blocks->failed) {
        return;
    }
    if (program->chooses) {
        find_lazy(program, &finder);
        hasten_sums(program, &finder);
    }
    for (int n = 0; n < plan->node_count; n = program->chain_end[n] + 1) {
        program->chain_start[program->chain_end[n]] = n;
        if (!program->lazy[n]) {
            program->eager[program->eager_count++] = n;
        }
    }
    for (int c = 0; c < plan->condition_count; c++) {
        const PlanCondition *condition = &plan->conditions[c];
        program->defers[c] = plan_is_join(condition) ? program->defers[condition->join.left] ||
                                                           program->defers[condition->join.right]
                                                     : is_lazy(program, condition->compare.value);
    }
}

void demand_init(Demand *demand, Blocks *blocks, const Program *program) {
    int count = program->chooses ? program->plan->node_count : 0;
    *demand = (Demand){.program = program,
                       .done = BLOCK_TAKE(blocks, count, DemandLanes),
                       .evaluated = BLOCK_TAKE(blocks, count, int)};
}

void demand_forget(Demand *demand) {
    while (demand->evaluated_count > 0) {
        demand->done[demand->evaluated[--demand->evaluated_count]] = 0;
    }
}

bool demand_is_done(const Demand *demand, int value, DemandLanes lanes) {
    const Program *program = demand->program;
    if (!is_lazy(program, value)) {
        return true;
    }
    int node = program->chain_start[program->chain_end[program->node_of[value]]];
    return (demand->done[node] & lanes) == lanes;
}

void demand_value(Demand *demand, int value, DemandLanes lanes) {
    const Program *program = demand->program;
    if (!is_lazy(program, value)) {
        return;
    }
    int node = program->chain_start[program->node_of[value]];
    lanes &= (DemandLanes)~demand->done[node];
    if (lanes == 0) {
        return;
    }
    if (demand->done[node] == 0) {
        demand->evaluated[demand->evaluated_count++] = node;
    }
    demand->done[node] |= lanes;
    demand_operands(demand, &program->plan->nodes[node], lanes);
    demand->client->evaluate(demand->context, node, lanes);
}

static void demand_condition(Demand *demand, int index, DemandLanes lanes) {
    const Program *program = demand->program;
    const DemandClient *client = demand->client;
    const PlanCondition *condition = &program->plan->conditions[index];
    if (lanes == 0 || (!program->defers[index] && client->compare == NULL)) {
        return;
    }
    if (!plan_is_join(condition)) {
        demand_value(demand, condition->compare.value, lanes);
        if (client->compare != NULL) {
            client->compare(demand->context, index);
        }
        return;
    }
    demand_condition(demand, condition->join.left, lanes);
    if (program->defers[condition->join.right]) {
        Literal unsettled = {condition->join.left, condition->kind == CONDITION_AND};
        lanes = client->allows(demand->context, unsettled, lanes);
    }
    demand_condition(demand, condition->join.right, lanes);
}

static void demand_branches(Demand *demand, const PlanNode *node, DemandLanes lanes) {
    demand_condition(demand, node->select.condition, lanes);
    if (!is_lazy(demand->program, node->select.then) &&
        !is_lazy(demand->program, node->select.otherwise)) {
        return;
    }
    Literal literal = {node->select.condition, true};
    DemandLanes if_true = demand->client->allows(demand->context, literal, lanes);
    DemandLanes if_false =
        demand->client->allows(demand->context, condition_opposite(literal), lanes);
    // Where neither is allowed no run is left, but the select must still have some value.
    demand_value(demand, node->select.then, if_true | (lanes & ~if_false));
    demand_value(demand, node->select.otherwise, if_false);
}

void demand_operands(Demand *demand, const PlanNode *node, DemandLanes lanes) {
    if (node->kind == NODE_SELECT) {
        demand_branches(demand, node, lanes);
    } else if (node->kind == NODE_PICK) {
        demand_value(demand, node->list.values[0], lanes);
        demand->client->pick(demand->context, node, lanes);
    } else if (is_lazy(demand->program, node->first)) {
        for (int i = 0; i < plan_operand_count(demand->program->plan, node); i++) {
            demand_value(demand, plan_operand(node, i), lanes);
        }
    }
}
