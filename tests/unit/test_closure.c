// The two parts of a closure whose logic a proof rests on: the mosaic and the ledger.
#include "closure/ledger.h"
#include "closure/mosaic.h"
#include "support/random.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

enum { SIDES = 2, BOXES = 6, TICKS = 16, TRIALS = 2000 };

// Its ends are whole numbers, so that they often lie on a wall or on one another.
static void draw_box(Random *random, Interval *box) {
    for (int i = 0; i < SIDES; i++) {
        box[i].lo = random_below(random, TICKS);
        box[i].hi = box[i].lo + random_below(random, TICKS / 2);
    }
}

static bool has_point(const Mosaic *mosaic, double x, double y) {
    for (int tile = 0; tile < mosaic->count; tile++) {
        const Interval *box = mosaic_box(mosaic, tile);
        if (box[0].lo <= x && x <= box[0].hi && box[1].lo <= y && y <= box[1].hi) {
            return true;
        }
    }
    return false;
}

// Points half a unit apart meet every gap between whole ends.
static bool has_all_points(const Mosaic *mosaic, const Interval *box) {
    bool has = true;
    for (int x = (int)(2 * box[0].lo); x <= 2 * box[0].hi; x++) {
        for (int y = (int)(2 * box[1].lo); y <= 2 * box[1].hi; y++) {
            has &= has_point(mosaic, x / 2.0, y / 2.0);
        }
    }
    return has;
}

static void a_mosaic_covers_what_was_added_and_no_box_that_it_lacks_a_point_of(void **state) {
    (void)state;
    Random random = {1};
    int covered = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        MosaicGrid grid = {SIDES, {4, 1 << trial % 3}, {{0, TICKS}, {0, TICKS}}, {trial % 2 == 0}};
        Mosaic mosaic = {.grid = &grid};
        Interval box[SIDES];
        for (int i = 0; i < BOXES; i++) {
            draw_box(&random, box);
            assert_true(mosaic_add(&mosaic, box));
            assert_true(mosaic_covers(&mosaic, box) && has_all_points(&mosaic, box));
        }
        draw_box(&random, box);
        covered += mosaic_covers(&mosaic, box);
        assert_true(!mosaic_covers(&mosaic, box) || has_all_points(&mosaic, box));
        mosaic_clear(&mosaic);
    }
    assert_in_range(covered, TRIALS / 100, TRIALS / 2);
}

static void one_unit_in_the_last_place_is_outside(void **state) {
    (void)state;
    MosaicGrid grid = {1, {1}, {{0, 1}}, {false}};
    Mosaic mosaic = {.grid = &grid};
    assert_true(mosaic_add(&mosaic, &(Interval){0.25, 1}));
    assert_false(mosaic_covers(&mosaic, &(Interval){0.25, nextafter(1, 2)}));
    assert_false(mosaic_covers(&mosaic, &(Interval){nextafter(0.25, 0), 1}));
    mosaic_clear(&mosaic);
}

static void a_tail_holds_only_from_its_step_and_a_proof_needs_every_step_before(void **state) {
    (void)state;
    PlanSpec spec = {.kind = SPEC_ALWAYS, .is_open = true};
    Plan plan = {.state_count = 1, .spec_count = 1, .specs = &spec};
    const double safe[] = {1, 1, -0.5, 0};
    Ledger ledger;
    assert_true(ledger_init(&ledger, &plan, 10));
    assert_false(ledger_note_tail(&ledger, 11, safe));
    assert_true(ledger_note_tail(&ledger, 2, safe));
    assert_int_equal(ledger_settled_by(&ledger, ledger_of_spec(&ledger, 0)), 2);
    assert_true(ledger_range(&ledger, 0, 1, PLAN_FOREVER).hi == INFINITY);
    assert_true(ledger_range(&ledger, 0, 2, PLAN_FOREVER).hi == 1);
    ledger_note(&ledger, 0, safe);
    assert_int_equal(ledger_first_doubt(&ledger, ledger_of_spec(&ledger, 0), 0), 1);
    ledger_note(&ledger, 1, (const double[]){1, 1, -0.25, 1});
    assert_true(ledger_robustness(&ledger, 0) == -0.25 && ledger_wants(&ledger, 0));
    ledger_note(&ledger, 1, (const double[]){1, 1, 0, 0});
    assert_true(ledger_violation(&ledger, 0) == -0.25);
    ledger_clear(&ledger);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_mosaic_covers_what_was_added_and_no_box_that_it_lacks_a_point_of),
        cmocka_unit_test(one_unit_in_the_last_place_is_outside),
        cmocka_unit_test(a_tail_holds_only_from_its_step_and_a_proof_needs_every_step_before),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
