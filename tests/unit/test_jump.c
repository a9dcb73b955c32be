// Covers and whole jumps of random plans, against their exact runs.
#include "made_plan.h"
#include "made_result.h"
#include "solver/jump/jump.h"
#include "solver/pass/objective.h"

enum {
    MEMORY = 1 << 22,
    MOST_STATES = 4,
    MOST_DEPTH = 2,
    JUMPS = 3,
    STEPS = JUMPS * MOST_DEPTH,
    RUNS = 6,
    LEVELS = 4,
};

typedef struct {
    Exact *values[STEPS + 1]; // all of the plan's, at each step
} Run;

typedef struct {
    int size;
    Plan plan;
    Program program;
    Pass pass;
    Pool pool;
    Jumper jumper;
    Interval noise;
    double scale[MOST_STATES];
    Union set;
    Run runs[RUNS];
} Fixture;

// What the trials have exercised. CMocka's state is the kernel.
static struct { int jumps, facets, zonotopes, unions, decisions; } tally;

static Exact draw_within(Trial *trial, Interval side) {
    double inside = side.lo + made_uniform(&trial->seed) * (side.hi - side.lo);
    const double choices[] = {side.lo, side.lo, side.hi, side.hi, real_min(inside, side.hi)};
    return exact_of(choices[trial_below(trial, sizeof choices / sizeof *choices)]);
}

static void follow(Trial *trial, Fixture *f, const Interval *box, Run *run) {
    for (int t = 0; t <= STEPS; t++) {
        Exact *values = run->values[t] = BLOCK_TAKE(&trial->blocks, f->plan.value_count, Exact);
        for (int i = 0; i < f->size; i++) {
            values[i] = t == 0 ? draw_within(trial, box[i]) : run->values[t - 1][f->plan.next[i]];
            f->scale[i] = fmax(f->scale[i], fmin(2 * exact_up(exact_abs(values[i])), 1e30));
        }
        if (f->plan.disturbance_count > 0) {
            values[f->size] = draw_within(trial, f->noise);
        }
        made_plan_evaluate(&f->plan, values);
    }
}

// The box has points, slivers and wide sides.
static Fixture *open_fixture(Trial *trial) {
    static const double WIDTHS[] = {0, 1e-13, 1, 1, 1, 1};
    Fixture *f = BLOCK_TAKE(&trial->blocks, 1, Fixture);
    f->size = 2 + trial_below(trial, MOST_STATES - 1);
    f->plan = made_plan(trial, f->size, trial_below(trial, 2), 1 + trial_below(trial, 3));
    f->plan.horizon = STEPS;
    assert_true(program_init(&f->program, &f->plan, trial->kernel));
    pass_init(&f->pass, &trial->blocks, &f->program, MEMORY);
    pool_init(&f->pool, 1);
    assert_true(jump_init(&f->jumper, (Pass *[]){&f->pass}, &f->pool, NULL));
    jump_limit_memory(&f->jumper, MEMORY);
    Interval box[MOST_STATES];
    for (int i = 0; i < f->size; i++) {
        double width = WIDTHS[trial_below(trial, sizeof WIDTHS / sizeof *WIDTHS)];
        box[i] = interval_around(0.5 * trial_factor(trial), width * trial_radius(trial));
        f->scale[i] = 1;
    }
    f->noise = interval_around(0, trial_radius(trial));
    for (int r = 0; r < RUNS; r++) {
        follow(trial, f, box, &f->runs[r]);
    }
    assert_true(piece_union_of_box(&f->set, box, f->scale, f->size, 0));
    return f;
}

static void close_fixture(Fixture *f) {
    piece_union_clear(&f->set);
    jump_clear(&f->jumper);
    pool_clear(&f->pool);
    program_clear(&f->program);
}

static bool is_at_most(Exact a, double b) {
    return exact_up(a) <= b;
}

static bool is_within(Exact a, Interval range) {
    return is_at_most(a, range.hi) && is_at_most(exact_scale(a, -1), -range.lo);
}

static void locate(const Frame *frame, const Exact *x, Exact *z) {
    Exact offset[MOST_STATES];
    for (int i = 0; i < frame->size; i++) {
        offset[i] = exact_subtract(x[i], exact_of(frame->centre[i]));
    }
    for (ptrdiff_t k = 0; k < frame->size; k++) {
        z[k] = exact_dot(frame->inverse + k * frame->size, offset, frame->size);
    }
}

// Whether the patch has the coordinates z, and its end holds the run's.
static bool patch_holds(const Fixture *f, const Patch *patch, const Exact *z, const Exact *end) {
    int count = f->jumper.hands->maker.jump->coordinates;
    bool holds = true;
    for (int k = 0; k < count; k++) {
        holds = holds && is_within(z[k], patch->box[k]);
    }
    for (int j = 0; j < patch->rows.count && holds; j++) {
        Exact sum = exact_of(0);
        for (int k = 0; k < patch->rows.dimension; k++) {
            sum = exact_add(sum, exact_scale(z[k], patch->rows.coef[k * patch->rows.stride + j]));
        }
        holds = is_at_most(sum, patch->rows.limit[j]);
    }
    for (int i = 0; i < f->size && !patch->broken; i++) {
        holds = holds && is_within(end[i], patch->end[i]);
    }
    return holds;
}

