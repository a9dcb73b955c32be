#include "made_result.h"
#include "map/tidy.h"
#include "report/summary.h"

#include <float.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

static void print_plain(const Result *result, FILE *stream) {
    summary_print(&(Terminal){.stream = stream}, result);
}

// Checks for each text up to NULL, or for its absence where it begins with "!". Clears the result.
static void expect_summary(Result *result, ...) {
    char *text = made_text(print_plain, result);
    va_list parts;
    va_start(parts, result);
    for (const char *part = NULL; (part = va_arg(parts, const char *));) {
        (*part == '!' ? made_expect_no : made_expect)(text, part + (*part == '!'));
    }
    va_end(parts);
    free(text);
    result_clear(result);
}

static void test_a_verified_result_in_full(void **state) {
    (void)state;
    Result result;
    made_result(&result);
    result.specs[0].margin = (Interval){0.123456, 0.200001};
    result.outer[24] = (Interval){7.99999, 10.00001};
    char *text = made_text(print_plain, &result);
    assert_string_equal(text,
                        "verified   low: always x <= 20\n"
                        "           proven margin 0.1234; the closest run found has 0.2001\n"
                        "verified   clear: never x >= 1 and y >= 5\n"
                        "           proven margin 0.5; the closest run found has 1\n"
                        "\n"
                        "Error      proven at most 4 by volume and 2 by radius\n"
                        "           the outputs at most 2 by width\n"
                        "           the verdicts needed no tighter sets; --gap 0.01 tightens them\n"
                        "Time       31 ms on 1 thread; every spec is decided\n"
                        "\n"
                        "Sets       step 4  step 8          steps 0 to 8\n"
                        "x          [4, 6]  [7.999, 10.01]  [0, 10.01]\n"
                        "y          [5, 7]  [9, 11]         [1, 11]\n"
                        "total      [6, 8]  [10, 12]        [2, 12]\n");
    free(text);
    result_clear(&result);
}

static void test_a_counterexample_has_an_exact_start_and_a_short_table(void **state) {
    (void)state;
    Result result;
    made_result(&result);
    made_falsified(&result, 0, 8, 0.1 + 0.2, -2);
    expect_summary(&result, "falsified  low",
                   "a run breaks it at step 8; the worst run found has margin -2\n",
                   "    state x = 0.30000000000000004; state y = 0.25; param m in [1.5, 1.5];\n",
                   "    step    x    y  total       w\n       0  0.3  1.3    2.3       0\n",
                   "\n     ...\n       6  6.3", "       8  8.3  9.3   10.3      -1\n", NULL);
}

static void test_a_slight_violation_shows_in_the_table(void **state) {
    (void)state;
    Result result;
    made_result(&result);
    made_falsified(&result, 0, 1, 19.0000002, -2e-7);
    expect_summary(&result, "       1  20.0000002  21  ", NULL);
    made_result(&result);
    made_falsified(&result, 0, 1, 19, -DBL_MIN);
    expect_summary(&result, "has margin 0\n", NULL);
}

static void test_an_unknown_spec_says_where_it_is_stuck(void **state) {
    (void)state;
    Result result;
    made_result(&result);
    ResultSpec *spec = &result.specs[1];
    spec->verdict = VERDICT_UNKNOWN;
    spec->margin = (Interval){-0.012341, 0.02};
    spec->stuck_step = 6;
    spec->stuck_box = calloc(3, sizeof(Interval));
    spec->stuck_box[0] = (Interval){1.0 / 3, 2.0 / 3};
    result.stopped = STOPPED_BUDGET;
    expect_summary(&result, "margin between -0.01235 (proven) and 0.02 (the closest run found)",
                   "stuck at step 6, for starts in\n    state x in [0.3333, 0.6667]; state y = 0;",
                   "Try a larger --budget", "the budget is spent", NULL);
}

static void test_sets_that_blow_up_do_not_hide_the_early_ones(void **state) {
    (void)state;
    Result result;
    made_result(&result);
    for (int cell = 5 * result.columns; cell < 9 * result.columns; cell++) {
        result.outer[cell] = INTERVAL_ENTIRE;
    }
    made_warning(&result, 12, 5, false);
    made_warning(&result, 14, 6, true);
    expect_summary(&result, "unbounded from step 5 on\n", "up to step 4, at most 4 by volume",
                   "!--gap", "x          [2, 4]  [4, 6]  unbounded",
                   "cart.nfl:12:9: warning: sqrt may leave its domain at step 5",
                   "cart.nfl:14:9: warning: sqrt leaves its domain at step 6, in a run from\n"
                   "    state x = 3;",
                   NULL);
}

static void test_only_sets_left_loose_by_a_verdict_get_a_hint(void **state) {
    (void)state;
    Result result;
    made_result(&result);
    result.error.volume = 1.1;
    expect_summary(&result, "!--gap", NULL);
    made_result(&result);
    result.stopped = STOPPED_BUDGET;
    expect_summary(&result, "!--gap", NULL);
}

static void test_the_scope_of_the_verdicts_is_stated(void **state) {
    (void)state;
    Result result;
    made_result(&result);
    result.shard = 2;
    result.shard_count = 4;
    result.integrator = strdup("rk4(2)");
    result.period = 0.1;
    expect_summary(&result, "Shard 2 of 4: all below is about this part",
                   "discretised by rk4(2) with period 0.1", NULL);
    made_result(&result);
    result.empty = true;
    expect_summary(&result, "leaves no start in this part", "!verified", "!Sets", NULL);
}

static void test_a_map_rounds_against_itself(void **state) {
    (void)state;
    Result result;
    made_result(&result);
    made_rename(&result, 0, "v[1]");
    made_rename(&result, 1, "v[2]");
    made_region(&result, (Interval){1.0 / 3, 7.0 / 3}, (Interval){0, 1}, REGION_HOLDS);
    made_region(&result, (Interval){7.0 / 3, 10.0 / 3}, (Interval){0, 1}, REGION_UNKNOWN);
    assert_true(tidy_map(&result.map, 2, 1));
    expect_summary(&result, "holds       66.66% of", "unknown     33.34%", "depends on a param",
                   "    state v[2] in [[0.33334, 2.3333], [0, 1]];\n", "!verified", NULL);
}

static void test_names_cannot_steer_the_terminal(void **state) {
    (void)state;
    Result result;
    made_result(&result);
    made_rename(&result, 0, "θ");
    made_rename(&result, 1, "a\033[2J\n\xC2\x9B");
    expect_summary(&result, "\nθ          [4, 6]", "\na?[2J??    [5, 7]", "!\033", NULL);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_verified_result_in_full),
        cmocka_unit_test(test_a_counterexample_has_an_exact_start_and_a_short_table),
        cmocka_unit_test(test_a_slight_violation_shows_in_the_table),
        cmocka_unit_test(test_an_unknown_spec_says_where_it_is_stuck),
        cmocka_unit_test(test_sets_that_blow_up_do_not_hide_the_early_ones),
        cmocka_unit_test(test_only_sets_left_loose_by_a_verdict_get_a_hint),
        cmocka_unit_test(test_the_scope_of_the_verdicts_is_stated),
        cmocka_unit_test(test_a_map_rounds_against_itself),
        cmocka_unit_test(test_names_cannot_steer_the_terminal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
