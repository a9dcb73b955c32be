#include "closure/forcing.h"

#include "solver/flow/excerpt.h"

#include <string.h>

typedef struct {
    const Plan *plan;
    const Interval *envelope;
    bool *timely; // for each value: it moves with the time, and is not bounded
    bool *forces; // it moves with one of those, and is bounded
    int count;    // of those
} Forcings;

static bool compares_timely(const Forcings *forcings, int index) {
    const PlanCondition *condition = &forcings->plan->conditions[index];
    if (plan_is_join(condition)) {
        return compares_timely(forcings, condition->join.left) ||
               compares_timely(forcings, condition->join.right);
    }
    return forcings->timely[condition->compare.value];
}

// A held node reads the time at the sample, which needs no clock. Any other has one value.
static void find_forcings(Forcings *forcings) {
    const Plan *plan = forcings->plan;
    for (const PlanNode *node = plan->nodes; node < plan->nodes + plan->node_count; node++) {
        bool moves = node->kind == NODE_SELECT && compares_timely(forcings, node->select.condition);
        for (int i = 0; i < plan_operand_count(plan, node); i++) {
            moves |= forcings->timely[plan_operand(node, i)];
        }
        moves = node->first == plan->flow->clock || (moves && !node->held);
        bool is_bounded = interval_is_bounded(forcings->envelope[node->first]);
        forcings->timely[node->first] = moves && !is_bounded;
        forcings->forces[node->first] = moves && is_bounded;
        forcings->count += moves && is_bounded;
    }
}

// Whether anything that matters between the samples still moves with the time.
static bool needs_clock(const Forcings *forcings, const bool *ignored) {
    const Plan *plan = forcings->plan;
    bool needs = false;
    for (int i = 0; i < plan->state_count; i++) {
        needs |= plan->inputs[i].continuous && forcings->timely[plan->next[i]];
    }
    for (int s = 0; s < plan->spec_count; s++) {
        needs |= !ignored[s] && compares_timely(forcings, plan->specs[s].condition);
    }
    for (int v = 0; v < plan->value_count; v++) {
        needs |= forcings->timely[v] && interval_is_undefined(forcings->envelope[v]);
    }
    return needs;
}

static void *duplicate(Blocks *blocks, const void *items, int count, int spare, size_t size) {
    void *copy = block_take(blocks, (size_t)count + (size_t)spare, size);
    return copy != NULL && count > 0 ? memcpy(copy, items, (size_t)count * size) : copy;
}

// Copies the plan into the excerpt's, with room for more disturbances. Nodes keep their places.
static void make_room(Excerpt *excerpt, int more) {
    const Plan *from = excerpt->from;
    Plan *to = excerpt->to;
    Blocks *blocks = excerpt->blocks;
    int inputs = plan_input_count(from);
    *to = *from;
    to->node_count = to->condition_count = to->action_count = 0;
    to->value_count = inputs + more;
    to->inputs = duplicate(blocks, from->inputs, inputs, more, sizeof(PlanInput));
    to->next = BLOCK_TAKE(blocks, from->state_count, int);
    to->outputs = duplicate(blocks, from->outputs, from->output_count, 0, sizeof(PlanOutput));
    to->specs = duplicate(blocks, from->specs, from->spec_count, 0, sizeof(PlanSpec));
    if (blocks->failed) {
        return;
    }
    for (int v = 0; v < from->value_count; v++) {
        excerpt->values[v] = v < inputs ? v : -1;
        excerpt->wanted[v] = v >= inputs;
    }
    excerpt_copy(excerpt);
    for (int i = 0; i < from->state_count; i++) {
        to->next[i] = excerpt->values[from->next[i]];
        to->inputs[i].start = excerpt->values[from->inputs[i].start];
    }
    for (int i = 0; i < from->output_count; i++) {
        to->outputs[i].value = excerpt->values[from->outputs[i].value];
    }
    for (int s = 0; s < from->spec_count; s++) {
        to->specs[s].condition = excerpt_condition(excerpt, from->specs[s].condition);
    }
    to->assumption = from->assumption >= 0 ? excerpt_condition(excerpt, from->assumption) : -1;
}

// Makes the node a copy of a new varying disturbance.
static void disturb(Plan *plan, PlanNode *node, Interval range, PlanTerm *term) {
    int input = plan_input_count(plan);
    plan->disturbance_count++;
    plan->inputs[input] =
        (PlanInput){.name = "forcing", .lo = {range.lo}, .hi = {range.hi}, .continuous = true};
    *term = (PlanTerm){input, {1, 0}};
    *node = (PlanNode){NODE_AFFINE, node->first, 1, .at = node->at, .affine = {term, 1}};
}

void forcing_replace(Plan *plan, Blocks *blocks, const Interval *envelope, const bool *ignored) {
    const Plan from = *plan;
    Forcings forcings = {&from, envelope, BLOCK_TAKE(blocks, from.value_count, bool),
                         BLOCK_TAKE(blocks, from.value_count, bool), 0};
    PlanFlow *flow = duplicate(blocks, from.flow, 1, 0, sizeof *flow);
    if (blocks->failed) {
        return;
    }
    find_forcings(&forcings);
    if (needs_clock(&forcings, ignored) ||
        plan_input_count(&from) + forcings.count > PLAN_MAX_INPUTS) {
        return;
    }
    Excerpt excerpt;
    PlanTerm *terms = BLOCK_TAKE(blocks, forcings.count, PlanTerm);
    excerpt_init(&excerpt, blocks, &from, plan);
    make_room(&excerpt, forcings.count);
    for (int n = 0; n < from.node_count && !blocks->failed; n++) {
        int value = from.nodes[n].first;
        plan->nodes[n].held = from.nodes[n].held;
        if (forcings.forces[value]) {
            disturb(plan, &plan->nodes[n], envelope[value], terms++);
        }
    }
    flow->clock = -1;
    plan->flow = flow;
}
