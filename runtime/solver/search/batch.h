// The runs that are on offer, to be simulated together in the lanes of one vector.
#ifndef NFL_BATCH_H
#define NFL_BATCH_H

#include "solver/pass/simulate.h"
#include "solver/search/cell.h"
#include "solver/search/evidence.h"
#include "support/random.h"

typedef struct {
    const Program *program;
    Simulator simulator;
    Random random;
    int lanes;          // that are taken
    int stride;         // the choices of a run over the whole horizon
    double *choices;    // a row for each lane
    double *far_runs;   // the start that each lane had before it was pulled inside `assume`
    double *violations; // of each spec, in each lane
    double *ascent;     // the run that gradient steps start from
    int fruitless;      // batches in a row that found nothing new
} Batch;

void batch_init(Batch *batch, Blocks *blocks, const Program *program, uint64_t seed);

static inline double *batch_run(const Batch *batch, int lane) {
    return batch->choices + (ptrdiff_t)lane * batch->stride;
}

// A row of choices for one more run, at the middle of the cell's box; NULL where the lanes are
// full.
double *batch_offer(Batch *batch, const Cell *cell);

// Offers the corner at which a bounded goal peaks, unless that run is on offer already.
void batch_offer_peak(Batch *batch, const Cell *cell, const Tape *tape, const TapeGoal *goal);

// Offers a random point of the cell's box. Each choice is at an end with this probability.
void batch_offer_random(Batch *batch, const Cell *cell, double to_ends);

// The choices of a random real run over the whole horizon, `assume` aside. They last until the next
// offer.
const double *batch_sample(Batch *batch, const Evidence *evidence);

#endif
