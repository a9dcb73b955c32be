// Finds SiLU, GELU and Mish in the arithmetic that exporters write them as, x times an S-curve of
// x, and makes each one atom. As a product its factors would be bounded as if independent.
#ifndef NFL_GATE_H
#define NFL_GATE_H

#include "network/scalar/exact.h"

// The same number as exact_multiply gives.
Scalar gate_multiply(Builder *builder, Scalar a, Scalar b);

// The same as exact_divide. It finds a sigmoid that is written as a / (1 + exp(-x)).
Scalar gate_divide(Builder *builder, Scalar a, Scalar b);

#endif
