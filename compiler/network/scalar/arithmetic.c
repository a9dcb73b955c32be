#include "network/scalar/arithmetic.h"

#include "base/ball.h"
#include "network/scalar/gate.h"
#include "network/scalar/mask.h"
#include "network/scalar/rounding.h"
#include "numeric/atom.h"

// Whether IEEE arithmetic settles the result. Computing it in a double and rounding again gives
// the same, since a double has more than twice the digits of each narrower type, and two more.
static bool folds(const Builder *builder, Scalar a, Scalar b) {
    return builder->folding.digits > 0 && scalar_is_known(a) && scalar_is_known(b);
}

static Scalar folded(const Builder *builder, double result) {
    return scalar_of(rounding_nearest(builder->folding, result));
}

// Small whole numbers are exact in any type.
static Scalar rounded(Builder *builder, Scalar result, int roundings) {
    Facts facts = builder_facts(builder, result);
    Rounding rounding = rounding_of(builder, result);
    if (facts.whole && interval_magnitude(facts.range) * rounding.unit <= 1) {
        return result;
    }
    return rounding_blur(builder, rounding, result, roundings);
}

// A sum of products may go on, so a bias can still be added inside it.
static Scalar continue_sum(Builder *builder, Scalar result, Scalar a, Scalar b) {
    int left = builder_facts(builder, a).terms;
    int right = builder_facts(builder, b).terms;
    if (!scalar_is_constant(result) && (left > 0 || right > 0)) {
        builder->facts[result.value].terms = left > right ? left : right;
    }
    return result;
}

static Scalar add_finite(Builder *builder, Scalar a, Scalar b) {
    if (folds(builder, a, b)) {
        return folded(builder, a.constant.mid + b.constant.mid);
    }
    if (scalar_is(a, 0) || scalar_is(b, 0)) {
        return rounding_store(builder, scalar_is(a, 0) ? b : a);
    }
    Scalar left = rounding_addend(builder, rounding_store(builder, a), b);
    Scalar right = rounding_addend(builder, rounding_store(builder, b), a);
    return continue_sum(builder, rounded(builder, exact_add(builder, left, right), 1), a, b);
}

static Scalar add_limit(Builder *builder, Scalar a, Scalar b) {
    (void)builder;
    return scalar_of(mask_extent(a) + mask_extent(b));
}

Scalar arithmetic_add(Builder *builder, Scalar a, Scalar b) {
    return mask_lift(builder, add_finite, add_limit, a, b);
}

Scalar arithmetic_negate(Builder *builder, Scalar x) {
    if (scalar_is_constant(x)) {
        return scalar_of_ball((Ball){-x.constant.mid, x.constant.rad});
    }
    MaskParts parts = mask_split(builder, x);
    Scalar negated = continue_sum(builder, exact_negate(builder, parts.finite), x, x);
    return mask_join(builder, parts, negated, -parts.infinity);
}

Scalar arithmetic_subtract(Builder *builder, Scalar a, Scalar b) {
    return arithmetic_add(builder, a, arithmetic_negate(builder, b));
}

static Scalar multiply_finite(Builder *builder, Scalar a, Scalar b) {
    if (folds(builder, a, b)) {
        return folded(builder, a.constant.mid * b.constant.mid);
    }
    Scalar product = gate_multiply(builder, rounding_store(builder, a), rounding_store(builder, b));
    if (scalar_is(a, 1) || scalar_is(b, 1)) {
        return product;
    }
    return continue_sum(builder, rounded(builder, product, 1), a, b);
}

// An infinite constant itself, or else the sign of the scalar, which is NaN if it may vary.
static double direction(const Builder *builder, Scalar x) {
    if (!scalar_is_finite(x) || scalar_is(x, 0)) {
        return x.constant.mid;
    }
    Interval range = builder_facts(builder, x).range;
    if (range.lo <= 0 && range.hi >= 0) {
        return NAN;
    }
    return range.lo > 0 ? 1 : -1;
}

static Scalar multiply_limit(Builder *builder, Scalar a, Scalar b) {
    return scalar_of(direction(builder, a) * direction(builder, b));
}

Scalar arithmetic_multiply(Builder *builder, Scalar a, Scalar b) {
    return mask_lift(builder, multiply_finite, multiply_limit, a, b);
}

// A division may be done as a reciprocal and a product, which is two roundings.
static Scalar divide_finite(Builder *builder, Scalar a, Scalar b) {
    if (folds(builder, a, b) && b.constant.mid != 0) {
        return folded(builder, a.constant.mid / b.constant.mid);
    }
    Scalar quotient = gate_divide(builder, rounding_store(builder, a), rounding_store(builder, b));
    Rounding rounding = rounding_of(builder, quotient);
    return scalar_is(b, 1) ? quotient : rounding_blur(builder, rounding, quotient, 2);
}

