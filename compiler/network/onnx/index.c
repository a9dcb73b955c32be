// The ONNX operators that take indices, which may be computed.
#include "network/onnx/cast.h"
#include "network/onnx/operators.h"
#include "network/scalar/mask.h"

#include <string.h>

// The entries along one axis of a tensor.
typedef struct {
    const Scalar *first;
    int size;
    int step;
} Line;

// A negative index counts from the end, so one that may be negative picks among two copies.
static Scalar pick(Builder *builder, Line line, Scalar index) {
    int before = builder_facts(builder, index).range.lo < 0 ? line.size : 0;
    int count = before + line.size;
    Scalar *entries = builder_scratch(builder, (size_t)count, sizeof *entries);
    for (int i = 0; entries != NULL && i < count; i++) {
        entries[i] = mask_settle(builder, line.first[(ptrdiff_t)(i % line.size) * line.step]);
    }
    return exact_pick(builder, exact_shift(builder, index, before + 1), entries, count);
}

static Scalar entry_at(Builder *builder, Line line, Scalar index) {
    if (!scalar_is_constant(index)) {
        return pick(builder, line, index);
    }
    double place = index.constant.mid;
    if (place < -line.size || place >= line.size) {
        builder_fail(builder, "index %.0f is outside an axis of size %d", place, line.size);
        return scalar_of(0);
    }
    return line.first[(ptrdiff_t)(place < 0 ? place + line.size : place) * line.step];
}

static const Tensor *indices_of(const Operation *operation) {
    if (tensor_is_real(operation->inputs[1])) {
        builder_fail(operation->builder, "'indices' must be integers");
    }
    return operation->inputs[1];
}

static const Tensor *run_gather(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *x = operation->inputs[0];
    const Tensor *indices = indices_of(operation);
    int rank = x->shape.rank;
    int axis = operation_axis(operation, operation_integer(operation, "axis", 0), rank);
    if (!operation_check_rank(operation, rank - 1 + indices->shape.rank)) {
        return NULL;
    }
    Shape shape = {0};
    for (int i = 0; i < rank; i++) {
        for (int j = 0; j < (i == axis ? indices->shape.rank : 1); j++) {
            shape = tensor_append(shape, i == axis ? indices->shape.dims[j] : x->shape.dims[i]);
        }
    }
    int size = (int)x->shape.dims[axis];
    int inner = tensor_span(x->shape, axis + 1, rank);
    Tensor *y = tensor_create(builder, x->type, shape);
    for (int i = 0; y != NULL && builder->ok && i < y->count; i++) {
        ptrdiff_t outer = i / inner / indices->count;
        Line line = {x->entries + (size == 0 ? 0 : outer * size * inner + i % inner), size, inner};
        y->entries[i] = entry_at(builder, line, indices->entries[i / inner % indices->count]);
    }
    return y;
}

static const Tensor *run_gather_elements(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *x = operation->inputs[0];
    const Tensor *indices = indices_of(operation);
    int rank = x->shape.rank;
    int axis = operation_axis(operation, operation_integer(operation, "axis", 0), rank);
    bool fits = indices->shape.rank == rank && x->count > 0;
    for (int i = 0; fits && i < rank; i++) {
        fits = i == axis || indices->shape.dims[i] <= x->shape.dims[i];
    }
    if (!fits) {
        builder_fail(builder, "indices of the shape %s do not fit the shape %s",
                     tensor_shape_text(indices->shape).text, tensor_shape_text(x->shape).text);
    }
    Tensor *y = tensor_create(builder, x->type, indices->shape);
    for (int i = 0; y != NULL && builder->ok && i < y->count; i++) {
        Line line = {x->entries, (int)x->shape.dims[axis], tensor_span(x->shape, axis + 1, rank)};
        for (int k = 0; k < rank; k++) {
            int64_t place = i / tensor_span(y->shape, k + 1, rank) % y->shape.dims[k];
            line.first += k == axis ? 0 : place * tensor_span(x->shape, k + 1, rank);
        }
        y->entries[i] = entry_at(builder, line, indices->entries[i]);
    }
    return y;
}

// From opset 11 on a negative index counts from the end. One that is out of range sets no entry.
static Scalar hot_place(const Operation *operation, Scalar index, int depth) {
    Builder *builder = operation->builder;
    if (operation->opset < 11) {
        return index;
    }
    Scalar negative = truth_above(builder, scalar_of(0), index);
    return truth_choose(builder, negative, exact_shift(builder, index, depth), index);
}

