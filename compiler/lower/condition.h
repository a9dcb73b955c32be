// Conditions on the graph. One is an index into the graph's conditions, or one of the two truths.
#ifndef NFL_CONDITION_H
#define NFL_CONDITION_H

#include "lower/linear.h"

enum { TRUTH_ALWAYS = -2, TRUTH_NEVER = -3 };

int condition_compare(Graph *graph, PlanConditionKind kind, Linear a, Linear b);
int condition_join(Graph *graph, PlanConditionKind kind, int left, int right);

// Joins one or more as a balanced tree, so that a long list is not a deep one.
int condition_join_all(Graph *graph, PlanConditionKind kind, const int *conditions, int count);

int condition_negate(Graph *graph, int condition);

// The same condition as an index: a truth becomes a comparison of a constant.
int condition_to_index(Graph *graph, int condition);

Linear condition_select(Graph *graph, int condition, Linear then, Linear otherwise);

// Whether the condition, or some conjunction in it, sets limits on one value that nothing meets.
// It is for warnings only: it ignores rounding.
bool condition_has_empty_part(Graph *graph, int condition);

#endif
