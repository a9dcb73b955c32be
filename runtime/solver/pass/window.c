#include "solver/pass/window.h"

enum { MOST_REQUIRED = 32 };

static double excess_at(const Pass *pass, Claim claim, int step) {
    if (step > pass->reached) {
        return INFINITY;
    }
    Scene scene = pass_scene(pass, step);
    return condition_excess(&scene, claim);
}

double window_excess(const Pass *pass, Window window, int *step) {
    double excess = window.every ? INFINITY : -INFINITY;
    int critical = window.from;
    for (int t = window.from; t <= window.to && (t <= pass->reached + 1 || t == window.from); t++) {
        double here = excess_at(pass, window.claim, t);
        if (window.every ? here < excess : here > excess) {
            excess = here;
            critical = t;
        }
    }
    if (step != NULL) {
        *step = critical;
    }
    return excess;
}

double window_excess_without(Pass *pass, Window window, const DecisionList *list, double margin) {
    double excess = -margin;
    for (int i = 0; i < list->count; i++) {
        Comparison missed = condition_negate(list->items[i].comparison);
        Interval *range = &pass_seen(pass, list->items[i].step)[pass->program->slot[missed.value]];
        Interval whole = *range;
        missed.limit = missed.sign * round_add_down(missed.sign * missed.limit, margin);
        *range = interval_meet(whole, condition_range(missed));
        if (!interval_is_empty(*range)) {
            excess = real_max(excess, window_excess(pass, window, NULL));
        }
        *range = whole;
    }
    return real_min(excess, 0);
}

void window_collect(const Pass *pass, Window window, bool required, DecisionList *list) {
    int last = window.to < pass->reached ? window.to : pass->reached;
    int critical = 0;
    window_excess(pass, window, &critical);
    for (int t = window.from; t <= window.to && required && !window.every; t++) {
        if (t != critical && excess_at(pass, window.claim, t) > 0) {
            return;
        }
    }
    if (critical <= last) {
        Scene scene = pass_scene(pass, critical);
        condition_collect(&scene, window.claim, required, list);
    }
    for (int t = window.from; t <= last; t++) {
        if (t != critical) {
            Scene scene = pass_scene(pass, t);
            condition_collect(&scene, window.claim, required, list);
        }
    }
}

bool window_contradicts(const Pass *pass, Window window) {
    Decision items[MOST_REQUIRED];
    DecisionList required = {.items = items, .capacity = MOST_REQUIRED};
    window_collect(pass, window, true, &required);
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
