// Affine forms for the nodes of a pass that are not dense layers.
#ifndef NFL_SCALAR_H
#define NFL_SCALAR_H

#include "solver/pass/pass.h"

// Sets the range and the form of each of the node's values.
void scalar_evaluate(Pass *pass, const PlanNode *node);

// Narrows what a comparison compares, where that may settle it.
void scalar_sharpen(Pass *pass, const PlanCondition *condition);

#endif
