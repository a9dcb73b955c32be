// verify_run as a library's call: several at once in one process, on one plan.
#include "compile.h"
#include "verify/verify.h"

#include <pthread.h>
#include <unistd.h>

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

enum { CALLERS = 4, CALLS = 6 };

// The exact range of x at step 1 is [0, 3]. Without splitting, only the LP finds the lower end.
static const char MODEL[] =
    "state x in [-1, 1]; state y in [-1, 1];\n"
    "next x = relu(x + y) + abs(x - y) - 0.5 * (x - y); next y = x; horizon 3;\n"
    "spec above: always during [1, 1] x >= -0.01;\n"
    "spec below: always during [1, 1] x <= 2;\n";

typedef struct {
    const Plan *plan;
    pthread_barrier_t *start;
    VerifyOutcome outcomes[CALLS];
    Result results[CALLS];
} Caller;

static bool splits(int call) {
    return call % 2 == 1;
}

static void *call_often(void *context) {
    Caller *caller = context;
    for (int call = 0; call < CALLS; call++) {
        pthread_barrier_wait(caller->start);
        VerifyOptions options = {.started = deadline_now(),
                                 .budget = 60,
                                 .gap = splits(call) ? 1e-3 : 0,
                                 .threads = 2,
                                 .memory = 1 << 26,
                                 .without =
                                     splits(call) ? 0 : WITHOUT_SPLITTING | WITHOUT_SUBSTITUTION,
                                 .backward = -1,
                                 .shard = 1,
                                 .shard_count = 1};
        Error error;
        caller->outcomes[call] = verify_run(caller->plan, &options, &caller->results[call], &error);
    }
    return NULL;
}

// Gives the LPs that it solved.
static long check_result(const Result *result, int call) {
    Interval x = result->outer[result->columns];
    assert_true(x.lo <= 0 && x.hi >= 3);
    assert_int_equal(result->specs[1].verdict, VERDICT_FALSIFIED);
    if (splits(call)) {
        assert_true(x.lo > -0.1 && x.hi < 3.1);
    }
    assert_int_not_equal(result->specs[0].verdict, VERDICT_FALSIFIED);
    long solves = 0;
    for (int i = 0; i < result->log.count; i++) {
        solves += result->log.records[i].lp_solves;
    }
    return solves;
}

static void verifications_run_side_by_side(void **state) {
    char path[] = "/tmp/nfl-test-XXXXXX";
    int file = mkstemp(path);
    assert_int_equal(write(file, MODEL, sizeof MODEL - 1), sizeof MODEL - 1);
    close(file);
    Plan plan;
    assert_true(compile_model(&(CompileRequest){.model = path, .messages = stderr}, &plan));
    unlink(path);
    pthread_barrier_t start;
    pthread_barrier_init(&start, NULL, CALLERS);
    pthread_t threads[CALLERS];
    Caller callers[CALLERS];
    for (int i = 0; i < CALLERS; i++) {
        callers[i] = (Caller){.plan = &plan, .start = &start};
        assert_int_equal(pthread_create(&threads[i], NULL, call_often, &callers[i]), 0);
    }
    for (int i = 0; i < CALLERS; i++) {
        pthread_join(threads[i], NULL);
    }
    long solves = 0;
    for (int i = 0; i < CALLERS; i++) {
        for (int call = 0; call < CALLS; call++) {
            assert_int_equal(callers[i].outcomes[call], VERIFY_DONE);
            solves += check_result(&callers[i].results[call], call);
            result_clear(&callers[i].results[call]);
        }
    }
    assert_true(solves >= CALLS);
    pthread_barrier_destroy(&start);
    plan_clear(&plan);
    (void)state;
}

static void *open_and_close(void *rows) {
    void *model = lp_backend.open(rows);
    if (model == NULL) {
        return NULL;
    }
    lp_backend.close(model);
    return rows;
}

static bool opens_on_another_thread(Rows *rows) {
    pthread_t thread;
    void *opened = NULL;
    assert_int_equal(pthread_create(&thread, NULL, open_and_close, rows), 0);
    pthread_join(thread, &opened);
    return opened != NULL;
}

static void lp_solve_has_one_model_at_a_time_and_holds_up_no_other_caller(void **state) {
    Rows rows = {0};
    rows_rewind(&rows);
    rows_add_term(&rows, rows_add_column(&rows, (Interval){-1, 1}, false), 1);
    rows_finish(&rows, (Interval){-INFINITY, 0.5});
    void *model = lp_backend.open(&rows);
    assert_non_null(model);
    assert_false(opens_on_another_thread(&rows));
    lp_backend.close(model);
    assert_true(opens_on_another_thread(&rows));
    rows_clear(&rows);
    (void)state;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(verifications_run_side_by_side),
        cmocka_unit_test(lp_solve_has_one_model_at_a_time_and_holds_up_no_other_caller),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
