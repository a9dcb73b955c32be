// The clauses after a network's file: `output`, `activations` and `in float32`.
#ifndef NFL_CLAUSE_H
#define NFL_CLAUSE_H

#include "lower/evaluate.h"

// Returns false after reporting what is wrong with them.
bool clause_options(Evaluator *evaluator, ExprList clauses, NetworkOptions *options);

#endif
