// Where an atom's argument must be, given its value.
#ifndef NFL_PREIMAGE_H
#define NFL_PREIMAGE_H

#include "numeric/interval.h"

// Contains every member of x at which the atom is defined and has a value in y. Neither may be
// undefined; the result may be empty.
Interval preimage_of_atom(const Atom *atom, Interval x, Interval y);

#endif
