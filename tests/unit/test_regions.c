#include "made_result.h"
#include "map/tidy.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

enum { MAX_SIDES = 6 };

// Grows a map as the engine does: cells that the boundary crosses are cut, here unevenly.
typedef struct {
    RegionMap map;
    int sides;
    RegionVerdict (*judge)(const Interval *box, int sides);
    uint64_t seed;
} Tiler;

// The spec holds in the unit ball.
static RegionVerdict judge_ball(const Interval *box, int sides) {
    double nearest = 0;
    double furthest = 0;
    for (int i = 0; i < sides; i++) {
        nearest += pow(real_clamp(0, box[i].lo, box[i].hi), 2);
        furthest += pow(interval_magnitude(box[i]), 2);
    }
    return furthest <= 1 ? REGION_HOLDS : nearest > 1 ? REGION_FAILS : REGION_UNKNOWN;
}

static void cut(Tiler *tiler, Interval *box, int depth) {
    RegionVerdict verdict = tiler->judge(box, tiler->sides);
    if (depth == 0 || (verdict != REGION_UNKNOWN && made_uniform(&tiler->seed) < 0.7)) {
        memcpy(tiler->map.boxes + tiler->map.count * tiler->sides, box,
               (size_t)tiler->sides * sizeof *box);
        tiler->map.verdicts[tiler->map.count++] = verdict;
        return;
    }
    Interval *side = &box[depth % tiler->sides];
    Interval whole = *side;
    double at = whole.lo + (0.3 + 0.4 * made_uniform(&tiler->seed)) * (whole.hi - whole.lo);
    *side = (Interval){whole.lo, at};
    cut(tiler, box, depth - 1);
    *side = (Interval){at, whole.hi};
    cut(tiler, box, depth - 1);
    *side = whole;
}

static RegionMap tile(int sides, int depth, RegionVerdict (*judge)(const Interval *, int),
                      uint64_t seed) {
    Tiler tiler = {.map = {.boxes = calloc((size_t)sides << depth, sizeof(Interval)),
                           .verdicts = calloc((size_t)1 << depth, sizeof(RegionVerdict))},
                   .sides = sides,
                   .judge = judge,
                   .seed = seed};
    Interval box[MAX_SIDES];
    for (int i = 0; i < MAX_SIDES; i++) {
        box[i] = (Interval){-1.25, 1.5};
    }
    cut(&tiler, box, depth);
    return tiler.map;
}

static void clear(RegionMap *map) {
    free(map->boxes);
    free(map->verdicts);
    free(map->safe_box);
}

static double volume_of(const Interval *box, int sides) {
    double volume = 1;
    for (int i = 0; i < sides; i++) {
        volume *= box[i].hi - box[i].lo;
    }
    return volume;
}

// Fails unless exactly one region has the point.
static RegionVerdict verdict_at(const RegionMap *map, int sides, const double *point) {
    RegionVerdict verdict = REGION_UNKNOWN;
    int found = 0;
    for (int region = 0; region < map->count; region++) {
        const Interval *box = map->boxes + region * sides;
        int side = 0;
        while (side < sides && box[side].lo <= point[side] && point[side] < box[side].hi) {
            side++;
        }
        found += side == sides;
        verdict = side == sides ? map->verdicts[region] : verdict;
    }
    assert_int_equal(found, 1);
    return verdict;
}

static void expect_safe(const RegionMap *map, int sides) {
    assert_non_null(map->safe_box);
    double covered = 0;
    for (int region = 0; region < map->count; region++) {
        double shared = 1;
        for (int i = 0; i < sides; i++) {
            Interval side = interval_meet(map->boxes[region * sides + i], map->safe_box[i]);
            shared *= real_max(0, side.hi - side.lo);
        }
        assert_true(shared == 0 || map->verdicts[region] == REGION_HOLDS ||
                    map->verdicts[region] == REGION_EXCLUDED);
        covered += shared;
    }
    assert_true(fabs(covered / volume_of(map->safe_box, sides) - 1) < 1e-9);
}

static void test_joining_changes_no_point_s_verdict(void **state) {
    (void)state;
    for (uint64_t seed = 1; seed <= 12; seed++) {
        int sides = 1 + (int)(seed % 4);
        RegionMap before = tile(sides, 12, judge_ball, seed);
        RegionMap after = tile(sides, 12, judge_ball, seed);
        assert_true(tidy_map(&after, sides, 100));
        assert_true(after.count < before.count);
        uint64_t points = seed;
        for (int i = 0; i < 200; i++) {
            double point[MAX_SIDES];
            for (int side = 0; side < sides; side++) {
                point[side] = -1.25 + 2.75 * made_uniform(&points);
            }
            assert_int_equal(verdict_at(&after, sides, point), verdict_at(&before, sides, point));
        }
        expect_safe(&after, sides);
        clear(&before);
        clear(&after);
    }
}

static RegionVerdict judge_all_safe(const Interval *box, int sides) {
    (void)box;
    (void)sides;
    return REGION_HOLDS;
}

static void test_a_map_of_one_verdict_becomes_one_region(void **state) {
    (void)state;
    int joined = 0;
    for (uint64_t seed = 0; seed < 200; seed++) {
        RegionMap map = tile(3, 10, judge_all_safe, seed);
        joined += map.count - 1;
        assert_true(tidy_map(&map, 3, 100));
        assert_int_equal(map.count, 1);
        assert_true(map.share[REGION_HOLDS] == 1);
        assert_memory_equal(map.safe_box, map.boxes, 3 * sizeof(Interval));
        clear(&map);
    }
    assert_true(joined > 100);
}

