// The built-ins that make vectors and matrices, and that solve with them. Each takes a call whose
// arguments are numbers, and reports a fault of shape before it returns a broken value.
#ifndef NFL_MATRIX_H
#define NFL_MATRIX_H

#include "lower/evaluate.h"

// eye(n), zeros(n) and zeros(m, n).
Value matrix_filled(Evaluator *evaluator, const Expr *call, const Value *arguments, bool identity);

Value matrix_concat(Graph *graph, const Expr *call, const Value *arguments);

// solve(A, b), or with one argument inv(A).
Value matrix_solve(Graph *graph, const Expr *call, const Value *arguments);

#endif
