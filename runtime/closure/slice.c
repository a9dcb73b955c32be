#include "closure/slice.h"

#include "closure/envelope.h"
#include "closure/forcing.h"
#include "solver/pass/condition.h"

#include <string.h>

// How fast a value can grow with the frozen states, within a period of an exact flow.
typedef enum { GROWTH_NONE, GROWTH_LINEAR, GROWTH_WILD } Growth;

typedef struct {
    const Plan *plan;
    const Interval *envelope;
    bool *needed; // for each value
    bool *seen;   // for each condition
    int *growth;  // for each value
    bool *waits;  // for each spec: it is left for later
} Cone;

static bool may_be_undefined(const Cone *cone, const PlanNode *node) {
    bool doubtful = false;
    for (int i = 0; i < node->count; i++) {
        doubtful |= interval_is_undefined(cone->envelope[node->first + i]);
    }
    return doubtful;
}

// Marks all that decides whether a value is defined, where the envelope leaves that open.
static void need_domains(Cone *cone) {
    const Plan *plan = cone->plan;
    for (const PlanNode *node = plan->nodes; node < plan->nodes + plan->node_count; node++) {
        if (!may_be_undefined(cone, node)) {
            continue;
        }
        if (node->kind == NODE_SELECT) {
            plan_mark_compared(plan, node->select.condition, cone->needed, cone->seen);
        } else if (node->kind == NODE_PICK) {
            cone->needed[plan_operand(node, 0)] = true;
        } else if (node->kind == NODE_ATOM || node->kind == NODE_MOD || node->kind == NODE_ATAN2) {
            for (int i = 0; i < plan_operand_count(plan, node); i++) {
                cone->needed[plan_operand(node, i)] = true;
            }
        }
    }
}

static Growth growth_of(const Cone *cone, const PlanNode *node) {
    int most = GROWTH_NONE;
    int sum = GROWTH_NONE;
    for (int i = 0; i < plan_operand_count(cone->plan, node); i++) {
        int growth = cone->growth[plan_operand(node, i)];
        most = growth > most ? growth : most;
        sum += growth;
    }
    if (most == GROWTH_NONE || node->held || interval_is_bounded(cone->envelope[node->first])) {
        return GROWTH_NONE;
    }
    switch (node->kind) {
    case NODE_AFFINE:
    case NODE_MIN:
    case NODE_MAX:
    case NODE_SELECT:
    case NODE_PICK:
        return (Growth)most;
    case NODE_PRODUCT:
        return sum == GROWTH_LINEAR ? GROWTH_LINEAR : GROWTH_WILD;
    case NODE_ATOM:
        return node->atom.function.kind == ATOM_ABS || node->atom.function.kind == ATOM_RELU
                   ? (Growth)most
                   : GROWTH_WILD;
    default:
        return GROWTH_WILD;
    }
}

// A flow whose field is defined and grows at most linearly has solutions for all time, by
// Gronwall's inequality. Marks the states that are not known to flow so.
static void need_wild_flows(Cone *cone) {
    const Plan *plan = cone->plan;
    for (int i = 0; i < plan->state_count; i++) {
        bool is_free = plan->inputs[i].continuous && !cone->needed[i];
        cone->growth[i] = is_free ? GROWTH_LINEAR : GROWTH_NONE;
    }
    for (const PlanNode *node = plan->nodes; node < plan->nodes + plan->node_count; node++) {
        cone->growth[node->first] = (int)growth_of(cone, node);
    }
    for (int i = 0; i < plan->state_count; i++) {
        cone->needed[i] |=
            plan->inputs[i].continuous && (cone->growth[plan->next[i]] == GROWTH_WILD ||
                                           interval_is_undefined(cone->envelope[plan->next[i]]));
    }
}

// Marks what the needed values are computed from, at this step or an earlier one.
static void close_cone(Cone *cone) {
    const Plan *plan = cone->plan;
    for (bool grows = true; grows;) {
        plan_mark_operands(plan, cone->needed, cone->seen);
        grows = false;
        for (int i = 0; i < plan->state_count; i++) {
            grows |= cone->needed[i] && !cone->needed[plan->next[i]];
            cone->needed[plan->next[i]] |= cone->needed[i];
        }
    }
}

// It leaves the cone empty.
static bool depends_on(Cone *cone, int condition, const bool *shunned) {
    const Plan *plan = cone->plan;
    plan_mark_compared(plan, condition, cone->needed, cone->seen);
    close_cone(cone);
    bool depends = plan->flow != NULL && plan->flow->clock >= 0 && cone->needed[plan->flow->clock];
    for (int i = 0; i < plan->state_count; i++) {
        depends |= shunned[i] && cone->needed[i];
    }
    memset(cone->needed, 0, (size_t)plan->value_count * sizeof *cone->needed);
    memset(cone->seen, 0, (size_t)plan->condition_count * sizeof *cone->seen);
    return depends;
}

