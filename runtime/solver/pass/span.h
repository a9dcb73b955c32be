// The plan's nodes in plain interval arithmetic.
#ifndef NFL_SPAN_H
#define NFL_SPAN_H

#include "solver/pass/condition.h"
#include "solver/pass/program.h"

// The range of the node's i-th value, from the valuation's ranges, which have no slots.
Interval span_value(const Valuation *valuation, const PlanNode *node, int i);

// Follows an undefined value back to the atom that made it so, and gives that atom's value. It is
// -1 where the trail leads to an earlier step. `*certain` says that every run in the valuation
// gives the atom an argument outside its domain, and uses the result.
int span_culprit(const Program *program, const Valuation *valuation, int value, bool *certain);

#endif
