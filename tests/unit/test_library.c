// The calls of nfl.h, as a host makes them. The sanitizers look for leaks and races here.
#include "api/nfl.h"

#include <fenv.h>
#include <math.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

enum { THREADS = 4, ROUNDS = 3 };

static const char halving[] = "const k = 0.5; state x in [1, 3]; output y = x + 1; next x = k * x;"
                              "horizon 2; spec low: always x <= 3; spec high: always x >= 0.3;";

// A diamond that misses a corner whose sides it crosses. It takes lp_solve, or much splitting.
static const char diamond[] =
    "state a in [-1, 1]; state b in [-1, 1]; next a = a + b; next b = a - b; horizon 1;"
    "spec clear: never during [1, 1] a >= 1.1 and b >= 1.1;";

// It is chaotic, and never reaches a gap of zero.
static const char endless[] = "state x in [0.1, 0.2]; next x = 3.9 * x * (1 - x); horizon 200;";

// y = 2 relu(x), in POLAR's format.
static const char doubler[] = "1\n1\n1\n1\nrelu\nlinear\n1\n0\n2\n0\n0\n1\n";
static const char controlled[] =
    "state x = 3; network f = \"absent.txt\"; next x = f(x); horizon 1;";

// Takes names and values, and then NULL.
static NflOptions *options_of(const char *name, ...) {
    NflOptions *options = nfl_options_new();
    va_list words;
    va_start(words, name);
    for (; name; name = va_arg(words, const char *)) {
        assert_true(nfl_options_set(options, name, va_arg(words, const char *), NULL));
    }
    va_end(words);
    return options;
}

static NflResult *verify_text(const char *text, NflOptions *options) {
    NflModel *model = nfl_compile_text(text, "m.nfl", options, NULL);
    assert_non_null(model);
    NflResult *result = nfl_verify(model, options, NULL);
    assert_non_null(result);
    nfl_model_free(model);
    nfl_options_free(options);
    return result;
}

static void assert_error_has(NflError *error, const char *part) {
    assert_non_null(error);
    assert_false(nfl_error_is_internal(error));
    if (!strstr(nfl_error_text(error), part)) {
        fail_msg("'%s' lacks '%s'", nfl_error_text(error), part);
    }
    nfl_error_free(error);
}

static void a_result_is_read_by_calls(void **state) {
    (void)state;
    NflResult *result = verify_text(halving, NULL);
    assert_int_equal(nfl_result_horizon(result), 2);
    assert_int_equal(nfl_result_state_count(result), 1);
    assert_string_equal(nfl_result_column(result, 1), "y");
    assert_null(nfl_result_column(result, 2));
    assert_string_equal(nfl_result_spec(result, 1), "high");
    assert_null(nfl_result_spec(result, 2));
    assert_int_equal(nfl_result_verdict(result, 0), NFL_VERIFIED);
    assert_int_equal(nfl_result_verdict(result, 1), NFL_FALSIFIED);
    assert_true(nfl_result_margin(result, 1) < 0);
    double hi[6];
    nfl_result_sets(result, NFL_OUTER_HI, hi);
    assert_true(hi[4] >= 0.75 && hi[4] < 0.7501 && hi[5] >= 1.75 && hi[5] < 1.7501);
    static const char *const marks[] = {"falsified", "\"format\": 1", "x_lo", "<svg", "<html"};
    for (NflFormat format = NFL_SUMMARY; format <= NFL_HTML; format++) {
        char *text = nfl_result_text(result, format, NULL, NULL);
        assert_non_null(strstr(text, marks[format]));
        nfl_free(text);
    }
    nfl_result_free(result);
}

