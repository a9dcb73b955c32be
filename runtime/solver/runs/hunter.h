// One thread's hunt for runs that break specs: short searches of several kinds, one after another.
// Which kind finds a rare run differs from model to model, so each gets a fixed share of the
// effort.
#ifndef NFL_HUNTER_H
#define NFL_HUNTER_H

#include "solver/runs/divide.h"
#include "solver/runs/evolve.h"

typedef enum {
    HUNT_MARGIN, // evolve random runs by the spec's margin
    HUNT_DWELL,  // by how long they are on the wrong side of it, in its window or before
    HUNT_BRANCH, // by how near they come to a side of an `if` or argmax that random runs miss
    HUNT_DIVIDE, // close in on a divide
    HUNT_BEST,   // evolve the best run so far
    HUNT_BOX,    // evolve the runs of a box on which the proof is stuck
    HUNT_POINT,  // evolve runs towards a point from which the spec may be broken
    HUNT_BACK,   // find such a point at a late step, and then ever earlier ones that lead to it
    HUNT_KIND_COUNT
} HuntKind;

// What is known of a spec. It does not change while hunters are at work.
typedef struct {
    bool open;            // undecided
    const double *best;   // a real run that comes near to breaking it, or NULL
    const Interval *box;  // part of the space's box, or NULL
    const Interval *sets; // proven, with a row of columns for each step; or NULL
    const double *point;  // states and params, or NULL
    int point_step;
} Lead;

typedef struct {
    _Alignas(64) Evolution evolution;
    Divide divide;
    enum { HUNTER_IDLE, HUNTER_APPROACHING, HUNTER_CLOSING } stage;
    HuntKind kind;
    int spec;
    Quarry quarry;
    Space space;
    long batches[HUNT_KIND_COUNT];
    int hunts[HUNT_KIND_COUNT];

    // Copies, since a hunt outlasts its lead.
    Interval *box;
    double *point;
    double *scales;
} Hunter;

// About what a hunter with so many climbers takes.
double hunter_bytes(const Program *program, int climbers);

void hunter_init(Hunter *hunter, Blocks *blocks, const Program *program, int climbers);

// Simulates one batch, into the runner's harvest. There is a lead for each spec, and one is open.
void hunter_step(Hunter *hunter, Runner *runner, Space space, const Lead *leads, Deadline deadline);

#endif
