// BatchNormalization and LayerNormalization.
//
// Libraries differ on whether they compute (x - mean) * gain + bias or x * gain + (bias - mean *
// gain). Where rounding counts, each of the three terms takes the roundings of either.
#include "network/onnx/operators.h"
#include "network/scalar/rounding.h"

// Adding epsilon, the root, its reciprocal, two products and two sums; and as many to spare, for a
// reciprocal root that is approximated to a few ulps.
enum { ROUNDINGS = 14 };

// 1 / sqrt(variance + epsilon)
static Scalar inverse_deviation(const Operation *operation, Scalar variance) {
    Builder *builder = operation->builder;
    Scalar sum = exact_shift(builder, variance, operation_real(operation, "epsilon", 1e-5F));
    if (scalar_is_constant(sum) && sum.constant.mid <= sum.constant.rad) {
        builder_fail(builder, "a variance plus epsilon is not positive");
    }
    if (scalar_is_constant(sum)) {
        return exact_divide(builder, scalar_of(1), exact_function(builder, ATOM_SQRT, sum));
    }
    return exact_atom(builder, (Atom){ATOM_POW, {-0.5, 0}}, sum);
}

typedef struct {
    Scalar mean;
    Scalar inverse; // of the deviation
    Scalar scale;
    Scalar bias;
} Statistics;

static Scalar normalise(Builder *builder, Rounding rounding, Scalar x, Statistics by) {
    Scalar centred = exact_subtract(builder, rounding_blur(builder, rounding, x, ROUNDINGS),
                                    rounding_blur(builder, rounding, by.mean, ROUNDINGS));
    Scalar y = exact_multiply(builder, centred, by.inverse);
    y = exact_multiply(builder, rounding_blur(builder, rounding, y, 1), by.scale);
    y = exact_add(builder, y, rounding_blur(builder, rounding, by.bias, ROUNDINGS));
    return rounding_blur(builder, rounding, y, 1);
}

static const Tensor *run_batch_normalization(const Operation *operation) {
    Builder *builder = operation->builder;
    bool training = operation_integer(operation, "training_mode", 0) != 0;
    for (size_t i = 1; i < operation->node->n_outputs; i++) {
        training |= operation->node->outputs[i][0] != '\0'; // only training has statistics to give
    }
    operation_require_inference(operation, training);
    const Tensor *x = operation->inputs[0];
    enum { SCALE = 1, BIAS, MEAN, VARIANCE, INPUTS };
    const Scalar *stored[INPUTS];
    for (int i = 0; i < INPUTS; i++) {
        // With spatial = 0 these have all of the dimensions after the batch.
        const Tensor *aligned = tensor_align(builder, x, operation_real_input(operation, i), 1);
        aligned = tensor_broadcast(builder, aligned, x->shape);
        if (aligned == NULL) {
            return NULL;
        }
        stored[i] = aligned->entries;
    }
    Tensor *y = tensor_create(builder, x->type, x->shape);
    for (int i = 0; y != NULL && builder->ok && i < y->count; i++) {
        Statistics by = {stored[MEAN][i], inverse_deviation(operation, stored[VARIANCE][i]),
                         stored[SCALE][i], stored[BIAS][i]};
        Rounding rounding = rounding_of(builder, x->entries[i]);
        y->entries[i] = normalise(builder, rounding, x->entries[i], by);
    }
    return y;
}

static Scalar square(Builder *builder, Scalar x) {
    return exact_atom(builder, (Atom){ATOM_POW, {2, 0}}, x);
}

