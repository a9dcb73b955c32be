#include "network/scalar/rounding.h"

#include "base/ball.h"

// With inputs up to this, the facts show for most networks that nothing overflows a float, and no
// value inside needs a check of its own.
#define LARGEST_INPUT 1e12

enum {
    // Beside its product and the other n - 1 additions, a term of a sum of n may meet the rounding
    // of its weight, a scaling as Gemm's alpha, and two biases as a recurrent layer has.
    SPARE_ROUNDINGS = 4,
    // In units of roundoff, the error allowed to a function of a constant. That is four ulps or
    // more, which is what vector maths libraries promise.
    FOLDING_ACCURACY = 8,
};

static double largest_of(FloatFormat format) {
    return ldexp(1 - ldexp(1, -format.digits), format.most_exponent);
}

double rounding_nearest(FloatFormat format, double x) {
    if (format.digits == 0 || !isfinite(x)) {
        return x;
    }
    int exponent = 0;
    (void)frexp(x, &exponent);
    int last =
        (exponent > format.least_exponent ? exponent : format.least_exponent) - format.digits;
    double nearest = ldexp(nearbyint(ldexp(x, -last)), last);
    return fabs(nearest) > largest_of(format) ? copysign(INFINITY, x) : nearest;
}

Rounding rounding_for(const Builder *builder, bool constant) {
    double accuracy = builder->options->float32_accuracy;
    FloatFormat format = ROUNDING_FLOAT;
    if (constant && builder->folding.digits > 0) {
        format = builder->folding;
        accuracy = real_max(accuracy, ldexp(FOLDING_ACCURACY, -format.digits));
    }
    if (accuracy == 0) {
        return (Rounding){0};
    }
    return (Rounding){ldexp(1, -format.digits), ldexp(1, format.least_exponent - 1),
                      largest_of(format), accuracy};
}

Rounding rounding_of(const Builder *builder, Scalar x) {
    return rounding_for(builder, !builder_facts(builder, x).varies);
}

Ball rounding_factor(Builder *builder, Rounding rounding, int count) {
    double total = count * rounding.unit;
    if (total > 0.5) {
        builder_fail(builder, "a sum of %d terms has no accuracy left in its type", count);
    }
    if (total == 0 || !builder->ok) {
        return (Ball){1, 0};
    }
    return (Ball){1, round_next_up(total / round_add_down(1, -total))};
}

// A constant that surely overflows is infinite.
static Scalar check_overflow(Builder *builder, Rounding rounding, Scalar x) {
    if (scalar_is_constant(x) && (fabs(x.constant.mid) - x.constant.rad) / 2 > rounding.largest) {
        return scalar_of(copysign(INFINITY, x.constant.mid));
    }
    return exact_limit(builder, x, rounding.largest);
}

Scalar rounding_blur(Builder *builder, Rounding rounding, Scalar x, int count) {
    if (rounding.unit == 0 || scalar_is(x, 0) || !scalar_is_finite(x)) {
        return x;
    }
    // Each e is itself scaled by the later factors, which are together below 2.
    Ball flushed = {0, 2 * count * rounding.tiny};
    Scalar blurred = exact_affine(builder, rounding_factor(builder, rounding, count), x, flushed);
    return check_overflow(builder, rounding, blurred);
}

Scalar rounding_function(Builder *builder, RoundingError error, Scalar x, Scalar y) {
    Rounding rounding = rounding_of(builder, y);
    if (rounding.unit == 0 || !scalar_is_finite(y)) {
        return y;
    }
    double a = rounding.accuracy;
    Ball offset = {0, round_add_up(error == ROUNDING_RELATIVE ? 0 : a, rounding.tiny)};
    if (error == ROUNDING_GATED) {
        y = exact_sum(builder, (ScalarTerm[]){{{1, a}, y}, {{0, a}, x}}, 2, offset);
    } else {
        y = exact_affine(builder, (Ball){1, a}, y, offset);
    }
    return check_overflow(builder, rounding, y);
}