static Scalar divide_limit(Builder *builder, Scalar a, Scalar b) {
    return scalar_of(scalar_is_finite(a) ? 0 : a.constant.mid / direction(builder, b));
}

Scalar arithmetic_divide(Builder *builder, Scalar a, Scalar b) {
    return mask_lift(builder, divide_finite, divide_limit, a, b);
}

static Scalar min_finite(Builder *builder, Scalar a, Scalar b) {
    return exact_min(builder, rounding_store(builder, a), rounding_store(builder, b));
}

static Scalar min_limit(Builder *builder, Scalar a, Scalar b) {
    return rounding_store(builder, mask_extent(a) < mask_extent(b) ? a : b);
}

Scalar arithmetic_min(Builder *builder, Scalar a, Scalar b) {
    return mask_lift(builder, min_finite, min_limit, a, b);
}

static Scalar max_finite(Builder *builder, Scalar a, Scalar b) {
    return exact_max(builder, rounding_store(builder, a), rounding_store(builder, b));
}

static Scalar max_limit(Builder *builder, Scalar a, Scalar b) {
    return rounding_store(builder, mask_extent(a) > mask_extent(b) ? a : b);
}

Scalar arithmetic_max(Builder *builder, Scalar a, Scalar b) {
    return mask_lift(builder, max_finite, max_limit, a, b);
}

static Scalar above_limit(Builder *builder, Scalar a, Scalar b) {
    (void)builder;
    return scalar_of(mask_extent(a) > mask_extent(b));
}

Scalar arithmetic_above(Builder *builder, Scalar a, Scalar b) {
    return mask_lift(builder, truth_above, above_limit, a, b);
}

static Scalar equal_limit(Builder *builder, Scalar a, Scalar b) {
    (void)builder;
    return scalar_of(mask_extent(a) == mask_extent(b));
}

Scalar arithmetic_equal(Builder *builder, Scalar a, Scalar b) {
    return mask_lift(builder, truth_equal, equal_limit, a, b);
}

static RoundingError error_of(AtomKind kind) {
    if (kind == ATOM_EXP || kind == ATOM_POW || kind == ATOM_LOG) {
        return ROUNDING_RELATIVE;
    }
    return plan_is_gate(kind) ? ROUNDING_GATED : ROUNDING_ABSOLUTE;
}

// Folds the atoms that IEEE arithmetic settles, and those whose result is infinite.
static bool fold_atom(Builder *builder, Atom function, Scalar x, Scalar *y) {
    if (!folds(builder, x, scalar_of_ball(function.parameter))) {
        return false;
    }
    AtomKind kind = function.kind;
    double result = atom_value(&function, x.constant.mid);
    *y = folded(builder, kind == ATOM_LOG && scalar_is(x, 0) ? -INFINITY : result);
    bool is_square = kind == ATOM_POW && function.parameter.mid == 2;
    bool settled = kind == ATOM_SQRT || kind == ATOM_LEAKY_RELU || is_square;
    return isinf(y->constant.mid) || (settled && !isnan(result));
}

static Scalar atom_finite(Builder *builder, Atom function, Scalar x) {
    Scalar y;
    if (fold_atom(builder, function, x, &y)) {
        return y;
    }
    AtomKind kind = function.kind;
    y = exact_atom(builder, function, x);
    // A library gives an exact result, such as exp(0) or 2^3, where its type holds one.
    bool fits = folds(builder, y, y) && scalar_is(folded(builder, y.constant.mid), y.constant.mid);
    if (fits || kind == ATOM_RELU || kind == ATOM_ABS || atom_is_stairs(&function)) {
        return y;
    }
    if (kind == ATOM_SQRT || kind == ATOM_LEAKY_RELU) {
        return rounded(builder, y, 2);
    }
    if (kind == ATOM_ELU) {
        return rounding_elu(builder, function.parameter.mid, y);
    }
    return rounding_function(builder, error_of(kind), x, y);
}

// The logarithms of a softmax are in its order. Their family is the next one.
static void keep_rank(Builder *builder, AtomKind kind, Scalar x, Scalar y) {
    NetworkRank rank = builder_facts(builder, x).rank;
    if (kind == ATOM_LOG && rank.family > 0 && rank.family % 2 == 0 && !scalar_is_constant(y)) {
        builder->facts[y.value].rank = (NetworkRank){rank.family + 1, rank.key};
    }
}

Scalar arithmetic_atom(Builder *builder, Atom function, Scalar x) {
    MaskParts parts = mask_split(builder, x);
    double limit = atom_value(&function, parts.infinity);
    if ((plan_is_gate(function.kind) && parts.infinity < 0) || function.kind == ATOM_SOFTSIGN) {
        limit = NAN; // it is computed as -inf * 0, or as inf / inf
    }
    Scalar y = scalar_is(parts.when, 1) ? x : atom_finite(builder, function, parts.finite);
    if (function.kind == ATOM_ATAN && parts.infinity != 0) { // the one limit that is no double
        Scalar end = scalar_of_ball((Ball){limit, DBL_EPSILON});
        end = rounding_function(builder, ROUNDING_RELATIVE, end, end);
        return mask_choose(builder, parts.when, end, y);
    }
    y = mask_join(builder, parts, y, limit);
    keep_rank(builder, function.kind, x, y);
    return y;
}

