// What a pass promises of the operations that jump, and of tables: each open jump has a symbol,
// decisions resolve it exactly, and what cannot matter is neither tested nor evaluated.
#include "compile.h"
#include "made_result.h"
#include "numeric/angle.h"
#include "precise.h"
#include "solver/pass/fork.h"
#include "solver/pass/relax.h"
#include "solver/pass/simulate.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

#include <cmocka.h>

enum { MOST_CHOICES = 16, MOST_DECISIONS = 16, MOST_OUTCOMES = 32, BITS = 256 };

#define NETWORKS                                                                                   \
    "network f = [\"cart.onnx\", \"pendulum.onnx\", \"drone.onnx\"];"                              \
    "network g = \"cart.onnx\"; network h = \"pendulum.onnx\";"

typedef struct {
    Plan plan;
    Program program;
    Blocks blocks;
    Pass pass;
    Interval box[MOST_CHOICES];
    Decision decisions[MOST_DECISIONS];
} Bench;

// The model has the states x and y, which stay as they are, and ends with its one output.
static void set_up(Bench *bench, Interval x, Interval y, const char *rest) {
    char path[] = "/tmp/nfl-choice-XXXXXX";
    FILE *file = fdopen(mkstemp(path), "w");
    assert_true(fprintf(file,
                        "state x in [%.17g, %.17g]; state y in [%.17g, %.17g];"
                        "next x = x; next y = y; horizon 1; %s",
                        x.lo, x.hi, y.lo, y.hi, rest) > 0);
    assert_int_equal(fclose(file), 0);
    *bench = (Bench){0};
    const char *folder = "examples/networks";
    FILE *messages = tmpfile();
    CompileRequest request = {
        .model = path, .folders = &folder, .folder_count = 1, .messages = messages};
    assert_true(compile_model(&request, &bench->plan));
    assert_int_equal(fclose(messages) | unlink(path), 0);
    assert_true(program_init(&bench->program, &bench->plan, kernel_find(NULL)));
    pass_init(&bench->pass, &bench->blocks, &bench->program, 1 << 22);
    for (int z = 0; z < bench->program.inputs; z++) {
        bench->box[z] = (Interval){bench->plan.inputs[z].lo.mid, bench->plan.inputs[z].hi.mid};
    }
}

static void tear_down(Bench *bench) {
    block_clear(&bench->blocks);
    program_clear(&bench->program);
    plan_clear(&bench->plan);
}

// Gives the first symbol with a test, or NULL.
static const TapeVariable *run(Bench *bench, int decisions) {
    pass_run(&bench->pass, &(PassRequest){.box = bench->box,
                                          .decisions = bench->decisions,
                                          .decision_count = decisions,
                                          .deadline = {.at = INFINITY}});
    const Tape *tape = &bench->pass.tape;
    for (int v = 0; v < tape->variable_count && !bench->pass.empty; v++) {
        if (tape->variables[v].kind == TAPE_SELECT) {
            return &tape->variables[v];
        }
    }
    return NULL;
}

static Interval output_of(const Bench *bench) {
    return bench->pass.ranges[bench->plan.outputs[0].value];
}

typedef struct {
    Interval ranges[MOST_OUTCOMES];
    int count;
} Outcomes;

// Decides the first test both ways until none is left.
static void resolve(Bench *bench, int decisions, Outcomes *outcomes) {
    const TapeVariable *symbol = run(bench, decisions);
    if (symbol == NULL) {
        assert_true(outcomes->count < MOST_OUTCOMES);
        outcomes->ranges[outcomes->count] = output_of(bench);
        outcomes->count += !bench->pass.empty;
        return;
    }
    assert_true(decisions < MOST_DECISIONS);
    assert_true(symbol->second.range.lo <= 0 && symbol->second.range.hi >= 0);
    Comparison test = symbol->test;
    for (int side = 0; side < 2; side++) {
        bench->decisions[decisions] = (Decision){0, side == 0 ? test : condition_negate(test)};
        resolve(bench, decisions + 1, outcomes);
    }
}

