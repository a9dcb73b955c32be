// Which values are whole numbers in every run, and which nodes can be undefined.
#ifndef NFL_WHOLE_H
#define NFL_WHOLE_H

#include "solver/pass/program.h"

// Fills in the program's `whole`, `invariant`, `may_fail` and `partial`.
void whole_find(Program *program);

// The whole numbers of a range, which may be none.
static inline Interval whole_part(Interval range) {
    return (Interval){ceil(range.lo) + 0.0, floor(range.hi)};
}

#endif
