#include "made_result.h"
#include "map/tidy.h"
#include "report/result_file.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

// A result that uses every field.
static void make_full(Result *result) {
    made_result(result);
    made_rename(result, 1, "θ \"<\\\n");
    result->integrator = strdup("rk4(2)");
    result->period = 0.1;
    result->assumes = result->memory_capped = true;
    result->kernel = "avx2";
    result->shard = 2;
    result->shard_count = 5;
    result->outer[3] = (Interval){-0.0, 0.1 + 0.2};
    result->outer[4] = (Interval){DBL_TRUE_MIN, DBL_MAX};
    result->outer[5].hi = INFINITY;
    result->inner[5] = INTERVAL_EMPTY;
    made_falsified(result, 0, 7, 1.0 / 3, -2);
    result->specs[1].verdict = VERDICT_UNKNOWN;
    result->specs[1].margin.lo = -INFINITY;
    result->specs[1].stuck_step = 3;
    result->specs[1].stuck_box = calloc(3, sizeof(Interval));
    result->specs[1].zones.round[0] = true;
    made_warning(result, 12, 4, true);
    made_warning(result, 13, 5, false);
    result->samples = calloc(1, sizeof(ResultRun));
    made_run(&result->samples[result->sample_count++], result, result->horizon, 2);
    made_region(result, (Interval){0, 1}, (Interval){0, 1}, REGION_HOLDS);
    made_region(result, (Interval){1, 3}, (Interval){0, 1}, REGION_EXCLUDED);
    made_region(result, (Interval){3, 4}, (Interval){0, 1}, REGION_FAILS);
    assert_true(tidy_map(&result->map, 2, 1));
    result->log = (QueryLog){1, malloc(sizeof(QueryRecord))};
    result->log.records[0] =
        (QueryRecord){2, 3, PHASE_JUMP, QUERY_STOPPED_EARLY, 0.5, 0.25, 12, 7, .jumps = 0};
    result->moments = malloc(sizeof(ResultMoment));
    result->moments[result->moment_count++] = (ResultMoment){0.5, INFINITY};
}

static char *full_text(void) {
    Result result;
    make_full(&result);
    char *text = made_text(result_file_write, &result);
    result_clear(&result);
    return text;
}

static void expect_to_read_as(const char *bytes, size_t size, const char *text) {
    Result result;
    Error error;
    if (!result_file_parse(&result, bytes, size, &error)) {
        fail_msg("%s", error.text);
    }
    char *again = made_text(result_file_write, &result);
    assert_string_equal(again, text);
    free(again);
    result_clear(&result);
}

static void test_a_result_reads_back_to_the_bit(void **state) {
    (void)state;
    Result result;
    Result back;
    Error error;
    make_full(&result);
    char *text = made_text(result_file_write, &result);
    assert_true(result_file_parse(&back, text, strlen(text), &error));
    assert_memory_equal(back.outer, result.outer, 27 * sizeof(Interval));
    assert_memory_equal(back.inner, result.inner, 27 * sizeof(Interval));
    assert_memory_equal(back.map.verdicts, result.map.verdicts, 3 * sizeof(RegionVerdict));
    assert_string_equal(back.names[1], result.names[1]);
    assert_true(back.plan_identity == result.plan_identity);
    assert_true(isnan(back.warnings[0].run.trace[4 * 3 + 2]));
    expect_to_read_as(text, strlen(text), text);
    free(text);
    result_clear(&back);
    result_clear(&result);
}

static void test_the_fields_that_scripts_depend_on(void **state) {
    (void)state;
    char *text = full_text();
    made_expect(text,
                "{\"step\": 0, \"lo\": [0.0, 1.0], \"hi\": [2.0, 3.0], "
                "\"inner_lo\": [0.5, 1.5], \"inner_hi\": [1.5, 2.5], \"outputs\": {\"lo\": [2.0]");
    made_expect(text, "\"hi\": [null], \"inner_lo\": [null], \"inner_hi\": [null]");
    made_expect(text,
                "\"counterexample\": {\"step\": 7, \"initial\": {\"x\": 0.3333333333333333, ");
    made_expect(text, "\"m\": 1.5}, \"disturbances\": [[-0.0], [-0.125], ");
    made_expect(text, "[-1.0]], \"trace\": [[0.3333333333333333, 1.3333333333333333], ");
    made_expect(text, "\"verdict\": \"holds\", \"excluded\": true}");
    made_expect(text, "\"phase\": \"jump\", \"status\": \"stopped early\"");
    free(text);
}

