#include "lower/linear.h"

#include "numeric/atom.h"

#include <math.h>
#include <stdlib.h>

// A longer combination becomes a node before it is combined further.
enum { WIDEST_OPERAND = 64 };

// Whole powers up to this are merged with each other, and give up their constant factors.
enum { SMALL_POWER = 8 };

typedef struct {
    int value;
    int index;
} Place;

// Also leaves out a term of weight zero, unless a domain error could be lost with it.
static Linear finish(const Graph *graph, Constant offset, Term *terms, int count) {
    int kept = 0;
    for (int i = 0; i < count; i++) {
        if (!constant_is(terms[i].weight, 0) ||
            (graph->nodes[terms[i].value]->traits & TRAIT_PARTIAL)) {
            terms[kept++] = terms[i];
        }
    }
    return (Linear){offset, terms, kept, NULL};
}

static Linear of_term(Graph *graph, Constant weight, int value) {
    Term *term = arena_alloc(graph->arena, 1, sizeof *term);
    *term = (Term){weight, value};
    return finish(graph, constant_exact(0), term, 1);
}

Linear linear_of_value(Graph *graph, int value) {
    return of_term(graph, constant_exact(1), value);
}

static bool is_one_term(Linear x) {
    return x.count == 1 && constant_is(x.offset, 0);
}

int linear_to_value(Graph *graph, Linear x) {
    bool plain = is_one_term(x) && constant_is(x.terms[0].weight, 1);
    return plain ? x.terms[0].value : graph_affine(graph, x);
}

Linear linear_narrow(Graph *graph, Linear x) {
    return x.count > WIDEST_OPERAND ? linear_of_value(graph, graph_affine(graph, x)) : x;
}

static int compare_places(const void *left, const void *right) {
    const Place *a = left;
    const Place *b = right;
    return a->value != b->value ? a->value - b->value : a->index - b->index;
}

// Sorts the terms by value and adds up those that share one, always in the same order.
static Linear collect(Graph *graph, Constant offset, Term *terms, int count) {
    bool sorted = true;
    for (int i = 1; i < count; i++) {
        sorted &= terms[i - 1].value < terms[i].value;
    }
    if (sorted) {
        return finish(graph, offset, terms, count);
    }
    Place *places = arena_alloc(graph->arena, count, sizeof *places);
    for (int i = 0; i < count; i++) {
        places[i] = (Place){terms[i].value, i};
    }
    qsort(places, (size_t)count, sizeof *places, compare_places);
    int distinct = 1;
    for (int i = 1; i < count; i++) {
        distinct += places[i].value != places[i - 1].value;
    }
    Term *merged = arena_alloc(graph->arena, distinct, sizeof *merged);
    int last = -1;
    for (int i = 0; i < count; i++) {
        last += i == 0 || places[i].value != places[i - 1].value;
        merged[last].value = places[i].value;
        merged[last].weight =
            constant_add(&graph->pool, merged[last].weight, terms[places[i].index].weight);
    }
    return finish(graph, offset, merged, distinct);
}

Linear linear_combine(Graph *graph, int count, const Constant *weights, const Linear *parts) {
    int total = 0;
    for (int i = 0; i < count; i++) {
        total += parts[i].count > WIDEST_OPERAND ? 1 : parts[i].count;
    }
    arena_spend(graph->arena, count + total);
    ConstantPool *pool = &graph->pool;
    Constant offset = constant_exact(0);
    Term *terms = arena_alloc(graph->arena, total, sizeof *terms);
    int at = 0;
    for (int i = 0; i < count; i++) {
        Linear part = linear_narrow(graph, parts[i]);
        offset = constant_add(pool, offset, constant_multiply(pool, weights[i], part.offset));
        for (int j = 0; j < part.count; j++) {
            terms[at++] = (Term){constant_multiply(pool, weights[i], part.terms[j].weight),
                                 part.terms[j].value};
        }
    }
    return collect(graph, offset, terms, at);
}

Linear linear_add_scaled(Graph *graph, Linear a, Constant weight, Linear b) {
    return linear_combine(graph, 2, (Constant[]){constant_exact(1), weight}, (Linear[]){a, b});
}

