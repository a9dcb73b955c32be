#include "made_result.h"

#include "report/zones.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

void made_result(Result *result) {
    PlanInput inputs[] = {{"x", .lo = {0, 0}, .hi = {4, 0}},
                          {"y", .lo = {0, 0}, .hi = {1, 0}},
                          {"m", .lo = {1, 0}, .hi = {2, 0}},
                          {"w", .lo = {-1, 0}, .hi = {1, 0}}};
    PlanCondition conditions[] = {{.kind = CONDITION_LESS_EQUAL, .compare = {0, 20}},
                                  {.kind = CONDITION_GREATER_EQUAL, .compare = {0, 1}},
                                  {.kind = CONDITION_GREATER_EQUAL, .compare = {1, 5}},
                                  {.kind = CONDITION_AND, .join = {1, 2}}};
    PlanSpec specs[] = {{"low", "always x <= 20", SPEC_ALWAYS, .to = 8, .condition = 0},
                        {"clear", "never x >= 1 and y >= 5", SPEC_NEVER, .to = 8, .condition = 3}};
    Plan plan = {.horizon = 8,
                 .state_count = 2,
                 .param_count = 1,
                 .disturbance_count = 1,
                 .inputs = inputs,
                 .condition_count = 4,
                 .conditions = conditions,
                 .assumption = -1,
                 .output_count = 1,
                 .outputs = &(PlanOutput){"total", 4},
                 .spec_count = 2,
                 .specs = specs,
                 .source_count = 1,
                 .sources = &(PlanSource){.name = "cart.nfl"},
                 .identity = UINT64_C(0xfedcba9876543210)};
    assert_true(result_init(result, &plan) && zones_add(result, &plan));
    for (int step = 0; step <= result->horizon; step++) {
        for (int column = 0; column < result->columns; column++) {
            double lo = step + column;
            result_row(result, result->outer, step)[column] = (Interval){lo, lo + 2};
            result_row(result, result->inner, step)[column] = (Interval){lo + 0.5, lo + 1.5};
        }
    }
    for (int i = 0; i < result->spec_count; i++) {
        result->specs[i].verdict = VERDICT_VERIFIED;
        result->specs[i].margin = (Interval){0.5, 1};
    }
    result->error = (HullError){4, 2};
    result->seconds = 0.031;
    result->stopped = STOPPED_DECIDED;
}

void made_run(ResultRun *run, const Result *result, int step, double start) {
    assert_true(result_run_init(run, result, step));
    run->initial[0] = start;
    run->initial[1] = 0.25;
    run->initial[2] = 1.5;
    for (int k = 0; k <= result->horizon; k++) {
        run->disturbances[k] = -0.125 * k;
        for (int column = 0; k <= step && column < result->columns; column++) {
            run->trace[k * result->columns + column] = start + k + column;
        }
    }
}

void made_falsified(Result *result, int spec, int step, double start, double margin) {
    result->specs[spec].verdict = VERDICT_FALSIFIED;
    result->specs[spec].margin = (Interval){margin - 1, margin};
    made_run(&result->specs[spec].counterexample, result, step, start);
}

static void *grown(void *block, int count, size_t size) {
    void *larger = reallocarray(block, (size_t)count + 1, size);
    if (!larger) {
        abort();
    }
    return larger;
}

void made_warning(Result *result, int line, int step, bool with_run) {
    result->warnings = grown(result->warnings, result->warning_count, sizeof(ResultWarning));
    ResultWarning *warning = &result->warnings[result->warning_count++];
    *warning = (ResultWarning){strdup("sqrt"), strdup("cart.nfl"), line, 9, step, {0}};
    if (with_run) {
        made_run(&warning->run, result, step, 3);
        warning->run.trace[step * result->columns + 2] = NAN;
    }
}

void made_region(Result *result, Interval x, Interval y, RegionVerdict verdict) {
    RegionMap *map = &result->map;
    map->spec = 0;
    map->boxes = grown(map->boxes, map->count, 2 * sizeof(Interval));
    map->verdicts = grown(map->verdicts, map->count, sizeof verdict);
    result_region(result, map->count)[0] = x;
    result_region(result, map->count)[1] = y;
    map->verdicts[map->count++] = verdict;
}

void made_rename(Result *result, int name, const char *text) {
    free(result->names[name]);
    result->names[name] = strdup(text);
}

char *made_text(void (*write)(const Result *, FILE *), const Result *result) {
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    assert_non_null(stream);
    write(result, stream);
    assert_int_equal(fclose(stream), 0);
    return text;
}

void made_expect(const char *text, const char *part) {
    if (!strstr(text, part)) {
        fail_msg("\"%s\" is not in:\n%s", part, text);
    }
}

void made_expect_no(const char *text, const char *part) {
    if (strstr(text, part)) {
        fail_msg("\"%s\" is in:\n%s", part, text);
    }
}

uint64_t made_bits(uint64_t *seed) {
    *seed = *seed * UINT64_C(6364136223846793005) + 1;
    uint64_t bits = (*seed ^ *seed >> 31) * UINT64_C(0xD6E8FEB86659FD93);
    return bits ^ bits >> 32;
}

double made_uniform(uint64_t *seed) {
    return (double)(made_bits(seed) >> 11) * 0x1p-53;
}
