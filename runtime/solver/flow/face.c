// Let a state start below `top`, and fall at a rate of at least a > 0 wherever it is above c. Then
// it cannot rise through any level above c, and after the time h it is below max(c, top - a h).
#include "solver/flow/face.h"

// The state's derivative over the substep's ranges, with its own confined to `side`.
static Interval rate_over(const Substep *substep, int state, Interval side, Interval *ranges) {
    const Field *field = substep->field;
    const Jets *jets = substep->remainder->jets;
    Valuation valuation = jet_valuation(jets, ranges);
    memcpy(ranges, substep->remainder->ranges, (size_t)field->inputs * sizeof *ranges);
    ranges[state] = side;
    for (int v = field->inputs; v <= field->plan.next[state]; v++) {
        ranges[v] = jet_natural_range(jets, &valuation, field_node(field, v));
    }
    return ranges[field->plan.next[state]];
}

// An upper bound on sign * the state at the end.
static double face_bound(const Substep *substep, int state, double sign, Interval *ranges) {
    const Remainder *remainder = substep->remainder;
    double length = remainder->length;
    double top = interval_scale(remainder->jets->set->box[state], sign).hi;
    double ceiling = interval_scale(remainder->ranges[state], sign).hi;
    double fastest = -interval_scale(remainder->ranges[substep->field->plan.next[state]], sign).lo;
    double level = top - length * fastest;
    if (!(level < top && top <= ceiling)) {
        return INFINITY;
    }
    Interval slab = interval_scale((Interval){level, ceiling}, sign);
    double rate = interval_scale(rate_over(substep, state, slab, ranges), sign).hi;
    return rate < 0 ? real_max(level, round_add_up(top, round_mul_up(rate, length))) : INFINITY;
}

static bool feels_a_line(const Substep *substep, int state) {
    const Field *field = substep->field;
    const Remainder *remainder = substep->remainder;
    double by_lines = 0;
    for (int j = 0; j < field->symbols; j++) {
        double size = fabs(substep_row(substep, state)[field->states + j]) *
                      remainder->limits[field->states + j];
        by_lines += remainder->symbols[j].is_line ? size : 0;
    }
    return by_lines > remainder_rate(remainder, state)->slop;
}

void face_narrow(Substep *substep, Interval *ranges) {
    for (int i = 0; i < substep->field->states; i++) {
        if (feels_a_line(substep, i)) {
            Interval faces = {-face_bound(substep, i, -1, ranges),
                              face_bound(substep, i, 1, ranges)};
            Interval both = interval_meet(substep->move.box[i], faces);
            substep->move.box[i] = interval_is_empty(both) ? substep->move.box[i] : both;
        }
    }
}
