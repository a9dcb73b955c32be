// A cloud of real runs, grown a step at a time.
//
// Each survivor of a step is continued with a few disturbances, and a sieve thins the results
// again. That is dynamic programming over the reachable set, so it finds runs that resonate over
// thousands of steps, in time and memory linear in the horizon. One sweep goes from step 0 to the
// end. The starts whose runs spanned its hull breed those of the next.
#ifndef NFL_CLOUD_H
#define NFL_CLOUD_H

#include "solver/deadline.h"
#include "solver/runs/runner.h"
#include "solver/runs/sieve.h"

enum { CLOUD_LEAST_WIDTH = 64 };

// Where the loop is slow, extreme runs stay at one corner of the disturbances' box for a while, and
// then move to the next. Where it is fast, they may be anywhere in the box at the next step.
typedef enum { CLOUD_STEADY, CLOUD_RESTLESS } CloudTemper;

typedef struct {
    int width; // about how many runs a step simulates; at least CLOUD_LEAST_WIDTH
    CloudTemper temper;
    int spec; // some survivors are kept for coming near to breaking this one; or -1
    uint64_t seed;
} CloudSweep;

// The runs of one step. A row has the next states, the params, the disturbances and the tally.
typedef struct {
    double *rows;
    int *origins; // the number of each run's start, or -1 where the run has ended
    int count;
} Generation;

// A run that is yet to be traced back.
typedef struct {
    double violation;
    int step;
    int number;
} CloudSuspect;

typedef struct {
    _Alignas(64) double *sides; // the furthest that its runs of this step go, down and up
    int *side_origins;
    CloudSuspect *suspects;
} CloudHand;

// A zeroed cloud is between sweeps.
typedef struct {
    Space space;
    Crew *crew;
    CloudSweep sweep;
    bool growing;
    int step; // the next
    int last_step;
    int tries;                 // for each survivor
    int stride;                // of a generation's rows
    Generation generations[2]; // of the even and the odd steps
    double *merits;
    Sieve sieve;
    CloudHand *hands;

    // Run i of a step continues survivor i / tries of the step before, and its disturbances follow
    // from its number. So the survivors' numbers are all that it takes to trace a run back.
    int *survivors; // a row for each step, or just one where no run can be a suspect
    int survivors_stride;
    int *path;

    int start_count;
    double *starts; // a row of inputs for each
    bool *spanning; // a run from it has been on the hull
    int parent_count;
    double *parents; // the spanning starts of the sweep before

    Blocks blocks;
} Cloud;

// About what a sweep of this width takes.
double cloud_bytes(const Program *program, int threads, int width);

// Gives up any sweep in progress, and starts another. The space's box, which is the same for
// the disturbances of every step, and the crew must outlive it.
// False where memory ran out.
bool cloud_begin(Cloud *cloud, Space space, Crew *crew, CloudSweep sweep);

// Grows the cloud by one step, and more until the time `until` or the end of the sweep. What it
// finds goes to the harvest of the crew's first runner. The deadline ends the sweep in mid-step.
void cloud_grow(Cloud *cloud, double until, Deadline deadline);

void cloud_clear(Cloud *cloud);

#endif