// Whether small powers of a factor, and products of a few, stay well within the doubles.
static bool is_modest(Constant factor) {
    double size = fabs(factor.ball.mid);
    return factor.ball.rad < 1e-9 * size && size > 1e-12 && size < 1e12;
}

// Notes that `result` is x times or over `k`, as `operation` says.
static Linear remember(Graph *graph, Linear result, Linear x, Constant k,
                       Constant (*operation)(ConstantPool *, Constant, Constant)) {
    if (linear_is_constant(result) || is_one_term(result) || !is_modest(k)) {
        return result;
    }
    Multiple *multiple = arena_alloc(graph->arena, 1, sizeof *multiple);
    *multiple = x.multiple ? *x.multiple : (Multiple){constant_exact(1), x};
    multiple->factor = operation(&graph->pool, multiple->factor, k);
    result.multiple = is_modest(multiple->factor) ? multiple : NULL;
    return result;
}

static Linear scale(Graph *graph, Constant weight, Linear x) {
    return remember(graph, linear_combine(graph, 1, &weight, &x), x, weight, constant_multiply);
}

Linear linear_add(Graph *graph, Linear a, Linear b) {
    return linear_add_scaled(graph, a, constant_exact(1), b);
}

Linear linear_subtract(Graph *graph, Linear a, Linear b) {
    return linear_add_scaled(graph, a, constant_exact(-1), b);
}

// A number that is not constant, as a constant factor times one value.
static Term factor(Graph *graph, Linear x) {
    if (x.multiple) {
        return (Term){x.multiple->factor, linear_to_value(graph, x.multiple->sum)};
    }
    return is_one_term(x) ? x.terms[0] : (Term){constant_exact(1), linear_to_value(graph, x)};
}

static bool is_small_power(Constant k) {
    return ball_is_whole(k.ball) && fabs(k.ball.mid) <= SMALL_POWER;
}

// Finds the value of which this one is a small positive power, and returns the exponent.
static double split_power(const Graph *graph, int *value) {
    const GraphNode *node = graph->nodes[*value];
    if (node->origin == ORIGIN_MODEL && node->plan.kind == NODE_ATOM &&
        node->plan.atom.function.kind == ATOM_POW && is_small_power(node->parameter) &&
        node->parameter.ball.mid > 0) {
        *value = node->plan.atom.input;
        return node->parameter.ball.mid;
    }
    return 1;
}

static int product(Graph *graph, int left, int right) {
    int left_base = left;
    int right_base = right;
    double exponent = split_power(graph, &left_base) + split_power(graph, &right_base);
    if (left_base == right_base) {
        return graph_atom(graph, ATOM_POW, constant_exact(exponent), left_base);
    }
    // m * v * v is m * v^2, whose sign is that of m.
    const GraphNode *node = graph->nodes[left];
    if (node->origin == ORIGIN_MODEL && node->plan.kind == NODE_PRODUCT &&
        (node->plan.pair.left == right || node->plan.pair.right == right)) {
        left = node->plan.pair.left == right ? node->plan.pair.right : node->plan.pair.left;
        right = graph_atom(graph, ATOM_POW, constant_exact(2), right);
    }
    return graph_pair(graph, NODE_PRODUCT, left, right);
}

Linear linear_multiply(Graph *graph, Linear a, Linear b) {
    if (linear_is_constant(a) || linear_is_constant(b)) {
        return linear_is_constant(a) ? scale(graph, a.offset, b) : scale(graph, b.offset, a);
    }
    Term left = factor(graph, a);
    Term right = factor(graph, b);
    return of_term(graph, constant_multiply(&graph->pool, left.weight, right.weight),
                   product(graph, left.value, right.value));
}

static const char *describe_fault(AtomKind kind, Constant x, BallOutcome outcome) {
    if (atom_is_stairs(&(Atom){.kind = kind})) {
        return LINEAR_NEAR_JUMP;
    }
    if (outcome == BALL_DOUBTFUL) {
        return "this is within rounding error of where the operation is undefined: make its "
               "operand a const";
    }
    switch (kind) {
    case ATOM_LOG:
        return "the logarithm of a constant that is not positive is undefined";
    case ATOM_SQRT:
        return "the square root of a negative constant is undefined";
    case ATOM_POW:
        return constant_is(x, 0) ? "division by zero" : "a negative constant has only whole powers";
    default:
        return "asin and acos of a constant outside [-1, 1] are undefined";
    }
}

