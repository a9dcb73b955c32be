// The ONNX operators that work entry by entry.
#include "network/onnx/cast.h"
#include "network/onnx/integer.h"
#include "network/onnx/operators.h"
#include "network/scalar/activation.h"
#include "network/scalar/arithmetic.h"
#include "network/scalar/rounding.h"

#include <limits.h>
#include <string.h>

// Folds one function or the other over all of the inputs, as their type asks.
static const Tensor *fold_inputs(const Operation *operation, ScalarFunction *for_reals,
                                 ScalarFunction *for_integers) {
    Builder *builder = operation->builder;
    const Tensor *a = operation->inputs[0];
    for (int i = 1; a != NULL && i < operation->input_count; i++) {
        const Tensor *b = operation->inputs[i];
        tensor_require_alike(builder, a, b);
        if (operation_attribute(operation, "axis") != NULL) {
            int64_t axis = operation_integer(operation, "axis", 0);
            b = tensor_align(builder, a, b, operation_axis(operation, axis, a->shape.rank));
        }
        ScalarFunction *function = tensor_is_real(a) ? for_reals : for_integers;
        a = integer_check_all(builder, tensor_combine(builder, function, a, b));
    }
    return a;
}

static const Tensor *run_add(const Operation *operation) {
    return fold_inputs(operation, arithmetic_add, integer_add);
}

static const Tensor *run_sub(const Operation *operation) {
    return fold_inputs(operation, arithmetic_subtract, integer_subtract);
}

static const Tensor *run_mul(const Operation *operation) {
    return fold_inputs(operation, arithmetic_multiply, integer_multiply);
}

static const Tensor *run_div(const Operation *operation) {
    return fold_inputs(operation, arithmetic_divide, integer_divide);
}

static const Tensor *run_min(const Operation *operation) {
    return fold_inputs(operation, arithmetic_min, exact_min);
}

static const Tensor *run_max(const Operation *operation) {
    return fold_inputs(operation, arithmetic_max, exact_max);
}

// The remainder of two floats is exact.
static Scalar real_remainder(Builder *builder, Scalar a, Scalar b) {
    double remainder = fmod(a.constant.mid, b.constant.mid);
    if (!scalar_is_known(a) || !scalar_is_known(b) || isnan(remainder)) {
        builder_fail(builder, "on reals it is supported only for finite stored constants, with a "
                              "divisor other than zero");
    }
    return scalar_of(builder->ok ? remainder : 0);
}

static const Tensor *run_mod(const Operation *operation) {
    bool as_in_c = operation_integer(operation, "fmod", 0) != 0;
    if (!as_in_c && tensor_is_real(operation->inputs[0])) {
        builder_fail(operation->builder, "on reals it needs fmod = 1");
    }
    return fold_inputs(operation, real_remainder, as_in_c ? integer_remainder : integer_modulus);
}

static Scalar blur_for_sum(Builder *builder, Scalar x, Scalar count) {
    return rounding_blur(builder, rounding_for(builder, false), x, (int)count.constant.mid);
}

// Under float32, each of more than two inputs first takes the roundings of any order of summation.
static const Tensor *run_sum(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *count = tensor_of_number(builder, TENSOR_INT64, operation->input_count);
    for (int i = 0; operation->input_count > 2 && i < operation->input_count; i++) {
        const Tensor *x = operation_real_input(operation, i);
        operation->inputs[i] = tensor_combine(builder, blur_for_sum, x, count);
    }
    return builder->ok ? run_add(operation) : NULL;
}

static Scalar negate(Builder *builder, Scalar zero, Scalar x) {
    (void)zero;
    return arithmetic_negate(builder, x);
}

static const Tensor *run_neg(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *x = operation->inputs[0];
    const Tensor *zero = tensor_of_number(builder, x->type, 0);
    ScalarFunction *function = tensor_is_real(x) ? negate : integer_subtract;
    return integer_check_all(builder, tensor_combine(builder, function, zero, x));
}

static const Tensor *run_reciprocal(const Operation *operation) {
    const Tensor *one = tensor_of_number(operation->builder, operation->inputs[0]->type, 1);
    const Tensor *x = operation_real_input(operation, 0);
    return tensor_combine(operation->builder, arithmetic_divide, one, x);
}

