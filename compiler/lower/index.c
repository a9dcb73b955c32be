#include "lower/index.h"

#include "lower/discrete.h"
#include "lower/function.h"

#include <math.h>

// A counter stays within this, so that the length of its run is an int.
enum { LARGEST_COUNTER = 1000000000 };

// Values that the graph's value is known to take in some run, as far as its declaration tells.
static int list_known(const Graph *graph, int value, const Ball **known) {
    const GraphNode *node = graph->nodes[value];
    if (node->origin == ORIGIN_INPUT && node->input && !node->input->has_start) {
        const PlanInput *input = node->input;
        if (input->member_count > 0) {
            *known = input->members;
            return input->member_count;
        }
        // A range holds its ends, and numbers that are not whole.
        Ball *some = arena_alloc(graph->arena, 3, sizeof *some);
        some[0] = input->lo;
        some[1] = input->hi;
        some[2] = (Ball){fmin(input->lo.mid + 0.5, 0.5 * input->lo.mid + 0.5 * input->hi.mid), 0};
        *known = some;
        return 3;
    }
    if (node->origin == ORIGIN_INPUT || node->plan.kind != NODE_ARGMAX) {
        return 0;
    }
    Ball *ends = arena_alloc(graph->arena, 2, sizeof *ends);
    ends[0] = (Ball){1, 0};
    ends[1] = (Ball){node->plan.list.count, 0};
    *known = ends;
    return 2;
}

// Catches the plain cases, such as counting from 0. The runtime finds the rest.
static void warn_if_astray(Evaluator *evaluator, const Expr *expr, Linear index, int count) {
    const Ball *known = NULL;
    bool is_plain = index.count == 1 && !evaluator->guarded;
    int known_count = is_plain ? list_known(evaluator->graph, index.terms[0].value, &known) : 0;
    for (int i = 0; i < known_count; i++) {
        Ball place =
            ball_add(index.offset.ball, ball_multiply(index.terms[0].weight.ball, known[i]));
        bool is_whole = fabs(place.mid - round(place.mid)) <= place.rad;
        if (is_whole && round(place.mid) >= 1 && round(place.mid) <= count) {
            continue;
        }
        Diagnostic *warning = diagnostic_warning(
            evaluator->diagnostics, expr->span,
            "this index can be %.15g, and is undefined unless it is a whole number from 1 to %d",
            place.mid, count);
        if (!is_whole) {
            diagnostic_hint(warning, "declare a set, as in 'in {1, 2, 3}', or use 'round'");
        } else if (round(place.mid) == 0) {
            diagnostic_hint(warning, "entries count from 1, as 'argmax' does");
        }
        return;
    }
}

// An index into `count` entries, from 1. A constant one is whole and in range.
static bool evaluate_place(Evaluator *evaluator, const Expr *expr, int count, Linear *place) {
    Value index = evaluate_numbers(evaluator, expr);
    if (!evaluate_check_scalar(evaluator, expr, index, "an index")) {
        return false;
    }
    *place = index.numbers[0];
    if (!linear_is_constant(*place)) {
        warn_if_astray(evaluator, expr, *place, count);
        return true;
    }
    int row = 0;
    bool fits = evaluate_check_index(evaluator, expr, place->offset, count, &row);
    *place = linear_constant(constant_exact(row + 1));
    return fits;
}

static Value take_row(Evaluator *evaluator, const Expr *index, Value base) {
    Graph *graph = evaluator->graph;
    Linear place = {0};
    if (!evaluate_place(evaluator, index, base.rows, &place)) {
        return VALUE_NONE;
    }
    if (linear_is_constant(place)) {
        ptrdiff_t row = (ptrdiff_t)place.offset.ball.mid - 1;
        return (Value){VALUE_NUMBERS, base.columns, 1, {&base.numbers[row * base.columns]}};
    }
    graph_locate_operation(graph, index->span, "index");
    Value row = value_new(graph, VALUE_NUMBERS, base.columns, 1);
    for (int i = 0; i < base.columns; i++) {
        row.numbers[i] = discrete_pick(graph, place, &base.numbers[i], base.rows, base.columns);
    }
    return row;
}

static void report_empty_run(Evaluator *evaluator, const Expr *run, int first, int last) {
    diagnostic_hint(diagnostic_error(evaluator->diagnostics, run->span,
                                     "the run from %d to %d is empty", first, last),
                    "the lower end comes first, and both ends are included");
}

