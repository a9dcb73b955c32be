#include "lower/curve.h"

#include "lower/rank.h"
#include "numeric/lookup.h"

// Up to this many logits, a softmax is worth the square of their number in exponentials.
enum { MOST_PAIRED_LOGITS = 16 };

static bool is_column(Graph *graph, const Expr *expr, Value column, const char *what) {
    Diagnostics *diagnostics = graph->arena->diagnostics;
    if (column.columns > 1 || column.rows < 2) {
        diagnostic_hint(diagnostic_error(diagnostics, expr->span,
                                         "a table's %s are a vector of at least 2, but this is %s",
                                         what, value_describe(graph, column)),
                        "write it like 'interp(x, [0, 1, 2], [5, 7, 4])'");
        return false;
    }
    for (int i = 0; i < column.rows; i++) {
        if (!linear_is_constant(column.numbers[i])) {
            diagnostic_hint(diagnostic_error(diagnostics, expr->span,
                                             "a table's %s must be constant, but entry %d varies",
                                             what, i + 1),
                            "the argument comes first, as in 'interp(x, xs, ys)'");
            return false;
        }
    }
    return true;
}

static bool is_table(Graph *graph, const Expr *call, Value xs, Value ys) {
    Expr *const *exprs = call->operands.items;
    if (!is_column(graph, exprs[1], xs, "places") || !is_column(graph, exprs[2], ys, "values")) {
        return false;
    }
    if (xs.rows != ys.rows) {
        diagnostic_error(graph->arena->diagnostics, exprs[2]->span,
                         "this table has %d places, but %d values", xs.rows, ys.rows);
        return false;
    }
    for (int i = 1; i < xs.rows; i++) {
        Constant before = xs.numbers[i - 1].offset;
        if (constant_order(before, xs.numbers[i].offset) != ORDER_BELOW) {
            diagnostic_error(graph->arena->diagnostics, exprs[1]->span,
                             "a table's places must rise, but entry %d is %.15g, after %.15g",
                             i + 1, xs.numbers[i].offset.ball.mid, before.ball.mid);
            return false;
        }
    }
    return true;
}

// The table of the middles differs from the true one. Sliding each true place to its middle moves
// no x by more than the largest radius of a place, which costs that times the steepest slope; and
// moving the values costs the largest radius of those.
static GraphTable *make_table(Graph *graph, Value xs, Value ys) {
    GraphTable *table = arena_alloc(graph->arena, 1, sizeof *table);
    PlanPoint *points = arena_alloc(graph->arena, xs.rows, sizeof *points);
    Ball slide = {0};
    double steepest = 0;
    double lift = 0;
    for (int i = 0; i < xs.rows; i++) {
        points[i] = (PlanPoint){xs.numbers[i].offset.ball.mid, ys.numbers[i].offset.ball.mid};
        slide.rad = fmax(slide.rad, xs.numbers[i].offset.ball.rad);
        lift = fmax(lift, ys.numbers[i].offset.ball.rad);
        if (i > 0) {
            Interval rise =
                interval_subtract(interval_point(points[i].y), interval_point(points[i - 1].y));
            Interval run =
                interval_subtract(interval_point(points[i].x), interval_point(points[i - 1].x));
            steepest = fmax(steepest, interval_magnitude(interval_divide(rise, run)));
        }
    }
    double doubt = round_add_up(round_mul_up(steepest, slide.rad), lift);
    graph->pool.overflowed |= !isfinite(steepest) || !isfinite(doubt);
    *table = (GraphTable){{points, xs.rows, doubt}, xs.numbers, ys.numbers};
    return table;
}

// A constant is worked out by the constants' own arithmetic, if it is known which piece it is on.
static bool fold(Graph *graph, const GraphTable *table, Linear x, Linear *y) {
    int count = table->plan.count;
    int above = lookup_below(&table->plan, x.offset.ball.mid);
    ConstantOrder left =
        above == 0 ? ORDER_ABOVE : constant_order(x.offset, table->xs[above - 1].offset);
    ConstantOrder right =
        above == count ? ORDER_BELOW : constant_order(x.offset, table->xs[above].offset);
    if (left != ORDER_ABOVE || right == ORDER_UNKNOWN || right == ORDER_ABOVE) {
        return false;
    }
    if (above == 0 || above == count || right == ORDER_EQUAL) {
        *y = table->ys[above == count ? above - 1 : above];
        return true;
    }
    const Linear *xs = &table->xs[above - 1];
    const Linear *ys = &table->ys[above - 1];
    Linear share = linear_divide(graph, linear_subtract(graph, x, xs[0]),
                                 linear_subtract(graph, xs[1], xs[0]));
    *y = linear_add(graph, ys[0],
                    linear_multiply(graph, share, linear_subtract(graph, ys[1], ys[0])));
    return true;
}

Linear curve_look_up(Graph *graph, const GraphTable *table, Linear x) {
    Linear y = {0};
    if (linear_is_constant(x) && fold(graph, table, x, &y)) {
        return y;
    }
    return linear_of_value(graph, graph_lookup(graph, table, linear_to_value(graph, x)));
}

Value curve_interp(Graph *graph, const Expr *call, const Value *arguments) {
    arena_spend(graph->arena, value_size(arguments[1]));
    if (!is_table(graph, call, arguments[1], arguments[2])) {
        return VALUE_NONE;
    }
    const GraphTable *table = make_table(graph, arguments[1], arguments[2]);
    Value result = value_new(graph, VALUE_NUMBERS, arguments[0].rows, arguments[0].columns);
    for (int i = 0; i < value_size(result); i++) {
        result.numbers[i] = curve_look_up(graph, table, arguments[0].numbers[i]);
    }
    return result;
}

// The sum of exp(logit - shift).
static Linear total_weight(Graph *graph, Value logits, Linear shift) {
    Linear total = linear_constant(constant_exact(0));
    for (int j = 0; j < logits.rows; j++) {
        Linear gap = linear_subtract(graph, logits.numbers[j], shift);
        total = linear_add(graph, total, linear_atom(graph, ATOM_EXP, gap));
    }
    return total;
}

// Entry i is 1 / the sum of exp(v[j] - v[i]). That reads each logit's lead only once, and its
// divisor is at least 1. A long vector shares one sum instead, shifted by the largest logit so that
// nothing overflows; the max with 1 changes no value, but tells the enclosure that the sum has a
// term 1.
Value curve_softmax(Graph *graph, Value logits) {
    Linear one = linear_constant(constant_exact(1));
    Linear largest = logits.numbers[0];
    Linear shared = one;
    if (logits.rows > MOST_PAIRED_LOGITS) {
        for (int i = 1; i < logits.rows; i++) {
            largest = linear_max(graph, largest, logits.numbers[i]);
        }
        shared = linear_max(graph, total_weight(graph, logits, largest), one);
    }
    Value result = value_new(graph, VALUE_NUMBERS, logits.rows, 1);
    for (int i = 0; i < logits.rows; i++) {
        Linear own = logits.numbers[i];
        if (logits.rows == 2) {
            Linear lead = linear_subtract(graph, own, logits.numbers[1 - i]);
            result.numbers[i] = linear_atom(graph, ATOM_SIGMOID, lead);
        } else if (logits.rows <= MOST_PAIRED_LOGITS) {
            result.numbers[i] = linear_divide(graph, one, total_weight(graph, logits, own));
        } else {
            Linear weight = linear_atom(graph, ATOM_EXP, linear_subtract(graph, own, largest));
            result.numbers[i] = linear_divide(graph, weight, shared);
        }
    }
    rank_note(graph, result.numbers, logits.numbers, logits.rows);
    return result;
}
