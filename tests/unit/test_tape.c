// What reads a tape, against exact runs of tapes made by hand: backward substitution, cuts and the
// LP's rows. Such a tape has none of the slack that a pass leaves in its forms.
#include "numeric/atom.h"
#include "solver/lp/certificate.h"
#include "solver/lp/milp.h"
#include "solver/pass/relax.h"
#include "solver/search/goal.h"
#include "trial.h"

enum { STEPS = 4, MOST_INPUTS = 5, MOST_SYMBOLS = 6, WIDTH = MOST_INPUTS + MOST_SYMBOLS };
enum { MOST_CHOICES = STEPS * MOST_INPUTS, MEMORY = 1 << 20 };

typedef struct {
    double radius[STEPS + 1][WIDTH];
    Pass pass; // only its tape is set
    Tape *tape;
    int choices;
} Fixture;

static TapeVariable draw_symbol(Trial *trial, const double *radius, int count) {
    static const Atom CURVE = {.kind = ATOM_ATAN};
    static const double LEFT_SLOPES[] = {0, -1, 0.1};
    Form argument = trial_form(trial, radius, count);
    Interval range = interval_around(0, argument.size + DBL_MIN);
    TapeVariable symbol = trial_below(trial, 4) == 0
                              ? relax_curve(&CURVE, range, atom_image(&CURVE, range))
                              : relax_relu(LEFT_SLOPES[trial_below(trial, 3)], range);
    symbol.argument = argument;
    return symbol;
}

static void add_step(Trial *trial, Fixture *f, int t, int symbols) {
    Tape *tape = f->tape;
    double *radius = f->radius[t];
    int inputs = tape->carried + tape->disturbances;
    tape_begin_step(tape);
    for (int s = 0; s < inputs + symbols; s++) {
        TapeVariable variable = {TAPE_INPUT, .radius = radius[s]};
        if (s >= inputs) {
            variable = draw_symbol(trial, radius, s);
        } else if (t == 0 || s >= tape->carried) {
            tape->choice_centre[f->choices] = 1e3 * trial_below(trial, 2) * trial_factor(trial);
            variable.radius = tape->choice_radius[f->choices++] = trial_radius(trial);
        }
        radius[s] = variable.radius;
        tape_add_variable(tape, &variable);
    }
    for (int i = 0; i < tape->carried; i++) {
        Form next = trial_form(trial, radius, inputs + symbols);
        next.centre = 0;
        tape_keep(tape, &tape->steps[t].next[i], &next);
        f->radius[t + 1][i] = next.size;
    }
}

// Half of the tapes are linear, so that their bounds are attained.
static Fixture *draw_tape(Trial *trial, int most_symbols) {
    Fixture *f = BLOCK_TAKE(&trial->blocks, 1, Fixture);
    f->tape = &f->pass.tape;
    f->tape->carried = 1 + trial_below(trial, 3);
    f->tape->disturbances = trial_below(trial, 3);
    tape_init(f->tape, &trial->blocks, STEPS, WIDTH, MEMORY);
    int symbols = trial_below(trial, 2) * trial_below(trial, most_symbols + 1);
    for (int t = 0; t < STEPS; t++) {
        add_step(trial, f, t, symbols);
    }
    assert_false(f->tape->full);
    return f;
}

static Exact value_of(Trial *trial, const Form *form, const Exact *variables) {
    return exact_add(exact_form_at(form, variables), exact_of(trial_sign(trial) * form->error));
}

static Exact symbol_at(const TapeVariable *symbol, Exact a) {
    Exact value = symbol->kind == TAPE_RELU ? exact_max(exact_scale(a, symbol->relu.left), a)
                                            : exact_atom(symbol->atom, a);
    return exact_subtract(value,
                          exact_add(exact_scale(a, symbol->slope), exact_of(symbol->offset)));
}

typedef struct {
    Exact choices[MOST_CHOICES]; // from their centres
    Exact variables[STEPS * WIDTH];
} Run;