static void test_shares_bracket_the_disc_and_the_box_nears_its_square(void **state) {
    (void)state;
    RegionMap map = tile(2, 18, judge_ball, 5);
    assert_true(tidy_map(&map, 2, 100));
    double disc = M_PI / (2.75 * 2.75);
    assert_true(map.share[REGION_HOLDS] < disc && disc < 1 - map.share[REGION_FAILS]);
    assert_true(map.share[REGION_UNKNOWN] < 0.02);
    expect_safe(&map, 2);
    assert_true(volume_of(map.safe_box, 2) > 0.97 * 2);
    clear(&map);
}

static void test_with_no_time_the_map_is_still_measured(void **state) {
    (void)state;
    RegionMap map = tile(2, 12, judge_ball, 6);
    int count = map.count;
    assert_true(tidy_map(&map, 2, 0));
    assert_int_equal(map.count, count);
    assert_true(map.share[REGION_HOLDS] > 0.3);
    expect_safe(&map, 2);
    clear(&map);
}

static void test_a_side_of_no_width_does_not_make_volumes_zero(void **state) {
    (void)state;
    Result result;
    made_result(&result);
    made_region(&result, (Interval){-1, -0.0}, interval_point(2), REGION_HOLDS);
    made_region(&result, (Interval){2, 3}, interval_point(2), REGION_FAILS);
    made_region(&result, (Interval){0, 2}, interval_point(2), REGION_HOLDS);
    assert_true(tidy_map(&result.map, 2, 100));
    assert_int_equal(result.map.count, 2);
    assert_true(result.map.share[REGION_HOLDS] == 0.75 && result.map.share[REGION_FAILS] == 0.25);
    assert_memory_equal(result.map.safe_box, ((Interval[]){{-1, 2}, {2, 2}}), 2 * sizeof(Interval));
    result_clear(&result);
}

static void test_excluded_regions_have_no_share_but_may_be_in_the_box(void **state) {
    (void)state;
    Result result;
    made_result(&result);
    made_region(&result, (Interval){0, 1}, (Interval){0, 1}, REGION_HOLDS);
    made_region(&result, (Interval){1, 2}, (Interval){0, 1}, REGION_EXCLUDED);
    made_region(&result, (Interval){2, 3}, (Interval){0, 1}, REGION_HOLDS);
    made_region(&result, (Interval){3, 5}, (Interval){0, 1}, REGION_UNKNOWN);
    made_region(&result, (Interval){5, 50}, (Interval){0, 1}, REGION_EXCLUDED);
    assert_true(tidy_map(&result.map, 2, 100));
    assert_true(result.map.share[REGION_HOLDS] == 0.5 && result.map.share[REGION_UNKNOWN] == 0.5);
    assert_memory_equal(result.map.safe_box, ((Interval[]){{0, 3}, {0, 1}}), 2 * sizeof(Interval));
    result_clear(&result);
}

static void test_an_excluded_part_does_not_make_a_box_better(void **state) {
    (void)state;
    Result result;
    made_result(&result);
    made_region(&result, (Interval){0, 3}, (Interval){0, 1}, REGION_HOLDS);
    made_region(&result, (Interval){3, 4}, (Interval){0, 1}, REGION_FAILS);
    made_region(&result, (Interval){4, 5}, (Interval){0, 1}, REGION_HOLDS);
    made_region(&result, (Interval){5, 50}, (Interval){0, 1}, REGION_EXCLUDED);
    made_region(&result, (Interval){50, 51}, (Interval){0, 1}, REGION_HOLDS);
    assert_true(tidy_map(&result.map, 2, 100));
    assert_true(result.map.safe_box[0].lo == 0 && result.map.safe_box[0].hi == 3);
    result_clear(&result);
}

static void test_a_sliver_of_doubt_stops_the_box(void **state) {
    (void)state;
    Result result;
    made_result(&result);
    double next = nextafter(1, 2);
    made_region(&result, (Interval){0, 1}, (Interval){0, 1}, REGION_HOLDS);
    made_region(&result, (Interval){1, next}, (Interval){0, 1}, REGION_UNKNOWN);
    made_region(&result, (Interval){next, 4}, (Interval){0, 1}, REGION_HOLDS);
    assert_true(tidy_map(&result.map, 2, 100));
    assert_true(result.map.safe_box[0].lo == next && result.map.safe_box[0].hi == 4);
    result_clear(&result);
}

static void test_a_single_start_and_a_map_with_no_safe_place(void **state) {
    (void)state;
    Result result;
    made_result(&result);
    made_region(&result, interval_point(1), interval_point(2), REGION_HOLDS);
    assert_true(tidy_map(&result.map, 2, 100));
    assert_true(result.map.share[REGION_HOLDS] == 1 && result.map.safe_box[1].lo == 2);
    result.map.verdicts[0] = REGION_FAILS;
    assert_true(tidy_map(&result.map, 2, 100));
    assert_true(result.map.share[REGION_FAILS] == 1);
    assert_null(result.map.safe_box);
    result_clear(&result);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_joining_changes_no_point_s_verdict),
        cmocka_unit_test(test_a_map_of_one_verdict_becomes_one_region),
        cmocka_unit_test(test_shares_bracket_the_disc_and_the_box_nears_its_square),
        cmocka_unit_test(test_with_no_time_the_map_is_still_measured),
        cmocka_unit_test(test_a_side_of_no_width_does_not_make_volumes_zero),
        cmocka_unit_test(test_excluded_regions_have_no_share_but_may_be_in_the_box),
        cmocka_unit_test(test_an_excluded_part_does_not_make_a_box_better),
        cmocka_unit_test(test_a_sliver_of_doubt_stops_the_box),
        cmocka_unit_test(test_a_single_start_and_a_map_with_no_safe_place),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
