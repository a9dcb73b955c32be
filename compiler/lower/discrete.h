// The operations that jump, on the graph: rounding, mod, atan2, argmax, picking by an index, and
// equality. As in linear.h, constants fold, and one that cannot sets the graph's `fault`.
#ifndef NFL_DISCRETE_H
#define NFL_DISCRETE_H

#include "lower/condition.h"

Linear discrete_atan2(Graph *graph, Linear y, Linear x);
Linear discrete_mod(Graph *graph, Linear x, Linear y);

// floor(a / b), written so that it is exact where a whole `a` is a multiple of a whole `b`.
Linear discrete_quotient(Graph *graph, Linear a, Linear b);

// The place of the largest score, from 1; the first on a tie.
Linear discrete_argmax(Graph *graph, const Linear *scores, int count);

// Entry `index`, from 1, of `count` that are `stride` apart.
Linear discrete_pick(Graph *graph, Linear index, const Linear *entries, int count, int stride);

// The condition a == b.
int discrete_equal(Graph *graph, Linear a, Linear b);

#endif
