// Intervals of reals. Every operation's result contains the exact result for all real members of
// its operands, and is no wider than rounding demands, so that an exact zero stays a zero.
//
// An infinite end means "unbounded". NaN ends mean "perhaps undefined", and spread to every result.
#ifndef NFL_INTERVAL_H
#define NFL_INTERVAL_H

#include "numeric/round.h"
#include "plan/plan.h"

typedef struct {
    double lo;
    double hi;
} Interval;

#define INTERVAL_ENTIRE ((Interval){-INFINITY, INFINITY})
#define INTERVAL_EMPTY ((Interval){INFINITY, -INFINITY})
#define INTERVAL_UNDEFINED ((Interval){NAN, NAN})

static inline Interval interval_point(double x) {
    return (Interval){x, x};
}

static inline bool interval_is_undefined(Interval x) {
    return isunordered(x.lo, x.hi);
}

static inline bool interval_is_empty(Interval x) {
    return x.lo > x.hi;
}

static inline bool interval_is_bounded(Interval x) {
    return fabs(x.lo) < INFINITY && fabs(x.hi) < INFINITY;
}

// The largest absolute value.
static inline double interval_magnitude(Interval x) {
    return real_max(fabs(x.lo), fabs(x.hi));
}

// A member near the middle of a bounded interval.
static inline double interval_middle(Interval x) {
    return real_clamp(0.5 * x.lo + 0.5 * x.hi, x.lo, x.hi);
}

// The width of x over that of `whole`, roughly, even where a width would overflow.
static inline double interval_share(Interval x, Interval whole) {
    return (0.5 * x.hi - 0.5 * x.lo) / (0.5 * whole.hi - 0.5 * whole.lo);
}

// No member is further than this from `centre`.
static inline double interval_radius_about(Interval x, double centre) {
    return real_max(round_add_up(x.hi, -centre), round_add_up(centre, -x.lo));
}

static inline Interval interval_around(double centre, double radius) {
    return (Interval){round_add_down(centre, -radius), round_add_up(centre, radius)};
}

static inline Interval interval_of_ball(Ball x) {
    return x.rad == 0 ? interval_point(x.mid) : interval_around(x.mid, x.rad);
}

static inline Interval interval_hull(Interval x, Interval y) {
    if (interval_is_undefined(x) || interval_is_undefined(y)) {
        return INTERVAL_UNDEFINED;
    }
    return (Interval){real_min(x.lo, y.lo), real_max(x.hi, y.hi)};
}

// Narrows x by y. A NaN end of y narrows nothing, and an undefined x stays undefined.
static inline Interval interval_meet(Interval x, Interval y) {
    return (Interval){y.lo > x.lo ? y.lo : x.lo, y.hi < x.hi ? y.hi : x.hi};
}

static inline Interval interval_negate(Interval x) {
    return (Interval){-x.hi, -x.lo};
}

static inline Interval interval_add(Interval x, Interval y) {
    return (Interval){round_add_down(x.lo, y.lo), round_add_up(x.hi, y.hi)};
}

static inline Interval interval_subtract(Interval x, Interval y) {
    return interval_add(x, interval_negate(y));
}

static inline Interval interval_scale(Interval x, double factor) {
    if (factor == 1) {
        return x;
    }
    if (factor < 0) {
        return (Interval){round_mul_down(x.hi, factor), round_mul_up(x.lo, factor)};
    }
    return (Interval){round_mul_down(x.lo, factor), round_mul_up(x.hi, factor)};
}

Interval interval_multiply(Interval x, Interval y);

// Undefined where y holds zero.
Interval interval_divide(Interval x, Interval y);

Interval interval_min(Interval x, Interval y);
Interval interval_max(Interval x, Interval y);

#endif
