// Runs that sit exactly on a limit. Where a comparison is met only there, as in `x in [0.3, 0.3]`,
// neither halving nor sampling comes upon one.
#ifndef NFL_LIMITS_H
#define NFL_LIMITS_H

#include "solver/search/evidence.h"
#include "solver/search/worker.h"

// Whether the search has closed in on one value of a choice that has a width in `whole`.
bool limits_is_thin(const Cell *cell, const Interval *whole);

// Offers the points of the current cell that have the fewest decimal and the fewest binary digits,
// since limits are written so, and exact arithmetic keeps them so.
void limits_offer_plain(Batch *batch, const Cell *current);

// Offers Newton steps from a run, each along one choice, after which a value with this gradient has
// risen by `shortfall`, and the doubles next to those.
void limits_offer_newton(Batch *batch, const Cell *current, const Tape *tape, const double *from,
                         const TapeGoal *gradient, double shortfall, const Interval *whole);

// Whether the one run, under the first `decisions` of the current
// cell's, surely meets `assume` and does what the formula says. It runs a pass from step 0.
bool limits_surely_does(Worker *worker, const Interval *run, Temporal formula, int decisions);

// For a cell from step 0 that is too thin to divide: tries its few doubles in rigorous arithmetic,
// since a simulation's rounding cannot tell them apart, and puts up one that breaks the spec.
void limits_try_each(Worker *worker, Evidence *evidence, int spec, Temporal violation);

#endif
