// The Taylor coefficients of an atom, enclosed over a range of its argument.
#ifndef NFL_SERIES_H
#define NFL_SERIES_H

#include "numeric/interval.h"

enum { SERIES_ROOM = 16 };

// For each k below `count` and each member of x, coef[k] holds the k-th derivative over k!. A ball
// that has overflowed is not finite.
typedef struct {
    const Atom *atom;
    Interval x;
    Ball inverse; // of what the atom's recurrence divides by
    int count;
    Ball coef[SERIES_ROOM];
} Series;

// Whether the atom is analytic inside its domain, and has a recurrence here.
bool series_exists(const Atom *atom);

// Finds the first two coefficients. False unless the atom is analytic all over x.
bool series_begin(Series *series, const Atom *atom, Interval x);

// Finds further ones, until there are `count`.
void series_extend(Series *series, int count);

#endif