static Outcomes outcomes_of(const char *rest) {
    Bench bench;
    Outcomes outcomes = {0};
    set_up(&bench, (Interval){0, 1}, (Interval){-1, 1}, rest);
    resolve(&bench, 0, &outcomes);
    tear_down(&bench);
    return outcomes;
}

// The output must resolve into `cases` exact points, which are just the numbers of `bits`.
static void expect_points(const char *rest, uint64_t bits, int cases) {
    Outcomes outcomes = outcomes_of(rest);
    uint64_t found = 0;
    for (int i = 0; i < outcomes.count; i++) {
        Interval range = outcomes.ranges[i];
        if (!(range.lo == range.hi && range.lo == floor(range.lo))) {
            fail_msg("%s is left as [%.17g, %.17g]", rest, range.lo, range.hi);
        }
        found |= (uint64_t)1 << (int)range.lo;
    }
    if (found != bits || outcomes.count != cases) {
        fail_msg("%s has %d cases, with the bits %#llx", rest, outcomes.count,
                 (unsigned long long)found);
    }
}

#define BIT(n) ((uint64_t)1 << (n))

static void decisions_resolve_each_jump_into_points(void **state) {
    expect_points("output o = floor(3 * x);", BIT(0) | BIT(1) | BIT(2) | BIT(3), 4);
    expect_points("output o = ceil(2 * x);", BIT(0) | BIT(1) | BIT(2), 3);
    expect_points("output o = round(y) + 1;", BIT(0) | BIT(1) | BIT(2), 3);
    expect_points("output o = argmax(x, y, 0.5);", BIT(1) | BIT(2) | BIT(3), 4);
    expect_points("output o = argmin(x, x, y);", BIT(1) | BIT(3), 2);
    expect_points("output o = argmax(x, 0);", BIT(1), 1);
    expect_points("output o = argmax(0, x);", BIT(1) | BIT(2), 2);
    expect_points("output o = [7, 3, 9][argmax(x, -5, y)];", BIT(7) | BIT(9), 2);
    expect_points("param m in {1, 2, 3, 4}; output o = [5, 9, 2, 8][m];",
                  BIT(5) | BIT(9) | BIT(2) | BIT(8), 4);
    expect_points("disturbance w in {0, 5, 6}; output o = w + 1;", BIT(1) | BIT(6) | BIT(7), 3);
    expect_points("param m in {1, 2, 3}; output o = if m == 2 then 4 else 6;", BIT(4) | BIT(6), 3);
    expect_points("param m in {2, 3, 4}; output o = mod(m, 3);", BIT(2) | BIT(0) | BIT(1), 3);
    (void)state;
}

static void decisions_leave_one_side_of_a_cut(void **state) {
    static const char *const MODELS[] = {"output o = atan2(y, x - 3);",
                                         "use math; output o = wrap_angle(0.3 * y + 3 * pi);",
                                         "output o = 6 * mod(0.1 * y, 1) - 3;"};
    for (size_t i = 0; i < sizeof MODELS / sizeof *MODELS; i++) {
        Outcomes outcomes = outcomes_of(MODELS[i]);
        assert_int_equal(outcomes.count, 2);
        for (int side = 0; side < 2; side++) {
            assert_true(outcomes.ranges[side].hi - outcomes.ranges[side].lo < 0.61);
        }
        assert_true(outcomes.ranges[0].lo * outcomes.ranges[1].lo < -4);
    }
    (void)state;
}

static void what_cannot_matter_has_no_test(void **state) {
    expect_points("output o = if x > 2 then floor(9 * y) else 1;", BIT(1), 1);
    expect_points("output o = [floor(9 * y), 3][argmax(x, x + 0.01)];", BIT(3), 1);
    expect_points("output o = if x > 2 and floor(9 * y) > 0 then 1 else 2;", BIT(2), 1);
    expect_points("disturbance w in {0, 1}; output o = if x < 2 then 5 else w;", BIT(5), 1);
    expect_points("output o = argmax(y + x, y + x + 0.001, y - 0.001);", BIT(2), 1);
    // An entry between two survivors is not read, so it cannot be undefined.
    expect_points("output o = [1, log(-1 - x), 3][argmax(x, -5, y)];", BIT(1) | BIT(3), 2);
    (void)state;
}

