#include "network/onnx/tensor.h"

#include <inttypes.h>
#include <string.h>

TensorType tensor_type(int64_t type) {
    static const TensorType types[] = {
        {"undefined", 0, false, false}, {"float", 32, true, true},
        {"uint8", 8, false, false},     {"int8", 8, false, true},
        {"uint16", 16, false, false},   {"int16", 16, false, true},
        {"int32", 32, false, true},     {"int64", 64, false, true},
        {"string", 0, false, false},    {"bool", 8, false, false},
        {"float16", 16, true, true},    {"double", 64, true, true},
        {"uint32", 32, false, false},   {"uint64", 64, false, false},
        {"complex64", 0, false, false}, {"complex128", 0, false, false},
        {"bfloat16", 16, true, true},
    };
    bool known = type >= 0 && type < (int64_t)(sizeof types / sizeof *types);
    return known ? types[type] : (TensorType){.name = "a quantised or unknown type"};
}

FloatFormat tensor_format(const Builder *builder, int type) {
    static const FloatFormat FORMATS[TENSOR_BFLOAT16 + 1] = {
        [TENSOR_FLOAT] = {FLT_MANT_DIG, FLT_MIN_EXP, FLT_MAX_EXP},
        [TENSOR_DOUBLE] = {DBL_MANT_DIG, DBL_MIN_EXP, DBL_MAX_EXP},
        [TENSOR_FLOAT16] = {11, -13, 16},
        [TENSOR_BFLOAT16] = {8, FLT_MIN_EXP, FLT_MAX_EXP},
    };
    bool narrowed = type == TENSOR_DOUBLE && builder->options->float32_accuracy > 0;
    return FORMATS[narrowed ? TENSOR_FLOAT : type];
}

bool tensor_is_real(const Tensor *tensor) {
    return tensor_type(tensor->type).real;
}

void tensor_require_alike(Builder *builder, const Tensor *a, const Tensor *b) {
    if (tensor_is_real(a) != tensor_is_real(b)) {
        builder_fail(builder, "it mixes %s and %s", tensor_type(a->type).name,
                     tensor_type(b->type).name);
    }
}

Shape tensor_append(Shape shape, int64_t size) {
    shape.dims[shape.rank++] = size;
    return shape;
}

ShapeText tensor_shape_text(Shape shape) {
    ShapeText out = {"[]"};
    size_t used = 1;
    for (int i = 0; i < shape.rank; i++) {
        used += (size_t)snprintf(out.text + used, sizeof out.text - used, "%" PRId64 "%s",
                                 shape.dims[i], i + 1 < shape.rank ? ", " : "]");
    }
    return out;
}

int tensor_span(Shape shape, int from, int to) {
    int64_t span = 1;
    for (int i = from; i < to; i++) {
        span *= shape.dims[i];
    }
    return (int)span;
}

// Dimensions of zero count as one, so that no span of an empty tensor overflows either.
static bool check_shape(Builder *builder, Shape shape) {
    int64_t size = 1;
    for (int i = 0; i < shape.rank; i++) {
        if (shape.dims[i] < 0) {
            return builder_fail(builder, "the shape %s has a negative size",
                                tensor_shape_text(shape).text);
        }
        if (shape.dims[i] > PLAN_MAX_WEIGHTS / size) {
            return builder_fail(builder, "the shape %s has more than the limit of %d entries",
                                tensor_shape_text(shape).text, PLAN_MAX_WEIGHTS);
        }
        size *= shape.dims[i] > 0 ? shape.dims[i] : 1;
    }
    return builder->ok;
}

Tensor *tensor_create(Builder *builder, int type, Shape shape) {
    if (!check_shape(builder, shape)) {
        return NULL;
    }
    int count = tensor_span(shape, 0, shape.rank);
    Scalar *entries = builder_scratch(builder, (size_t)count, sizeof *entries);
    Tensor *tensor = builder_scratch(builder, 1, sizeof *tensor);
    if (tensor == NULL) {
        return NULL;
    }
    for (int i = 0; i < count; i++) {
        entries[i] = scalar_of(0);
    }
    *tensor = (Tensor){shape, type, count, entries};
    return tensor;
}

Tensor *tensor_copy(Builder *builder, const Tensor *tensor) {
    Tensor *copy = tensor == NULL ? NULL : tensor_create(builder, tensor->type, tensor->shape);
    if (copy != NULL) {
        memcpy(copy->entries, tensor->entries, (size_t)copy->count * sizeof *copy->entries);
    }
    return copy;
}