// The run from a corner, whose entries are 1 or -1, or 0 for either. Each error takes one of its
// ends.
static Run follow(Trial *trial, const Fixture *f, const double *corner) {
    const Tape *tape = f->tape;
    Run run = {0};
    for (int z = 0; z < f->choices; z++) {
        double side = corner[z] != 0 ? corner[z] : trial_sign(trial);
        run.choices[z] = exact_of(side * tape->choice_radius[z]);
        run.variables[tape_choice_variable(tape, z)] = run.choices[z];
    }
    for (const TapeStep *step = tape->steps; step < tape->steps + STEPS; step++) {
        Exact *own = run.variables + step->first;
        for (int s = tape->carried + tape->disturbances; s < step->count; s++) {
            const TapeVariable *symbol = &tape->variables[step->first + s];
            own[s] = symbol_at(symbol, value_of(trial, &symbol->argument, own));
        }
        for (int i = 0; i < tape->carried && step + 1 < tape->steps + STEPS; i++) {
            own[step->count + i] = value_of(trial, &step->next[i], own);
        }
    }
    return run;
}

static TapeGoal draw_goal(Trial *trial, const Fixture *f) {
    int step = trial_below(trial, STEPS);
    return (TapeGoal){.step = step,
                      .form = trial_form(trial, f->radius[step], f->tape->steps[step].count),
                      .sign = trial_sign(trial),
                      .plane = BLOCK_TAKE(&trial->blocks, MOST_CHOICES, double),
                      .peak = BLOCK_TAKE(&trial->blocks, MOST_CHOICES, double)};
}

static Exact goal_at(const Fixture *f, const TapeGoal *goal, const Run *run) {
    Exact value = exact_form_at(&goal->form, run->variables + f->tape->steps[goal->step].first);
    return exact_add(exact_scale(value, goal->sign), exact_of(goal->form.error));
}

static void expect_goal(Trial *trial, const Fixture *f, const TapeGoal *goal, const Run *run) {
    if (goal->bound == INFINITY) { // only these styles can grow past ROUND_HUGE
        assert_true(trial->style == TRIAL_SCALED || trial->style == TRIAL_CANCELLING);
        return;
    }
    Exact value = goal_at(f, goal, run);
    exact_expect_order(value, exact_of(goal->bound), "a bound");
    exact_expect_order(
        value, exact_add(exact_of(goal->height), exact_dot(goal->plane, run->choices, f->choices)),
        "a plane");
}

static void check_goals(Trial *trial) {
    Fixture *f = draw_tape(trial, MOST_SYMBOLS);
    TapeGoal goals[TAPE_MAX_LANES];
    int count = 1 + trial_below(trial, trial->kernel->lanes);
    for (int lane = 0; lane < count; lane++) {
        goals[lane] = draw_goal(trial, f);
    }
    crown_bound(trial->kernel, f->tape, goals, count, trial_below(trial, 5));
    for (int lane = 0; lane < count; lane++) {
        Run run = follow(trial, f, goals[lane].peak);
        expect_goal(trial, f, &goals[lane], &run);
    }
}

static void a_goal_is_below_its_plane_and_its_bound(void **state) {
    trial_repeat(state, 200, check_goals);
}

// Adds a cut that the run only just meets. Its first coefficients are given. The others are far
// larger, and as helpful as they can be on this run, so that they cancel in the offset.
static void add_cut_through(Trial *trial, Fixture *f, const Run *run, const double *first,
                            int count) {
    double *coef = BLOCK_TAKE(&trial->blocks, MOST_CHOICES, double);
    for (int z = 0; z < f->choices; z++) {
        coef[z] = z < count ? first[z] : 1e9 * trial_radius(trial) * mpfr_sgn(run->choices[z]);
    }
    Exact at = exact_dot(coef, run->choices, f->choices);
    double offset = exact_up(exact_subtract(exact_of(ROUND_TINY), at));
    Exact size =
        exact_add(exact_of(fabs(offset)), exact_spread(coef, f->tape->choice_radius, f->choices));
    f->tape->cuts[f->tape->cut_count++] = (TapeCut){coef, f->choices, offset, exact_up(size)};
}

// The last cut is the goal's own plane turned round, so it takes off all that is above the run.
static void check_goal_with_cuts(Trial *trial) {
    Fixture *f = draw_tape(trial, 2);
    TapeGoal goal = draw_goal(trial, f);
    Run run = follow(trial, f, goal.peak);
    int count = tape_choice_count(f->tape, goal.step);
    double against[MOST_CHOICES] = {0};
    crown_bound(trial->kernel, f->tape, &goal, 1, 0);
    for (int z = 0; z < count; z++) {
        against[z] = -goal.plane[z];
    }
    for (int others = trial_below(trial, 3); others > 0; others--) {
        add_cut_through(trial, f, &run, trial_terms(trial, count), count);
    }
    add_cut_through(trial, f, &run, against, count);
    crown_bound(trial->kernel, f->tape, &goal, 1, trial_below(trial, 3));
    expect_goal(trial, f, &goal, &run);
}

