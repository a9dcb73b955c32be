// The dense LPs against a point that is known, in exact arithmetic, to meet their rows.
#include "made_result.h"
#include "solver/lp/fallback.h"
#include "trial.h"

enum { MOST_VARIABLES = 9, MOST_ROWS = 24 };

typedef struct {
    int count;
    double middle[MOST_VARIABLES];
    double radius[MOST_VARIABLES];
    Exact point[MOST_VARIABLES]; // e
    Exact place[MOST_VARIABLES]; // z
    double objective[MOST_VARIABLES];
    Polytope rows;
    Simplex simplex;
} Problem;

static Polytope no_rows(Trial *trial, int dimension) {
    return (Polytope){.dimension = dimension,
                      .stride = MOST_ROWS,
                      .coef = BLOCK_TAKE(&trial->blocks, dimension * MOST_ROWS, double),
                      .limit = BLOCK_TAKE(&trial->blocks, MOST_ROWS, double)};
}

static PolytopeBox box_of(const Problem *problem) {
    return (PolytopeBox){problem->count, problem->middle, problem->radius};
}

// A row through the point, as nearly as a double can say.
static void add_row(Problem *problem, const double *coef) {
    int dimension = problem->rows.dimension;
    double limit = exact_up(exact_dot(coef, problem->place, dimension));
    assert_true(polytope_add_row(&problem->rows, coef, dimension, limit));
}

// The objective is a positive combination of rows through the point and of sides that it lies on,
// so the point is an optimum. Some rows are equations, which leave the polytope no inside.
static Problem *make_problem(Trial *trial, int most_rows) {
    Problem *problem = BLOCK_TAKE(&trial->blocks, 1, Problem);
    int count = problem->count = 1 + trial_below(trial, MOST_VARIABLES);
    int dimension = 1 + trial_below(trial, count);
    int rows = trial_below(trial, most_rows + 1);
    double offset = trial_below(trial, 2);
    const double *pushes = trial_terms(trial, count);
    problem->rows = no_rows(trial, dimension);
    for (int i = 0; i < count; i++) {
        bool on_side = i >= dimension || i >= rows;
        double e = on_side ? copysign(1, pushes[i]) : made_uniform(&trial->seed) - 0.5;
        problem->middle[i] = offset * trial_factor(trial);
        problem->radius[i] = trial_radius(trial);
        problem->point[i] = exact_of(e);
        problem->place[i] = exact_add(exact_of(problem->middle[i]),
                                      exact_scale(problem->point[i], problem->radius[i]));
        problem->objective[i] = on_side ? pushes[i] : 0;
    }
    for (int j = 0; j < rows; j++) {
        double *coef = trial_terms(trial, dimension);
        double weight = made_uniform(&trial->seed);
        add_row(problem, coef);
        for (int i = 0; i < dimension; i++) {
            problem->objective[i] += weight * coef[i] * problem->radius[i];
            coef[i] = -coef[i];
        }
        if (trial_below(trial, 3) == 0) {
            add_row(problem, coef);
        }
    }
    polytope_pad(&problem->rows);
    polytope_init_simplex(&problem->simplex, &trial->blocks, trial->kernel, MOST_VARIABLES);
    return problem;
}

static void expect_bound(const Trial *trial, const Problem *problem, double bound) {
    Exact optimum = exact_dot(problem->objective, problem->point, problem->count);
    exact_expect_order(optimum, exact_of(bound), "the optimum");
    if (trial->style == TRIAL_PLAIN) {
        assert_true(bound < exact_up(optimum) + 1e-5);
    }
}

static void check_simplex(Trial *trial) {
    Problem *p = make_problem(trial, MOST_ROWS / 2);
    expect_bound(trial, p,
                 polytope_maximise(&p->simplex, &p->rows, box_of(p), p->objective, -INFINITY));

    // Stopping early costs only tightness.
    Exact optimum = exact_dot(p->objective, p->point, p->count);
    double enough = exact_up(optimum) + trial_radius(trial);
    double early = polytope_maximise(&p->simplex, &p->rows, box_of(p), p->objective, enough);
    exact_expect_order(optimum, exact_of(early), "the optimum");
}

static void the_simplex_bounds_the_exact_optimum_closely(void **state) {
    trial_repeat(state, 400, check_simplex);
}

