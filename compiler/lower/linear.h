// Real arithmetic on the graph. A number is kept as a linear combination of values, and becomes a
// node only when something that is not linear needs it.
//
// Folding changes neither a value nor where it is undefined. An atom of a constant that is not
// surely in its domain becomes a node like any other, and sets the graph's `fault`.
#ifndef NFL_LINEAR_H
#define NFL_LINEAR_H

#include "lower/graph.h"

#define LINEAR_NEAR_JUMP                                                                           \
    "this is within rounding error of where the operation jumps: make its operand a const"

static inline Linear linear_constant(Constant constant) {
    return (Linear){.offset = constant};
}

static inline bool linear_is_constant(Linear x) {
    return x.count == 0;
}

Linear linear_of_value(Graph *graph, int value);
int linear_to_value(Graph *graph, Linear x);

// The same number, as a node of its own if it has many terms. This bounds the cost of each use.
Linear linear_narrow(Graph *graph, Linear x);

// The sum of weights[i] * parts[i].
Linear linear_combine(Graph *graph, int count, const Constant *weights, const Linear *parts);

// a + weight * b.
Linear linear_add_scaled(Graph *graph, Linear a, Constant weight, Linear b);

Linear linear_add(Graph *graph, Linear a, Linear b);
Linear linear_subtract(Graph *graph, Linear a, Linear b);
Linear linear_multiply(Graph *graph, Linear a, Linear b);
Linear linear_divide(Graph *graph, Linear a, Linear b);
Linear linear_power(Graph *graph, Linear base, Linear exponent);
Linear linear_min(Graph *graph, Linear a, Linear b);
Linear linear_max(Graph *graph, Linear a, Linear b);

// For the atoms that have no parameter.
Linear linear_atom(Graph *graph, AtomKind kind, Linear x);

#endif
