// Each state's jet is the integral of its derivative's. So with A and B the rows' parts on e and s,
//
//     e' = A e + w(t),  w = offset + B s(t) +- slop,  e(0) = 0,  e(h) = the integral of e^(A(h-t))
//     w.
//
// With |w| <= W, every |e(t)| is below the sum over k of T[k] = t^(k+1) |A|^k W / (k+1)!, and so
// below t / h of that sum at h. For e(h), let u = 1 - t / h. Up to the terms from k = 3 on,
//
//     e^(A(h-t)) = u (I + A h + 5/12 A^2 h^2) + (1 - u) (I - 1/12 A^2 h^2) + (u^2 - u + 1/6) A^2
//     h^2 / 2.
//
// The first two parts act on two weighted means of s, and so give each symbol two generators. The
// third has no mean, so the offset drops out of it, and its size has a mean below WOBBLE_MEAN.
#include "solver/flow/substep.h"

// The series ends once its tail is below this share of its sum. One that needs more terms belongs
// to a substep that is too long.
#define TAIL_SHARE (1.0 / 128)
enum { MOST_SERIES_TERMS = 24 };

// Each later term is at least ROUND_TINY, so the first must be far more for the series to end.
#define LEAST_TERM (1e4 * ROUND_TINY)

#define WOBBLE_MEAN 0.0642 // of |u^2 - u + 1/6| over [0, 1], which is 1 / (9 sqrt(3))

// A first guess at the limits is this many times what the remainders at the start would need.
#define GUESS_ROOM 1.5

void substep_init(Substep *substep, Blocks *blocks, Remainder *remainder) {
    const Field *field = remainder->field;
    size_t states = (size_t)field->states;
    *substep = (Substep){
        .field = field,
        .remainder = remainder,
        .move = {.centre = BLOCK_TAKE(blocks, states, double),
                 .map = BLOCK_TAKE(blocks, states * (size_t)remainder->jets->set->width, double),
                 .generators = BLOCK_TAKE(blocks, states * (size_t)field->generators, double),
                 .error = BLOCK_TAKE(blocks, states, double),
                 .box = BLOCK_TAKE(blocks, states, Interval)},
        .stray = BLOCK_TAKE(blocks, states, Interval),
        .range = BLOCK_TAKE(blocks, states, Interval),
        .bulge = BLOCK_TAKE(blocks, states, Interval),
        .losses = BLOCK_TAKE(blocks, states, SubstepLoss),
        .rows = BLOCK_TAKE(blocks, states * (size_t)remainder->width, double),
        .coupled = BLOCK_TAKE(blocks, 2 * states * (size_t)remainder->width, double),
        .slop = BLOCK_TAKE(blocks, 2 * states, double),
        .pushed = BLOCK_TAKE(blocks, states, double),
        .sum = BLOCK_TAKE(blocks, states, double),
        .term = BLOCK_TAKE(blocks, 2 * states, double),
        .driven = BLOCK_TAKE(blocks, states, double),
    };
}

static double abs_dot(const double *row, const double *weights, int count) {
    double sum = 0;
    for (int k = 0; k < count; k++) {
        sum += fabs(row[k]) * weights[k];
    }
    return sum;
}

