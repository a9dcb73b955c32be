#include "numeric/atom_table.h"

// Each slope is written so that it keeps its relative accuracy: none subtracts near equals.
#define FORMULAS(name, value, slope)                                                               \
    static double name##_value(double x, double p) {                                               \
        (void)p;                                                                                   \
        return (value);                                                                            \
    }                                                                                              \
    static double name##_slope(double x, double p) {                                               \
        (void)p;                                                                                   \
        return (slope);                                                                            \
    }

static double square(double x) {
    return x * x;
}

// Far to the left exp(-x) overflows, and 1 is nothing beside it.
static double logistic(double x) {
    return x < -700 ? exp(x) : 1 / (1 + exp(-x));
}

static double power(double x, double k) {
    if (k == 2) {
        return x * x;
    }
    return k == -1 ? 1 / x : pow(x, k);
}

// k - 1 may not be a double, so this divides instead. It gives up where that would lose accuracy.
static double power_slope(double x, double k) {
    if (x == 0) {
        return k > 1 ? 0 : NAN;
    }
    double y = power(x, k);
    return fabs(y) > 0x1p-900 && fabs(k) > 0x1p-100 ? k * (y / x) : NAN;
}

// Beyond this every gate's S-curve is 0 or 1 to the last bit. Stopping there avoids 0 * inf.
#define GATE_END 800

#define GATE(name, curve, curve_slope)                                                             \
    static double name##_value(double whole, double p) {                                           \
        (void)p;                                                                                   \
        double x = whole < -GATE_END ? -GATE_END : whole;                                          \
        return x * (curve);                                                                        \
    }                                                                                              \
    static double name##_slope(double whole, double p) {                                           \
        (void)p;                                                                                   \
        double x = real_clamp(whole, -GATE_END, GATE_END);                                         \
        return (curve) + x * (curve_slope);                                                        \
    }

static double logistic_slope(double x) {
    return 0.25 / square(cosh(x / 2));
}

static double softplus(double x) {
    return real_max(x, 0) + log1p(exp(-fabs(x)));
}

// (1 + tanh(u)) / 2 is logistic(2u). This is 2u for the tanh form of GELU, and its slope.
static double cubic(double x) {
    return M_SQRT2 * M_2_SQRTPI * x * (1 + 0.044715 * x * x);
}

static double cubic_slope(double x) {
    return M_SQRT2 * M_2_SQRTPI * (1 + 3 * 0.044715 * x * x);
}

// exp(-x^2), with the rounding of the square put back, since the exponential would magnify it.
static double gaussian(double x) {
    return fabs(x) > GATE_END ? 0 : exp(-x * x) * (1 - fma(x, x, -x * x));
}

// clang-format off
FORMULAS(sin,      sin(x),                        cos(x))
FORMULAS(cos,      cos(x),                        -sin(x))
FORMULAS(tan,      tan(x),                        1 + square(tan(x)))
FORMULAS(asin,     asin(x),                       1 / sqrt((1 - x) * (1 + x)))
FORMULAS(acos,     acos(x),                       -1 / sqrt((1 - x) * (1 + x)))
FORMULAS(atan,     atan(x),                       1 / (1 + x * x))
FORMULAS(sinh,     sinh(x),                       cosh(x))
FORMULAS(cosh,     cosh(x),                       sinh(x))
FORMULAS(tanh,     tanh(x),                       1 / square(cosh(x)))
FORMULAS(exp,      exp(x),                        exp(x))
FORMULAS(log,      log(x),                        1 / x)
FORMULAS(sqrt,     sqrt(x),                       0.5 / sqrt(x))
FORMULAS(abs,      fabs(x),                       x > 0 ? 1 : -1)
FORMULAS(relu,     x > 0 ? x : 0,                 x > 0 ? 1 : 0)
FORMULAS(sigmoid,  logistic(x),                   logistic_slope(x))
FORMULAS(pow,      power(x, p),                   power_slope(x, p))
FORMULAS(leaky,    x > 0 || p == 0 ? real_max(x, 0) : p * x, x > 0 ? 1 : p)
FORMULAS(elu,      x > 0 ? x : p * expm1(x),      x > 0 ? 1 : p * exp(x))
FORMULAS(softplus, softplus(x),                   logistic(x))
FORMULAS(floor,    floor(x),                      0 * x)
FORMULAS(ceil,     ceil(x),                       0 * x)
FORMULAS(round,    round(x),                      0 * x)
FORMULAS(even,     nearbyint(x),                  0 * x)
FORMULAS(erf,      erf(x),                        M_2_SQRTPI * gaussian(x))
FORMULAS(softsign, isinf(x) ? copysign(1, x) : x / (1 + fabs(x)), 1 / square(1 + fabs(x)))
FORMULAS(check,    x,                             1 + 0 * x)
GATE(silu,      logistic(x),                logistic_slope(x))
GATE(gelu,      erfc(-x * M_SQRT1_2) / 2,   M_2_SQRTPI * M_SQRT1_2 / 2 * exp(-x * x / 2))
GATE(gelu_tanh, logistic(cubic(x)),         logistic_slope(cubic(x)) * cubic_slope(x))
GATE(mish,      tanh(softplus(x)),          logistic(x) / square(cosh(softplus(x))))
// clang-format on

