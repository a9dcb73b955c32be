// Replays a run of any length in rigorous arithmetic, in constant memory: one pass over a single
// point, which is taken a few steps at a time. It does for a long run what witness.c does for one
// within a horizon.
#ifndef NFL_ENCORE_H
#define NFL_ENCORE_H

#include "closure/ledger.h"
#include "solver/pass/pass.h"

typedef enum { ENCORE_GOES_ON, ENCORE_CONFIRMED, ENCORE_REJECTED } EncoreStatus;

typedef struct {
    Pass pass;
    Interval *box;  // of the choices of the steps in hand
    double *recent; // the states and outputs of the last steps, in a ring
    const double *choices;
    int cycle;
    int spec;
    int step; // the first that is still to be replayed
    int last;
    double violation; // once confirmed, at the step before `step`
} Encore;

// The program is that of a slice.
void encore_init(Encore *encore, Blocks *blocks, const Program *program, size_t bytes);

// Begins with a run, given as in a Culprit, that is to break an `always` or `never` spec by step
// `last`. The choices must stay as they are until the replay ends.
void encore_begin(Encore *encore, const double *choices, int cycle, int spec, int last);

// Replays the next few steps.
EncoreStatus encore_advance(Encore *encore, const Ledger *ledger, Deadline deadline);

// Fills in the run that was confirmed. False, with the run absent, where memory ran out.
bool encore_conclude(const Encore *encore, Culprit *culprit);

#endif
