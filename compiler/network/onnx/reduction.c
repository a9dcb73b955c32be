// The ONNX operators that work along axes: the reductions, ArgMax and Softmax.
#include "network/onnx/integer.h"
#include "network/onnx/operators.h"
#include "network/scalar/arithmetic.h"
#include "network/scalar/mask.h"
#include "network/scalar/rounding.h"
#include "network/scalar/softmax.h"

#include <string.h>

// A tensor as a table with one row for each place along the axes that are kept.
typedef struct {
    int type;
    Shape reduced; // the result's
    int count;
    int length;
    Scalar *entries; // a copy, which an operator may change
} Rows;

// Gives the result for one row, and may change that row.
typedef Scalar RowFunction(Builder *builder, int type, Scalar *row, int length);

static Rows gather_rows(const Operation *operation, const Tensor *x, const bool *along) {
    int rank = x->shape.rank;
    bool keeps = operation_integer(operation, "keepdims", 1) != 0;
    Rows rows = {.type = x->type};
    Shape moved = {0};
    int64_t steps[TENSOR_MAX_RANK] = {0};
    int kept = 0;
    for (int last = 0; last < 2; last++) {
        kept = moved.rank;
        for (int axis = 0; axis < rank; axis++) {
            if (along[axis] == last) {
                steps[moved.rank] = tensor_span(x->shape, axis + 1, rank);
                moved = tensor_append(moved, x->shape.dims[axis]);
            }
        }
    }
    for (int axis = 0; axis < rank; axis++) {
        if (keeps || !along[axis]) {
            rows.reduced = tensor_append(rows.reduced, along[axis] ? 1 : x->shape.dims[axis]);
        }
    }
    const Tensor *copy = tensor_view(operation->builder, x, moved, 0, steps);
    if (copy != NULL) {
        rows.count = tensor_span(moved, 0, kept);
        rows.length = tensor_span(moved, kept, rank);
        rows.entries = copy->entries;
    }
    return rows;
}

static Scalar *row_at(Rows rows, int index) {
    return rows.entries + (ptrdiff_t)index * rows.length;
}

// With no axes it is over all of them or, on request, over none: then each entry is a row.
static const Tensor *reduce(const Operation *operation, RowFunction *function) {
    Builder *builder = operation->builder;
    const Tensor *x = operation->inputs[0];
    Integers axes = operation_integers(operation, "axes", 1);
    bool all = axes.count == 0 && operation_integer(operation, "noop_with_empty_axes", 0) == 0;
    bool along[TENSOR_MAX_RANK] = {false};
    for (int i = 0; i < (all ? x->shape.rank : axes.count); i++) {
        operation_claim_axis(operation, all ? i : axes.items[i], x->shape.rank, along);
    }
    Rows rows = gather_rows(operation, x, along);
    Tensor *y = tensor_create(builder, x->type, rows.reduced);
    for (int i = 0; y != NULL && builder->ok && i < y->count; i++) {
        y->entries[i] = function(builder, x->type, row_at(rows, i), rows.length);
    }
    return integer_check_all(builder, y);
}

static Scalar fold(Builder *builder, ScalarFunction *function, const Scalar *row, int length,
                   double neutral) {
    Scalar result = length == 0 ? scalar_of(neutral) : row[0];
    for (int i = 1; i < length; i++) {
        result = function(builder, result, row[i]);
    }
    return result;
}

static bool require_real(Builder *builder, int type) {
    return tensor_type(type).real ||
           builder_fail(builder, "it is not supported on %s", tensor_type(type).name);
}

static Scalar sum_of(Builder *builder, int type, Scalar *row, int length) {
    if (!tensor_type(type).real) {
        return fold(builder, integer_add, row, length, 0);
    }
    if (length <= 2) {
        return fold(builder, arithmetic_add, row, length, 0);
    }
    ScalarTerm *terms = builder_scratch(builder, (size_t)length, sizeof *terms);
    for (int i = 0; terms != NULL && i < length; i++) {
        terms[i] = (ScalarTerm){{1, 0}, mask_settle(builder, row[i])};
    }
    return terms == NULL ? scalar_of(0) : rounding_sum(builder, terms, length);
}

