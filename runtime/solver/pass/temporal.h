// A literal over a run of steps, judged on what a pass has seen. A step that the pass did not
// reach counts as unknown, and so does one with a large condition once the pass's deadline is past.
#ifndef NFL_TEMPORAL_H
#define NFL_TEMPORAL_H

#include "solver/pass/pass.h"

// The literal is true at every step from `from` to `to` of the pass or, without `every`, at some
// step.
typedef struct {
    Literal literal;
    int from;
    int to;
    bool every;
} Temporal;

// What a run from step 0 must do to break the spec.
static inline Temporal temporal_violation(const PlanSpec *spec) {
    return (Temporal){condition_violation(spec), spec->from, spec->to,
                      spec->kind == SPEC_EVENTUALLY};
}

static inline Temporal temporal_opposite(Temporal formula) {
    return (Temporal){condition_opposite(formula.literal), formula.from, formula.to,
                      !formula.every};
}

// Whether the literal is surely true at this step.
bool temporal_holds_at(const Pass *pass, Literal literal, int step);

// As condition_robustness. `*step`, unless NULL, receives the step that sets it.
double temporal_robustness(const Pass *pass, Temporal formula, int *step);

// The formula's robustness over the runs that miss one of its required comparisons by `margin` or
// more.
double temporal_robustness_without(Pass *pass, Temporal formula, const DecisionList *list,
                                   double margin);

// As condition_collect.
void temporal_collect(const Pass *pass, Temporal formula, bool required, DecisionList *list);

// Whether the formula requires two comparisons of one value that cannot both hold.
bool temporal_contradicts(const Pass *pass, Temporal formula);

#endif
