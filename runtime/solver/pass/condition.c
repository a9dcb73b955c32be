#include "solver/pass/condition.h"

bool condition_needs_both(const Plan *plan, Claim claim) {
    return (plan->conditions[claim.condition].kind == CONDITION_AND) == claim.truth;
}

Claim condition_side(const Plan *plan, Claim claim, int side) {
    const PlanCondition *condition = &plan->conditions[claim.condition];
    return (Claim){side == 0 ? condition->join.left : condition->join.right, claim.truth};
}

Comparison condition_comparison(const Plan *plan, Claim claim) {
    const PlanCondition *condition = &plan->conditions[claim.condition];
    PlanConditionKind kind = condition->kind;
    Comparison comparison = {
        .value = condition->compare.value,
        .sign = kind == CONDITION_LESS || kind == CONDITION_LESS_EQUAL ? -1 : 1,
        .limit = condition->compare.limit,
        .strict = kind == CONDITION_LESS || kind == CONDITION_GREATER,
    };
    return claim.truth ? comparison : condition_negate(comparison);
}

bool condition_contradict(Comparison a, Comparison b) {
    return a.value == b.value && a.sign != b.sign &&
           (a.limit == b.limit ? a.strict || b.strict : a.sign * a.limit > a.sign * b.limit);
}

static Interval range_of(const Scene *scene, int value) {
    return scene->ranges[scene->slot != NULL ? scene->slot[value] : value];
}

static double comparison_excess(const Scene *scene, Comparison comparison) {
    Interval range = range_of(scene, comparison.value);
    if (interval_is_undefined(range)) {
        return INFINITY;
    }
    double excess = comparison.sign > 0 ? round_add_up(range.hi, -comparison.limit)
                                        : round_add_up(comparison.limit, -range.lo);
    if (excess == 0 && !comparison.strict) {
        excess = DBL_MIN;
    }
    if (excess < 0 && scene->guarded != NULL && scene->guarded[comparison.value]) {
        excess = 0;
    }
    for (int i = 0; i < scene->decision_count && excess > 0; i++) {
        const Decision *decision = &scene->decisions[i];
        if (decision->step == scene->step &&
            condition_contradict(decision->comparison, comparison)) {
            excess = 0;
        }
    }
    return excess;
}

double condition_excess(const Scene *scene, Claim claim) {
    const Plan *plan = scene->plan;
    if (!plan_is_join(&plan->conditions[claim.condition])) {
        return comparison_excess(scene, condition_comparison(plan, claim));
    }
    double left = condition_excess(scene, condition_side(plan, claim, 0));
    double right = condition_excess(scene, condition_side(plan, claim, 1));
    return condition_needs_both(plan, claim) ? real_min(left, right) : real_max(left, right);
}

static bool is_open(const Scene *scene, Claim claim) {
    return condition_excess(scene, claim) > 0 && !condition_holds(scene, claim);
}

int condition_undefined_value(const Scene *scene, int condition) {
    const PlanCondition *node = &scene->plan->conditions[condition];
    if (!plan_is_join(node)) {
        return interval_is_undefined(range_of(scene, node->compare.value)) ? node->compare.value
                                                                           : -1;
    }
    int value = condition_undefined_value(scene, node->join.left);
    value = value >= 0 ? value : condition_undefined_value(scene, node->join.right);
    return value >= 0 && is_open(scene, (Claim){condition, true}) ? value : -1;
}

Comparison condition_critical(const Scene *scene, Claim claim) {
    const Plan *plan = scene->plan;
    while (plan_is_join(&plan->conditions[claim.condition])) {
        double left = condition_excess(scene, condition_side(plan, claim, 0));
        double right = condition_excess(scene, condition_side(plan, claim, 1));
        claim = condition_side(plan, claim, condition_needs_both(plan, claim) == (right < left));
    }
    return condition_comparison(plan, claim);
}

void condition_append(DecisionList *list, Decision decision) {
    if (list->count < list->capacity) {
        list->items[list->count++] = decision;
    } else {
        list->overflowed = true;
    }
}

void condition_collect(const Scene *scene, Claim claim, bool required, DecisionList *list) {
    const Plan *plan = scene->plan;
    if (list->overflowed || !is_open(scene, claim)) {
        return;
    }
    if (!plan_is_join(&plan->conditions[claim.condition])) {
        condition_append(list, (Decision){scene->step, condition_comparison(plan, claim)});
        return;
    }
    bool both = condition_needs_both(plan, claim);
    double left = condition_excess(scene, condition_side(plan, claim, 0));
    double right = condition_excess(scene, condition_side(plan, claim, 1));
    if (both || !required || left <= 0 || right <= 0) {
        int first = both ? right < left : right > left;
        condition_collect(scene, condition_side(plan, claim, first), required, list);
        condition_collect(scene, condition_side(plan, claim, 1 - first), required, list);
    }
}
