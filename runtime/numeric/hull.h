// How much larger a run of outer boxes is than the inner boxes that real runs span.
#ifndef NFL_HULL_H
#define NFL_HULL_H

#include "numeric/interval.h"

// Both tables have a row of `columns` intervals for each step from 0. The first `states` count.
typedef struct {
    const Interval *outer;
    const Interval *inner;
    int columns;
    int states;
} Hull;

typedef struct {
    double volume;
    double radius;
} HullError;

// Whether the runs that span `inner` differ by more than the noise of simulating them.
bool hull_side_is_wide(Interval inner);

// The ratios of the summed volumes and of the summed radii over steps `from` to `to`. They are
// infinite where an outer side is unbounded, or where no run was found.
HullError hull_error(Hull hull, int from, int to);

// The largest ratio, over the outputs, of the summed outer widths to the summed inner widths, over
// steps 0 to `to`. It is 1 where there are no outputs.
double hull_output_error(Hull hull, int to);

// The outer width of the sides that the volumes leave out, beyond rounding, as a share of all inner
// widths. It is large while the runs found are too few for the volumes to mean much.
double hull_hidden_share(Hull hull, int from, int to);

// The logarithm of the volume of one row of `boxes`, over the sides on which the runs differ.
double hull_log_volume(Hull hull, const Interval *boxes, int step);

// log(exp(a) + exp(b))
double hull_log_add(double a, double b);

#endif
