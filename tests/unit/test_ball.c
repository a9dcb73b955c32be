// The compiler's constants against MPFR: each ball contains the exact result.
#include "base/ball.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>
#include <mpfr.h>
#include <stdlib.h>

// The first is enough for sums and products of doubles to be exact.
enum { EXACT_BITS = 4400, FUNCTION_BITS = 200, TRIALS = 2000 };

typedef int Unary(mpfr_ptr, mpfr_srcptr, mpfr_rnd_t);
typedef int Binary(mpfr_ptr, mpfr_srcptr, mpfr_srcptr, mpfr_rnd_t);

// Ordinary sizes, whole numbers, the neighbourhoods of 1 and of tan's poles, and the extremes.
static Ball draw(unsigned short *seed) {
    double unit = 2 * erand48(seed) - 1;
    double extreme = ldexp(unit, (int)(nrand48(seed) % 2090) - 1070);
    double choices[] = {
        unit,   30 * unit, round(5 * unit), 1 + ldexp(unit, -50), round(9 * unit) * M_PI / 2,
        extreme};
    double mid = choices[nrand48(seed) % 6];
    double radii[] = {0, 0, ldexp(fabs(mid), -(int)(nrand48(seed) % 60)), 1e-20};
    return (Ball){mid, radii[nrand48(seed) % 4]};
}

// An end of the ball, or a point inside it.
static void pick(mpfr_t member, Ball ball, unsigned short *seed) {
    double shares[] = {-1, 1, 2 * erand48(seed) - 1};
    mpfr_set_d(member, ball.rad, MPFR_RNDN);
    mpfr_mul_d(member, member, shares[nrand48(seed) % 3], MPFR_RNDN);
    mpfr_add_d(member, member, ball.mid, MPFR_RNDN);
}

// Returns whether there was a promise to check, which overflow withdraws.
static bool check_contains(Ball ball, mpfr_t truth) {
    if (!isfinite(ball.mid) || !isfinite(ball.rad)) {
        return false;
    }
    assert_true(mpfr_number_p(truth));
    mpfr_sub_d(truth, truth, ball.mid, MPFR_RNDZ);
    mpfr_abs(truth, truth, MPFR_RNDZ);
    assert_true(mpfr_cmp_d(truth, ball.rad) <= 0);
    return true;
}

static Ball quotient(Ball a, Ball b) {
    return fabs(b.mid) > b.rad ? ball_divide(a, b) : (Ball){NAN, 0};
}

static Ball power(Ball a, Ball b) {
    Ball result = {NAN, 0};
    ball_atom((Atom){ATOM_POW, b}, a, &result);
    return result;
}

static void check_binary(Ball (*operation)(Ball, Ball), Binary *reference, int bits) {
    unsigned short seed[3] = {1, 2, 3};
    mpfr_t x;
    mpfr_t y;
    mpfr_t truth;
    mpfr_inits2(EXACT_BITS, x, y, (mpfr_ptr)NULL);
    mpfr_init2(truth, bits);
    int checked = 0;
    for (int i = 0; i < 5 * TRIALS; i++) {
        Ball a = draw(seed);
        Ball b = draw(seed);
        pick(x, a, seed);
        pick(y, b, seed);
        reference(truth, x, y, MPFR_RNDN);
        checked += check_contains(operation(a, b), truth);
    }
    assert_true(checked > TRIALS);
    mpfr_clears(x, y, truth, (mpfr_ptr)NULL);
}

static void arithmetic_contains_the_exact_result(void **state) {
    (void)state;
    check_binary(ball_add, mpfr_add, EXACT_BITS);
    check_binary(ball_multiply, mpfr_mul, EXACT_BITS);
    check_binary(quotient, mpfr_div, EXACT_BITS);
    check_binary(ball_max, mpfr_max, EXACT_BITS);
    check_binary(power, mpfr_pow, FUNCTION_BITS);
}

static int exact_relu(mpfr_ptr y, mpfr_srcptr x, mpfr_rnd_t mode) {
    return mpfr_sgn(x) > 0 ? mpfr_set(y, x, mode) : mpfr_set_ui(y, 0, mode);
}

