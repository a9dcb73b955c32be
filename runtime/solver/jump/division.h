// Measures a patch after its pass, and chooses how it would be divided.
#ifndef NFL_DIVISION_H
#define NFL_DIVISION_H

#include "solver/jump/patch.h"

enum { DIVISION_MAX_MARGINS = 4 };

// Sets the patch's size, errors and branch. The goals are its open margins, each with a sign that
// scales it to a range of about one.
void division_choose(PatchMaker *maker, Patch *patch, const TapeGoal *margins, int count);

// Writes a goal's plane, which is over the pass's choices, in the patch's coordinates e.
void division_cut(const PatchMaker *maker, const TapeGoal *goal, TaylorModel *cut);

#endif
