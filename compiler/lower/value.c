#include "lower/value.h"

Value value_new(Graph *graph, ValueKind kind, int rows, int columns) {
    if (rows > LIMIT_VECTOR_LENGTH || columns > LIMIT_VECTOR_LENGTH ||
        rows * columns > LIMIT_MATRIX_ENTRIES) {
        diagnostic_fatal(graph->arena->diagnostics,
                         "%d x %d entries are too many: a vector may have %d, and a matrix %d",
                         rows, columns, LIMIT_VECTOR_LENGTH, LIMIT_MATRIX_ENTRIES);
    }
    arena_spend(graph->arena, (long)rows * columns);
    Value value = {kind, rows, columns, {NULL}};
    if (kind == VALUE_NUMBERS) {
        value.numbers = arena_alloc(graph->arena, rows * columns, sizeof(Linear));
    } else {
        value.conditions = arena_alloc(graph->arena, rows * columns, sizeof(int));
    }
    return value;
}

Value value_of_number(Graph *graph, Linear number) {
    Value value = value_new(graph, VALUE_NUMBERS, 1, 1);
    value.numbers[0] = number;
    return value;
}

Value value_of_condition(Graph *graph, int condition) {
    Value value = value_new(graph, VALUE_CONDITIONS, 1, 1);
    value.conditions[0] = condition;
    return value;
}

const char *value_describe(Graph *graph, Value value) {
    bool numbers = value.kind == VALUE_NUMBERS;
    if (value.columns > 1) {
        return arena_format(graph->arena, "a %d x %d matrix%s", value.rows, value.columns,
                            numbers ? "" : " of conditions");
    }
    if (value.rows > 1) {
        return arena_format(graph->arena, "a vector of %d%s", value.rows,
                            numbers ? "" : " conditions");
    }
    return numbers ? "a number" : "a condition";
}

Value value_expect(Graph *graph, Value value, ValueKind kind, Span at) {
    if (value.kind == kind || value.kind == VALUE_BROKEN) {
        return value;
    }
    bool numbers = kind == VALUE_NUMBERS;
    Diagnostic *error =
        diagnostic_error(graph->arena->diagnostics, at, "expected %s, found %s",
                         numbers ? "a number" : "a condition", value_describe(graph, value));
    diagnostic_hint(error,
                    numbers ? "write '(if %s then 1 else 0)' for a number"
                            : "compare it, as in '%s > 0'",
                    diagnostic_quote(at).text);
    return VALUE_NONE;
}

Value value_expect_condition(Graph *graph, Value value, Span at) {
    value = value_expect(graph, value, VALUE_CONDITIONS, at);
    if (value_size(value) <= 1) {
        return value;
    }
    Quote text = diagnostic_quote(at);
    diagnostic_hint(diagnostic_error(graph->arena->diagnostics, at,
                                     "expected one condition, found %s",
                                     value_describe(graph, value)),
                    "write 'all(%s)' or 'any(%s)'", text.text, text.text);
    return VALUE_NONE;
}

// Whichever of the two has the shape of the result.
static Value wider(Graph *graph, Value a, Value b, Span at) {
    if (a.kind == VALUE_BROKEN || b.kind == VALUE_BROKEN) {
        return VALUE_NONE;
    }
    if (value_size(a) == 1 || value_size(b) == 1 || (a.rows == b.rows && a.columns == b.columns)) {
        return value_size(a) == 1 ? b : a;
    }
    diagnostic_error(graph->arena->diagnostics, at, "the sizes do not match: %s and %s",
                     value_describe(graph, a), value_describe(graph, b));
    return VALUE_NONE;
}

static Value shaped_like(Graph *graph, ValueKind kind, Value shape) {
    return shape.kind == VALUE_BROKEN ? shape : value_new(graph, kind, shape.rows, shape.columns);
}

