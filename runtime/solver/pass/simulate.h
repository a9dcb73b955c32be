// Real runs in plain floating point, a few side by side. They guide the search and span the inner
// hull; no verdict rests on them.
#ifndef NFL_SIMULATE_H
#define NFL_SIMULATE_H

#include "solver/pass/demand.h"

enum { SIMULATE_LANES = 8 };

typedef struct Trace Trace;

typedef struct {
    const Program *program;
    int lanes;      // in use
    double *values; // SIMULATE_LANES for each value; NaN where it is undefined
    double *next;
    double *rows;
    double *spare;
    int step;      // its number in the horizon
    Demand demand; // a lazy value means nothing in a lane that has not needed it
    Trace *trace;  // NULL unless the program is an exact flow
} Simulator;

void simulate_init(Simulator *simulator, Blocks *blocks, const Program *program);

// Evaluates a step of `lanes` runs, after the step before it. Their step 0 is step `start` of the
// horizon. Run i has its choices in row i of `choices`, where an input with members takes the
// nearest. At the last step, only the watched values are computed.
void simulate_step(Simulator *simulator, const double *choices, int stride, int lanes, int start,
                   int step, bool last_step);

// The part of that which follows from the inputs' values, in the simulator's lanes.
void simulate_nodes(Simulator *simulator, bool last_step);

static inline double simulate_value(const Simulator *simulator, int value, int lane) {
    return simulator->values[(ptrdiff_t)value * SIMULATE_LANES + lane];
}

// The margin by which the literal is true in one run: positive if it is, and NaN if undefined.
double simulate_robustness(const Simulator *simulator, Literal literal, int lane);

#endif
