// All that one thread needs to work on a cell.
#ifndef NFL_WORKER_H
#define NFL_WORKER_H

#include "solver/lp/lp.h"
#include "solver/pass/objective.h"
#include "solver/pass/simulate.h"
#include "solver/search/cell.h"

enum { WORKER_MAX_GOALS = 64 };

// What a kind of work has lately gained, and what it has cost.
typedef struct {
    double gain;
    double seconds;
    double all_seconds;
} Meter;

typedef struct {
    const Program *program;
    int choice_count; // of a run over the whole horizon
    Deadline deadline;
    Pass pass;
    Simulator simulator;

    // The cell in hand, in arrays that have room for the most that any cell can hold.
    Cell current;
    CellEntry *spare_entries;
    double *highest; // a number for each entry
    bool may_grow;   // a backward map has room for more cells
    Decision decisions[CELL_MAX_DECISIONS];
    PassCut cuts[CELL_MAX_CUTS];
    double *cut_store; // for the coefficients of new cuts
    int cuts_stored;
    CellHeap children;

    int goal_count;
    TapeGoal goals[WORKER_MAX_GOALS];
    int goal_slots[WORKER_MAX_GOALS];
    int tape_choices; // the most choices that the tape can hold
    double *goal_store;

    double *choices; // a row for each lane of the simulator
    int lanes;
    int fruitless;      // batches in a row that found nothing new
    double *far_runs;   // a start for each lane
    double *ascent;     // the run that gradient steps start from
    double *violations; // of each spec, in each lane
    Interval *boxes;    // room for two boxes of choices
    double *weights;    // of the tape's variables
    double *tangents;
    double *scores; // of the choices

    const LpBackend *lp; // NULL unless this worker may use it
    Rows rows;
    Meter lp_meter;
    Meter pass_meter;

    uint64_t random;
    long passes;
    long lp_solves;
} Worker;

// The worker must not move afterwards. It takes at most about `bytes` for what can be done without.
void worker_init(Worker *worker, Blocks *blocks, const Program *program, size_t bytes,
                 uint64_t seed);

void worker_clear(Worker *worker);

// Uniform in [0, 1).
double worker_random(Worker *worker);

// Makes the current cell a copy of the cell. Its cuts' coefficients stay the cell's.
void worker_take(Worker *worker, const Cell *cell);

// Shrinks the current cell's box to what its decisions on step 0 and `assume` leave, in a query
// from step 0. False, with the box as it was, where no run is left.
bool worker_contract(Worker *worker);

// Runs a pass over the current cell. The request gives all that the current cell does not.
// Afterwards the current cell has only its lasting cuts.
void worker_pass(Worker *worker, PassRequest request);

void worker_measure(Meter *meter, double gain, double seconds);

// The seconds that the LP has earned. It gets most of the time while it gains more in a second than
// passes do, and otherwise this share, so that it is measured again now and then.
double worker_lp_credit(const Worker *worker, double share);

#endif