static void cuts_take_off_no_run_that_meets_them(void **state) {
    trial_repeat(state, 300, check_goal_with_cuts);
}

static Exact cut_at(PassCut cut, const Exact *point) {
    return exact_add(exact_of(cut.offset), exact_dot(cut.coef, point, cut.count));
}

// A goal's cut is its plane less a level, moved from the choices' centres to the origin.
static void check_goal_cut(Trial *trial) {
    Fixture *f = draw_tape(trial, 0);
    TapeGoal goal = draw_goal(trial, f);
    crown_bound(trial->kernel, f->tape, &goal, 1, 0);
    double level = trial_factor(trial);
    Exact centres[MOST_CHOICES];
    for (int z = 0; z < f->choices; z++) {
        centres[z] = exact_of(f->tape->choice_centre[z]);
    }
    exact_expect_order(exact_subtract(exact_of(goal.height), exact_of(level)),
                       cut_at(goal_cut(f->tape, &goal, level), centres), "a goal's cut");
}

static void a_goal_s_cut_keeps_all_that_reaches_the_level(void **state) {
    trial_repeat(state, 100, check_goal_cut);
}

// A cut that is only just met at the best corner of the box, or part of the way along an edge from
// there.
static void check_clip(Trial *trial) {
    int count = 1 + trial_below(trial, MOST_CHOICES);
    int edge = trial_below(trial, 2 * count);
    double *coef = trial_terms(trial, count);
    double centre[MOST_CHOICES];
    double radius[MOST_CHOICES];
    Interval box[MOST_CHOICES];
    Exact point[MOST_CHOICES];
    Exact deviation[MOST_CHOICES];
    for (int z = 0; z < count; z++) {
        double lo = trial_below(trial, 2) * trial_factor(trial);
        box[z] = (Interval){lo, lo + trial_radius(trial)};
        Form around = form_of_range(box[z]);
        centre[z] = around.centre;
        radius[z] = around.error;
        double end = coef[z] > 0 ? box[z].hi : box[z].lo;
        point[z] = exact_of(z == edge ? centre[z] : end);
        deviation[z] = exact_subtract(point[z], exact_of(centre[z]));
    }
    PassCut cut = {coef, count, exact_up(exact_scale(exact_dot(coef, point, count), -1))};
    Pass pass = {.tape = {.choice_centre = centre, .choice_radius = radius}};
    assert_true(pass_add_cut(&pass, cut));
    if (pass.tape.cut_count > 0) {
        PassCut centred = {coef, count, pass.tape.cuts[0].offset};
        exact_expect_order(exact_of(0), cut_at(centred, deviation), "a cut on the tape");
    }
    assert_true(goal_clip(box, cut));
    for (int z = 0; z < count; z++) {
        exact_expect_in(box[z], point[z], "a clipped box");
    }
}

static void a_cut_keeps_the_points_on_its_edge(void **state) {
    trial_repeat(state, 300, check_clip);
    // The length that is left of the side is below the least double.
    Interval side = {0, 1e-200};
    assert_true(goal_clip(&side, (PassCut){&(double){-1e250}, 1, 1e-100}));
    assert_true(side.hi > 0);
}

static Exact row_at(const Rows *rows, const RowsRow *row, const Exact *point) {
    Exact sum = exact_of(0);
    for (const RowsTerm *t = rows->terms + row->first; t < rows->terms + row->first + row->count;
         t++) {
        sum = exact_add(sum, exact_scale(point[t->column], t->coef));
    }
    return sum;
}

static void check_lp(Trial *trial) {
    static const Plan PLAN = {.assumption = -1};
    static const Program PROGRAM = {.plan = &PLAN};
    Fixture *f = draw_tape(trial, MOST_SYMBOLS);
    TapeGoal goal = draw_goal(trial, f);
    Run run = follow(trial, f, goal.peak);
    int count = tape_choice_count(f->tape, goal.step);
    add_cut_through(trial, f, &run, trial_terms(trial, count), count);
    f->pass.program = &PROGRAM;
    Rows rows = {0};
    milp_build(&rows, &f->pass, 0, goal.step, MILP_RELAXED);
    for (int j = 0; j < rows.column_count; j++) {
        exact_expect_in(rows.columns[j].range, run.variables[j], "a column");
    }
    for (const RowsRow *row = rows.rows; row < rows.rows + rows.row_count; row++) {
        exact_expect_in(row->side, row_at(&rows, row, run.variables), "a row");
    }
    rows_clear(&rows);
}

