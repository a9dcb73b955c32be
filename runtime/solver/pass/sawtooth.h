// Operations that jump at regular places, in a pass: rounding, mod and atan2. Between two jumps
// each has a tight form. Across one it has a symbol whose test tells the sides apart.
#ifndef NFL_SAWTOOTH_H
#define NFL_SAWTOOTH_H

#include "solver/pass/pass.h"

// Each sets the value's range, and gives its form.
Form sawtooth_stairs(Pass *pass, const PlanNode *node, int i);
Form sawtooth_mod(Pass *pass, const PlanNode *node);
Form sawtooth_atan2(Pass *pass, const PlanNode *node);

#endif