static void test_a_file_reads_however_it_was_saved(void **state) {
    (void)state;
    Result result;
    made_result(&result);
    char *text = made_text(result_file_write, &result);
    char *saved = test_calloc(2 * strlen(text) + 4, 1);
    char *end = stpcpy(saved, "\xEF\xBB\xBF");
    for (const char *at = text; *at; at++) {
        end = stpcpy(end, *at == '\n' ? "\r\n" : (char[]){*at, '\0'});
    }
    expect_to_read_as(saved, (size_t)(end - saved), text);
    for (int high = 0; high < 2; high++) {
        memset(saved, 0, 2 * strlen(text) + 2);
        saved[high] = '\xFE';
        saved[1 - high] = '\xFF';
        for (size_t i = 0; text[i]; i++) {
            saved[2 * i + 3 - (size_t)high] = text[i];
        }
        expect_to_read_as(saved, 2 * strlen(text) + 2, text);
    }
    test_free(saved);
    free(text);
    result_clear(&result);
}

static void expect_refusal(const char *bytes, size_t size, const char *message) {
    Result result;
    Error error;
    assert_false(result_file_parse(&result, bytes, size, &error));
    made_expect(error.text, message);
    assert_null(result.names);
}

static void test_damage_is_named(void **state) {
    (void)state;
    static const char *const cases[][3] = {
        {"\"format\": 1", "\"format\": 2", "has format 2, but this nflrun reads results up to"},
        {"\"format\": 1", "\"formal\": 1", "this is no result file"},
        {"\"horizon\": 8", "\"horizon\": 9", "\"sets\" has the wrong number of entries"},
        {"\"horizon\": 8", "\"horizon\": 8e9", "\"horizon\" is out of range"},
        {"[\"m\"]", "[\"x\"]", "\"x\" names two states or params"},
        {"\"index\": 2", "\"index\": 6", "\"index\" is out of range"},
        {"{\"step\": 2,", "{\"step\": 3,", "\"step\" is out of range"},
        {"\"lo\": [2.0, 3.0]", "\"lo\": [9.0, 3.0]", "\"lo\" is above its upper end"},
        {"\"lo\": [2.0, 3.0]", "\"lo\": [\"2\", 3.0]", "\"lo\" lacks a number"},
        {"\"counterexample\"", "\"example\"", "\"counterexample\" is missing"},
        {"\"falsified\"", "\"maybe\"", "\"verdict\" is missing or has an unknown value"},
        {"\"spec\": \"low\"", "\"spec\": \"high\"", "\"backward\" names no spec"},
        {"\"plan\": \"f", "\"plan\": \"", "\"plan\" is missing or not 16"},
        {"[-0.125]", "[-0.125, 1]", "\"disturbances\" has a row of the wrong length"},
        {"\"threads\": 1", "\"threads\": 1, \"threads\": 2", "duplicate"},
    };
    char *text = full_text();
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        made_expect(text, cases[i][0]);
        const char *at = strstr(text, cases[i][0]);
        char *damaged = NULL;
        assert_true(asprintf(&damaged, "%.*s%s%s", (int)(at - text), text, cases[i][1],
                             at + strlen(cases[i][0])) > 0);
        expect_refusal(damaged, strlen(damaged), cases[i][2]);
        free(damaged);
    }
    expect_refusal(text, 0, "is empty");
    expect_refusal(text, strlen(text) - 2, "is cut off");
    for (size_t size = 1; size < strlen(text) - 1; size += 37) {
        expect_refusal(text, size, "");
    }
    free(text);
}

static void test_an_embedded_result_cannot_end_its_script_element(void **state) {
    (void)state;
    Result result;
    make_full(&result);
    char *text = made_text(result_file_write, &result);
    char *embedded = made_text(result_file_embed, &result);
    made_expect_no(embedded, "<");
    expect_to_read_as(embedded, strlen(embedded), text);
    free(embedded);
    free(text);
    result_clear(&result);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_result_reads_back_to_the_bit),
        cmocka_unit_test(test_the_fields_that_scripts_depend_on),
        cmocka_unit_test(test_a_file_reads_however_it_was_saved),
        cmocka_unit_test(test_damage_is_named),
        cmocka_unit_test(test_an_embedded_result_cannot_end_its_script_element),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
