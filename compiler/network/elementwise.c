// The ONNX operators that work entry by entry. A tensor of integers only ever holds constants.
#include "network/operation.h"

#include <float.h>
#include <limits.h>
#include <math.h>

static bool is_real(const Tensor *tensor) {
    return tensor_type(tensor->type).real;
}

static const Tensor *require_real(const Operation *operation, const Tensor *tensor) {
    if (!is_real(tensor)) {
        builder_fail(operation->builder, "it is not supported on %s",
                     tensor_type(tensor->type).name);
        return NULL;
    }
    return tensor;
}

// Integers would wrap around where real numbers do not.
static const Tensor *check_integers(Builder *builder, const Tensor *tensor) {
    if (tensor == NULL || is_real(tensor)) {
        return tensor;
    }
    TensorType type = tensor_type(tensor->type);
    double end = ldexp(1, type.bits - type.is_signed);
    double least = type.is_signed ? -end : 0;
    for (int i = 0; i < tensor->count; i++) {
        Scalar x = tensor->entries[i];
        if (x.value >= 0 || x.constant.rad != 0 || x.constant.mid < least ||
            x.constant.mid >= end) {
            builder_fail(builder, "a result is too large for exact %s arithmetic", type.name);
            return NULL;
        }
    }
    return tensor;
}

// Gives `b` trailing dimensions of size 1, so that its first lines up with `axis` of `a`.
static const Tensor *align(const Operation *operation, const Tensor *a, const Tensor *b, int axis) {
    Shape shape = b->shape;
    while (shape.rank < a->shape.rank - axis) {
        shape.dims[shape.rank++] = 1;
    }
    return tensor_reshape(operation->builder, b, shape);
}

// Folds the function over all of the inputs.
static const Tensor *arithmetic(const Operation *operation, TensorFunction *function) {
    Builder *builder = operation->builder;
    const Tensor *a = operation->inputs[0];
    for (int i = 1; a != NULL && i < operation->input_count; i++) {
        const Tensor *b = operation->inputs[i];
        if (is_real(a) != is_real(b)) {
            builder_fail(builder, "it mixes %s and %s", tensor_type(a->type).name,
                         tensor_type(b->type).name);
        }
        if (operation_attribute(operation, "axis") != NULL) {
            int64_t axis = operation_integer(operation, "axis", 0);
            b = align(operation, a, b, operation_axis(operation, axis, a->shape.rank));
        }
        a = check_integers(builder, tensor_combine(builder, function, a, b));
    }
    return a;
}

static Scalar divide_integers(Builder *builder, Scalar a, Scalar b) {
    if (b.constant.mid == 0) {
        builder_fail(builder, "it divides by zero");
        return a;
    }
    a.constant.mid -= fmod(a.constant.mid, b.constant.mid);
    return builder_divide(builder, a, b);
}

static const Tensor *run_add(const Operation *operation) {
    return arithmetic(operation, builder_add);
}

static const Tensor *run_sub(const Operation *operation) {
    return arithmetic(operation, builder_subtract);
}

static const Tensor *run_mul(const Operation *operation) {
    return arithmetic(operation, builder_multiply);
}

static const Tensor *run_div(const Operation *operation) {
    return arithmetic(operation, is_real(operation->inputs[0]) ? builder_divide : divide_integers);
}

static const Tensor *run_min(const Operation *operation) {
    return arithmetic(operation, builder_min);
}

static const Tensor *run_max(const Operation *operation) {
    return arithmetic(operation, builder_max);
}

static const Tensor *run_neg(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *sign = tensor_of_number(builder, operation->inputs[0]->type, -1);
    return check_integers(builder,
                          tensor_combine(builder, builder_multiply, operation->inputs[0], sign));
}

static const Tensor *run_reciprocal(const Operation *operation) {
    const Tensor *one = tensor_of_number(operation->builder, operation->inputs[0]->type, 1);
    const Tensor *x = require_real(operation, operation->inputs[0]);
    return tensor_combine(operation->builder, builder_divide, one, x);
}

static const Tensor *clip_side(const Operation *operation, const Tensor *x, const char *name,
                               int index, TensorFunction *function) {
    Builder *builder = operation->builder;
    const Tensor *bound = operation_input(operation, index);
    if (operation_attribute(operation, name) != NULL) {
        if (bound != NULL) {
            builder_fail(builder, "'%s' is given both as an attribute and as an input", name);
        }
        bound = tensor_of_number(builder, TENSOR_FLOAT, operation_real(operation, name, 0));
    }
    if (bound == NULL) {
        return x;
    }
    // The standard asks for a scalar, but exporters also write a bound for each entry.
    bound = bound->count == 1 ? tensor_reshape(builder, bound, (Shape){0}) : bound;
    return check_integers(builder, tensor_combine(builder, function, x, bound));
}

