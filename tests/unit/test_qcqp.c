// Quadratic programs: the certificate against exact arithmetic, and the solver against known
// optima.
#include "numeric/shor.h"
#include "trial.h"

enum { MOST_VARIABLES = 9, MOST_ORDER = MOST_VARIABLES + 1, FACTORS = 4 };

static Qcqp *begin(Trial *trial, int variables) {
    Qcqp *problem = BLOCK_TAKE(&trial->blocks, 1, Qcqp);
    qcqp_init(problem, &trial->blocks, trial->kernel);
    qcqp_begin(problem, variables);
    return problem;
}

static int draw_factor(Trial *trial, Qcqp *problem) {
    return qcqp_add_factor(problem, trial_terms(trial, problem->order),
                           trial_below(trial, 2) * 1e-3 * trial_radius(trial));
}

// A term's true value, with each error and the weight's rounding at an end.
static void check_term(Trial *trial) {
    Qcqp *problem = begin(trial, trial_below(trial, MOST_ORDER));
    int left = draw_factor(trial, problem);
    int right = trial_below(trial, 2) == 0 ? left : draw_factor(trial, problem);
    double weight = trial_factor(trial);
    qcqp_add_polynomial(problem, 0);
    qcqp_add_term(problem, weight, left, right);
    assert_false(problem->failed);
    Exact z[MOST_ORDER];
    for (int i = 0; i < problem->order; i++) {
        z[i] = exact_of(i == qcqp_one(problem) ? 1 : trial_sign(trial));
    }
    Exact size = exact_of(problem->errors[left]);
    for (int i = 0; i < problem->order; i++) {
        size = exact_add(size, exact_of(fabs(qcqp_row(problem, left)[i])));
    }
    exact_expect_order(size, exact_of(problem->sizes[left]), "a factor's size");
    Exact x = exact_dot(qcqp_row(problem, left), z, problem->order);
    Exact y = exact_dot(qcqp_row(problem, right), z, problem->order);
    Exact most = exact_add(exact_scale(exact_multiply(x, y), weight),
                           exact_of(problem->constants[problem->polynomial_count - 1]));
    x = exact_add(x, exact_of(trial_sign(trial) * problem->errors[left]));
    y = exact_add(y, exact_of(trial_sign(trial) * problem->errors[right]));
    Exact value = exact_scale(exact_multiply(x, y), weight);
    exact_expect_order(exact_add(value, exact_scale(exact_abs(value), DBL_EPSILON / 2)), most,
                       "a term");
}

static void a_polynomial_covers_its_factors_errors(void **state) {
    trial_repeat(state, 200, check_term);
}

static Exact entry_of(const Qcqp *problem, const double *multipliers, const double *squares, int i,
                      int j) {
    Exact entry = exact_of(0);
    for (const QcqpTerm *t = problem->terms; t < problem->terms + problem->term_count; t++) {
        const double *a = qcqp_row(problem, t->left);
        const double *b = qcqp_row(problem, t->right);
        Exact both =
            exact_add(exact_scale(exact_of(a[i]), b[j]), exact_scale(exact_of(a[j]), b[i]));
        Exact weight = exact_scale(exact_of(multipliers[t->polynomial]), t->weight);
        entry = exact_add(entry, exact_scale(exact_multiply(weight, both), 0.5));
    }
    for (const double *u = squares; u < squares + (ptrdiff_t)qcqp_one(problem) * problem->width;
         u += problem->width) {
        entry = exact_add(entry, exact_scale(exact_of(u[i]), u[j]));
    }
    return entry;
}