static const Tensor *clip_side(const Operation *operation, const Tensor *x, const char *name,
                               int index, ScalarFunction *function) {
    Builder *builder = operation->builder;
    const Tensor *bound = operation_input(operation, index);
    if (operation_attribute(operation, name) != NULL) {
        if (bound != NULL) {
            builder_fail(builder, "'%s' is given both as an attribute and as an input", name);
        }
        bound = tensor_of_number(builder, TENSOR_FLOAT, operation_real(operation, name, 0));
        bound = cast_tensor(builder, bound, operation->inputs[0]->type);
    }
    if (bound == NULL || x == NULL) {
        return x;
    }
    tensor_require_alike(builder, x, bound);
    // The standard asks for a scalar, but exporters also write a bound for each entry.
    bound = bound->count == 1 ? tensor_reshape(builder, bound, (Shape){0}) : bound;
    return tensor_combine(builder, function, x, bound);
}

static const Tensor *run_clip(const Operation *operation) {
    bool real = tensor_is_real(operation->inputs[0]);
    const Tensor *raised =
        clip_side(operation, operation->inputs[0], "min", 1, real ? arithmetic_max : exact_max);
    return clip_side(operation, raised, "max", 2, real ? arithmetic_min : exact_min);
}

static Activation activation_of(const Operation *operation) {
    Activation activation = activation_find(operation->node->op);
    activation.alpha = operation_real(operation, "alpha", activation.alpha);
    activation.beta = operation_real(operation, "beta", activation.beta);
    activation.beta = operation_real(operation, "gamma", activation.beta);
    const char *form = operation_text(operation, "approximate", "none");
    if (strcmp(form, "tanh") == 0) {
        activation.atom = ATOM_GELU_TANH;
    } else if (strcmp(form, "none") != 0) {
        builder_fail(operation->builder, "approximate = '%.40s' is not supported", form);
    }
    return activation;
}

static const Tensor *apply_activation(const Operation *operation, const Tensor *x) {
    Builder *builder = operation->builder;
    Activation activation = activation_of(operation);
    Tensor *y = x == NULL ? NULL : tensor_create(builder, x->type, x->shape);
    for (int i = 0; y != NULL && builder->ok && i < y->count; i++) {
        y->entries[i] = activation.apply(builder, &activation, x->entries[i]);
    }
    return y;
}

static const Tensor *run_activation(const Operation *operation) {
    return apply_activation(operation, operation_real_input(operation, 0));
}

static const Tensor *run_sign(const Operation *operation) {
    return apply_activation(operation, operation->inputs[0]);
}

static const Tensor *run_relu(const Operation *operation) {
    const Tensor *x = operation->inputs[0];
    const Tensor *zero = tensor_of_number(operation->builder, x->type, 0);
    return tensor_is_real(x) ? run_activation(operation)
                             : tensor_combine(operation->builder, exact_max, x, zero);
}

static Scalar integer_distance(Builder *builder, Scalar x, Scalar zero) {
    return scalar_is_constant(x) ? exact_max(builder, x, integer_subtract(builder, zero, x))
                                 : exact_function(builder, ATOM_ABS, x);
}

static const Tensor *run_abs(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *x = operation->inputs[0];
    if (tensor_is_real(x)) {
        return run_activation(operation);
    }
    const Tensor *zero = tensor_of_number(builder, x->type, 0);
    return integer_check_all(builder, tensor_combine(builder, integer_distance, x, zero));
}

static Scalar leak(Builder *builder, Scalar x, Scalar slope) {
    if (!scalar_is_known(slope)) {
        builder_fail(builder, "the slope must be a stored constant");
    }
    return arithmetic_atom(builder, (Atom){ATOM_LEAKY_RELU, {slope.constant.mid, 0}}, x);
}

static const Tensor *run_prelu(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *x = operation->inputs[0];
    const Tensor *slope = operation->inputs[1];
    if (operation->opset < 7 && slope->shape.rank == 1) {
        slope = tensor_align(builder, x, slope, 1); // one slope for each channel
    }
    slope = tensor_broadcast(builder, slope, x->shape);
    return tensor_combine(builder, leak, operation_real_input(operation, 0), slope);
}

static Scalar power(Builder *builder, Scalar x, Scalar exponent) {
    if (!scalar_is_constant(exponent)) {
        builder_fail(builder, "the exponent must be a constant");
    }
    if (scalar_is(exponent, 0.5) && scalar_is_known(x)) { // so that a whole root stays exact
        Scalar root = exact_function(builder, ATOM_SQRT, x);
        if (scalar_is_known(root)) {
            return root;
        }
    }
    return arithmetic_atom(builder, (Atom){ATOM_POW, exponent.constant}, x);
}

