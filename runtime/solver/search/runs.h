// The search for real runs. They span the inner hull, tell a query where no more work is needed,
// and put up witnesses against specs.
#ifndef NFL_RUNS_H
#define NFL_RUNS_H

#include "solver/search/query.h"

// A row of choices for one more run, at the middle of the current cell's box; NULL where the lanes
// are full.
double *runs_offer(Worker *worker);

// Offers the corner at which a bounded goal peaks, unless that run is on offer already.
void runs_offer_peak(Worker *worker, const TapeGoal *goal);

// Offers a random point of the current cell's box. Each choice is at an end with this probability.
void runs_offer_random(Worker *worker, double to_ends);

// The choices of a random real run over the whole horizon, `assume` aside. They last until the next
// offer.
const double *runs_sample(Worker *worker, const Evidence *evidence);

// Simulates the runs on offer for `depth` steps from the query's box. They raise its targets, and
// from a real start they go to its evidence.
void runs_try(Worker *worker, Query *query, int depth);

// Tries up to `batches` batches of the query's corners and random points.
void runs_explore(Worker *worker, Query *query, int batches);

// Takes gradient steps on the violation of an undecided spec, from its worst run or, with `afresh`,
// from a random one. The query has a real start and covers the spec.
void runs_ascend(Worker *worker, Query *query, int spec, bool afresh);

#endif
