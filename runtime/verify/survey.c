#include "verify/survey.h"

// A set is tight while its sides are, on average, at most this many times those of the runs found.
#define TIGHT 2.0

// One step counts for no more than this in the looseness, which is a sum of logarithms.
#define LOOSEST 10.0

static bool is_bounded(Hull hull, int step) {
    for (int i = 0; i < hull.states; i++) {
        if (!interval_is_bounded(hull.outer[step * hull.columns + i])) {
            return false;
        }
    }
    return true;
}

// The share of all steps of the tree's runs that it has not bounded. It falls steadily, while the
// sets show nothing before the last cell has yielded.
static double unbounded_share(const Query *tree) {
    double share = 0;
    for (int i = 0; i < tree->heap.count && tree->settings.wants_sets && tree->map == NULL; i++) {
        const Cell *cell = tree->heap.cells[i];
        share += ldexp(tree->depth - cell->last_bounded, -cell->level);
    }
    return fmin(share / (tree->depth + 1), 1);
}

ScheduleSurvey survey_sets(Findings *findings, const Query *tree) {
    const Plan *plan = findings->program->plan;
    Hull hull = findings_boxes(findings, 0, plan->horizon);
    ScheduleSurvey survey = {.looseness = LOOSEST * unbounded_share(tree)};
    for (int step = 1; step <= plan->horizon; step++) {
        double excess =
            hull_log_volume(hull, hull.outer, step) - hull_log_volume(hull, hull.inner, step);
        excess = is_bounded(hull, step) ? excess / hull.states : INFINITY;
        survey.tight += survey.tight == step - 1 && excess <= log(TIGHT);
        survey.looseness += fmin(excess, LOOSEST) / plan->horizon;
    }
    // The error hangs on the loosest steps, which the mean above hardly sees.
    double error = hull_error(hull, 1, plan->horizon).volume;
    survey.is_bounded = error < INFINITY;
    survey.looseness += fmin(log(error) / hull.states, LOOSEST);
    for (int s = 0; s < plan->spec_count; s++) {
        const PlanSpec *spec = &plan->specs[s];
        if (!findings_decided(findings, s)) {
            survey.looseness += (spec->to + 1.0 - findings->specs[s].open_step) / (spec->to + 1);
        }
    }
    return survey;
}

VerifyProgress survey_progress(Findings *findings) {
    int horizon = findings->program->plan->horizon;
    Hull hull = findings_boxes(findings, 0, horizon);
    int step = 0;
    while (step < horizon && hull_error(hull, step + 1, step + 1).volume < INFINITY) {
        step++;
    }
    return (VerifyProgress){.step = step,
                            .volume_error = hull_error(hull, 1, step).volume,
                            .undecided_specs = findings_undecided_count(findings)};
}
