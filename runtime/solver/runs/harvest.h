// What simulated runs have shown: their hull, and those that come nearest to breaking each spec.
#ifndef NFL_HARVEST_H
#define NFL_HARVEST_H

#include "solver/pass/simulate.h"

// A candidate. Only a rigorous replay can make a counterexample of it.
typedef struct {
    double violation; // positive where it seems to break the spec; -INFINITY where there is no run
    double *choices;  // for the whole horizon
} Suspect;

typedef struct {
    const Program *program;
    Interval *hull; // a row of columns for each step
    int first_step; // the rows that may have grown since harvest_restart
    int last_step;
    // One for each spec, since harvest_restart. The last is a run that seems to leave a domain.
    Suspect *suspects;
} Harvest;

void harvest_init(Harvest *harvest, Blocks *blocks, const Program *program);

// Forgets the suspects, and which rows have grown.
void harvest_restart(Harvest *harvest);

static inline int harvest_suspect_count(const Program *program) {
    return program->plan->spec_count + 1;
}

// The row of a step, for widening.
Interval *harvest_row(Harvest *harvest, int step);

// A run's tally has a number for each suspect: its violation over the steps so far.
void harvest_begin_tally(const Program *program, double *tally);

// Adds the step that a lane has just simulated. False where the run has no finite values there, and
// so ends.
bool harvest_add_step(const Simulator *simulator, int lane, int step, double *tally);

// The violation of a run with this tally after this step, whatever it does later.
static inline double harvest_violation(const Plan *plan, const double *tally, int suspect,
                                       int step) {
    bool may_yet_meet = suspect < plan->spec_count &&
                        plan->specs[suspect].kind == SPEC_EVENTUALLY &&
                        step < plan->specs[suspect].to;
    return may_yet_meet ? -INFINITY : tally[suspect];
}

#endif
