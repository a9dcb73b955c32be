#include "solver/flow/trail.h"

// Beyond so many, every second knot that is not pinned is dropped.
enum { FREE_KNOTS = 64 };

void trail_init(Trail *trail, Blocks *blocks, const Stepper *stepper, int pins) {
    size_t states = (size_t)stepper->field->states;
    size_t width = (size_t)stepper->set.width;
    size_t capacity = FREE_KNOTS + 2 * (size_t)pins;
    *trail = (Trail){.stepper = stepper,
                     .knots = BLOCK_TAKE(blocks, capacity, Knot),
                     .capacity = (int)capacity,
                     .row = BLOCK_TAKE(blocks, 2 * width, double)};
    double *maps = BLOCK_TAKE(blocks, capacity * states * width, double);
    double *numbers = BLOCK_TAKE(blocks, capacity * states * 2, double);
    Interval *boxes = BLOCK_TAKE(blocks, capacity * states * 3, Interval);
    for (size_t k = 0; k < capacity && !blocks->failed; k++) {
        trail->knots[k] = (Knot){.centre = numbers + 2 * k * states,
                                 .error = numbers + (2 * k + 1) * states,
                                 .map = maps + k * states * width,
                                 .box = boxes + 3 * k * states,
                                 .range = boxes + (3 * k + 1) * states,
                                 .bulge = boxes + (3 * k + 2) * states};
    }
}

static const double *map_row(const Trail *trail, const Knot *knot, int state) {
    return knot->map + (ptrdiff_t)state * trail->stepper->set.width;
}

// The size of a state's linear part at a knot, which pays for rounding in sums of such parts.
static double size_of(const Trail *trail, const Knot *knot, int state) {
    const FlowSet *set = &trail->stepper->set;
    return fabs(knot->centre[state]) +
           set->kernel->abs_dot(map_row(trail, knot, state), set->reach, set->width);
}

// The share is rounded twice, and each entry three more times.
Interval trail_departure(const Trail *trail, int state, int first, int middle, int last) {
    const FlowSet *set = &trail->stepper->set;
    const Knot *a = &trail->knots[first];
    const Knot *b = &trail->knots[last];
    const Knot *knot = &trail->knots[middle];
    double share = (knot->time - a->time) / (b->time - a->time);
    for (int k = 0; k < set->width; k++) {
        trail->row[k] = map_row(trail, knot, state)[k] - (1 - share) * map_row(trail, a, state)[k] -
                        share * map_row(trail, b, state)[k];
    }
    double centre = knot->centre[state] - (1 - share) * a->centre[state] - share * b->centre[state];
    double size = size_of(trail, a, state) + size_of(trail, b, state) + size_of(trail, knot, state);
    double radius = flow_set_start_spread(set, trail->row) + knot->error[state] +
                    (1 - share) * a->error[state] + share * b->error[state] +
                    round_slack(size + a->error[state] + b->error[state], 5);
    return interval_around(centre, field_up(set->field, radius));
}

// A state is within its bulge of the broken line through the three knots, and that line departs
// from the straight one by between nothing and all of what the middle knot does.
static void drop_knot(Trail *trail, int before, int dropped) {
    const Knot *knot = &trail->knots[dropped];
    Knot *after = &trail->knots[dropped + 1];
    for (int i = 0; i < trail->stepper->field->states; i++) {
        Interval departure = trail_departure(trail, i, before, dropped, dropped + 1);
        after->bulge[i] = interval_add(interval_hull(knot->bulge[i], after->bulge[i]),
                                       interval_hull(departure, interval_point(0)));
        after->range[i] = interval_hull(knot->range[i], after->range[i]);
    }
}

static void thin_out(Trail *trail) {
    int kept = 1;
    for (int k = 1; k < trail->count; k++) {
        if (k % 2 == 1 && k + 1 < trail->count && !trail->knots[k].pinned) {
            drop_knot(trail, kept - 1, k);
            continue;
        }
        Knot spare = trail->knots[kept];
        trail->knots[kept++] = trail->knots[k];
        trail->knots[k] = spare;
    }
    trail->count = kept;
}

void trail_add(Trail *trail, bool pinned) {
    const Stepper *stepper = trail->stepper;
    const FlowSet *set = &stepper->set;
    size_t states = (size_t)stepper->field->states;
    if (trail->count == trail->capacity) {
        thin_out(trail);
    }
    Knot *knot = &trail->knots[trail->count++];
    knot->time = stepper->time;
    knot->pinned = pinned;
    memcpy(knot->centre, set->centre, states * sizeof(double));
    memcpy(knot->map, set->map, states * (size_t)set->width * sizeof(double));
    memcpy(knot->error, set->error.radius, states * sizeof(double));
    memcpy(knot->box, set->box, states * sizeof(Interval));
    memcpy(knot->range, stepper->substep.range, states * sizeof(Interval));
    memcpy(knot->bulge, stepper->substep.bulge, states * sizeof(Interval));
}

int trail_find(const Trail *trail, double time) {
    for (int k = 0; k < trail->count; k++) {
        if (trail->knots[k].time == time) {
            return k;
        }
    }
    return -1;
}

// The knot's linear part less the fit's, which has no centre yet.
static Interval misfit(const Trail *trail, const TrailFit *fit, const Knot *knot, int state) {
    const FlowSet *set = &trail->stepper->set;
    for (int k = 0; k < set->width; k++) {
        trail->row[k] = map_row(trail, knot, state)[k] - fit->map[k];
    }
    double line = fit->slope * (knot->time - fit->middle);
    double size = size_of(trail, knot, state) + fabs(line) +
                  set->kernel->abs_dot(fit->map, set->reach, set->width);
    double radius = flow_set_start_spread(set, trail->row) + round_slack(size, 3);
    return interval_around(knot->centre[state] - line, field_up(set->field, radius));
}

// The fit is linear in time, so between two knots the state less the fit is a mixture of what it is
// at each, plus the bulge.
TrailFit trail_fit(const Trail *trail, int state, int first, int last) {
    const FlowSet *set = &trail->stepper->set;
    const Knot *a = &trail->knots[first];
    const Knot *b = &trail->knots[last];
    double *map = trail->row + set->width;
    for (int k = 0; k < set->width; k++) {
        map[k] = 0.5 * (map_row(trail, a, state)[k] + map_row(trail, b, state)[k]);
    }
    TrailFit fit = {.map = map,
                    .middle = 0.5 * (a->time + b->time),
                    .set_error = a->error[state],
                    .range = a->box[state]};
    if (last > first) {
        fit.slope = (b->centre[state] - a->centre[state]) / (b->time - a->time);
    }
    Interval before = misfit(trail, &fit, a, state);
    Interval rest = before;
    for (const Knot *knot = a + 1; knot <= b; knot++) {
        Interval here = misfit(trail, &fit, knot, state);
        rest = interval_hull(rest, interval_add(interval_hull(before, here), knot->bulge[state]));
        fit.set_error = real_max(fit.set_error, knot->error[state]);
        fit.range = interval_hull(fit.range, knot->range[state]);
        before = here;
    }
    fit.centre = interval_middle(rest);
    fit.time_error = interval_radius_about(rest, fit.centre);
    return fit;
}
