#include "numeric/atom.h"

#include "numeric/atom_table.h"

// Past this, multiples of pi are too coarse as doubles to cut a range into pieces.
#define PERIODIC_LIMIT 1e9

enum { TANGENT_TRIES = 10, EXACT_POWER_LIMIT = 16 };

double atom_value(const Atom *atom, double x) {
    AtomFacts facts = atom_facts(atom);
    bool inside =
        x >= facts.domain.lo && x <= facts.domain.hi && (x != 0 || facts.gap != GAP_AT_ZERO);
    return inside ? facts.value(x, atom->parameter.mid) : NAN;
}

double atom_slope(const Atom *atom, double x) {
    return atom_facts(atom).slope(x, atom->parameter.mid);
}

bool atom_is_partial(const Atom *atom) {
    AtomFacts facts = atom_facts(atom);
    return facts.gap != GAP_NONE || facts.domain.lo > -INFINITY;
}

bool atom_is_stairs(const Atom *atom) {
    return atom_facts(atom).above == BEND_STAIRS;
}

double atom_riser(const Atom *atom, double n) {
    return n + atom_facts(atom).turn;
}

bool atom_excludes(const Atom *atom, Interval x) {
    AtomFacts facts = atom_facts(atom);
    Ball k = atom->parameter;
    if (k.rad > 0 && fabs(k.mid - round(k.mid)) <= k.rad) {
        return false; // the exponent may be whole after all
    }
    Interval inside = interval_meet(x, facts.domain);
    return interval_is_empty(inside) ||
           (facts.gap == GAP_AT_ZERO && inside.lo == 0 && inside.hi == 0);
}

bool atom_is_relu_like(const Atom *atom, double *left) {
    *left = atom->kind == ATOM_ABS ? -1 : 0;
    if (atom->kind == ATOM_LEAKY_RELU) {
        *left = atom->parameter.mid;
        return fabs(*left) <= 1;
    }
    return atom->kind == ATOM_RELU || atom->kind == ATOM_ABS;
}

// Whether x may hold (phase + n * period) * pi for a whole n, where the phase is a multiple of a
// half and the period is 1 or 2. No slack is needed. M_PI is off by under 2^-54 of itself, so the
// quotient of such a point rounds to exactly phase + n * period, and rounding keeps order. Where
// that number is too large to be a double, `first` is whole and the answer is yes.
static bool may_hold(Interval x, double phase, double period) {
    double first = (x.lo / M_PI - phase) / period;
    double last = (x.hi / M_PI - phase) / period;
    return !(ceil(first) > last);
}

static Interval whole_power(double x, int k) {
    Interval y = interval_point(k == 0 ? 1 : x);
    for (int i = 1; i < (k < 0 ? -k : k); i++) {
        y = interval_scale(y, x);
    }
    return k < 0 ? interval_divide(interval_point(1), y) : y;
}

// Bounds the relative error of the table's formulas. An inexact exponent adds to it, since
// x^(k + d) = x^k * exp(d * log(x)) and no double has a logarithm beyond 745.
static double relative_error(const Atom *atom) {
    return ATOM_LIBM_ERROR + (atom->parameter.rad > 0 ? 2 * expm1(750 * atom->parameter.rad) : 0);
}

