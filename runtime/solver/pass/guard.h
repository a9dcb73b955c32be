// Atoms that are used only under a condition, as in `if x > 0 then log(x) else 0`. Where the
// condition is open, such an atom must stay in its domain only for the runs that meet it.
#ifndef NFL_GUARD_H
#define NFL_GUARD_H

#include "solver/pass/narrow.h"

// Fills in the program's guards.
void guard_find(Program *program);

// The range of an atom's value over the runs that use it; undefined where they may leave its
// domain. The valuation holds the values before the atom's node. `work` has room for the plan's
// values.
Interval guard_image(const Program *program, const Valuation *valuation, int value, Interval *work,
                     NarrowEntry *trail);

// Likewise for a mod whose divisor may be zero.
Interval guard_mod(const Program *program, const Valuation *valuation, const PlanNode *node,
                   Interval *work, NarrowEntry *trail);

// Likewise the range of one of a node's operands over the runs that use the node. Empty where there
// are none, and undefined where no guard says anything.
Interval guard_operand(const Program *program, const Valuation *valuation, const PlanNode *node,
                       int operand, Interval *work, NarrowEntry *trail);

#endif
