// The ONNX operators that make constants.
#include "network/onnx/integer.h"
#include "network/onnx/operators.h"
#include "network/scalar/rounding.h"

#include <string.h>

static const Tensor *run_constant(const Operation *operation) {
    if (operation->node->n_attributes != 1) {
        builder_fail(operation->builder, "it must have exactly one value");
        return NULL;
    }
    Onnx__Attribute attribute = *operation->node->attributes[0];
    if (attribute.tensor != NULL) {
        return stored_tensor(operation->builder, operation->store, attribute.tensor);
    }
    // The other forms are read as the tensor that they stand for.
    Onnx__Tensor tensor = ONNX__TENSOR__INIT;
    bool real = strstr(attribute.name, "float") != NULL;
    bool list = attribute.name[strlen(attribute.name) - 1] == 's';
    int64_t count = (int64_t)(real ? attribute.n_reals : attribute.n_integers);
    if (strcmp(attribute.name, "value") == 0) {
        builder_fail(operation->builder, "the attribute 'value' has the wrong type");
    }
    tensor.type = real ? TENSOR_FLOAT : TENSOR_INT64;
    tensor.n_dims = list;
    tensor.dims = &count;
    tensor.n_floats = list ? attribute.n_reals : 1;
    tensor.floats = list ? attribute.reals : &attribute.real;
    tensor.n_int64s = list ? attribute.n_integers : 1;
    tensor.int64s = list ? attribute.integers : &attribute.integer;
    return stored_tensor(operation->builder, operation->store, &tensor);
}

static const Tensor *run_constant_of_shape(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *value = operation->node->n_attributes == 0
                              ? tensor_of_number(builder, TENSOR_FLOAT, 0)
                              : tensor_reshape(builder, run_constant(operation), (Shape){0});
    return tensor_broadcast(builder, value, operation_shape(operation, "shape", 0));
}

static Tensor *create_range(Builder *builder, int type, double count) {
    int64_t size = (int64_t)real_clamp(count, 0, PLAN_MAX_WEIGHTS + 1.0);
    return tensor_create(builder, type, (Shape){1, {size}});
}

static const Tensor *integer_range(Builder *builder, int type, const Scalar *ends) {
    Integer start = integer_value(ends[0]);
    Integer span = integer_value(ends[1]) - start;
    Integer delta = integer_value(ends[2]);
    Integer count = span / delta + (span % delta != 0 && (span < 0) == (delta < 0));
    Tensor *y = create_range(builder, type, (double)count);
    for (int i = 0; y != NULL && i < y->count; i++) {
        y->entries[i] = integer_scalar(start + i * delta);
    }
    return y;
}

// The standard gives entry i as start + i * delta, but its own definition adds up the steps, as
// most runtimes do, and may do so in float. The ball holds all three.
static const Tensor *real_range(Builder *builder, int type, const Scalar *ends) {
    FloatFormat own = builder->folding;
    FloatFormat wide = own.digits < FLT_MANT_DIG ? ROUNDING_FLOAT : own;
    double start = ends[0].constant.mid;
    double delta = ends[2].constant.mid;
    double span = ends[1].constant.mid - start;
    double count = ceil(rounding_nearest(wide, rounding_nearest(own, span) / delta));
    if (real_max(count, 0) != real_max(ceil(span / delta), 0)) {
        builder_fail(builder,
                     "whether it has %.0f entries or %.0f depends on a rounding that "
                     "differs between runtimes; export the network with its constants "
                     "folded",
                     count, ceil(span / delta));
    }
    Tensor *y = create_range(builder, type, count);
    double sum = start;
    double wide_sum = start;
    for (int i = 0; y != NULL && i < y->count; i++) {
        double entry = rounding_nearest(own, start + rounding_nearest(own, i * delta));
        Interval sums =
            interval_hull(interval_point(sum), interval_point(rounding_nearest(own, wide_sum)));
        y->entries[i] = scalar_of_ball((Ball){entry, interval_radius_about(sums, entry)});
        builder_require_finite(builder, y->entries[i]);
        sum = rounding_nearest(own, sum + delta);
        wide_sum = rounding_nearest(wide, wide_sum + delta);
    }
    return y;
}

static const Tensor *run_range(const Operation *operation) {
    static const char *const NAMES[] = {"start", "limit", "delta"};
    Builder *builder = operation->builder;
    int type = operation->inputs[0]->type;
    Scalar ends[3];
    for (int i = 0; i < 3; i++) {
        const Tensor *end = operation->inputs[i];
        if (end->count != 1 || end->type != type) {
            builder_fail(builder, "'%s' must be one %s", NAMES[i], tensor_type(type).name);
            return NULL;
        }
        operation_require_known(operation, NAMES[i], end);
        builder_require_finite(builder, end->entries[0]);
        ends[i] = end->entries[0];
    }
    if (!builder->ok || scalar_is(ends[2], 0)) {
        builder_fail(builder, "'delta' is 0");
        return NULL;
    }
    return tensor_type(type).real ? real_range(builder, type, ends)
                                  : integer_range(builder, type, ends);
}

const Operator operators_constant[] = {
    {"Constant", run_constant, 0, 0, "value value_float value_floats value_int value_ints"},
    {"ConstantOfShape", run_constant_of_shape, 1, 1, "value"},
    {"Range", run_range, 3, 3, "stash_type"},
    {0},
};
