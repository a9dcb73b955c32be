// A network while it is being read: its nodes, the reader's memory, and the first failure.
//
// Failure sticks: after the first, every function of this folder does nothing and gives zeros.
// Callers check `ok` before they use memory or a size, and at the end.
#ifndef NFL_BUILDER_H
#define NFL_BUILDER_H

#include "network/scalar/facts.h"
#include "network/scalar/scalar.h"

#define BUILDER_FORMAT __attribute__((format(printf, 2, 3)))

// A binary floating-point type, as <float.h> describes one. Zeros stand for the real numbers.
typedef struct {
    int digits;
    int least_exponent;
    int most_exponent;
} FloatFormat;

typedef struct BuilderBlock BuilderBlock;

typedef struct {
    Network *network;
    const NetworkOptions *options;
    Error *error;
    bool ok;
    char context[256];   // what is being read, to start a message with
    FloatFormat folding; // the type in which that computes with constants
    Facts *facts;        // for each value
    int facts_capacity;
    int node_capacity;
    int last_constant;
    int weight_count;
    int family_count;
    size_t spent; // bytes of memory, or their worth in time
    size_t allowed;
    BuilderBlock *scratch;
} Builder;

void builder_init(Builder *builder, Network *network, const NetworkOptions *options, Error *error);

// Frees the scratch memory. Gives a simplified network and true, or an empty one and false.
bool builder_finish(Builder *builder);

// Records the first failure. Returns false.
bool builder_fail(Builder *builder, const char *format, ...) BUILDER_FORMAT;

// Adds to the end of the failure's message.
void builder_advise(Builder *builder, const char *format, ...) BUILDER_FORMAT;

// Keeps the first few warnings, and none that differs from an earlier one only in its context.
void builder_warn(Builder *builder, const char *format, ...) BUILDER_FORMAT;

// Counts work against the allowance of scratch memory.
bool builder_spend(Builder *builder, size_t count, size_t size);

// Zeroed memory that lasts until builder_finish, or NULL after a failure.
void *builder_scratch(Builder *builder, size_t count, size_t size);

// Makes room in the allowance of scratch memory for the weights of a layer.
void builder_allow(Builder *builder, size_t count, size_t size);

// Notes a file that the network was read from, and allows memory in proportion to its size.
void builder_add_file(Builder *builder, const char *path, const char *bytes, size_t size);

// Memory for a node to own, or NULL after a failure.
void *builder_block(Builder *builder, int count, size_t size);

// Adds a layer of zeros, or gives NULL after a failure. Its node must be the next dense one.
PlanLayer *builder_layer(Builder *builder, int rows, int columns);

// Gives the node's first value. `owned` is the block that it points to, which is freed on failure.
Scalar builder_node(Builder *builder, PlanNode node, void *owned);

// Fails if the scalar is or may be infinite.
void builder_require_finite(Builder *builder, Scalar x);

// The scalar's value. A constant is given one.
int builder_value(Builder *builder, Scalar x);

// A value that nothing else stands for, and that is this constant.
Scalar builder_own_constant(Builder *builder, Ball number);

// The node that defines a finite scalar, if it is of that kind. It lasts until the next is added.
const PlanNode *builder_definer(const Builder *builder, Scalar x, PlanNodeKind kind);

// The value as a scalar, which is a constant if its node is one.
Scalar builder_scalar(const Builder *builder, int value);

// Those of a masked scalar are of its finite part.
Facts builder_facts(const Builder *builder, Scalar x);

// Whether one of them depends on an input.
bool builder_any_varies(const Builder *builder, const Scalar *x, int count);

// Inputs must all be added before any node.
Scalar builder_input(Builder *builder);
void builder_set_outputs(Builder *builder, const Scalar *outputs, int count);

#endif
