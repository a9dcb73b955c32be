#include "network/scalar/exact.h"

#include "base/ball.h"

#include <stdlib.h>

static const Ball zero = {0, 0};
static const Ball one = {1, 0};

// It looks through a scaling and shift of each term, so that a chain of them is one node.
Scalar exact_sum(Builder *builder, const ScalarTerm *terms, int count, Ball offset) {
    PlanTerm *kept = builder_block(builder, count, sizeof *kept);
    int kept_count = 0;
    for (int i = 0; builder->ok && i < count; i++) {
        PlanTerm term = {terms[i].x.value, terms[i].weight};
        const PlanNode *node = builder_definer(builder, terms[i].x, NODE_AFFINE);
        if (scalar_is_constant(terms[i].x)) {
            offset = ball_add(offset, ball_multiply(term.weight, terms[i].x.constant));
        } else if (node != NULL && node->affine.term_count == 1) {
            offset = ball_add(offset, ball_multiply(term.weight, node->affine.offset));
            term.value = node->affine.terms[0].value;
            term.weight = ball_multiply(term.weight, node->affine.terms[0].weight);
        }
        builder_require_finite(builder, terms[i].x);
        builder_require_finite(builder, scalar_of_ball(term.weight));
        if (term.value >= 0) {
            kept[kept_count++] = term;
        }
    }
    Scalar shift = scalar_of_ball(offset);
    builder_require_finite(builder, shift);
    bool is_copy =
        kept_count == 1 && scalar_is(scalar_of_ball(kept[0].weight), 1) && scalar_is(shift, 0);
    if (builder->ok && (kept_count == 0 || is_copy)) {
        Scalar result = is_copy ? (Scalar){.value = kept[0].value} : shift;
        free(kept);
        return result;
    }
    PlanNode node = {.kind = NODE_AFFINE, .count = 1, .affine = {kept, kept_count, offset}};
    return builder_node(builder, node, kept);
}

// A sum of at most two terms, which leaves its recipe.
static Scalar short_sum(Builder *builder, const ScalarTerm *terms, int count, Ball offset) {
    int known = builder->network->value_count;
    Scalar sum = exact_sum(builder, terms, count, offset);
    if (sum.value < known) {
        return sum;
    }
    Recipe *recipe = &builder->facts[sum.value].recipe;
    for (int i = 0; i < count; i++) {
        if (scalar_is_constant(terms[i].x)) {
            offset = ball_add(offset, ball_multiply(terms[i].weight, terms[i].x.constant));
        } else {
            recipe->terms[recipe->count++] = (PlanTerm){terms[i].x.value, terms[i].weight};
        }
    }
    recipe->offset = offset;
    return sum;
}

Scalar exact_affine(Builder *builder, Ball weight, Scalar x, Ball offset) {
    if (scalar_is(scalar_of_ball(weight), 1) && scalar_is(scalar_of_ball(offset), 0)) {
        builder_require_finite(builder, x);
        return builder->ok ? x : scalar_of(0);
    }
    return short_sum(builder, &(ScalarTerm){weight, x}, 1, offset);
}

Scalar exact_shift(Builder *builder, Scalar x, double offset) {
    return exact_affine(builder, one, x, (Ball){offset, 0});
}

Scalar exact_negate(Builder *builder, Scalar x) {
    return exact_affine(builder, (Ball){-1, 0}, x, zero);
}

Scalar exact_add(Builder *builder, Scalar a, Scalar b) {
    return short_sum(builder, (ScalarTerm[]){{one, a}, {one, b}}, 2, zero);
}

Scalar exact_subtract(Builder *builder, Scalar a, Scalar b) {
    return short_sum(builder, (ScalarTerm[]){{one, a}, {{-1, 0}, b}}, 2, zero);
}

static Scalar add_pair(Builder *builder, PlanNodeKind kind, Scalar a, Scalar b) {
    int left = builder_value(builder, a);
    int right = builder_value(builder, b);
    return builder_node(builder, (PlanNode){.kind = kind, .count = 1, .pair = {left, right}}, NULL);
}