static const Tensor *run_clip(const Operation *operation) {
    const Tensor *raised = clip_side(operation, operation->inputs[0], "min", 1, builder_max);
    return clip_side(operation, raised, "max", 2, builder_min);
}

static const Tensor *run_activation(const Operation *operation) {
    Builder *builder = operation->builder;
    const Operator *row = operation->operator_row;
    Atom function = {row->atom, {operation_real(operation, "alpha", row->alpha), 0}};
    const Tensor *x = require_real(operation, operation->inputs[0]);
    Tensor *y = x == NULL ? NULL : tensor_create(builder, x->type, x->shape);
    for (int i = 0; y != NULL && builder->ok && i < y->count; i++) {
        y->entries[i] = builder_atom(builder, function, x->entries[i]);
    }
    return y;
}

static Scalar leak(Builder *builder, Scalar x, Scalar slope) {
    if (slope.value >= 0 || slope.constant.rad != 0) {
        builder_fail(builder, "the slope must be a stored constant");
    }
    return builder_atom(builder, (Atom){ATOM_LEAKY_RELU, slope.constant}, x);
}

static const Tensor *run_prelu(const Operation *operation) {
    const Tensor *x = operation->inputs[0];
    const Tensor *slope = operation->inputs[1];
    if (operation->opset < 7 && slope->shape.rank == 1) {
        slope = align(operation, x, slope, 1); // one slope for each channel
    }
    slope = tensor_broadcast(operation->builder, slope, x->shape);
    return tensor_combine(operation->builder, leak, require_real(operation, x), slope);
}

static Scalar power(Builder *builder, Scalar x, Scalar exponent) {
    if (exponent.value >= 0) {
        builder_fail(builder, "the exponent must be a constant");
    }
    return builder_atom(builder, (Atom){ATOM_POW, exponent.constant}, x);
}

static const Tensor *run_pow(const Operation *operation) {
    const Tensor *base = require_real(operation, operation->inputs[0]);
    return tensor_combine(operation->builder, power, base, operation->inputs[1]);
}

// A stored number is rounded as the standard says. Values computed from the inputs are real
// numbers, which no cast between float and double changes.
static Scalar cast(Builder *builder, Scalar x, int64_t to) {
    bool exact = x.value < 0 && x.constant.rad == 0;
    double number = x.constant.mid;
    if (to == TENSOR_FLOAT && exact) {
        return builder_constant(fabs(number) > FLT_MAX ? number * INFINITY : (float)number);
    }
    if (tensor_type(to).real) {
        return x;
    }
    if (!exact) {
        builder_fail(builder, "to = %s is supported only for stored constants",
                     tensor_type(to).name);
    }
    return builder_constant(to == TENSOR_BOOL ? number != 0 : trunc(number));
}

static const Tensor *run_cast(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *x = operation->inputs[0];
    const Tensor *like = operation_input(operation, 1);
    int64_t to = like != NULL ? like->type : operation_integer(operation, "to", 0);
    TensorType type = tensor_type(to);
    if (to == x->type) {
        return x;
    }
    if (type.bits == 0 || (type.real && type.bits < 32)) {
        builder_fail(builder, "to = %s is not supported; export the network in float", type.name);
        return NULL;
    }
    Tensor *y = tensor_create(builder, (int)to, x->shape);
    for (int i = 0; y != NULL && i < y->count; i++) {
        y->entries[i] = cast(builder, x->entries[i], to);
    }
    return check_integers(builder, y);
}

static const Tensor *run_identity(const Operation *operation) {
    return operation->inputs[0];
}

static const Tensor *run_dropout(const Operation *operation) {
    const Tensor *x = operation->inputs[0];
    const Tensor *mode = operation_input(operation, 2);
    bool training = mode != NULL && (mode->count != 1 || mode->entries[0].value >= 0 ||
                                     !builder_is_exactly(mode->entries[0].constant, 0));
    operation_require_inference(operation, training);
    if (operation->node->n_outputs > 1) {
        int type = operation->opset < 10 ? x->type : TENSOR_BOOL;
        const Tensor *kept = tensor_of_number(operation->builder, type, 1);
        operation->outputs[1] = tensor_broadcast(operation->builder, kept, x->shape);
    }
    return x;
}

