// A substep that is long against the field's fastest time constants: an exponential integrator.
//
// The jets are frozen, so the field is taken as linear about the start, and all else is remainder.
// The linear inclusion is solved exactly, by scaling and squaring. The cost grows only with the
// logarithm of the stiffness, but the method is of the second order.
#ifndef NFL_STIFF_H
#define NFL_STIFF_H

#include "solver/flow/substep.h"

typedef struct {
    Substep *substep;
    int columns;
    // Each has a row of `columns` for each state.
    double *motion; // H
    double *doubt;  // bounds its error
    double *next_motion;
    double *next_doubt;
    // Each has a row of `states` for each state.
    double *growth; // bounds |e^(At)|
    double *memory; // bounds the integral of that
    double *next_memory;
    // Each has an entry for each state.
    double *forced; // bounds what the symbols and the slop add
    double *force;
    Interval *next_stray;
} Stiff;

void stiff_init(Stiff *stiff, Blocks *blocks, Substep *substep);

// As substep_solve, for frozen jets.
bool stiff_solve(Stiff *stiff);

// One round of that: takes the matrices, `forced` and the substep's `stray` to twice their time.
void stiff_double_time(Stiff *stiff);

#endif
