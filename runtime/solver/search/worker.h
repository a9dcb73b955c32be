// All that one thread needs to work on a cell. Each part has one job, and a function takes the
// whole only where it runs passes of its own.
#ifndef NFL_WORKER_H
#define NFL_WORKER_H

#include "solver/search/branch.h"
#include "solver/search/polish.h"
#include "solver/search/refiner.h"

typedef struct {
    const Program *program;
    Deadline deadline;
    Pass pass;
    long passes;
    Hand hand;
    Goals goals;
    Batch batch;
    Polisher polisher;
    Brancher brancher;
    Refiner refiner;
} Worker;

// The worker must not move afterwards. It takes at most about `bytes` for what can be done without.
void worker_init(Worker *worker, Blocks *blocks, const Program *program, size_t bytes,
                 uint64_t seed);

void worker_clear(Worker *worker);

// Shrinks the current cell's box to what its decisions on step 0 and `assume` leave, in a query
// from step 0. False, with the box as it was, where no run is left.
bool worker_contract(Worker *worker);

// Runs a pass over the current cell. The request gives all that the current cell does not.
// Afterwards the current cell has only its lasting cuts, and there are no goals.
void worker_pass(Worker *worker, PassRequest request);

// Runs a pass over step 0 of the current cell, under `assume`, and leaves the cell as it is.
void worker_preview(Worker *worker);

static inline PolishTurn worker_lp_turn(Worker *worker) {
    return (PolishTurn){&worker->polisher, &worker->pass, &worker->hand.current, &worker->batch,
                        worker->deadline};
}

#endif