static void find_cone(Cone *cone, const Ledger *ledger, SliceWish wish) {
    const Plan *plan = cone->plan;
    for (int s = 0; s < plan->spec_count && wish.shunned != NULL; s++) {
        cone->waits[s] = depends_on(cone, plan->specs[s].condition, wish.shunned);
    }
    for (int i = 0; i < plan->state_count; i++) {
        cone->needed[i] = !wish.may_freeze[i];
    }
    // Even in a decided spec, one side of an `and` or an `or` may guard the other's domain.
    Valuation valuation = {.plan = plan, .ranges = cone->envelope};
    for (int s = 0; s < plan->spec_count; s++) {
        int condition = plan->specs[s].condition;
        bool is_undecided =
            ledger->specs[s].culprit.choices == NULL && ledger_robustness(ledger, s) > 0;
        if ((is_undecided && !cone->waits[s]) ||
            condition_undefined_value(&valuation, condition) >= 0) {
            plan_mark_compared(plan, condition, cone->needed, cone->seen);
        }
    }
    need_domains(cone);
    close_cone(cone);
    need_wild_flows(cone);
    close_cone(cone);
}

static bool compares_stale(const Slice *slice, int index) {
    const PlanCondition *condition = &slice->source->conditions[index];
    if (plan_is_join(condition)) {
        return compares_stale(slice, condition->join.left) ||
               compares_stale(slice, condition->join.right);
    }
    return slice->stale[condition->compare.value];
}

static bool is_needed(const Plan *plan, const bool *needed, int index) {
    const PlanCondition *condition = &plan->conditions[index];
    if (plan_is_join(condition)) {
        return is_needed(plan, needed, condition->join.left) &&
               is_needed(plan, needed, condition->join.right);
    }
    return needed[condition->compare.value];
}

static void find_stale(Slice *slice, const bool *needed) {
    const Plan *plan = slice->source;
    for (int i = 0; i < plan->state_count; i++) {
        slice->stale[i] = !needed[i];
        slice->frozen_count += !needed[i];
    }
    for (int n = 0; n < plan->node_count && slice->frozen_count > 0; n++) {
        const PlanNode *node = &plan->nodes[n];
        bool stale = node->kind == NODE_SELECT && compares_stale(slice, node->select.condition);
        for (int i = 0; i < plan_operand_count(plan, node); i++) {
            stale |= slice->stale[plan_operand(node, i)];
        }
        memset(slice->stale + node->first, stale, (size_t)node->count);
    }
    slice->stops_clock = plan->flow != NULL && plan->flow->clock >= 0 && !needed[plan->flow->clock];
    for (int s = 0; s < plan->spec_count; s++) {
        slice->stale_specs[s] =
            compares_stale(slice, plan->specs[s].condition) ||
            (slice->stops_clock && !is_needed(plan, needed, plan->specs[s].condition));
    }
}

// A plan in which nothing moves is no flow. A varying disturbance moves even when no state does,
// and so parts from its own `hold`.
static void end_if_still(Plan *plan) {
    bool moves = plan->flow->clock >= 0;
    for (int i = 0; i < plan_input_count(plan); i++) {
        moves |= plan->inputs[i].continuous;
    }
    plan->flow = moves ? plan->flow : NULL;
}

// The time is one more state of a flow, and is frozen like the others.
static void slice_flow(Slice *slice, const bool *needed) {
    Plan *plan = &slice->timed;
    PlanFlow *flow = BLOCK_TAKE(&slice->blocks, 1, PlanFlow);
    if (flow == NULL) {
        return;
    }
    *flow = *plan->flow;
    flow->clock = flow->clock >= 0 && needed[flow->clock] ? flow->clock : -1;
    plan->flow = flow;
    end_if_still(plan);
}

static void *duplicate(Slice *slice, const void *items, int count, int spare, size_t size) {
    void *copy = block_take(&slice->blocks, (size_t)count + (size_t)spare, size);
    return copy != NULL && count > 0 ? memcpy(copy, items, (size_t)count * size) : copy;
}

