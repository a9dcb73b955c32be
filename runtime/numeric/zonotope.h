// The set of the carried variables at one step, with a bounded number of generators, so that a pass
// takes time in proportion to its depth.
#ifndef NFL_ZONOTOPE_H
#define NFL_ZONOTOPE_H

#include "numeric/kernel.h"
#include "support/block.h"

// Variable i is the sum over g of generators[i * stride + g] * e[g], for some e[g] in [-1, 1], plus
// something within loose[i] of zero.
typedef struct {
    const Kernel *kernel;
    int dimension;
    int count;
    int limit;
    int stride;
    double *generators; // zero from `count` up to the padding
    double *loose;
    double *radius; // bounds each variable
    double *spare;  // the next generators
    double *matrix;
    double *work;
} Zonotope;

void zonotope_init(Zonotope *zonotope, Blocks *blocks, const Kernel *kernel, int dimension);

void zonotope_set_box(Zonotope *zonotope, const double *radius);

// Bounds the sum of coef[i] * variable i, the loose parts and rounding aside.
double zonotope_spread(const Zonotope *zonotope, const double *coef, int count);

// Moves on to the set of the forms, which have no centres and are usable. Their first variables are
// this set's, and radius[s] bounds each later one, of `variables` in all.
void zonotope_advance(Zonotope *zonotope, const Form *forms, const double *radius, int variables);

#endif
