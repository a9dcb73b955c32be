// Arithmetic on single numbers that records itself as the nodes of a network. Both readers use it.
//
// Failure sticks: after the first, every function does nothing and gives zeros. Callers check `ok`
// before they use memory or a size, and at the end.
#ifndef NFL_BUILDER_H
#define NFL_BUILDER_H

#include "network/network.h"

#include <math.h>

// A value of the network, or a constant if `value` is negative.
typedef struct {
    int value;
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

typedef struct BuilderBlock BuilderBlock;

typedef struct {
    Network *network;
    Error *error;
    bool ok;
    char context[256]; // what is being read, to start a message with
    int node_capacity;
    int last_constant;
    int weight_count;
    size_t spent; // bytes of memory, or their worth in time
    size_t allowed;
    BuilderBlock *scratch;
} Builder;

static inline Scalar builder_constant(double number) {
    return (Scalar){-1, {number, 0}};
}

static inline bool builder_is_finite(Ball a) {
    return isfinite(a.mid) && isfinite(a.rad);
}

static inline bool builder_is_exactly(Ball a, double number) {
    return a.mid == number && a.rad == 0;
}

void builder_init(Builder *builder, Network *network, Error *error);

// Frees the scratch memory. Gives a simplified network and true, or an empty one and false.
bool builder_finish(Builder *builder);

// Records the first failure. Returns false.
bool builder_fail(Builder *builder, const char *format, ...) __attribute__((format(printf, 2, 3)));

// Zeroed memory that lasts until builder_finish, or NULL after a failure.
void *builder_scratch(Builder *builder, size_t count, size_t size);

// Makes room in the allowance of scratch memory for the weights of a layer.
void builder_allow(Builder *builder, size_t count, size_t size);

// Notes a file that the network was read from, and allows memory in proportion to its size.
void builder_add_file(Builder *builder, const char *path, const char *bytes, size_t size);

// Inputs must all be added before any arithmetic.
Scalar builder_input(Builder *builder);
void builder_set_outputs(Builder *builder, const Scalar *outputs, int count);

Scalar builder_add(Builder *builder, Scalar a, Scalar b);
Scalar builder_subtract(Builder *builder, Scalar a, Scalar b);
Scalar builder_multiply(Builder *builder, Scalar a, Scalar b);
Scalar builder_divide(Builder *builder, Scalar a, Scalar b);
Scalar builder_min(Builder *builder, Scalar a, Scalar b);
Scalar builder_max(Builder *builder, Scalar a, Scalar b);
Scalar builder_atom(Builder *builder, Atom function, Scalar x);

// `then` where `test` is above zero.
Scalar builder_select(Builder *builder, Scalar test, Scalar then, Scalar otherwise);

// Sets `out` to the matrix times the vector `in`: a dense layer, if the matrix is exact constants.
void builder_apply(Builder *builder, ScalarMatrix matrix, const Scalar *in, Scalar *out);

#endif
