// The search for real runs. No outcome here hangs on how fast the machine is.
#include "compile.h"
#include "verify/scouting.h"

#include <unistd.h>

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

static const Deadline NEVER = {INFINITY, NULL};

typedef struct {
    Plan plan;
    Program program;
    Pool pool;
    Scout scout;
    Interval *box;
} Rig;

static Rig *rig_for(const char *model, int threads, const double *anchor) {
    char path[] = "/tmp/nfl-runs-XXXXXX.nfl";
    int file = mkstemps(path, 4);
    assert_true(file >= 0 && write(file, model, strlen(model)) > 0 && close(file) == 0);
    Rig *rig = calloc(1, sizeof *rig);
    assert_true(compile_model(&(CompileRequest){.model = path, .messages = stderr}, &rig->plan));
    unlink(path);
    assert_true(program_init(&rig->program, &rig->plan, kernel_find(NULL)));
    int choices = program_choice_count(&rig->program, rig->plan.horizon);
    rig->box = calloc((size_t)choices, sizeof *rig->box);
    for (int z = 0; z < choices; z++) {
        const PlanInput *input = program_choice_input(&rig->program, z);
        rig->box[z] = space_fit(&rig->program, z, (Interval){input->lo.mid, input->hi.mid});
    }
    pool_init(&rig->pool, threads);
    assert_true(
        scout_init(&rig->scout, (Space){&rig->program, rig->box, anchor, 0}, &rig->pool, 1e7));
    return rig;
}

static void rig_free(Rig *rig) {
    scout_clear(&rig->scout);
    pool_clear(&rig->pool);
    program_clear(&rig->program);
    plan_clear(&rig->plan);
    free(rig->box);
    free(rig);
}

static Harvest *harvest_of(const Rig *rig) {
    return &rig->scout.crew.runners->harvest;
}

static Interval side_of(const Rig *rig, int step, int column) {
    return harvest_of(rig)->hull[step * rig->program.columns + column];
}

static void sweep(Rig *rig, CloudSweep how) {
    Cloud *cloud = &rig->scout.for_hull.cloud;
    assert_true(cloud_begin(cloud, rig->scout.space, &rig->scout.crew, how));
    assert_true(cloud->blocks.bytes < 1e4 + cloud_bytes(&rig->program, rig->pool.size, how.width));
    while (cloud->growing) {
        cloud_grow(cloud, 0, NEVER);
    }
}

// Simulates the first spec's suspect on its own, and checks that its choices are real and that it
// does what the search says.
static void check_suspect(Rig *rig) {
    const Suspect *suspect = harvest_of(rig)->suspects;
    const PlanSpec *spec = rig->plan.specs;
    Runner *runner = rig->scout.crew.runners;
    for (int z = 0; z < program_choice_count(&rig->program, rig->plan.horizon); z++) {
        assert_true(suspect->choices[z] ==
                    space_confine(&rig->scout.space, z, suspect->choices[z]));
    }
    double least = INFINITY;
    double most = -INFINITY;
    for (int step = 0; step <= spec->to; step++) {
        simulate_step(&runner->simulator, suspect->choices, 0, 1, 0, step, false);
        if (step == 0 && rig->plan.assumption >= 0) {
            Literal assumed = {rig->plan.assumption, true};
            assert_true(simulate_robustness(&runner->simulator, assumed, 0) > 0);
        }
        if (step >= spec->from) {
            least =
                fmin(least, simulate_robustness(&runner->simulator, condition_violation(spec), 0));
            most =
                fmax(most, simulate_robustness(&runner->simulator, condition_violation(spec), 0));
        }
    }
    assert_true(suspect->violation > 0);
    assert_true((spec->kind == SPEC_EVENTUALLY ? least : most) >= suspect->violation - 1e-12);
}

// Hunts with one kind of search alone, for up to so many batches. Says whether it found a breach.
static bool hunt(Rig *rig, HuntKind kind, Lead lead, int batches) {
    Hunter *hunter = rig->scout.hunters;
    lead.open = true;
    for (int i = 0; i < batches && !(harvest_of(rig)->suspects->violation > 0); i++) {
        for (HuntKind other = 0; other < HUNT_KIND_COUNT; other++) {
            hunter->batches[other] = other == kind ? 0 : 1000;
        }
        hunter_step(hunter, rig->scout.crew.runners, rig->scout.space, &lead, NEVER);
        assert_int_equal(hunter->kind, kind);
    }
    bool found = harvest_of(rig)->suspects->violation > 0;
    if (found) {
        check_suspect(rig);
    }
    return found;
}

