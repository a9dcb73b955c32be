// The set of the carried variables at one step, with a bounded number of generators, so that a pass
// takes time in proportion to its depth.
#ifndef NFL_ZONOTOPE_H
#define NFL_ZONOTOPE_H

#include "numeric/kernel.h"
#include "support/block.h"

enum { ZONOTOPE_MOST_TRACKED = 24 };

// What zonotope.c computes with. Nothing in it lasts from one call to the next.
typedef struct {
    double *generators; // the set's other buffer: a map writes here and swaps, and a reduction
                        // keeps its unit vectors here
    double *loose;      // the image of the loose parts
    double *matrix;     // the linear part of the map
    double *symbol;     // the generator that a symbol adds
    double *leaving;    // the generator that is being absorbed
    double *scale;      // one over each variable's radius
    // These have an entry for each generator.
    double *length;  // squared, with each variable scaled to its radius
    double *bearing; // equal for parallel generators
    bool *gone;      // it has been absorbed
    int64_t *keys;   // of whatever is being ranked
    int *rank;
    // And these have one for each place in the order of length.
    int *order;      // the generator
    int *partner;    // the earlier place that is best aligned with it
    double *cosine;  // squared, of the angle between the two
    double *loss;    // the squared length of the rest
    int *by_bearing; // a hash table of twice as many entries: a generator's number, or -1
} ZonotopeWork;

// Variable i is the sum over g of generators[i * stride + g] * e[g], for some e[g] in [-1, 1], plus
// something within loose[i] of zero.
typedef struct {
    const Kernel *kernel;
    int dimension;
    int count;
    int limit; // a reduction leaves at most this many generators
    int stride;
    // The first generators are tracked: each stays in its place and with its own e. A step's first
    // `tracked_per_step` new variables take the places from `next_tracked` on.
    int tracked;
    int tracked_per_step;
    int next_tracked;
    double *generators; // zero from `count` up to the padding
    double *loose;
    double *radius; // at least loose[i] + the sum of the sizes of row i
    ZonotopeWork work;
} Zonotope;

void zonotope_init(Zonotope *zonotope, Blocks *blocks, const Kernel *kernel, int dimension);

void zonotope_set_box(Zonotope *zonotope, const double *radius);

// Takes the rows of a zonotope that was this one's, or has no more generators than variables.
void zonotope_load(Zonotope *zonotope, const double *generators, int stride, int count,
                   const double *loose);

// Starts from a square matrix of generators, row by row, and tracks them and more: `tracked` in
// all, which is at most ZONOTOPE_MOST_TRACKED more than the dimension.
void zonotope_set(Zonotope *zonotope, const double *generators, const double *loose, int tracked,
                  int tracked_per_step);

// Bounds the sum of coef[i] * variable i, the loose parts and rounding aside.
double zonotope_spread(const Zonotope *zonotope, const double *coef, int count);

// Moves on to the set of the forms, which have no centres and are usable. Their first variables are
// this set's, and radius[s] bounds each later one, of `variables` in all. The new set holds the
// exact image of the old.
void zonotope_advance(Zonotope *zonotope, const Form *forms, const double *radius, int variables);

#endif
