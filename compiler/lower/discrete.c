#include "lower/discrete.h"

#include "lower/rank.h"

#include <math.h>

static Linear apply_pair(Graph *graph, PlanNodeKind kind, Linear a, Linear b) {
    if (linear_is_constant(a) && linear_is_constant(b)) {
        Constant result = {0};
        BallOutcome outcome = constant_pair(&graph->pool, kind, a.offset, b.offset, &result);
        if (outcome == BALL_DEFINED) {
            return linear_constant(result);
        }
        graph->fault = outcome == BALL_UNDEFINED ? "'mod' by zero is undefined" : LINEAR_NEAR_JUMP;
    } else if (kind == NODE_MOD && linear_is_constant(b) && constant_is(b.offset, 0)) {
        graph->fault = "'mod' by zero is undefined";
    }
    int left = linear_to_value(graph, a);
    return linear_of_value(graph, graph_pair(graph, kind, left, linear_to_value(graph, b)));
}

Linear discrete_atan2(Graph *graph, Linear y, Linear x) {
    return apply_pair(graph, NODE_ATAN2, y, x);
}

Linear discrete_mod(Graph *graph, Linear x, Linear y) {
    return apply_pair(graph, NODE_MOD, x, y);
}

static bool has_whole_weights(Linear x) {
    bool whole = ball_is_whole(x.offset.ball);
    for (int i = 0; i < x.count; i++) {
        whole &= ball_is_whole(x.terms[i].weight.ball);
    }
    return whole;
}

// In floor(step / 10) the weight of a tenth is rounded, so at step 10 nothing would tell on which
// side of 1 the quotient lies. mod has no such doubt, and a - mod(a, b) is a multiple of b.
Linear discrete_quotient(Graph *graph, Linear a, Linear b) {
    Linear quotient = linear_divide(graph, a, b);
    bool is_rounded = false;
    for (int i = 0; i < quotient.count; i++) {
        is_rounded |= quotient.terms[i].weight.ball.rad > 0;
    }
    if (!is_rounded || !linear_is_constant(b) || !has_whole_weights(a) || !has_whole_weights(b)) {
        return linear_atom(graph, ATOM_FLOOR, quotient);
    }
    Linear multiple = linear_subtract(graph, a, discrete_mod(graph, a, b));
    return linear_atom(graph, ATOM_ROUND, linear_divide(graph, multiple, b));
}

// The place of the largest, from 0; or -1 unless all are constants whose order is known.
static int constant_winner(const Linear *scores, int count) {
    int best = 0;
    for (int i = 0; i < count; i++) {
        ConstantOrder order = constant_order(scores[i].offset, scores[best].offset);
        if (!linear_is_constant(scores[i]) || order == ORDER_UNKNOWN) {
            return -1;
        }
        best = order == ORDER_ABOVE ? i : best;
    }
    return best;
}

Linear discrete_argmax(Graph *graph, const Linear *scores, int count) {
    int winner = constant_winner(scores, count);
    if (winner >= 0) {
        return linear_constant(constant_exact(winner + 1));
    }
    scores = rank_scores(graph, scores, count);
    int *values = arena_alloc(graph->arena, count, sizeof *values);
    for (int i = 0; i < count; i++) {
        values[i] = linear_to_value(graph, scores[i]);
    }
    return linear_of_value(graph, graph_list(graph, NODE_ARGMAX, values, count));
}

Linear discrete_pick(Graph *graph, Linear index, const Linear *entries, int count, int stride) {
    Ball place = index.offset.ball;
    if (linear_is_constant(index) && ball_is_whole(place) && place.mid >= 1 && place.mid <= count) {
        return entries[((ptrdiff_t)place.mid - 1) * stride];
    }
    int *values = arena_alloc(graph->arena, count + 1, sizeof *values);
    values[0] = linear_to_value(graph, index);
    for (int i = 0; i < count; i++) {
        values[i + 1] = linear_to_value(graph, entries[(ptrdiff_t)i * stride]);
    }
    return linear_of_value(graph, graph_list(graph, NODE_PICK, values, count + 1));
}

int discrete_equal(Graph *graph, Linear a, Linear b) {
    int at_least = condition_compare(graph, CONDITION_GREATER_EQUAL, a, b);
    return condition_join(graph, CONDITION_AND, at_least,
                          condition_compare(graph, CONDITION_LESS_EQUAL, a, b));
}
