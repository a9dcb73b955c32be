// A claim over a run of steps, judged on what a pass has seen.
#ifndef NFL_WINDOW_H
#define NFL_WINDOW_H

#include "solver/pass/pass.h"

// The claim is true at every step from `from` to `to` of the pass or, without `every`, at some
// step.
typedef struct {
    Claim claim;
    int from;
    int to;
    bool every;
} Window;

// What a run from step 0 must do to break the spec.
static inline Window window_violation(const PlanSpec *spec) {
    return (Window){condition_violation(spec), spec->from, spec->to, spec->kind == SPEC_EVENTUALLY};
}

static inline Window window_opposite(Window window) {
    return (Window){condition_opposite(window.claim), window.from, window.to, !window.every};
}

// As condition_excess. `*step`, unless NULL, receives the step that sets it.
double window_excess(const Pass *pass, Window window, int *step);

// The window's excess over the runs that miss one of its required comparisons by `margin` or more.
double window_excess_without(Pass *pass, Window window, const DecisionList *list, double margin);

// As condition_collect.
void window_collect(const Pass *pass, Window window, bool required, DecisionList *list);

// Whether the window requires two comparisons of one value that cannot both hold.
bool window_contradicts(const Pass *pass, Window window);

#endif
