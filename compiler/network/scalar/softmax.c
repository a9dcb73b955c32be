// Entry i of a softmax is sigmoid(x(i) - r(i)), where r(i) is the log-sum-exp of the other logits,
// and that of two is a + softplus(b - a). Unlike a quotient of exponentials, this cannot overflow,
// is defined everywhere, stays within [0, 1], and reads only differences of the logits.
#include "network/scalar/softmax.h"

#include "network/scalar/mask.h"
#include "network/scalar/rounding.h"

static Scalar log_sum_finite(Builder *builder, Scalar a, Scalar b) {
    Scalar gap = exact_subtract(builder, b, a);
    if (builder_facts(builder, gap).vast) { // then a would swamp the sum; this form has two kinks
        a = exact_max(builder, a, b);
        gap = exact_negate(builder, exact_function(builder, ATOM_ABS, gap));
    }
    return exact_add(builder, a, exact_function(builder, ATOM_SOFTPLUS, gap));
}

// A softmax is NaN where a logit is +inf.
static Scalar log_sum_limit(Builder *builder, Scalar a, Scalar b) {
    (void)builder;
    if (mask_extent(a) > 0 || mask_extent(b) > 0) {
        return scalar_of(NAN);
    }
    return scalar_is_finite(a) ? a : b;
}

static Scalar log_sum(Builder *builder, Scalar a, Scalar b) {
    return mask_lift(builder, log_sum_finite, log_sum_limit, a, b);
}

static Scalar share_finite(Builder *builder, Scalar x, Scalar rest) {
    return exact_function(builder, ATOM_SIGMOID, exact_subtract(builder, x, rest));
}

static Scalar share_limit(Builder *builder, Scalar x, Scalar rest) {
    (void)builder;
    if (mask_extent(x) > 0) {
        return scalar_of(NAN);
    }
    return scalar_of(1 / (1 + exp(mask_extent(rest) - mask_extent(x))));
}

static Scalar log_share_finite(Builder *builder, Scalar x, Scalar rest) {
    Scalar gap = exact_subtract(builder, rest, x);
    return exact_negate(builder, exact_function(builder, ATOM_SOFTPLUS, gap));
}

static Scalar log_share_limit(Builder *builder, Scalar x, Scalar rest) {
    return scalar_of(log(share_limit(builder, x, rest).constant.mid));
}

// A library subtracts the largest logit m, takes exponentials, sums them and divides or takes the
// logarithm. With a for the accuracy, an exponential errs relatively by a + u |x - m|, and the sum,
// which is at least 1, by a + gamma(n) + n u / e, since t exp(-t) <= 1 / e. So an entry p is within
// (2a + 2 gamma(n + 2)) (1 + p), and a logarithm y = x - (m + log(sum)) within that factor of
// 1 + |y| + |x|, as |m + log(sum)| <= |x| + |y|. One more a and gamma cover the second order.
static Scalar round_entry(Builder *builder, Scalar x, Scalar y, int count, bool logarithm) {
    Rounding rounding = rounding_of(builder, y);
    if (rounding.unit == 0 || scalar_is_known(y)) {
        return y;
    }
    double error = 3 * (rounding.accuracy + rounding_factor(builder, rounding, count + 2).rad);
    MaskParts parts = mask_split(builder, y);
    ScalarTerm terms[] = {{{1, error}, parts.finite}, {{0, error}, mask_split(builder, x).finite}};
    Scalar blurred = exact_sum(builder, terms, logarithm ? 2 : 1, (Ball){0, error});
    return mask_join(builder, parts, blurred, parts.infinity);
}

// A library computes y = m + log(sum), with that sum from 1 to n. So the factor of round_entry
// applies to 1 + |y| + log(n).
Scalar softmax_log_sum(Builder *builder, const Scalar *row, int count) {
    Scalar total = scalar_of(-INFINITY);
    for (int i = 0; i < count; i++) {
        total = log_sum(builder, total, row[i]);
    }
    return round_entry(builder, scalar_of(log1p(count)), total, count, true);
}

// Rounding can make a tie of two logits that differ. One that is NaN or +inf makes every entry NaN.
static bool keeps_order(const Builder *builder, const Scalar *logits, int count) {
    bool varies = builder_any_varies(builder, logits, count);
    bool partial = false;
    for (int i = 0; i < count; i++) {
        partial |= builder_facts(builder, logits[i]).partial || mask_extent(logits[i]) > 0;
    }
    return varies && !partial && rounding_for(builder, false).unit == 0;
}

// Where all are masked the softmax is NaN, and so the keys are undefined.
static void make_keys(Builder *builder, Scalar *logits, int count, Scalar all_masked) {
    mask_keys(builder, logits, count, logits);
    for (int i = 0; i < count; i++) {
        logits[i] = mask_choose(builder, all_masked, scalar_of(NAN), logits[i]);
    }
}

// Probabilities have an even family, and their logarithms the next.
static void rank_entries(Builder *builder, const Scalar *keys, Scalar *row, int count,
                         bool logarithm) {
    builder->family_count += 2;
    for (int i = 0; i < count; i++) {
        NetworkRank rank = {builder->family_count + logarithm, builder_value(builder, keys[i])};
        if (scalar_is_constant(row[i]) && scalar_is_finite(row[i])) {
            row[i] = builder_own_constant(builder, row[i].constant);
        }
        if (builder->ok && scalar_is_finite(row[i])) {
            builder->facts[row[i].value].rank = rank;
        }
    }
}

void softmax_apply(Builder *builder, Scalar *row, int count, bool logarithm) {
    Scalar *logits = builder_scratch(builder, (size_t)count, sizeof *logits);
    Scalar *after = builder_scratch(builder, (size_t)count + 1, sizeof *after);
    if (after == NULL) {
        return;
    }
    after[count] = scalar_of(-INFINITY);
    for (int i = count - 1; i >= 0; i--) {
        logits[i] = row[i];
        after[i] = log_sum(builder, row[i], after[i + 1]);
    }
    Scalar before = scalar_of(-INFINITY);
    for (int i = 0; i < count; i++) {
        Scalar rest = log_sum(builder, before, after[i + 1]);
        Scalar y = logarithm ? mask_lift(builder, log_share_finite, log_share_limit, row[i], rest)
                             : mask_lift(builder, share_finite, share_limit, row[i], rest);
        before = log_sum(builder, before, row[i]);
        row[i] = round_entry(builder, row[i], y, count, logarithm);
    }
    if (keeps_order(builder, logits, count)) {
        make_keys(builder, logits, count, mask_split(builder, before).when);
        rank_entries(builder, logits, row, count, logarithm);
    }
}

Scalar softmax_argmax(Builder *builder, Scalar *row, int count, bool least) {
    int family = builder_facts(builder, row[0]).rank.family;
    bool ranked = family != 0;
    for (int i = 0; i < count; i++) {
        ranked &= scalar_is_finite(row[i]) && builder_facts(builder, row[i]).rank.family == family;
    }
    for (int i = 0; ranked && i < count; i++) {
        row[i] = (Scalar){.value = builder_facts(builder, row[i]).rank.key};
    }
    bool known = true;
    for (int i = 0; i < count; i++) {
        known &= scalar_is_known(row[i]);
    }
    if (!known) {
        mask_keys(builder, row, count, row);
    }
    for (int i = 0; least && i < count; i++) {
        if (known) {
            row[i].constant.mid = -row[i].constant.mid;
            row[i].residue = -row[i].residue;
        } else {
            row[i] = exact_negate(builder, row[i]);
        }
    }
    return exact_argmax(builder, row, count);
}
