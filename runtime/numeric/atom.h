// Enclosures of the one-dimensional functions that a plan is made of.
#ifndef NFL_ATOM_H
#define NFL_ATOM_H

#include "numeric/interval.h"

// f(x) - slope * x lies in `offset` for every x of the range that the band was made for.
typedef struct {
    double slope;
    Interval offset;
} AtomBand;

// The value in plain floating point; NaN outside the domain.
double atom_value(const Atom *atom, double x);

// The derivative in plain floating point. It may be infinite or NaN.
double atom_slope(const Atom *atom, double x);

// Whether some real lies outside the domain.
bool atom_is_partial(const Atom *atom);

// Whether the atom rounds to a whole number, as floor does.
bool atom_is_stairs(const Atom *atom);

// Where such an atom rises from the whole number n to n + 1. Exact for |n| < 2^51.
double atom_riser(const Atom *atom, double n);

// Whether no member of x lies in the domain. False in doubt.
bool atom_excludes(const Atom *atom, Interval x);

// Contains f(x) for every member of x. Undefined unless all of them are surely in the domain.
Interval atom_image(const Atom *atom, Interval x);

// The same for the members of x other than zero, and those below 0 or above 0 alone.
Interval atom_image_beside_zero(const Atom *atom, Interval x);

// Contains f(t) - slope * t for every t in x, which is bounded and has a defined image.
Interval atom_offset(const Atom *atom, Interval x, double slope);

// A narrow band over such an x.
AtomBand atom_band(const Atom *atom, Interval x);

static inline bool atom_is_square(const Atom *atom) {
    return atom->kind == ATOM_POW && atom->parameter.mid == 2 && atom->parameter.rad == 0;
}

// Whether the atom is max(left * x, x) for some left <= 1, as ReLU and abs are.
bool atom_is_relu_like(const Atom *atom, double *left);

#endif