static void diagnostics_come_as_data(void **state) {
    (void)state;
    NflError *error = NULL;
    assert_null(nfl_compile_text("state speed = 0;\nnext speed = sped;\nhorizon 1;", "a.nfl", NULL,
                                 &error));
    const NflDiagnostic *first = nfl_error_diagnostic(error, 0);
    assert_string_equal(first->file, "a.nfl");
    assert_int_equal(first->line, 2);
    assert_int_equal(first->column, 14);
    assert_non_null(strstr(first->message, "sped"));
    assert_non_null(strstr(first->hint, "speed"));
    assert_null(nfl_error_diagnostic(error, 1));
    assert_error_has(error, "a.nfl:2:14: error:");
    assert_null(nfl_compile_text("nonsense", NULL, NULL, NULL));
    assert_null(nfl_compile_file("absent.nfl", NULL, &error));
    assert_error_has(error, "absent.nfl");

    NflModel *model = nfl_compile_text("state x in {1, 1, 2}; next x = x; horizon 1;", 0, 0, 0);
    assert_non_null(strstr(nfl_error_diagnostic(nfl_model_warnings(model), 0)->message, "twice"));
    nfl_model_free(model);
}

static void a_refused_option_changes_nothing(void **state) {
    (void)state;
    NflError *error = NULL;
    NflOptions *options = options_of("D", "k=1", "--schedule", "1,1", NULL);
    assert_false(nfl_options_set(options, "budgte", "1", &error));
    assert_error_has(error, "did you mean 'budget'?");
    assert_false(nfl_options_set(options, "budget", "0", &error));
    assert_error_has(error, "budget needs a time");
    assert_false(nfl_options_set(options, "schedule", "1,x", NULL));
    assert_false(nfl_options_set(options, "threads", NULL, NULL));
    NflResult *result = verify_text(halving, options);
    assert_int_equal(nfl_result_verdict(result, 1), NFL_VERIFIED);
    nfl_result_free(result);
}

static void a_network_is_given_as_bytes(void **state) {
    (void)state;
    NflOptions *options = nfl_options_new();
    assert_true(nfl_options_network(options, "f", "f.txt", "junk", 4, NULL));
    assert_true(nfl_options_network(options, "f", "f.txt", doubler, strlen(doubler), NULL));
    NflModel *model = nfl_compile_text(controlled, NULL, options, NULL);
    char *plan = nfl_model_text(model, NULL);
    NflModel *copy = nfl_model_parse(plan, strlen(plan), NULL);
    NflSimulation *run = nfl_simulate(copy, NULL, NULL);
    assert_true(nfl_simulation_values(run)[1] == 6);

    NflError *error = NULL;
    assert_null(nfl_model_parse(plan, strlen(plan) / 2, NULL));
    assert_true(nfl_options_network(options, "g", "g.txt", NULL, 0, NULL));
    assert_null(nfl_compile_text(controlled, NULL, options, &error));
    assert_error_has(error, "no network 'g' to replace");
    nfl_simulation_free(run);
    nfl_free(plan);
    nfl_model_free(copy);
    nfl_model_free(model);
    nfl_options_free(options);
}

static void parts_of_several_shardings_merge_only_if_they_tile(void **state) {
    (void)state;
    enum { COUNT = 4 };
    static const char *const shards[COUNT] = {"2/2", "2/4", "1/4", "3/4"};
    NflResult *parts[COUNT];
    for (int i = 0; i < COUNT; i++) {
        parts[i] = verify_text(halving, options_of("shard", shards[i], NULL));
    }
    NflResult *whole = nfl_merge((const NflResult *const *)parts, 3, NULL);
    double lo[6];
    nfl_result_sets(whole, NFL_OUTER_LO, lo);
    assert_true(lo[0] == 1);
    assert_int_equal(nfl_result_verdict(whole, 0), NFL_VERIFIED);
    assert_int_equal(nfl_result_verdict(whole, 1), NFL_FALSIFIED);
    for (int count = 2; count <= COUNT; count += 2) {
        NflError *error = NULL;
        assert_null(nfl_merge((const NflResult *const *)parts, count, &error));
        assert_error_has(error, "overlap or leave a gap");
    }
    nfl_result_free(whole);
    for (int i = 0; i < COUNT; i++) {
        nfl_result_free(parts[i]);
    }
}

