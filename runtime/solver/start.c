// Branch and prune over step 0: a cell is dropped once it surely fails `assume`, and the largest of
// the others is sampled and halved.
#include "solver/start.h"

#include "solver/search/branch.h"
#include "solver/search/goal.h"
#include "solver/search/limits.h"
#include "solver/search/polish.h"
#include "solver/search/runs.h"
#include "solver/search/witness.h"

// The LP rules out all of a cell or nothing, so it is asked only near the root.
enum { LP_LEVELS = 4 };

// The share of a random start's choices that are at an end, where limits tend to be met.
#define TO_ENDS 0.3

static Branch choose(Worker *worker, const Query *query, Temporal assumed) {
    worker->goals.count = 0;
    goal_add_formula(&worker->goals, assumed, 1);
    return branch_choose(&worker->brancher, &worker->goals, &worker->hand.current, 1, query->box);
}

static bool expand_start(Query *query, Worker *worker) {
    Cell *current = &worker->hand.current;
    Temporal assumed = {{worker->program->plan->assumption, true}, 0, 0, true};
    if (!worker_contract(worker)) {
        return true;
    }
    worker_pass(worker, (PassRequest){0});
    goal_assume(&worker->goals, &worker->hand);
    if (worker->pass.empty || temporal_contradicts(&worker->pass, assumed)) {
        return true;
    }
    if (worker->polisher.lp != NULL && current->level < LP_LEVELS &&
        polish_formula(worker_lp_turn(worker), assumed) <= 0) {
        worker->batch.lanes = 0;
        return true;
    }
    Branch branch = choose(worker, query, assumed);
    batch_offer(&worker->batch, current);
    limits_offer_plain(&worker->batch, current);
    while (worker->batch.lanes < SIMULATE_LANES) {
        batch_offer_random(&worker->batch, current, TO_ENDS);
    }
    runs_try(&worker->batch, query, 0, worker->deadline);
    if (branch.choice < 0) {
        query_retire(query, current);
        return true;
    }
    current->stalls++;
    current->priority = 1.0 / (current->level + 1);
    return branch_halve(&worker->hand, &worker->pass, branch.choice);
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
