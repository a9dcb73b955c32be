// The certificate, and whole runs with a double that makes lp_solve misbehave.
#include "compile.h"
#include "made_result.h"
#include "solver/lp/certificate.h"
#include "verify/verify.h"

#include <unistd.h>

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

// x + 2y <= 4, 3x + y <= 6 and 1 <= x + y <= 2.5 on [0, 10]^2, in units of the scale.
static Rows small_lp(double scale) {
    static const double TABLE[3][4] = {
        {1, 2, -INFINITY, 4}, {-3, -1, -6, INFINITY}, {1, 1, 1, 2.5}};
    Rows rows = {0};
    for (int j = 0; j < 2; j++) {
        rows_add_column(&rows, (Interval){0, 10 * scale}, false);
    }
    for (int i = 0; i < 3; i++) {
        rows_add_term(&rows, 0, TABLE[i][0]);
        rows_add_term(&rows, 1, TABLE[i][1]);
        rows_finish(&rows, (Interval){TABLE[i][2] * scale, TABLE[i][3] * scale});
    }
    return rows;
}

// Each objective with its optimum, which between them bind every side.
static const double OPTIMA[][3] = {{2, 3, 6.5}, {2, 1, 4.25}, {-1, -2, -1}, {0, 1, 2}};

static void lp_solve_s_duals_certify_the_optimum_at_any_scale(void **state) {
    for (int exponent = -30; exponent <= 30; exponent += 30) {
        double scale = ldexp(1, exponent);
        Rows rows = small_lp(scale);
        void *model = lp_backend.open(&rows);
        for (int k = 0; k < 4; k++) {
            double duals[3];
            double point[2];
            Interval work[2];
            assert_true(
                lp_backend.solve(model, OPTIMA[k], (Deadline){INFINITY, NULL}, duals, point));
            double bound = certificate_bound(&rows, OPTIMA[k], duals, work) / scale;
            assert_true(bound >= OPTIMA[k][2] && bound < OPTIMA[k][2] + 1e-9);
        }
        lp_backend.close(model);
        rows_clear(&rows);
    }
    (void)state;
}

static double wild(uint64_t *seed) {
    static const double WILD[] = {NAN, INFINITY, -INFINITY, DBL_MAX, -DBL_MAX, 0, 1e-320};
    return made_bits(seed) % 4 == 0 ? WILD[made_bits(seed) % 7] : 4 * made_uniform(seed) - 2;
}

static void no_duals_certify_less_than_the_optimum(void **state) {
    Rows rows = small_lp(1);
    uint64_t seed = 6;
    for (int trial = 0; trial < 40000; trial++) {
        double duals[3] = {wild(&seed), wild(&seed), wild(&seed)};
        Interval work[2];
        assert_true(certificate_bound(&rows, OPTIMA[trial % 4], duals, work) >=
                    OPTIMA[trial % 4][2]);
    }
    rows_clear(&rows);
    (void)state;
}

typedef enum { HONEST, NO_MODEL, STOPS, FLIPS, SHRINKS, INVENTS, FAULT_COUNT } Fault;

static Fault fault;
static const Rows *faulty_rows;
static uint64_t faulty_seed;
static int calls;

static void *faulty_open(const Rows *rows) {
    calls++;
    faulty_rows = rows;
    return fault == NO_MODEL ? NULL : lp_backend.open(rows);
}

static bool faulty_solve(void *model, const double *objective, Deadline deadline, double *duals,
                         double *point) {
    deadline.at = fault == STOPS ? 0 : deadline.at;
    bool solved = lp_backend.solve(model, objective, deadline, duals, point);
    for (int i = 0; i < faulty_rows->row_count; i++) {
        duals[i] = fault == INVENTS ? wild(&faulty_seed) : duals[i];
        duals[i] *= fault == FLIPS ? -1 : fault == SHRINKS ? 0.9 : 1;
    }
    for (int j = 0; j < faulty_rows->column_count && fault == INVENTS; j++) {
        point[j] = wild(&faulty_seed);
    }
    return solved;
}

static void faulty_close(void *model) {
    lp_backend.close(model);
}

// The exact range of x at step 1 is [0, 3]. Affine forms and intervals give it a lower end of -1,
// and the LP that of 0. The second spec is false, but only just.
static const char MODEL[] =
    "state x in [-1, 1]; state y in [-1, 1];\n"
    "next x = relu(x + y) + abs(x - y) - 0.5 * (x - y); next y = x; horizon 1;\n"
    "spec misses: never during [1, 1] x >= 2.9 and y >= 0.5;\n"
    "spec hits: never during [1, 1] x >= 1.2 and x <= 1.2001 and y <= 0.5;\n";

static Result run_with(const Plan *plan, Fault chosen, unsigned without) {
    static const LpBackend FAULTY = {faulty_open, faulty_solve, faulty_close};
    VerifyOptions options = {.started = deadline_now(),
                             .budget = 60,
                             .gap = without != 0 ? 0 : 1e-4,
                             .threads = 1,
                             .memory = 1 << 28,
                             .without = without,
                             .lp = &FAULTY,
                             .backward = -1,
                             .shard = 1,
                             .shard_count = 1};
    Result result;
    Error error;
    fault = chosen;
    calls = 0;
    assert_int_equal(verify_run(plan, &options, &result, &error), VERIFY_DONE);
    assert_true(calls > 0);
    Interval x = result.outer[result.columns];
    Interval runs = result.inner[result.columns];
    assert_true(x.lo <= 0 && x.hi >= 3 && runs.lo >= 0 && runs.hi <= 3);
    assert_int_not_equal(result.specs[0].verdict, VERDICT_FALSIFIED);
    assert_int_not_equal(result.specs[1].verdict, VERDICT_VERIFIED);
    return result;
}

static void a_faulty_lp_solve_loosens_bounds_and_never_breaks_them(void **state) {
    char path[] = "/tmp/nfl-test-XXXXXX";
    int file = mkstemp(path);
    assert_int_equal(write(file, MODEL, sizeof MODEL - 1), sizeof MODEL - 1);
    close(file);
    Plan plan;
    assert_true(compile_model(&(CompileRequest){.model = path, .messages = stderr}, &plan));
    unlink(path);
    for (Fault chosen = 0; chosen < FAULT_COUNT; chosen++) {
        Result alone = run_with(&plan, chosen, WITHOUT_SPLITTING | WITHOUT_SUBSTITUTION);
        Result helped = run_with(&plan, chosen, 0);
        double lowest = alone.outer[alone.columns].lo;
        assert_true(chosen == HONEST ? lowest > -1e-6 : chosen != NO_MODEL || lowest < -0.9);
        assert_true(helped.outer[helped.columns].lo > -0.001);
        result_clear(&alone);
        result_clear(&helped);
    }
    plan_clear(&plan);
    (void)state;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lp_solve_s_duals_certify_the_optimum_at_any_scale),
        cmocka_unit_test(no_duals_certify_less_than_the_optimum),
        cmocka_unit_test(a_faulty_lp_solve_loosens_bounds_and_never_breaks_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
