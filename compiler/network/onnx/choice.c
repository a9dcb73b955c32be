// The ONNX comparisons, logic, and Where.
#include "network/onnx/operators.h"
#include "network/scalar/arithmetic.h"
#include "network/scalar/mask.h"

static const Tensor *compare(const Operation *operation, ScalarFunction *function) {
    Builder *builder = operation->builder;
    tensor_require_alike(builder, operation->inputs[0], operation->inputs[1]);
    Tensor *truths = tensor_combine(builder, function, operation->inputs[0], operation->inputs[1]);
    if (truths != NULL) {
        truths->type = TENSOR_BOOL;
    }
    return truths;
}

static Scalar is_below(Builder *builder, Scalar left, Scalar right) {
    return arithmetic_above(builder, right, left);
}

static Scalar is_at_least(Builder *builder, Scalar a, Scalar b) {
    return truth_not(builder, is_below(builder, a, b));
}

static Scalar is_at_most(Builder *builder, Scalar a, Scalar b) {
    return truth_not(builder, arithmetic_above(builder, a, b));
}

static const Tensor *run_greater(const Operation *operation) {
    return compare(operation, arithmetic_above);
}

static const Tensor *run_less(const Operation *operation) {
    return compare(operation, is_below);
}

static const Tensor *run_greater_or_equal(const Operation *operation) {
    return compare(operation, is_at_least);
}

static const Tensor *run_less_or_equal(const Operation *operation) {
    return compare(operation, is_at_most);
}

static const Tensor *run_equal(const Operation *operation) {
    return compare(operation, arithmetic_equal);
}

static const Tensor *join(const Operation *operation, ScalarFunction *function, const Tensor *b) {
    if (operation->inputs[0]->type != TENSOR_BOOL || (b != NULL && b->type != TENSOR_BOOL)) {
        builder_fail(operation->builder, "it takes only bool");
    }
    return tensor_combine(operation->builder, function, operation->inputs[0], b);
}

static Scalar both(Builder *builder, Scalar a, Scalar b) {
    return truth_choose(builder, a, b, scalar_of(0));
}

static Scalar either(Builder *builder, Scalar a, Scalar b) {
    return truth_choose(builder, a, scalar_of(1), b);
}

static Scalar just_one(Builder *builder, Scalar a, Scalar b) {
    return truth_choose(builder, a, truth_not(builder, b), b);
}

static const Tensor *run_and(const Operation *operation) {
    return join(operation, both, operation->inputs[1]);
}

static const Tensor *run_or(const Operation *operation) {
    return join(operation, either, operation->inputs[1]);
}

static const Tensor *run_xor(const Operation *operation) {
    return join(operation, just_one, operation->inputs[1]);
}

static const Tensor *run_not(const Operation *operation) {
    return join(operation, just_one, tensor_of_number(operation->builder, TENSOR_BOOL, 1));
}

static const Tensor *run_where(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *test = operation->inputs[0];
    const Tensor *then = operation->inputs[1];
    const Tensor *otherwise = operation->inputs[2];
    if (test->type != TENSOR_BOOL) {
        builder_fail(builder, "its condition must be bool");
    }
    tensor_require_alike(builder, then, otherwise);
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
            mask_choose(builder, test->entries[i], then->entries[i], otherwise->entries[i]);
    }
    return y;
}

const Operator operators_choice[] = {
    {"Greater", run_greater, 2, 2, "broadcast"},
    {"GreaterOrEqual", run_greater_or_equal, 2, 2, ""},
    {"Less", run_less, 2, 2, "broadcast"},
    {"LessOrEqual", run_less_or_equal, 2, 2, ""},
    {"Equal", run_equal, 2, 2, "broadcast"},
    {"And", run_and, 2, 2, "broadcast"},
    {"Or", run_or, 2, 2, "broadcast"},
    {"Xor", run_xor, 2, 2, "broadcast"},
    {"Not", run_not, 1, 1, ""},
    {"Where", run_where, 3, 3, ""},
    {0},
};
