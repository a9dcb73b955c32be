#include "precise.h"

#include "made_result.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

double precise_awkward(uint64_t *seed) {
    static const double SPECIAL[] = {0, 1, 2, 3, 0.1, DBL_MAX, DBL_MIN, DBL_TRUE_MIN, 0x1p-900};
    double sign = made_bits(seed) % 2 == 0 ? 1 : -1;
    switch (made_bits(seed) % 4) {
    case 0:
        return sign * SPECIAL[made_bits(seed) % (sizeof SPECIAL / sizeof *SPECIAL)];
    case 1:
        return sign * ldexp(1 + made_uniform(seed), (int)(made_bits(seed) % 2097) - 1074);
    default:
        return sign * 4 * made_uniform(seed);
    }
}

Interval precise_range(uint64_t *seed, double scale) {
    double size = made_bits(seed) % 2 == 0 ? 4 : pow(10, scale * (2 * made_uniform(seed) - 1));
    double lo = made_bits(seed) % 8 == 0 ? 0 : size * (2 * made_uniform(seed) - 1);
    double narrowing = made_bits(seed) % 2 == 0 ? 1 : 17;
    double width =
        made_bits(seed) % 16 == 0 ? 0 : 2 * size * pow(10, -narrowing * made_uniform(seed));
    Interval range = {lo, lo + width};
    return made_bits(seed) % 4 == 0 ? interval_negate(range) : range;
}

double precise_member(uint64_t *seed, Interval range) {
    double share = real_clamp(1.2 * made_uniform(seed) - 0.1, 0, 1);
    double x = made_bits(seed) % 16 == 0 ? 0 : (1 - share) * range.lo + share * range.hi;
    return real_clamp(x, range.lo, range.hi);
}

static void precise_activation(mpfr_t y, AtomKind kind, const mpfr_t parameter) {
    if (kind == ATOM_SIGMOID) {
        mpfr_neg(y, y, MPFR_RNDN);
        mpfr_exp(y, y, MPFR_RNDN);
        mpfr_add_ui(y, y, 1, MPFR_RNDN);
        mpfr_ui_div(y, 1, y, MPFR_RNDN);
    } else if (kind == ATOM_SOFTPLUS && mpfr_cmp_ui(y, 1000) < 0) {
        mpfr_exp(y, y, MPFR_RNDN);
        mpfr_log1p(y, y, MPFR_RNDN);
    } else if (mpfr_sgn(y) < 0) {
        if (kind == ATOM_ELU) {
            mpfr_expm1(y, y, MPFR_RNDN);
        }
        mpfr_mul(y, y, parameter, MPFR_RNDN);
    }
}

// Replaces y by the S-curve that a gate multiplies it with.
static void precise_curve(mpfr_t y, AtomKind kind) {
    mpfr_t t;
    mpfr_init2(t, mpfr_get_prec(y));
    if (kind == ATOM_GELU) {
        mpfr_sqrt_ui(t, 2, MPFR_RNDN);
        mpfr_div(y, y, t, MPFR_RNDN);
        mpfr_erf(y, y, MPFR_RNDN);
        mpfr_add_ui(y, y, 1, MPFR_RNDN);
        mpfr_div_ui(y, y, 2, MPFR_RNDN);
    } else if (kind == ATOM_GELU_TANH) {
        mpfr_pow_ui(t, y, 3, MPFR_RNDN);
        mpfr_mul_ui(t, t, 44715, MPFR_RNDN);
        mpfr_div_ui(t, t, 1000000, MPFR_RNDN);
        mpfr_add(y, y, t, MPFR_RNDN);
        mpfr_const_pi(t, MPFR_RNDN);
        mpfr_ui_div(t, 8, t, MPFR_RNDN);
        mpfr_sqrt(t, t, MPFR_RNDN);
        mpfr_mul(y, y, t, MPFR_RNDN);
        precise_activation(y, ATOM_SIGMOID, t);
    } else if (kind == ATOM_MISH) {
        precise_activation(y, ATOM_SOFTPLUS, t);
        mpfr_tanh(y, y, MPFR_RNDN);
    } else {
        precise_activation(y, ATOM_SIGMOID, t);
    }
    mpfr_clear(t);
}

void precise_atom(mpfr_t y, AtomKind kind, const mpfr_t parameter, double x) {
    static int (*const FUNCTIONS[ATOM_KIND_COUNT])(mpfr_ptr, mpfr_srcptr, mpfr_rnd_t) = {
        [ATOM_SIN] = mpfr_sin,          [ATOM_COS] = mpfr_cos,
        [ATOM_TAN] = mpfr_tan,          [ATOM_ASIN] = mpfr_asin,
        [ATOM_ACOS] = mpfr_acos,        [ATOM_ATAN] = mpfr_atan,
        [ATOM_SINH] = mpfr_sinh,        [ATOM_COSH] = mpfr_cosh,
        [ATOM_TANH] = mpfr_tanh,        [ATOM_EXP] = mpfr_exp,
        [ATOM_LOG] = mpfr_log,          [ATOM_SQRT] = mpfr_sqrt,
        [ATOM_ABS] = mpfr_abs,          [ATOM_ERF] = mpfr_erf,
        [ATOM_FLOOR] = mpfr_rint_floor, [ATOM_CEIL] = mpfr_rint_ceil,
        [ATOM_ROUND] = mpfr_rint_round, [ATOM_ROUND_EVEN] = mpfr_rint_roundeven};
    mpfr_set_d(y, x, MPFR_RNDN);
    if (FUNCTIONS[kind] != NULL) {
        FUNCTIONS[kind](y, y, MPFR_RNDN);
    } else if (kind == ATOM_POW) {
        mpfr_pow(y, y, parameter, MPFR_RNDN);
    } else if (plan_is_gate(kind)) {
        precise_curve(y, kind);
        mpfr_mul_d(y, y, x, MPFR_RNDN);
        mpfr_add(y, y, parameter, MPFR_RNDN);
    } else if (kind == ATOM_SOFTSIGN) {
        mpfr_abs(y, y, MPFR_RNDN);
        mpfr_add_ui(y, y, 1, MPFR_RNDN);
        mpfr_d_div(y, x, y, MPFR_RNDN);
    } else if (kind == ATOM_OVERFLOW_CHECK) {
        if (mpfr_cmpabs(y, parameter) > 0) {
            mpfr_set_nan(y);
        }
    } else {
        precise_activation(y, kind, parameter);
    }
    if (x == 0 && mpfr_inf_p(y)) {
        mpfr_set_nan(y);
    }
}

void precise_expect(Interval enclosure, const mpfr_t exact, const char *what, double x, double y) {
    if (interval_is_undefined(enclosure) || mpfr_nan_p(exact) ||
        mpfr_cmp_d(exact, enclosure.lo) < 0 || mpfr_cmp_d(exact, enclosure.hi) > 0) {
        fail_msg("%s at %a, %a is %.17g, outside [%.17g, %.17g]", what, x, y,
                 mpfr_get_d(exact, MPFR_RNDN), enclosure.lo, enclosure.hi);
    }
}
