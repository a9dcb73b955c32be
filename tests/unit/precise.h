// Seeded awkward numbers, and the high-precision reference that enclosures are held against.
#ifndef NFL_PRECISE_H
#define NFL_PRECISE_H

#include "numeric/interval.h"

#include <mpfr.h>

// Enough for the sum of any two doubles to be exact.
enum { PRECISE_BITS = 2200 };

// A double of either sign, from subnormal to huge, and often zero, whole or near one.
double precise_awkward(uint64_t *seed);

// A range of any width from zero up, around a number of size 10^-scale to 10^scale.
Interval precise_range(uint64_t *seed, double scale);

// A member of a bounded range, and often one of its ends or zero.
double precise_member(uint64_t *seed, Interval range);

// Sets `y` to the atom's value at x, with this parameter. It is not a number outside the domain.
void precise_atom(mpfr_t y, AtomKind kind, const mpfr_t parameter, double x);

// Fails the test unless the enclosure holds the number.
void precise_expect(Interval enclosure, const mpfr_t exact, const char *what, double x, double y);

#endif
