// Expands the integrator's substeps into the graph.
#ifndef NFL_INTEGRATE_H
#define NFL_INTEGRATE_H

#include "lower/model.h"

// Replaces the right side of each `der` with the state at the end of the period. The derivatives
// are built anew at each stage, but for networks' outputs, disturbances and the `next` states,
// which keep their values from the start of the period.
void integrate_period(Model *model);

#endif