// A lightly damped rotation. By linearity x reaches the sum over k of 0.99^k |sin(k / 5)| at most.
#define RESONATOR                                                                                  \
    "state x = 0; state y = 0; disturbance w in [-1, 1];"                                          \
    "next x = 0.99 * (cos(0.2) * x + sin(0.2) * y);"                                               \
    "next y = 0.99 * (cos(0.2) * y - sin(0.2) * x) + w; horizon 300;"

static void a_cloud_finds_the_resonant_runs(void **state) {
    for (int threads = 1; threads <= 2; threads++) {
        Rig *rig = rig_for(RESONATOR, threads, NULL);
        sweep(rig, (CloudSweep){1024, CLOUD_STEADY, -1, 1});
        double exact = 0;
        for (int step = 1; step <= 300; step++) {
            exact += pow(0.99, step - 1) * fabs(sin(0.2 * (step - 1)));
            Interval found = side_of(rig, step, 0);
            assert_true(found.hi <= exact + 1e-9 && -found.lo <= exact + 1e-9);
            assert_true(found.hi - found.lo >= 0.98 * 2 * exact);
        }
        rig_free(rig);
    }
    (void)state;
}

static void a_cloud_traces_its_suspects_back(void **state) {
    for (CloudTemper temper = CLOUD_STEADY; temper <= CLOUD_RESTLESS; temper++) {
        Rig *rig = rig_for(RESONATOR "spec low: always x <= 58;", 2, NULL);
        sweep(rig, (CloudSweep){512, temper, 0, 2});
        check_suspect(rig);
        rig_free(rig);
    }
    (void)state;
}

static void a_cloud_keeps_the_runs_that_put_off_an_eventually(void **state) {
    Rig *rig = rig_for("state x = 0; state t = 0; disturbance w in [-1, 1];"
                       "next x = 1.2 * x + 0.1 * (w + sin(t)); next t = t + 0.7; horizon 100;"
                       "spec leaves: eventually abs(x) >= 0.08;",
                       1, NULL);
    sweep(rig, (CloudSweep){256, CLOUD_RESTLESS, -1, 3});
    assert_false(harvest_of(rig)->suspects->violation > 0);
    sweep(rig, (CloudSweep){256, CLOUD_RESTLESS, 0, 3});
    check_suspect(rig);
    rig_free(rig);
    (void)state;
}

// Each stage opens only to a long push one way, or to a narrow window in the middle.
static void a_cloud_keeps_each_mode(void **state) {
    Rig *rig = rig_for("state x = 0; state stage = 0; disturbance w in [-1, 1];"
                       "next x = 0.9 * x + 0.1 * w; horizon 120;"
                       "next stage = if stage < 0.5 and x > 0.9 then 1"
                       " else if stage in [0.5, 1.5] and x in [0.1, 0.11] then 2"
                       " else if stage > 1.5 and x < -0.95 then 3 else stage;",
                       1, NULL);
    sweep(rig, (CloudSweep){512, CLOUD_RESTLESS, -1, 4});
    assert_true(side_of(rig, 120, 1).hi == 3);
    rig_free(rig);
    (void)state;
}

static void sweeps_breed_starts_within_assume(void **state) {
    Rig *rig = rig_for("state x in [-1, 1]; state y in [-1, 1]; param a in [0, 1];"
                       "assume x^2 + y^2 <= 1; next x = x + y; next y = a * (1 - a); horizon 1;",
                       1, (double[]){0.1, 0.2, 0.9});
    for (int i = 0; i < 12; i++) {
        sweep(rig, (CloudSweep){128, CLOUD_STEADY, -1, (uint64_t)i});
    }
    assert_true(side_of(rig, 1, 0).hi <= M_SQRT2 && side_of(rig, 1, 0).hi > M_SQRT2 - 1e-3);
    assert_true(side_of(rig, 1, 1).hi <= 0.25 && side_of(rig, 1, 1).hi > 0.25 - 1e-6);
    rig_free(rig);
    (void)state;
}

static void a_run_that_leaves_a_domain_is_put_up_and_ends(void **state) {
    Rig *rig = rig_for("state x = 1; state r = 1; disturbance w in [-1, 1];"
                       "next x = x + 0.03 * w; next r = sqrt(x); horizon 40;",
                       1, NULL);
    sweep(rig, (CloudSweep){128, CLOUD_STEADY, -1, 5});
    const Suspect *fault = harvest_of(rig)->suspects;
    double x = 1;
    for (int step = 0; step < 40 && x >= 0; step++) {
        x += 0.03 * fault->choices[2 + step];
    }
    assert_true(fault->violation > 0 && x < 0);
    assert_true(side_of(rig, 40, 0).lo >= -0.03 && side_of(rig, 40, 0).hi > 2.19);
    rig_free(rig);
    (void)state;
}

