// Tensors of scalars, in row-major order. They live in the builder's scratch memory, and are not
// changed once filled. A function that gives one gives NULL after a failure, and passes NULL on.
#ifndef NFL_TENSOR_H
#define NFL_TENSOR_H

#include "network/scalar/exact.h"

enum { TENSOR_MAX_RANK = 8 };

// The standard's numbers for the types that the operators single out.
enum {
    TENSOR_FLOAT = 1,
    TENSOR_INT64 = 7,
    TENSOR_BOOL = 9,
    TENSOR_FLOAT16 = 10,
    TENSOR_DOUBLE = 11,
    TENSOR_UINT32 = 12,
    TENSOR_UINT64 = 13,
    TENSOR_BFLOAT16 = 16,
};

typedef struct {
    const char *name;
    int bits; // 0 for a type that is not supported
    bool real;
    bool is_signed;
} TensorType;

typedef struct {
    int rank;
    int64_t dims[TENSOR_MAX_RANK];
} Shape;

typedef struct {
    Shape shape;
    int type;
    int count;
    Scalar *entries;
} Tensor;

typedef struct {
    char text[TENSOR_MAX_RANK * 24];
} ShapeText;

TensorType tensor_type(int64_t type);

// Zeros for an integer type. In a network that runs in float32, a double is a float too.
FloatFormat tensor_format(const Builder *builder, int type);

bool tensor_is_real(const Tensor *tensor);

// Fails if one holds reals and the other integers.
void tensor_require_alike(Builder *builder, const Tensor *a, const Tensor *b);

// The shape must have room for one more dimension.
Shape tensor_append(Shape shape, int64_t size);

// Such as "[1, 4]".
ShapeText tensor_shape_text(Shape shape);

// The product of the dimensions from `from` up to, but without, `to`. The shape must be a tensor's.
int tensor_span(Shape shape, int from, int to);

// Filled with zeros.
Tensor *tensor_create(Builder *builder, int type, Shape shape);

// One with entries of its own.
Tensor *tensor_copy(Builder *builder, const Tensor *tensor);

// The same entries under another shape.
const Tensor *tensor_reshape(Builder *builder, const Tensor *tensor, Shape shape);

// Entry (i, j, ...) of the result is entry start + i * steps[0] + j * steps[1] + ... of `tensor`.
// It has entries of its own.
const Tensor *tensor_view(Builder *builder, const Tensor *tensor, Shape shape, int64_t start,
                          const int64_t *steps);

// Gives `b` trailing dimensions of size 1, so that its first lines up with `axis` of `a`.
const Tensor *tensor_align(Builder *builder, const Tensor *a, const Tensor *b, int axis);

// The shape that both broadcast to, as in NumPy.
Shape tensor_join_shapes(Builder *builder, Shape a, Shape b);

// Repeats entries along the dimensions of size 1, and along new ones in front.
const Tensor *tensor_broadcast(Builder *builder, const Tensor *tensor, Shape shape);

// Applies a function to each pair of entries, after broadcasting.
Tensor *tensor_combine(Builder *builder, ScalarFunction *function, const Tensor *a,
                       const Tensor *b);

const Tensor *tensor_of_number(Builder *builder, int type, double number);

#endif
