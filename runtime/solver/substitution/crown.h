// Backward substitution along a tape: alpha-CROWN with Lagrangian cuts.
#ifndef NFL_CROWN_H
#define NFL_CROWN_H

#include "numeric/kernel.h"
#include "solver/substitution/tape.h"

// Gives each of at most `kernel->lanes` goals a rigorous upper bound, after `rounds` rounds of
// tuning the ReLUs' slopes.
void crown_bound(const Kernel *kernel, const Tape *tape, TapeGoal *goals, int count, int rounds);

// The same for one instruction set each, from crown_simd.c.
void crown_bound_portable(const Tape *tape, TapeGoal *goals, int count, int rounds);
void crown_bound_avx2(const Tape *tape, TapeGoal *goals, int count, int rounds);
void crown_bound_avx512(const Tape *tape, TapeGoal *goals, int count, int rounds);

#endif
