// An inverse function only proposes an end. The end counts once the atom's own enclosure shows that
// the value there is not inside y, for then strict monotony rules out all that lies beyond it. So
// no error bound is needed for the inverses, and an exact point such as log(1) = 0 gives an exact
// end.
#include "numeric/preimage.h"

#include "numeric/atom.h"
#include "numeric/atom_table.h"

// A proposal that fails is moved outwards by this share of itself, and then by ever larger ones.
// The first covers libm's error where the atom is well conditioned.
#define FIRST_NUDGE 0x1p-46
#define NUDGE_GROWTH 0x1p10
enum { NUDGES = 4 };

// The inverse of a strictly monotone atom, or of its half above zero. NaN for all others.
static double inverse(const Atom *atom, double y) {
    switch (atom->kind) {
    case ATOM_ASIN:
        return sin(y);
    case ATOM_ACOS:
        return cos(y);
    case ATOM_ATAN:
        return tan(y);
    case ATOM_SINH:
        return asinh(y);
    case ATOM_COSH:
        return acosh(y);
    case ATOM_TANH:
        return atanh(y);
    case ATOM_EXP:
        return log(y);
    case ATOM_LOG:
        return exp(y);
    case ATOM_SQRT:
        return y * y;
    case ATOM_ABS:
    case ATOM_OVERFLOW_CHECK:
        return y;
    case ATOM_SIGMOID:
        return log(y / (1 - y));
    case ATOM_SOFTPLUS:
        return log(expm1(y));
    case ATOM_LEAKY_RELU:
        return y > 0 ? y : y / atom->parameter.mid;
    case ATOM_POW:
        return pow(y, 1 / atom->parameter.mid);
    default:
        return NAN;
    }
}

// 1 where the atom rises strictly on the piece that `inverse` is for, -1 where it falls, or else 0.
static double direction_of(const Atom *atom) {
    Ball p = atom->parameter;
    if (atom->kind == ATOM_POW) {
        return fabs(p.mid) > p.rad ? copysign(1, p.mid) : 0;
    }
    if (atom->kind == ATOM_LEAKY_RELU) {
        return p.mid > 0 ? 1 : 0;
    }
    return atom->kind == ATOM_ACOS ? -1 : 1;
}

// Cuts off the end of x on which side * f is above side * level. `side` is 1 or -1.
static Interval cut_at(const Atom *atom, Interval x, double level, double side) {
    double outwards = side * direction_of(atom);
    double end = inverse(atom, level);
    double nudge = FIRST_NUDGE;
    for (int i = 0; i <= NUDGES && outwards != 0 && isfinite(end) && end >= x.lo && end <= x.hi;
         i++) {
        Interval image = atom_image(atom, interval_point(end));
        if (side > 0 ? image.lo >= level : image.hi <= level) {
            return outwards > 0 ? (Interval){x.lo, end} : (Interval){end, x.hi};
        }
        end += outwards * nudge * fabs(end);
        nudge *= NUDGE_GROWTH;
    }
    return x;
}

// For an x on which the atom is strictly monotone.
static Interval monotone_preimage(const Atom *atom, Interval x, Interval y) {
    if (interval_is_empty(x) ||
        interval_is_empty(interval_meet(atom_image_beside_zero(atom, x), y))) {
        return INTERVAL_EMPTY;
    }
    return cut_at(atom, cut_at(atom, x, y.hi, 1), y.lo, -1);
}

// For an even or odd atom, whose half below zero mirrors the half above.
static Interval mirrored_preimage(const Atom *atom, Interval x, Interval y, bool odd) {
    Interval positive = {0, INFINITY};
    Interval above = monotone_preimage(atom, interval_meet(x, positive), y);
    Interval below = monotone_preimage(atom, interval_meet(interval_negate(x), positive),
                                       odd ? interval_negate(y) : y);
    return interval_hull(above, interval_negate(below));
}

Interval preimage_of_atom(const Atom *atom, Interval x, Interval y) {
    Ball p = atom->parameter;
    if (atom->kind == ATOM_POW && p.rad > 0 && fabs(p.mid - round(p.mid)) <= p.rad) {
        return x; // the exponent may be whole after all, and then the domain is larger
    }
    x = interval_meet(x, atom_facts(atom).domain);
    if (atom->kind == ATOM_RELU) {
        return interval_meet(x, (Interval){y.lo > 0 ? y.lo : -INFINITY, y.hi});
    }
    if (atom->kind == ATOM_ABS || atom->kind == ATOM_COSH || atom_is_whole_power(atom)) {
        return mirrored_preimage(atom, x, y, atom->kind == ATOM_POW && fmod(p.mid, 2) != 0);
    }
    return monotone_preimage(atom, x, y);
}
