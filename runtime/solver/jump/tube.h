// What a jump proves about the steps that it passes over: the sides of each state and output, and
// how far each spec can be violated. The patches are those of a maker that keeps tubes.
#ifndef NFL_TUBE_H
#define NFL_TUBE_H

#include "solver/jump/support.h"

// What the patch has seen at one step, copied into the maker's ranges.
Valuation tube_valuation(PatchMaker *maker, const Patch *patch, int step);

// Bounds the robustness of a literal at one step over the forest. With a `suspect`, patches are
// divided until the bound is at most zero, if that looks possible. It then receives the start of a
// run in the patch with the highest bound, roughly.
double tube_bound_literal(PatchMaker *maker, const Forest *forest, int step, Literal literal,
                          double *suspect);

// Sets a root's `unmet` from that of its piece and the steps of the jump.
void tube_follow_goals(PatchMaker *maker, Patch *patch);

#endif