// Sums the series from T[0], which `term` holds. `sum` then bounds all of it, and `driven` its
// terms from k = 3 on.
//
// Let S be the sum up to T[k], and P = h |A| S, the sum of (j + 1) T[j] for 0 < j <= k + 1. The
// tail from T[k+1] on is at most T[k+1] + h |A| tail / (k + 3). So it is below c S, by induction on
// its terms, if T[k+1] <= c S / 4 and P / (k + 3) <= 0.7 S. What is left of 1 pays for the
// rounding.
static bool sum_majorant(Substep *substep, double h) {
    int states = substep->field->states;
    double *term = substep->term;
    double *next = term + states;
    double *pushed = substep->pushed;
    for (int i = 0; i < states; i++) {
        term[i] += LEAST_TERM;
        substep->sum[i] = term[i];
        substep->driven[i] = pushed[i] = 0;
    }
    for (int k = 0; k < MOST_SERIES_TERMS; k++) {
        double share = 0;
        bool contracts = true;
        for (int i = 0; i < states; i++) {
            double push = h * abs_dot(substep_row(substep, i), term, states);
            pushed[i] += push;
            next[i] = field_up(substep->field, push / (k + 2));
            share = real_max(4 * next[i] / substep->sum[i], share);
            contracts &= pushed[i] <= 0.7 * (k + 3) * substep->sum[i];
        }
        bool ends = k > 1 && contracts && share <= TAIL_SHARE;
        for (int i = 0; i < states; i++) {
            double more = ends ? share * substep->sum[i] : next[i];
            substep->driven[i] += k > 1 ? more : 0;
            substep->sum[i] += more;
            term[i] = next[i];
        }
        if (ends) {
            return true;
        }
    }
    return false;
}

void substep_guess_limits(Substep *substep, double length, const double *least) {
    const Field *field = substep->field;
    const Jets *jets = substep->remainder->jets;
    for (int i = 0; i < field->states; i++) {
        const Jet *rate = &jets->values[field->plan.next[i]];
        memcpy(substep_row(substep, i), rate->gradient, (size_t)field->states * sizeof(double));
        substep->term[i] = GUESS_ROOM * length * rate->rest + least[i];
    }
    bool summed = sum_majorant(substep, length);
    memcpy(substep->remainder->limits, summed ? substep->sum : least,
           (size_t)field->states * sizeof(double));
}

void substep_gather(Substep *substep) {
    for (int i = 0; i < substep->field->states; i++) {
        const Enclosure *rate = remainder_rate(substep->remainder, i);
        memcpy(substep_row(substep, i), rate->row,
               (size_t)substep->remainder->width * sizeof(double));
        substep_row(substep, i)[substep->field->states + substep->field->symbols] = rate->offset;
        substep->slop[i] = rate->slop;
    }
}

// The state's jet at the end of the substep, with its last term. Its rounding is the error so far.
// The centre takes three additions: of the motion, of the last term, and later of the shift. Two
// ROUND_UNITs pay for those, and for what cancellation takes from `moving`.
static void move_by_jet(Substep *substep, int i) {
    const Remainder *remainder = substep->remainder;
    const Jets *jets = remainder->jets;
    const FlowSet *set = jets->set;
    const Jet *jet = &jets->values[i];
    const Enclosure *value = &remainder->values[i];
    double last = jet->centre[jets->terms] * remainder->powers[jets->terms];
    double last_weight = jet->weight[jets->terms] * remainder->powers[jets->terms];
    set->kernel->multiply(&(KernelProduct){remainder->powers, 0, 1, 1, NULL, jets->terms + 1,
                                           jet->gradient, set->width, set->width,
                                           substep->move.map + (ptrdiff_t)i * set->width, 0});
    substep->move.centre[i] = value->ends[1] + last;
    double moving = fabs(last) + value->size - value->sizes[0];
    substep->move.error[i] = substep->field->unit * (moving + value->weight + last_weight) +
                             2 * ROUND_UNIT * (value->size + fabs(last));
    substep->losses[i] = (SubstepLoss){.width = value->spread[1] + last_weight};
    double sag = field_up(substep->field, value->bend + fabs(last) + last_weight);
    substep->bulge[i] = interval_add(value->bulge, interval_around(0, sag));
}

// The gains of one column of a state's row on the two weighted means.
static void gains_of(const Substep *substep, int i, int column, double *gains) {
    ptrdiff_t width = substep->remainder->width;
    double h = substep->remainder->length;
    double once = h * substep->coupled[i * width + column];
    double twice = h * h / 12 * substep->coupled[(substep->field->states + i) * width + column];
    gains[0] = 0.5 * h * (substep_row(substep, i)[column] + once + 5 * twice);
    gains[1] = 0.5 * h * (substep_row(substep, i)[column] - twice);
}

