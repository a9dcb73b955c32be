// Which states are modes: those that only ever take a few values, and not always the same one.
#ifndef NFL_MODES_H
#define NFL_MODES_H

#include "solver/pass/program.h"

// Writes the first of them, up to `most`, and gives their number. It goes by the plan alone, and
// misses some. It finds none where memory runs out.
int modes_find(const Program *program, int *states, int most);

#endif
