#include "lower/range.h"

#include "numeric/interval.h"

#include <stdlib.h>

static unsigned traits_of(const Graph *graph, Linear x) {
    unsigned traits = 0;
    for (int i = 0; i < x.count; i++) {
        traits |= graph->nodes[x.terms[i].value]->traits;
    }
    return traits;
}

// A state's initial value may be made of params.
static bool lower_starts(Evaluator *evaluator, const Statement *statement, ModelInput *inputs,
                         int size) {
    Graph *graph = evaluator->graph;
    Value starts = evaluate_numbers(evaluator, statement->value);
    if (!evaluate_check_size(evaluator, statement, starts, size, true)) {
        return false;
    }
    graph_locate(graph, statement->value->span);
    for (int i = 0; i < size; i++) {
        Linear start = value_entry(starts, i);
        PlanInput *plan = &inputs[i].plan;
        unsigned traits = traits_of(graph, start);
        if (traits & (TRAIT_MOVING | TRAIT_NOISY)) {
            diagnostic_hint(
                diagnostic_error(evaluator->diagnostics, statement->value->span,
                                 "a start is made of constants and params, but this reads a %s",
                                 traits & TRAIT_MOVING ? "state" : "disturbance"),
                "for states that start alike, declare a 'param' and start each from it");
            return false;
        }
        plan->lo = plan->hi = start.offset.ball;
        if (!linear_is_constant(start)) {
            *plan = (PlanInput){plan->name, .lo.mid = -DBL_MAX, .hi.mid = DBL_MAX,
                                .has_start = true, .start = linear_to_value(graph, start)};
        }
    }
    return true;
}

static bool lower_ends(Evaluator *evaluator, const Statement *statement, ModelInput *inputs,
                       int size) {
    const Expr *expr = statement->value;
    Value ends = evaluate_constants(
        evaluator, expr, statement->is_range ? "a range" : "the value of a param or disturbance");
    if (statement->is_range ? !evaluate_check_ranges(evaluator, expr, ends, size)
                            : !evaluate_check_size(evaluator, statement, ends, size, true)) {
        return false;
    }
    for (int i = 0; i < size; i++) {
        Constant lo =
            (statement->is_range ? value_range_end(ends, i, 0) : value_entry(ends, i)).offset;
        Constant hi = statement->is_range ? value_range_end(ends, i, 1).offset : lo;
        PlanInput *plan = &inputs[i].plan;
        plan->lo = lo.ball;
        plan->hi = hi.ball;
        ConstantOrder order = constant_order(lo, hi);
        if (order == ORDER_ABOVE) {
            diagnostic_hint(diagnostic_error(evaluator->diagnostics, expr->span,
                                             "the range of '%s' is empty: %.16g is above %.16g",
                                             plan->name, lo.ball.mid, hi.ball.mid),
                            "the lower end comes first");
            return false;
        }
        if (order == ORDER_UNKNOWN) {
            diagnostic_hint(diagnostic_error(evaluator->diagnostics, expr->span,
                                             "the range of '%s' may be empty: its ends are within "
                                             "rounding error of each other",
                                             plan->name),
                            "give one value with '=', or make each end a const");
            return false;
        }
    }
    return true;
}

static int compare_constants(const void *left, const void *right) {
    const Constant *a = left;
    const Constant *b = right;
    if (a->ball.mid != b->ball.mid) {
        return a->ball.mid < b->ball.mid ? -1 : 1;
    }
    return a->id - b->id;
}

// Keeps one of each, in order. Returns how many, or 0 where two cannot be told apart.
static int sort_members(Evaluator *evaluator, const Expr *set, Constant *given, Ball *members) {
    qsort(given, (size_t)set->operands.count, sizeof *given, compare_constants);
    int count = 0;
    for (int i = 0; i < set->operands.count; i++) {
        if (i > 0 && constant_order(given[i - 1], given[i]) == ORDER_EQUAL) {
            diagnostic_warning(evaluator->diagnostics, set->span, "this set has %.15g twice",
                               given[i].ball.mid);
        } else if (i > 0 &&
                   interval_of_ball(given[i - 1].ball).hi >= interval_of_ball(given[i].ball).lo) {
            diagnostic_hint(diagnostic_error(evaluator->diagnostics, set->span,
                                             "two members of this set are within rounding error "
                                             "of each other, near %.15g",
                                             given[i].ball.mid),
                            "leave one out, or make each a const");
            return 0;
        } else {
            members[count++] = given[i].ball;
        }
    }
    return count;
}

// Every entry of a vector has the same set.
static bool lower_members(Evaluator *evaluator, const Expr *set, ModelInput *inputs, int size) {
    Arena *arena = evaluator->graph->arena;
    if (!evaluate_check_set(evaluator, set)) {
        return false;
    }
    if (set->operands.count > PLAN_MAX_MEMBERS) {
        diagnostic_error(evaluator->diagnostics, set->span, "a set may have at most %d members",
                         PLAN_MAX_MEMBERS);
        return false;
    }
    Constant *given = arena_alloc(arena, set->operands.count, sizeof *given);
    for (int i = 0; i < set->operands.count; i++) {
        if (!evaluate_constant(evaluator, set->operands.items[i], "a member of a set", &given[i])) {
            return false;
        }
    }
    Ball *members = arena_alloc(arena, set->operands.count, sizeof *members);
    int count = sort_members(evaluator, set, given, members);
    for (int i = 0; i < size && count > 0; i++) {
        PlanInput *plan = &inputs[i].plan;
        plan->lo = members[0];
        plan->hi = members[count - 1];
        plan->members = members;
        plan->member_count = count > 1 ? count : 0;
    }
    return count > 0;
}

bool range_lower(Evaluator *evaluator, const Statement *statement, ModelInput *inputs, int size) {
    if (statement->value->kind == EXPR_SET) {
        return lower_members(evaluator, statement->value, inputs, size);
    }
    if (statement->kind == STATEMENT_STATE && !statement->is_range) {
        return lower_starts(evaluator, statement, inputs, size);
    }
    return lower_ends(evaluator, statement, inputs, size);
}
