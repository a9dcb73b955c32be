// The enclosures of atan2 and mod, held against MPFR.
#include "made_result.h"
#include "numeric/angle.h"
#include "numeric/modulo.h"
#include "precise.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

enum { BITS = 256, RANGES = 3000, MEMBERS = 6 };

static Interval some_range(uint64_t *seed, int trial) {
    if (trial % 5 == 0) {
        double a = precise_awkward(seed);
        double b = made_bits(seed) % 2 == 0 ? a : precise_awkward(seed);
        return (Interval){fmin(a, b) + 0.0, fmax(a, b) + 0.0};
    }
    return precise_range(seed, trial % 8 == 0 ? 90 : 3);
}

static void angles_lie_in_their_image(void **state) {
    uint64_t seed = 3;
    mpfr_t y;
    mpfr_t x;
    mpfr_inits2(BITS, y, x, (mpfr_ptr)NULL);
    for (int trial = 0; trial < RANGES; trial++) {
        Interval rise = some_range(&seed, trial);
        Interval run = some_range(&seed, trial);
        for (int m = 0; m < MEMBERS; m++) {
            double b = precise_member(&seed, rise) + 0.0;
            double a = precise_member(&seed, run) + 0.0;
            mpfr_set_d(y, b, MPFR_RNDN);
            mpfr_set_d(x, a, MPFR_RNDN);
            mpfr_atan2(y, y, x, MPFR_RNDN);
            if (mpfr_cmp_d(y, M_PI) > 0 || mpfr_cmp_d(y, -M_PI) < 0) {
                mpfr_set_d(y, copysign(M_PI, b), MPFR_RNDN);
            }
            precise_expect(angle_image(rise, run, b < 0), y, "atan2", b, a);
            precise_expect(angle_image(rise, run, false), y, "atan2", b, a);
        }
    }
    mpfr_clears(y, x, (mpfr_ptr)NULL);
    (void)state;
}

static void expect_range(Interval found, double lo, double hi) {
    assert_true(found.lo == lo && found.hi == hi);
}

static void the_cut_belongs_to_the_upper_side(void **state) {
    Interval left = {-2, -1};
    expect_range(angle_image(interval_point(-0.0), left, false), M_PI, M_PI);
    expect_range(angle_image((Interval){-1, 0}, left, false), -M_PI, M_PI);
    assert_true(angle_image((Interval){-1, 0}, left, true).hi < -2.35);
    assert_true(angle_image((Interval){0, 1}, left, false).lo > 2.35);
    expect_range(angle_image(interval_point(0), interval_point(-0.0), false), 0, 0);
    expect_range(angle_image(INTERVAL_ENTIRE, INTERVAL_ENTIRE, false), -M_PI, M_PI);
    assert_true(angle_value(-0.0, -1) == M_PI && angle_value(0, -0.0) == 0);
    (void)state;
}

static void the_offset_holds_the_angle_less_its_line(void **state) {
    uint64_t seed = 4;
    mpfr_t angle;
    mpfr_t line;
    mpfr_inits2(BITS, angle, line, (mpfr_ptr)NULL);
    int bounded = 0;
    for (int trial = 0; trial < RANGES; trial++) {
        Interval v = precise_range(&seed, 3);
        Interval u = precise_range(&seed, 3);
        u = u.hi < 0 ? interval_negate(u) : u;
        double slope = (0.5 + made_uniform(&seed)) / u.hi;
        Interval offset = u.lo > 0 ? angle_offset(v, u, slope) : INTERVAL_ENTIRE;
        bounded += interval_is_bounded(offset);
        for (int m = 0; m < MEMBERS && u.lo > 0; m++) {
            double across = precise_member(&seed, v);
            double outwards = precise_member(&seed, u);
            mpfr_set_d(line, across, MPFR_RNDN);
            mpfr_div_d(angle, line, outwards, MPFR_RNDN);
            mpfr_atan(angle, angle, MPFR_RNDN);
            mpfr_mul_d(line, line, slope, MPFR_RNDN);
            mpfr_sub(angle, angle, line, MPFR_RNDN);
            precise_expect(offset, angle, "the offset of atan2", across, outwards);
        }
    }
    assert_true(bounded > RANGES / 2);
    mpfr_clears(angle, line, (mpfr_ptr)NULL);
    (void)state;
}

static void remainders_and_turns_lie_in_their_ranges(void **state) {
    uint64_t seed = 5;
    mpfr_t turns;
    mpfr_t rest;
    mpfr_inits2(2 * PRECISE_BITS, turns, rest, (mpfr_ptr)NULL);
    for (int trial = 0; trial < RANGES; trial++) {
        Interval y = some_range(&seed, trial);
        // Often the dividend ends within rounding of a multiple.
        Interval x = some_range(&seed, trial);
        if (trial % 3 == 0 && interval_magnitude(y) < ROUND_HUGE) {
            x = interval_hull(interval_point(y.lo * (trial % 17)),
                              interval_point(y.lo * (trial % 19)));
        }
        Interval count = modulo_turns(x, y);
        assert_int_equal(interval_is_undefined(count), y.lo <= 0 && y.hi >= 0);
        for (int m = 0; m < MEMBERS && !interval_is_undefined(count); m++) {
            double a = precise_member(&seed, x);
            double b = precise_member(&seed, y);
            mpfr_set_d(turns, a, MPFR_RNDN);
            mpfr_div_d(turns, turns, b, MPFR_RNDD);
            mpfr_floor(turns, turns);
            mpfr_mul_d(rest, turns, b, MPFR_RNDN);
            mpfr_d_sub(rest, a, rest, MPFR_RNDN);
            precise_expect(count, turns, "the turns of mod", a, b);
            precise_expect(modulo_image(x, y, count), rest, "mod", a, b);
            assert_true(modulo_value(a, b) == mpfr_get_d(rest, MPFR_RNDN));
        }
    }
    mpfr_clears(turns, rest, (mpfr_ptr)NULL);
    (void)state;
}

static void turns_are_exact_beside_a_multiple(void **state) {
    expect_range(modulo_turns(interval_point(30), interval_point(10)), 3, 3);
    // Five times the double 0.1 is just above 0.5.
    expect_range(modulo_turns(interval_point(0.5), interval_point(0.1)), 4, 4);
    expect_range(modulo_turns(interval_point(-0.5), interval_point(-0.1)), 4, 4);
    expect_range(modulo_turns(interval_point(-0.5), interval_point(0.1)), -5, -5);
    (void)state;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(angles_lie_in_their_image),
        cmocka_unit_test(the_cut_belongs_to_the_upper_side),
        cmocka_unit_test(the_offset_holds_the_angle_less_its_line),
        cmocka_unit_test(remainders_and_turns_lie_in_their_ranges),
        cmocka_unit_test(turns_are_exact_beside_a_multiple),
    };
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    mpfr_free_cache();
    return failed;
}
