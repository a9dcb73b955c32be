// The sets that a period has passed through: knots at the ends of substeps, and what lies between.
// Bounds for any stretch between two pinned knots are read from it.
#ifndef NFL_TRAIL_H
#define NFL_TRAIL_H

#include "solver/flow/stepper.h"

// At `time`, each state is centre + map * z, give or take `error`, with z as in FlowSet.
typedef struct {
    double time;
    bool pinned;
    double *centre;
    double *map;
    double *error;
    Interval *box;
    // Since the knot before: each state, and each state less the line between its own two values.
    Interval *range;
    Interval *bulge;
} Knot;

typedef struct {
    const Stepper *stepper;
    Knot *knots;
    int count;
    int capacity;
    double *row;
} Trail;

// One state over a stretch: centre + map * z + slope * (time - middle), give or take the two
// errors.
typedef struct {
    double centre;
    const double *map; // until the trail is next read
    double slope;
    double middle;
    double time_error; // a shorter stretch would shrink it
    double set_error;  // and a smaller set, this one
    Interval range;
} TrailFit;

// Has room for so many pinned knots.
void trail_init(Trail *trail, Blocks *blocks, const Stepper *stepper, int pins);

// Adds a knot where the stepper is, which is one substep past the last knot if there is one.
void trail_add(Trail *trail, bool pinned);

// The knot at this time, or -1.
int trail_find(const Trail *trail, double time);

// Fits a state between two knots.
TrailFit trail_fit(const Trail *trail, int state, int first, int last);

// Holds a state at knot `middle`, less the line between its own values at two other knots.
Interval trail_departure(const Trail *trail, int state, int first, int middle, int last);

#endif
