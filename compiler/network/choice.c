// The ONNX comparisons, and Where.
#include "network/operation.h"

static bool is_stored(const Tensor *tensor) {
    for (int i = 0; i < tensor->count; i++) {
        if (tensor->entries[i].value >= 0 || tensor->entries[i].constant.rad != 0) {
            return false;
        }
    }
    return true;
}

static Scalar is_above(Builder *builder, Scalar a, Scalar b) {
    (void)builder;
    return builder_constant(a.constant.mid > b.constant.mid);
}

static Scalar is_equal(Builder *builder, Scalar a, Scalar b) {
    (void)builder;
    return builder_constant(a.constant.mid == b.constant.mid);
}

static Tensor *as_truths(Builder *builder, const Tensor *tensor, TensorMeaning meaning) {
    Tensor *truths = tensor == NULL ? NULL : builder_scratch(builder, 1, sizeof *truths);
    if (truths != NULL) {
        *truths = *tensor;
        truths->type = TENSOR_BOOL;
        truths->meaning = meaning;
    }
    return truths;
}

// Whether input `left` is above the other, or the opposite of that.
static const Tensor *compare(const Operation *operation, int left, bool opposite) {
    Builder *builder = operation->builder;
    const Tensor *a = operation->inputs[left];
    const Tensor *b = operation->inputs[1 - left];
    if (!is_stored(a) || !is_stored(b)) {
        return as_truths(builder, tensor_combine(builder, builder_subtract, a, b),
                         opposite ? TENSOR_FALSE_IF_POSITIVE : TENSOR_TRUE_IF_POSITIVE);
    }
    const Tensor *above = tensor_combine(builder, is_above, a, b);
    const Tensor *wanted = tensor_of_number(builder, TENSOR_BOOL, !opposite);
    return as_truths(builder, tensor_combine(builder, is_equal, above, wanted), TENSOR_PLAIN);
}

static const Tensor *run_greater(const Operation *operation) {
    return compare(operation, 0, false);
}

static const Tensor *run_less(const Operation *operation) {
    return compare(operation, 1, false);
}

static const Tensor *run_greater_or_equal(const Operation *operation) {
    return compare(operation, 1, true);
}

static const Tensor *run_less_or_equal(const Operation *operation) {
    return compare(operation, 0, true);
}

static const Tensor *run_equal(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *a = operation->inputs[0];
    const Tensor *b = operation->inputs[1];
    if (!is_stored(a) || !is_stored(b)) {
        builder_fail(builder, "it is supported only for stored constants and shapes");
    }
    return as_truths(builder, tensor_combine(builder, is_equal, a, b), TENSOR_PLAIN);
}

static const Tensor *run_where(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *test = operation->inputs[0];
    bool opposite = test->meaning == TENSOR_FALSE_IF_POSITIVE;
    const Tensor *then = operation->inputs[opposite ? 2 : 1];
    const Tensor *otherwise = operation->inputs[opposite ? 1 : 2];
    bool real = tensor_type(then->type).real;
    if (test->type != TENSOR_BOOL || real != tensor_type(otherwise->type).real ||
        (!real && test->meaning != TENSOR_PLAIN)) {
        builder_fail(builder, "it needs a bool condition and two sides of one type, which must be "
                              "real if the condition is computed");
    }
    Shape shape = tensor_join_shapes(builder, then->shape, otherwise->shape);
    shape = tensor_join_shapes(builder, shape, test->shape);
    Tensor *y = tensor_create(builder, then->type, shape);
    test = tensor_broadcast(builder, test, shape);
    then = tensor_broadcast(builder, then, shape);
    otherwise = tensor_broadcast(builder, otherwise, shape);
    if (y == NULL || test == NULL || then == NULL || otherwise == NULL) {
        return NULL;
    }
    for (int i = 0; builder->ok && i < y->count; i++) {
        y->entries[i] =
            builder_select(builder, test->entries[i], then->entries[i], otherwise->entries[i]);
    }
    return y;
}

const Operator operation_choice[] = {
    OPERATOR("Greater", run_greater, 2, 2, "broadcast"),
    OPERATOR("GreaterOrEqual", run_greater_or_equal, 2, 2, ""),
    OPERATOR("Less", run_less, 2, 2, "broadcast"),
    OPERATOR("LessOrEqual", run_less_or_equal, 2, 2, ""),
    OPERATOR("Equal", run_equal, 2, 2, "broadcast"),
    OPERATOR("Where", run_where, 3, 3, ""),
    {0},
};
