// The work on one cell of a forward query: bound its open objectives tier by tier, try the runs
// that the bounds point to, and branch.
#ifndef NFL_BOUND_H
#define NFL_BOUND_H

#include "solver/search/query.h"

// A QueryExpand. The root's bounds hold for all runs, so they go straight into the tube, and no
// other worker may be busy meanwhile.
bool bound_expand(Query *query, Worker *worker);

#endif
