// Dropping the runs that cannot matter. Only a run that beats an objective's target can change its
// bound, and a plane above the objective confines such runs to a corner of the box. Over that
// corner most ReLUs are decided, so the next pass is tighter, and the corner shrinks again. This
// is what makes problems with disturbances tight, where halving the box would take for ever.
#ifndef NFL_FOCUS_H
#define NFL_FOCUS_H

#include "solver/search/query.h"

// Cuts a focused current cell down to the corner for its one entry. False where no run is left.
bool focus_narrow(Query *query, Hand *hand, Goals *goals, int rounds);

// Shrinks the current cell's box to the hull of all of its entries' corners. False where no run is
// left.
bool focus_clip(Query *query, Hand *hand, Goals *goals);

// The share of the entry's range over the box that lies past its target; infinite if unknown.
double focus_corner_share(const Query *query, Goals *goals, CellEntry entry);

// Adds to the children a focused cell for each of the current cell's most urgent entries,
// and one cell for the rest. False where memory ran out.
bool focus_isolate(Query *query, Hand *hand, Goals *goals, int rounds);

#endif
