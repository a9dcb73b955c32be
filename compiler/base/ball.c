#include "base/ball.h"

#include "numeric/interval.h"

// Several times the largest error that glibc documents for any function used here.
#define LIBM_ERROR (8 * DBL_EPSILON)

// Above this size the rounding error of a product is itself a double.
#define NO_UNDERFLOW 0x1p-900

// No whole power beyond this is exact, except those of 0, 1 and -1.
enum { LARGEST_EXACT_POWER = 1100 };

typedef enum {
    CURVE_MONOTONE, // on its domain; tan on each piece of it
    CURVE_EVEN,     // monotone in the absolute value
    CURVE_WAVE,     // its slope is at most 1
} CurveShape;

typedef struct {
    double (*value)(double);
    CurveShape shape;
    double lo; // the domain, both ends included
    double hi;
    double exact_at; // the one argument whose value is known to be exact
} Curve;

static double relu(double x) {
    return real_max(x, 0);
}

static double sigmoid(double x) {
    return 1 / (1 + exp(-x));
}

static const Curve CURVES[] = {
    [ATOM_SIN] = {sin, CURVE_WAVE, -INFINITY, INFINITY, 0},
    [ATOM_COS] = {cos, CURVE_WAVE, -INFINITY, INFINITY, 0},
    [ATOM_TAN] = {tan, CURVE_MONOTONE, -INFINITY, INFINITY, 0},
    [ATOM_ASIN] = {asin, CURVE_MONOTONE, -1, 1, 0},
    [ATOM_ACOS] = {acos, CURVE_MONOTONE, -1, 1, 1},
    [ATOM_ATAN] = {atan, CURVE_MONOTONE, -INFINITY, INFINITY, 0},
    [ATOM_SINH] = {sinh, CURVE_MONOTONE, -INFINITY, INFINITY, 0},
    [ATOM_COSH] = {cosh, CURVE_EVEN, -INFINITY, INFINITY, 0},
    [ATOM_TANH] = {tanh, CURVE_MONOTONE, -INFINITY, INFINITY, 0},
    [ATOM_EXP] = {exp, CURVE_MONOTONE, -INFINITY, INFINITY, 0},
    [ATOM_LOG] = {log, CURVE_MONOTONE, DBL_TRUE_MIN, INFINITY, 1},
    [ATOM_SQRT] = {sqrt, CURVE_MONOTONE, 0, INFINITY, 0},
    [ATOM_ABS] = {fabs, CURVE_EVEN, -INFINITY, INFINITY, 0},
    [ATOM_RELU] = {relu, CURVE_MONOTONE, -INFINITY, INFINITY, 0},
    [ATOM_SIGMOID] = {sigmoid, CURVE_MONOTONE, -INFINITY, INFINITY, 0},
};

bool ball_is_whole(Ball x) {
    return x.rad == 0 && x.mid == floor(x.mid);
}

Ball ball_add(Ball a, Ball b) {
    double sum = a.mid + b.mid;
    // Subtracting the larger operand is exact, and so is what then remains of the smaller.
    double lost = fabs(a.mid) >= fabs(b.mid) ? b.mid - (sum - a.mid) : a.mid - (sum - b.mid);
    return (Ball){sum, round_add_up(round_add_up(a.rad, b.rad), fabs(lost))};
}

Ball ball_multiply(Ball a, Ball b) {
    double product = a.mid * b.mid;
    Interval exact = {round_mul_down(a.mid, b.mid), round_mul_up(a.mid, b.mid)};
    double lost = fabs(product) > NO_UNDERFLOW ? fabs(fma(a.mid, b.mid, -product))
                                               : interval_radius_about(exact, product);
    double spread = round_add_up(round_mul_up(fabs(a.mid), b.rad),
                                 round_mul_up(a.rad, round_add_up(fabs(b.mid), b.rad)));
    return (Ball){product, round_add_up(spread, lost)};
}

// The true quotient differs from q by (a - q * b) / b.
Ball ball_divide(Ball a, Ball b) {
    double quotient = a.mid / b.mid;
    Ball residual = ball_add(a, ball_multiply((Ball){-quotient, 0}, b));
    double size = round_add_up(fabs(residual.mid), residual.rad);
    double divisor = round_add_down(fabs(b.mid), -b.rad);
    return (Ball){quotient, size == 0 ? 0 : round_next_up(size / divisor)};
}

