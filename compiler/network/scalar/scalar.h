// One number of a network that is being read: a constant, or a value that its nodes compute.
#ifndef NFL_NETWORK_SCALAR_H
#define NFL_NETWORK_SCALAR_H

#include "plan/plan.h"

#include <math.h>

// A constant has a negative `value`, and may be infinite. A computed scalar whose `constant` is
// infinite is a masked one: it is that infinity where the value `when` is 1, and else `value`.
typedef struct {
    int value;
    union {
        int residue; // of a constant integer: what it has beyond the double `constant.mid`
        int when;
    };
    Ball constant;
} Scalar;

// A view of scalars in which entry (i, j) is at i * row_step + j * column_step.
typedef struct {
    const Scalar *entries;
    int rows;
    int columns;
    int row_step;
    int column_step;
} ScalarMatrix;

static inline Scalar scalar_of_ball(Ball number) {
    return (Scalar){.value = -1, .constant = number};
}

static inline Scalar scalar_of(double number) {
    return scalar_of_ball((Ball){number, 0});
}

static inline bool scalar_is_constant(Scalar x) {
    return x.value < 0;
}

// Whether it is a constant that is known to the last bit.
static inline bool scalar_is_known(Scalar x) {
    return x.value < 0 && (x.constant.rad == 0 || x.residue != 0);
}

static inline bool scalar_is(Scalar x, double number) {
    return x.value < 0 && x.constant.rad == 0 && x.constant.mid == number;
}

static inline bool scalar_is_finite(Scalar x) {
    return isfinite(x.constant.mid) && isfinite(x.constant.rad);
}

static inline Scalar scalar_entry(ScalarMatrix matrix, int row, int column) {
    return matrix
        .entries[(ptrdiff_t)row * matrix.row_step + (ptrdiff_t)column * matrix.column_step];
}

#endif
