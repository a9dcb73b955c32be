// A query on its own: a start goes in, and a tube and evidence come out.
#include "compile.h"
#include "solver/search/bound.h"
#include "solver/search/weigh.h"
#include "solver/search/witness.h"
#include "solver/solver.h"

#include <unistd.h>

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

// Each step has two sides, the spec and the domain.
enum { HORIZON = 4, DEPTH = 1, OBJECTIVES = 4 * (DEPTH + 1) };

static const char MODEL[] = "state x in [-1, 1]; assume x >= 0;\n"
                            "next x = x * (1 - x) + step; horizon 4;\n"
                            "spec low: always during [1, 4] x <= 0.2;\n";
static const Interval START = {-1, 1};

typedef struct {
    Interval end;   // the tube's last set
    double reached; // the highest end in the evidence
    bool falsified;
} Answer;

static Answer ask(QueryStart start) {
    char path[] = "/tmp/nfl-test-XXXXXX";
    int file = mkstemp(path);
    assert_int_equal(write(file, MODEL, sizeof MODEL - 1), sizeof MODEL - 1);
    close(file);
    Plan plan;
    assert_true(compile_model(&(CompileRequest){.model = path, .messages = stderr}, &plan));
    unlink(path);
    Solver solver;
    assert_true(solver_init(&solver, &plan, kernel_find(NULL),
                            (SolverSettings){1, 1 << 26, NULL, {INFINITY, NULL}}));
    Record inner[OBJECTIVES];
    double proved[OBJECTIVES];
    for (int o = 0; o < OBJECTIVES; o++) {
        atomic_init(&inner[o], -INFINITY);
        proved[o] = INFINITY;
    }
    Evidence evidence;
    evidence_init(&evidence, &solver.blocks, &solver.program, &START, &START, inner);
    QuerySettings settings = {
        .splits = true, .substitutes = true, .wants_sets = true, .tolerance = 1e-4};
    Query query;
    assert_true(query_init(&query, &(QueryRequest){start, DEPTH, settings, &evidence}));
    query.expand = bound_expand;
    QueryWants wants = {
        .proved = proved, .reached = inner, .open = &(bool){false}, .hopeless_step = HORIZON + 1};
    weigh_query(&query, &wants);
    for (int cells = 0; cells < 1000 && query_has_work(&query); cells++) {
        solver_step(&solver, &query);
        weigh_query(&query, &wants);
    }
    witness_examine(solver.workers, &evidence);
    QueryTube tube = query_tube(&query);
    assert_false(tube.empty);
    int o = objective_of_column(&solver.program, DEPTH, 0);
    Answer answer = {{-tube.bounds[o], tube.bounds[o + 1]},
                     record_read(&inner[o + 1]),
                     evidence.specs->witness.confirmed};
    query_clear(&query);
    solver_clear(&solver);
    plan_clear(&plan);
    return answer;
}

static void assert_tight(Interval found, Interval exact) {
    assert_true(found.lo <= exact.lo && found.lo > exact.lo - 1e-2);
    assert_true(found.hi >= exact.hi && found.hi < exact.hi + 1e-2);
}

static void a_real_start_is_under_assume_and_gives_evidence(void **state) {
    Answer answer = ask((QueryStart){0, &START, .is_real = true, .assumes = true});
    assert_tight(answer.end, (Interval){0, 0.25});
    assert_true(answer.reached > 0.24 && answer.reached <= 0.25);
    assert_true(answer.falsified);
    (void)state;
}

static void a_later_start_reads_its_step_and_gives_no_evidence(void **state) {
    Answer answer = ask((QueryStart){.step = 3, .states = &(Interval){-2, 1}});
    assert_tight(answer.end, (Interval){-6 + 3, 0.25 + 3});
    assert_true(answer.reached == -INFINITY);
    assert_false(answer.falsified);
    (void)state;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_real_start_is_under_assume_and_gives_evidence),
        cmocka_unit_test(a_later_start_reads_its_step_and_gives_no_evidence),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