static void a_run_meets_every_row_of_the_lp(void **state) {
    trial_repeat(state, 200, check_lp);
}

// The worst case over the columns' box, for a row that is a sum of several forms.
static void check_row(Trial *trial) {
    Rows rows = {0};
    int count = 1 + trial_below(trial, WIDTH);
    double radius[WIDTH];
    Exact coef[WIDTH];
    for (int j = 0; j < count; j++) {
        radius[j] = trial_radius(trial);
        coef[j] = exact_of(0);
        rows_add_column(&rows, interval_around(0, radius[j]), false);
    }
    int forms = 1 + trial_below(trial, 8);
    const double *factors = trial_terms(trial, forms);
    Exact centre = exact_of(0);
    Exact miss = exact_of(0);
    for (int i = 0; i < forms; i++) {
        Form form = trial_form(trial, radius, count);
        rows_add_form(&rows, 0, &form, factors[i]);
        for (int j = 0; j < count; j++) {
            coef[j] = exact_add(coef[j], exact_scale(exact_of(form.coef[j]), factors[i]));
        }
        centre = exact_add(centre, exact_scale(exact_of(form.centre), factors[i]));
        miss = exact_add(miss, exact_scale(exact_of(form.error), fabs(factors[i])));
    }
    double taken[WIDTH];
    Interval rest = rows_take(&rows, taken);
    for (int j = 0; j < count; j++) {
        Exact off = exact_abs(exact_subtract(coef[j], exact_of(taken[j])));
        miss = exact_add(miss, exact_scale(off, radius[j]));
    }
    exact_expect_in(rest, exact_add(centre, miss), "what a row leaves out");
    exact_expect_in(rest, exact_subtract(centre, miss), "what a row leaves out");
    rows_clear(&rows);
}

static void a_row_pays_for_its_worst_case(void **state) {
    trial_repeat(state, 200, check_row);
}

// The certificate must be at least its own formula in exact arithmetic.
static void check_certificate(Trial *trial) {
    enum { MOST = 3 };
    RowsColumn columns[MOST];
    RowsRow list[MOST];
    RowsTerm terms[MOST * MOST];
    Rows rows = {1 + trial_below(trial, MOST), columns, trial_below(trial, MOST + 1), list,
                 .terms = terms};
    const double *objective = trial_terms(trial, rows.column_count);
    const double *duals = trial_terms(trial, rows.row_count);
    Exact bound = exact_of(0);
    for (int i = 0; i < rows.row_count; i++) {
        double side = trial_factor(trial);
        list[i] = (RowsRow){interval_point(side), i * MOST, rows.column_count};
        bound = exact_add(bound, exact_scale(exact_of(side), duals[i]));
    }
    for (int j = 0; j < rows.column_count; j++) {
        double radius = trial_below(trial, 2) * trial_radius(trial);
        Exact residual = exact_of(objective[j]);
        columns[j].range = interval_around(0, radius);
        for (int i = 0; i < rows.row_count; i++) {
            terms[i * MOST + j] = (RowsTerm){j, trial_factor(trial)};
            residual =
                exact_subtract(residual, exact_scale(exact_of(duals[i]), terms[i * MOST + j].coef));
        }
        bound = exact_add(bound, exact_scale(exact_abs(residual), radius));
    }
    Interval work[MOST];
    exact_expect_order(bound, exact_of(certificate_bound(&rows, objective, duals, work)),
                       "a certificate");
}

static void a_certificate_is_rounded_up(void **state) {
    trial_repeat(state, 300, check_certificate);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_goal_is_below_its_plane_and_its_bound),
        cmocka_unit_test(cuts_take_off_no_run_that_meets_them),
        cmocka_unit_test(a_goal_s_cut_keeps_all_that_reaches_the_level),
        cmocka_unit_test(a_cut_keeps_the_points_on_its_edge),
        cmocka_unit_test(a_run_meets_every_row_of_the_lp),
        cmocka_unit_test(a_row_pays_for_its_worst_case),
        cmocka_unit_test(a_certificate_is_rounded_up),
    };
    return trial_on_each_kernel(tests, sizeof tests / sizeof *tests);
}
