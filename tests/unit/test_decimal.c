#include "made_result.h"
#include "report/decimal.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

static double value_of(Decimal decimal) {
    return strtod(decimal.text, NULL);
}

static double any_double(uint64_t *seed) {
    uint64_t bits = made_bits(seed);
    double x = 0;
    memcpy(&x, &bits, sizeof x);
    return isfinite(x) ? x : 1;
}

static double moderate_double(uint64_t *seed) {
    return ldexp(2 * made_uniform(seed) - 1, (int)(made_bits(seed) % 96) - 40);
}

static void expect_exact(double x) {
    double back = value_of(decimal_exact(x));
    assert_memory_equal(&back, &x, sizeof x);
}

static void test_exact_text_reads_back(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (int i = 0; i < 200000; i++) {
        expect_exact(i % 10 == 0 ? any_double(&seed) : moderate_double(&seed));
    }
    for (int power = -1074; power <= 1023; power++) {
        double edges[] = {ldexp(1, power), pow(10, power % 309)};
        for (int i = 0; i < 2; i++) {
            expect_exact(edges[i]);
            expect_exact(nextafter(edges[i], 0));
            expect_exact(-nextafter(edges[i], INFINITY));
        }
    }
    expect_exact(DBL_MAX);
}

static void test_exact_text_is_short(void **state) {
    (void)state;
    static const char *const texts[] = {"0",
                                        "-0",
                                        "1",
                                        "1.2",
                                        "-0.2617",
                                        "100",
                                        "0.00001",
                                        "1e-6",
                                        "1e7",
                                        "123456",
                                        "1.5e300",
                                        "2e-200",
                                        "0.1",
                                        "-inf",
                                        "inf",
                                        "0.30000000000000004",
                                        "123456789012.5"};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        assert_string_equal(decimal_exact(strtod(texts[i], NULL)).text, texts[i]);
    }
}

static void test_directed_text_brackets_the_number_closely(void **state) {
    (void)state;
    uint64_t seed = 2;
    for (int i = 0; i < 20000; i++) {
        double x = i % 2 ? any_double(&seed) : moderate_double(&seed);
        int digits = 1 + i % 17;
        double lo = value_of(decimal_down(x, digits));
        double hi = value_of(decimal_up(x, digits));
        assert_true(lo <= x && x <= hi);
        assert_true(fabs(x) > 1e307 || fabs(x) < 1e-300 ||
                    hi - lo <= 1.1 * fabs(x) * pow(10, 1 - digits));
    }
}

static void test_directed_text_at_the_edges(void **state) {
    (void)state;
    assert_string_equal(decimal_down(0.99996, 4).text, "0.9999");
    assert_string_equal(decimal_up(0.99991, 4).text, "1");
    assert_string_equal(decimal_up(-0.99996, 4).text, "-0.9999");
    assert_string_equal(decimal_outward((Interval){1e6, 1000000.002}).hi.text, "1000000.002");
    assert_string_equal(decimal_up(0.1, 4).text, "0.1");
    assert_string_equal(decimal_down(-0.0, 4).text, "0");
    assert_string_equal(decimal_down(-1e-300, 2).text, "-1e-300");
}

static void test_ranges_round_outward_and_inward(void **state) {
    (void)state;
    uint64_t seed = 3;
    for (int i = 0; i < 20000; i++) {
        double lo = moderate_double(&seed);
        Interval x = {lo, lo + fabs(lo) * pow(10, 2 - 19 * made_uniform(&seed))};
        DecimalRange outer = decimal_outward(x);
        assert_true(value_of(outer.lo) <= x.lo && value_of(outer.hi) >= x.hi);
        DecimalRange text = decimal_inward(x);
        Interval inner = {value_of(text.lo), value_of(text.hi)};
        assert_true(inner.lo >= x.lo && inner.hi <= x.hi);
        assert_true(inner.hi - inner.lo >= 0.99 * (x.hi - x.lo));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_exact_text_reads_back),
        cmocka_unit_test(test_exact_text_is_short),
        cmocka_unit_test(test_directed_text_brackets_the_number_closely),
        cmocka_unit_test(test_directed_text_at_the_edges),
        cmocka_unit_test(test_ranges_round_outward_and_inward),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
