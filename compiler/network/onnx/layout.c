// The ONNX operators that read shapes or move entries about. They add no arithmetic.
#include "network/onnx/operators.h"

#include <inttypes.h>
#include <limits.h>
#include <math.h>

static int64_t clamp(int64_t x, int64_t lo, int64_t hi) {
    x = x < lo ? lo : x;
    return x > hi ? hi : x;
}

static void natural_steps(Shape shape, int64_t *steps) {
    for (int i = 0; i < shape.rank; i++) {
        steps[i] = tensor_span(shape, i + 1, shape.rank);
    }
}

static const Tensor *run_shape(const Operation *operation) {
    Shape shape = operation->inputs[0]->shape;
    int64_t start = operation_integer(operation, "start", 0);
    int64_t end = operation_integer(operation, "end", shape.rank);
    start = clamp(start < 0 ? start + shape.rank : start, 0, shape.rank);
    end = clamp(end < 0 ? end + shape.rank : end, start, shape.rank);
    Tensor *y = tensor_create(operation->builder, TENSOR_INT64, (Shape){1, {end - start}});
    for (int i = 0; y != NULL && i < y->count; i++) {
        y->entries[i] = scalar_of((double)shape.dims[start + i]);
    }
    return y;
}

static const Tensor *run_size(const Operation *operation) {
    return tensor_of_number(operation->builder, TENSOR_INT64, operation->inputs[0]->count);
}

static const Tensor *run_flatten(const Operation *operation) {
    const Tensor *x = operation->inputs[0];
    int rank = x->shape.rank;
    int64_t number = operation_integer(operation, "axis", 1);
    int axis = number == rank ? rank : operation_axis(operation, number, rank);
    Shape shape = {2, {tensor_span(x->shape, 0, axis), tensor_span(x->shape, axis, rank)}};
    return tensor_reshape(operation->builder, x, shape);
}

static const Tensor *run_reshape(const Operation *operation) {
    const Tensor *x = operation->inputs[0];
    Shape shape = operation_shape(operation, "shape", 1);
    bool copies_zeros = operation_integer(operation, "allowzero", 0) == 0;
    int inferred = -1;
    double known = 1;
    for (int i = 0; i < shape.rank; i++) {
        if (shape.dims[i] == 0 && copies_zeros) {
            shape.dims[i] = x->shape.dims[operation_axis(operation, i, x->shape.rank)];
        }
        if (shape.dims[i] == -1 && inferred < 0) {
            inferred = i;
        } else {
            known *= (double)shape.dims[i];
        }
    }
    if (inferred >= 0 && known == 0) {
        builder_fail(operation->builder, "a size of -1 cannot be inferred beside one of 0");
    } else if (inferred >= 0 && known > 0) {
        shape.dims[inferred] = (int64_t)(x->count / known);
    }
    return tensor_reshape(operation->builder, x, shape);
}

static const Tensor *run_squeeze(const Operation *operation) {
    const Tensor *x = operation->inputs[0];
    Integers axes = operation_integers(operation, "axes", 1);
    bool dropped[TENSOR_MAX_RANK] = {false};
    for (int i = 0; i < axes.count; i++) {
        int axis = operation_claim_axis(operation, axes.items[i], x->shape.rank, dropped);
        if (x->shape.dims[axis] != 1) {
            builder_fail(operation->builder, "axis %d of the shape %s is not of size 1", axis,
                         tensor_shape_text(x->shape).text);
        }
    }
    Shape shape = {0};
    for (int i = 0; i < x->shape.rank; i++) {
        if (axes.given ? !dropped[i] : x->shape.dims[i] != 1) {
            shape.dims[shape.rank++] = x->shape.dims[i];
        }
        if (axes.given && axes.count == 0 && x->shape.dims[i] == 1) {
            builder_warn(operation->builder,
                         "'axes' is empty, so no dimension is removed; the standard leaves this "
                         "open, and some runtimes remove all of size 1");
        }
    }
    return tensor_reshape(operation->builder, x, shape);
}

