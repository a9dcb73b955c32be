// Each atom solves a differential equation with polynomial coefficients. Comparing powers of the
// offset in that equation gives a recurrence for y[k], the k-th derivative over k!, which holds at
// every point of the range and so may be run in ball arithmetic.
#include "solver/flow/series.h"

#include "numeric/atom.h"

// A radius is computed in at most five operations, which the factor pays for. The centre's one
// rounding is below ROUND_UNIT * |mid|, or below DBL_MIN where it underflows.
static Ball rounded(double mid, double rad) {
    return (Ball){mid, (rad + ROUND_UNIT * fabs(mid)) * (1 + 4 * ROUND_UNIT) + DBL_MIN};
}

static Ball plus(Ball a, Ball b) {
    return rounded(a.mid + b.mid, a.rad + b.rad);
}

static Ball times(Ball a, Ball b) {
    return rounded(a.mid * b.mid, fabs(a.mid) * b.rad + a.rad * (fabs(b.mid) + b.rad));
}

// a * above / below, for two whole numbers.
static Ball ratio(Ball a, int above, int below) {
    return times(a, rounded((double)above / below, 0));
}

static Ball ball_of(Interval x) {
    if (!interval_is_bounded(x)) {
        return (Ball){NAN, NAN};
    }
    double mid = interval_middle(x);
    return (Ball){mid, interval_radius_about(x, mid)};
}

static Interval image(AtomKind kind, Interval x) {
    return atom_image(&(Atom){.kind = kind}, x);
}

static Interval power(Interval x, double exponent) {
    return atom_image(&(Atom){ATOM_POW, {exponent, 0}}, x);
}

static Interval one_plus(double sign, Interval x) {
    return interval_add(interval_point(1), interval_scale(x, sign));
}

static Interval inverse(Interval x) {
    return interval_divide(interval_point(1), x);
}

static Ball exponent_of(const Atom *atom) {
    return atom->kind == ATOM_SQRT ? (Ball){0.5, 0} : atom->parameter;
}

// A power that is a polynomial, and so is analytic at zero too.
static bool is_monomial(const Atom *atom) {
    Ball k = atom->parameter;
    return atom->kind == ATOM_POW && k.rad == 0 && k.mid >= 0 && k.mid < 0x1p30 &&
           k.mid == floor(k.mid);
}

// binomial(n, k) * x^(n - k)
static Ball monomial_coefficient(const Series *series, int k) {
    int n = (int)series->atom->parameter.mid;
    if (k > n) {
        return (Ball){0, 0};
    }
    Ball y = k == n ? (Ball){1, 0} : ball_of(power(series->x, n - k));
    for (int i = 0; i < k; i++) {
        y = ratio(y, n - i, i + 1);
    }
    return y;
}

bool series_exists(const Atom *atom) {
    switch (atom->kind) {
    case ATOM_SIN:
    case ATOM_COS:
    case ATOM_TAN:
    case ATOM_ASIN:
    case ATOM_ACOS:
    case ATOM_ATAN:
    case ATOM_SINH:
    case ATOM_COSH:
    case ATOM_TANH:
    case ATOM_EXP:
    case ATOM_LOG:
    case ATOM_SQRT:
    case ATOM_SIGMOID:
    case ATOM_POW:
    case ATOM_ERF:
        return true;
    default:
        return false;
    }
}

// The derivative of a function whose recurrence divides by something, which this notes too.
static Ball slope_by_division(Series *series) {
    AtomKind kind = series->atom->kind;
    Interval x = series->x;
    if (kind == ATOM_ASIN || kind == ATOM_ACOS) {
        Interval divisor = inverse(one_plus(-1, power(x, 2)));
        series->inverse = ball_of(divisor);
        return ball_of(interval_scale(image(ATOM_SQRT, divisor), kind == ATOM_ASIN ? 1 : -1));
    }
    series->inverse = ball_of(inverse(kind == ATOM_ATAN ? one_plus(1, power(x, 2)) : x));
    if (kind == ATOM_ATAN || kind == ATOM_LOG) {
        return series->inverse;
    }
    return times(times(series->coef[0], series->inverse), exponent_of(series->atom));
}