Scalar rounding_elu(Builder *builder, double alpha, Scalar y) {
    Rounding rounding = rounding_of(builder, y);
    if (rounding.unit > 0 && fabs(alpha) > 1 && scalar_is_finite(y)) {
        Ball magnified = {0, round_mul_up(rounding.accuracy, round_add_up(fabs(alpha), -1))};
        y = exact_affine(builder, (Ball){1, 0}, y, magnified);
    }
    return rounding_function(builder, ROUNDING_ABSOLUTE, y, y);
}

static bool is_normal_float(double x) {
    return x == 0 || (fabs(x) >= FLT_MIN && rounding_nearest(ROUNDING_FLOAT, x) == x);
}

Scalar rounding_store(Builder *builder, Scalar x) {
    if (!scalar_is_constant(x) || (x.constant.rad == 0 && is_normal_float(x.constant.mid))) {
        return x;
    }
    return rounding_blur(builder, rounding_for(builder, false), x, 1);
}

Scalar rounding_input(Builder *builder, Scalar x) {
    Rounding rounding = rounding_for(builder, false);
    if (rounding.unit == 0) {
        return x;
    }
    return rounding_blur(builder, rounding, exact_limit(builder, x, LARGEST_INPUT), 1);
}

// The value of the lowest bit that is set in a number other than zero.
static double lowest_bit(double x) {
    int exponent = 0;
    uint64_t bits = (uint64_t)ldexp(frexp(fabs(x), &exponent), DBL_MANT_DIG);
    return ldexp((double)(bits & -bits), exponent - DBL_MANT_DIG);
}

// Whether a sum of constants is the same in every order, and so is the rounded exact sum: where it
// has one term, two exact products, or only products on a grid so coarse that nothing is rounded.
static bool is_orderless(FloatFormat format, const ScalarTerm *terms, int count) {
    int products = 0;
    bool exact = true;
    double grid = INFINITY;
    double size = 0;
    for (int i = 0; i < count; i++) {
        Ball product = ball_multiply(terms[i].weight, terms[i].x.constant);
        if (terms[i].weight.rad != 0 || terms[i].x.constant.rad != 0 || !isfinite(product.mid)) {
            return false;
        }
        exact &= product.rad == 0 && rounding_nearest(format, product.mid) == product.mid;
        products += product.mid != 0;
        grid = product.mid == 0 ? grid : real_min(grid, lowest_bit(product.mid));
        size = round_add_up(size, fabs(product.mid));
    }
    bool on_grid = size <= ldexp(grid, format.digits) && size <= largest_of(format);
    return products <= 1 || (exact && (products == 2 || on_grid));
}

// The relative error of a term. A weight that is too small for a normal float may be read as zero.
static double term_error(Ball factor, Rounding rounding, double weight) {
    return fabs(weight) < rounding.tiny ? 1 : factor.rad;
}

// No partial sum of `count` terms overflows, even at twice its exact size, if each x is this small.
static double term_limit(Rounding rounding, int count, double weight) {
    return real_min(rounding.largest / (4.0 * count) / weight, rounding.largest);
}

// Each product and each addition may flush, and the factors on that are below 2.
static Ball flushed_in_sum(Rounding rounding, int count) {
    return (Ball){0, 4.0 * (count + SPARE_ROUNDINGS) * rounding.tiny};
}

static Scalar end_sum(Builder *builder, Scalar sum, int count) {
    if (!scalar_is_constant(sum)) {
        builder->facts[sum.value].terms = count;
    }
    return sum;
}

