#include "solver/flow/period.h"

#include "solver/flow/handback.h"
#include "solver/pass/effort.h"
#include "solver/pass/relax.h"
#include "solver/pass/sum.h"

#include <stdlib.h>

// A picked instant stays this far before the end of the period, which belongs to the next.
#define BEFORE_END 0x1p-40

// Within a period, a set may for a while be much wider than it is at the samples. It has blown up
// only at this many times the pass's own limit.
#define TRANSIENT_ROOM 64

enum {
    SUBSTEPS_BETWEEN_LOOKS = 8, // at the clock, and at whether the set has blown up
    MOST_SUBSTEPS = 1 << 20,    // in one period
};

Period *period_new(Blocks *blocks, const Pass *pass) {
    const Flow *flow = pass->program->flow;
    const Field *field = &flow->field;
    const PlanNode *node = &flow->plan.nodes[flow->node];
    int stops = 2 * flow->view_count + PERIOD_MOST_SLICES + 1;
    Period *period = BLOCK_TAKE(blocks, 1, Period);
    if (period == NULL) {
        return NULL;
    }
    period->flow = flow;
    stepper_init(&period->stepper, blocks, field, pass);
    trail_init(&period->trail, blocks, &period->stepper, stops);
    period->trace = trace_new(blocks, flow);
    period->forms = BLOCK_TAKE(blocks, field->inputs, Form);
    period->ranges = BLOCK_TAKE(blocks, field->inputs, Interval);
    period->varying = BLOCK_TAKE(blocks, field->inputs - field->first_varying, Interval);
    period->views = BLOCK_TAKE(blocks, flow->view_count, PeriodView);
    period->stops = BLOCK_TAKE(blocks, stops, double);
    period->symbols = BLOCK_TAKE(blocks, period->stepper.set.error.stride, int);
    for (int i = field->first_varying; i < field->inputs && !blocks->failed; i++) {
        const PlanInput *input = &flow->plan.inputs[node->list.values[i]];
        period->varying[i - field->first_varying] =
            interval_hull(interval_of_ball(input->lo), interval_of_ball(input->hi));
    }
    return period;
}

// A zonotope keeps at most one and a half times its limit of 32 + 8 n generators, and n more. Each
// state has a symbol of its own too, and each value of a view has two.
int period_most_symbols(const Flow *flow) {
    return 64 + 14 * flow->field.states + 2 * flow->plan.nodes[flow->node].count;
}

static const PlanNode *node_of(const Period *period) {
    return &period->flow->plan.nodes[period->flow->node];
}

static Interval on_grain(Interval x) {
    return (Interval){real_max(floor(x.lo / STEPPER_GRAIN) * STEPPER_GRAIN, 0),
                      real_min(ceil(x.hi / STEPPER_GRAIN) * STEPPER_GRAIN, 1)};
}

// from + the hidden choice * (to - from)
static PeriodView chosen_view(Pass *pass, Ball from, Ball to) {
    const PlanNode *node = node_of(pass->period);
    int choice = node->list.values[node->list.count - 1];
    Interval length = interval_subtract(interval_of_ball(to), interval_of_ball(from));
    Form factor = form_of_range(length);
    Sum sum = sum_begin(pass, pass->forms[choice].count, from);
    sum_add(&sum, (Ball){factor.centre, factor.error}, &pass->forms[choice]);
    Interval span =
        interval_add(interval_of_ball(from), interval_multiply(length, pass->ranges[choice]));
    return (PeriodView){.instant = sum_end(&sum), .span = on_grain(span)};
}

// The best instant for the middle of the set. It must surely be in the window, and where no double
// is, the window's start serves.
static PeriodView picked_view(Pass *pass, const FlowView *view, Ball from, Ball to) {
    Period *period = pass->period;
    const PlanNode *node = node_of(period);
    Interval span = interval_of_ball(from);
    Interval inside = {
        ceil(span.hi / STEPPER_GRAIN) * STEPPER_GRAIN,
        real_min(floor(interval_of_ball(to).lo / STEPPER_GRAIN) * STEPPER_GRAIN, 1 - BEFORE_END)};
    if (!interval_is_empty(inside)) {
        for (int i = 0; i < node->list.count; i++) {
            Interval range = relax_range(pass, node->list.values[i]);
            trace_set_operand(period->trace, i, 0, 0.5 * range.lo + 0.5 * range.hi);
        }
        double instant = 0;
        trace_pick(period->trace, view, 1, inside, &instant);
        span = interval_point(floor(instant / STEPPER_GRAIN) * STEPPER_GRAIN);
    }
    return (PeriodView){.instant = form_of_range(span), .span = on_grain(span)};
}

static int compare_times(const void *a, const void *b) {
    double x = *(const double *)a;
    double y = *(const double *)b;
    return (x > y) - (x < y);
}

