// What the parts of a step cost, so that long work looks at the clock often enough and short work
// seldom. The unit is one scalar operation or comparison.
#ifndef NFL_EFFORT_H
#define NFL_EFFORT_H

#include "solver/pass/program.h"

// Reading the clock costs as much as a small node, so it is read only after this much work.
enum { EFFORT_BETWEEN_READINGS = 256 };

// Fills in the program's efforts.
void effort_measure(Program *program);

#endif
