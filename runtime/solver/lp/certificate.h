// Turns an LP solver's hint into a proof (Neumaier and Shcherbina, 2004).
#ifndef NFL_CERTIFICATE_H
#define NFL_CERTIFICATE_H

#include "solver/lp/rows.h"

// An upper bound on objective * x over the rows. It holds for any duals at all, even NaN, and is
// the LP's optimum for the right ones. A positive dual goes with its row's upper side. `work` has
// room for each column.
double certificate_bound(const Rows *rows, const double *objective, const double *duals,
                         Interval *work);

#endif
