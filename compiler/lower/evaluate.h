// Turns checked expressions into values on the graph, expanding each call of a function.
#ifndef NFL_EVALUATE_H
#define NFL_EVALUATE_H

#include "check/names.h"
#include "lower/value.h"

// What a symbol stands for. It starts as broken.
typedef struct {
    Value value;
    const GraphNetwork *networks; // one, or those of a list
    int network_count;
    int first_input; // of a state: its place among the model's inputs
} Binding;

typedef struct {
    Graph *graph;
    Diagnostics *diagnostics;
    Binding *bindings;      // by the symbol's index
    const Value *arguments; // of the function being expanded
    int depth;
    bool guarded; // a run may pass over this expression, so an undefined constant is no error
} Evaluator;

// Each reports what is wrong with the expression, and then returns a broken value or false.

Value evaluate(Evaluator *evaluator, const Expr *expr);
Value evaluate_numbers(Evaluator *evaluator, const Expr *expr);

// `what` names the expression in messages, such as "the period".
Value evaluate_constants(Evaluator *evaluator, const Expr *expr, const char *what);
bool evaluate_constant(Evaluator *evaluator, const Expr *expr, const char *what, Constant *result);

// A whole number from `least` to `most`. Rounding error is forgiven, so that 0.3 / 0.1 counts as 3.
bool evaluate_count(Evaluator *evaluator, const Expr *expr, const char *what, int least, int most,
                    int *result);

// An index into `count` entries, as a number from 0.
bool evaluate_index(Evaluator *evaluator, const Expr *expr, int count, int *result);

// The same two, for the value that `expr` has been found to have.
bool evaluate_check_count(Evaluator *evaluator, const Expr *expr, Value value, const char *what,
                          int least, int most, int *result);
bool evaluate_check_index(Evaluator *evaluator, const Expr *expr, Constant index, int count,
                          int *result);

// Checks that `value`, that of `expr`, is one number.
bool evaluate_check_scalar(Evaluator *evaluator, const Expr *expr, Value value, const char *what);

// Checks that the statement's value is a vector of this size, or where it `spreads` a number.
bool evaluate_check_size(Evaluator *evaluator, const Statement *statement, Value value, int size,
                         bool spreads);

// Checks that a set is not empty.
bool evaluate_check_set(Evaluator *evaluator, const Expr *set);

// The vector of the expressions' values, or the matrix that has them as rows.
Value evaluate_stack(Evaluator *evaluator, ExprList exprs, const Value *items);

// Checks that `ranges`, the value of `expr`, is one range or a range for each of `count` entries.
bool evaluate_check_ranges(Evaluator *evaluator, const Expr *expr, Value ranges, int count);

// Reports at `at`, and clears, what went wrong in folding constants. Returns whether nothing did.
bool evaluate_check_folding(Evaluator *evaluator, Span at);

#endif
