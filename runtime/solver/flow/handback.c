#include "solver/flow/handback.h"

#include "solver/pass/relax.h"
#include "solver/pass/sum.h"

// An error below this share of each state's radius is not worth a symbol.
#define NEGLIGIBLE 2e-6

static const PlanNode *node_of(const Pass *pass) {
    const Flow *flow = pass->period->flow;
    return &flow->plan.nodes[flow->node];
}

static void set_value(Pass *pass, int place, Form form, Interval range) {
    int value = node_of(pass)->first + place;
    pass->ranges[value] = range;
    pass->sharp[value] = !form_is_usable(&form);
    pass->forms[value] = pass->sharp[value] ? form_of_range(range) : form;
}

Form handback_blame(Pass *pass, bool begun) {
    const Period *period = pass->period;
    int inputs = pass->program->inputs;
    double *coef = begun ? relax_take_row(pass, inputs) : NULL;
    if (coef == NULL) {
        return (Form){0};
    }
    for (int k = 0; k < period->flow->field.inputs; k++) {
        double share = period->stepper.blame[k] / (period->stepper.set.reach[k] + ROUND_TINY);
        for (int s = 0; s < inputs && share > 0 && share < ROUND_HUGE; s++) {
            coef[s] += share * fabs(form_coef(&period->forms[k], s));
        }
    }
    return (Form){.coef = coef, .count = inputs};
}

// centre + map * z, with room for two more symbols.
static Sum linear_part(Pass *pass, double centre, const double *map) {
    const Period *period = pass->period;
    Sum sum = sum_begin(pass, pass->variables + 2, (Ball){centre, 0});
    for (int k = 0; k < period->flow->field.inputs; k++) {
        if (map[k] != 0) {
            sum_add(&sum, (Ball){map[k], 0}, &period->forms[k]);
        }
    }
    return sum;
}

// Adds an error that the sum alone has. `scale` is the radius of all that the sum stands for.
static void add_error(Sum *sum, double radius, double scale, const Form *blame) {
    if (radius <= NEGLIGIBLE * scale) {
        sum_add(sum, (Ball){1, 0}, &(Form){.error = radius, .size = radius});
    } else {
        sum_add_symbol(
            sum, 1, &(TapeVariable){TAPE_PLAIN, .value = -1, .radius = radius, .argument = *blame});
    }
}

static double generator_entry(const Zonotope *error, int state, int g) {
    return error->generators[(ptrdiff_t)state * error->stride + g];
}

// Gives a symbol to each generator that matters and moves several states.
static void share_generators(Pass *pass, const Form *blame) {
    Period *period = pass->period;
    const FlowSet *set = &period->stepper.set;
    for (int g = 0; g < set->error.count; g++) {
        int moved = 0;
        bool matters = false;
        for (int i = 0; i < set->error.dimension; i++) {
            double entry = fabs(generator_entry(&set->error, i, g));
            moved += entry > 0;
            matters |= entry > NEGLIGIBLE * set->radius[i];
        }
        period->symbols[g] = -1;
        if (matters && moved > 1 && pass->variables < pass->program->variable_limit) {
            period->symbols[g] = relax_add_symbol(
                pass, &(TapeVariable){TAPE_PLAIN, .value = -1, .radius = 1, .argument = *blame});
        }
    }
}

static Form state_form(Pass *pass, int state, const Form *blame) {
    const Period *period = pass->period;
    const FlowSet *set = &period->stepper.set;
    double *coef = relax_take_row(pass, pass->variables);
    if (coef == NULL) {
        return FORM_NONE;
    }
    Form shared = {.coef = coef, .count = pass->variables};
    double own = set->error.loose[state];
    for (int g = 0; g < set->error.count; g++) {
        double entry = generator_entry(&set->error, state, g);
        if (period->symbols[g] >= 0) {
            coef[period->symbols[g]] = entry;
            shared.size += fabs(entry);
        } else {
            own += fabs(entry);
        }
    }
    Sum sum = linear_part(pass, set->centre[state], set->map + (ptrdiff_t)state * set->width);
    sum_add(&sum, (Ball){1, 0}, &shared);
    add_error(&sum, round_sum_up(own, set->error.count + 1), set->radius[state], blame);
    return sum_end(&sum);
}

void handback_states(Pass *pass, bool arrived, const Form *blame) {
    const FlowSet *set = &pass->period->stepper.set;
    if (arrived) {
        share_generators(pass, blame);
    }
    for (int i = 0; i < set->field->states; i++) {
        if (arrived) {
            set_value(pass, i, state_form(pass, i, blame), set->box[i]);
        } else {
            set_value(pass, i, FORM_NONE, INTERVAL_UNDEFINED);
        }
    }
}

