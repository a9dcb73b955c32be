// lp_solve on a dense polytope, for the degenerate LPs on which the dense simplex stalls.
#ifndef NFL_FALLBACK_H
#define NFL_FALLBACK_H

#include "solver/lp/lp.h"
#include "solver/lp/polytope.h"

// A certified upper bound as from polytope_maximise, or INFINITY where the solver fails.
double fallback_maximise(const LpBackend *lp, const Polytope *polytope, PolytopeBox box,
                         const double *objective, Deadline deadline);

#endif
