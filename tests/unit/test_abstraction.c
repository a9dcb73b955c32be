// The abstraction's memory, on a loop in which every tile leads to every other.
#include "solver/tiles/abstraction.h"
#include "trial.h"

#include "solver/pass/objective.h"

enum { TILES = 1024, BYTES = 1 << 21, PASS_BYTES = 1 << 20 };

static void edges_stop_at_the_cap_within_a_stage(void **state) {
    PlanInput inputs[] = {{.lo = {-1}, .hi = {1}}, {.lo = {-1}, .hi = {1}}};
    Plan plan = {.horizon = 1,
                 .state_count = 1,
                 .disturbance_count = 1,
                 .inputs = inputs,
                 .next = (int[]){1},
                 .value_count = 2,
                 .assumption = -1};
    Program program;
    Blocks blocks = {0};
    Pass pass;
    Pool pool;
    assert_true(program_init(&program, &plan, *state));
    pass_init(&pass, &blocks, &program, PASS_BYTES);
    pool_init(&pool, 1);

    Interval all = {-1, 1};
    Abstraction abstraction;
    AbstractionSetting setting = {&all, &all, &all, &all, (double[]){2}, 1, -1, BYTES};
    assert_true(abstraction_init(&abstraction, (Pass *[]){&pass}, &pool, setting));
    for (int tile = 0; tile < TILES - 1; tile++) {
        assert_true(tiling_halve(&abstraction.tiling, tile, 0));
    }
    int objectives = 2 * objective_width(&program);
    double *proved = BLOCK_TAKE(&blocks, objectives, double);
    for (int o = 0; o < objectives; o++) {
        proved[o] = INFINITY;
    }
    AbstractionWants wants = {proved, NULL, 1, INFINITY, {INFINITY, NULL}};
    assert_int_equal(abstraction_advance(&abstraction, &wants), ABSTRACTION_FAILED);
    assert_int_equal(abstraction.transitions, TILES); // so the edges have filled it
    assert_in_range(abstraction_bytes(&abstraction), BYTES, BYTES + BYTES / 4);

    abstraction_clear(&abstraction);
    pool_clear(&pool);
    block_clear(&blocks);
    program_clear(&program);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(edges_stop_at_the_cap_within_a_stage)};
    return trial_on_each_kernel(tests, sizeof tests / sizeof *tests);
}
