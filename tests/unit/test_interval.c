#include "made_result.h"
#include "numeric/hull.h"
#include "precise.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

typedef struct {
    const char *name;
    Interval (*enclose)(Interval, Interval);
    int (*exact)(mpfr_ptr, mpfr_srcptr, mpfr_srcptr, mpfr_rnd_t);
} Operation;

static const Operation OPERATIONS[] = {
    {"add", interval_add, mpfr_add},           {"subtract", interval_subtract, mpfr_sub},
    {"multiply", interval_multiply, mpfr_mul}, {"divide", interval_divide, mpfr_div},
    {"min", interval_min, mpfr_min},           {"max", interval_max, mpfr_max},
};

enum { OPERATION_COUNT = sizeof OPERATIONS / sizeof *OPERATIONS };

// A range that holds x: a point, bounded, or unbounded on a side.
static Interval around(uint64_t *seed, double x) {
    double other = made_bits(seed) % 3 == 0 ? x : precise_awkward(seed);
    other = made_bits(seed) % 10 == 0 ? copysign(INFINITY, other) : other;
    return (Interval){fmin(x, other), fmax(x, other)};
}

static void every_operation_contains_the_exact_result(void **state) {
    uint64_t seed = 1;
    mpfr_t a;
    mpfr_t b;
    mpfr_inits2(PRECISE_BITS, a, b, (mpfr_ptr)NULL);
    for (int trial = 0; trial < 120000; trial++) {
        const Operation *operation = &OPERATIONS[trial % OPERATION_COUNT];
        double x = precise_awkward(&seed);
        double y = precise_awkward(&seed);
        Interval left = around(&seed, x);
        Interval right = around(&seed, y);
        Interval result = operation->enclose(left, right);
        if (operation->enclose == interval_divide && right.lo <= 0 && right.hi >= 0) {
            assert_true(interval_is_undefined(result));
            continue;
        }
        mpfr_set_d(a, x, MPFR_RNDN);
        mpfr_set_d(b, y, MPFR_RNDN);
        operation->exact(a, a, b, MPFR_RNDN);
        precise_expect(result, a, operation->name, x, y);
        if (left.lo == left.hi && right.lo == right.hi && fabs(result.lo) > 1e-250 &&
            fabs(x) > 1e-250) {
            assert_true(result.lo == mpfr_get_d(a, MPFR_RNDD));
            assert_true(result.hi == mpfr_get_d(a, MPFR_RNDU));
        }
    }
    mpfr_clears(a, b, (mpfr_ptr)NULL);
    (void)state;
}

static void an_undefined_operand_spreads_even_through_zero(void **state) {
    for (const Operation *o = OPERATIONS; o < OPERATIONS + OPERATION_COUNT; o++) {
        for (int other = -1; other <= 1; other++) {
            assert_true(
                interval_is_undefined(o->enclose(INTERVAL_UNDEFINED, interval_point(other))));
            assert_true(
                interval_is_undefined(o->enclose(interval_point(other), INTERVAL_UNDEFINED)));
        }
    }
    assert_true(interval_is_undefined(interval_meet(INTERVAL_UNDEFINED, interval_point(0))));
    (void)state;
}

static void zero_times_an_unbounded_real_is_zero(void **state) {
    Interval product = interval_multiply(interval_point(0), INTERVAL_ENTIRE);
    assert_true(product.lo == 0 && product.hi == 0);
    (void)state;
}

static void the_error_leaves_out_flat_sides_and_step_zero(void **state) {
    Interval outer[] = {{0, 9}, {0, 9}, {0, 2}, {0, 3}, {0, 4}, {1, 2}};
    Interval inner[] = {{0, 1}, {0, 1}, {0, 1}, {0, 2}, {0, 3}, {1, 1}};
    Hull hull = {outer, inner, 2, 2};
    assert_true(fabs(hull_error(hull, 1, 2).volume - (6.0 + 4) / (2 + 3)) < 1e-14);
    assert_true(fabs(hull_error(hull, 1, 2).radius - 10.0 / 6) < 1e-14);
    outer[5].hi = INFINITY;
    assert_true(hull_error(hull, 1, 2).volume == INFINITY);
    (void)state;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_operation_contains_the_exact_result),
        cmocka_unit_test(an_undefined_operand_spreads_even_through_zero),
        cmocka_unit_test(zero_times_an_unbounded_real_is_zero),
        cmocka_unit_test(the_error_leaves_out_flat_sides_and_step_zero),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
