// Everything that a query or a jump bounds is an objective to maximise. Each step has a row of
// them:
//
//   - minus and plus each state and output, which make the sides of the step's box;
//   - for each spec, the robustness of its violation, so that a bound of at most zero is a proof.
//     An `eventually` spec has one only, at the last step of its window that the query covers;
//   - last, 1 if some run may have left an operation's domain by then, and otherwise 0.
#ifndef NFL_OBJECTIVE_H
#define NFL_OBJECTIVE_H

#include "solver/pass/temporal.h"

typedef enum { OBJECTIVE_SIDE, OBJECTIVE_SPEC, OBJECTIVE_DOMAIN } ObjectiveKind;

typedef struct {
    ObjectiveKind kind;
    int step;
    int index; // of the column or the spec
    double sign;
} Objective;

// The length of a row.
static inline int objective_width(const Program *program) {
    return 2 * program->columns + program->plan->spec_count + 1;
}

// The lower side's number. The upper side's is one more.
static inline int objective_of_column(const Program *program, int step, int column) {
    return step * objective_width(program) + 2 * column;
}

static inline int objective_of_spec(const Program *program, int step, int spec) {
    return step * objective_width(program) + 2 * program->columns + spec;
}

static inline int objective_of_domain(const Program *program, int step) {
    return (step + 1) * objective_width(program) - 1;
}

static inline Objective objective_describe(const Program *program, int number) {
    int width = objective_width(program);
    int step = number / width;
    int place = number - step * width;
    if (place < 2 * program->columns) {
        return (Objective){OBJECTIVE_SIDE, step, place / 2, place % 2 == 0 ? -1 : 1};
    }
    return (Objective){place == width - 1 ? OBJECTIVE_DOMAIN : OBJECTIVE_SPEC, step,
                       place - 2 * program->columns, 1};
}

// The violation that a spec's objective measures, in a query that begins at step `start`.
static inline Temporal objective_formula(const Program *program, Objective objective, int start) {
    Temporal formula = temporal_violation(&program->plan->specs[objective.index]);
    int first = formula.from > start ? formula.from - start : 0;
    formula.from = formula.every ? first : objective.step;
    formula.to = objective.step;
    return formula;
}

// Whether a query over these steps has the spec's objective at this step of its own.
static inline bool objective_exists(const PlanSpec *spec, int start, int depth, int step) {
    bool inside = start + step >= spec->from && start + step <= spec->to;
    return inside && (spec->kind != SPEC_EVENTUALLY || step == depth || start + step == spec->to);
}

// The bound that a pass gives.
static inline double objective_bound(const Pass *pass, Objective objective, int start) {
    if (objective.kind == OBJECTIVE_SPEC) {
        return temporal_robustness(pass, objective_formula(pass->program, objective, start), NULL);
    }
    if (objective.step > pass->reached) {
        return INFINITY;
    }
    if (objective.kind == OBJECTIVE_DOMAIN) {
        return objective.step >= pass->fault.shows ? 1 : 0;
    }
    Interval range = pass_seen(pass, objective.step)[objective.index];
    double bound = objective.sign > 0 ? range.hi : -range.lo;
    return isnan(bound) ? INFINITY : bound;
}

#endif
