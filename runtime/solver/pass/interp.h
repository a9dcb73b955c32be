// A lookup table in a pass.
#ifndef NFL_INTERP_H
#define NFL_INTERP_H

#include "solver/pass/pass.h"

// The form of a table's value, whose range has been set and is defined.
Form interp_form(Pass *pass, const PlanNode *node);

#endif