static const Tensor *run_unsqueeze(const Operation *operation) {
    const Tensor *x = operation->inputs[0];
    Shape axes = operation_shape(operation, "axes", 1);
    Shape shape = {.rank = x->shape.rank + axes.rank};
    if (!operation_check_rank(operation, shape.rank)) {
        return NULL;
    }
    bool added[TENSOR_MAX_RANK] = {false};
    for (int i = 0; i < axes.rank; i++) {
        operation_claim_axis(operation, axes.dims[i], shape.rank, added);
    }
    for (int i = 0, kept = 0; i < shape.rank; i++) {
        shape.dims[i] = added[i] ? 1 : x->shape.dims[kept++];
    }
    return tensor_reshape(operation->builder, x, shape);
}

static const Tensor *run_expand(const Operation *operation) {
    const Tensor *x = operation->inputs[0];
    Shape asked = operation_shape(operation, "shape", 1);
    return tensor_broadcast(operation->builder, x,
                            tensor_join_shapes(operation->builder, x->shape, asked));
}

static const Tensor *run_tile(const Operation *operation) {
    const Tensor *x = operation->inputs[0];
    Shape repeats = operation_shape(operation, "repeats", 1);
    if (repeats.rank != x->shape.rank) {
        builder_fail(operation->builder, "'repeats' must name all %d axes", x->shape.rank);
        return NULL;
    }
    Shape shape = x->shape;
    for (int i = 0; x != NULL && i < shape.rank; i++) {
        int inner = tensor_span(shape, i, shape.rank);
        Shape copies = {3, {tensor_span(shape, 0, i), repeats.dims[i], inner}};
        x = tensor_view(operation->builder, x, copies, 0, (int64_t[]){inner, 0, 1});
        shape.dims[i] *= repeats.dims[i];
        x = tensor_reshape(operation->builder, x, shape);
    }
    return x;
}

static const Tensor *run_transpose(const Operation *operation) {
    const Tensor *x = operation->inputs[0];
    int rank = x->shape.rank;
    Integers order = operation_integers(operation, "perm", -1);
    if (order.given && order.count != rank) {
        builder_fail(operation->builder, "'perm' must name all %d axes", rank);
        return NULL;
    }
    Shape shape = {.rank = rank};
    int64_t steps[TENSOR_MAX_RANK] = {0};
    bool taken[TENSOR_MAX_RANK] = {false};
    for (int i = 0; i < rank; i++) {
        int axis = operation_claim_axis(operation, order.given ? order.items[i] : rank - 1 - i,
                                        rank, taken);
        shape.dims[i] = x->shape.dims[axis];
        steps[i] = tensor_span(x->shape, axis + 1, rank);
    }
    return tensor_view(operation->builder, x, shape, 0, steps);
}

static const Tensor *run_concat(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *first = operation->inputs[0];
    Shape shape = first->shape;
    if (operation_attribute(operation, "axis") == NULL) {
        builder_fail(builder, "'axis' is missing");
    }
    int axis = operation_axis(operation, operation_integer(operation, "axis", 0), shape.rank);
    for (int i = 1; i < operation->input_count; i++) {
        const Tensor *x = operation->inputs[i];
        bool fits = x->shape.rank == shape.rank && tensor_is_real(x) == tensor_is_real(first);
        for (int j = 0; fits && j < shape.rank; j++) {
            fits = j == axis || x->shape.dims[j] == shape.dims[j];
        }
        if (!fits) {
            builder_fail(builder, "it cannot join %s %s and %s %s", tensor_type(first->type).name,
                         tensor_shape_text(first->shape).text, tensor_type(x->type).name,
                         tensor_shape_text(x->shape).text);
            return NULL;
        }
        shape.dims[axis] += x->shape.dims[axis];
    }
    Tensor *y = tensor_create(builder, first->type, shape);
    for (int i = 0, offset = 0; y != NULL && i < operation->input_count; i++) {
        const Tensor *x = operation->inputs[i];
        int width = tensor_span(x->shape, axis, shape.rank);
        int whole = tensor_span(shape, axis, shape.rank);
        for (int j = 0; j < x->count; j++) {
            y->entries[j / width * whole + offset + j % width] = x->entries[j];
        }
        offset += width;
    }
    return y;
}

