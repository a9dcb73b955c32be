// Abstract interpretation with widening (Cousot and Cousot, 1977): the states take in their next
// values until nothing changes, and an end that keeps moving goes to infinity.
#include "closure/envelope.h"

#include "solver/pass/span.h"

// Only one round in so many widens, which lets a mode take in the branches that set it.
enum { ROUNDS_PER_WIDENING = 4 };

static void evaluate(const Plan *plan, int step, Interval *ranges) {
    Valuation valuation = {.plan = plan, .ranges = ranges, .start = step};
    for (const PlanNode *node = plan->nodes; node < plan->nodes + plan->node_count; node++) {
        for (int i = 0; i < node->count; i++) {
            ranges[node->first + i] = span_value(&valuation, node, i);
        }
    }
}

static Interval next_of(const Plan *plan, const Interval *ranges, int state) {
    return interval_meet(INTERVAL_ENTIRE, ranges[plan->next[state]]);
}

// Returns whether a state has changed.
static bool take_in_next(const Plan *plan, const Interval *limits, Interval *ranges, bool widens) {
    bool changed = false;
    for (int i = 0; i < plan->state_count; i++) {
        Interval old = ranges[i];
        ranges[i] = interval_hull(old, next_of(plan, ranges, i));
        if (widens && ranges[i].lo < old.lo) {
            ranges[i].lo = -INFINITY;
        }
        if (widens && ranges[i].hi > old.hi) {
            ranges[i].hi = INFINITY;
        }
        if (limits != NULL && !plan->inputs[i].continuous) {
            ranges[i] = interval_hull(old, interval_meet(ranges[i], limits[i]));
        }
        changed |= ranges[i].lo != old.lo || ranges[i].hi != old.hi;
    }
    return changed;
}

// The range of a start that is made of params ends with the doubles, but its value need not.
static Interval start_of(const Plan *plan, const Interval *start, int i) {
    bool is_made = plan->inputs[i].has_start;
    return (Interval){is_made && start[i].lo == -DBL_MAX ? -INFINITY : start[i].lo,
                      is_made && start[i].hi == DBL_MAX ? INFINITY : start[i].hi};
}

// A state is where it starts or where a step puts it, which takes back some of the widening. One
// that flows moves only as the sign of its derivative allows, which was found with it entire.
static Interval narrowed(const Plan *plan, Interval start, const Interval *ranges, int i) {
    Interval next = next_of(plan, ranges, i);
    if (!plan->inputs[i].continuous) {
        return interval_meet(ranges[i], interval_hull(start, next));
    }
    return (Interval){next.lo < 0 ? -INFINITY : start.lo, next.hi > 0 ? INFINITY : start.hi};
}

void envelope_find(const Plan *plan, EnvelopeStart start, Interval *ranges) {
    int carried = plan->state_count + plan->param_count;
    for (int i = 0; i < carried; i++) {
        ranges[i] = plan->inputs[i].continuous ? INTERVAL_ENTIRE : start_of(plan, start.box, i);
    }
    for (int i = carried; i < plan_input_count(plan); i++) {
        ranges[i] = (Interval){interval_of_ball(plan->inputs[i].lo).lo,
                               interval_of_ball(plan->inputs[i].hi).hi};
    }
    int round = 0;
    do {
        evaluate(plan, start.step, ranges);
    } while (take_in_next(plan, start.limits, ranges, ++round % ROUNDS_PER_WIDENING == 0));
    for (int i = 0; i < plan->state_count; i++) {
        ranges[i] = narrowed(plan, start_of(plan, start.box, i), ranges, i);
    }
    evaluate(plan, start.step, ranges);
}