static Form fit_form(Pass *pass, const TrailFit *fit, const PeriodView *when, const Form *blame) {
    double scale = 0.5 * (fit->range.hi - fit->range.lo);
    Sum sum = linear_part(pass, fit->centre, fit->map);
    sum_add(&sum, (Ball){fit->slope, 0}, &when->instant);
    sum_add(&sum, (Ball){-fit->slope, 0}, &(Form){.centre = fit->middle, .size = fit->middle});
    add_error(&sum, fit->time_error, scale, &when->instant);
    add_error(&sum, fit->set_error, scale, blame);
    return sum_end(&sum);
}

// At any other instant than the sample, a varying disturbance may be anywhere in its range.
static void hand_back_varying(Pass *pass, int place, Interval range) {
    Form around = form_of_range(range);
    Sum sum = sum_begin(pass, pass->variables + 1, (Ball){around.centre, 0});
    add_error(&sum, around.error, 0, &(Form){0});
    set_value(pass, place, sum_end(&sum), range);
}

void handback_view(Pass *pass, const FlowView *view, const PeriodView *when, const Form *blame) {
    const Period *period = pass->period;
    const Field *field = &period->flow->field;
    int first = trail_find(&period->trail, when->span.lo);
    int last = trail_find(&period->trail, when->span.hi);
    for (int i = 0; i < view->count; i++) {
        int source = view->sources[i];
        int sample = node_of(pass)->list.values[source];
        bool is_varying = source >= field->states;
        if (when->is_sample || (is_varying && pass->request->holds_varying)) {
            set_value(pass, view->first + i, pass->forms[sample], pass->ranges[sample]);
        } else if (is_varying) {
            hand_back_varying(pass, view->first + i,
                              period->varying[source - field->first_varying]);
        } else if (first < 0 || last < 0) {
            set_value(pass, view->first + i, FORM_NONE, INTERVAL_UNDEFINED);
        } else {
            TrailFit fit = trail_fit(&period->trail, source, first, last);
            set_value(pass, view->first + i, fit_form(pass, &fit, when, blame), fit.range);
        }
    }
}

static Interval narrowed(Interval x, Interval y) {
    Interval both = interval_meet(x, y);
    return interval_is_empty(both) ? x : both;
}

// A state at a knot is the line between its values at the two samples, plus a departure that is of
// the second order in the period. So the box takes over most of what the search did for the sets.
static Interval knot_box(const Pass *pass, int state, int k) {
    const Period *period = pass->period;
    const PeriodSlices *slices = pass->request->slices;
    const Trail *trail = &period->trail;
    const Knot *knot = &trail->knots[k];
    int last = trail->count - 1;
    if (trail->knots[last].time < 1) {
        return knot->box[state];
    }
    ptrdiff_t step = pass->request->start + pass->valuation.step;
    const Interval *before = slices->sets + step * slices->columns + period->flow->state_of[state];
    Interval line = interval_add(interval_scale(before[0], 1 - knot->time),
                                 interval_scale(before[slices->columns], knot->time));
    if (k > 0 && k < last) {
        line = interval_add(line, trail_departure(trail, state, 0, k, last));
    }
    return narrowed(knot->box[state], line);
}

static void hand_back_slices_of(const Pass *pass, int state, Interval *boxes) {
    const Trail *trail = &pass->period->trail;
    int count = pass->request->slices->count;
    Interval before = knot_box(pass, state, 0);
    Interval slice = INTERVAL_EMPTY;
    for (int k = 1; k < trail->count; k++) {
        const Knot *knot = &trail->knots[k];
        Interval here = knot_box(pass, state, k);
        Interval between = interval_add(interval_hull(before, here), knot->bulge[state]);
        slice = interval_hull(slice, narrowed(knot->range[state], between));
        before = here;
        if (knot->pinned) {
            boxes[((ptrdiff_t)(knot->time * count) - 1) * pass->program->plan->state_count] = slice;
            slice = INTERVAL_EMPTY;
        }
    }
}

void handback_slices(Pass *pass) {
    const Flow *flow = pass->period->flow;
    const PeriodSlices *slices = pass->request->slices;
    Interval *boxes =
        slices->boxes + (ptrdiff_t)pass->valuation.step * slices->count * flow->plan.state_count;
    for (int i = 0; i < flow->field.states && pass->period->trail.count > 0; i++) {
        if (flow->state_of[i] >= 0) {
            hand_back_slices_of(pass, i, boxes + flow->state_of[i]);
        }
    }
}
