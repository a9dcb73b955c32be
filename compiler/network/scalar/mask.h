// Deliberate infinities. A network masks a score by making it infinite, and an Exp, a Softmax or a
// Max later takes that away. A plan holds only reals, so an operation on a masked scalar is split
// into cases: a select takes its limit where the mask applies, and its usual value elsewhere.
#ifndef NFL_MASK_H
#define NFL_MASK_H

#include "network/scalar/truth.h"

typedef struct {
    Scalar when;     // a truth
    double infinity; // 0 for a scalar that is always finite
    Scalar finite;
} MaskParts;

MaskParts mask_split(const Builder *builder, Scalar x);

// As truth_choose, for sides that may be masked or infinite.
Scalar mask_choose(Builder *builder, Scalar truth, Scalar then, Scalar otherwise);

// Applies `finite` where both operands are finite, and `limit` where one or both are an infinite
// constant. A limit may be NaN: that is undefined, and a failure if nothing else can happen.
Scalar mask_lift(Builder *builder, ScalarFunction *finite, ScalarFunction *limit, Scalar a,
                 Scalar b);

// The same for a function of one scalar, given the value at its finite part and the limit.
Scalar mask_join(Builder *builder, MaskParts x, Scalar finite, double limit);

// For a place that takes only reals, such as an output: a masked scalar becomes undefined where it
// is infinite. An infinite constant stays as it is, and so is refused there.
Scalar mask_settle(Builder *builder, Scalar x);

// The constant, or 0 for a finite scalar, beside which an infinity settles a sum or a comparison.
double mask_extent(Scalar x);

// Sets `keys` to finite scalars that are in the same order as `x`, ties included.
void mask_keys(Builder *builder, const Scalar *x, int count, Scalar *keys);

#endif