const Tensor *tensor_reshape(Builder *builder, const Tensor *tensor, Shape shape) {
    if (tensor == NULL || !check_shape(builder, shape)) {
        return NULL;
    }
    if (tensor_span(shape, 0, shape.rank) != tensor->count) {
        builder_fail(builder, "a tensor of shape %s cannot take the shape %s",
                     tensor_shape_text(tensor->shape).text, tensor_shape_text(shape).text);
    }
    Tensor *reshaped = builder_scratch(builder, 1, sizeof *reshaped);
    if (reshaped != NULL) {
        *reshaped = *tensor;
        reshaped->shape = shape;
    }
    return reshaped;
}

const Tensor *tensor_view(Builder *builder, const Tensor *tensor, Shape shape, int64_t start,
                          const int64_t *steps) {
    Tensor *view = tensor == NULL ? NULL : tensor_create(builder, tensor->type, shape);
    int64_t index[TENSOR_MAX_RANK] = {0};
    int64_t at = start;
    for (int i = 0; view != NULL && i < view->count; i++) {
        view->entries[i] = tensor->entries[at];
        for (int axis = shape.rank - 1; axis >= 0; axis--) {
            at += steps[axis];
            if (++index[axis] < shape.dims[axis]) {
                break;
            }
            at -= steps[axis] * shape.dims[axis];
            index[axis] = 0;
        }
    }
    return view;
}

const Tensor *tensor_align(Builder *builder, const Tensor *a, const Tensor *b, int axis) {
    if (b == NULL) {
        return NULL;
    }
    Shape shape = b->shape;
    while (shape.rank < a->shape.rank - axis) {
        shape = tensor_append(shape, 1);
    }
    return tensor_reshape(builder, b, shape);
}

static bool mismatch(Builder *builder, Shape a, Shape b) {
    return builder_fail(builder, "the shapes %s and %s do not broadcast", tensor_shape_text(a).text,
                        tensor_shape_text(b).text);
}

Shape tensor_join_shapes(Builder *builder, Shape a, Shape b) {
    Shape joined = a.rank > b.rank ? a : b;
    for (int i = 1; i <= a.rank && i <= b.rank; i++) {
        int64_t left = a.dims[a.rank - i];
        int64_t right = b.dims[b.rank - i];
        if (left != right && left != 1 && right != 1) {
            mismatch(builder, a, b);
        }
        joined.dims[joined.rank - i] = left == 1 ? right : left;
    }
    return joined;
}

const Tensor *tensor_broadcast(Builder *builder, const Tensor *tensor, Shape shape) {
    if (tensor == NULL) {
        return NULL;
    }
    Shape own = tensor->shape;
    int added = shape.rank - own.rank;
    int64_t steps[TENSOR_MAX_RANK] = {0};
    bool same = true;
    for (int i = 0; i < own.rank; i++) {
        if (added < 0 || (own.dims[i] != 1 && own.dims[i] != shape.dims[added + i])) {
            mismatch(builder, own, shape);
            return NULL;
        }
        steps[added + i] = own.dims[i] == 1 ? 0 : tensor_span(own, i + 1, own.rank);
        same &= own.dims[i] == shape.dims[added + i];
    }
    return same && added == 0 ? tensor : tensor_view(builder, tensor, shape, 0, steps);
}

Tensor *tensor_combine(Builder *builder, ScalarFunction *function, const Tensor *a,
                       const Tensor *b) {
    if (a == NULL || b == NULL) {
        return NULL;
    }
    Shape shape = tensor_join_shapes(builder, a->shape, b->shape);
    Tensor *out = tensor_create(builder, a->type, shape);
    a = tensor_broadcast(builder, a, shape);
    b = tensor_broadcast(builder, b, shape);
    if (out == NULL || a == NULL || b == NULL) {
        return NULL;
    }
    for (int i = 0; builder->ok && i < out->count; i++) {
        out->entries[i] = function(builder, a->entries[i], b->entries[i]);
    }
    return builder->ok ? out : NULL;
}

const Tensor *tensor_of_number(Builder *builder, int type, double number) {
    Tensor *tensor = tensor_create(builder, type, (Shape){0});
    if (tensor != NULL) {
        tensor->entries[0] = scalar_of(number);
    }
    return tensor;
}