static void check_fallback(Trial *trial) {
    Problem *p = make_problem(trial, 3);
    if (p->rows.count > 0) {
        Deadline never = {INFINITY, NULL};
        expect_bound(trial, p,
                     fallback_maximise(&lp_backend, &p->rows, box_of(p), p->objective, never));
    }
}

// x + c * (c * e) <= -c^2 rounded, so x reaches what that product loses.
static void check_lost_product(Trial *trial) {
    const double c = 1 + 0x1p-30;
    Problem p = {.count = 2, .radius = {1, c}, .objective = {1}, .rows = no_rows(trial, 2)};
    p.rows.count = 1;
    p.rows.coef[0] = 1;
    p.rows.coef[MOST_ROWS] = c;
    p.rows.limit[0] = -c * c;
    Deadline never = {INFINITY, NULL};
    assert_true(fallback_maximise(&lp_backend, &p.rows, box_of(&p), p.objective, never) >= 0x1p-60);
}

static void lp_solve_bounds_the_exact_optimum_closely(void **state) {
    trial_repeat(state, 100, check_fallback);
    trial_repeat(state, 1, check_lost_product);
}

// x + y <= limit and x + y >= 1, over the unit square.
static double bound_between(Trial *trial, double limit) {
    Problem p = {.count = 2, .radius = {1, 1}, .objective = {1, 1}, .rows = no_rows(trial, 2)};
    assert_true(polytope_add_row(&p.rows, (double[]){1, 1}, 2, limit));
    assert_true(polytope_add_row(&p.rows, (double[]){-1, -1}, 2, -1));
    polytope_pad(&p.rows);
    polytope_init_simplex(&p.simplex, &trial->blocks, trial->kernel, 2);
    return polytope_maximise(&p.simplex, &p.rows, box_of(&p), p.objective, -INFINITY);
}

static void check_emptiness(Trial *trial) {
    assert_true(bound_between(trial, 1 - 1e-6) == -INFINITY);
    assert_true(bound_between(trial, 1) >= 1);

    // The row cuts off the corner, with a slope so slight that the simplex takes it for none.
    Problem p = {.count = 2, .radius = {1, 1}, .objective = {1, 1}, .rows = no_rows(trial, 2)};
    assert_true(polytope_add_row(&p.rows, (double[]){1, 0}, 2, 0));
    assert_true(polytope_add_row(&p.rows, (double[]){-1, 0x1p-30}, 2, -0x1p-31));
    polytope_pad(&p.rows);
    polytope_init_simplex(&p.simplex, &trial->blocks, trial->kernel, 2);
    assert_true(polytope_maximise(&p.simplex, &p.rows, box_of(&p), p.objective, -INFINITY) >= -0.5);
    assert_true(p.simplex.contradicted);
}

static void only_a_certificate_makes_a_polytope_empty(void **state) {
    trial_repeat(state, 1, check_emptiness);
}

static void check_scaling(Trial *trial) {
    Polytope rows = no_rows(trial, 2);
    assert_false(polytope_add_row(&rows, (double[]){1, NAN}, 2, 0));
    assert_false(polytope_add_row(&rows, (double[]){1, INFINITY}, 2, 0));
    assert_false(polytope_add_row(&rows, (double[]){1, 1}, 2, NAN));
    assert_false(polytope_add_row(&rows, (double[]){1e-90, 0}, 2, 1e90));
    assert_int_equal(rows.count, 0);

    // The point is on the row, whose second coefficient underflows when it is scaled.
    const Exact point[] = {exact_of(0x1p-830), exact_of(0x1p300)};
    assert_true(polytope_add_row(&rows, (double[]){0x1p60, -0x1p-1070}, 2, 0));
    exact_expect_order(exact_dot((double[]){rows.coef[0], rows.coef[MOST_ROWS]}, point, 2),
                       exact_of(rows.limit[0]), "a scaled row");
}

static void a_row_survives_its_scaling_or_is_left_out(void **state) {
    trial_repeat(state, 1, check_scaling);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_simplex_bounds_the_exact_optimum_closely),
        cmocka_unit_test(lp_solve_bounds_the_exact_optimum_closely),
        cmocka_unit_test(only_a_certificate_makes_a_polytope_empty),
        cmocka_unit_test(a_row_survives_its_scaling_or_is_left_out),
    };
    return trial_on_each_kernel(tests, sizeof tests / sizeof *tests);
}