static Scalar mean_of(Builder *builder, int type, Scalar *row, int length) {
    if (length == 0) {
        builder_fail(builder, "the mean of an empty tensor is undefined");
    }
    Scalar sum = sum_of(builder, type, row, length);
    ScalarFunction *divide = tensor_type(type).real ? arithmetic_divide : integer_divide;
    return divide(builder, sum, scalar_of(length));
}

// The rounding of a product is relative, so every order has the same bound. But only two real
// constants fold to a number that is known.
static Scalar product_of(Builder *builder, int type, Scalar *row, int length) {
    if (!tensor_type(type).real) {
        return fold(builder, integer_multiply, row, length, 1);
    }
    if (length <= 2) {
        return fold(builder, arithmetic_multiply, row, length, 1);
    }
    Scalar product = fold(builder, exact_multiply, row, length, 1);
    if (!scalar_is_constant(product) && rounding_for(builder, false).unit > 0) {
        builder_fail(builder, "a partial product may overflow or underflow float32 in some order");
    }
    if (scalar_is(product, rounding_nearest(builder->folding, product.constant.mid))) {
        return product;
    }
    return rounding_blur(builder, rounding_of(builder, product), product, length);
}

static Scalar norm_1_of(Builder *builder, int type, Scalar *row, int length) {
    for (int i = 0; i < length; i++) {
        row[i] = tensor_type(type).real || !scalar_is_constant(row[i])
                     ? arithmetic_atom(builder, (Atom){.kind = ATOM_ABS}, row[i])
                     : exact_max(builder, row[i], integer_subtract(builder, scalar_of(0), row[i]));
    }
    return sum_of(builder, type, row, length);
}

static Scalar sum_of_squares(Builder *builder, int type, Scalar *row, int length) {
    ScalarFunction *multiply = tensor_type(type).real ? arithmetic_multiply : integer_multiply;
    for (int i = 0; i < length; i++) {
        row[i] = multiply(builder, row[i], row[i]);
    }
    return sum_of(builder, type, row, length);
}

// The ball of a rounding error reaches below zero, which a sum of squares never does.
static Scalar norm_2_of(Builder *builder, int type, Scalar *row, int length) {
    require_real(builder, type);
    Scalar sum = sum_of_squares(builder, type, row, length);
    if (builder_facts(builder, sum).range.lo < 0) {
        sum = arithmetic_max(builder, sum, scalar_of(0));
    }
    return arithmetic_atom(builder, (Atom){.kind = ATOM_SQRT}, sum);
}

static Scalar log_sum_of(Builder *builder, int type, Scalar *row, int length) {
    require_real(builder, type);
    return softmax_log_sum(builder, row, length);
}

static Scalar extreme_of(Builder *builder, int type, const Scalar *row, int length, bool least) {
    if (tensor_type(type).real) {
        return least ? fold(builder, arithmetic_min, row, length, INFINITY)
                     : fold(builder, arithmetic_max, row, length, -INFINITY);
    }
    if (length == 0 && type != TENSOR_BOOL) {
        builder_fail(builder, "it is not supported on an empty tensor of integers");
    }
    return fold(builder, least ? exact_min : exact_max, row, length, least);
}

static Scalar min_of(Builder *builder, int type, Scalar *row, int length) {
    return extreme_of(builder, type, row, length, true);
}

static Scalar max_of(Builder *builder, int type, Scalar *row, int length) {
    return extreme_of(builder, type, row, length, false);
}

#define REDUCTION(name, function)                                                                  \
    static const Tensor *name(const Operation *operation) {                                        \
        return reduce(operation, function);                                                        \
    }