// Sets each view's instants, and lists the stops that the trail must have, in order.
static void plan_stops(Pass *pass) {
    Period *period = pass->period;
    const Flow *flow = period->flow;
    const PassRequest *request = pass->request;
    period->stop_count = 0;
    for (int v = 0; v < flow->view_count; v++) {
        const FlowView *view = &flow->views[v];
        Ball from;
        Ball to;
        bool is_open = flow_window(view->window, request->start + pass->valuation.step, &from, &to);
        period->views[v] = (PeriodView){.is_sample = true};
        if (!is_open || request->slices != NULL ||
            (view->is_picked && view->is_converse && !request->converses)) {
            continue;
        }
        period->views[v] =
            view->is_picked ? picked_view(pass, view, from, to) : chosen_view(pass, from, to);
        period->stops[period->stop_count++] = period->views[v].span.lo;
        period->stops[period->stop_count++] = period->views[v].span.hi;
    }
    for (int k = 0; request->slices != NULL && k <= request->slices->count; k++) {
        period->stops[period->stop_count++] = (double)k / request->slices->count;
    }
    qsort(period->stops, (size_t)period->stop_count, sizeof(double), compare_times);
}

// A varying disturbance owes nothing to its value at the sample, unless the pass holds it.
static bool begin(Pass *pass) {
    Period *period = pass->period;
    const Field *field = &period->flow->field;
    bool varies = !pass->request->holds_varying;
    for (int i = 0; i < field->inputs; i++) {
        int value = node_of(period)->list.values[i];
        period->ranges[i] = relax_range(pass, value);
        period->forms[i] = pass->forms[value];
        if (varies && i >= field->first_varying) {
            period->ranges[i] =
                interval_point(interval_middle(period->varying[i - field->first_varying]));
            period->forms[i] = form_of_range(period->ranges[i]);
        }
    }
    return stepper_begin(&period->stepper, pass, period->forms, period->ranges,
                         varies ? period->varying : NULL);
}

static bool has_blown_up(const Pass *pass) {
    const Period *period = pass->period;
    const double *too_wide = pass->request->patience > 0 ? NULL : pass->request->too_wide;
    int votes = 0;
    for (int i = 0; too_wide != NULL && i < period->flow->field.states; i++) {
        int state = period->flow->state_of[i];
        if (state >= 0 && too_wide[state] < INFINITY) {
            votes += 2 * period->stepper.set.radius[i] <= TRANSIENT_ROOM * too_wide[state] ? -1 : 1;
        }
    }
    return votes > 0;
}

// Adds a knot to the trail after each substep, where `records`.
static bool step_to(Pass *pass, double until, bool records) {
    Period *period = pass->period;
    Stepper *stepper = &period->stepper;
    while (stepper->time < until) {
        if (stepper->substeps % SUBSTEPS_BETWEEN_LOOKS == SUBSTEPS_BETWEEN_LOOKS - 1) {
            // The pass then reads the clock too, and stops without this step.
            pass->effort += EFFORT_BETWEEN_READINGS;
            if (deadline_passed(pass->deadline) || has_blown_up(pass) ||
                stepper->substeps > MOST_SUBSTEPS) {
                return false;
            }
        }
        pass->effort += period->flow->field.program.step_effort;
        stepper->records = records;
        if (!stepper_step(stepper, until)) {
            period->culprit = stepper_culprit(stepper);
            return false;
        }
        if (records) {
            trail_add(&period->trail, stepper->time == until);
        }
    }
    return true;
}

static bool follow_stops(Pass *pass) {
    Period *period = pass->period;
    if (period->stop_count == 0) {
        return true;
    }
    bool going = step_to(pass, period->stops[0], false);
    if (going) {
        trail_add(&period->trail, true);
    }
    for (int k = 1; k < period->stop_count && going; k++) {
        going = step_to(pass, period->stops[k], true);
    }
    return going;
}

void period_evaluate(Pass *pass, bool last_step) {
    Period *period = pass->period;
    const Flow *flow = period->flow;
    if (pass->valuation.step == 0) {
        stepper_forget(&period->stepper);
    }
    period->culprit = NULL;
    period->trail.count = period->stop_count = 0;
    if (!last_step || pass->request->slices == NULL) {
        plan_stops(pass);
    }
    bool going = (!last_step || period->stop_count > 0) && begin(pass) && follow_stops(pass);
    going = going && !last_step && step_to(pass, 1, false);
    Form blame = handback_blame(pass, going || period->trail.count > 0);
    handback_states(pass, going, &blame);
    for (int v = 0; v < flow->view_count; v++) {
        handback_view(pass, &flow->views[v], &period->views[v], &blame);
    }
    if (pass->request->slices != NULL && !last_step) {
        handback_slices(pass);
    }
}