Scalar exact_multiply(Builder *builder, Scalar a, Scalar b) {
    if (scalar_is_constant(a)) {
        return exact_affine(builder, a.constant, b, zero);
    }
    if (scalar_is_constant(b)) {
        return exact_affine(builder, b.constant, a, zero);
    }
    if (a.value == b.value && scalar_is_finite(b)) {
        return exact_atom(builder, (Atom){ATOM_POW, {2, 0}}, a);
    }
    return add_pair(builder, NODE_PRODUCT, a, b);
}

Scalar exact_divide(Builder *builder, Scalar a, Scalar b) {
    if (!scalar_is_constant(b)) {
        return exact_multiply(builder, a, exact_atom(builder, (Atom){ATOM_POW, {-1, 0}}, b));
    }
    builder_require_finite(builder, b);
    if (fabs(b.constant.mid) <= b.constant.rad) {
        builder_fail(builder, "it divides by zero");
    }
    if (!builder->ok) {
        return scalar_of(0);
    }
    if (scalar_is_constant(a)) {
        return exact_shift(builder, scalar_of_ball(ball_divide(a.constant, b.constant)), 0);
    }
    return exact_affine(builder, ball_divide(one, b.constant), a, zero);
}

int exact_order(Scalar a, Scalar b) {
    if (a.constant.mid != b.constant.mid) {
        return a.constant.mid < b.constant.mid ? -1 : 1;
    }
    return a.residue - b.residue;
}

Scalar exact_max(Builder *builder, Scalar a, Scalar b) {
    if (scalar_is_known(a) && scalar_is_known(b)) {
        return exact_order(a, b) > 0 ? a : b;
    }
    if (scalar_is(a, 0) || scalar_is(b, 0)) {
        return exact_function(builder, ATOM_RELU, scalar_is(a, 0) ? b : a);
    }
    if (scalar_is_constant(a) && scalar_is_constant(b)) {
        Interval range = interval_max(interval_of_ball(a.constant), interval_of_ball(b.constant));
        double mid = real_max(a.constant.mid, b.constant.mid);
        return scalar_of_ball((Ball){mid, interval_radius_about(range, mid)});
    }
    return add_pair(builder, NODE_MAX, a, b);
}

Scalar exact_min(Builder *builder, Scalar a, Scalar b) {
    if (scalar_is_known(a) && scalar_is_known(b)) {
        return exact_order(a, b) < 0 ? a : b;
    }
    if (scalar_is_constant(a) && scalar_is_constant(b)) {
        return exact_negate(builder,
                            exact_max(builder, exact_negate(builder, a), exact_negate(builder, b)));
    }
    return add_pair(builder, NODE_MIN, a, b);
}

Scalar exact_atom(Builder *builder, Atom function, Scalar x) {
    builder_require_finite(builder, scalar_of_ball(function.parameter));
    builder_require_finite(builder, x);
    Ball folded;
    if (builder->ok && scalar_is_constant(x) &&
        ball_atom(function, x.constant, &folded) == BALL_DEFINED) {
        return exact_shift(builder, scalar_of_ball(folded), 0);
    }
    int input = builder_value(builder, x);
    PlanNode node = {.kind = NODE_ATOM, .count = 1, .atom = {function, input}};
    return builder_node(builder, node, NULL);
}

Scalar exact_function(Builder *builder, AtomKind kind, Scalar x) {
    return exact_atom(builder, (Atom){.kind = kind}, x);
}

Scalar exact_limit(Builder *builder, Scalar x, double limit) {
    if (interval_magnitude(builder_facts(builder, x).range) <= limit) {
        return x;
    }
    return exact_atom(builder, (Atom){ATOM_OVERFLOW_CHECK, {limit, 0}}, x);
}

Scalar exact_select(Builder *builder, Scalar test, Scalar then, Scalar otherwise) {
    Facts facts = builder_facts(builder, test);
    if (!facts.partial && (facts.range.lo > 0 || facts.range.hi <= 0)) {
        return facts.range.lo > 0 ? then : otherwise;
    }
    if (!facts.partial && scalar_is_known(then) && scalar_is_known(otherwise) &&
        exact_order(then, otherwise) == 0) {
        return then;
    }
    PlanNode node = {.kind = NODE_SELECT, .count = 1};
    node.select.condition = builder_value(builder, test);
    node.select.then = builder_value(builder, then);
    node.select.otherwise = builder_value(builder, otherwise);
    return builder_node(builder, node, NULL);
}

