// Gives the abstraction its turns: tells it where the runs are and which specs are open, and
// publishes its tubes.
#ifndef NFL_ABSTRACTING_H
#define NFL_ABSTRACTING_H

#include "solver/solver.h"
#include "solver/tiles/abstraction.h"
#include "verify/findings.h"

// A zeroed one waits for its first turn. It must not move.
typedef struct {
    enum { ABSTRACTING_WAITING, ABSTRACTING_READY, ABSTRACTING_OVER } state;
    int aim; // 0 for the `always` and `never` specs together, and then one more than each other
             // spec
    Abstraction abstraction;
    Interval root[FRAME_MAX_SIZE];
    Interval known[FRAME_MAX_SIZE];
    Interval start[FRAME_MAX_SIZE];
    double scale[FRAME_MAX_SIZE];
    bool *open;
    long passes; // since the caller last zeroed it
} Abstracting;

// Works to the end of a round, or until about that time. Afterwards `state` says whether another
// turn is of any use.
void abstracting_take_turn(Abstracting *abstracting, Solver *solver, Findings *findings,
                           double until, Deadline deadline);

// Sets the start of a run that may break an open spec, if the last round has left one.
bool abstracting_take_suspect(Abstracting *abstracting, double *point);

// From 1 down, it falls as the proof comes nearer.
double abstracting_danger(const Abstracting *abstracting);

void abstracting_clear(Abstracting *abstracting);

#endif