// A library takes the variance in two passes, by Welford's method, or as the mean square less the
// squared mean. The last is the worst. With q for the mean square and g for gamma(n + 2), its two
// parts err by g q and, as the mean errs by g sqrt(q), by (2g + g^2) q. So 4 g q covers them and
// the subtraction. It may thus be a little negative.
static Statistics measure(const Operation *operation, Rounding rounding, const Scalar *row,
                          int length) {
    Builder *builder = operation->builder;
    ScalarTerm *terms = builder_scratch(builder, (size_t)length, sizeof *terms);
    Statistics by = {scalar_of(0), scalar_of(0), scalar_of(0), scalar_of(0)};
    if (terms == NULL) {
        return by;
    }
    Ball share = exact_divide(builder, scalar_of(1), scalar_of(length)).constant;
    for (int i = 0; i < length; i++) {
        terms[i] = (ScalarTerm){share, row[i]};
    }
    Scalar mean = exact_sum(builder, terms, length, (Ball){0, 0});
    by.mean = rounding.unit > 0 ? rounding_sum(builder, terms, length) : mean;
    for (int i = 0; i < length; i++) {
        terms[i] = (ScalarTerm){share, square(builder, exact_subtract(builder, row[i], mean))};
    }
    Scalar variance = exact_sum(builder, terms, length, (Ball){0, 0});
    if (rounding.unit > 0) {
        double error = 4 * rounding_factor(builder, rounding, length + 2).rad;
        Scalar mean_square = exact_add(builder, variance, square(builder, mean));
        mean_square = exact_limit(builder, mean_square, rounding.largest / 2 / length);
        ScalarTerm parts[] = {{{1, 0}, variance}, {{0, error}, mean_square}};
        variance = exact_sum(builder, parts, 2, (Ball){0, 4.0 * length * rounding.tiny});
    }
    by.inverse = inverse_deviation(operation, variance);
    return by;
}

// An optional input in the shape of x.
static const Tensor *spread(const Operation *operation, int index) {
    const Tensor *x = operation->inputs[0];
    const Tensor *given = operation_input(operation, index) == NULL
                              ? tensor_of_number(operation->builder, x->type, 0)
                              : operation_real_input(operation, index);
    return tensor_broadcast(operation->builder, given, x->shape);
}

static const Tensor *run_layer_normalization(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *x = operation->inputs[0];
    int rank = x->shape.rank;
    int axis = operation_axis(operation, operation_integer(operation, "axis", -1), rank);
    int length = tensor_span(x->shape, axis, rank);
    if (operation_integer(operation, "stash_type", TENSOR_FLOAT) != TENSOR_FLOAT || length == 0) {
        builder_fail(builder, "it needs stash_type = 1, and axes that are not empty");
    }
    if (builder->folding.digits > FLT_MANT_DIG) {
        builder->folding = ROUNDING_FLOAT; // the stash type
    }
    Shape reduced = x->shape;
    for (int i = axis; i < rank; i++) {
        reduced.dims[i] = 1;
    }
    const Tensor *scale = spread(operation, 1);
    const Tensor *bias = spread(operation, 2);
    Tensor *means = tensor_create(builder, TENSOR_FLOAT, reduced);
    Tensor *inverses = tensor_create(builder, TENSOR_FLOAT, reduced);
    Tensor *y = tensor_create(builder, x->type, x->shape);
    if (operation_real_input(operation, 0) == NULL || !builder->ok) {
        return NULL;
    }
    for (int row = 0; builder->ok && row < means->count; row++) {
        int first = row * length;
        Rounding rounding =
            rounding_for(builder, !builder_any_varies(builder, x->entries + first, length));
        Statistics by = measure(operation, rounding, x->entries + first, length);
        means->entries[row] = by.mean;
        inverses->entries[row] = rounding_blur(builder, rounding, by.inverse, ROUNDINGS);
        for (int i = first; i < first + length; i++) {
            by.scale = scale->entries[i];
            by.bias = bias->entries[i];
            y->entries[i] = normalise(builder, rounding, x->entries[i], by);
        }
    }
    operation_give(operation, 1, means);
    operation_give(operation, 2, inverses);
    return y;
}

const Operator operators_normalization[] = {
    {"BatchNormalization", run_batch_normalization, 5, 5,
     "epsilon is_test momentum spatial training_mode"},
    {"LayerNormalization", run_layer_normalization, 2, 3, "axis epsilon stash_type"},
    {0},
};
