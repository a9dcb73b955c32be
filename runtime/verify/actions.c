#include "verify/actions.h"

#include <stdlib.h>

// A whole state or output is a mode if it has more than one value, but no more than this many.
enum { MOST_MODES = 64 };

static bool is_mode(const Program *program, int value) {
    double width = program->invariant[value].hi - program->invariant[value].lo;
    return program->whole[value] && width > 0 && width < MOST_MODES;
}

// The plan's actions come first, then its states and its outputs.
static PlanOutput candidate(const Plan *plan, int i) {
    if (i < plan->action_count) {
        return plan->actions[i];
    }
    i -= plan->action_count;
    return i < plan->state_count ? (PlanOutput){plan->inputs[i].name, i}
                                 : plan->outputs[i - plan->state_count];
}

// `values` has room for RESULT_MAX_ACTIONS.
static bool name_actions(ResultRun *run, const Program *program, int *values) {
    const Plan *plan = program->plan;
    run->action_count = 0;
    run->actions = calloc(RESULT_MAX_ACTIONS, sizeof *run->actions);
    for (int i = 0; run->actions != NULL && i < plan->action_count + program->columns; i++) {
        PlanOutput one = candidate(plan, i);
        if (run->action_count == RESULT_MAX_ACTIONS ||
            (i >= plan->action_count && !is_mode(program, one.value))) {
            continue;
        }
        values[run->action_count] = one.value;
        ResultAction *action = &run->actions[run->action_count++];
        *action = (ResultAction){strdup(one.name), calloc((size_t)run->step + 1, sizeof(double))};
        if (action->name == NULL || action->values == NULL) {
            return false;
        }
    }
    return run->actions != NULL;
}

bool actions_trace(ResultRun *run, Simulator *simulator, const double *choices) {
    int values[RESULT_MAX_ACTIONS] = {0};
    if (!simulator->program->chooses) {
        return true;
    }
    if (!name_actions(run, simulator->program, values)) {
        return false;
    }
    for (int step = 0; step <= run->step && run->action_count > 0; step++) {
        simulate_step(simulator, choices, 0, 1, 0, step, false);
        for (int i = 0; i < run->action_count; i++) {
            bool taken = demand_is_done(&simulator->demand, values[i], 1);
            run->actions[i].values[step] = taken ? simulate_value(simulator, values[i], 0) : NAN;
        }
    }
    return true;
}