// A decided test has the margin that the symbol had, so that a search can go on using it.
static void an_inner_test_keeps_its_margin(void **state) {
    Bench bench;
    set_up(&bench, (Interval){0, 1}, (Interval){-1, 1}, "output o = argmax(x, 2 * y);");
    Comparison test = run(&bench, 0)->test;
    bench.decisions[0] = (Decision){0, condition_negate(test)};
    assert_null(run(&bench, 1));
    assert_true(output_of(&bench).lo == 2);
    Form margin = fork_margin(&bench.pass, bench.decisions[0].comparison);
    assert_true(margin.centre == -0.5 && margin.coef[0] == -1 && margin.coef[1] == 2);
    Interval says = condition_range(bench.decisions[0].comparison);
    assert_true(says.lo == -INFINITY && says.hi == INFINITY);
    tear_down(&bench);
    (void)state;
}

static int networks_run(const Demand *demand, int lane) {
    int count = 0;
    for (int i = 0; i < demand->evaluated_count; i++) {
        int node = demand->evaluated[i];
        count += demand->program->plan->nodes[node].kind == NODE_DENSE &&
                 (demand->done[node] >> lane & 1) != 0;
    }
    return count;
}

static void only_the_chosen_network_is_evaluated(void **state) {
    static const char *const MODELS[] = {NETWORKS "param m in {1, 2}; output o = f[m](x, y);",
                                         NETWORKS
                                         "param m in {1, 2}; let a = g(x, y); let b = h(x, y);"
                                         "output o = if m < 1.5 then a else b;"};
    double values[2][2];
    for (int i = 0; i < 2; i++) {
        Bench bench;
        set_up(&bench, (Interval){0, 1}, (Interval){-1, 1}, MODELS[i]);
        run(&bench, 0);
        assert_int_equal(networks_run(&bench.pass.demand, 0), 2);
        Simulator simulator;
        simulate_init(&simulator, &bench.blocks, &bench.program);
        simulate_step(&simulator, (double[]){0.5, 0.5, 1.2, 0.5, 0.5, 2}, 3, 2, 0, 0, true);
        for (int lane = 0; lane < 2; lane++) {
            bench.box[0] = bench.box[1] = interval_point(0.5);
            bench.box[2] = interval_point(lane + 1);
            assert_null(run(&bench, 0));
            assert_int_equal(networks_run(&bench.pass.demand, 0), 1);
            assert_int_equal(networks_run(&simulator.demand, lane), 1);
            values[i][lane] = simulate_value(&simulator, bench.plan.outputs[0].value, lane);
            assert_float_equal(values[i][lane], output_of(&bench).lo, 1e-9);
        }
        tear_down(&bench);
    }
    assert_memory_equal(values[0], values[1], sizeof values[0]);
    assert_true(fabs(values[0][0] - values[0][1]) > 1);
    (void)state;
}

// Where the output's form puts it at one point of the box.
static Interval form_at(const Pass *pass, const Form *form, const double *point) {
    Interval sum = interval_around(form->centre, form->error);
    for (int s = 0; s < form->count; s++) {
        Interval variable = interval_around(0, pass->radius[s]);
        if (s < 2) {
            variable = interval_subtract(interval_point(point[s]),
                                         interval_point(pass->tape.choice_centre[s]));
        }
        sum = interval_add(sum, interval_scale(variable, form->coef[s]));
    }
    return sum;
}

typedef void Reference(mpfr_t result, const mpfr_t x, const mpfr_t y);

static void clamp_to_pi(mpfr_t angle) {
    if (mpfr_cmp_d(angle, M_PI) > 0 || mpfr_cmp_d(angle, -M_PI) < 0) {
        mpfr_set_d(angle, mpfr_sgn(angle) * M_PI, MPFR_RNDN);
    }
}

