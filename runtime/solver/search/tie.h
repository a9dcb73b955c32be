// Ties: comparisons whose two sides are equal to within rounding on every run of a cell, as a timer
// that has added 0.1 five times is to 0.5. No division of the cell settles one, so a spec that
// hangs on it is given up there, and stays unknown unless another run breaks it.
#ifndef NFL_TIE_H
#define NFL_TIE_H

#include "solver/search/query.h"

// Whether the entry is a spec's, and hangs on nothing but a tie of its own, after a pass.
bool tie_is_in_spec(const Query *query, const Worker *worker, CellEntry entry);

// Whether the entry is a spec's, and the current cell has decided a tied `if` in a way that breaks
// the spec. That is then noted in the evidence. It may run passes of its own.
bool tie_is_in_decisions(const Query *query, Worker *worker, CellEntry entry);

#endif