// The list is `first`, unless that is NULL, and then the entries.
static Scalar add_list(Builder *builder, PlanNodeKind kind, const Scalar *first,
                       const Scalar *entries, int count) {
    int skipped = first != NULL;
    int length = skipped + count;
    builder_spend(builder, (size_t)length, sizeof(Scalar));
    int *values = builder_block(builder, length, sizeof *values);
    for (int i = 0; builder->ok && i < length; i++) {
        values[i] = builder_value(builder, i < skipped ? *first : entries[i - skipped]);
    }
    PlanNode node = {.kind = kind, .count = 1, .list = {values, length}};
    return builder_node(builder, node, values);
}

static bool surely_beats(const Scalar *scores, int best, int other) {
    Scalar a = scores[best];
    Scalar b = scores[other];
    if (scalar_is_known(a) && scalar_is_known(b)) {
        return exact_order(a, b) >= (other < best);
    }
    return interval_of_ball(a.constant).lo > interval_of_ball(b.constant).hi;
}

// The place of the highest score, if all are constants whose enclosures settle that; or else -1.
static int sure_argmax(const Scalar *scores, int count) {
    int best = 0;
    for (int i = 0; i < count; i++) {
        if (!scalar_is_constant(scores[i])) {
            return -1;
        }
        best = exact_order(scores[i], scores[best]) > 0 ? i : best;
    }
    for (int i = 0; i < count; i++) {
        if (i != best && !surely_beats(scores, best, i)) {
            return -1;
        }
    }
    return best;
}

Scalar exact_argmax(Builder *builder, const Scalar *scores, int count) {
    int best = sure_argmax(scores, count);
    if (best >= 0) {
        return scalar_of(best);
    }
    if (count > PLAN_MAX_SCORES) {
        builder_fail(builder, "it chooses among more than the limit of %d scores", PLAN_MAX_SCORES);
    }
    return exact_shift(builder, add_list(builder, NODE_ARGMAX, NULL, scores, count), -1);
}

Scalar exact_pick(Builder *builder, Scalar place, const Scalar *entries, int count) {
    if (count < 1 || count > PLAN_MAX_LAYER_SIZE) {
        builder_fail(builder, "a computed index must choose among 1 to %d entries",
                     PLAN_MAX_LAYER_SIZE);
    }
    return add_list(builder, NODE_PICK, &place, entries, count);
}

bool exact_is_layer(ScalarMatrix matrix, const Scalar *in) {
    bool varies = false;
    for (int j = 0; j < matrix.columns; j++) {
        varies |= !scalar_is_constant(in[j]);
    }
    for (int i = 0; varies && i < matrix.rows; i++) {
        for (int j = 0; j < matrix.columns; j++) {
            if (!scalar_is_known(scalar_entry(matrix, i, j))) {
                return false;
            }
        }
    }
    return varies && matrix.rows > 0;
}

// The bias stays zero until simplify_network moves a later shift into it.
void exact_layer(Builder *builder, ScalarMatrix matrix, const Scalar *in, Scalar *out) {
    const PlanLayer *layer = builder_layer(builder, matrix.rows, matrix.columns);
    for (int i = 0; layer != NULL && i < matrix.rows; i++) {
        for (int j = 0; j < matrix.columns; j++) {
            Scalar weight = scalar_entry(matrix, i, j);
            builder_require_finite(builder, weight);
            layer->weights[(ptrdiff_t)i * matrix.columns + j] = weight.constant.mid;
        }
    }
    int *inputs = builder_block(builder, matrix.columns, sizeof *inputs);
    for (int j = 0; inputs != NULL && j < matrix.columns; j++) {
        inputs[j] = builder_value(builder, in[j]);
    }
    int index = builder->network->layer_count - 1;
    PlanNode node = {.kind = NODE_DENSE, .count = matrix.rows, .dense = {index, inputs}};
    Scalar first = builder_node(builder, node, inputs);
    for (int i = 0; i < matrix.rows; i++) {
        out[i] = builder->ok ? (Scalar){.value = first.value + i} : scalar_of(0);
    }
}
