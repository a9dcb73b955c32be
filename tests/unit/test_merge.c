#include "made_result.h"
#include "verify/merge.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

enum { PARTS = 3 };

typedef struct {
    MergePart parts[PARTS];
    Result merged;
    Error error;
} Merge;

// Parts 1, 2 and 3, each with sets one higher than the last.
static Merge *make_parts(void) {
    static const char *const names[] = {"a.json", "b.json", "c.json"};
    Merge *merge = test_calloc(1, sizeof(Merge));
    for (int i = 0; i < PARTS; i++) {
        Result *part = &merge->parts[i].result;
        merge->parts[i].name = names[i];
        made_result(part);
        part->shard = i + 1;
        part->shard_count = PARTS;
        for (int cell = 0; cell < (part->horizon + 1) * part->columns; cell++) {
            part->outer[cell] = interval_add(part->outer[cell], interval_point(i));
            part->inner[cell] = interval_add(part->inner[cell], interval_point(i));
        }
    }
    return merge;
}

static Result *part(Merge *merge, int shard) {
    return &merge->parts[shard - 1].result;
}

static const Result *merged(Merge *merge, int count) {
    assert_int_equal(merge_results(merge->parts, count, &merge->merged, &merge->error),
                     VERIFY_DONE);
    return &merge->merged;
}

static void clear(Merge *merge) {
    for (int i = 0; i < PARTS; i++) {
        result_clear(&merge->parts[i].result);
    }
    result_clear(&merge->merged);
    test_free(merge);
}

static void expect_refusal(Merge *merge, const char *message) {
    assert_int_equal(merge_results(merge->parts, PARTS, &merge->merged, &merge->error),
                     VERIFY_BAD_INPUT);
    made_expect(merge->error.text, message);
    clear(merge);
}

static void make_empty(Result *result) {
    result->empty = true;
    for (int cell = 0; cell < (result->horizon + 1) * result->columns; cell++) {
        result->outer[cell] = result->inner[cell] = INTERVAL_EMPTY;
    }
    result->specs[0].verdict = VERDICT_UNKNOWN;
    result->specs[0].margin = INTERVAL_ENTIRE;
}

static void test_sets_errors_and_margins_are_joined(void **state) {
    (void)state;
    Merge *merge = make_parts();
    part(merge, 2)->specs[0].margin = (Interval){0.25, 2};
    part(merge, 3)->specs[0].margin = (Interval){0.5, 0.75};
    part(merge, 3)->seconds = 7;
    const Result *whole = merged(merge, PARTS);
    assert_true(whole->outer[0].lo == 0 && whole->outer[0].hi == 4);
    assert_true(whole->inner[0].lo == 0.5 && whole->inner[0].hi == 3.5);
    assert_true(fabs(whole->error.volume - 16.0 / 9) < 1e-12);
    assert_int_equal(whole->specs[0].verdict, VERDICT_VERIFIED);
    assert_true(whole->specs[0].margin.lo == 0.25 && whole->specs[0].margin.hi == 0.75);
    assert_true(whole->seconds == 7 && whole->shard_count == 1 && whole->merged_count == PARTS);
    assert_int_equal(whole->missing_count, 0);
    clear(merge);
}

static void test_the_worst_verdict_wins_with_its_evidence(void **state) {
    (void)state;
    Merge *merge = make_parts();
    made_falsified(part(merge, 1), 0, 4, 0.5, -1);
    made_falsified(part(merge, 2), 0, 6, 1.5, -3);
    part(merge, 3)->specs[0].verdict = VERDICT_UNKNOWN;
    part(merge, 2)->specs[1].verdict = VERDICT_UNKNOWN;
    part(merge, 2)->specs[1].stuck_step = 5;
    part(merge, 2)->stopped = STOPPED_BUDGET;
    const Result *whole = merged(merge, PARTS);
    assert_int_equal(whole->specs[0].verdict, VERDICT_FALSIFIED);
    assert_true(whole->specs[0].counterexample.initial[0] == 1.5 &&
                whole->specs[0].margin.hi == -3);
    assert_int_equal(whole->specs[1].verdict, VERDICT_UNKNOWN);
    assert_int_equal(whole->specs[1].stuck_step, 5);
    assert_int_equal(whole->stopped, STOPPED_BUDGET);
    clear(merge);
}

static void test_a_missing_part_leaves_only_counterexamples(void **state) {
    (void)state;
    Merge *merge = make_parts();
    part(merge, 2)->shard = 3;
    made_falsified(part(merge, 2), 1, 4, 0.5, -1);
    const Result *whole = merged(merge, 2);
    assert_true(whole->missing_count == 1 && whole->missing[0] == 2);
    assert_int_equal(whole->specs[0].verdict, VERDICT_UNKNOWN);
    assert_true(whole->specs[0].margin.lo == -INFINITY);
    assert_int_equal(whole->specs[1].verdict, VERDICT_FALSIFIED);
    for (int cell = 0; cell < (whole->horizon + 1) * whole->columns; cell++) {
        assert_true(whole->outer[cell].lo == -INFINITY && whole->outer[cell].hi == INFINITY);
    }
    assert_true(isinf(whole->error.volume));
    clear(merge);
}

static void test_one_shard_alone_is_incomplete(void **state) {
    (void)state;
    Merge *merge = make_parts();
    make_empty(part(merge, 1));
    assert_int_equal(merged(merge, 1)->missing_count, 2);
    assert_int_equal(merge->merged.specs[1].verdict, VERDICT_UNKNOWN);
    clear(merge);
}

