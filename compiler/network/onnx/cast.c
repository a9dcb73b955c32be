#include "network/onnx/cast.h"

#include "network/onnx/integer.h"
#include "network/scalar/arithmetic.h"
#include "network/scalar/rounding.h"
#include "network/scalar/truth.h"

// An integer that no double holds is taken as the neighbouring double whose last bit is odd, so
// that rounding it again to fewer digits is as good as rounding once.
static double round_integer(FloatFormat format, Scalar x) {
    double number = x.constant.mid;
    int exponent = 0;
    bool even = fmod(ldexp(frexp(number, &exponent), DBL_MANT_DIG), 2) == 0;
    if (x.residue != 0 && even && format.digits < DBL_MANT_DIG) {
        number = nextafter(number, x.residue > 0 ? INFINITY : -INFINITY);
    }
    return rounding_nearest(format, number);
}

static Scalar round_constant(Builder *builder, FloatFormat format, Scalar x) {
    if (scalar_is_known(x)) {
        return scalar_of(round_integer(format, x));
    }
    Interval range = interval_of_ball(x.constant);
    range = (Interval){rounding_nearest(format, range.lo), rounding_nearest(format, range.hi)};
    if (range.lo != range.hi && !interval_is_bounded(range)) {
        builder_fail(builder, "whether a constant overflows depends on how it is rounded");
        return scalar_of(0);
    }
    double mid = rounding_nearest(format, x.constant.mid);
    return scalar_of_ball(
        (Ball){mid, range.lo == range.hi ? 0 : interval_radius_about(range, mid)});
}

static Scalar to_real(Builder *builder, Scalar x, int from, int to) {
    if (scalar_is_constant(x)) {
        return round_constant(builder, tensor_format(builder, to), x);
    }
    FloatFormat source = builder->folding;
    builder->folding = tensor_format(builder, to);
    Rounding rounding = rounding_of(builder, x);
    builder->folding = source;
    Facts facts = builder_facts(builder, x);
    bool rounds = interval_magnitude(facts.range) * rounding.unit > 1;
    if (tensor_type(from).real) {
        rounds = !facts.varies && tensor_type(to).bits <= tensor_type(from).bits;
    }
    return rounds ? rounding_blur(builder, rounding, x, 1) : x;
}

static Scalar cast(Builder *builder, Scalar x, int from, int to) {
    if (tensor_type(to).real) {
        return to_real(builder, x, from, to);
    }
    if (to == TENSOR_BOOL) {
        return truth_not(builder, arithmetic_equal(builder, x, scalar_of(0)));
    }
    return tensor_type(from).real ? integer_truncate(builder, to, x) : integer_wrap(builder, to, x);
}

const Tensor *cast_tensor(Builder *builder, const Tensor *x, int64_t to) {
    if (x == NULL || to == x->type) {
        return x;
    }
    if (tensor_type(to).bits == 0) {
        builder_fail(builder, "to = %s is not supported; export the network in float",
                     tensor_type(to).name);
        return NULL;
    }
    Tensor *y = tensor_create(builder, (int)to, x->shape);
    for (int i = 0; y != NULL && builder->ok && i < y->count; i++) {
        y->entries[i] = cast(builder, x->entries[i], x->type, y->type);
    }
    return builder->ok ? y : NULL;
}
