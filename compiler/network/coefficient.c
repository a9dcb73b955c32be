#include "network/coefficient.h"

#include "numeric/round.h"

static const Ball undefined = {NAN, 0};

// Encloses [lo, hi], which holds `mid`.
static Ball around(double mid, double lo, double hi) {
    return (Ball){mid, real_max(round_add_up(hi, -mid), round_add_up(mid, -lo))};
}

static Ball widen(Ball a, double radius) {
    return (Ball){a.mid, round_add_up(a.rad, radius)};
}

bool coefficient_is_finite(Ball a) {
    return isfinite(a.mid) && isfinite(a.rad);
}

Ball coefficient_add(Ball a, Ball b) {
    Ball sum = around(a.mid + b.mid, round_add_down(a.mid, b.mid), round_add_up(a.mid, b.mid));
    return widen(sum, round_add_up(a.rad, b.rad));
}

Ball coefficient_multiply(Ball a, Ball b) {
    if (coefficient_equals(a, 1) || coefficient_equals(b, 1)) {
        return coefficient_equals(a, 1) ? b : a;
    }
    Ball product = around(a.mid * b.mid, round_mul_down(a.mid, b.mid), round_mul_up(a.mid, b.mid));
    product = widen(product, round_mul_up(fabs(a.mid), b.rad));
    return widen(product, round_mul_up(a.rad, round_add_up(fabs(b.mid), b.rad)));
}

// For the rounded quotient q, |a / b - q| = |a - q * b| / |b|.
Ball coefficient_divide(Ball a, Ball b) {
    double least = round_add_down(fabs(b.mid), -b.rad);
    if (!coefficient_is_finite(b) || !(least > 0)) {
        return undefined;
    }
    double quotient = a.mid / b.mid;
    Ball residual = coefficient_add(a, coefficient_multiply((Ball){-quotient, 0}, b));
    double size = round_add_up(fabs(residual.mid), residual.rad);
    return (Ball){quotient, size == 0 ? 0 : round_next_up(size / least)};
}

// For the rounded root r, |sqrt(a) - r| = |a - r * r| / (sqrt(a) + r) <= |a - r * r| / r.
Ball coefficient_sqrt(Ball a) {
    if (!(a.mid >= a.rad)) {
        return undefined;
    }
    double root = sqrt(a.mid);
    Ball residual = coefficient_add(a, coefficient_multiply((Ball){-root, 0}, (Ball){root, 0}));
    double size = round_add_up(fabs(residual.mid), residual.rad);
    return (Ball){root, size == 0 ? 0 : round_next_up(size / root)};
}
