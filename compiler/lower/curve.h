// The built-ins interp and softmax. Each takes a call whose arguments are numbers, and reports a
// fault before it returns a broken value.
#ifndef NFL_CURVE_H
#define NFL_CURVE_H

#include "lower/evaluate.h"

Value curve_interp(Graph *graph, const Expr *call, const Value *arguments);

// The table's value at x.
Linear curve_look_up(Graph *graph, const GraphTable *table, Linear x);

// For a vector.
Value curve_softmax(Graph *graph, Value logits);

#endif