static int exact_sigmoid(mpfr_ptr y, mpfr_srcptr x, mpfr_rnd_t mode) {
    mpfr_neg(y, x, mode);
    mpfr_exp(y, y, mode);
    mpfr_add_ui(y, y, 1, mode);
    return mpfr_ui_div(y, 1, y, mode);
}

static void functions_contain_the_exact_result(void **state) {
    (void)state;
    static Unary *const REFERENCES[ATOM_POW] = {
        [ATOM_SIN] = mpfr_sin,   [ATOM_COS] = mpfr_cos,    [ATOM_TAN] = mpfr_tan,
        [ATOM_ASIN] = mpfr_asin, [ATOM_ACOS] = mpfr_acos,  [ATOM_ATAN] = mpfr_atan,
        [ATOM_SINH] = mpfr_sinh, [ATOM_COSH] = mpfr_cosh,  [ATOM_TANH] = mpfr_tanh,
        [ATOM_EXP] = mpfr_exp,   [ATOM_LOG] = mpfr_log,    [ATOM_SQRT] = mpfr_sqrt,
        [ATOM_ABS] = mpfr_abs,   [ATOM_RELU] = exact_relu, [ATOM_SIGMOID] = exact_sigmoid,
    };
    unsigned short seed[3] = {4, 5, 6};
    mpfr_t x;
    mpfr_t truth;
    mpfr_inits2(EXACT_BITS, x, truth, (mpfr_ptr)NULL);
    for (AtomKind kind = 0; kind < ATOM_POW; kind++) {
        mpfr_set_prec(truth, kind == ATOM_ABS || kind == ATOM_RELU ? EXACT_BITS : FUNCTION_BITS);
        int checked = 0;
        for (int i = 0; i < TRIALS; i++) {
            Ball argument = draw(seed);
            Ball result = {NAN, 0};
            BallOutcome outcome = ball_atom((Atom){.kind = kind}, argument, &result);
            pick(x, argument, seed);
            REFERENCES[kind](truth, x, MPFR_RNDN);
            assert_false(outcome == BALL_UNDEFINED && mpfr_number_p(truth));
            checked += check_contains(result, truth);
        }
        assert_true(checked > TRIALS / 5);
    }
    mpfr_clears(x, truth, (mpfr_ptr)NULL);
    mpfr_free_cache();
}

static void check_exact(Ball ball, double value) {
    assert_true(ball.mid == value && ball.rad == 0);
}

static void exact_results_have_no_radius(void **state) {
    (void)state;
    check_exact(ball_add((Ball){0.1, 0}, (Ball){0.1, 0}), 0.2);
    check_exact(ball_multiply((Ball){0.1, 0}, (Ball){4, 0}), 0.4);
    check_exact(ball_multiply((Ball){0, 0}, (Ball){4, 1}), 0);
    check_exact(ball_divide((Ball){21, 0}, (Ball){-7, 0}), -3);
    check_exact(power((Ball){-3, 0}, (Ball){5, 0}), -243);
    check_exact(power((Ball){2, 0}, (Ball){-10, 0}), 0x1p-10);
    check_exact(power((Ball){0, 0}, (Ball){0, 0}), 1);
    Ball root = {0};
    assert_int_equal(ball_atom((Atom){.kind = ATOM_SQRT}, (Ball){2.25, 0}, &root), BALL_DEFINED);
    check_exact(root, 1.5);
}

static void a_ball_across_a_pole_is_doubtful(void **state) {
    (void)state;
    Ball result = {0};
    Atom tangent = {.kind = ATOM_TAN};
    assert_int_equal(ball_atom(tangent, (Ball){7 * M_PI / 2, 1e-12}, &result), BALL_DOUBTFUL);
    assert_int_equal(ball_atom(tangent, (Ball){M_PI / 2, 0}, &result), BALL_DEFINED);
    assert_int_equal(ball_atom((Atom){ATOM_POW, {-1, 0}}, (Ball){1, 2}, &result), BALL_DOUBTFUL);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(arithmetic_contains_the_exact_result),
        cmocka_unit_test(functions_contain_the_exact_result),
        cmocka_unit_test(exact_results_have_no_radius),
        cmocka_unit_test(a_ball_across_a_pole_is_doubtful),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