// Encloses f(x), or its limit where x is infinite or a pole. Results that users rely on to be
// exact, such as 1 - 1^2 under a square root, are.
static Interval enclose(const Atom *atom, const AtomFacts *facts, double x) {
    double p = atom->parameter.mid;
    if (fabs(x) > 0x1p-40 && fabs(x) < 0x1p40 && fabs(p) <= EXACT_POWER_LIMIT &&
        atom_is_whole_power(atom)) {
        return whole_power(x, (int)p);
    }
    double y = facts->value(x, p);
    if (atom->kind == ATOM_SQRT && x > 0x1p-900 && fma(y, y, -x) == 0) {
        return interval_point(y);
    }
    bool exact = (x == 0 && (y == 0 || y == 1 || atom->kind == ATOM_SIGMOID)) ||
                 (x == 1 && (y == 0 || y == 1)) || atom->kind == ATOM_ABS ||
                 atom->kind == ATOM_RELU || facts->above == BEND_STAIRS ||
                 atom->kind == ATOM_OVERFLOW_CHECK || (x > 0 && facts->above == BEND_STRAIGHT);
    if (exact && (atom->parameter.rad == 0 || x == 1 || p > atom->parameter.rad)) {
        return interval_point(y);
    }
    double error = relative_error(atom);
    if (!(error < 0.5) ||
        ((x == 0 || isinf(x)) && atom->parameter.rad > 0 && fabs(p) <= atom->parameter.rad)) {
        return facts->codomain;
    }
    Interval codomain = facts->codomain;
    if (atom->kind == ATOM_POW && x > 0) {
        codomain.lo = 0; // also of an odd power, where it underflows
    }
    double finite = real_clamp(y, -DBL_MAX, DBL_MAX);
    double slack = error * fabs(finite) + DBL_MIN * (1 + fabs(p));
    return interval_meet(
        (Interval){y == -INFINITY ? y : finite - slack, y == INFINITY ? y : finite + slack},
        codomain);
}

static Interval wave_image(const Atom *atom, const AtomFacts *facts, Interval x) {
    if (!(interval_magnitude(x) < PERIODIC_LIMIT)) {
        return x.lo == x.hi ? enclose(atom, facts, x.lo) : facts->codomain;
    }
    Interval y = interval_hull(enclose(atom, facts, x.lo), enclose(atom, facts, x.hi));
    double peak = 0.5 - facts->turn;
    return (Interval){may_hold(x, peak + 1, 2) ? -1 : y.lo, may_hold(x, peak, 2) ? 1 : y.hi};
}

static double gate_error(const Atom *atom) {
    return round_add_up(ATOM_GATE_ERROR, atom->parameter.rad);
}

static Interval gate_at(const Atom *atom, const AtomFacts *facts, double x) {
    if (x == INFINITY) {
        return (Interval){0, INFINITY};
    }
    double y = facts->value(x, 0);
    return interval_around(y, round_add_up(ATOM_LIBM_ERROR * fabs(y), gate_error(atom)));
}

static Interval gate_image(const Atom *atom, const AtomFacts *facts, Interval x) {
    if (interval_is_undefined(x)) {
        return INTERVAL_UNDEFINED;
    }
    double lowest = real_clamp(atom_gate(atom->kind).valley, x.lo, x.hi);
    return (Interval){gate_at(atom, facts, lowest).lo,
                      real_max(gate_at(atom, facts, x.lo).hi, gate_at(atom, facts, x.hi).hi)};
}

Interval atom_image(const Atom *atom, Interval x) {
    AtomFacts facts = atom_facts(atom);
    if (plan_is_gate(atom->kind)) {
        return gate_image(atom, &facts, x);
    }
    bool inside = x.lo >= facts.domain.lo && x.hi <= facts.domain.hi;
    if (!inside || (facts.gap == GAP_AT_ZERO && x.lo <= 0 && x.hi >= 0)) {
        return INTERVAL_UNDEFINED;
    }
    if (facts.gap == GAP_AT_ODD_HALF_PI) {
        if (x.lo < x.hi && may_hold(x, 0.5, 1)) { // no double is a pole
            return INTERVAL_UNDEFINED;
        }
    } else if (facts.periodic) {
        return wave_image(atom, &facts, x);
    }
    Interval y = interval_hull(enclose(atom, &facts, x.lo), enclose(atom, &facts, x.hi));
    return x.lo < 0 && x.hi > 0 ? interval_hull(y, enclose(atom, &facts, 0)) : y;
}

Interval atom_image_beside_zero(const Atom *atom, Interval x) {
    AtomFacts facts = atom_facts(atom);
    if (facts.gap != GAP_AT_ZERO || !(x.lo <= 0 && x.hi >= 0)) {
        return atom_image(atom, x);
    }
    if (x.lo < facts.domain.lo) {
        return INTERVAL_UNDEFINED;
    }
    Interval y = INTERVAL_EMPTY;
    if (x.lo < 0) {
        y = interval_hull(enclose(atom, &facts, x.lo), enclose(atom, &facts, -0.0));
    }
    if (x.hi > 0) {
        y = interval_hull(y, interval_hull(enclose(atom, &facts, 0), enclose(atom, &facts, x.hi)));
    }
    return interval_is_empty(y) ? interval_point(0) : y;
}

