// What floating point does to a real result. It matters in two places: ONNX computes with constants
// in their own type, and a model may declare that its network runs in float32.
//
// The standard model of IEEE arithmetic is used: a rounded result is x (1 + d) + e, where |d| is at
// most the unit roundoff u, and |e| at most the least normal number, which also covers flushing to
// zero. A product of n factors 1 + d is within gamma(n) = n u / (1 - n u) of 1. So in any order,
// fused or not, a sum of n products is within gamma(n) of the sum of their sizes. Each d and e is a
// ball about zero in an affine node, so that the plan needs nothing new.
#ifndef NFL_ROUNDING_H
#define NFL_ROUNDING_H

#include "network/scalar/exact.h"

#define ROUNDING_FLOAT ((FloatFormat){FLT_MANT_DIG, FLT_MIN_EXP, FLT_MAX_EXP})

// Zeros stand for real arithmetic, under which each function here changes nothing.
typedef struct {
    double unit;
    double tiny;
    double largest;
    double accuracy; // of the functions that IEEE does not define
} Rounding;

// How a computed function may differ from its true value y at x, with a for the accuracy.
typedef enum {
    ROUNDING_RELATIVE, // a |y|
    ROUNDING_ABSOLUTE, // a (1 + |y|): it may be computed as a difference, as 1 + erf is
    ROUNDING_GATED,    // a (1 + |y| + |x|): and then be multiplied by x
} RoundingError;

// The nearest number of the format, halves to even. Past the largest it is infinite.
double rounding_nearest(FloatFormat format, double x);

// That of an operation on constants alone, or else on computed values.
Rounding rounding_for(const Builder *builder, bool constant);

// That of the operation whose result is x. What depends on no input counts as a constant, also
// where it is a node because an enclosure has left a choice among constants open.
Rounding rounding_of(const Builder *builder, Scalar x);

// The ball 1 +- gamma(count).
Ball rounding_factor(Builder *builder, Rounding rounding, int count);

// Holds x after so many roundings. It is undefined where it may overflow.
Scalar rounding_blur(Builder *builder, Rounding rounding, Scalar x, int count);

// Holds what is computed for a function whose true value at x is y.
Scalar rounding_function(Builder *builder, RoundingError error, Scalar x, Scalar y);

// The same for y = alpha (exp(t) - 1). An alpha beyond 1 magnifies the difference's error, to
// a (|alpha| + |y|).
Scalar rounding_elu(Builder *builder, double alpha, Scalar y);

// A stored constant, and an input, as a network that runs in float32 holds them.
Scalar rounding_store(Builder *builder, Scalar x);
Scalar rounding_input(Builder *builder, Scalar x);

// Holds the sum in any order. It may change the terms.
Scalar rounding_sum(Builder *builder, ScalarTerm *terms, int count);

// The same for each row of a matrix that exact_is_layer accepts.
void rounding_layer(Builder *builder, ScalarMatrix matrix, const Scalar *in, Scalar *out);

// Holds `addend` if the sum of products that `sum` ends starts from it, as a bias often does.
Scalar rounding_addend(Builder *builder, Scalar addend, Scalar sum);

#endif