static Scalar sum_row(Builder *builder, ScalarMatrix matrix, int row, const Scalar *in) {
    ScalarTerm *terms = builder_scratch(builder, (size_t)matrix.columns, sizeof *terms);
    for (int j = 0; terms != NULL && j < matrix.columns; j++) {
        Scalar weight = scalar_entry(matrix, row, j);
        if (scalar_is_constant(weight)) {
            terms[j] = (ScalarTerm){weight.constant, in[j]};
        } else {
            terms[j] = (ScalarTerm){{1, 0}, exact_multiply(builder, weight, in[j])};
        }
    }
    return terms == NULL ? scalar_of(0) : rounding_sum(builder, terms, matrix.columns);
}

// Whether a row's products are all constants, and its biases finite.
static bool folds_row(AffineMap map, int row, const Scalar *in) {
    bool constant = true;
    for (int j = 0; constant && j < map.weights.columns; j++) {
        constant =
            scalar_is_constant(in[j]) && scalar_is_constant(scalar_entry(map.weights, row, j));
    }
    for (int j = 0; constant && j < map.biases.columns; j++) {
        constant = scalar_is_finite(scalar_entry(map.biases, row, j));
    }
    return constant;
}

// A scaling is one more rounding, at a place of the runtime's choice.
static Ball folded_scale(Builder *builder, double scale) {
    Ball factor = rounding_factor(builder, rounding_for(builder, true), scale != 1);
    return ball_multiply((Ball){scale, 0}, factor);
}

// A runtime may start a sum from its bias, or fuse the two. A constant does not remember that it is
// a sum, so its biases are terms from the start.
static Scalar fold_row(Builder *builder, AffineMap map, int row, const Scalar *in) {
    int products = map.weights.columns;
    int count = products + map.biases.columns;
    ScalarTerm *terms = builder_scratch(builder, (size_t)count, sizeof *terms);
    if (terms == NULL) {
        return scalar_of(0);
    }
    Ball scale = folded_scale(builder, map.scale);
    for (int j = 0; j < products; j++) {
        Ball weight = scalar_entry(map.weights, row, j).constant;
        terms[j] = (ScalarTerm){map.scale == 1 ? weight : ball_multiply(scale, weight), in[j]};
    }
    for (int j = products; j < count; j++) {
        terms[j] = (ScalarTerm){folded_scale(builder, map.bias_scale),
                                scalar_entry(map.biases, row, j - products)};
    }
    return rounding_sum(builder, terms, count);
}

// scale * bias is no node of its own, so it is rounded only if the sum that it goes into is.
static Scalar scaled_bias(Builder *builder, Scalar bias, double scale, Scalar sum) {
    if (scale == 1 || !scalar_is_finite(bias)) {
        return arithmetic_multiply(builder, bias, scalar_of(scale));
    }
    Rounding rounding = rounding_of(builder, sum);
    return rounding_blur(builder, rounding, exact_multiply(builder, bias, scalar_of(scale)), 1);
}

static Scalar finish_row(Builder *builder, AffineMap map, int row, Scalar sum) {
    if (map.scale != 1) {
        sum = arithmetic_multiply(builder, sum, scalar_of(map.scale));
    }
    for (int j = 0; j < map.biases.columns; j++) {
        Scalar bias = scaled_bias(builder, scalar_entry(map.biases, row, j), map.bias_scale, sum);
        sum = arithmetic_add(builder, sum, bias);
    }
    return sum;
}

void arithmetic_apply(Builder *builder, AffineMap map, const Scalar *in, Scalar *out) {
    ScalarMatrix matrix = map.weights;
    for (int i = 0; i < matrix.rows; i++) {
        out[i] = scalar_of(0);
    }
    Scalar *settled = builder_scratch(builder, (size_t)matrix.columns, sizeof *settled);
    if (settled == NULL) {
        return;
    }
    for (int j = 0; j < matrix.columns; j++) {
        settled[j] = mask_settle(builder, in[j]);
    }
    bool is_layer = exact_is_layer(matrix, settled);
    if (is_layer) {
        rounding_layer(builder, matrix, settled, out);
    }
    for (int i = 0; builder->ok && i < matrix.rows; i++) {
        if (is_layer) {
            out[i] = finish_row(builder, map, i, out[i]);
        } else if (folds_row(map, i, settled)) {
            out[i] = fold_row(builder, map, i, settled);
        } else {
            out[i] = finish_row(builder, map, i, sum_row(builder, matrix, i, settled));
        }
    }
}