REDUCTION(run_sum, sum_of)
REDUCTION(run_mean, mean_of)
REDUCTION(run_product, product_of)
REDUCTION(run_norm_1, norm_1_of)
REDUCTION(run_norm_2, norm_2_of)
REDUCTION(run_squares, sum_of_squares)
REDUCTION(run_log_sum, log_sum_of)
REDUCTION(run_min, min_of)
REDUCTION(run_max, max_of)

static void reverse(Scalar *row, int length) {
    for (int i = 0; i < length / 2; i++) {
        Scalar first = row[i];
        row[i] = row[length - 1 - i];
        row[length - 1 - i] = first;
    }
}

static const Tensor *run_argmax(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *x = operation->inputs[0];
    bool least = strcmp(operation->node->op, "ArgMin") == 0;
    bool last = operation_integer(operation, "select_last_index", 0) != 0;
    bool along[TENSOR_MAX_RANK] = {false};
    operation_claim_axis(operation, operation_integer(operation, "axis", 0), x->shape.rank, along);
    Rows rows = gather_rows(operation, x, along);
    if (rows.length == 0) {
        builder_fail(builder, "its axis is empty");
    }
    Tensor *y = tensor_create(builder, TENSOR_INT64, rows.reduced);
    for (int i = 0; y != NULL && builder->ok && i < y->count; i++) {
        if (last) {
            reverse(row_at(rows, i), rows.length);
        }
        Scalar place = softmax_argmax(builder, row_at(rows, i), rows.length, least);
        y->entries[i] = last ? exact_subtract(builder, scalar_of(rows.length - 1), place) : place;
    }
    return y;
}

// Before opset 13 it is over `axis` and all after it, and that is 1 by default.
static const Tensor *run_softmax(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *x = operation->inputs[0];
    require_real(builder, x->type);
    bool flattens = operation->opset < 13;
    int rank = x->shape.rank;
    int axis =
        operation_axis(operation, operation_integer(operation, "axis", flattens ? 1 : -1), rank);
    int64_t outer = tensor_span(x->shape, 0, axis);
    int64_t inner = flattens ? 1 : tensor_span(x->shape, axis + 1, rank);
    int length = tensor_span(x->shape, axis, flattens ? rank : axis + 1);
    const Tensor *rows = tensor_view(builder, x, (Shape){3, {outer, inner, length}}, 0,
                                     (int64_t[]){inner * length, 1, inner});
    bool logarithm = strcmp(operation->node->op, "LogSoftmax") == 0;
    for (int i = 0; rows != NULL && builder->ok && i < rows->count; i += length) {
        softmax_apply(builder, rows->entries + i, length, logarithm);
    }
    const Tensor *y = tensor_view(builder, rows, (Shape){3, {outer, length, inner}}, 0,
                                  (int64_t[]){inner * length, 1, length});
    return tensor_reshape(builder, y, x->shape);
}

#define ALONG_AXES 1, 2, "axes keepdims noop_with_empty_axes"

const Operator operators_reduction[] = {
    {"ReduceSum", run_sum, ALONG_AXES},
    {"ReduceMean", run_mean, ALONG_AXES},
    {"ReduceProd", run_product, ALONG_AXES},
    {"ReduceL1", run_norm_1, ALONG_AXES},
    {"ReduceL2", run_norm_2, ALONG_AXES},
    {"ReduceSumSquare", run_squares, ALONG_AXES},
    {"ReduceLogSumExp", run_log_sum, ALONG_AXES},
    {"ReduceMin", run_min, ALONG_AXES},
    {"ReduceMax", run_max, ALONG_AXES},
    {"ArgMax", run_argmax, 1, 1, "axis keepdims select_last_index"},
    {"ArgMin", run_argmax, 1, 1, "axis keepdims select_last_index"},
    {"Softmax", run_softmax, 1, 1, "axis"},
    {"LogSoftmax", run_softmax, 1, 1, "axis"},
    {0},
};
