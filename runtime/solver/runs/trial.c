#include "solver/runs/trial.h"

// The clock is read after about this much effort in each lane.
enum { EFFORT_BETWEEN_READINGS = 1 << 9 };

// One run's score so far.
typedef struct {
    Score score;
    int dwelt;
    int last_step; // that it has been simulated for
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

static void add_score(Progress *progress, const Simulator *simulator, const Quarry *quarry,
                      int lane, int step) {
    double value = quarry->kind == QUARRY_POINT
                       ? -distance_to_point(simulator, quarry, lane)
                       : simulate_robustness(simulator, quarry->literal, lane);
    if (quarry->kind == QUARRY_DWELL && value > 0) {
        progress->dwelt++;
    } else if (quarry->kind == QUARRY_THROUGHOUT) {
        if (step == quarry->from || value < progress->score.value) {
            progress->score = (Score){value, step};
        }
    } else if (value > progress->score.value) {
        progress->score = (Score){value, step};
    }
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

void trial_run(Runner *runner, Lanes lanes, const Quarry *quarry, Deadline deadline, Score *scores,
               double *paths) {
    Simulator *simulator = &runner->simulator;
    const Program *program = simulator->program;
    int suspects = harvest_suspect_count(program);
    long steps_between_readings = 1 + EFFORT_BETWEEN_READINGS / program->step_effort;
    Progress runs[SIMULATE_LANES];
    for (int lane = 0; lane < lanes.count; lane++) {
        runs[lane] = (Progress){.score = {-INFINITY, quarry->to}, .last_step = -1};
        harvest_begin_tally(program, runner->tallies + lane * suspects);
    }
    for (int i = 0; paths != NULL && i < lanes.count * trial_path_size(program); i++) {
        paths[i] = NAN;
    }
    for (int step = 0, going = lanes.count; step <= quarry->to && going > 0; step++) {
        if ((step + 1) % steps_between_readings == 0 && deadline_passed(deadline)) {
            break;
        }
        runner_continue(runner, lanes, step, step == quarry->to);
        Interval *hull = harvest_row(&runner->harvest, step);
        for (int lane = 0; lane < lanes.count; lane++) {
            Progress *run = &runs[lane];
            if (run->ended) {
                continue;
            }
            run->last_step = step;
            if (!harvest_add_step(simulator, lane, step, runner->tallies + lane * suspects)) {
                run->ended = true;
                going--;
                continue;
            }
            widen_hull(hull, simulator, lane);
            if (step >= quarry->from) {
                add_score(run, simulator, quarry, lane, step);
            }
            if (paths != NULL) {
                note_checkpoint(simulator, lane, step * TRIAL_CHECKPOINTS / (quarry->to + 1),
                                paths);
            }
        }
    }
    for (int lane = 0; lane < lanes.count; lane++) {
        scores[lane] = final_score(&runs[lane], quarry);
        report(&runner->harvest, runner_lane(lanes, lane), runner->tallies + lane * suspects,
               runs[lane].last_step);
    }
}
