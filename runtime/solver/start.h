// Finds a start that meets `assume`, or shows that there is none.
#ifndef NFL_START_H
#define NFL_START_H

#include "solver/solver.h"

// Afterwards the findings have a run that surely meets it, or are empty, or `until` has come. False
// where memory ran out.
bool start_search(Solver *solver, double until);

#endif
