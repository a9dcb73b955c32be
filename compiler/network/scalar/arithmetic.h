// The arithmetic of a network as its file means it. The readers use this. It is that of exact.h,
// but constants are folded in the builder's `folding` type, scalars may be masked, and a network
// that runs in float32 gets its rounding errors.
#ifndef NFL_ARITHMETIC_H
#define NFL_ARITHMETIC_H

#include "network/scalar/exact.h"

Scalar arithmetic_negate(Builder *builder, Scalar x);
Scalar arithmetic_add(Builder *builder, Scalar a, Scalar b);
Scalar arithmetic_subtract(Builder *builder, Scalar a, Scalar b);
Scalar arithmetic_multiply(Builder *builder, Scalar a, Scalar b);
Scalar arithmetic_divide(Builder *builder, Scalar a, Scalar b);
Scalar arithmetic_min(Builder *builder, Scalar a, Scalar b);
Scalar arithmetic_max(Builder *builder, Scalar a, Scalar b);
Scalar arithmetic_atom(Builder *builder, Atom function, Scalar x);

// These give truths.
Scalar arithmetic_above(Builder *builder, Scalar a, Scalar b);
Scalar arithmetic_equal(Builder *builder, Scalar a, Scalar b);

// x becomes scale * weights * x, plus bias_scale times each column of the biases.
typedef struct {
    ScalarMatrix weights;
    ScalarMatrix biases; // of any number of columns
    double scale;
    double bias_scale;
} AffineMap;

// Sets `out` to the image of `in`: a dense layer, if the weights are known constants.
void arithmetic_apply(Builder *builder, AffineMap map, const Scalar *in, Scalar *out);

#endif
