// Softmax and argmax over a row of scalars, which may be masked.
#ifndef NFL_SOFTMAX_H
#define NFL_SOFTMAX_H

#include "network/scalar/exact.h"

// Replaces the row by its softmax, or by the logarithm of that.
void softmax_apply(Builder *builder, Scalar *row, int count, bool logarithm);

// The logarithm of the sum of the row's exponentials.
Scalar softmax_log_sum(Builder *builder, const Scalar *row, int count);

// The place of the first largest or least, from 0. Entries of one softmax are compared by their
// logits. It uses up the row.
Scalar softmax_argmax(Builder *builder, Scalar *row, int count, bool least);

#endif
