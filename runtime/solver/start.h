// Finds a start that meets `assume`, or shows that there is none.
#ifndef NFL_START_H
#define NFL_START_H

#include "solver/solver.h"

typedef enum { START_POSSIBLE, START_NONE, START_NO_MEMORY } StartOutcome;

// Searches until the evidence has a run that surely meets it, or there is none, or time is up.
StartOutcome start_search(Solver *solver, Evidence *evidence, double until);

#endif