static const Tensor *run_batch_normalization(const Operation *operation) {
    Builder *builder = operation->builder;
    bool training = operation_integer(operation, "training_mode", 0) != 0;
    for (size_t i = 1; i < operation->node->n_outputs; i++) {
        training |= operation->node->outputs[i][0] != '\0'; // only training has statistics to give
    }
    operation_require_inference(operation, training);
    const Tensor *x = operation->inputs[0];
    // With spatial = 0 these have all of the dimensions after the batch, and are aligned as it is.
    const Tensor *scale = align(operation, x, operation->inputs[1], 1);
    const Tensor *bias = align(operation, x, operation->inputs[2], 1);
    const Tensor *mean = align(operation, x, operation->inputs[3], 1);
    const Tensor *epsilon =
        tensor_of_number(builder, x->type, operation_real(operation, "epsilon", 1e-5F));
    const Tensor *variance =
        tensor_combine(builder, builder_add, align(operation, x, operation->inputs[4], 1), epsilon);
    Tensor *deviation = variance == NULL ? NULL : tensor_create(builder, x->type, variance->shape);
    for (int i = 0; deviation != NULL && i < deviation->count; i++) {
        Scalar entry = variance->entries[i];
        if (entry.value < 0 && entry.constant.mid <= entry.constant.rad) {
            builder_fail(builder, "a variance plus epsilon is not positive");
        }
        deviation->entries[i] = builder_atom(builder, (Atom){.kind = ATOM_SQRT}, entry);
    }
    const Tensor *gain = tensor_combine(builder, builder_divide, scale, deviation);
    const Tensor *y = tensor_combine(builder, builder_subtract, require_real(operation, x), mean);
    y = tensor_combine(builder, builder_add, tensor_combine(builder, builder_multiply, y, gain),
                       bias);
    return tensor_reshape(builder, y, x->shape);
}

#define ACTIVATION(name, atom)                                                                     \
    { name, run_activation, 1, 1, "", atom, 0 }

const Operator operation_elementwise[] = {
    OPERATOR("Add", run_add, 2, 2, "axis broadcast"),
    OPERATOR("Sub", run_sub, 2, 2, "axis broadcast"),
    OPERATOR("Mul", run_mul, 2, 2, "axis broadcast"),
    OPERATOR("Div", run_div, 2, 2, "axis broadcast"),
    OPERATOR("Pow", run_pow, 2, 2, "broadcast"),
    OPERATOR("Sum", run_add, 1, INT_MAX, ""),
    OPERATOR("Min", run_min, 1, INT_MAX, ""),
    OPERATOR("Max", run_max, 1, INT_MAX, ""),
    OPERATOR("Neg", run_neg, 1, 1, ""),
    OPERATOR("Reciprocal", run_reciprocal, 1, 1, ""),
    OPERATOR("Clip", run_clip, 1, 3, "min max"),
    OPERATOR("PRelu", run_prelu, 2, 2, ""),
    OPERATOR("Cast", run_cast, 1, 1, "to saturate round_mode"),
    OPERATOR("CastLike", run_cast, 2, 2, "saturate round_mode"),
    OPERATOR("Identity", run_identity, 1, 1, ""),
    OPERATOR("Dropout", run_dropout, 1, 3, "is_test ratio seed"),
    OPERATOR("BatchNormalization", run_batch_normalization, 5, 5,
             "epsilon is_test momentum spatial training_mode"),
    {"LeakyRelu", run_activation, 1, 1, "alpha", ATOM_LEAKY_RELU, 0.01F},
    {"Elu", run_activation, 1, 1, "alpha", ATOM_ELU, 1},
    ACTIVATION("Relu", ATOM_RELU),
    ACTIVATION("Softplus", ATOM_SOFTPLUS),
    ACTIVATION("Sigmoid", ATOM_SIGMOID),
    ACTIVATION("Tanh", ATOM_TANH),
    ACTIVATION("Abs", ATOM_ABS),
    ACTIVATION("Sqrt", ATOM_SQRT),
    ACTIVATION("Exp", ATOM_EXP),
    ACTIVATION("Log", ATOM_LOG),
    ACTIVATION("Sin", ATOM_SIN),
    ACTIVATION("Cos", ATOM_COS),
    ACTIVATION("Atan", ATOM_ATAN),
    {0},
};
