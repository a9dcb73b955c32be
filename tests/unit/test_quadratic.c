// Second-order bounds, against exact runs of tapes made by hand. Such a tape has none of the slack
// that a pass leaves in its forms.
#include "solver/pass/relax.h"
#include "solver/substitution/quadratic.h"
#include "trial.h"

enum { STEPS = 3, MOST_INPUTS = 4, MOST_SYMBOLS = 4, WIDTH = MOST_INPUTS + MOST_SYMBOLS };
enum { WINDOW = 2 * WIDTH, MEMORY = 1 << 20 };

typedef struct {
    Tape tape;
    double radius[STEPS + 1][WIDTH];
    Exact run[STEPS + 1][WIDTH]; // from a corner, with each error at an end
} Fixture;

static Exact value_of(Trial *trial, const Form *form, const Exact *variables) {
    return exact_add(exact_form_at(form, variables), exact_of(trial_sign(trial) * form->error));
}

// A symbol over the variables so far, and its value in the run.
static TapeVariable draw_symbol(Trial *trial, const double *radius, int count, Exact *run) {
    static const Atom SQUARE = {.kind = ATOM_POW, .parameter = {2, 0}};
    static const double LEFT_SLOPES[] = {0, -1, 0.1};
    Form argument = trial_form(trial, radius, count);
    Exact a = value_of(trial, &argument, run);
    TapeVariable symbol = {.offset = trial_factor(trial)};
    Exact value = exact_multiply(a, a);
    int kind = trial_below(trial, 4);
    if (kind == 0) {
        symbol.kind = TAPE_PRODUCT;
        symbol.second.form = trial_form(trial, radius, count);
        Exact b = value_of(trial, &symbol.second.form, run);
        value = exact_scale(exact_subtract(value, exact_multiply(b, b)), 0.25);
    } else if (kind == 1) {
        symbol.kind = TAPE_CURVE;
        symbol.atom = &SQUARE;
        symbol.slope = trial_factor(trial);
    } else {
        double reach = argument.size + DBL_MIN;
        symbol = relax_relu(LEFT_SLOPES[trial_below(trial, 3)], (Interval){-reach, 1.3 * reach});
        value = exact_max(exact_scale(a, symbol.relu.left), a);
    }
    run[count] =
        exact_subtract(value, exact_add(exact_scale(a, symbol.slope), exact_of(symbol.offset)));
    symbol.radius = fmax(symbol.radius, exact_up(exact_abs(run[count])));
    symbol.argument = argument;
    return symbol;
}

static void add_step(Trial *trial, Fixture *f, int t, int symbols) {
    Tape *tape = &f->tape;
    double *radius = f->radius[t];
    int inputs = tape->carried + tape->disturbances;
    tape_begin_step(tape);
    for (int s = 0; s < inputs + symbols; s++) {
        TapeVariable variable = {TAPE_INPUT, .radius = radius[s]};
        if (s >= inputs) {
            variable = draw_symbol(trial, radius, s, f->run[t]);
        } else if (t == 0 || s >= tape->carried) {
            variable.radius = trial_radius(trial);
            f->run[t][s] = exact_of(trial_sign(trial) * variable.radius);
        }
        radius[s] = variable.radius;
        tape_add_variable(tape, &variable);
    }
    for (int i = 0; i < tape->carried; i++) {
        Form next = trial_form(trial, radius, inputs + symbols);
        next.centre = 0;
        tape_keep(tape, &tape->steps[t].next[i], &next);
        f->radius[t + 1][i] = next.size;
        f->run[t + 1][i] = value_of(trial, &next, f->run[t]);
    }
}

// NULL where its squares have grown past what a form may hold.
static Fixture *draw_tape(Trial *trial) {
    Fixture *f = BLOCK_TAKE(&trial->blocks, 1, Fixture);
    f->tape.carried = 1 + trial_below(trial, 3);
    f->tape.disturbances = trial_below(trial, 2);
    tape_init(&f->tape, &trial->blocks, STEPS, WIDTH, MEMORY);
    bool usable = true;
    for (int t = 0; t < STEPS && usable; t++) {
        add_step(trial, f, t, trial_below(trial, MOST_SYMBOLS + 1));
        for (int s = 0; s < WIDTH; s++) {
            usable &= f->radius[t][s] < ROUND_HUGE && f->radius[t + 1][s] < ROUND_HUGE;
        }
    }
    return usable ? f : NULL;
}

