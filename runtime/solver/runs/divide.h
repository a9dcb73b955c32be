// A search along the divide between runs that go different ways.
//
// Between two such runs lies one that goes neither way for a long time, or a switch at which the
// controller dithers, and that is where rare failures are. Each step simulates points along the
// segment between the two, and keeps the neighbours whose paths are furthest apart.
#ifndef NFL_DIVIDE_H
#define NFL_DIVIDE_H

#include "solver/runs/trial.h"

typedef struct {
    double *ends;   // two runs
    double *paths;  // of the first end, of each lane, and of the second end
    double *scales; // of the states
    double length;  // of the segment, as a share of the first; 0 before there is one
    double first_distance;

    double *best; // the run with the highest score so far
    Score best_score;
    double best_length; // of the segment that it was found on
} Divide;

void divide_init(Divide *divide, Blocks *blocks, const Program *program);

void divide_begin(Divide *divide);

// Simulates one batch. False once the ends go the same way, or are next to each other.
bool divide_step(Divide *divide, Runner *runner, const Space *space, const Quarry *quarry,
                 Deadline deadline);

#endif