static void move_by_inclusion(Substep *substep, int i) {
    const Field *field = substep->field;
    const Remainder *remainder = substep->remainder;
    int states = field->states;
    double h = remainder->length;
    SubstepLoss *loss = &substep->losses[i];
    double gains[2];
    gains_of(substep, i, states + field->symbols, gains);
    double shift = gains[0] + gains[1];
    double *generator = substep->move.generators + (ptrdiff_t)i * field->generators;
    for (int j = 0; j < field->symbols; j++) {
        const RemainderSymbol *symbol = &remainder->symbols[j];
        gains_of(substep, i, states + j, gains);
        for (int end = 0; end < 2; end++) {
            shift += gains[end] * symbol->means[end].mid;
            *generator++ = gains[end] * symbol->means[end].rad;
            loss->main += fabs(gains[end]) * symbol->means[end].rad;
            loss->waste += symbol->is_line ? fabs(gains[end]) * symbol->waste : 0;
        }
    }
    const double *twice = substep->coupled + (ptrdiff_t)(states + i) * remainder->width + states;
    double wobble = WOBBLE_MEAN / 2 * abs_dot(twice, remainder->limits + states, field->symbols);
    const double *pushed_slop = substep->slop + states;
    double second = abs_dot(substep_row(substep, i), pushed_slop, states) / 6;
    double boxed = h * (substep->slop[i] + h * (pushed_slop[i] / 2 + h * (second + wobble))) +
                   substep->driven[i];
    loss->cut = h * remainder_rate(remainder, i)->cut;
    loss->spill = real_max(boxed - loss->cut, 0);
    substep->move.centre[i] += shift;
    // The sizes of the terms of the shift and of the generators add up to at most twice the series.
    double rounding = 4 * field->unit * substep->sum[i];
    substep->move.error[i] = field_up(field, substep->move.error[i] + boxed + rounding);
}

bool substep_solve(Substep *substep) {
    const Field *field = substep->field;
    const Remainder *remainder = substep->remainder;
    int states = field->states;
    double h = remainder->length;
    substep_gather(substep);
    for (int i = 0; i < states; i++) {
        const Enclosure *rate = remainder_rate(remainder, i);
        // The state's jet is the integral of the rate's only up to rounding.
        substep->slop[i] += field->unit * (rate->size + rate->weight);
        double symbols =
            abs_dot(substep_row(substep, i) + states, remainder->limits + states, field->symbols);
        substep->term[i] = field_up(field, h * (fabs(rate->offset) + symbols + substep->slop[i]));
    }
    if (!sum_majorant(substep, h)) {
        return false;
    }
    remainder->jets->set->kernel->multiply(
        &(KernelProduct){substep->rows, remainder->width, 1, states, NULL, states, substep->rows,
                         remainder->width, remainder->width, substep->coupled, remainder->width});
    remainder->jets->set->kernel->multiply(&(KernelProduct){
        substep->rows, remainder->width, 1, states, NULL, states, substep->coupled,
        remainder->width, remainder->width, substep->coupled + (ptrdiff_t)states * remainder->width,
        remainder->width});
    for (int i = 0; i < states; i++) {
        substep->slop[states + i] = abs_dot(substep_row(substep, i), substep->slop, states);
    }
    for (int i = 0; i < states; i++) {
        move_by_jet(substep, i);
        move_by_inclusion(substep, i);
        substep->stray[i] = interval_around(0, field_up(field, substep->sum[i]));
        double radius = substep->losses[i].width + substep->losses[i].main + substep->move.error[i];
        substep->move.box[i] = interval_around(substep->move.centre[i], field_up(field, radius));
        // e(t) - s e(h) is h s (1 - s) times the difference of two means of e'. The integral also
        // puts two roundings in each moving term of the state's jet, for which `bulge` has `unit`
        // times its size, and for the last term a share of its size that its sag never reaches.
        double wobble = 0.5 * h * remainder_rate(remainder, i)->rest;
        substep->bulge[i] =
            interval_add(substep->bulge[i], interval_around(0, field_up(field, wobble)));
    }
    return true;
}

