#include "solver/runs/trial.h"

// The clock is read after about this much effort in each lane.
enum { EFFORT_BETWEEN_READINGS = 1 << 9 };

// One run's score so far.
typedef struct {
    Score score;
    int dwelt;
    int last_step; // that it has been simulated for
    bool scored;
    bool ended;
} Progress;

static double distance_to_point(const Simulator *simulator, const Quarry *quarry, int lane) {
    double sum = 0;
    for (int i = 0; i < simulator->program->carried; i++) {
        double offset = (simulate_value(simulator, i, lane) - quarry->point[i]) / quarry->scales[i];
        sum += offset * offset;
    }
    return sqrt(sum);
}

static double lead_of_entry(const Simulator *simulator, const Quarry *quarry, int lane) {
    const PlanNode *node = quarry->argmax;
    double rest = -INFINITY;
    for (int i = 0; i < node->list.count; i++) {
        if (i != quarry->entry) {
            rest = real_max(rest, simulate_value(simulator, node->list.values[i], lane));
        }
    }
    return simulate_value(simulator, node->list.values[quarry->entry], lane) - rest;
}

static double value_of(const Simulator *simulator, const Quarry *quarry, int lane) {
    switch (quarry->kind) {
    case QUARRY_POINT:
        return -distance_to_point(simulator, quarry, lane);
    case QUARRY_WINNER:
        return lead_of_entry(simulator, quarry, lane);
    default:
        return simulate_robustness(simulator, quarry->literal, lane);
    }
}

static void add_score(Progress *progress, const Quarry *quarry, double value, int step) {
    if (quarry->kind == QUARRY_DWELL && value > 0) {
        progress->dwelt++;
    } else if (quarry->kind == QUARRY_THROUGHOUT) {
        if (!progress->scored || value < progress->score.value) {
            progress->score = (Score){value, step};
        }
    } else if (value > progress->score.value) {
        progress->score = (Score){value, step};
    }
    progress->scored = true;
}

static Score final_score(const Progress *progress, const Quarry *quarry) {
    Score score = progress->score;
    if (quarry->kind == QUARRY_DWELL) {
        return (Score){progress->dwelt + 1 / (1 - score.value), quarry->to};
    }
    bool cut_short = progress->ended || progress->last_step < quarry->to;
    if (isnan(score.value) || (quarry->kind == QUARRY_THROUGHOUT && cut_short)) {
        score.value = -INFINITY;
    }
    return score;
}

static void widen_hull(Interval *hull, const Simulator *simulator, int lane) {
    const Program *program = simulator->program;
    for (int c = 0; c < program->columns; c++) {
        double x = simulate_value(simulator, program->watched[c], lane);
        hull[c] = (Interval){real_min(hull[c].lo, x), real_max(hull[c].hi, x)};
    }
}

static void note_checkpoint(const Simulator *simulator, int lane, int checkpoint, double *paths) {
    int states = simulator->program->plan->state_count;
    double *path = paths + lane * trial_path_size(simulator->program);
    for (int i = 0; i < states; i++) {
        path[checkpoint * states + i] = simulate_value(simulator, i, lane);
    }
}

static void report(Harvest *harvest, const double *run, const double *tally, int last_step) {
    const Program *program = harvest->program;
    size_t bytes = (size_t)program_choice_count(program, program->plan->horizon) * sizeof *run;
    for (int s = 0; s < harvest_suspect_count(program); s++) {
        double violation = harvest_violation(program->plan, tally, s, last_step);
        if (violation > harvest->suspects[s].violation) {
            harvest->suspects[s].violation = violation;
            memcpy(harvest->suspects[s].choices, run, bytes);
        }
    }
}

// Takes in the step that a lane has simulated.
static void follow(Runner *runner, const Space *space, const Quarry *quarry, int lane, int step,
                   Progress *run) {
    const Simulator *simulator = &runner->simulator;
    run->last_step = step;
    run->ended = !harvest_add_step(simulator, lane, step, runner_tally(runner, lane));
    if (!run->ended && space->start == 0) {
        widen_hull(harvest_row(&runner->harvest, step), simulator, lane);
    }
    if (!run->ended && step >= quarry->from) {
        add_score(run, quarry, value_of(simulator, quarry, lane), step);
    }
}

void trial_run(Runner *runner, const Space *space, const Quarry *quarry, Deadline deadline,
               Score *scores, double *paths) {
    const Program *program = space->program;
    Lanes lanes = runner->lanes;
    long steps_between_readings = 1 + EFFORT_BETWEEN_READINGS / program->step_effort;
    Progress runs[SIMULATE_LANES];
    for (int lane = 0; lane < SIMULATE_LANES; lane++) {
        runs[lane] = (Progress){.score = {-INFINITY, quarry->to}, .last_step = -1};
        harvest_begin_tally(program, runner_tally(runner, lane));
    }
    for (int i = 0; paths != NULL && i < SIMULATE_LANES * trial_path_size(program); i++) {
        paths[i] = NAN;
    }
    bool going = true;
    for (int step = space->start; step <= quarry->to && going; step++) {
        simulate_step(&runner->simulator, lanes.rows, lanes.stride, SIMULATE_LANES, space->start,
                      step - space->start, step == quarry->to);
        going = false;
        for (int lane = 0; lane < SIMULATE_LANES; lane++) {
            if (!runs[lane].ended) {
                follow(runner, space, quarry, lane, step, &runs[lane]);
                going = true;
            }
            if (!runs[lane].ended && paths != NULL) {
                int checkpoint = step * TRIAL_CHECKPOINTS / (quarry->to + 1);
                note_checkpoint(&runner->simulator, lane, checkpoint, paths);
            }
        }
        going = going && ((step + 1) % steps_between_readings != 0 || !deadline_passed(deadline));
    }
    for (int lane = 0; lane < SIMULATE_LANES; lane++) {
        scores[lane] = final_score(&runs[lane], quarry);
        scores[lane].step -= space->start;
        if (space->start == 0) {
            report(&runner->harvest, runner_lane(lanes, lane), runner_tally(runner, lane),
                   runs[lane].last_step);
        }
    }
}