static const Tensor *run_pow(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *base = operation->inputs[0];
    ScalarFunction *function = tensor_is_real(base) ? power : integer_power;
    return integer_check_all(builder,
                             tensor_combine(builder, function, base, operation->inputs[1]));
}

static const Tensor *run_cast(const Operation *operation) {
    const Tensor *like = operation_input(operation, 1);
    int64_t to = like != NULL ? like->type : operation_integer(operation, "to", 0);
    return cast_tensor(operation->builder, operation->inputs[0], to);
}

static const Tensor *run_identity(const Operation *operation) {
    return operation->inputs[0];
}

static const Tensor *run_dropout(const Operation *operation) {
    const Tensor *x = operation->inputs[0];
    const Tensor *mode = operation_input(operation, 2);
    bool training = mode != NULL && (mode->count != 1 || !scalar_is(mode->entries[0], 0));
    operation_require_inference(operation, training);
    if (operation->node->n_outputs > 1) {
        int type = operation->opset < 10 ? x->type : TENSOR_BOOL;
        const Tensor *kept = tensor_of_number(operation->builder, type, 1);
        operation->outputs[1] = tensor_broadcast(operation->builder, kept, x->shape);
    }
    return x;
}

const Operator operators_elementwise[] = {
    {"Add", run_add, 2, 2, "axis broadcast"},
    {"Sub", run_sub, 2, 2, "axis broadcast"},
    {"Mul", run_mul, 2, 2, "axis broadcast"},
    {"Div", run_div, 2, 2, "axis broadcast"},
    {"Mod", run_mod, 2, 2, "fmod"},
    {"Pow", run_pow, 2, 2, "broadcast"},
    {"Sum", run_sum, 1, INT_MAX, ""},
    {"Min", run_min, 1, INT_MAX, ""},
    {"Max", run_max, 1, INT_MAX, ""},
    {"Neg", run_neg, 1, 1, ""},
    {"Abs", run_abs, 1, 1, ""},
    {"Sign", run_sign, 1, 1, ""},
    {"Relu", run_relu, 1, 1, ""},
    {"Reciprocal", run_reciprocal, 1, 1, ""},
    {"Clip", run_clip, 1, 3, "min max"},
    {"PRelu", run_prelu, 2, 2, ""},
    {"Cast", run_cast, 1, 1, "to saturate round_mode"},
    {"CastLike", run_cast, 2, 2, "saturate round_mode"},
    {"Identity", run_identity, 1, 1, ""},
    {"Dropout", run_dropout, 1, 3, "is_test ratio seed"},
    {"Acos", run_activation, 1, 1, ""},
    {"Asin", run_activation, 1, 1, ""},
    {"Atan", run_activation, 1, 1, ""},
    {"Ceil", run_activation, 1, 1, ""},
    {"Celu", run_activation, 1, 1, "alpha"},
    {"Cos", run_activation, 1, 1, ""},
    {"Elu", run_activation, 1, 1, "alpha"},
    {"Erf", run_activation, 1, 1, ""},
    {"Exp", run_activation, 1, 1, ""},
    {"Floor", run_activation, 1, 1, ""},
    {"Gelu", run_activation, 1, 1, "approximate"},
    {"HardSigmoid", run_activation, 1, 1, "alpha beta"},
    {"HardSwish", run_activation, 1, 1, ""},
    {"LeakyRelu", run_activation, 1, 1, "alpha"},
    {"Log", run_activation, 1, 1, ""},
    {"Mish", run_activation, 1, 1, ""},
    {"Round", run_activation, 1, 1, ""},
    {"Selu", run_activation, 1, 1, "alpha gamma"},
    {"Sigmoid", run_activation, 1, 1, ""},
    {"Sin", run_activation, 1, 1, ""},
    {"Softplus", run_activation, 1, 1, ""},
    {"Softsign", run_activation, 1, 1, ""},
    {"Sqrt", run_activation, 1, 1, ""},
    {"Swish", run_activation, 1, 1, "alpha"},
    {"Tan", run_activation, 1, 1, ""},
    {"Tanh", run_activation, 1, 1, ""},
    {0},
};