static const Tensor *run_slice(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *x = operation->inputs[0];
    Shape starts = operation_shape(operation, "starts", 1);
    Shape ends = operation_shape(operation, "ends", 2);
    Integers axes = operation_integers(operation, "axes", 3);
    Integers strides = operation_integers(operation, "steps", 4);
    if (ends.rank != starts.rank || (axes.given && axes.count != starts.rank) ||
        (strides.given && strides.count != starts.rank)) {
        builder_fail(builder, "its starts, ends, axes and steps differ in length");
    }
    Shape shape = x->shape;
    int64_t steps[TENSOR_MAX_RANK] = {0};
    natural_steps(shape, steps);
    bool sliced[TENSOR_MAX_RANK] = {false};
    int64_t first = 0;
    for (int i = 0; builder->ok && i < starts.rank; i++) {
        int axis =
            operation_claim_axis(operation, axes.given ? axes.items[i] : i, shape.rank, sliced);
        int64_t stride = strides.given ? strides.items[i] : 1;
        if (stride == 0 || !builder->ok) {
            builder_fail(builder, "a step is 0");
            return NULL;
        }
        int64_t size = shape.dims[axis];
        int64_t last = stride > 0 ? size : size - 1;
        if (size == 0) {
            continue;
        }
        int64_t start = clamp(starts.dims[i] + (starts.dims[i] < 0 ? size : 0), 0, last);
        int64_t end = clamp(ends.dims[i] + (ends.dims[i] < 0 ? size : 0), last - size, last);
        shape.dims[axis] = (int64_t)fmax(ceil((double)(end - start) / (double)stride), 0);
        first += start * steps[axis];
        steps[axis] *= stride;
    }
    return tensor_view(builder, x, shape, first, steps);
}

static const Tensor *run_split(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *x = operation->inputs[0];
    Shape shape = x->shape;
    int axis = operation_axis(operation, operation_integer(operation, "axis", 0), shape.rank);
    int64_t size = shape.dims[axis];
    int count = (int)operation->node->n_outputs;
    Integers sizes = operation_integers(operation, "split", 1);
    bool uneven = operation_attribute(operation, "num_outputs") != NULL;
    bool fits = sizes.given ? sizes.count == count && !uneven : uneven || size % count == 0;
    fits &= operation_integer(operation, "num_outputs", count) == count;
    int64_t steps[TENSOR_MAX_RANK] = {0};
    natural_steps(shape, steps);
    int64_t start = 0;
    for (int i = 0; fits && i < count; i++) {
        int64_t equal = clamp((size + count - 1) / count, 0, size - start);
        shape.dims[axis] = sizes.given ? sizes.items[i] : equal;
        fits = shape.dims[axis] >= 0 && shape.dims[axis] <= size - start;
        if (fits) {
            operation->outputs[i] = tensor_view(builder, x, shape, start * steps[axis], steps);
            start += shape.dims[axis];
        }
    }
    if (!fits || start != size) {
        builder_fail(builder, "its %d parts do not add up to the size %" PRId64 " of axis %d",
                     count, size, axis);
    }
    return operation->outputs[0];
}

const Operator operators_layout[] = {
    {"Shape", run_shape, 1, 1, "start end"},
    {"Size", run_size, 1, 1, ""},
    {"Flatten", run_flatten, 1, 1, "axis"},
    {"Reshape", run_reshape, 2, 2, "allowzero"},
    {"Squeeze", run_squeeze, 1, 2, "axes"},
    {"Unsqueeze", run_unsqueeze, 1, 2, "axes"},
    {"Expand", run_expand, 2, 2, ""},
    {"Tile", run_tile, 2, 2, ""},
    {"Transpose", run_transpose, 1, 1, "perm"},
    {"Concat", run_concat, 1, INT_MAX, "axis"},
    {"Slice", run_slice, 1, 5, "starts ends axes"},
    {"Split", run_split, 1, 2, "axis split num_outputs"},
    {0},
};
