#include "network/scalar/activation.h"

#include "network/scalar/arithmetic.h"
#include "network/scalar/gate.h"
#include "network/scalar/mask.h"
#include "network/scalar/rounding.h"

#include <string.h>

static Scalar apply_identity(Builder *builder, const Activation *activation, Scalar x) {
    (void)builder;
    (void)activation;
    return x;
}

static Scalar apply_atom(Builder *builder, const Activation *activation, Scalar x) {
    return arithmetic_atom(builder, (Atom){activation->atom, {activation->alpha, 0}}, x);
}

static Scalar apply_sign(Builder *builder, const Activation *activation, Scalar x) {
    (void)activation;
    Scalar below = arithmetic_above(builder, scalar_of(0), x);
    Scalar rest = truth_choose(builder, below, scalar_of(-1), scalar_of(0));
    return truth_choose(builder, arithmetic_above(builder, x, scalar_of(0)), scalar_of(1), rest);
}

static Scalar apply_selu(Builder *builder, const Activation *activation, Scalar x) {
    return arithmetic_multiply(builder, apply_atom(builder, activation, x),
                               scalar_of(activation->beta));
}

// alpha * elu(x / alpha), but a negative alpha must not swap the two sides. Its exponential grows,
// so it magnifies the quotient's rounding and may overflow.
static Scalar apply_celu(Builder *builder, const Activation *activation, Scalar x) {
    Scalar alpha = scalar_of(activation->alpha);
    Scalar y;
    if (activation->alpha > 0) {
        y = exact_atom(builder, (Atom){ATOM_ELU, {1, 0}}, exact_divide(builder, x, alpha));
        y = exact_multiply(builder, alpha, y);
    } else {
        Rounding rounding = rounding_of(builder, x);
        y = exact_divide(builder, exact_min(builder, x, scalar_of(0)), alpha);
        y = arithmetic_atom(builder, (Atom){.kind = ATOM_EXP},
                            rounding_blur(builder, rounding, y, 2));
        y = exact_multiply(builder, alpha, exact_shift(builder, y, -1));
        y = exact_add(builder, exact_function(builder, ATOM_RELU, x), y);
    }
    return rounding_elu(builder, activation->alpha, y);
}

static Scalar apply_hard_sigmoid(Builder *builder, const Activation *activation, Scalar x) {
    Scalar line = arithmetic_multiply(builder, x, scalar_of(activation->alpha));
    line = arithmetic_add(builder, line, scalar_of(activation->beta));
    Scalar y = arithmetic_min(builder, arithmetic_max(builder, line, scalar_of(0)), scalar_of(1));
    return rounding_function(builder, ROUNDING_ABSOLUTE, x, y);
}

// With c for x clipped to [-3, 3], x (x + 3) / 6 becomes (c + 1.5)^2 / 6 - 0.375, and x - 3 is
// added above 3. That has one square and no product.
static Scalar apply_hard_swish(Builder *builder, const Activation *activation, Scalar x) {
    (void)activation;
    Scalar c = exact_min(builder, exact_max(builder, x, scalar_of(-3)), scalar_of(3));
    Scalar square = exact_atom(builder, (Atom){ATOM_POW, {2, 0}}, exact_shift(builder, c, 1.5));
    Scalar y = exact_divide(builder, exact_shift(builder, square, -2.25), scalar_of(6));
    y = exact_add(builder, y, exact_function(builder, ATOM_RELU, exact_shift(builder, x, -3)));
    return rounding_function(builder, ROUNDING_GATED, x, y);
}

static Scalar apply_swish(Builder *builder, const Activation *activation, Scalar x) {
    Scalar scaled = exact_multiply(builder, x, scalar_of(activation->alpha));
    Scalar y = gate_multiply(builder, x, exact_function(builder, ATOM_SIGMOID, scaled));
    return rounding_function(builder, ROUNDING_GATED, x, y);
}

#define ATOM(name, atom)                                                                           \
    { name, apply_atom, atom, 0, 0 }

Activation activation_find(const char *name) {
    static const Activation ACTIVATIONS[] = {
        ATOM("Abs", ATOM_ABS),
        ATOM("Acos", ATOM_ACOS),
        ATOM("Asin", ATOM_ASIN),
        ATOM("Atan", ATOM_ATAN),
        ATOM("Ceil", ATOM_CEIL),
        ATOM("Cos", ATOM_COS),
        ATOM("Erf", ATOM_ERF),
        ATOM("Exp", ATOM_EXP),
        ATOM("Floor", ATOM_FLOOR),
        ATOM("Gelu", ATOM_GELU),
        ATOM("Log", ATOM_LOG),
        ATOM("Mish", ATOM_MISH),
        ATOM("Relu", ATOM_RELU),
        ATOM("Round", ATOM_ROUND_EVEN),
        ATOM("Sigmoid", ATOM_SIGMOID),
        ATOM("Sin", ATOM_SIN),
        ATOM("Softplus", ATOM_SOFTPLUS),
        ATOM("Softsign", ATOM_SOFTSIGN),
        ATOM("Sqrt", ATOM_SQRT),
        ATOM("Tan", ATOM_TAN),
        ATOM("Tanh", ATOM_TANH),
        {"Celu", apply_celu, .alpha = 1},
        {"Elu", apply_atom, ATOM_ELU, .alpha = 1},
        {"HardSigmoid", apply_hard_sigmoid, .alpha = 0.2F, .beta = 0.5},
        {"HardSwish", .apply = apply_hard_swish},
        {"Identity", .apply = apply_identity},
        {"LeakyRelu", apply_atom, ATOM_LEAKY_RELU, .alpha = 0.01F},
        {"Selu", apply_selu, ATOM_ELU, 1.67326319217681884765625, 1.05070102214813232421875},
        {"Sign", .apply = apply_sign},
        {"Swish", apply_swish, .alpha = 1},
    };
    for (size_t i = 0; i < sizeof ACTIVATIONS / sizeof *ACTIVATIONS; i++) {
        if (strcmp(ACTIVATIONS[i].name, name) == 0) {
            return ACTIVATIONS[i];
        }
    }
    return (Activation){0};
}
