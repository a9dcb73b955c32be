#include "solver/pass/condition.h"

bool condition_needs_both(const Plan *plan, Literal literal) {
    return (plan->conditions[literal.condition].kind == CONDITION_AND) == literal.truth;
}

Literal condition_side(const Plan *plan, Literal literal, int side) {
    const PlanCondition *condition = &plan->conditions[literal.condition];
    return (Literal){side == 0 ? condition->join.left : condition->join.right, literal.truth};
}

Comparison condition_comparison(const Plan *plan, Literal literal) {
    const PlanCondition *condition = &plan->conditions[literal.condition];
    PlanConditionKind kind = condition->kind;
    Comparison comparison = {
        .value = condition->compare.value,
        .sign = kind == CONDITION_LESS || kind == CONDITION_LESS_EQUAL ? -1 : 1,
        .limit = condition->compare.limit,
        .strict = kind == CONDITION_LESS || kind == CONDITION_GREATER,
    };
    return literal.truth ? comparison : condition_negate(comparison);
}

bool condition_contradict(Comparison a, Comparison b) {
    if (a.value != b.value || a.sign == b.sign) {
        return false;
    }
    if (a.limit == b.limit) {
        return a.strict || b.strict;
    }
    return a.sign * a.limit > a.sign * b.limit;
}

static Interval range_of(const Valuation *valuation, int value) {
    return valuation->ranges[valuation->slot != NULL ? valuation->slot[value] : value];
}

// How far past the limit a member of the range can be.
static double farthest_beyond(Interval range, Comparison comparison) {
    if (comparison.sign > 0) {
        return round_add_up(range.hi, -comparison.limit);
    }
    return round_add_up(comparison.limit, -range.lo);
}

static bool meets_open_end(const Valuation *valuation, Comparison comparison) {
    for (int i = 0; i < valuation->open_end_count; i++) {
        const OpenEnd *end = &valuation->open_ends[i];
        if ((end->lasts || valuation->step == 0) &&
            condition_contradict(end->comparison, comparison)) {
            return true;
        }
    }
    return false;
}

static double comparison_robustness(const Valuation *valuation, Comparison comparison) {
    Interval range = range_of(valuation, comparison.value);
    if (interval_is_undefined(range)) {
        return INFINITY;
    }
    double robustness = farthest_beyond(range, comparison);
    if (robustness == 0 && !comparison.strict && !meets_open_end(valuation, comparison)) {
        robustness = DBL_MIN;
    }
    // A run that does not read the value is settled elsewhere, by a margin that may be tiny.
    if (robustness < 0 && condition_is_guarded(valuation, comparison.value)) {
        robustness = 0;
    }
    for (int i = 0; i < valuation->decision_count && robustness > 0; i++) {
        const Decision *decision = &valuation->decisions[i];
        if (decision->step == valuation->step &&
            condition_contradict(decision->comparison, comparison)) {
            robustness = 0;
        }
    }
    return robustness;
}

bool condition_is_sure(const Valuation *valuation, Comparison comparison) {
    return comparison_robustness(valuation, condition_negate(comparison)) <= 0;
}

bool condition_excludes_zero(const Valuation *valuation, int value) {
    return condition_is_sure(valuation, (Comparison){value, .sign = 1, .strict = true}) ||
           condition_is_sure(valuation, (Comparison){value, .sign = -1, .strict = true});
}

typedef struct {
    double robustness;
    bool guarded; // it rests on a guarded value
} Bound;

// A condition is a graph, which as a tree can be exponentially larger.
typedef struct {
    int conditions[CONDITION_REMEMBERED]; // each plus one, or zero
    Bound bounds[CONDITION_REMEMBERED];
} Memo;

static Bound bound_literal(const Valuation *valuation, Literal literal, Memo *memo) {
    const Plan *plan = valuation->plan;
    if (!plan_is_join(&plan->conditions[literal.condition])) {
        Comparison comparison = condition_comparison(plan, literal);
        return (Bound){comparison_robustness(valuation, comparison),
                       condition_is_guarded(valuation, comparison.value)};
    }
    int place = literal.condition % CONDITION_REMEMBERED;
    if (memo->conditions[place] == literal.condition + 1) {
        return memo->bounds[place];
    }
    Bound left = bound_literal(valuation, condition_side(plan, literal, 0), memo);
    Bound right = bound_literal(valuation, condition_side(plan, literal, 1), memo);
    Bound bound = {real_max(left.robustness, right.robustness), left.guarded || right.guarded};
    if (condition_needs_both(plan, literal)) {
        bound.robustness = real_min(left.robustness, right.robustness);
    } else if (left.robustness > 0 && right.guarded) {
        // Where the left side is true the right is not read, and may be true by any margin.
        bound.robustness = INFINITY;
    }
    memo->conditions[place] = literal.condition + 1;
    memo->bounds[place] = bound;
    return bound;
}

double condition_robustness(const Valuation *valuation, Literal literal) {
    if (!plan_is_join(&valuation->plan->conditions[literal.condition])) {
        return comparison_robustness(valuation, condition_comparison(valuation->plan, literal));
    }
    Memo memo;
    memset(memo.conditions, 0, sizeof memo.conditions);
    return bound_literal(valuation, literal, &memo).robustness;
}

bool condition_is_open(const Valuation *valuation, Literal literal) {
    return condition_robustness(valuation, literal) > 0 && !condition_holds(valuation, literal);
}

int condition_undefined_value(const Valuation *valuation, int condition) {
    const PlanCondition *node = &valuation->plan->conditions[condition];
    if (!plan_is_join(node)) {
        int compared = node->compare.value;
        return interval_is_undefined(range_of(valuation, compared)) ? compared : -1;
    }
    int value = condition_undefined_value(valuation, node->join.left);
    if (value < 0) {
        value = condition_undefined_value(valuation, node->join.right);
    }
    return value >= 0 && condition_is_open(valuation, (Literal){condition, true}) ? value : -1;
}

Comparison condition_critical(const Valuation *valuation, Literal literal) {
    const Plan *plan = valuation->plan;
    while (plan_is_join(&plan->conditions[literal.condition])) {
        double left = condition_robustness(valuation, condition_side(plan, literal, 0));
        double right = condition_robustness(valuation, condition_side(plan, literal, 1));
        literal =
            condition_side(plan, literal, condition_needs_both(plan, literal) == (right < left));
    }
    return condition_comparison(plan, literal);
}

void condition_append(DecisionList *list, Decision decision) {
    if (list->count < list->capacity) {
        list->items[list->count++] = decision;
    } else {
        list->overflowed = true;
    }
}

void condition_collect(const Valuation *valuation, Literal literal, bool required,
                       DecisionList *list) {
    const Plan *plan = valuation->plan;
    if (list->overflowed || !condition_is_open(valuation, literal)) {
        return;
    }
    if (!plan_is_join(&plan->conditions[literal.condition])) {
        condition_append(list, (Decision){valuation->step, condition_comparison(plan, literal)});
        return;
    }
    bool both = condition_needs_both(plan, literal);
    double left = condition_robustness(valuation, condition_side(plan, literal, 0));
    double right = condition_robustness(valuation, condition_side(plan, literal, 1));
    if (both || !required || left <= 0 || right <= 0) {
        int first = both ? right < left : right > left;
        condition_collect(valuation, condition_side(plan, literal, first), required, list);
        condition_collect(valuation, condition_side(plan, literal, 1 - first), required, list);
    }
}
