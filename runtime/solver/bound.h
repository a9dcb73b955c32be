// The work on one cell of a forward query: bound its open objectives tier by tier, try the runs
// that the bounds point to, and branch.
#ifndef NFL_BOUND_H
#define NFL_BOUND_H

#include "solver/query.h"

// A QueryExpand. The root's bounds hold for all runs, so it publishes them itself, and no other
// worker may be busy meanwhile.
bool bound_expand(Query *query, Worker *worker);

// Gives the draft cuts for what `assume` requires, after a pass from step 0. False where no run is
// left. `*open` says whether some of the draft's box may still fail the assumption.
bool bound_assume(Worker *worker, bool *open);

#endif
