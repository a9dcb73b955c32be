// A pass's tape as linear constraints. Column v is the tape's variable v, and others follow.
#ifndef NFL_MILP_H
#define NFL_MILP_H

#include "solver/lp/rows.h"
#include "solver/pass/pass.h"

typedef enum {
    MILP_RELAXED, // the LP: each ReLU's two lower sides, and a few tangents of each curve
    MILP_EXACT,   // with a binary for each open ReLU and select, and for each piece of a curve
} MilpKind;

// Replaces the rows by those of the tape's steps up to `last_step`, with the pass's cuts and
// what `assume` requires. The pass began at step `start` of the horizon.
void milp_build(Rows *rows, const Pass *pass, int start, int last_step, MilpKind kind);

// Requires the comparison's margin to be at least column `elastic`, or with -1 at least zero. Does
// nothing where the value is not watched or has no form.
void milp_require(Rows *rows, const Pass *pass, Decision decision, int elastic);

#endif