// g(x) = f(x) - slope * x, whose extremes are sought.
typedef struct {
    const AtomFacts *facts;
    double parameter;
    double slope;
    double error;
    double underflow;
} Tilted;

static Interval tilted_at(const Tilted *g, double x) {
    double y = g->facts->value(x, g->parameter);
    double line = g->slope * x;
    double slack = g->error * (fabs(y) + fabs(line)) + g->underflow;
    return (Interval){y - line - slack, y - line + slack};
}

// A lower bound on bend * g over a piece where that is convex. Every tangent lies below the graph,
// so any point gives a bound, and the search only makes it tight.
static double valley_floor(const Tilted *g, Interval piece, double bend, double rim) {
    Interval bracket = piece;
    double floor = -INFINITY;
    double x = interval_middle(piece);
    for (int i = 0; i < TANGENT_TRIES; i++) {
        Interval y = tilted_at(g, x);
        double height = bend > 0 ? y.lo : -y.hi;
        double slope = g->facts->slope(x, g->parameter);
        double rise = bend * (slope - g->slope);
        double doubt = g->error * (fabs(slope) + fabs(g->slope)) + g->underflow;
        double drop =
            real_max((rise + doubt) * (x - bracket.lo), (doubt - rise) * (bracket.hi - x));
        double bound = height - drop; // g->error has room for this rounding, in both parts
        if (isnan(rise) || isnan(bound)) {
            break;
        }
        floor = real_max(floor, bound);
        if (drop <= 0.02 * (rim - height) || fabs(rise) <= doubt) {
            break;
        }
        // The sign of `rise` is sure here, so the lowest point is on the downhill side.
        *(rise > 0 ? &bracket.hi : &bracket.lo) = x;
        x = interval_middle(bracket);
    }
    return floor;
}

static Interval piece_offset(const Tilted *g, Interval piece, AtomBend bend) {
    Interval ends = interval_hull(tilted_at(g, piece.lo), tilted_at(g, piece.hi));
    if (bend == BEND_CONVEX) {
        ends.lo = valley_floor(g, piece, 1, ends.hi);
    } else if (bend == BEND_CONCAVE) {
        ends.hi = -valley_floor(g, piece, -1, -ends.lo);
    }
    return ends;
}

static Interval periodic_offset(const Tilted *g, Interval x) {
    const AtomFacts *facts = g->facts;
    if (!(interval_magnitude(x) < PERIODIC_LIMIT) || x.hi - x.lo > 8) {
        return INTERVAL_ENTIRE;
    }
    bool has_poles = facts->gap == GAP_AT_ODD_HALF_PI;
    int first = (int)floor(x.lo / M_PI - facts->turn) - 1;
    Interval offset = INTERVAL_EMPTY;
    for (int n = first; (n + facts->turn) * M_PI <= x.hi; n++) {
        Interval between = {(n + facts->turn) * M_PI, (n + 1 + facts->turn) * M_PI};
        Interval piece = interval_meet(x, between);
        if (!interval_is_empty(piece)) {
            // A wave changes its bend at each inflection point, and tan again at each pole.
            bool above = has_poles ? tan(interval_middle(piece)) > 0 : n % 2 == 0;
            AtomBend bend = above ? facts->above : facts->below;
            offset = interval_hull(offset, piece_offset(g, piece, bend));
        }
    }
    // The pieces miss the true inflection points by at most d, and over such a sliver the second
    // derivative is below 4d, so the wrong bend there costs less than 4d^2 times the width.
    double miss = 2 * ROUND_UNIT * interval_magnitude(x);
    return interval_add(offset, interval_around(0, 32 * miss * miss * (x.hi - x.lo + miss)));
}