#define OF(name) name##_value, name##_slope
#define REALS                                                                                      \
    { -INFINITY, INFINITY }
#define POSITIVE                                                                                   \
    { 0, INFINITY }
#define UNIT                                                                                       \
    { -1, 1 }

// The functions, the domain, the codomain, the gap, the two bends, and for a wave or stairs the
// turn.
static const AtomFacts TABLE[ATOM_KIND_COUNT] = {
    [ATOM_SIN] = {OF(sin), REALS, UNIT, GAP_NONE, BEND_CONVEX, BEND_CONCAVE, true, 0},
    [ATOM_COS] = {OF(cos), REALS, UNIT, GAP_NONE, BEND_CONCAVE, BEND_CONVEX, true, 0.5},
    [ATOM_TAN] = {OF(tan), REALS, REALS, GAP_AT_ODD_HALF_PI, BEND_CONCAVE, BEND_CONVEX, true, 0},
    [ATOM_ASIN] = {OF(asin), UNIT, REALS, GAP_NONE, BEND_CONCAVE, BEND_CONVEX, false, 0},
    [ATOM_ACOS] = {OF(acos), UNIT, POSITIVE, GAP_NONE, BEND_CONVEX, BEND_CONCAVE, false, 0},
    [ATOM_ATAN] = {OF(atan), REALS, REALS, GAP_NONE, BEND_CONVEX, BEND_CONCAVE, false, 0},
    [ATOM_SINH] = {OF(sinh), REALS, REALS, GAP_NONE, BEND_CONCAVE, BEND_CONVEX, false, 0},
    [ATOM_COSH] = {OF(cosh), REALS, {1, INFINITY}, GAP_NONE, BEND_CONVEX, BEND_CONVEX, false, 0},
    [ATOM_TANH] = {OF(tanh), REALS, UNIT, GAP_NONE, BEND_CONVEX, BEND_CONCAVE, false, 0},
    [ATOM_EXP] = {OF(exp), REALS, POSITIVE, GAP_NONE, BEND_CONVEX, BEND_CONVEX, false, 0},
    [ATOM_LOG] = {OF(log), POSITIVE, REALS, GAP_AT_ZERO, BEND_CONCAVE, BEND_CONCAVE, false, 0},
    [ATOM_SQRT] = {OF(sqrt), POSITIVE, POSITIVE, GAP_NONE, BEND_CONCAVE, BEND_CONCAVE, false, 0},
    [ATOM_ABS] = {OF(abs), REALS, POSITIVE, GAP_NONE, BEND_STRAIGHT, BEND_STRAIGHT, false, 0},
    [ATOM_RELU] = {OF(relu), REALS, POSITIVE, GAP_NONE, BEND_STRAIGHT, BEND_STRAIGHT, false, 0},
    [ATOM_SIGMOID] = {OF(sigmoid), REALS, {0, 1}, GAP_NONE, BEND_CONVEX, BEND_CONCAVE, false, 0},
    [ATOM_POW] = {OF(pow), POSITIVE, POSITIVE, GAP_NONE, BEND_CONVEX, BEND_CONVEX, false, 0},
    [ATOM_LEAKY_RELU] = {OF(leaky), REALS, REALS, GAP_NONE, BEND_STRAIGHT, BEND_STRAIGHT, false, 0},
    [ATOM_ELU] = {OF(elu), REALS, REALS, GAP_NONE, BEND_CONVEX, BEND_STRAIGHT, false, 0},
    [ATOM_SOFTPLUS] = {OF(softplus), REALS, POSITIVE, GAP_NONE, BEND_CONVEX, BEND_CONVEX, false, 0},
    [ATOM_FLOOR] = {OF(floor), REALS, REALS, GAP_NONE, BEND_STAIRS, BEND_STAIRS, false, 1},
    [ATOM_CEIL] = {OF(ceil), REALS, REALS, GAP_NONE, BEND_STAIRS, BEND_STAIRS, false, 0},
    [ATOM_ROUND] = {OF(round), REALS, REALS, GAP_NONE, BEND_STAIRS, BEND_STAIRS, false, 0.5},
    [ATOM_ROUND_EVEN] = {OF(even), REALS, REALS, GAP_NONE, BEND_STAIRS, BEND_STAIRS, false, 0.5},
    [ATOM_ERF] = {OF(erf), REALS, UNIT, GAP_NONE, BEND_CONVEX, BEND_CONCAVE, false, 0},
    [ATOM_SOFTSIGN] = {OF(softsign), REALS, UNIT, GAP_NONE, BEND_CONVEX, BEND_CONCAVE, false, 0},
    [ATOM_OVERFLOW_CHECK] = {OF(check), REALS, REALS, GAP_NONE, BEND_STRAIGHT, BEND_STRAIGHT, false,
                             0},
    [ATOM_SILU] = {OF(silu), REALS, REALS, GAP_NONE, BEND_CONVEX, BEND_CONVEX, false, 0},
    [ATOM_GELU] = {OF(gelu), REALS, REALS, GAP_NONE, BEND_CONVEX, BEND_CONVEX, false, 0},
    [ATOM_GELU_TANH] = {OF(gelu_tanh), REALS, REALS, GAP_NONE, BEND_CONVEX, BEND_CONVEX, false, 0},
    [ATOM_MISH] = {OF(mish), REALS, REALS, GAP_NONE, BEND_CONVEX, BEND_CONVEX, false, 0},
};

