// One ONNX node as its operator sees it: its input tensors and its attributes.
#ifndef NFL_OPERATION_H
#define NFL_OPERATION_H

#include "network/onnx/stored.h"

typedef struct {
    Builder *builder;
    Store *store;
    int64_t opset;
    const Onnx__Node *node;
    int input_count;
    const Tensor **inputs;  // NULL where an optional one is left out
    const Tensor **outputs; // for an operator with several; the first is also its result
} Operation;

typedef struct {
    const char *name;
    const Tensor *(*run)(const Operation *operation);
    int least_inputs;
    int most_inputs;
    const char *attributes; // all that it understands, with spaces between
} Operator;

// Whole numbers from an attribute or a tensor, saturated at a size that no tensor reaches.
typedef struct {
    bool given;
    int count;
    int64_t *items;
} Integers;

// NULL if the node does not have it.
const Tensor *operation_input(const Operation *operation, int index);
const Onnx__Attribute *operation_attribute(const Operation *operation, const char *name);

// An input that is there. It fails and gives NULL unless that holds reals.
const Tensor *operation_real_input(const Operation *operation, int index);

// Sets an output after the first, if the node has so many.
void operation_give(const Operation *operation, size_t index, const Tensor *tensor);

// Fails unless every entry is a constant that is known to the last bit.
void operation_require_known(const Operation *operation, const char *name, const Tensor *tensor);

// Each fails if the attribute has another type.
int64_t operation_integer(const Operation *operation, const char *name, int64_t fallback);
double operation_real(const Operation *operation, const char *name, double fallback);
const char *operation_text(const Operation *operation, const char *name, const char *fallback);

// A list that older opsets hold in the attribute `name`, and newer ones in the input `index`. Pass
// -1 where it is only ever an attribute.
Integers operation_integers(const Operation *operation, const char *name, int index);

// The same, for a list with at most one entry for each dimension. It fails if the list is missing.
Shape operation_shape(const Operation *operation, const char *name, int index);

// Fails if a result would have so many dimensions.
bool operation_check_rank(const Operation *operation, int rank);

// Checks an axis, and counts a negative one from the end. Gives 0 after a failure.
int operation_axis(const Operation *operation, int64_t axis, int rank);

// The same, for an axis that may be named only once: `claimed` has a flag for each.
int operation_claim_axis(const Operation *operation, int64_t number, int rank, bool *claimed);

// Fails if the node is to run as in training, which Dropout and BatchNormalization can.
void operation_require_inference(const Operation *operation, bool training);

// For a product of the first two inputs: fails unless all hold reals and those two have dimensions.
bool operation_check_factors(const Operation *operation);

// Fails because the shapes of those two do not fit together. Gives NULL.
const Tensor *operation_mismatch(const Operation *operation);

#endif
