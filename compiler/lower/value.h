// What an expression stands for: numbers or conditions, alone or in a vector or a matrix.
//
// An operation reports a fault of kind or shape at `at`, and then returns a broken value. Given a
// broken value it returns one in silence, so that one fault gives one message.
#ifndef NFL_VALUE_H
#define NFL_VALUE_H

#include "lower/condition.h"

typedef enum { VALUE_BROKEN, VALUE_NUMBERS, VALUE_CONDITIONS } ValueKind;

// A vector has one column, and a scalar is a vector of one row. Entries go row by row.
typedef struct {
    ValueKind kind;
    int rows;
    int columns;
    union {
        Linear *numbers;
        int *conditions;
    };
} Value;

#define VALUE_NONE ((Value){VALUE_BROKEN, 0, 0, {NULL}})

typedef Linear ValueOperation(Graph *graph, Linear a, Linear b);

static inline int value_size(Value value) {
    return value.rows * value.columns;
}

// Entry i, where a scalar stands for every entry.
static inline Linear value_entry(Value value, int i) {
    return value.numbers[value_size(value) == 1 ? 0 : i];
}

// With entries that are still to be filled in; numbers start as zero.
Value value_new(Graph *graph, ValueKind kind, int rows, int columns);

Value value_of_number(Graph *graph, Linear number);
Value value_of_condition(Graph *graph, int condition);

// Such as "a vector of 3".
const char *value_describe(Graph *graph, Value value);

// Returns the value if it is of this kind.
Value value_expect(Graph *graph, Value value, ValueKind kind, Span at);

// Returns the value if it is one condition.
Value value_expect_condition(Graph *graph, Value value, Span at);

// The rest take numbers, except where they say otherwise.

// Entry by entry, where a scalar goes with every entry of the other side.
Value value_zip(Graph *graph, ValueOperation *operation, Value a, Value b, Span at);
Value value_compare(Graph *graph, PlanConditionKind kind, Value a, Value b, Span at);

// `choice` is conditions.
Value value_select(Graph *graph, Value choice, Value then, Value otherwise, Span at);

// The matrix product, or a scalar times anything.
Value value_multiply(Graph *graph, Value a, Value b, Span at);

Value value_transpose(Graph *graph, Value a);

// Whether `ranges` is [lo, hi], or such a row for each of `count` entries.
bool value_is_ranges(Value ranges, int count);

// End 0 or 1 of the range for entry i.
Linear value_range_end(Value ranges, int i, int end);

#endif