// Flushed to zero, the set of x would miss the only run.
static void the_hosts_floating_point_mode_is_set_aside_and_kept(void **state) {
    (void)state;
    fenv_t usual;
    assert_int_equal(fegetenv(&usual), 0);
    assert_int_equal(fesetround(FE_TOWARDZERO), 0);
#ifdef __x86_64__
    enum { FLUSH_AND_READ_AS_ZERO = 0x8040 };
    _mm_setcsr(_mm_getcsr() | FLUSH_AND_READ_AS_ZERO);
#endif
    NflResult *result = verify_text(
        "state x = 1e-300; state y = 0.1; next x = 1e-10 * x; next y = y; horizon 1;", NULL);
    int mode = fegetround();
    assert_int_equal(fesetenv(&usual), 0);
    assert_int_equal(mode, FE_TOWARDZERO);
    double inner[4];
    double hi[4];
    nfl_result_sets(result, NFL_INNER_HI, inner);
    nfl_result_sets(result, NFL_OUTER_HI, hi);
    assert_true(hi[1] == 0.1 && hi[2] >= 1e-310 && inner[2] > 0);
    nfl_result_free(result);
}

typedef struct {
    const NflModel *model;
    NflOptions *options;
    int verified;
    int with_lp;
    char *json;
} Job;

static void *work(void *context) {
    Job *job = context;
    for (int round = 0; round < ROUNDS; round++) {
        NflModel *own = nfl_compile_text(diamond, NULL, job->options, NULL);
        NflResult *result = nfl_verify(round % 2 ? own : job->model, job->options, NULL);
        char *json = nfl_result_text(result, NFL_JSON, NULL, NULL);
        job->verified += nfl_result_verdict(result, 0) == NFL_VERIFIED;
        for (char *at = json; (at = strstr(at, "\"lp_solves\": ")); at++) {
            job->with_lp += at[strlen("\"lp_solves\": ")] != '0';
        }
        nfl_free(json);
        nfl_result_free(result);
        nfl_model_free(own);
    }
    return NULL;
}

static void verifications_run_at_once(void **state) {
    (void)state;
    NflModel *model = nfl_compile_text(diamond, NULL, NULL, NULL);
    NflOptions *options = options_of("budget", "100", "threads", "2", NULL);
    Job jobs[THREADS];
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) {
        jobs[i] = (Job){.model = model, .options = options};
        assert_int_equal(pthread_create(&threads[i], NULL, work, &jobs[i]), 0);
    }
    int with_lp = 0;
    for (int i = 0; i < THREADS; i++) {
        assert_int_equal(pthread_join(threads[i], NULL), 0);
        assert_int_equal(jobs[i].verified, ROUNDS);
        with_lp += jobs[i].with_lp;
    }
    assert_true(with_lp > 0);
    nfl_options_free(options);
    nfl_model_free(model);
}

static void *work_until_cancelled(void *context) {
    Job *job = context;
    NflResult *result = nfl_verify(job->model, job->options, NULL);
    job->json = nfl_result_text(result, NFL_JSON, NULL, NULL);
    nfl_result_free(result);
    return NULL;
}

static void another_thread_cancels(void **state) {
    (void)state;
    NflModel *model = nfl_compile_text(endless, NULL, NULL, NULL);
    Job job = {.model = model, .options = options_of("budget", "100", "gap", "0", NULL)};
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, work_until_cancelled, &job), 0);
    assert_int_equal(nanosleep(&(struct timespec){.tv_nsec = 20000000}, NULL), 0);
    nfl_cancel(job.options);
    assert_int_equal(pthread_join(thread, NULL), 0);
    assert_non_null(strstr(job.json, "\"stopped\": \"interrupt\""));
    nfl_free(job.json);
    nfl_options_free(job.options);
    nfl_model_free(model);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_result_is_read_by_calls),
        cmocka_unit_test(diagnostics_come_as_data),
        cmocka_unit_test(a_refused_option_changes_nothing),
        cmocka_unit_test(a_network_is_given_as_bytes),
        cmocka_unit_test(parts_of_several_shardings_merge_only_if_they_tile),
        cmocka_unit_test(the_hosts_floating_point_mode_is_set_aside_and_kept),
        cmocka_unit_test(verifications_run_at_once),
        cmocka_unit_test(another_thread_cancels),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
