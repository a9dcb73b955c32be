// The abstraction's edges against the exact runs of random plans, and its memory.
#include "made_plan.h"
#include "made_result.h"
#include "solver/tiles/abstraction.h"

#include "solver/pass/objective.h"

enum { TILES = 1024, BYTES = 1 << 21, PASS_BYTES = 1 << 20 };

enum { MOST_STATES = 3, HALVINGS = 150, RUNS = 8 };

// What the trials have exercised. CMocka's state is the kernel.
static struct { int edges, departures; } tally;

static bool holds(const Interval *box, const Exact *x, int size) {
    bool all = true;
    for (int i = 0; i < size; i++) {
        all &= exact_up(x[i]) <= box[i].hi && exact_up(exact_scale(x[i], -1)) <= -box[i].lo;
    }
    return all;
}

static Exact draw_within(Trial *trial, Interval side) {
    double inside = side.lo + made_uniform(&trial->seed) * (side.hi - side.lo);
    const double choices[] = {side.lo, side.hi, real_min(inside, side.hi)};
    return exact_of(choices[trial_below(trial, sizeof choices / sizeof *choices)]);
}

// Halves at random, and gives the last tile that was made.
static int halve_at_random(Trial *trial, Tiling *tiling) {
    for (int i = 0; i < HALVINGS; i++) {
        int tile = tiling->count - 1 - trial_below(trial, (tiling->count + 1) / 2);
        if (tiling->tiles[tile].lower == 0) {
            assert_true(tiling_halve(tiling, tile, trial_below(trial, tiling->size)));
        }
    }
    return tiling->count - 1;
}

static void check_run(Trial *trial, const Plan *plan, const Tiling *tiling, int number,
                      const PatchJump *jump) {
    const Tile *tile = &tiling->tiles[number];
    Exact *values = BLOCK_TAKE(&trial->blocks, plan->value_count, Exact);
    Exact x[MOST_STATES];
    for (int i = 0; i < tiling->size; i++) {
        x[i] = draw_within(trial, tiling_box(tiling, number)[i]);
    }
    for (int step = 0; step < jump->depth; step++) {
        for (int i = 0; i < tiling->size; i++) {
            values[i] = x[i];
        }
        if (plan->disturbance_count > 0) {
            values[tiling->size] = draw_within(trial, *jump->noise);
        }
        made_plan_evaluate(plan, values);
        for (int i = 0; i < tiling->size; i++) {
            x[i] = values[plan->next[i]];
        }
    }
    bool is_found = tile->successor_count == TILING_LEAVES;
    tally.departures += is_found;
    tally.edges += !is_found;
    for (int k = 0; k < tile->successor_count; k++) {
        is_found |= holds(tiling_box(tiling, tile->successors[k]), x, tiling->size);
    }
    assert_true(is_found);
}

static void check_edges(Trial *trial) {
    int size = 1 + trial_below(trial, MOST_STATES);
    int disturbances = trial_below(trial, 2);
    Plan plan = made_plan(trial, size, disturbances, 1 + trial_below(trial, 3));
    plan.horizon = 2;
    Program program;
    Pass pass;
    assert_true(program_init(&program, &plan, trial->kernel));
    pass_init(&pass, &trial->blocks, &program, PASS_BYTES);
    Interval root[MOST_STATES] = {{-2, 2}, {-2, 2}, {-2, 2}};
    Interval known[MOST_STATES] = {INTERVAL_ENTIRE, INTERVAL_ENTIRE, INTERVAL_ENTIRE};
    Interval noise = interval_around(0, trial_radius(trial));
    PatchJump jump = {.depth = disturbances > 0 ? 1 : 1 + trial_below(trial, 2),
                      .noise = &noise,
                      .scale = (double[MOST_STATES]){20, 20, 20}};
    Covering covering;
    Tiling tiling;
    bool whole[MOST_STATES] = {false};
    covering_init(&covering, &trial->blocks, &pass, jump, BYTES);
    assert_true(tiling_init(&tiling, root, size, whole, known, 1));
    int tile = halve_at_random(trial, &tiling);
    NoiseGrid grid = {{(unsigned char)(disturbances * trial_below(trial, 3))}};
    Transition *transition = tiling.tiles[tile].transition =
        transition_make(&covering, tiling_box(&tiling, tile), grid, (Deadline){INFINITY, NULL});
    assert_non_null(transition);
    for (int run = 0; run < RUNS && !transition->is_rough; run++) {
        tiling_link(&tiling, tile);
        check_run(trial, &plan, &tiling, tile, &jump);
    }
    tiling_clear(&tiling);
    covering_clear(&covering);
    program_clear(&program);
}

static void each_run_follows_an_edge(void **state) {
    tally.edges = tally.departures = 0;
    trial_repeat(state, 300, check_edges);
    assert_true(tally.edges > 500 && tally.departures > 50);
}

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
    const struct CMUnitTest tests[] = {cmocka_unit_test(each_run_follows_an_edge),
                                       cmocka_unit_test(edges_stop_at_the_cap_within_a_stage)};
    return trial_on_each_kernel(tests, sizeof tests / sizeof *tests);
}
