// A lookup table: linear between its points, and level beyond them.
#ifndef NFL_LOOKUP_H
#define NFL_LOOKUP_H

#include "numeric/interval.h"

// In plain floating point.
double lookup_value(const PlanTable *table, double x);

// How many of the table's points have their x below this one.
int lookup_below(const PlanTable *table, double x);

// Contains the table's value for every member of x.
Interval lookup_image(const PlanTable *table, Interval x);

// Contains f(t) - slope * t for every t in x, which is bounded.
Interval lookup_offset(const PlanTable *table, Interval x, double slope);

#endif
