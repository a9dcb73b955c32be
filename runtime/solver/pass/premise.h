// The premises of a step: the decisions on it, and `assume`. After step 0 that is only its parts
// about params, and about states that never change.
#ifndef NFL_PREMISE_H
#define NFL_PREMISE_H

#include "solver/pass/narrow.h"

// Fills in the program's `lasting` and `open_ends`.
void premise_find_lasting(Program *program);

// Whether the valuation has a decision on its own step.
bool premise_has_decision(const Valuation *valuation);

// Narrows `ranges`, of which the inputs' are given, to the runs that meet the valuation's decisions
// and, with `assumes`, the plan's assumption. A range that is left undefined, or that is of a
// guarded value, says nothing. False where no run is left.
bool premise_narrow(const Program *program, const Valuation *valuation, bool assumes,
                    Interval *ranges, NarrowEntry *trail);

#endif
