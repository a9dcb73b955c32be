#include "solver/start.h"

#include "solver/search/branch.h"
#include "solver/search/goal.h"
#include "solver/search/limits.h"
#include "solver/search/polish.h"
#include "solver/search/runs.h"
#include "solver/search/witness.h"

enum { LP_LEVELS = 4 };

static Branch choose(Worker *worker, const Query *query, Temporal assumed) {
    worker->goal_count = 0;
    goal_add_formula(worker, assumed, 1);
    return branch_choose(worker, 1, query->box);
}

static bool expand_start(Query *query, Worker *worker) {
    Cell *current = &worker->current;
    Temporal assumed = {{worker->program->plan->assumption, true}, 0, 0, true};
    bool open = false;
    if (!worker_contract(worker)) {
        return true;
    }
    worker_pass(worker, (PassRequest){0});
    goal_assume(worker, &open);
    if (worker->pass.empty || temporal_contradicts(&worker->pass, assumed)) {
        return true;
    }
    if (worker->lp != NULL && current->level < LP_LEVELS &&
        polish_formula(worker, 0, assumed) <= 0) {
        worker->lanes = 0;
        return true;
    }
    Branch branch = choose(worker, query, assumed);
    runs_offer(worker);
    limits_offer_plain(worker);
    while (worker->lanes < SIMULATE_LANES) {
        runs_offer_random(worker, 0.3);
    }
    runs_try(worker, query, 0);
    if (branch.choice < 0) {
        query_retire(query, current);
        return true;
    }
    current->stalls++;
    current->priority = 1.0 / (current->level + 1);
    return branch_halve(worker, branch.choice);
}

StartOutcome start_search(Solver *solver, Evidence *evidence, double until) {
    QueryRequest request = {.start = {.states = evidence->start, .is_real = true, .assumes = true},
                            .evidence = evidence};
    Query query;
    bool ready = query_init(&query, &request);
    query.expand = expand_start;
    while (ready && query.heap.count > 0 && !evidence->start_witness.confirmed) {
        solver_step(solver, &query);
        witness_examine(solver->workers, evidence);
        if (deadline_passed(deadline_by(solver->workers->deadline, until)) ||
            query.bytes > solver->cell_bytes) {
            break;
        }
    }
    bool all_ruled_out = query.heap.count == 0 && record_read(&query.unbounded) == -INFINITY;
    query_clear(&query);
    if (!ready) {
        return START_NO_MEMORY;
    }
    return all_ruled_out ? START_NONE : START_POSSIBLE;
}
