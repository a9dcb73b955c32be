// Calls of built-in functions and of networks. No argument may be broken.
#ifndef NFL_FUNCTION_H
#define NFL_FUNCTION_H

#include "lower/evaluate.h"

Value function_apply_builtin(Evaluator *evaluator, const Expr *call, const Value *arguments);
Value function_apply_network(Graph *graph, const Expr *call, GraphNetwork callee,
                             const Value *arguments);

#endif
