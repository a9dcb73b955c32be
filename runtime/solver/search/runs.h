// Simulates the runs that a tree points to. They span the inner hull, tell a query where no more
// work is needed, and put up witnesses against specs.
#ifndef NFL_RUNS_H
#define NFL_RUNS_H

#include "solver/search/query.h"

// Simulates the runs on offer for `depth` steps, and empties the batch. They raise the query's
// targets, and from a real start they go to its evidence.
void runs_try(Batch *batch, Query *query, int depth, Deadline deadline);

// Tries up to `batches` batches of the query's corners and random points.
void runs_explore(Batch *batch, Query *query, int batches, Deadline deadline);

#endif
