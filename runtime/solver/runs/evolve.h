// An evolution strategy over the choices, for scores that jump and have no gradient.
//
// The best of many random runs each climb on their own, by a (1+8) strategy that adapts its step.
// After every few rounds the worse half is dropped (successive halving), so most of the effort goes
// to the few hills that prove highest, and the last climber goes on until it stalls.
#ifndef NFL_EVOLVE_H
#define NFL_EVOLVE_H

#include "solver/runs/trial.h"

typedef struct {
    Score score;
    double reach; // of its steps, as a share of the box
    double *run;
    double *trail; // the way that its start has lately moved
} Climber;

typedef struct {
    int capacity;
    Climber *climbers;

    int wanted; // climbers
    int count;
    int draws_left; // batches
    int turn;       // the climber that moves next
    int rounds;     // since the last halving, or since the last climber gained enough
    double mark;    // the best score then
} Evolution;

static inline double evolve_climber_bytes(const Program *program) {
    int choices = program_choice_count(program, program->plan->horizon);
    return (choices + program->carried + 2 * FORM_PADDING) * (double)sizeof(double);
}

void evolve_init(Evolution *evolution, Blocks *blocks, const Program *program, int capacity);

// Starts anew, with so many climbers or as many as fit.
void evolve_begin(Evolution *evolution, int climbers);

// Starts anew from one real run, with steps of about this share of the box.
void evolve_begin_at(Evolution *evolution, const Program *program, const double *run, double reach);

// Simulates one batch. False once the search has stalled.
bool evolve_step(Evolution *evolution, Runner *runner, const Space *space, const Quarry *quarry,
                 Deadline deadline);

// The best so far, after at least one step.
const Climber *evolve_best(const Evolution *evolution);

#endif
