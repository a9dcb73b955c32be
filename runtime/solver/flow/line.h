// A node that has a kink or a jump, or whose argument is too wide for a series, is taken over one
// substep as a line in its operands plus a residual. Any line is sound. It is chosen from the
// ranges at the start of the substep, and its residual is bounded from those over all of it.
#ifndef NFL_LINE_H
#define NFL_LINE_H

#include "solver/flow/field.h"
#include "solver/pass/condition.h"

typedef struct {
    PlanTerm terms[3];
    int count;
    Ball offset;  // may be off by one rounding, which enclose_sum pays for with its own
    double share; // of the first operand, in a minimum, a maximum or a select
    double tilt;  // of a select: its slope in the margin of its test
    int piece;    // of an atan2: the formula that it follows
} Line;

// What is known of a node's operands, at an instant or over a substep.
typedef struct {
    const Field *field;
    const Valuation *valuation;
    const PlanNode *node;
    Interval difference; // the first operand less the second, where line_has_difference
} LineFacts;

static inline bool line_has_difference(const PlanNode *node) {
    return node->kind == NODE_MIN || node->kind == NODE_MAX || node->kind == NODE_SELECT;
}

// The line for a node that has this range. For a select, `feedback` estimates the slope of its
// test's derivative in its own value.
Line line_choose(const LineFacts *facts, Interval range, double feedback);

// The line without a slope, which leaves the node to interval arithmetic.
Line line_level(Interval range);

// Holds the node's value less the line. It is undefined where this file knows no bound.
Interval line_residual(const LineFacts *facts, const Line *line);

// The width of what decides which side of its kink or jump the node is on.
double line_breadth(const LineFacts *facts);

#endif
