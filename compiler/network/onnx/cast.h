// Conversions between ONNX's types.
#ifndef NFL_CAST_H
#define NFL_CAST_H

#include "network/onnx/tensor.h"

// A constant is converted as the standard says. A computed real is a real number in every real
// type, so a cast between those leaves it as it is.
const Tensor *cast_tensor(Builder *builder, const Tensor *x, int64_t to);

#endif