static const Tensor *run_one_hot(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *indices = cast_tensor(builder, operation->inputs[0], TENSOR_INT64);
    const Tensor *depths = cast_tensor(builder, operation->inputs[1], TENSOR_INT64);
    const Tensor *values = operation->inputs[2];
    if (indices == NULL || depths == NULL || depths->count != 1 || values->count != 2) {
        builder_fail(builder, "it needs one depth and two values");
        return NULL;
    }
    operation_require_known(operation, "depth", depths);
    int depth = (int)real_clamp(depths->entries[0].constant.mid, -1, PLAN_MAX_WEIGHTS + 1.0);
    int rank = indices->shape.rank;
    int axis = operation_axis(operation, operation_integer(operation, "axis", -1), rank + 1);
    if (!operation_check_rank(operation, rank + 1)) {
        return NULL;
    }
    Shape shape = {0};
    for (int i = 0; i <= rank; i++) {
        shape = tensor_append(shape, i == axis ? depth : indices->shape.dims[i - (i > axis)]);
    }
    int inner = tensor_span(indices->shape, axis, rank);
    Tensor *y = tensor_create(builder, values->type, shape);
    for (int i = 0; y != NULL && builder->ok && i < indices->count; i++) {
        Scalar place = hot_place(operation, indices->entries[i], depth);
        for (int j = 0; j < depth; j++) {
            Scalar hot = truth_equal(builder, place, scalar_of(j));
            y->entries[(i / inner * depth + j) * inner + i % inner] =
                mask_choose(builder, hot, values->entries[1], values->entries[0]);
        }
    }
    return y;
}

// Where the slice at these leading indices starts, or 0 after a failure.
static ptrdiff_t slice_start(Builder *builder, Shape shape, const Scalar *indices, int count) {
    ptrdiff_t start = 0;
    for (int axis = 0; axis < count; axis++) {
        double place = indices[axis].constant.mid;
        double size = (double)shape.dims[axis];
        if (place < -size || place >= size) {
            builder_fail(builder, "index %.0f is outside an axis of size %.0f", place, size);
            return 0;
        }
        start += (ptrdiff_t)(place < 0 ? place + size : place) *
                 tensor_span(shape, axis + 1, shape.rank);
    }
    return start;
}

// PyTorch writes an assignment to a slice so. The standard leaves open which of two updates of one
// entry wins.
static const Tensor *run_scatter(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *indices = indices_of(operation);
    const Tensor *updates = operation->inputs[2];
    Tensor *y = tensor_copy(builder, operation->inputs[0]);
    Shape shape = operation->inputs[0]->shape;
    operation_require_known(operation, "indices", indices);
    tensor_require_alike(builder, operation->inputs[0], updates);
    if (strcmp(operation_text(operation, "reduction", "none"), "none") != 0) {
        builder_fail(builder, "a reduction is not supported");
    }
    int64_t depth = indices->shape.rank > 0 ? indices->shape.dims[indices->shape.rank - 1] : 0;
    if (depth < 1 || depth > shape.rank ||
        updates->count != indices->count / depth * tensor_span(shape, (int)depth, shape.rank)) {
        return operation_mismatch(operation);
    }
    int length = tensor_span(shape, (int)depth, shape.rank);
    bool *written = y == NULL ? NULL : builder_scratch(builder, (size_t)y->count, sizeof *written);
    for (int i = 0; written != NULL && builder->ok && i < updates->count; i++) {
        const Scalar *leading = indices->entries + i / length * depth;
        ptrdiff_t at = slice_start(builder, shape, leading, (int)depth) + i % length;
        if (builder->ok && written[at]) {
            builder_fail(builder, "it updates one entry twice");
        }
        if (builder->ok) {
            written[at] = true;
            y->entries[at] = updates->entries[i];
        }
    }
    return y;
}

const Operator operators_index[] = {
    {"Gather", run_gather, 2, 2, "axis"},
    {"GatherElements", run_gather_elements, 2, 2, "axis"},
    {"OneHot", run_one_hot, 3, 3, "axis"},
    {"ScatterND", run_scatter, 3, 3, "reduction"},
    {0},
};