Value value_zip(Graph *graph, ValueOperation *operation, Value a, Value b, Span at) {
    Value result = shaped_like(graph, VALUE_NUMBERS, wider(graph, a, b, at));
    for (int i = 0; i < value_size(result); i++) {
        result.numbers[i] = operation(graph, value_entry(a, i), value_entry(b, i));
    }
    return result;
}

Value value_compare(Graph *graph, PlanConditionKind kind, Value a, Value b, Span at) {
    Value result = shaped_like(graph, VALUE_CONDITIONS, wider(graph, a, b, at));
    for (int i = 0; i < value_size(result); i++) {
        result.conditions[i] = condition_compare(graph, kind, value_entry(a, i), value_entry(b, i));
    }
    return result;
}

Value value_select(Graph *graph, Value choice, Value then, Value otherwise, Span at) {
    Value shape = wider(graph, choice, wider(graph, then, otherwise, at), at);
    Value result = shaped_like(graph, VALUE_NUMBERS, shape);
    for (int i = 0; i < value_size(result); i++) {
        int condition = choice.conditions[value_size(choice) == 1 ? 0 : i];
        result.numbers[i] =
            condition_select(graph, condition, value_entry(then, i), value_entry(otherwise, i));
    }
    return result;
}

// Each entry of a factor is used many times.
static Value narrowed(Graph *graph, Value a) {
    Value result = shaped_like(graph, VALUE_NUMBERS, a);
    for (int i = 0; i < value_size(a); i++) {
        result.numbers[i] = linear_narrow(graph, a.numbers[i]);
    }
    return result;
}

static Value matrix_product(Graph *graph, Value a, Value b) {
    Value result = value_new(graph, VALUE_NUMBERS, a.rows, b.columns);
    Constant *weights = arena_alloc(graph->arena, a.columns, sizeof *weights);
    Linear *parts = arena_alloc(graph->arena, a.columns, sizeof *parts);
    for (int i = 0; i < value_size(result); i++) {
        for (int k = 0; k < a.columns; k++) {
            Linear left = a.numbers[i / b.columns * a.columns + k];
            Linear right = b.numbers[k * b.columns + i % b.columns];
            bool scales = linear_is_constant(left);
            weights[k] = scales ? left.offset : constant_exact(1);
            parts[k] = scales ? right : linear_multiply(graph, left, right);
        }
        result.numbers[i] = linear_combine(graph, a.columns, weights, parts);
    }
    return result;
}

Value value_multiply(Graph *graph, Value a, Value b, Span at) {
    if (value_size(a) <= 1 || value_size(b) <= 1) {
        return value_zip(graph, linear_multiply, a, b, at);
    }
    if (a.columns == b.rows) {
        Value left = narrowed(graph, a);
        return matrix_product(graph, left, narrowed(graph, b));
    }
    Diagnostic *error = diagnostic_error(graph->arena->diagnostics, at, "cannot multiply %s by %s",
                                         value_describe(graph, a), value_describe(graph, b));
    if (a.columns == 1 && b.columns == 1) {
        diagnostic_hint(error, "write 'dot(a, b)' for the inner product, or 'diag(a) * b' to "
                               "multiply entry by entry");
    } else if (a.columns == 1) {
        diagnostic_hint(error, "a vector is a column: 'transpose(x)' is the row");
    } else {
        diagnostic_hint(error, "the right side needs %d rows, one for each column of the left",
                        a.columns);
    }
    return VALUE_NONE;
}

Value value_transpose(Graph *graph, Value a) {
    Value result = value_new(graph, VALUE_NUMBERS, a.columns, a.rows);
    for (int i = 0; i < value_size(a); i++) {
        result.numbers[i % a.columns * a.rows + i / a.columns] = a.numbers[i];
    }
    return result;
}

bool value_is_ranges(Value ranges, int count) {
    return value_size(ranges) == 2 || (ranges.rows == count && ranges.columns == 2);
}

Linear value_range_end(Value ranges, int i, int end) {
    return ranges.numbers[(value_size(ranges) == 2 ? 0 : 2 * i) + end];
}