static void exact_angle(mpfr_t result, const mpfr_t x, const mpfr_t y) {
    mpfr_atan2(result, y, x, MPFR_RNDN);
    clamp_to_pi(result);
}

static void exact_wrap(mpfr_t result, const mpfr_t x, const mpfr_t y) {
    if (fabs(mpfr_get_d(x, MPFR_RNDN)) <= M_PI) {
        mpfr_set(result, x, MPFR_RNDN);
        return;
    }
    mpfr_t cosine;
    mpfr_init2(cosine, BITS);
    mpfr_sin_cos(result, cosine, x, MPFR_RNDN);
    exact_angle(result, cosine, result);
    mpfr_clear(cosine);
    (void)y;
}

static void exact_mod(mpfr_t result, const mpfr_t x, const mpfr_t y) {
    mpfr_fmod(result, x, y, MPFR_RNDN);
    if (mpfr_sgn(result) * mpfr_sgn(y) < 0) {
        mpfr_add(result, result, y, MPFR_RNDN);
    }
}

// The table below has places and values that are no doubles.
#define TABLE                                                                                      \
    "output o = interp(x, [-3, -1 / 3, 0, 1e-3 / 7, 1 / 3, 2], [5, 1e5 / 3, -2, 7, 7, 1 / 3]);"

static void exact_table(mpfr_t result, const mpfr_t x, const mpfr_t y) {
    static const double POINTS[][4] = {{-3, 1, 5, 1},   {-1, 3, 1e5, 3}, {0, 1, -2, 1},
                                       {1e-3, 7, 7, 1}, {1, 3, 7, 1},    {2, 1, 1, 3}};
    mpfr_t xs[2];
    mpfr_t ys[2];
    mpfr_inits2(BITS, xs[0], xs[1], ys[0], ys[1], (mpfr_ptr)NULL);
    for (size_t i = 0; i < sizeof POINTS / sizeof *POINTS; i++) {
        mpfr_swap(xs[0], xs[1]);
        mpfr_swap(ys[0], ys[1]);
        mpfr_set_d(xs[1], POINTS[i][0], MPFR_RNDN);
        mpfr_div_d(xs[1], xs[1], POINTS[i][1], MPFR_RNDN);
        mpfr_set_d(ys[1], POINTS[i][2], MPFR_RNDN);
        mpfr_div_d(ys[1], ys[1], POINTS[i][3], MPFR_RNDN);
        if (i == 0 || mpfr_cmp(x, xs[1]) >= 0) {
            mpfr_set(result, ys[1], MPFR_RNDN);
        } else if (mpfr_cmp(x, xs[0]) > 0) {
            mpfr_sub(result, x, xs[0], MPFR_RNDN);
            mpfr_sub(xs[0], xs[1], xs[0], MPFR_RNDN);
            mpfr_div(result, result, xs[0], MPFR_RNDN);
            mpfr_sub(xs[0], ys[1], ys[0], MPFR_RNDN);
            mpfr_fma(result, result, xs[0], ys[0], MPFR_RNDN);
        }
    }
    mpfr_clears(xs[0], xs[1], ys[0], ys[1], (mpfr_ptr)NULL);
    (void)y;
}

static void check_forms(const char *rest, Reference *reference) {
    enum { RANGES = 1500, MEMBERS = 4 };
    Bench bench;
    set_up(&bench, (Interval){0, 1}, (Interval){0, 1}, rest);
    mpfr_t x;
    mpfr_t y;
    mpfr_t truth;
    mpfr_inits2(BITS, x, y, truth, (mpfr_ptr)NULL);
    uint64_t seed = 6;
    int checked = 0;
    for (int trial = 0; trial < RANGES; trial++) {
        bench.box[0] = precise_range(&seed, 6);
        bench.box[1] = precise_range(&seed, 6);
        if (trial % 4 == 0) {
            bench.box[0] =
                interval_add(precise_range(&seed, 15), interval_point(M_PI * (trial % 7)));
        }
        run(&bench, 0);
        const Form *form = &bench.pass.forms[bench.plan.outputs[0].value];
        for (int m = 0; m < MEMBERS && form_is_usable(form); m++, checked++) {
            double point[] = {precise_member(&seed, bench.box[0]) + 0.0,
                              precise_member(&seed, bench.box[1]) + 0.0};
            mpfr_set_d(x, point[0], MPFR_RNDN);
            mpfr_set_d(y, point[1], MPFR_RNDN);
            reference(truth, x, y);
            precise_expect(output_of(&bench), truth, rest, point[0], point[1]);
            precise_expect(form_at(&bench.pass, form, point), truth, rest, point[0], point[1]);
        }
    }
    assert_true(checked > RANGES * MEMBERS / 2);
    mpfr_clears(x, y, truth, (mpfr_ptr)NULL);
    tear_down(&bench);
}