static void the_deadline_ends_a_sweep(void **state) {
    Rig *rig = rig_for(RESONATOR, 2, NULL);
    atomic_bool stop = true;
    scout_span(&rig->scout, (ScoutTurn){INFINITY, INFINITY, {INFINITY, &stop}});
    assert_false(interval_is_empty(side_of(rig, 0, 0)));
    assert_true(interval_is_empty(side_of(rig, 1, 0)));
    rig_free(rig);
    (void)state;
}

static void every_kernel_finds_the_same_extremes(void **state) {
    enum { POINTS = 40, DIRECTIONS = 16, MOST_RANK = 6 };
    double points[POINTS * MOST_RANK];
    double directions[DIRECTIONS * MOST_RANK];
    int numbers[POINTS];
    Random random = {6};
    for (int i = 0; i < POINTS * MOST_RANK; i++) {
        points[i] = random_bell(&random);
        directions[i % (DIRECTIONS * MOST_RANK)] = random_bell(&random);
        numbers[i % POINTS] = i % POINTS;
    }
    const char *names[] = {"portable", "avx2", "avx512"};
    for (int trial = 0; trial < 3 * MOST_RANK && kernel_find(names[trial / MOST_RANK]); trial++) {
        int rank = 1 + trial % MOST_RANK;
        double scores[2 * DIRECTIONS];
        int64_t holders[2 * DIRECTIONS] = {0};
        for (int r = 0; r < 2 * DIRECTIONS; r++) {
            scores[r] = -INFINITY;
        }
        Extremes extremes = {points,     numbers,    POINTS,     rank,
                             directions, DIRECTIONS, DIRECTIONS, {scores, holders}};
        extremes_enter(kernel_find(names[trial / MOST_RANK]), &extremes);
        for (int i = 0; i < 2 * DIRECTIONS * POINTS; i++) {
            int record = i / POINTS;
            double height = 0;
            for (int k = 0; k < rank; k++) {
                height += points[i % POINTS * rank + k] *
                          directions[k * DIRECTIONS + record % DIRECTIONS];
            }
            height = record < DIRECTIONS ? height : -height;
            assert_true(height <= scores[record] + 1e-12);
            assert_true(holders[record] != i % POINTS || height >= scores[record] - 1e-12);
        }
    }
    (void)state;
}

static void evolution_follows_a_curved_ridge_within_assume(void **state) {
    Rig *rig = rig_for("state a in [-2, 2]; state b in [-2, 2]; state c in [-2, 2];"
                       "assume a^2 + b^2 >= 1; next a = a; next b = b; next c = c; horizon 1;"
                       "spec s: always 100 * ((b - a^2)^2 + (c - b^2)^2) + (1 - a)^2 >= 1e-4;",
                       1, (double[]){-2, -2, 0});
    assert_true(hunt(rig, HUNT_MARGIN, (Lead){0}, 20000));
    rig_free(rig);
    (void)state;
}

// Runs fall to -1 or 1, but for a sliver of 1e-12 that is still near the top at the end, so the
// margin is flat.
#define WATERSHED                                                                                  \
    "state x in [-0.7, 0.9]; next x = max(-1, min(1, 2 * x - 0.123456)); horizon 40;"              \
    "spec falls: always during [40, 40] abs(x) >= 0.5;"

static void a_divide_is_found_where_the_margin_is_flat(void **state) {
    static const struct {
        HuntKind kind;
        bool finds;
    } CASES[] = {{HUNT_MARGIN, false}, {HUNT_DIVIDE, true}, {HUNT_DWELL, true}};
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        Rig *rig = rig_for(WATERSHED, 1, NULL);
        assert_int_equal(hunt(rig, CASES[i].kind, (Lead){0}, 500), CASES[i].finds);
        rig_free(rig);
    }
    (void)state;
}

// One run in a few million sets off the alarm, and the margin says nothing of how near the rest
// come.
#define LATCH                                                                                      \
    "state x in [-1, 1]; state y in [-1, 1]; state alarm = 0;"                                     \
    "next x = x + 0.1 * y + 0.2; next y = y; horizon 10; spec quiet: always alarm <= 0.5;"         \
    "next alarm = if x in [1.5, 1.5005] and y in [0.3, 0.3005] then 1 else alarm;"

