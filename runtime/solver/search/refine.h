// The second-order tier of bound, for models in which `assume`, a spec or an output reads products
// or squares. It shrinks a cell's box to a curved `assume`, and bounds the cell's entries under it.
#ifndef NFL_REFINE_H
#define NFL_REFINE_H

#include "solver/search/query.h"

// Shrinks the current cell's box to the curved comparisons that `assume` requires, before its pass
// in a query from step 0. It runs a short pass of its own. False where no run is left.
bool refine_box(Worker *worker);

// Lowers the current cell's most urgent entries up to a step, after backward substitution, in a
// model that is curved. Where one stays open, it tries the run at the bound's peak, and leaves the
// bound's slopes with the goals.
void refine_entries(Query *query, Worker *worker, int last_step);

#endif
