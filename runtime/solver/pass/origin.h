// States whose start is a function of the params. The choice that such a state has counts for
// nothing: at step 0 of the horizon the state takes its start's value instead.
#ifndef NFL_ORIGIN_H
#define NFL_ORIGIN_H

#include "solver/pass/demand.h"

// Fills in the program's `origin_nodes`, after demand_find.
void origin_find(Program *program);

// Evaluates the start of each such state.
void origin_demand(Demand *demand, DemandLanes lanes);

#endif