bool substep_is_valid(const Substep *substep) {
    bool inside = true;
    for (int i = 0; i < substep->field->states; i++) {
        Interval stray = substep->stray[i];
        double limit = substep->remainder->limits[i];
        inside &= -limit < stray.lo && stray.hi < limit;
    }
    return inside;
}

// The two miss each other only where the set holds no run, and then either will do.
static Interval narrowed(Interval x, Interval y) {
    Interval both = interval_meet(x, y);
    return interval_is_empty(both) ? x : both;
}

static Interval travel_of(const Substep *substep, int i) {
    const Remainder *remainder = substep->remainder;
    return interval_scale(remainder->ranges[substep->field->plan.next[i]], remainder->length);
}

// A state moves at a rate in its derivative's range. That is exact for one that cannot rise, or
// cannot fall.
void substep_finish(Substep *substep) {
    const FlowSet *set = substep->remainder->jets->set;
    for (int i = 0; i < substep->field->states; i++) {
        substep->move.box[i] =
            narrowed(substep->move.box[i], interval_add(set->box[i], travel_of(substep, i)));
    }
}

// Holds a state's jet, without its last term. A polynomial over [0, 1] lies between its least and
// its greatest Bernstein coefficient, and those of the line that bounds L are evenly spaced. The
// coefficients are sums of the terms, each with a weight of at most 1.
static Interval bernstein_range(const Substep *substep, int i) {
    const Remainder *remainder = substep->remainder;
    const Enclosure *value = &remainder->values[i];
    const Jet *jet = &remainder->jets->values[i];
    enum { DEGREE = FIELD_MOST_TERMS };
    double coef[DEGREE + 1] = {0};
    double binomial = 1;
    double size = value->spread[0] + value->spread[1];
    for (int k = 1; k < remainder->jets->terms; k++) {
        binomial = binomial * (DEGREE - k + 1) / k;
        coef[k] = jet->centre[k] * remainder->powers[k] / binomial;
        size += value->sizes[k];
    }
    Interval range = INTERVAL_EMPTY;
    for (int j = 0; j <= DEGREE; j++) {
        double spread = ((DEGREE - j) * value->spread[0] + j * value->spread[1]) / DEGREE;
        range =
            (Interval){real_min(coef[0] - spread, range.lo), real_max(coef[0] + spread, range.hi)};
        for (int k = 0; k < DEGREE - j; k++) {
            coef[k] += coef[k + 1];
        }
    }
    double slack = substep->field->unit * size + value->slop;
    return interval_add(range, interval_around(jet->centre[0], slack));
}

// A function less its chord is within a quarter of the spread of its slopes.
void substep_bound_between(Substep *substep) {
    const FlowSet *set = substep->remainder->jets->set;
    for (int i = 0; i < substep->field->states; i++) {
        Interval travel = travel_of(substep, i);
        Interval part = interval_hull(travel, interval_point(0));
        Interval end = substep->move.box[i];
        double sag = round_sum_up(0.25 * (travel.hi - travel.lo), 1);
        substep->bulge[i] = narrowed(substep->bulge[i], interval_around(0, sag));
        Interval range = interval_add(bernstein_range(substep, i), substep->stray[i]);
        range = narrowed(range, interval_add(interval_hull(set->box[i], end), substep->bulge[i]));
        range = narrowed(range, interval_add(set->box[i], part));
        substep->range[i] = narrowed(range, interval_subtract(end, part));
    }
}
