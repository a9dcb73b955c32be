// The threads of a search for real runs, and what each needs to simulate some.
#ifndef NFL_RUNNER_H
#define NFL_RUNNER_H

#include "solver/pool.h"
#include "solver/runs/harvest.h"
#include "solver/runs/space.h"

// Some runs, one for each lane. Each row has at least the program's inputs.
typedef struct {
    double *rows;
    int stride;
    int count;
} Lanes;

static inline double *runner_lane(Lanes lanes, int lane) {
    return lanes.rows + (ptrdiff_t)lane * lanes.stride;
}

typedef struct {
    _Alignas(64) Simulator simulator; // a cache line apart from another thread's
    Harvest harvest;
    Random random;
    Lanes lanes;     // a full batch of whole runs
    double *tallies; // for each lane
    double *far;     // a start for each lane
} Runner;

typedef struct {
    Pool *pool;
    int count; // the pool's size
    Runner *runners;
} Crew;

void runner_init_crew(Crew *crew, Blocks *blocks, const Program *program, Pool *pool);

static inline double *runner_tally(const Runner *runner, int lane) {
    return runner->tallies + lane * harvest_suspect_count(runner->harvest.program);
}

// Evaluates step `step` of the horizon from the inputs in the rows, as if the runs started there.
static inline void runner_step(Runner *runner, Lanes lanes, int step, bool last_step) {
    simulate_step(&runner->simulator, lanes.rows, lanes.stride, lanes.count, step, 0, last_step);
}

// Moves the start of each run that does not meet `assume` towards its home, which does, until it is
// just inside. A home that is NULL is the space's anchor.
void runner_pull_inside(Runner *runner, const Space *space, Lanes lanes,
                        const double *const *homes);

// Fills the runner's lanes with random runs that meet `assume`.
void runner_draw(Runner *runner, const Space *space);

#endif