static void a_latch_is_found_by_its_condition_or_by_a_lead(void **state) {
    const Interval box[] = {{0.347, 0.353}, {0.297, 0.303}, {0, 0}};
    const struct {
        HuntKind kind;
        bool finds;
        Lead lead;
    } cases[] = {
        {HUNT_MARGIN, false, {0}},
        {HUNT_BRANCH, true, {0}},
        {HUNT_BOX, true, {.box = box}},
        {HUNT_POINT, true, {.point = (double[]){1.50025, 0.30025, 0}, .point_step = 5}},
        {HUNT_BEST, true, {.best = (double[]){0.3495, 0.3, 0}}},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        Rig *rig = rig_for(LATCH, 1, NULL);
        assert_int_equal(hunt(rig, cases[i].kind, cases[i].lead, 3000), cases[i].finds);
        rig_free(rig);
    }
    (void)state;
}

// Real runs crowd along the axes, and about one in a million has both x and y above 0.9.
#define CORNER                                                                                     \
    "state a in [0, 1]; state b in [0, 1]; state c in [0, 1]; state d in [0, 1];"                  \
    "state x = 0; state y = 0; next a = a; next b = b; next c = c; next d = d;"                    \
    "next x = (16 * a * (1 - a) * b * (1 - b))^80; next y = (16 * c * (1 - c) * d * (1 - d))^80;"  \
    "horizon 6;"

static void a_flat_margin_is_worked_backwards(void **state) {
    static const char ACTION[] = CORNER "spec s: never argmax([0.9, min(x, y)]) == 2;";
    static const char STAIRS[] = CORNER "spec s: always floor(x + 0.1) * floor(y + 0.1) <= 0.5;";
    static const struct {
        const char *model;
        HuntKind kind;
        bool finds;
    } CASES[] = {{ACTION, HUNT_MARGIN, false},
                 {ACTION, HUNT_BRANCH, true},
                 {STAIRS, HUNT_MARGIN, false},
                 {STAIRS, HUNT_BACK, true}};
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        Rig *rig = rig_for(CASES[i].model, 1, NULL);
        for (uint64_t seed = 0; seed < 4; seed++) {
            sweep(rig, (CloudSweep){256, CLOUD_STEADY, -1, seed});
        }
        harvest_restart(harvest_of(rig));
        assert_int_equal(hunt(rig, CASES[i].kind, (Lead){0}, 3000), CASES[i].finds);
        rig_free(rig);
    }
    (void)state;
}

// A run that is very old has earned all the time that a hunt needs, and the hunt ends at its find.
static void scouting_has_its_finds_replayed_and_keeps_within_memory(void **state) {
    Rig *rig = rig_for(LATCH, 1, NULL);
    for (int roomy = 0; roomy < 2; roomy++) {
        Solver solver;
        Scouting scouting = {0};
        size_t memory = roomy ? 1 << 28 : 1 << 16;
        assert_true(solver_init(&solver, &rig->plan, kernel_find(NULL),
                                (SolverSettings){2, memory, NULL, NEVER}));
        Findings findings;
        findings_init(&findings, &solver.blocks, &solver.program);
        size_t for_cells = solver.cell_bytes;
        scouting_aim(&scouting, &solver, &findings, 0, 5, (double[]){1.50025, 0.30025, 0});
        scouting_take_turn(&scouting, &solver, &findings,
                           (ScoutingScene){deadline_now() - 1000, NEVER, false, NULL, 0});
        assert_int_equal(findings.evidence.specs->witness.confirmed, roomy);
        assert_true(scouting.scout.blocks.bytes <= for_cells - solver.cell_bytes);
        scouting_clear(&scouting);
        solver_clear(&solver);
    }
    rig_free(rig);
    (void)state;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cloud_finds_the_resonant_runs),
        cmocka_unit_test(a_cloud_traces_its_suspects_back),
        cmocka_unit_test(a_cloud_keeps_the_runs_that_put_off_an_eventually),
        cmocka_unit_test(a_cloud_keeps_each_mode),
        cmocka_unit_test(sweeps_breed_starts_within_assume),
        cmocka_unit_test(a_run_that_leaves_a_domain_is_put_up_and_ends),
        cmocka_unit_test(the_deadline_ends_a_sweep),
        cmocka_unit_test(every_kernel_finds_the_same_extremes),
        cmocka_unit_test(evolution_follows_a_curved_ridge_within_assume),
        cmocka_unit_test(a_divide_is_found_where_the_margin_is_flat),
        cmocka_unit_test(a_latch_is_found_by_its_condition_or_by_a_lead),
        cmocka_unit_test(a_flat_margin_is_worked_backwards),
        cmocka_unit_test(scouting_has_its_finds_replayed_and_keeps_within_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