Scalar rounding_sum(Builder *builder, ScalarTerm *terms, int count) {
    bool constant = true;
    bool varies = false;
    for (int i = 0; i < count; i++) {
        constant &= scalar_is_constant(terms[i].x);
        varies |= builder_facts(builder, terms[i].x).varies;
    }
    Rounding rounding = rounding_for(builder, !varies);
    if (rounding.unit == 0) {
        return exact_sum(builder, terms, count, (Ball){0, 0});
    }
    if (constant && builder->folding.digits > 0 && is_orderless(builder->folding, terms, count)) {
        double sum = exact_sum(builder, terms, count, (Ball){0, 0}).constant.mid;
        return scalar_of(rounding_nearest(builder->folding, sum));
    }
    Ball factor = rounding_factor(builder, rounding, count + SPARE_ROUNDINGS);
    for (int i = 0; i < count; i++) {
        Ball weight = terms[i].weight;
        double limit = term_limit(rounding, count, fabs(weight.mid) + weight.rad);
        terms[i].x = exact_limit(builder, rounding_store(builder, terms[i].x), limit);
        terms[i].weight =
            ball_multiply(weight, (Ball){1, term_error(factor, rounding, weight.mid)});
    }
    return end_sum(builder, exact_sum(builder, terms, count, flushed_in_sum(rounding, count)),
                   count);
}

// Row i errs by at most the sum of e(i, j) |x(j)|, which is a second dense layer. Its inputs are
// x(j) times a ball that holds both 1 and -1, and so |x(j)| among others: abs would add kinks.
void rounding_layer(Builder *builder, ScalarMatrix matrix, const Scalar *in, Scalar *out) {
    Rounding rounding = rounding_for(builder, !builder_any_varies(builder, in, matrix.columns));
    if (rounding.unit == 0) {
        exact_layer(builder, matrix, in, out);
        return;
    }
    size_t rows = (size_t)matrix.rows;
    size_t columns = (size_t)matrix.columns;
    builder_allow(builder, rows * columns, sizeof(Scalar));
    Scalar *errors = builder_scratch(builder, rows * columns, sizeof *errors);
    Scalar *checked = builder_scratch(builder, columns, sizeof *checked);
    Scalar *sizes = builder_scratch(builder, columns, sizeof *sizes);
    Scalar *bounds = builder_scratch(builder, rows, sizeof *bounds);
    Ball factor = rounding_factor(builder, rounding, matrix.columns + SPARE_ROUNDINGS);
    const Ball either = {0, 1};
    for (int j = 0; builder->ok && j < matrix.columns; j++) {
        double heaviest = 0;
        for (int i = 0; i < matrix.rows; i++) {
            double weight = fabs(scalar_entry(matrix, i, j).constant.mid);
            double error = round_mul_up(weight, term_error(factor, rounding, weight));
            errors[(size_t)i * columns + (size_t)j] = scalar_of(error);
            heaviest = real_max(heaviest, weight);
        }
        if (heaviest > rounding.largest) {
            builder_fail(builder, "a weight is too large for float32");
        }
        double limit = term_limit(rounding, matrix.columns, heaviest);
        checked[j] = exact_limit(builder, rounding_store(builder, in[j]), limit);
        bool positive = builder_facts(builder, checked[j]).range.lo >= 0;
        sizes[j] = positive ? checked[j] : exact_affine(builder, either, checked[j], (Ball){0, 0});
    }
    if (!builder->ok) {
        return;
    }
    exact_layer(builder, matrix, checked, out);
    exact_layer(builder, (ScalarMatrix){errors, matrix.rows, matrix.columns, matrix.columns, 1},
                sizes, bounds);
    for (int i = 0; i < matrix.rows; i++) {
        ScalarTerm terms[] = {{{1, 0}, out[i]}, {either, bounds[i]}};
        Scalar sum = exact_sum(builder, terms, 2, flushed_in_sum(rounding, matrix.columns));
        out[i] = end_sum(builder, sum, matrix.columns);
    }
}

Scalar rounding_addend(Builder *builder, Scalar addend, Scalar sum) {
    int terms = builder_facts(builder, sum).terms;
    Rounding rounding = rounding_of(builder, sum);
    return terms == 0 ? addend : rounding_blur(builder, rounding, addend, terms + SPARE_ROUNDINGS);
}
