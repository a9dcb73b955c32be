// Runs queries on all threads, within a cap on memory.
#ifndef NFL_SOLVER_H
#define NFL_SOLVER_H

#include "solver/pool.h"
#include "solver/search/query.h"

typedef struct {
    int threads;
    size_t memory;
    const LpBackend *lp; // or NULL to do without
    Deadline deadline;   // of the whole run
} SolverSettings;

typedef struct {
    Program program;
    int worker_count;
    Worker *workers; // the first belongs to the calling thread
    Pool pool;
    size_t spare_bytes; // what the cap leaves
    size_t cell_bytes;  // and of that, what the trees may have
    bool capped;        // a tree has reached that
    Blocks blocks;
} Solver;

// About how many bytes the solver needs for its tables of objectives and choices, whatever the cap.
double solver_table_bytes(const Plan *plan, int threads);

// False where memory ran out. The solver must not move, and needs solver_clear either way.
bool solver_init(Solver *solver, const Plan *plan, const Kernel *kernel, SolverSettings settings);

// Takes what the caller keeps beside the solver out of what the cap leaves for the trees.
void solver_set_aside(Solver *solver, size_t bytes);

void solver_clear(Solver *solver);

// Expands the query's most urgent cell on the calling thread.
void solver_step(Solver *solver, Query *query);

// Expands the most urgent cells on all threads, until the time `until`, or none matters to the
// query's aim, or a witness waits. The query's cells stay within about `bytes`.
void solver_grow(Solver *solver, Query *query, double until, size_t bytes);

long solver_passes(const Solver *solver);

#endif
