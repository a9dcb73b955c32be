// What a state, a param or a disturbance is declared to be: a value, a range or a set.
#ifndef NFL_RANGE_H
#define NFL_RANGE_H

#include "lower/evaluate.h"
#include "lower/model.h"

// Fills in that for the statement's `size` inputs, or reports what is wrong and returns false.
bool range_lower(Evaluator *evaluator, const Statement *statement, ModelInput *inputs, int size);

#endif
