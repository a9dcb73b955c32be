#include "network/scalar/mask.h"

MaskParts mask_split(const Builder *builder, Scalar x) {
    if (!isinf(x.constant.mid)) {
        return (MaskParts){scalar_of(0), 0, x};
    }
    if (scalar_is_constant(x)) {
        return (MaskParts){scalar_of(1), x.constant.mid, scalar_of(0)};
    }
    return (MaskParts){{.value = x.when}, x.constant.mid, builder_scalar(builder, x.value)};
}

static Scalar assemble(Builder *builder, MaskParts parts) {
    if (scalar_is_constant(parts.when)) {
        return scalar_is(parts.when, 1) ? scalar_of(parts.infinity) : parts.finite;
    }
    Scalar x = {.value = builder_value(builder, parts.finite),
                .when = parts.when.value,
                .constant = {parts.infinity, 0}};
    return builder->ok ? x : scalar_of(0);
}

static Scalar undefined_for_nan(Builder *builder, Scalar x) {
    return isnan(x.constant.mid) ? exact_limit(builder, scalar_of(2), 1) : x;
}

Scalar mask_choose(Builder *builder, Scalar truth, Scalar then, Scalar otherwise) {
    if (scalar_is_known(truth)) {
        return scalar_is(truth, 0) ? otherwise : then;
    }
    MaskParts a = mask_split(builder, undefined_for_nan(builder, then));
    MaskParts b = mask_split(builder, undefined_for_nan(builder, otherwise));
    if (a.infinity * b.infinity < 0) {
        builder_fail(builder, "a value may be infinite with either sign, which is not supported");
    }
    MaskParts parts = {scalar_of(0), a.infinity + b.infinity, a.finite};
    if (parts.infinity != 0) {
        parts.when = truth_choose(builder, truth, a.when, b.when);
    }
    if (scalar_is(a.when, 1)) {
        parts.finite = b.finite;
    } else if (!scalar_is(b.when, 1)) {
        parts.finite = truth_choose(builder, truth, a.finite, b.finite);
    }
    return assemble(builder, parts);
}

static Scalar require_number(Builder *builder, Scalar x) {
    if (isnan(x.constant.mid)) {
        builder_fail(
            builder,
            "an infinite constant makes the result NaN, or of either sign; check the training and "
            "export the network again");
    }
    return builder->ok ? x : scalar_of(0);
}

// A constant limit is still undefined where the finite operand is.
static Scalar inherit_domain(Builder *builder, Scalar limit, Scalar operand) {
    if (!scalar_is_constant(limit) || isnan(limit.constant.mid) ||
        !builder_facts(builder, operand).partial) {
        return limit;
    }
    if (scalar_is_finite(limit)) {
        return exact_affine(builder, (Ball){0, 0}, operand, limit.constant);
    }
    Scalar always = exact_affine(builder, (Ball){0, 0}, operand, (Ball){1, 0});
    return assemble(builder, (MaskParts){always, limit.constant.mid, scalar_of(0)});
}

// The same as mask_lift, for an `a` that is finite or an infinite constant.
static Scalar lift_right(Builder *builder, ScalarFunction *finite, ScalarFunction *limit, Scalar a,
                         MaskParts b) {
    Scalar masked = scalar_of(0);
    Scalar plain = scalar_of(0);
    if (!scalar_is(b.when, 0)) {
        masked = inherit_domain(builder, limit(builder, a, scalar_of(b.infinity)), a);
    }
    if (!scalar_is(b.when, 1) && scalar_is_finite(a)) {
        plain = finite(builder, a, b.finite);
    } else if (!scalar_is(b.when, 1)) {
        plain = inherit_domain(builder, limit(builder, a, b.finite), b.finite);
    }
    return mask_choose(builder, b.when, masked, plain);
}

Scalar mask_lift(Builder *builder, ScalarFunction *finite, ScalarFunction *limit, Scalar a,
                 Scalar b) {
    MaskParts left = mask_split(builder, a);
    MaskParts right = mask_split(builder, b);
    Scalar masked = scalar_of(0);
    Scalar plain = scalar_of(0);
    if (!scalar_is(left.when, 0)) {
        masked = lift_right(builder, finite, limit, scalar_of(left.infinity), right);
    }
    if (!scalar_is(left.when, 1)) {
        plain = lift_right(builder, finite, limit, left.finite, right);
    }
    return require_number(builder, mask_choose(builder, left.when, masked, plain));
}

Scalar mask_join(Builder *builder, MaskParts x, Scalar finite, double limit) {
    return require_number(builder, mask_choose(builder, x.when, scalar_of(limit), finite));
}

Scalar mask_settle(Builder *builder, Scalar x) {
    MaskParts parts = mask_split(builder, x);
    return scalar_is_constant(parts.when) ? x : mask_join(builder, parts, parts.finite, NAN);
}

double mask_extent(Scalar x) {
    return scalar_is_finite(x) ? 0 : x.constant.mid;
}

// A masked score becomes one that is beyond all the others.
void mask_keys(Builder *builder, const Scalar *x, int count, Scalar *keys) {
    bool masked = false;
    for (int i = 0; i < count; i++) {
        masked |= !scalar_is_finite(x[i]);
        keys[i] = x[i];
    }
    Scalar least = scalar_of(0);
    Scalar most = scalar_of(0);
    for (int i = 0; masked && i < count; i++) {
        MaskParts parts = mask_split(builder, x[i]);
        Scalar finite = truth_choose(builder, parts.when, scalar_of(0), parts.finite);
        least = exact_min(builder, least, finite);
        most = exact_max(builder, most, finite);
    }
    least = exact_shift(builder, least, -1);
    most = exact_shift(builder, most, 1);
    for (int i = 0; masked && i < count; i++) {
        MaskParts parts = mask_split(builder, x[i]);
        keys[i] =
            truth_choose(builder, parts.when, parts.infinity < 0 ? least : most, parts.finite);
    }
}
