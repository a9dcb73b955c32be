#include "report/zones.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

// Over the states x and y, which are values 0 and 1.
enum { X, Y, SHIFTED, SIZE, X_SQUARED, Y_SQUARED, SQUARES, DISTANCE, SUM };

static ResultZones zones_of(PlanSpecKind kind, PlanCondition *conditions, int count) {
    PlanTerm squares[] = {{X_SQUARED, {1, 0}}, {Y_SQUARED, {4, 0}}};
    PlanTerm sum[] = {{X, {1, 0}}, {Y, {1, 0}}};
    PlanNode nodes[] = {
        {NODE_AFFINE, SHIFTED, 1, .affine = {&(PlanTerm){X, {-2, 0}}, 1, {6, 0}}},
        {NODE_ATOM, SIZE, 1, .atom = {{.kind = ATOM_ABS}, SHIFTED}},
        {NODE_ATOM, X_SQUARED, 1, .atom = {{ATOM_POW, {2, 0}}, SHIFTED}},
        {NODE_PRODUCT, Y_SQUARED, 1, .pair = {Y, Y}},
        {NODE_AFFINE, SQUARES, 1, .affine = {squares, 2, {0, 0}}},
        {NODE_ATOM, DISTANCE, 1, .atom = {{.kind = ATOM_SQRT}, SQUARES}},
        {NODE_AFFINE, SUM, 1, .affine = {sum, 2, {0, 0}}},
    };
    Plan plan = {.state_count = 2, .nodes = nodes, .node_count = 7, .conditions = conditions};
    ResultZones zones;
    assert_true(zones_of_spec(&zones, &plan, &(PlanSpec){.kind = kind, .condition = count - 1}));
    return zones;
}

static PlanCondition below(int value, double limit) {
    return (PlanCondition){CONDITION_LESS_EQUAL, .compare = {value, limit}};
}

static PlanCondition above(int value, double limit) {
    return (PlanCondition){CONDITION_GREATER, .compare = {value, limit}};
}

static PlanCondition join(PlanConditionKind kind, int left, int right) {
    return (PlanCondition){kind, .join = {left, right}};
}

static void expect_one(ResultZones zones, bool forbidden, bool round, Interval x, Interval y) {
    assert_int_equal(zones.count, 1);
    assert_true(zones.forbidden == forbidden && zones.round[0] == round);
    assert_true(zones.boxes[X].lo == x.lo && zones.boxes[X].hi == x.hi);
    assert_true(zones.boxes[Y].lo == y.lo && zones.boxes[Y].hi == y.hi);
    free(zones.boxes);
}

static void expect_none(ResultZones zones) {
    assert_int_equal(zones.count, 0);
    free(zones.boxes);
}

static void test_a_limit_forbids_what_is_beyond_it(void **state) {
    (void)state;
    PlanCondition limit = below(Y, 2);
    expect_one(zones_of(SPEC_ALWAYS, &limit, 1), true, false, INTERVAL_ENTIRE,
               (Interval){2, INFINITY});
    expect_one(zones_of(SPEC_EVENTUALLY, &limit, 1), false, false, INTERVAL_ENTIRE,
               (Interval){-INFINITY, 2});
}

static void test_an_obstacle_is_one_box_however_it_is_written(void **state) {
    (void)state;
    PlanCondition inside[] = {above(X, 1), below(Y, 2), join(CONDITION_AND, 0, 1)};
    PlanCondition outside[] = {below(X, 1), above(Y, 2), join(CONDITION_OR, 0, 1)};
    Interval x = {1, INFINITY};
    Interval y = {-INFINITY, 2};
    expect_one(zones_of(SPEC_NEVER, inside, 3), true, false, x, y);
    expect_one(zones_of(SPEC_ALWAYS, outside, 3), true, false, x, y);
    expect_one(zones_of(SPEC_ALWAYS, inside, 3), false, false, x, y);
}

static void test_scalings_and_abs_are_seen_through(void **state) {
    (void)state;
    PlanCondition near = below(SIZE, 2);
    expect_one(zones_of(SPEC_ALWAYS, &near, 1), false, false, (Interval){2, 4}, INTERVAL_ENTIRE);
}

static void test_a_sum_of_squares_is_round(void **state) {
    (void)state;
    PlanCondition hit = below(SQUARES, 4);
    PlanCondition clear = above(DISTANCE, 2);
    expect_one(zones_of(SPEC_NEVER, &hit, 1), true, true, (Interval){2, 4}, (Interval){-1, 1});
    expect_one(zones_of(SPEC_ALWAYS, &clear, 1), true, true, (Interval){2, 4}, (Interval){-1, 1});
}

static void test_nothing_is_shown_as_forbidden_that_is_not(void **state) {
    (void)state;
    PlanCondition slanted[] = {above(X, 1), below(SUM, 2), join(CONDITION_AND, 0, 1)};
    PlanCondition half_disc[] = {above(X, 3), below(SQUARES, 4), join(CONDITION_AND, 0, 1)};
    expect_none(zones_of(SPEC_NEVER, slanted, 3));
    expect_none(zones_of(SPEC_NEVER, half_disc, 3));
    expect_one(zones_of(SPEC_ALWAYS, slanted, 3), true, false, (Interval){-INFINITY, 1},
               INTERVAL_ENTIRE);
}

static void test_a_condition_with_a_vast_disjunctive_form_is_given_up(void **state) {
    (void)state;
    PlanCondition conditions[16] = {below(X, 1)};
    for (int i = 1; i < 16; i++) {
        conditions[i] = join(i % 2 ? CONDITION_OR : CONDITION_AND, i - 1, i - 1);
    }
    expect_none(zones_of(SPEC_ALWAYS, conditions, 16));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_limit_forbids_what_is_beyond_it),
        cmocka_unit_test(test_an_obstacle_is_one_box_however_it_is_written),
        cmocka_unit_test(test_scalings_and_abs_are_seen_through),
        cmocka_unit_test(test_a_sum_of_squares_is_round),
        cmocka_unit_test(test_nothing_is_shown_as_forbidden_that_is_not),
        cmocka_unit_test(test_a_condition_with_a_vast_disjunctive_form_is_given_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