static void test_parts_that_do_not_belong_together_are_refused(void **state) {
    (void)state;
    Merge *merge = make_parts();
    part(merge, 3)->plan_identity++;
    expect_refusal(merge, "b.json and c.json come from different plans");
    merge = make_parts();
    part(merge, 2)->shard_count = 4;
    expect_refusal(merge, "a.json is one part of 3, but b.json is one of 4");
    merge = make_parts();
    part(merge, 3)->shard = 1;
    expect_refusal(merge, "a.json and c.json are both part 1 of 3");
    merge = make_parts();
    part(merge, 1)->map.spec = 1;
    expect_refusal(merge, "a.json maps clear, but b.json maps no spec");
    merge = make_parts();
    part(merge, 2)->merged_count = 2;
    expect_refusal(merge, "b.json is itself a merged result");
}

static void test_empty_parts_add_nothing_but_cannot_be_all(void **state) {
    (void)state;
    Merge *merge = make_parts();
    make_empty(part(merge, 1));
    make_empty(part(merge, 3));
    const Result *whole = merged(merge, PARTS);
    assert_true(whole->outer[0].lo == 1 && whole->outer[0].hi == 3 && !whole->empty);
    assert_true(whole->specs[0].verdict == VERDICT_VERIFIED && whole->specs[0].margin.lo == 0.5);
    clear(merge);
    merge = make_parts();
    for (int shard = 1; shard <= PARTS; shard++) {
        make_empty(part(merge, shard));
    }
    expect_refusal(merge, "leaves no start");
}

static void test_a_proof_needs_a_start_in_some_part(void **state) {
    (void)state;
    for (int without_runs = PARTS - 1; without_runs <= PARTS; without_runs++) {
        Merge *merge = make_parts();
        for (int shard = 1; shard <= PARTS; shard++) {
            Result *result = part(merge, shard);
            result->assumes = true;
            result->inner[0] = shard <= without_runs ? INTERVAL_EMPTY : result->inner[0];
        }
        assert_int_equal(merged(merge, PARTS)->specs[0].verdict,
                         without_runs == PARTS ? VERDICT_UNKNOWN : VERDICT_VERIFIED);
        clear(merge);
    }
}

static void test_each_place_keeps_its_strongest_warning(void **state) {
    (void)state;
    Merge *merge = make_parts();
    for (int shard = 1; shard <= PARTS; shard++) {
        part(merge, shard)->specs[0].verdict = VERDICT_UNKNOWN;
        part(merge, shard)->specs[1].verdict = VERDICT_UNKNOWN;
    }
    made_warning(part(merge, 1), 10, 2, false);
    made_warning(part(merge, 2), 10, 6, true);
    made_warning(part(merge, 3), 10, 4, true);
    made_warning(part(merge, 3), 11, 1, false);
    const Result *whole = merged(merge, PARTS);
    assert_int_equal(whole->warning_count, 2);
    assert_true(whole->warnings[0].step == 4 && whole->warnings[0].run.initial);
    assert_int_equal(whole->warnings[1].line, 11);
    clear(merge);
}

static Merge *make_maps(void) {
    Merge *merge = make_parts();
    made_region(part(merge, 1), (Interval){0, 1}, (Interval){0, 1}, REGION_HOLDS);
    made_region(part(merge, 2), (Interval){2, 3}, (Interval){0, 1}, REGION_HOLDS);
    made_region(part(merge, 2), (Interval){3, 4}, (Interval){0, 1}, REGION_FAILS);
    made_falsified(part(merge, 2), 0, 3, 3.5, -1);
    made_region(part(merge, 3), (Interval){1, 2}, (Interval){0, 1}, REGION_HOLDS);
    return merge;
}

static void test_maps_join_across_parts(void **state) {
    (void)state;
    Merge *merge = make_maps();
    const RegionMap *map = &merged(merge, PARTS)->map;
    assert_true(map->count == 2 && map->share[REGION_HOLDS] == 0.75);
    assert_true(map->safe_box[0].lo == 0 && map->safe_box[0].hi == 3);
    clear(merge);
}

static void test_a_missing_part_of_a_map_is_unknown(void **state) {
    (void)state;
    Merge *merge = make_maps();
    const RegionMap *map = &merged(merge, 2)->map;
    assert_true(map->share[REGION_HOLDS] == 0.5 && map->share[REGION_UNKNOWN] == 0.25);
    assert_true(map->safe_box[0].hi - map->safe_box[0].lo == 1);
    clear(merge);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_sets_errors_and_margins_are_joined),
        cmocka_unit_test(test_the_worst_verdict_wins_with_its_evidence),
        cmocka_unit_test(test_a_missing_part_leaves_only_counterexamples),
        cmocka_unit_test(test_one_shard_alone_is_incomplete),
        cmocka_unit_test(test_parts_that_do_not_belong_together_are_refused),
        cmocka_unit_test(test_empty_parts_add_nothing_but_cannot_be_all),
        cmocka_unit_test(test_a_proof_needs_a_start_in_some_part),
        cmocka_unit_test(test_each_place_keeps_its_strongest_warning),
        cmocka_unit_test(test_maps_join_across_parts),
        cmocka_unit_test(test_a_missing_part_of_a_map_is_unknown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