static void make_timed(Slice *slice, const Interval *envelope) {
    const Plan *source = slice->source;
    Plan *plan = &slice->timed;
    *plan = *source;
    plan->horizon = SLICE_STEPS;
    plan->inputs = duplicate(slice, source->inputs, plan_input_count(source), 0, sizeof(PlanInput));
    plan->next = duplicate(slice, source->next, source->state_count, 0, sizeof(int));
    plan->outputs = duplicate(slice, source->outputs, source->output_count, source->state_count,
                              sizeof(PlanOutput));
    plan->specs = duplicate(slice, source->specs, source->spec_count, 0, sizeof(PlanSpec));
    for (int i = 0; i < plan->state_count && !slice->blocks.failed; i++) {
        if (!slice->stale[i]) {
            continue;
        }
        if (interval_is_undefined(envelope[plan->next[i]])) {
            plan->outputs[plan->output_count++] = (PlanOutput){plan->inputs[i].name, plan->next[i]};
        }
        plan->next[i] = i;
        plan->inputs[i].continuous = false;
    }
    for (int s = 0; s < plan->spec_count && !slice->blocks.failed; s++) {
        plan->specs[s].to = ledger_last_step(&source->specs[s]);
    }
}

// The envelope of all steps holds the states and params at any one, and so starts a later envelope.
static void spare_clock(Slice *slice, const Interval *envelope) {
    const Plan *source = slice->source;
    Interval *late = BLOCK_TAKE(&slice->blocks, source->value_count, Interval);
    if (late == NULL) {
        return;
    }
    envelope_find(source, (EnvelopeStart){slice->steady_from, envelope, NULL}, late);
    forcing_replace(&slice->steady, &slice->blocks, late, slice->stale_specs);
    if (!slice->blocks.failed) {
        end_if_still(&slice->steady);
    }
}

static void make_steady(Slice *slice, const Interval *envelope) {
    const Plan *source = slice->source;
    Plan *plan = &slice->steady;
    *plan = slice->timed;
    if (envelope != NULL && plan->flow != NULL && plan->flow->clock >= 0 && !slice->blocks.failed) {
        spare_clock(slice, envelope);
    }
    const PlanSpec *specs = plan->specs;
    plan->specs = BLOCK_TAKE(&slice->blocks, 2 * source->spec_count, PlanSpec);
    slice->converses = BLOCK_TAKE(&slice->blocks, source->spec_count, int);
    for (int s = 0; s < source->spec_count && specs != NULL && !slice->blocks.failed; s++) {
        const PlanSpec *spec = &specs[s];
        bool forbids = spec->kind == SPEC_NEVER;
        plan->specs[s] = (PlanSpec){.name = spec->name,
                                    .kind = forbids ? SPEC_NEVER : SPEC_ALWAYS,
                                    .to = PLAN_FOREVER,
                                    .condition = spec->condition};
        slice->converses[s] = -1;
        if (plan_spec_waits(spec) && !slice->stale_specs[s]) {
            slice->converses[s] = plan->spec_count++;
            plan->specs[slice->converses[s]] = plan->specs[s];
            plan->specs[slice->converses[s]].kind = forbids ? SPEC_ALWAYS : SPEC_NEVER;
        }
    }
}

bool slice_init(Slice *slice, const Ledger *ledger, const Interval *envelope, SliceWish wish) {
    const Plan *source = ledger->plan;
    *slice = (Slice){.source = source, .steady_from = wish.steady_from};
    Blocks *blocks = &slice->blocks;
    slice->stale = BLOCK_TAKE(blocks, source->value_count, bool);
    slice->stale_specs = BLOCK_TAKE(blocks, source->spec_count, bool);
    Cone cone = {source,
                 envelope,
                 BLOCK_TAKE(blocks, source->value_count, bool),
                 BLOCK_TAKE(blocks, source->condition_count, bool),
                 BLOCK_TAKE(blocks, source->value_count, int),
                 BLOCK_TAKE(blocks, source->spec_count, bool)};
    if (blocks->failed) {
        return false;
    }
    if (wish.may_freeze != NULL) {
        find_cone(&cone, ledger, wish);
        find_stale(slice, cone.needed);
    }
    make_timed(slice, envelope);
    if (wish.may_freeze != NULL && source->flow != NULL && !blocks->failed) {
        slice_flow(slice, cone.needed);
    }
    make_steady(slice, envelope);
    return !blocks->failed;
}

void slice_clear(Slice *slice) {
    block_clear(&slice->blocks);
}

// A jump that is done has met no fault, so no run leaves a domain.
void slice_translate(const Slice *slice, const double *row, double *translated) {
    const Plan *source = slice->source;
    int states = source->state_count;
    for (int c = 0; c < states + source->output_count; c++) {
        bool stale = slice->stale[c < states ? c : source->outputs[c - states].value];
        *translated++ = stale ? INFINITY : row[2 * (ptrdiff_t)c];
        *translated++ = stale ? INFINITY : row[2 * (ptrdiff_t)c + 1];
    }
    for (int s = 0; s < source->spec_count; s++) {
        *translated++ =
            slice->stale_specs[s] ? INFINITY : row[2 * (states + slice->timed.output_count) + s];
    }
    *translated = 0;
}
