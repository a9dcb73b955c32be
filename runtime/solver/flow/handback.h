// Turns what the integrator has found back into a pass's forms and ranges.
#ifndef NFL_HANDBACK_H
#define NFL_HANDBACK_H

#include "solver/flow/period.h"

// The argument for the period's symbols: the sizes of its coefficients say how far each of the
// step's inputs is to blame for them. It is zero unless the period has `begun`.
Form handback_blame(Pass *pass, bool begun);

// The states at the end of the period; undefined unless the integrator has `arrived` there.
void handback_states(Pass *pass, bool arrived, const Form *blame);

void handback_view(Pass *pass, const FlowView *view, const PeriodView *when, const Form *blame);

// Fills in the request's slices for the step in hand.
void handback_slices(Pass *pass);

#endif