static Linear apply(Graph *graph, AtomKind kind, Constant parameter, Linear x) {
    if (linear_is_constant(x)) {
        Constant result = {0};
        BallOutcome outcome = constant_atom(&graph->pool, kind, parameter, x.offset, &result);
        if (outcome == BALL_DEFINED) {
            return linear_constant(result);
        }
        graph->fault = describe_fault(kind, x.offset, outcome);
    }
    return linear_of_value(graph, graph_atom(graph, kind, parameter, linear_to_value(graph, x)));
}

Linear linear_atom(Graph *graph, AtomKind kind, Linear x) {
    return apply(graph, kind, constant_exact(0), x);
}

// Dividing each weight is exact more often than multiplying it by a reciprocal.
static Linear divide_by_constant(Graph *graph, Linear x, Constant divisor) {
    x = linear_narrow(graph, x);
    arena_spend(graph->arena, x.count);
    Term *terms = arena_alloc(graph->arena, x.count, sizeof *terms);
    for (int i = 0; i < x.count; i++) {
        terms[i] =
            (Term){constant_divide(&graph->pool, x.terms[i].weight, divisor), x.terms[i].value};
    }
    Linear result = finish(graph, constant_divide(&graph->pool, x.offset, divisor), terms, x.count);
    return remember(graph, result, x, divisor, constant_divide);
}

static Linear constant_power(Graph *graph, Linear base, Constant k) {
    if (constant_is(k, 0)) {
        return linear_add_scaled(graph, linear_constant(constant_exact(1)), k, base);
    }
    if (constant_is(k, 1)) {
        return base;
    }
    if (constant_is(k, 0.5)) {
        return linear_atom(graph, ATOM_SQRT, base);
    }
    if (!is_small_power(k) || !is_one_term(base) || !is_modest(base.terms[0].weight)) {
        return apply(graph, ATOM_POW, k, base);
    }
    Linear weight = linear_constant(constant_exact(1));
    for (int i = 0; i < (int)fabs(k.ball.mid); i++) {
        weight = k.ball.mid > 0 ? scale(graph, base.terms[0].weight, weight)
                                : divide_by_constant(graph, weight, base.terms[0].weight);
    }
    return of_term(graph, weight.offset, graph_atom(graph, ATOM_POW, k, base.terms[0].value));
}

Linear linear_divide(Graph *graph, Linear a, Linear b) {
    if (linear_is_constant(b) && constant_excludes_zero(b.offset)) {
        return divide_by_constant(graph, a, b.offset);
    }
    return linear_multiply(graph, a, constant_power(graph, b, constant_exact(-1)));
}

Linear linear_power(Graph *graph, Linear base, Linear exponent) {
    if (linear_is_constant(exponent)) {
        return constant_power(graph, base, exponent.offset);
    }
    Linear logarithm = linear_atom(graph, ATOM_LOG, base);
    if (linear_is_constant(base) && !linear_is_constant(logarithm)) {
        graph->fault = "an exponent that varies needs a positive base";
    }
    return linear_atom(graph, ATOM_EXP, linear_multiply(graph, exponent, logarithm));
}

static Linear extreme(Graph *graph, PlanNodeKind kind, Linear a, Linear b) {
    int left = linear_to_value(graph, a);
    int right = linear_to_value(graph, b);
    return left == right ? a : linear_of_value(graph, graph_pair(graph, kind, left, right));
}

Linear linear_min(Graph *graph, Linear a, Linear b) {
    if (linear_is_constant(a) && linear_is_constant(b)) {
        return linear_constant(constant_negate(
            constant_max(&graph->pool, constant_negate(a.offset), constant_negate(b.offset))));
    }
    return extreme(graph, NODE_MIN, a, b);
}

Linear linear_max(Graph *graph, Linear a, Linear b) {
    if (linear_is_constant(a) && linear_is_constant(b)) {
        return linear_constant(constant_max(&graph->pool, a.offset, b.offset));
    }
    return extreme(graph, NODE_MAX, a, b);
}
