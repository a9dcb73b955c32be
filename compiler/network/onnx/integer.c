#include "network/onnx/integer.h"

enum { WIDEST = 64 };

Scalar integer_scalar(Integer number) {
    double nearest = (double)number;
    int residue = (int)(number - (Integer)nearest);
    return (Scalar){.value = -1, .residue = residue, .constant = {nearest, fabs((double)residue)}};
}

Integer integer_value(Scalar constant) {
    return (Integer)constant.constant.mid + constant.residue;
}

static bool are_constant(Scalar a, Scalar b) {
    return scalar_is_constant(a) && scalar_is_constant(b);
}

static Scalar result(Builder *builder, Integer number, bool overflowed) {
    const Integer end = (Integer)1 << WIDEST;
    if (overflowed || number > end || number < -end) {
        builder_fail(builder, "a result is too large for any integer type");
    }
    return integer_scalar(builder->ok ? number : 0);
}

Scalar integer_add(Builder *builder, Scalar a, Scalar b) {
    return are_constant(a, b) ? result(builder, integer_value(a) + integer_value(b), false)
                              : exact_add(builder, a, b);
}

Scalar integer_subtract(Builder *builder, Scalar a, Scalar b) {
    return are_constant(a, b) ? result(builder, integer_value(a) - integer_value(b), false)
                              : exact_subtract(builder, a, b);
}

Scalar integer_multiply(Builder *builder, Scalar a, Scalar b) {
    if (!are_constant(a, b)) {
        return exact_multiply(builder, a, b);
    }
    bool overflows = fabs(a.constant.mid * b.constant.mid) > ldexp(2, WIDEST);
    return result(builder, overflows ? 0 : integer_value(a) * integer_value(b), overflows);
}

Scalar integer_power(Builder *builder, Scalar a, Scalar b) {
    double exponent = b.constant.mid;
    if (!scalar_is_known(b) || exponent != floor(exponent) || exponent < 0 || exponent > WIDEST) {
        builder_fail(builder, "the exponent of an integer must be a whole constant from 0 to %d",
                     WIDEST);
    }
    Scalar power = scalar_of(1);
    for (int i = 0; builder->ok && i < exponent; i++) {
        power = integer_multiply(builder, power, a);
    }
    return power;
}

// floor(x / size) for a whole x. Adding a half keeps the quotient clear of the whole numbers, where
// the rounding of an enclosure would leave it in doubt.
static Scalar floor_of_ratio(Builder *builder, Scalar x, Scalar size) {
    Scalar ratio = exact_divide(builder, exact_shift(builder, x, 0.5), size);
    return exact_function(builder, ATOM_FLOOR, ratio);
}

Scalar integer_divide(Builder *builder, Scalar a, Scalar b) {
    if (!scalar_is_constant(b)) {
        builder_fail(builder, "the divisor of an integer must be a constant");
    } else if (scalar_is(b, 0)) {
        builder_fail(builder, "it divides by zero");
    }
    if (!builder->ok || scalar_is_constant(a)) {
        return integer_scalar(builder->ok ? integer_value(a) / integer_value(b) : 0);
    }
    Scalar size = scalar_of_ball((Ball){fabs(b.constant.mid), b.constant.rad});
    Scalar above = floor_of_ratio(builder, a, size);
    Scalar below = exact_negate(builder, floor_of_ratio(builder, exact_negate(builder, a), size));
    Scalar quotient = exact_select(builder, exact_shift(builder, a, 0.5), above, below);
    return b.constant.mid < 0 ? exact_negate(builder, quotient) : quotient;
}

Scalar integer_remainder(Builder *builder, Scalar a, Scalar b) {
    return integer_subtract(builder, a,
                            integer_multiply(builder, integer_divide(builder, a, b), b));
}

Scalar integer_modulus(Builder *builder, Scalar a, Scalar b) {
    Scalar remainder = integer_remainder(builder, a, b);
    if (!builder->ok || scalar_is_constant(a)) {
        bool opposed = remainder.constant.mid * b.constant.mid < 0;
        return opposed ? integer_add(builder, remainder, b) : remainder;
    }
    Ball sign = {copysign(1, b.constant.mid), 0};
    Scalar quotient = floor_of_ratio(builder, exact_affine(builder, sign, a, (Ball){0, 0}),
                                     exact_affine(builder, sign, b, (Ball){0, 0}));
    return exact_subtract(builder, a, exact_multiply(builder, quotient, b));
}

