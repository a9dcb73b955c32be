// One validated substep: the solution of the linear inclusion that remainder.h gives.
//
// The inclusion holds while each state is within its limit of its jet. A solver bounds how far the
// inclusion's solutions stray. If that is strictly inside the limits, no solution of the flow can
// be the first to reach them. So every solution exists over the whole substep and obeys the bounds.
// This a-priori test asks neither for a Lipschitz constant nor for a unique solution.
#ifndef NFL_SUBSTEP_H
#define NFL_SUBSTEP_H

#include "solver/flow/remainder.h"

// Estimates of the parts of one state's new error, from which the substeps are chosen.
typedef struct {
    double width; // the radius of the set that the error adds to
    double main;  // what the symbols' generators hold
    double spill; // what is boxed because the substep is not short
    double cut;   // of truncated polynomials
    double waste; // of remainders that have grown since the substep began
} SubstepLoss;

typedef struct {
    const Field *field;
    Remainder *remainder;

    FlowMove move;
    Interval *stray; // each state less its jet, at every instant
    Interval *range; // each state, at every instant
    Interval *bulge; // each state less the line between its own values at the two ends
    SubstepLoss *losses;

    // The inclusion is e' = the rate's jet - the state's jet' + offset + rows * (e, s) +- slop.
    double *rows;    // each has its offset after the symbols
    double *coupled; // the rows' part on e, times the rows; and then times that
    double *slop;    // and then the sizes of that part, times the slop
    double *pushed;
    double *sum;  // of the series in substep_majorant
    double *term; // two rows
    double *driven;
} Substep;

void substep_init(Substep *substep, Blocks *blocks, Remainder *remainder);

// Guesses limits for a Taylor substep of this length. `least` is the least for each state.
void substep_guess_limits(Substep *substep, double length, const double *least);

// Solves the inclusion of moving jets by the series of its exponential, which suits a substep that
// is short against the field's time constants. False where it is not.
bool substep_solve(Substep *substep);

// Whether the solution lies strictly inside the limits.
bool substep_is_valid(const Substep *substep);

// Narrows the move of a valid substep.
void substep_finish(Substep *substep);

// After that, sets `range` and narrows `bulge`.
void substep_bound_between(Substep *substep);

static inline double *substep_row(const Substep *substep, int state) {
    return substep->rows + (ptrdiff_t)state * substep->remainder->width;
}

// Copies the derivatives' rows and slops from the remainder.
void substep_gather(Substep *substep);

#endif