static Value take_rows(Evaluator *evaluator, const Expr *run, Value base) {
    if (run->operands.count == 0) {
        return base;
    }
    int ends[2] = {0};
    for (int i = 0; i < 2; i++) {
        const Expr *expr = run->operands.items[i];
        Constant end = {0};
        if (!evaluate_constant(evaluator, expr, "the end of a slice", &end) ||
            !evaluate_check_index(evaluator, expr, end, base.rows, &ends[i])) {
            return VALUE_NONE;
        }
    }
    if (ends[0] > ends[1]) {
        report_empty_run(evaluator, run, ends[0] + 1, ends[1] + 1);
        return VALUE_NONE;
    }
    base.numbers += (ptrdiff_t)ends[0] * base.columns;
    base.rows = ends[1] - ends[0] + 1;
    return base;
}

Value index_evaluate(Evaluator *evaluator, const Expr *expr) {
    Graph *graph = evaluator->graph;
    const Expr *index = expr->operands.items[1];
    Value base = evaluate_numbers(evaluator, expr->operands.items[0]);
    if (base.kind == VALUE_BROKEN) {
        return base;
    }
    bool across = expr->kind == EXPR_COLUMNS;
    base = across ? value_transpose(graph, base) : base;
    if (index->kind != EXPR_RUN) {
        return take_row(evaluator, index, base);
    }
    Value part = take_rows(evaluator, index, base);
    return across && part.kind != VALUE_BROKEN ? value_transpose(graph, part) : part;
}

Value index_call(Evaluator *evaluator, const Expr *call, const Value *arguments) {
    Graph *graph = evaluator->graph;
    const Binding *binding = &evaluator->bindings[call->symbol->index];
    int count = binding->network_count;
    Linear place = {0};
    if (!evaluate_place(evaluator, call->selector, count, &place)) {
        return VALUE_NONE;
    }
    graph_locate_operation(graph, call->mark, call->text);
    if (linear_is_constant(place)) {
        GraphNetwork callee = binding->networks[(int)place.offset.ball.mid - 1];
        return function_apply_network(graph, call, callee, arguments);
    }
    int outputs = binding->networks[0].network->output_count;
    int *operands = arena_alloc(graph->arena, outputs * (count + 1), sizeof *operands);
    for (int k = 1; k <= count; k++) {
        Value one = function_apply_network(graph, call, binding->networks[k - 1], arguments);
        if (one.kind == VALUE_BROKEN) {
            return one;
        }
        for (int i = 0; i < outputs; i++) {
            operands[i * (count + 1) + k] = linear_to_value(graph, one.numbers[i]);
        }
    }
    graph_locate_operation(graph, call->selector->span, "index");
    Value result = value_new(graph, VALUE_NUMBERS, outputs, 1);
    for (ptrdiff_t i = 0; i < outputs; i++) {
        int *own = &operands[i * (count + 1)];
        own[0] = linear_to_value(graph, place);
        result.numbers[i] = linear_of_value(graph, graph_pick_output(graph, own, count + 1));
    }
    return result;
}

// Conditions make a vector of conditions, for `all` and `any`.
static Value gather_conditions(Evaluator *evaluator, const Expr *item, const Value *items,
                               int count) {
    Value result = value_new(evaluator->graph, VALUE_CONDITIONS, count, 1);
    for (int i = 0; i < count; i++) {
        if (value_expect_condition(evaluator->graph, items[i], item->span).kind == VALUE_BROKEN) {
            return VALUE_NONE;
        }
        result.conditions[i] = items[i].conditions[0];
    }
    return result;
}

Value index_comprehension(Evaluator *evaluator, const Expr *expr) {
    Graph *graph = evaluator->graph;
    Expr *item = expr->operands.items[0];
    const Expr *run = expr->operands.items[2];
    int ends[2] = {0};
    for (int i = 0; i < 2; i++) {
        if (!evaluate_count(evaluator, run->operands.items[i], "the end of a run", -LARGEST_COUNTER,
                            LARGEST_COUNTER, &ends[i])) {
            return VALUE_NONE;
        }
    }
    int count = ends[1] - ends[0] + 1;
    if (count < 1) {
        report_empty_run(evaluator, run, ends[0], ends[1]);
        return VALUE_NONE;
    }
    if (count > LIMIT_VECTOR_LENGTH) {
        diagnostic_error(evaluator->diagnostics, run->span,
                         "this run has %d entries, and a vector may have %d", count,
                         LIMIT_VECTOR_LENGTH);
        return VALUE_NONE;
    }
    Binding *counter = &evaluator->bindings[expr->operands.items[1]->symbol->index];
    Value *items = arena_alloc(graph->arena, count, sizeof *items);
    ExprList places = {0};
    for (int i = 0; i < count; i++) {
        counter->value = value_of_number(graph, linear_constant(constant_exact(ends[0] + i)));
        items[i] = evaluate(evaluator, item);
        places = ast_append(graph->arena, places, item);
        if (items[i].kind == VALUE_BROKEN) {
            return VALUE_NONE;
        }
    }
    return items[0].kind == VALUE_CONDITIONS ? gather_conditions(evaluator, item, items, count)
                                             : evaluate_stack(evaluator, places, items);
}