// f(t) - slope * t is linear on each tread, and its values at like ends of the treads are linear in
// the tread's number. So its extremes are at the range's ends, or at the first or the last riser.
static Interval stairs_offset(const AtomFacts *facts, Interval x, double slope) {
    Interval low = interval_point(facts->value(x.lo, 0));
    Interval high = interval_point(facts->value(x.hi, 0));
    Interval offset =
        interval_hull(interval_subtract(low, interval_scale(interval_point(x.lo), slope)),
                      interval_subtract(high, interval_scale(interval_point(x.hi), slope)));
    Interval feet[] = {low, interval_subtract(high, interval_point(1))};
    for (int i = 0; i < 2 && low.lo < high.lo; i++) {
        Interval place = interval_add(feet[i], interval_point(facts->turn));
        Interval riser = interval_add(feet[i], (Interval){0, 1});
        offset = interval_hull(offset, interval_subtract(riser, interval_scale(place, slope)));
    }
    return offset;
}

static Interval gate_offset(const Atom *atom, const AtomFacts *facts, Interval x, double slope) {
    Tilted g = {facts, 0, slope, ATOM_LIBM_ERROR + 4 * ROUND_UNIT, ATOM_GATE_ERROR};
    Interval knees = atom_gate(atom->kind).knees;
    const Interval pieces[] = {{-INFINITY, knees.lo}, knees, {knees.hi, INFINITY}};
    Interval offset = INTERVAL_EMPTY;
    for (int i = 0; i < 3; i++) {
        Interval piece = interval_meet(x, pieces[i]);
        if (!interval_is_empty(piece)) {
            AtomBend bend = i == 1 ? BEND_CONVEX : BEND_CONCAVE;
            offset = interval_hull(offset, piece_offset(&g, piece, bend));
        }
    }
    if (!interval_is_bounded(offset)) {
        return interval_subtract(atom_image(atom, x), interval_scale(x, slope));
    }
    return interval_add(offset, interval_of_ball(atom->parameter));
}

Interval atom_offset(const Atom *atom, Interval x, double slope) {
    AtomFacts facts = atom_facts(atom);
    if (facts.above == BEND_STAIRS) {
        return stairs_offset(&facts, x, slope);
    }
    if (plan_is_gate(atom->kind)) {
        return gate_offset(atom, &facts, x, slope);
    }
    double p = atom->parameter.mid;
    Tilted g = {&facts, p, slope, ATOM_LIBM_ERROR + 4 * ROUND_UNIT, DBL_MIN * (1 + fabs(p))};
    Interval offset;
    if (facts.periodic) {
        offset = periodic_offset(&g, x);
    } else if (x.lo >= 0 || x.hi <= 0) {
        offset = piece_offset(&g, x, x.hi > 0 ? facts.above : facts.below);
    } else if (facts.below == facts.above) {
        offset = interval_hull(piece_offset(&g, x, facts.above), tilted_at(&g, 0));
    } else {
        offset = interval_hull(piece_offset(&g, (Interval){x.lo, 0}, facts.below),
                               piece_offset(&g, (Interval){0, x.hi}, facts.above));
    }
    if (!interval_is_bounded(offset)) {
        return interval_subtract(atom_image(atom, x), interval_scale(x, slope));
    }
    if (atom->parameter.rad > 0) {
        // Where the power is not below the smallest double, its logarithm is within 745 of zero.
        double size = interval_magnitude(atom_image(atom, x));
        double shift = x.lo == 0 && p < 0.25 ? size + 1 : relative_error(atom) * size + 1e-75;
        offset = interval_add(offset, interval_around(0, isnan(shift) ? INFINITY : shift));
    }
    return offset;
}

AtomBand atom_band(const Atom *atom, Interval x) {
    double width = x.hi - x.lo;
    double slope = width > 1e-6 * interval_magnitude(x) + 1e-9
                       ? (atom_value(atom, x.hi) - atom_value(atom, x.lo)) / width
                       : atom_slope(atom, interval_middle(x));
    if (!(fabs(slope) < ROUND_HUGE)) {
        return (AtomBand){0, atom_image(atom, x)};
    }
    return (AtomBand){slope, atom_offset(atom, x, slope)};
}
