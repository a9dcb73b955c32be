// The robustness of signal temporal logic: the least of the steps' for "at every step", and the
// greatest for "at some step".
#include "solver/pass/temporal.h"

enum {
    MOST_REQUIRED = 32,  // comparisons that are tried in pairs for a contradiction
    LARGE_CONDITION = 32 // comparisons, beside which reading the clock costs little
};

static bool is_late(const Pass *pass, Literal literal) {
    return pass->program->condition_effort[literal.condition] >= LARGE_CONDITION &&
           deadline_passed(pass->deadline);
}

static double robustness_at(const Pass *pass, Literal literal, int step) {
    if (step > pass->reached || is_late(pass, literal)) {
        return INFINITY;
    }
    Valuation valuation = pass_valuation(pass, step);
    return condition_robustness(&valuation, literal);
}

bool temporal_holds_at(const Pass *pass, Literal literal, int step) {
    return robustness_at(pass, condition_opposite(literal), step) <= 0;
}

static bool is_more_critical(Temporal formula, double robustness, double other) {
    return formula.every ? robustness < other : robustness > other;
}

double temporal_robustness(const Pass *pass, Temporal formula, int *step) {
    double robustness = formula.every ? INFINITY : -INFINITY;
    int critical = formula.from;
    // One step that the pass did not reach stands for all of them.
    for (int t = formula.from; t <= formula.to && (t <= pass->reached + 1 || t == formula.from);
         t++) {
        double here = robustness_at(pass, formula.literal, t);
        if (is_more_critical(formula, here, robustness)) {
            robustness = here;
            critical = t;
        }
    }
    if (step != NULL) {
        *step = critical;
    }
    return robustness;
}

double temporal_robustness_without(Pass *pass, Temporal formula, const DecisionList *list,
                                   double margin) {
    double robustness = -margin;
    for (int i = 0; i < list->count; i++) {
        Comparison missed = condition_negate(list->items[i].comparison);
        Interval *range = &pass_seen(pass, list->items[i].step)[pass->program->slot[missed.value]];
        Interval whole = *range;
        missed.limit = missed.sign * round_add_down(missed.sign * missed.limit, margin);
        *range = interval_meet(whole, condition_range(missed));
        if (!interval_is_empty(*range)) {
            robustness = real_max(robustness, temporal_robustness(pass, formula, NULL));
        }
        *range = whole;
    }
    return real_min(robustness, 0);
}

static void collect_at(const Pass *pass, Literal literal, int step, bool required,
                       DecisionList *list) {
    if (list->overflowed || is_late(pass, literal)) {
        list->overflowed = true;
        return;
    }
    Valuation valuation = pass_valuation(pass, step);
    condition_collect(&valuation, literal, required, list);
}

void temporal_collect(const Pass *pass, Temporal formula, bool required, DecisionList *list) {
    int last = formula.to < pass->reached ? formula.to : pass->reached;
    int critical = 0;
    temporal_robustness(pass, formula, &critical);
    for (int t = formula.from; t <= formula.to && required && !formula.every; t++) {
        if (t != critical && robustness_at(pass, formula.literal, t) > 0) {
            return;
        }
    }
    if (critical <= last) {
        collect_at(pass, formula.literal, critical, required, list);
    }
    for (int t = formula.from; t <= last; t++) {
        if (t != critical) {
            collect_at(pass, formula.literal, t, required, list);
        }
    }
}

bool temporal_contradicts(const Pass *pass, Temporal formula) {
    Decision items[MOST_REQUIRED];
    DecisionList required = {.items = items, .capacity = MOST_REQUIRED};
    temporal_collect(pass, formula, true, &required);
    for (int i = 0; i < required.count; i++) {
        for (int k = 0; k < i; k++) {
            if (items[k].step == items[i].step &&
                condition_contradict(items[k].comparison, items[i].comparison)) {
                return true;
            }
        }
    }
    return false;
}
