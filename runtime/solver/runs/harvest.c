#include "solver/runs/harvest.h"

void harvest_init(Harvest *harvest, Blocks *blocks, const Program *program) {
    int horizon = program->plan->horizon;
    size_t sides = ((size_t)horizon + 1) * (size_t)program->columns;
    *harvest = (Harvest){.program = program,
                         .hull = BLOCK_TAKE(blocks, sides, Interval),
                         .suspects = BLOCK_TAKE(blocks, harvest_suspect_count(program), Suspect)};
    if (blocks->failed) {
        return;
    }
    for (size_t i = 0; i < sides; i++) {
        harvest->hull[i] = INTERVAL_EMPTY;
    }
    for (int s = 0; s < harvest_suspect_count(program); s++) {
        harvest->suspects[s].choices =
            BLOCK_TAKE(blocks, program_choice_count(program, horizon), double);
    }
    harvest_restart(harvest);
}

void harvest_restart(Harvest *harvest) {
    harvest->first_step = harvest->program->plan->horizon + 1;
    harvest->last_step = -1;
    for (int s = 0; s < harvest_suspect_count(harvest->program); s++) {
        harvest->suspects[s].violation = -INFINITY;
    }
}

Interval *harvest_row(Harvest *harvest, int step) {
    harvest->first_step = step < harvest->first_step ? step : harvest->first_step;
    harvest->last_step = step > harvest->last_step ? step : harvest->last_step;
    return harvest->hull + (ptrdiff_t)step * harvest->program->columns;
}

void harvest_begin_tally(const Program *program, double *tally) {
    const Plan *plan = program->plan;
    for (int s = 0; s < plan->spec_count; s++) {
        tally[s] = plan->specs[s].kind == SPEC_EVENTUALLY ? DBL_MAX : -INFINITY;
    }
    tally[plan->spec_count] = -INFINITY;
}

// A run that ends breaks no `eventually` that it has time left to meet.
static bool end_run(const Program *program, int step, double *tally, bool undefined) {
    const Plan *plan = program->plan;
    for (int s = 0; s < plan->spec_count; s++) {
        if (plan->specs[s].kind == SPEC_EVENTUALLY && step <= plan->specs[s].to) {
            tally[s] = -INFINITY;
        }
    }
    tally[plan->spec_count] = undefined && program->partial ? 1 : -INFINITY;
    return false;
}

bool harvest_add_step(const Simulator *simulator, int lane, int step, double *tally) {
    const Program *program = simulator->program;
    const Plan *plan = program->plan;
    for (int c = 0; c < program->columns; c++) {
        double x = simulate_value(simulator, program->watched[c], lane);
        if (!isfinite(x)) {
            return end_run(program, step, tally, isnan(x));
        }
    }
    for (int s = 0; s < plan->spec_count; s++) {
        const PlanSpec *spec = &plan->specs[s];
        if (step < spec->from || step > spec->to) {
            continue;
        }
        double violation = simulate_robustness(simulator, condition_violation(spec), lane);
        if (isnan(violation)) {
            return end_run(program, step, tally, true);
        }
        violation = real_clamp(violation, -DBL_MAX, DBL_MAX);
        tally[s] = spec->kind == SPEC_EVENTUALLY ? real_min(tally[s], violation)
                                                 : real_max(tally[s], violation);
    }
    return true;
}
