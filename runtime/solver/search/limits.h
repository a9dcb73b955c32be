// Runs that sit exactly on a limit. Where a comparison is met only there, as in `x in [0.3, 0.3]`,
// neither halving nor sampling comes upon one.
#ifndef NFL_LIMITS_H
#define NFL_LIMITS_H

#include "solver/search/worker.h"

// Whether the search has closed in on one value of a choice that has a width in `whole`.
bool limits_is_thin(const Cell *cell, const Interval *whole);

// Offers the points of the current cell that have the fewest decimal and the fewest binary digits,
// since limits are written so, and exact arithmetic keeps them so.
void limits_offer_plain(Worker *worker);

// Offers Newton steps from a run, each along one choice, after which a value with this gradient has
// risen by `shortfall`, and the doubles next to those.
void limits_offer_newton(Worker *worker, const double *from, const TapeGoal *gradient,
                         double shortfall, const Interval *whole);

#endif