static void forms_contain_the_exact_values(void **state) {
    check_forms("output o = atan2(y, x);", exact_angle);
    check_forms("use math; output o = wrap_angle(x);", exact_wrap);
    check_forms("output o = mod(x, y);", exact_mod);
    check_forms(TABLE, exact_table);
    (void)state;
}

// The double nearest to a third is below it.
static void a_table_allows_for_numbers_that_are_no_doubles(void **state) {
    Bench bench;
    set_up(&bench, interval_point(1.0 / 3), interval_point(0),
           "output o = interp(x, [0, 1 / 3], [0, 1]);");
    run(&bench, 0);
    assert_true(output_of(&bench).lo < 1);
    tear_down(&bench);
    set_up(&bench, interval_point(1), interval_point(0),
           "output o = interp(x, [0, 1], [0, 1 / 3]);");
    run(&bench, 0);
    assert_true(output_of(&bench).hi > 1.0 / 3);
    tear_down(&bench);
    (void)state;
}

// How far the output's form can be from its linear part.
static double band_of(Interval x, Interval y, const char *rest) {
    Bench bench;
    set_up(&bench, x, y, rest);
    run(&bench, 0);
    const Form *form = &bench.pass.forms[bench.plan.outputs[0].value];
    Interval at_centre = form_at(&bench.pass, form, bench.pass.tape.choice_centre);
    tear_down(&bench);
    return (at_centre.hi - at_centre.lo) / 2;
}

static void bands_are_of_second_order(void **state) {
    // At a distance of 5, a box of radius r bends the angle by about (r / 5)^2.
    for (int i = 1; i <= 4; i++) {
        double r = pow(10, -i);
        double band =
            band_of(interval_around(-3, r), interval_around(4, r), "output o = atan2(y, x);");
        assert_true(band < 2.1 * (r / 5) * (r / 5));
    }
    // Along a ray the angle is constant, which only the correlation of its coordinates shows.
    Interval wide = {1, 2};
    assert_true(band_of(wide, wide, "output o = atan2(3 * x, -x);") < 1e-13);
    assert_true(band_of(wide, wide, "use math; output o = wrap_angle(x + 100);") < 1e-12);
    // A table has no band on one piece, and across kinks that of its chord.
    const char *table = "output o = interp(x, [0, 3, 4, 5], [0, 3, 5, 5]);";
    assert_true(band_of(wide, wide, table) < 1e-13);
    assert_float_equal(band_of((Interval){2, 4}, wide, table), 0.25, 1e-6);
    assert_float_equal(band_of((Interval){1, 5}, wide, table), 0.5, 1e-6);
    assert_true(band_of(wide, (Interval){5, 5.1}, "output o = mod(x + 17, y);") < 1e-12);
    (void)state;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(decisions_resolve_each_jump_into_points),
        cmocka_unit_test(decisions_leave_one_side_of_a_cut),
        cmocka_unit_test(what_cannot_matter_has_no_test),
        cmocka_unit_test(an_inner_test_keeps_its_margin),
        cmocka_unit_test(only_the_chosen_network_is_evaluated),
        cmocka_unit_test(forms_contain_the_exact_values),
        cmocka_unit_test(a_table_allows_for_numbers_that_are_no_doubles),
        cmocka_unit_test(bands_are_of_second_order),
    };
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    mpfr_free_cache();
    return failed;
}