// The numbers of a type are from `lo` up to, but without, `hi`.
static Interval span_of(int type) {
    TensorType info = tensor_type(type);
    double end = type == TENSOR_BOOL ? 2 : ldexp(1, info.bits - info.is_signed);
    return (Interval){info.is_signed ? -end : 0, end};
}

static bool fits(const Builder *builder, Interval span, Scalar x) {
    if (scalar_is_constant(x)) {
        return integer_value(x) >= (Integer)span.lo && integer_value(x) < (Integer)span.hi;
    }
    Interval range = builder_facts(builder, x).range;
    return range.lo >= span.lo && range.hi < span.hi;
}

// x, but undefined outside the span. uint64 gets only its lower part, since a shift by half of its
// span would swamp x.
static Scalar confine(Builder *builder, Scalar x, Interval span) {
    const double widest = 0x1p32;
    span.hi = span.lo == 0 ? real_min(span.hi, widest) : span.hi;
    Interval range = interval_meet(builder_facts(builder, x).range,
                                   (Interval){span.lo, round_add_down(span.hi, -1)});
    if (span.hi > widest) {
        x = exact_limit(builder, x, round_add_down(span.hi, -1));
    } else {
        double centre = (span.lo + span.hi - 1) / 2;
        x = exact_limit(builder, exact_shift(builder, x, -centre), (span.hi - span.lo) / 2);
        x = exact_shift(builder, x, centre);
    }
    if (builder->ok && !interval_is_empty(range)) {
        builder->facts[x.value].range = range;
        builder->facts[x.value].whole = true;
    }
    return x;
}

Scalar integer_check(Builder *builder, int type, Scalar x) {
    Interval span = span_of(type);
    if (fits(builder, span, x)) {
        return x;
    }
    if (scalar_is_constant(x)) {
        builder_fail(builder, "the result %.17g does not fit in %s", x.constant.mid,
                     tensor_type(type).name);
        return scalar_of(0);
    }
    return confine(builder, x, span);
}

const Tensor *integer_check_all(Builder *builder, const Tensor *tensor) {
    if (tensor == NULL || tensor_is_real(tensor)) {
        return tensor;
    }
    Tensor *checked = tensor_create(builder, tensor->type, tensor->shape);
    for (int i = 0; checked != NULL && i < checked->count; i++) {
        checked->entries[i] = integer_check(builder, tensor->type, tensor->entries[i]);
    }
    return checked;
}

Scalar integer_wrap(Builder *builder, int type, Scalar x) {
    Interval span = span_of(type);
    if (fits(builder, span, x)) {
        return x;
    }
    if (!scalar_is_constant(x) && tensor_type(type).bits == WIDEST) {
        return integer_check(builder, type, x);
    }
    Scalar size = scalar_of(span.hi - span.lo);
    if (scalar_is_constant(x)) {
        Integer low = (integer_value(x) - (Integer)span.lo) & (integer_value(size) - 1);
        return integer_scalar(low + (Integer)span.lo);
    }
    Scalar turns = floor_of_ratio(builder, exact_shift(builder, x, -span.lo), size);
    return exact_subtract(builder, x, exact_multiply(builder, turns, size));
}

Scalar integer_truncate(Builder *builder, int type, Scalar x) {
    builder_require_finite(builder, x);
    Scalar cut = x;
    if (scalar_is_constant(x) && builder->ok) {
        Interval range = interval_of_ball(x.constant);
        cut = trunc(range.lo) == trunc(range.hi) ? scalar_of(trunc(range.lo))
                                                 : builder_own_constant(builder, x.constant);
    }
    if (scalar_is_constant(cut) && !(fabs(cut.constant.mid) <= ldexp(1, WIDEST))) {
        builder_fail(builder, "the number %g does not fit in %s", cut.constant.mid,
                     tensor_type(type).name);
    }
    if (!builder_facts(builder, cut).whole) {
        cut = exact_select(builder, cut, exact_function(builder, ATOM_FLOOR, cut),
                           exact_function(builder, ATOM_CEIL, cut));
    }
    return builder->ok ? integer_check(builder, type, cut) : scalar_of(0);
}
