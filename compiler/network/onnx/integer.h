// ONNX's integers. Constants are exact to 64 bits. A computed one, such as the result of ArgMax, is
// a real that is whole. The standard leaves overflow undefined, except in a cast.
#ifndef NFL_INTEGER_H
#define NFL_INTEGER_H

#include "network/onnx/tensor.h"

// Holds every int64 and uint64, and their sums.
__extension__ typedef __int128 Integer;

// The size must be at most 2^64.
Scalar integer_scalar(Integer number);
Integer integer_value(Scalar constant);

Scalar integer_add(Builder *builder, Scalar a, Scalar b);
Scalar integer_subtract(Builder *builder, Scalar a, Scalar b);
Scalar integer_multiply(Builder *builder, Scalar a, Scalar b);
Scalar integer_power(Builder *builder, Scalar a, Scalar b);

// The quotient is cut towards zero. The remainder has the dividend's sign, and the modulus the
// divisor's.
Scalar integer_divide(Builder *builder, Scalar a, Scalar b);
Scalar integer_remainder(Builder *builder, Scalar a, Scalar b);
Scalar integer_modulus(Builder *builder, Scalar a, Scalar b);

// A result of that type. A constant that does not fit is a failure, and a computed value is
// undefined where it does not.
Scalar integer_check(Builder *builder, int type, Scalar x);

// The same for each entry. It passes on a tensor of reals, or NULL.
const Tensor *integer_check_all(Builder *builder, const Tensor *tensor);

// Casts from another integer type, which drops the high bits, and from a real one.
Scalar integer_wrap(Builder *builder, int type, Scalar x);
Scalar integer_truncate(Builder *builder, int type, Scalar x);

#endif
