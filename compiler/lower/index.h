// Expressions with an index: entries, slices, one network of a list, and comprehensions. Each
// reports what is wrong, and then returns a broken value.
#ifndef NFL_INDEX_H
#define NFL_INDEX_H

#include "lower/evaluate.h"

// a[i] and a[i:j]; and for EXPR_COLUMNS, the same across the rows.
Value index_evaluate(Evaluator *evaluator, const Expr *expr);

// f[i](arguments)
Value index_call(Evaluator *evaluator, const Expr *call, const Value *arguments);

// [item for name in a:b]
Value index_comprehension(Evaluator *evaluator, const Expr *expr);

#endif
