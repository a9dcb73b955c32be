#include "lower/function.h"

#include "lower/curve.h"
#include "lower/discrete.h"
#include "lower/matrix.h"
#include "syntax/mistake.h"

static bool are_numbers(Graph *graph, const Expr *call, const Value *arguments, bool vectors_only) {
    for (int i = 0; i < call->operands.count; i++) {
        Span at = call->operands.items[i]->span;
        if (value_expect(graph, arguments[i], VALUE_NUMBERS, at).kind == VALUE_BROKEN) {
            return false;
        }
        if (vectors_only && arguments[i].columns > 1) {
            diagnostic_error(graph->arena->diagnostics, at,
                             "'%s' takes numbers and vectors, but this is %s", call->text,
                             value_describe(graph, arguments[i]));
            return false;
        }
    }
    return true;
}

static Value apply_atom(Graph *graph, AtomKind kind, Value x) {
    Value result = value_new(graph, VALUE_NUMBERS, x.rows, x.columns);
    for (int i = 0; i < value_size(x); i++) {
        result.numbers[i] = linear_atom(graph, kind, x.numbers[i]);
    }
    return result;
}

// Over the entries of one argument, or entry by entry over several.
static Value apply_extreme(Graph *graph, ValueOperation *extreme, const Expr *call,
                           const Value *arguments) {
    Value result = arguments[0];
    if (call->operands.count == 1) {
        arena_spend(graph->arena, value_size(result));
        Linear best = result.numbers[0];
        for (int i = 1; i < value_size(result); i++) {
            best = extreme(graph, best, result.numbers[i]);
        }
        return value_of_number(graph, best);
    }
    for (int i = 1; i < call->operands.count; i++) {
        result = value_zip(graph, extreme, result, arguments[i], call->operands.items[i]->span);
    }
    return result;
}

// Over the entries of all the arguments, joined as a network's are.
static Value apply_argmax(Graph *graph, double sign, const Expr *call, const Value *arguments) {
    long count = 0;
    for (int i = 0; i < call->operands.count; i++) {
        count += arguments[i].rows;
    }
    if (count > PLAN_MAX_SCORES) {
        diagnostic_error(graph->arena->diagnostics, call->span,
                         "'%s' takes at most %d numbers, but is given %ld", call->text,
                         PLAN_MAX_SCORES, count);
        return VALUE_NONE;
    }
    Linear *scores = arena_alloc(graph->arena, (int)count, sizeof *scores);
    Linear *next = scores;
    for (int i = 0; i < call->operands.count; i++) {
        for (int j = 0; j < arguments[i].rows; j++) {
            *next++ = linear_multiply(graph, linear_constant(constant_exact(sign)),
                                      arguments[i].numbers[j]);
        }
    }
    return value_of_number(graph, discrete_argmax(graph, scores, (int)count));
}

static Value apply_sum(Graph *graph, Value x) {
    Constant *ones = arena_alloc(graph->arena, x.rows, sizeof *ones);
    for (int i = 0; i < x.rows; i++) {
        ones[i] = constant_exact(1);
    }
    return value_of_number(graph, linear_combine(graph, x.rows, ones, x.numbers));
}

static Value apply_dot(Graph *graph, const Expr *call, Value a, Value b) {
    if (a.rows != b.rows) {
        diagnostic_error(graph->arena->diagnostics, call->span,
                         "'dot' takes two vectors of one size, but is given %s and %s",
                         value_describe(graph, a), value_describe(graph, b));
        return VALUE_NONE;
    }
    return value_multiply(graph, value_transpose(graph, a), b, call->span);
}

static Value apply_diag(Graph *graph, Value x) {
    Value result = value_new(graph, VALUE_NUMBERS, x.rows, x.rows);
    for (int i = 0; i < x.rows; i++) {
        result.numbers[i * x.rows + i] = x.numbers[i];
    }
    return result;
}

static Value apply_join(Graph *graph, PlanConditionKind kind, const Expr *call, Value x) {
    x = value_expect(graph, x, VALUE_CONDITIONS, call->operands.items[0]->span);
    if (x.kind == VALUE_BROKEN) {
        return x;
    }
    arena_spend(graph->arena, value_size(x));
    return value_of_condition(graph, condition_join_all(graph, kind, x.conditions, value_size(x)));
}

static Linear hold_number(Graph *graph, Linear x) {
    return linear_is_constant(x)
               ? x
               : linear_of_value(graph, graph_hold(graph, linear_to_value(graph, x)));
}

// A condition is held as a number that is 1 where it is true, and otherwise 0.
static int hold_condition(Graph *graph, int condition) {
    Linear flag = condition_select(graph, condition, linear_constant(constant_exact(1)),
                                   linear_constant(constant_exact(0)));
    return condition_compare(graph, CONDITION_GREATER, hold_number(graph, flag),
                             linear_constant(constant_exact(0.5)));
}