static Form draw_form(Trial *trial, const Fixture *f, int step) {
    return trial_form(trial, f->radius[step], f->tape.steps[step].count);
}

// The run in the window's variables, each of which must be within its radius.
static void follow_window(const Fixture *f, const Window *window, Exact *run) {
    for (int v = 0; v < window->count; v++) {
        int s = v - window->late;
        run[v] = s < 0 ? f->run[0][v] : f->run[window->step][s];
        if (window->step > 0 && s >= 0 && s < f->tape.carried) {
            const double *row = window->rows + (ptrdiff_t)s * window->width;
            run[v] = exact_subtract(run[v], exact_dot(row, f->run[0], window->late));
        }
        exact_expect_order(exact_abs(run[v]), exact_of(window->radius[v]), "a variable");
    }
}

static void check_window(Trial *trial) {
    Fixture *f = draw_tape(trial);
    Window window;
    window_init(&window, &trial->blocks, trial->kernel, WINDOW);
    if (f == NULL || !window_open(&window, &f->tape, trial_below(trial, STEPS))) {
        assert_int_not_equal(trial->style, TRIAL_LOSSY);
        return;
    }
    Exact run[WINDOW];
    follow_window(f, &window, run);
    int step = trial_below(trial, 4) == 0 ? 0 : window.step;
    Form form = draw_form(trial, f, step);
    Form whole = window_form(&window, step, &form, BLOCK_TAKE(&trial->blocks, WINDOW, double));
    Exact miss = exact_subtract(value_of(trial, &form, f->run[step]), exact_form_at(&whole, run));
    exact_expect_order(exact_abs(miss), exact_of(whole.error), "a form over the window");
}

static void a_window_holds_the_run(void **state) {
    trial_repeat(state, 150, check_window);
}

// Two forms, in which most variables are multiples of the first.
static void check_condensing(Trial *trial) {
    double *rows = BLOCK_TAKE(&trial->blocks, 2 * WINDOW, double);
    double *radius = BLOCK_TAKE(&trial->blocks, WINDOW, double);
    const double *terms = trial_terms(trial, WINDOW);
    double ratio = trial_factor(trial);
    for (int v = 0; v < WINDOW; v++) {
        radius[v] = trial_radius(trial);
        rows[v] = terms[v];
        rows[WINDOW + v] = terms[v] * (trial_below(trial, 8) == 0 ? trial_factor(trial) : ratio);
    }
    Condenser condenser;
    CondenseForms forms = {rows, WINDOW, 2, (double[]){1e9, 1e9}, radius, WINDOW};
    condense_init(&condenser, &trial->blocks, trial->kernel, WINDOW);
    condense_rank(&condenser, &forms);
    int places = condense_place(&condenser, &forms, (bool[WINDOW]){0}, 0);
    assert_true(places < WINDOW / 2);
    Qcqp problem;
    qcqp_init(&problem, &trial->blocks, trial->kernel);
    qcqp_begin(&problem, places);
    Form form = {rows + (ptrdiff_t)trial_below(trial, 2) * WINDOW, WINDOW, 0, 0, 0};
    form.size = exact_up(exact_form_size(&form, radius));
    int factor = condense_form(&condenser, radius, &form, &problem);
    assert_false(problem.failed);
    Exact miss = exact_of(0);
    for (int p = -1; p < places; p++) {
        Exact shares = exact_of(0);
        for (int v = 0; v < WINDOW; v++) {
            if (condenser.place[v] == p) {
                Exact share = exact_of(p >= 0 ? condenser.share[v] : 0);
                Exact kept = exact_scale(share, p >= 0 ? qcqp_row(&problem, factor)[p] : 0);
                Exact term = exact_scale(exact_of(form.coef[v]), radius[v]);
                miss = exact_add(miss, exact_abs(exact_subtract(term, kept)));
                shares = exact_add(shares, exact_abs(share));
            }
        }
        exact_expect_order(shares, exact_of(1), "the shares of a place");
    }
    exact_expect_order(miss, exact_of(problem.errors[factor]), "a condensed form");
}

static void parallel_variables_share_a_place(void **state) {
    trial_repeat(state, 100, check_condensing);
}

// Each ReLU has a constraint gap * 1 >= 0 for each of its lower sides, and the run is on one.
static void expect_gaps(const Quadratic *quadratic, const Exact *run, int sides) {
    for (const QcqpTerm *t = quadratic->terms; t < quadratic->terms + quadratic->term_count; t++) {
        const Form *gap = &quadratic->forms[t->left];
        if (t->polynomial >= sides && t->right == 0) {
            exact_expect_order(exact_of(-gap->error), exact_form_at(gap, run), "a gap");
        }
    }
}