static bool tree_holds(Fixture *f, Patch *patch, const Exact *z, const Exact *end, int levels) {
    if (patch == NULL || !patch_holds(f, patch, z, end)) {
        return false;
    }
    if (levels == 0 || !patch_divide(&f->jumper.hands->maker, patch)) {
        return true;
    }
    tally.decisions += patch->branch.decides;
    return tree_holds(f, patch->children[0], z, end, levels - 1) ||
           tree_holds(f, patch->children[1], z, end, levels - 1);
}

static bool list_holds(Fixture *f, const PatchList *list, const Run *run) {
    Exact z[MOST_STATES + MOST_DEPTH] = {0};
    locate(&f->set.pieces[0]->frame, run->values[0], z);
    for (int t = 0; t < MOST_DEPTH && f->plan.disturbance_count > 0; t++) {
        z[f->size + t] = run->values[t][f->size];
    }
    bool holds = false;
    for (size_t i = 0; i < list->count && !holds; i++) {
        holds = tree_holds(f, list->items[i], z, run->values[MOST_DEPTH], LEVELS);
    }
    return holds;
}

static void check_cover(Trial *trial) {
    Fixture *f = open_fixture(trial);
    JumpHand *hand = f->jumper.hands;
    PatchJump jump = {.depth = MOST_DEPTH,
                      .coordinates = program_choice_count(&f->program, MOST_DEPTH - 1),
                      .noise = &f->noise,
                      .scale = f->scale,
                      .tolerance = 1e-3,
                      .grain = 0.1,
                      .refine_until = {INFINITY, NULL},
                      .deadline = {INFINITY, NULL}};
    hand->maker.jump = &jump;
    hand->maker.memory = &hand->lasting;
    hand->maker.keeps_tubes = true;
    bool done = cover_piece(&hand->maker, f->set.pieces[0], &hand->cover) == JUMP_DONE;
    for (const Run *run = f->runs; run < f->runs + RUNS && done; run++) {
        assert_true(list_holds(f, &hand->cover.roots, run) ||
                    list_holds(f, &hand->cover.open, run));
    }
    close_fixture(f);
}

static void a_cover_and_its_divisions_lose_no_run(void **state) {
    tally.decisions = 0;
    trial_repeat(state, 60, check_cover);
    assert_true(tally.decisions > 0);
}

static bool piece_holds(const Piece *piece, const Exact *x) {
    int n = piece->size;
    bool holds = true;
    for (int i = 0; i < n; i++) {
        holds = holds && is_within(x[i], piece->box[i]);
    }
    for (ptrdiff_t j = 0; j < piece->facet_count && holds; j++) {
        holds = is_at_most(exact_dot(piece->normals + j * n, x, n), piece->limits[j]);
    }
    return holds;
}

// A row of `objective_width` bounds.
static void expect_tube(const Fixture *f, const double *row, const Exact *values) {
    for (int c = 0; c < f->program.columns; c++) {
        const double *sides = row + objective_of_column(&f->program, 0, c);
        exact_expect_in((Interval){-sides[0], sides[1]}, values[f->program.watched[c]], "a tube");
    }
}

static void expect_set(const Fixture *f, const Exact *x) {
    bool holds = false;
    for (int p = 0; p < f->set.count && !holds; p++) {
        holds = piece_holds(f->set.pieces[p], x);
        tally.facets += f->set.pieces[p]->facet_count > 0;
        tally.zonotopes += f->set.pieces[p]->zonotope.centre != NULL;
    }
    tally.unions += f->set.count > 1;
    assert_true(holds);
}

static void check_march(Trial *trial) {
    Fixture *f = open_fixture(trial);
    ptrdiff_t width = objective_width(&f->program);
    JumpAim *aims = BLOCK_TAKE(&trial->blocks, MOST_DEPTH * width, JumpAim);
    double *tube = BLOCK_TAKE(&trial->blocks, MOST_DEPTH * width, double);
    for (int o = 0; o < MOST_DEPTH * width; o++) {
        aims[o] = (JumpAim){.enough = -INFINITY, .tolerance = o % 3 == 0 ? 0.1 : INFINITY};
    }
    JumpRequest request = {.from = &f->set,
                           .noise = &f->noise,
                           .scale = f->scale,
                           .extent = f->scale,
                           .resolution = {0.1, trial_below(trial, 2) == 0 ? 0.5 : 2},
                           .tolerance = 0.01,
                           .aims = aims,
                           .refine_until = INFINITY,
                           .deadline = {INFINITY, NULL}};
    for (int k = 0; k < JUMPS; k++, request.start += request.depth) {
        request.depth = 1 + trial_below(trial, MOST_DEPTH);
        JumpOutcome outcome = jump_run(&f->jumper, &request, tube);
        if (outcome.status != JUMP_DONE) {
            break;
        }
        tally.jumps++;
        piece_union_clear(&f->set);
        f->set = outcome.end;
        for (const Run *run = f->runs; run < f->runs + RUNS; run++) {
            for (int t = 0; t < request.depth; t++) {
                expect_tube(f, tube + t * width, run->values[request.start + t]);
            }
            expect_set(f, run->values[request.start + request.depth]);
        }
    }
    close_fixture(f);
}

static void tubes_and_end_sets_hold_the_exact_runs(void **state) {
    enum { TRIALS = 60 };
    memset(&tally, 0, sizeof tally);
    trial_repeat(state, TRIALS, check_march);
    assert_true(tally.jumps > TRIALS && tally.facets > 0);
    assert_true(tally.zonotopes > 0 && tally.unions > 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cover_and_its_divisions_lose_no_run),
        cmocka_unit_test(tubes_and_end_sets_hold_the_exact_runs),
    };
    return trial_on_each_kernel(tests, sizeof tests / sizeof *tests);
}
