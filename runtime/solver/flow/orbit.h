// Single solutions of an exact flow in plain floating point, a few side by side. No verdict rests
// on them. A varying disturbance is taken as held.
#ifndef NFL_ORBIT_H
#define NFL_ORBIT_H

#include "solver/flow/field.h"
#include "solver/pass/simulate.h"

// A row has SIMULATE_LANES numbers, and a point has a row for each state.
typedef struct {
    const Field *field;
    Simulator rates; // the caller sets its lanes, and the rows of the field's held inputs
    bool is_stiff;

    double time[SIMULATE_LANES]; // in periods
    double length[SIMULATE_LANES];
    double least[SIMULATE_LANES]; // a step this short is taken whatever its error
    int waits[SIMULATE_LANES];    // the steps that are still to be that short
    int stumbles[SIMULATE_LANES]; // refusals since the last step of a fair length
    double noise[SIMULATE_LANES]; // a state smaller than this counts as this large
    double *point;                // NaN for a run that has escaped or left a domain
    double *slope;

    // The last step, which was of no length in a lane that did not move.
    double last_time[SIMULATE_LANES];
    double *last_point;
    double *last_slope;

    double *table;    // of the extrapolation: a point for each level
    double *work;     // three points
    double *jacobian; // a matrix for each lane
    double *factors;  // and its factorisation
    int attempts;
} Orbit;

void orbit_init(Orbit *orbit, Blocks *blocks, const Field *field);

// Starts at time 0 from this point.
void orbit_begin(Orbit *orbit, const double *point);

// Tries one step in each lane that is before its time in `until`. False where none is.
bool orbit_step(Orbit *orbit, const double *until);

// The point at these times, which are within the last step, by a cubic through its ends.
void orbit_interpolate(const Orbit *orbit, const double *times, double *point);

#endif
