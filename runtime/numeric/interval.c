#include "numeric/interval.h"

Interval interval_multiply(Interval x, Interval y) {
    if (y.lo == y.hi) {
        return interval_scale(x, y.lo);
    }
    if (x.lo >= 0 && y.lo >= 0) {
        return (Interval){round_mul_down(x.lo, y.lo), round_mul_up(x.hi, y.hi)};
    }
    return interval_hull(interval_scale(x, y.lo), interval_scale(x, y.hi));
}

// For b > 0.
static double divide_up(double a, double b) {
    if (a == 0 || isinf(a)) {
        return a;
    }
    double quotient = a / b;
    if (isinf(b)) {
        return 0;
    }
    bool safe = fabs(a) > 0x1p-900 && fabs(quotient) > 0x1p-900;
    if ((safe && fma(quotient, b, -a) >= 0) || (quotient == 0 && a < 0)) {
        return quotient;
    }
    return round_next_up(quotient);
}

Interval interval_divide(Interval x, Interval y) {
    if (y.hi < 0) {
        x = interval_negate(x);
        y = interval_negate(y);
    }
    if (!(y.lo > 0) || interval_is_undefined(x)) {
        return INTERVAL_UNDEFINED;
    }
    return (Interval){-divide_up(-x.lo, x.lo < 0 ? y.lo : y.hi),
                      divide_up(x.hi, x.hi > 0 ? y.lo : y.hi)};
}

Interval interval_min(Interval x, Interval y) {
    return interval_negate(interval_max(interval_negate(x), interval_negate(y)));
}

Interval interval_max(Interval x, Interval y) {
    if (interval_is_undefined(x) || interval_is_undefined(y)) {
        return INTERVAL_UNDEFINED;
    }
    return (Interval){real_max(x.lo, y.lo), real_max(x.hi, y.hi)};
}
