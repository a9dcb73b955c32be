// Conditions as scalars that are 1 or 0, so that they can be moved about and cast like any other.
// The operands are finite.
#ifndef NFL_TRUTH_H
#define NFL_TRUTH_H

#include "network/scalar/exact.h"

Scalar truth_above(Builder *builder, Scalar a, Scalar b);
Scalar truth_equal(Builder *builder, Scalar a, Scalar b);
Scalar truth_not(Builder *builder, Scalar truth);

// Where the truth is a comparison, the select tests that comparison itself.
Scalar truth_choose(Builder *builder, Scalar truth, Scalar then, Scalar otherwise);

#endif