// The first premise is the goal turned round where it can be, so that the run attains the bound.
static void check_bound(Trial *trial) {
    Fixture *f = draw_tape(trial);
    if (f == NULL) {
        return;
    }
    QuadraticRequest request = {&f->tape, trial_below(trial, 2) * trial_below(trial, STEPS),
                                .aim = {.level = -DBL_MAX}};
    request.goal = (QuadraticSide){draw_form(trial, f, request.step), trial_sign(trial), 0};
    Exact value = value_of(trial, &request.goal.form, f->run[request.step]);
    request.premise_count = trial_below(trial, 3);
    for (int i = 0; i < request.premise_count; i++) {
        QuadraticSide side = {request.goal.form, -request.goal.sign, 0};
        Exact own = value;
        if (i > 0 || request.step > 0) {
            side.form = draw_form(trial, f, 0);
            own = value_of(trial, &side.form, f->run[0]);
        }
        side.limit = -side.sign * exact_up(exact_scale(own, -side.sign));
        request.premises[i] = side;
    }
    Quadratic quadratic;
    quadratic_init(&quadratic, &trial->blocks, trial->kernel, WIDTH);
    double bound = quadratic_bound(&quadratic, &request);
    assert_true(bound < INFINITY || trial->style != TRIAL_UNDERFLOW);
    exact_expect_order(exact_scale(value, request.goal.sign), exact_of(bound), "a bound");
    if (bound < INFINITY) {
        Exact run[WINDOW];
        follow_window(f, &quadratic.window, run);
        expect_gaps(&quadratic, run, 1 + request.premise_count);
    }
}

static void no_run_that_meets_the_premises_is_above_the_bound(void **state) {
    trial_repeat(state, 200, check_bound);
}

static Form form_of(Trial *trial, const double *coef, int count) {
    double *row = memcpy(BLOCK_TAKE(&trial->blocks, WIDTH, double), coef, count * sizeof *coef);
    return (Form){row, count, 0, 0, 16};
}

// For x in [-1, 1] and y = 0.9 relu(x), y^2 - x^2 is at most 0, and its symbols' radii add up to
// 0.9.
static void check_decrease(Trial *trial) {
    static const Atom SQUARE = {.kind = ATOM_POW, .parameter = {2, 0}};
    Tape tape = {.carried = 1};
    tape_init(&tape, &trial->blocks, 1, WIDTH, MEMORY);
    TapeVariable relu = relax_relu(0, (Interval){-1, 1});
    relu.argument = form_of(trial, (double[]){1}, 1);
    Form y = form_of(trial, (double[]){0.9 * relu.slope, 0.9}, 2);
    y.centre = 0.9 * relu.offset;
    tape_begin_step(&tape);
    tape_add_variable(&tape, &(TapeVariable){TAPE_INPUT, .radius = 1});
    tape_add_variable(&tape, &relu);
    tape_add_variable(&tape, &(TapeVariable){TAPE_CURVE, .radius = 0.41, .argument = y,
                                             .offset = 0.41, .atom = &SQUARE});
    tape_add_variable(&tape, &(TapeVariable){TAPE_CURVE, .radius = 0.5, .argument = relu.argument,
                                             .offset = 0.5, .atom = &SQUARE});
    QuadraticRequest request = {&tape, .aim = {.level = -1, .slack = 1e-8},
                                .goal = {form_of(trial, (double[]){0, 0, 1, -1}, 4), 1, 0}};
    request.goal.form.centre = 0.41 - 0.5;
    Quadratic quadratic;
    quadratic_init(&quadratic, &trial->blocks, trial->kernel, WIDTH);
    double bound = quadratic_bound(&quadratic, &request);
    assert_true(bound > -1e-15 && bound < 1e-7);
}

static void squares_cancel_across_a_relu(void **state) {
    trial_repeat(state, 1, check_decrease);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_window_holds_the_run),
        cmocka_unit_test(parallel_variables_share_a_place),
        cmocka_unit_test(no_run_that_meets_the_premises_is_above_the_bound),
        cmocka_unit_test(squares_cancel_across_a_relu),
    };
    return trial_on_each_kernel(tests, sizeof tests / sizeof *tests);
}
