// What a run chose at each step: its actions, and the states and outputs that are modes.
#ifndef NFL_ACTIONS_H
#define NFL_ACTIONS_H

#include "solver/pass/simulate.h"
#include "verify/result.h"

// Simulates the run once more, to fill in its actions. False where memory ran out.
bool actions_trace(ResultRun *run, Simulator *simulator, const double *choices);

#endif