Ball ball_max(Ball a, Ball b) {
    return (Ball){real_max(a.mid, b.mid), real_max(a.rad, b.rad)};
}

// Holds the true value of a function for which libm returned `y`.
static Interval around_libm(double y) {
    if (!isfinite(y)) {
        return INTERVAL_ENTIRE;
    }
    return interval_around(y, round_add_up(round_mul_up(fabs(y), LIBM_ERROR), DBL_MIN));
}

static Interval absolute(Interval x) {
    return (Interval){real_max(0, real_max(x.lo, -x.hi)), interval_magnitude(x)};
}

static bool is_exact(AtomKind kind, Ball x, double y) {
    if (x.rad != 0) {
        return false;
    }
    if (kind == ATOM_SQRT && x.mid > NO_UNDERFLOW) {
        return fma(y, y, -x.mid) == 0;
    }
    return x.mid == CURVES[kind].exact_at;
}

static BallOutcome curve(AtomKind kind, Ball x, Ball *result) {
    const Curve *row = &CURVES[kind];
    Interval range = interval_of_ball(x);
    if (range.hi < row->lo || range.lo > row->hi) {
        return BALL_UNDEFINED;
    }
    // A pole of tan is a zero of cos, whose slope is at most 1.
    bool near_pole = kind == ATOM_TAN &&
                     absolute(around_libm(cos(x.mid))).lo <= interval_radius_about(range, x.mid);
    if (range.lo < row->lo || range.hi > row->hi || near_pole) {
        return BALL_DOUBTFUL;
    }
    double y = row->value(x.mid);
    if (kind == ATOM_ABS || kind == ATOM_RELU) {
        *result = (Ball){y, kind == ATOM_RELU && range.hi <= 0 ? 0 : x.rad};
    } else if (is_exact(kind, x, y)) {
        *result = (Ball){y, 0};
    } else if (row->shape == CURVE_WAVE) {
        *result = (Ball){y, round_add_up(interval_radius_about(around_libm(y), y), x.rad)};
    } else {
        Interval ends = row->shape == CURVE_EVEN ? absolute(range) : range;
        Interval image =
            interval_hull(around_libm(row->value(ends.lo)), around_libm(row->value(ends.hi)));
        *result = (Ball){y, interval_radius_about(image, y)};
    }
    return BALL_DEFINED;
}

static bool power_is_exact(Ball x, Ball k, double y) {
    if (k.rad == 0 && k.mid == 0) {
        return true;
    }
    if (x.rad == 0 && (x.mid == 0 || fabs(x.mid) == 1)) {
        return true;
    }
    if (x.rad != 0 || !ball_is_whole(k) || fabs(k.mid) > LARGEST_EXACT_POWER) {
        return false;
    }
    Ball product = {1, 0};
    for (int i = 0; i < (int)fabs(k.mid) && product.rad == 0; i++) {
        product = k.mid > 0 ? ball_multiply(product, x) : ball_divide(product, x);
    }
    return product.rad == 0 && product.mid == y;
}

static BallOutcome power(Ball x, Ball k, Ball *result) {
    Interval base = interval_of_ball(x);
    Interval exponent = interval_of_ball(k);
    bool holds_zero = base.lo <= 0 && base.hi >= 0;
    if (base.lo < 0 && !ball_is_whole(k)) {
        return base.hi < 0 ? BALL_UNDEFINED : BALL_DOUBTFUL;
    }
    if (holds_zero && (ball_is_whole(k) ? k.mid < 0 : exponent.lo <= 0)) {
        return x.rad == 0 && exponent.hi < 0 ? BALL_UNDEFINED : BALL_DOUBTFUL;
    }
    double y = pow(x.mid, k.mid);
    if (power_is_exact(x, k, y)) {
        *result = (Ball){y, 0};
        return BALL_DEFINED;
    }
    // On either side of zero a power is monotone in the base and in the exponent.
    Interval image = holds_zero ? interval_point(0) : INTERVAL_EMPTY;
    for (int corner = 0; corner < 4; corner++) {
        double value = pow(corner < 2 ? base.lo : base.hi, corner % 2 ? exponent.lo : exponent.hi);
        image = interval_hull(image, around_libm(value));
    }
    *result = (Ball){y, interval_radius_about(image, y)};
    return BALL_DEFINED;
}

BallOutcome ball_atom(Atom atom, Ball x, Ball *result) {
    return atom.kind == ATOM_POW ? power(x, atom.parameter, result) : curve(atom.kind, x, result);
}
