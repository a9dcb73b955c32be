// Tensors of scalars, in row-major order. They live in the builder's scratch memory, and are not
// changed once filled. A function that gives one gives NULL after a failure, and passes NULL on.
#ifndef NFL_TENSOR_H
#define NFL_TENSOR_H

#include "network/builder.h"

enum { TENSOR_MAX_RANK = 8 };

// The standard's numbers for the types that the operators single out.
enum { TENSOR_FLOAT = 1, TENSOR_INT64 = 7, TENSOR_BOOL = 9, TENSOR_DOUBLE = 11 };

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

// A comparison of computed values holds the differences of its sides. Only Where can read those.
typedef enum { TENSOR_PLAIN, TENSOR_TRUE_IF_POSITIVE, TENSOR_FALSE_IF_POSITIVE } TensorMeaning;

typedef struct {
    Shape shape;
    int type;
    int count;
    Scalar *entries;
    TensorMeaning meaning;
} Tensor;

typedef struct {
    char text[TENSOR_MAX_RANK * 24];
} ShapeText;

TensorType tensor_type(int64_t type);

// Such as "[1, 4]".
ShapeText tensor_shape_text(Shape shape);

// The product of the dimensions from `from` up to, but without, `to`. The shape must be a tensor's.
int tensor_span(Shape shape, int from, int to);

// Filled with zeros.
Tensor *tensor_create(Builder *builder, int type, Shape shape);

// The same entries under another shape.
const Tensor *tensor_reshape(Builder *builder, const Tensor *tensor, Shape shape);

// Entry (i, j, ...) of the result is entry start + i * steps[0] + j * steps[1] + ... of `tensor`.
const Tensor *tensor_view(Builder *builder, const Tensor *tensor, Shape shape, int64_t start,
                          const int64_t *steps);

// The shape that both broadcast to, as in NumPy.
Shape tensor_join_shapes(Builder *builder, Shape a, Shape b);

// Repeats entries along the dimensions of size 1, and along new ones in front.
const Tensor *tensor_broadcast(Builder *builder, const Tensor *tensor, Shape shape);

// Applies a function to each pair of entries, after broadcasting.
typedef Scalar TensorFunction(Builder *builder, Scalar a, Scalar b);
const Tensor *tensor_combine(Builder *builder, TensorFunction *function, const Tensor *a,
                             const Tensor *b);

const Tensor *tensor_of_number(Builder *builder, int type, double number);

// An integer as a scalar. One that a double cannot hold gets a radius.
Scalar tensor_integer(int64_t number);

#endif