static Value apply_hold(Graph *graph, Value x) {
    Value result = value_new(graph, x.kind, x.rows, x.columns);
    for (int i = 0; i < value_size(x); i++) {
        if (x.kind == VALUE_NUMBERS) {
            result.numbers[i] = hold_number(graph, x.numbers[i]);
        } else {
            result.conditions[i] = hold_condition(graph, x.conditions[i]);
        }
    }
    return result;
}

Value function_apply_builtin(Evaluator *evaluator, const Expr *call, const Value *arguments) {
    Graph *graph = evaluator->graph;
    const Builtin *builtin = call->symbol->builtin;
    BuiltinKind kind = builtin->kind;
    if (kind == BUILTIN_HOLD) {
        return apply_hold(graph, arguments[0]);
    }
    if (kind == BUILTIN_ALL || kind == BUILTIN_ANY) {
        return apply_join(graph, kind == BUILTIN_ALL ? CONDITION_AND : CONDITION_OR, call,
                          arguments[0]);
    }
    bool vectors_only = kind == BUILTIN_SUM || kind == BUILTIN_DOT || kind == BUILTIN_DIAG ||
                        kind == BUILTIN_ARGMAX || kind == BUILTIN_ARGMIN || kind == BUILTIN_SOFTMAX;
    if (!are_numbers(graph, call, arguments, vectors_only)) {
        return VALUE_NONE;
    }
    switch (kind) {
    case BUILTIN_MIN:
        return apply_extreme(graph, linear_min, call, arguments);
    case BUILTIN_MAX:
        return apply_extreme(graph, linear_max, call, arguments);
    case BUILTIN_ATAN2:
        return value_zip(graph, discrete_atan2, arguments[0], arguments[1], call->span);
    case BUILTIN_MOD:
        return value_zip(graph, discrete_mod, arguments[0], arguments[1], call->span);
    case BUILTIN_ARGMAX:
        return apply_argmax(graph, 1, call, arguments);
    case BUILTIN_ARGMIN:
        return apply_argmax(graph, -1, call, arguments);
    case BUILTIN_INTERP:
        return curve_interp(graph, call, arguments);
    case BUILTIN_SOFTMAX:
        return curve_softmax(graph, arguments[0]);
    case BUILTIN_SOLVE:
        return matrix_solve(graph, call, arguments);
    case BUILTIN_EYE:
    case BUILTIN_ZEROS:
        return matrix_filled(evaluator, call, arguments, kind == BUILTIN_EYE);
    case BUILTIN_CONCAT:
        return matrix_concat(graph, call, arguments);
    case BUILTIN_LENGTH:
        return value_of_number(graph, linear_constant(constant_exact(arguments[0].rows)));
    case BUILTIN_SUM:
        return apply_sum(graph, arguments[0]);
    case BUILTIN_DOT:
        return apply_dot(graph, call, arguments[0], arguments[1]);
    case BUILTIN_DIAG:
        return apply_diag(graph, arguments[0]);
    case BUILTIN_TRANSPOSE:
        return value_transpose(graph, arguments[0]);
    default:
        return apply_atom(graph, builtin->atom, arguments[0]);
    }
}

Value function_apply_network(Graph *graph, const Expr *call, GraphNetwork callee,
                             const Value *arguments) {
    if (!are_numbers(graph, call, arguments, true)) {
        return VALUE_NONE;
    }
    const Network *network = callee.network;
    long given = 0;
    for (int i = 0; i < call->operands.count; i++) {
        given += arguments[i].rows;
    }
    if (given != network->input_count) {
        Diagnostic *error =
            diagnostic_error(graph->arena->diagnostics, call->span,
                             "network '%s' takes %d input%s, but is given %ld", call->text,
                             network->input_count, network->input_count == 1 ? "" : "s", given);
        diagnostic_note(error, call->symbol->statement->value->span, "it is read from this file");
        if (given > network->input_count) {
            mistake_hint_decimal_comma(error, call->operands);
        }
        return VALUE_NONE;
    }
    arena_spend(graph->arena, given);
    int *inputs = arena_alloc(graph->arena, network->input_count, sizeof *inputs);
    int count = 0;
    for (int i = 0; i < call->operands.count; i++) {
        for (int j = 0; j < arguments[i].rows; j++) {
            inputs[count++] = linear_to_value(graph, arguments[i].numbers[j]);
        }
    }
    const int *outputs = graph_call(graph, callee, inputs);
    Value result = value_new(graph, VALUE_NUMBERS, network->output_count, 1);
    for (int i = 0; i < result.rows; i++) {
        result.numbers[i] = linear_of_value(graph, outputs[i]);
    }
    return result;
}