// The derivative, where the atom's values are y.
static Ball slope(Series *series, Interval y) {
    Interval x = series->x;
    switch (series->atom->kind) {
    case ATOM_SIN:
        return ball_of(image(ATOM_COS, x));
    case ATOM_COS:
        return ball_of(interval_negate(image(ATOM_SIN, x)));
    case ATOM_SINH:
        return ball_of(image(ATOM_COSH, x));
    case ATOM_COSH:
        return ball_of(image(ATOM_SINH, x));
    case ATOM_EXP:
        return series->coef[0];
    case ATOM_TAN:
        return ball_of(one_plus(1, power(y, 2)));
    case ATOM_TANH:
        return ball_of(power(image(ATOM_COSH, x), -2));
    case ATOM_SIGMOID:
        return ratio(ball_of(power(image(ATOM_COSH, interval_scale(x, 0.5)), -2)), 1, 4);
    case ATOM_ERF:
        return times(ball_of(image(ATOM_EXP, interval_negate(power(x, 2)))),
                     rounded(M_2_SQRTPI, 0));
    default:
        return is_monomial(series->atom) ? monomial_coefficient(series, 1)
                                         : slope_by_division(series);
    }
}

bool series_begin(Series *series, const Atom *atom, Interval x) {
    Interval y = atom_image(atom, x);
    series->atom = atom;
    series->x = x;
    series->count = 2;
    series->coef[0] = ball_of(y);
    series->coef[1] = slope(series, y);
    return isfinite(series->coef[0].rad + series->coef[1].rad);
}

// The coefficient of the k-th power in the square of the series.
static Ball square_term(const Ball *y, int k) {
    Ball sum = {0, 0};
    for (int i = 0; 2 * i < k; i++) {
        sum = plus(sum, times(y[i], y[k - i]));
    }
    sum = plus(sum, sum);
    return k % 2 == 0 ? plus(sum, times(y[k / 2], y[k / 2])) : sum;
}

// y[k] for k >= 2, from those before it.
static Ball next_coefficient(const Series *series, int k) {
    const Ball *y = series->coef;
    switch (series->atom->kind) {
    case ATOM_SIN: // y'' = -y
    case ATOM_COS:
        return ratio(y[k - 2], -1, k * (k - 1));
    case ATOM_SINH: // y'' = y
    case ATOM_COSH:
    case ATOM_EXP:
        return ratio(y[k - 2], 1, k * (k - 1));
    case ATOM_TAN: // y' = 1 + y^2
        return ratio(square_term(y, k - 1), 1, k);
    case ATOM_TANH: // y' = 1 - y^2
        return ratio(square_term(y, k - 1), -1, k);
    case ATOM_SIGMOID: // y' = y - y^2
        return plus(ratio(y[k - 1], 1, k), ratio(square_term(y, k - 1), -1, k));
    case ATOM_ERF: // y'' = -2 x y'
        return plus(ratio(times(ball_of(series->x), y[k - 1]), -2, k),
                    ratio(y[k - 2], -2 * (k - 2), k * (k - 1)));
    case ATOM_ATAN: // (1 + x^2) y'' = -2 x y'
        return times(series->inverse,
                     plus(ratio(times(ball_of(series->x), y[k - 1]), -2 * (k - 1), k),
                          ratio(y[k - 2], -(k - 2), k)));
    case ATOM_ASIN: // (1 - x^2) y'' = x y'
    case ATOM_ACOS:
        return times(series->inverse, plus(ratio(times(ball_of(series->x), y[k - 1]), 2 * k - 3, k),
                                           ratio(y[k - 2], (k - 2) * (k - 2), k * (k - 1))));
    case ATOM_LOG: // x y' = 1
        return ratio(times(series->inverse, y[k - 1]), 1 - k, k);
    default: // x y' = exponent * y
        if (is_monomial(series->atom)) {
            return monomial_coefficient(series, k);
        }
        return times(ratio(times(series->inverse, y[k - 1]), 1, k),
                     plus(exponent_of(series->atom), (Ball){1 - k, 0}));
    }
}

void series_extend(Series *series, int count) {
    for (; series->count < count; series->count++) {
        series->coef[series->count] = next_coefficient(series, series->count);
    }
}