// The certificate's formula, without rounding. The factors here have no errors and the constants
// are overwritten, so that no other slack stands in for its own.
static void check_certificate(Trial *trial) {
    Qcqp *problem = begin(trial, trial_below(trial, 4));
    double *squares = BLOCK_TAKE(&trial->blocks, QCQP_MAX_ENTRIES, double);
    for (int f = 0; f < FACTORS; f++) {
        qcqp_add_factor(problem, trial_terms(trial, problem->order), 0);
    }
    for (int polynomials = 1 + trial_below(trial, 2); polynomials > 0; polynomials--) {
        qcqp_add_polynomial(problem, 0);
        for (int terms = 1 + trial_below(trial, 3); terms > 0; terms--) {
            qcqp_add_term(problem, trial_factor(trial), trial_below(trial, problem->factor_count),
                          trial_below(trial, problem->factor_count));
        }
        problem->constants[problem->polynomial_count - 1] = trial_factor(trial);
    }
    double multipliers[QCQP_MAX_POLYNOMIALS];
    Exact bound = exact_of(0);
    for (int p = 0; p < problem->polynomial_count; p++) {
        multipliers[p] = p == problem->polynomial_count - 1 ? 1 : trial_radius(trial);
        bound = exact_add(bound, exact_scale(exact_of(multipliers[p]), problem->constants[p]));
    }
    for (ptrdiff_t i = 0; i < qcqp_one(problem); i++) {
        memcpy(squares + i * problem->width, trial_terms(trial, problem->order),
               (size_t)problem->order * sizeof *squares);
    }
    for (int i = 0; i < problem->order; i++) {
        for (int j = 0; j < problem->order; j++) {
            Exact entry = entry_of(problem, multipliers, squares, i, j);
            bound = exact_add(bound, i == qcqp_one(problem) && j == i ? entry : exact_abs(entry));
        }
    }
    double certified = qcqp_certify(problem, multipliers, squares);
    assert_true(certified < INFINITY);
    exact_expect_order(bound, exact_of(certified), "a certificate");
}

static void a_certificate_is_rounded_up(void **state) {
    trial_repeat(state, 100, check_certificate);
}

// The objective z is at most 1. A multiplier of -1 for 1 - z >= 0 is no proof that it is less.
static void check_refusals(Trial *trial) {
    Qcqp *problem = begin(trial, 1);
    double *squares = BLOCK_TAKE(&trial->blocks, QCQP_MAX_ENTRIES, double);
    qcqp_add_polynomial(problem, 1);
    qcqp_add_term(problem, -1, 0, qcqp_one(problem));
    qcqp_add_polynomial(problem, 0);
    qcqp_add_term(problem, 1, 0, qcqp_one(problem));
    assert_float_equal(qcqp_certify(problem, (double[]){0, 0, 1, 1}, squares), 1, 1e-6);
    assert_true(qcqp_certify(problem, (double[]){0, 0, -1, 1}, squares) == INFINITY);
    assert_true(qcqp_certify(problem, (double[]){0, 0, 0, 0}, squares) == INFINITY);
    assert_true(qcqp_certify(problem, (double[]){0, NAN, 1, 1}, squares) == INFINITY);
    qcqp_add_factor(problem, (double[]){QCQP_HUGE, 0}, 0);
    assert_true(qcqp_certify(problem, (double[]){0, 0, 1, 1}, squares) == INFINITY);
}

static void bad_multipliers_prove_nothing(void **state) {
    trial_repeat(state, 1, check_refusals);
}

// Over a ball of radius r inside the box, g . z reaches r |g|. A ball outside it holds no point.
static void check_ball(Trial *trial) {
    trial->style = TRIAL_PLAIN;
    int variables = 1 + trial_below(trial, MOST_VARIABLES);
    bool is_outside = trial_below(trial, 4) == 0;
    double radius = 0.05 + 0.4 * trial_radius(trial);
    Qcqp *problem = begin(trial, variables);
    double *slopes = trial_terms(trial, variables);
    double length = 0;
    qcqp_add_polynomial(problem, radius * radius);
    for (int i = 0; i < variables; i++) {
        double row[MOST_ORDER] = {0};
        row[i] = 1;
        row[variables] = is_outside ? 2 : 0;
        int factor = qcqp_add_factor(problem, row, 0);
        qcqp_add_term(problem, -1, factor, factor);
        length = hypot(length, slopes[i]);
    }
    qcqp_add_polynomial(problem, 0);
    qcqp_add_term(problem, 1, qcqp_add_factor(problem, slopes, 0), qcqp_one(problem));
    Shor shor;
    shor_init(&shor, &trial->blocks);
    double bound = shor_bound(&shor, problem, (ShorAim){.level = -100, .slack = 1e-7});
    if (is_outside) {
        assert_true(bound < -100);
    } else {
        assert_true(bound > radius * length * (1 - 1e-14) && bound < radius * length + 1e-6);
    }
}

static void the_solver_finds_the_support_of_a_ball(void **state) {
    trial_repeat(state, 20, check_ball);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_polynomial_covers_its_factors_errors),
        cmocka_unit_test(a_certificate_is_rounded_up),
        cmocka_unit_test(bad_multipliers_prove_nothing),
        cmocka_unit_test(the_solver_finds_the_support_of_a_ball),
    };
    return trial_on_each_kernel(tests, sizeof tests / sizeof *tests);
}