AtomGate atom_gate(AtomKind kind) {
    static const AtomGate GATES[ATOM_KIND_COUNT] = {
        [ATOM_SILU] = {-1.2784645427610737, {-2.3993572805154675, 2.3993572805154675}},
        [ATOM_GELU] = {-0.7517915246935645, {-M_SQRT2, M_SQRT2}},
        [ATOM_GELU_TANH] = {-0.7524614220710163, {-1.4185040087908283, 1.4185040087908283}},
        [ATOM_MISH] = {-1.1924312145154952, {-2.256376396360793, 1.4905711794854284}},
    };
    return GATES[kind];
}

bool atom_is_whole_power(const Atom *atom) {
    double k = atom->parameter.mid;
    return atom->kind == ATOM_POW && atom->parameter.rad == 0 &&
           (fabs(k) > 0x1p53 || k == (double)(int64_t)k);
}

AtomFacts atom_facts(const Atom *atom) {
    AtomFacts facts = TABLE[atom->kind];
    double p = atom->parameter.mid;
    if (atom->kind == ATOM_ELU && p < 0) {
        facts.below = BEND_CONCAVE;
    }
    if (atom->kind == ATOM_OVERFLOW_CHECK) {
        facts.domain = facts.codomain = (Interval){-p, p};
    }
    if (atom->kind != ATOM_POW) {
        return facts;
    }
    if (p < atom->parameter.rad) {
        facts.gap = GAP_AT_ZERO;
    }
    if (p > 0 && p < 1) {
        facts.below = facts.above = BEND_CONCAVE;
    }
    if (atom_is_whole_power(atom)) {
        facts.domain = INTERVAL_ENTIRE;
        if (fabs(p) <= 0x1p53 && (int64_t)p % 2 != 0) {
            facts.codomain = INTERVAL_ENTIRE;
            facts.below = BEND_CONCAVE;
        }
    }
    return facts;
}
