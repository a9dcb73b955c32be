// Real arithmetic on finite scalars, which records itself as the nodes of the network. Constants
// are folded in balls. A scalar that may be infinite makes the builder fail.
#ifndef NFL_EXACT_H
#define NFL_EXACT_H

#include "network/scalar/builder.h"

typedef Scalar ScalarFunction(Builder *builder, Scalar a, Scalar b);

typedef struct {
    Ball weight;
    Scalar x;
} ScalarTerm;

Scalar exact_sum(Builder *builder, const ScalarTerm *terms, int count, Ball offset);

// weight * x + offset
Scalar exact_affine(Builder *builder, Ball weight, Scalar x, Ball offset);

Scalar exact_shift(Builder *builder, Scalar x, double offset);
Scalar exact_negate(Builder *builder, Scalar x);
Scalar exact_add(Builder *builder, Scalar a, Scalar b);
Scalar exact_subtract(Builder *builder, Scalar a, Scalar b);
Scalar exact_multiply(Builder *builder, Scalar a, Scalar b);
Scalar exact_divide(Builder *builder, Scalar a, Scalar b);
Scalar exact_min(Builder *builder, Scalar a, Scalar b);
Scalar exact_max(Builder *builder, Scalar a, Scalar b);
Scalar exact_atom(Builder *builder, Atom function, Scalar x);

// An atom that has no parameter.
Scalar exact_function(Builder *builder, AtomKind kind, Scalar x);

// x, but undefined where its size is beyond the limit.
Scalar exact_limit(Builder *builder, Scalar x, double limit);

// `then` where `test` is above zero.
Scalar exact_select(Builder *builder, Scalar test, Scalar then, Scalar otherwise);

// Negative, zero or positive, as the first of two known constants is less, equal or greater.
int exact_order(Scalar a, Scalar b);

// The place of the first largest, from 0.
Scalar exact_argmax(Builder *builder, const Scalar *scores, int count);

// The entry at a place that counts from 1. Undefined where there is none.
Scalar exact_pick(Builder *builder, Scalar place, const Scalar *entries, int count);

// Whether the matrix is known constants and the vector `in` is not, as exact_layer needs.
bool exact_is_layer(ScalarMatrix matrix, const Scalar *in);

// Sets `out` to the matrix times `in`, by a dense layer.
void exact_layer(Builder *builder, ScalarMatrix matrix, const Scalar *in, Scalar *out);

#endif
