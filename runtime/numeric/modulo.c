#include "numeric/modulo.h"

// fmod is exact, and has the sign of x.
static bool is_opposed(double rest, double y) {
    return rest != 0 && (rest < 0) != (y < 0);
}

double modulo_value(double x, double y) {
    double rest = fmod(x, y);
    return is_opposed(rest, y) ? rest + y : rest + 0.0;
}

Interval modulo_turns(Interval x, Interval y) {
    if (y.hi < 0) {
        x = interval_negate(x);
        y = interval_negate(y);
    }
    Interval quotient = interval_divide(x, y);
    Interval turns = {floor(quotient.lo), floor(quotient.hi)};
    // The quotient is rounded up, perhaps to a whole number that it does not reach. A fused
    // operation gives the sign of the exact difference.
    if (fabs(turns.hi) < 0x1p52 && turns.lo < turns.hi &&
        fma(turns.hi, x.hi > 0 ? y.lo : y.hi, -x.hi) > 0) {
        turns.hi--;
    }
    return turns;
}

Interval modulo_image(Interval x, Interval y, Interval turns) {
    if (interval_is_undefined(x) || !(y.lo > 0 || y.hi < 0)) {
        return INTERVAL_UNDEFINED;
    }
    if (x.lo == x.hi && y.lo == y.hi && isfinite(x.lo) && isfinite(y.lo)) {
        double rest = fmod(x.lo, y.lo);
        return interval_add(interval_point(rest),
                            interval_point(is_opposed(rest, y.lo) ? y.lo : 0));
    }
    Interval tooth = interval_hull(y, interval_point(0));
    Interval image = interval_meet(tooth, interval_subtract(x, interval_multiply(y, turns)));
    return interval_is_empty(image) ? tooth : image;
}
