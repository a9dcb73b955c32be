#include "schedule/ladder.h"

#include <math.h>
#include <stddef.h>

// The first march is a rough one with one piece for each mode. No march is finer than doubles
// allow.
#define FIRST_SHAPE 0.025
#define FIRST_GRAIN 1.2
#define FINEST_SHAPE 1e-7
#define COARSEST_SHAPE 1.0

// A usual turn divides by this, and is expected to cost this much more until it has been measured.
static const double USUAL_TURN[KNOB_COUNT] = {3, 2};
static const double FIRST_GROWTH[KNOB_COUNT] = {2.5, 4};
#define LEAST_GROWTH 1.5

// A knob that costs little is turned further, until the cost should grow by this.
#define WANTED_GROWTH 2.5

// Where pieces have corners, walls seldom pay, and are not tried while the shape yields this.
#define CORNERED_YIELD 0.1

// A trial is given up once it has cost this many times what was expected, and needs as much again.
#define OVERRUN 3

// Unless the time that is left is under this many times what it has cost, and coarsening may still
// bring it to the end: another trial would then gain less.
#define LAST_CHANCE 3

// It has lost its way once its sets are loose and a step costs this many times what it did.
#define LOST_COST 4

// A knob's yield is forgotten by this much whenever the other is turned, so that it is tried again.
#define FORGETTING 0.02

#define CLEAR_YIELD 0.1

// The last march is planned to take this share of the time that is left. It is turned no further
// than the most, and is not worth running under the least.
#define LAST_SHARE 0.8
#define MOST_TURN 1.8
#define LEAST_TURN 0.15

// What pulling back costs, as a share of the march itself.
#define PULL_SHARE 0.5

// A march that would take more than this share of the time that is left coarsens at each jump, by
// the root of how much more and at most by the next factor. It turns back likewise.
#define SURE_SHARE 0.85
#define HASTE 1.3

// The weight of the latest jump in the recent cost of a step.
#define RECENT_WEIGHT 0.25

// The steps ahead are taken to cost at most this many times the recent ones.
#define MOST_SLOWING 3

// A jump twice as deep is kept even if a step costs this much more, since each join loses a little.
// Under disturbances it must cost clearly less: each step adds coordinates, which a finer march
// pays for more dearly, and costates tie that march to the same depths.
#define DEPTH_BONUS 1.1
#define NOISY_DEPTH_BONUS 0.55

// A jump may overrun its turn, or what it may be expected to cost, by this factor, and should stop
// refining at the share of that.
#define JUMP_OVERRUN 2
#define REFINING_SHARE 0.9

// A deep jump that costs more than expected is better shortened, so it has only part of its turn.
#define DEEP_TURN_SHARE 0.1

// One on trial has this share of what its steps have just cost, before the overrun, and these
// seconds for the scatter of short timings.
#define TRIAL_SHARE 0.6
#define LEAST_TRIAL 1e-3

enum { MOST_PATIENCE = 32 };

static double now(const Ladder *ladder) {
    return ladder->scheduler->now(ladder->scheduler->context);
}

void ladder_init(Ladder *ladder, const Scheduler *scheduler) {
    *ladder = (Ladder){.scheduler = scheduler,
                       .trial = {.resolution = {FIRST_SHAPE, FIRST_GRAIN}},
                       .yield = {2, 1},
                       .growth = {FIRST_GROWTH[KNOB_SHAPE], FIRST_GROWTH[KNOB_GRAIN]},
                       .pace = {.depth = 1, .patience = 1, .deepens = true},
                       .coarsening = 1,
                       .finished = scheduler->jumps == NULL};
}

// Takes in what a step cost at the present depth. Now and then the depth is doubled or halved on
// trial, the more seldom the more trials have failed.
static void set_pace(LadderPace *pace, double step_seconds, const ScheduleJumps *jumps) {
    int deepest = jumps->deepest;
    if (pace->previous > 0) {
        double bonus = jumps->is_noisy ? NOISY_DEPTH_BONUS : DEPTH_BONUS;
        bonus = pace->deepens ? bonus : 1 / bonus;
        bool pays = step_seconds < bonus * pace->step_seconds;
        pace->depth = pays ? pace->depth : pace->previous;
        pace->deepens ^= !pays;
        pace->patience = pays ? 1 : (int)fmin(2 * pace->patience, MOST_PATIENCE);
        pace->rest = pays ? 0 : pace->patience;
        pace->previous = 0;
    }
    pace->step_seconds = step_seconds;
    if (pace->rest-- <= 0 && deepest > 1) {
        pace->deepens = pace->depth == 1 || (pace->deepens && pace->depth < deepest);
        pace->previous = pace->depth;
        pace->depth = pace->deepens ? (int)fmin(2 * pace->depth, deepest) : pace->depth / 2;
    }
}

static void shorten(LadderPace *pace, int depth) {
    pace->depth = depth > 1 ? depth / 2 : 1;
    pace->previous = 0;
    pace->rest = pace->patience = (int)fmin(2 * pace->patience, MOST_PATIENCE);
}

static double step_cost(const LadderTrial *trial) {
    return trial->seconds / fmax(trial->steps, 1);
}

static void plan_trial(Ladder *ladder, double share) {
    const Scheduler *scheduler = ladder->scheduler;
    LadderKnob knob =
        ladder->yield[KNOB_GRAIN] > ladder->yield[KNOB_SHAPE] ? KNOB_GRAIN : KNOB_SHAPE;
    double left = share * (scheduler->deadline - now(ladder));
    // Sets are wanted up to the horizon, however early the best march ended.
    double cost = scheduler->wants_sets ? step_cost(&ladder->best) * scheduler->horizon
                                        : ladder->best.seconds;
    // A finer march gains more than costates do, where there is no time for both.
    ladder->pulls_back =
        ladder->pulls_back && knob == KNOB_SHAPE && left > ladder->growth[knob] * cost;
    left -= ladder->pulls_back ? PULL_SHARE * ladder->best.seconds : 0;
    // How many usual turns the time allows. Where a second march would not fit, the first takes
    // all.
    double turns = log(fmax(LAST_SHARE * left, 1e-9) / cost) / log(ladder->growth[knob]);
    ladder->knob = knob;
    ladder->turn = turns < 2 + 1 / ladder->growth[knob]
                       ? turns
                       : fmax(log(WANTED_GROWTH) / log(ladder->growth[knob]), 1);
    ladder->turn = fmin(ladder->turn, MOST_TURN);
    ladder->trial = (LadderTrial){.resolution = ladder->best.resolution};
    double *setting =
        knob == KNOB_SHAPE ? &ladder->trial.resolution.shape : &ladder->trial.resolution.grain;
    *setting /= pow(USUAL_TURN[knob], ladder->turn);
    ladder->yield[1 - knob] += FORGETTING;
    ladder->coarsening = 1;
    ladder->recent_seconds = ladder->tight_seconds = 0;
    ladder->stop = 0;
    ladder->finished = ladder->is_last || !(ladder->turn > LEAST_TURN) || *setting < FINEST_SHAPE;
}

// Learns from a trial that has ended, or that was given up as too costly.
static void judge_trial(Ladder *ladder, bool ended) {
    const LadderTrial *best = &ladder->best;
    const LadderTrial *trial = &ladder->trial;
    LadderKnob knob = ladder->knob;
    if (best->seconds == 0) {
        ladder->best = *trial;
        ladder->yield[KNOB_GRAIN] = ladder->pulls_back ? CORNERED_YIELD : ladder->yield[KNOB_GRAIN];
        return;
    }
    double growth = fmax(pow(step_cost(trial) / step_cost(best), 1 / ladder->turn), LEAST_GROWTH);
    double gain = (best->looseness - trial->looseness) / (best->looseness + 1e-9) / ladder->turn;
    if (ended) {
        ladder->yield[knob] = gain / log(growth);
    } else {
        growth = fmax(growth, OVERRUN * ladder->growth[knob]);
        ladder->yield[knob] = fmin(ladder->yield[knob] / 2, ladder->yield[1 - knob]) - FORGETTING;
    }
    ladder->growth[knob] = growth;
    // Smaller pieces can lose more at their walls than they gain. More facets never do harm.
    if (ended && (gain >= 0 || knob == KNOB_SHAPE)) {
        ladder->best = *trial;
    }
}

bool ladder_is_gaining(const Ladder *ladder) {
    return fmax(ladder->yield[KNOB_SHAPE], ladder->yield[KNOB_GRAIN]) > CLEAR_YIELD;
}

// The seconds that a march which has reached the horizon took up to a step.
static double spent_by(const LadderTrial *trial, double step, int horizon) {
    double place = fmin(fmax(step / horizon, 0), 1) * LADDER_MILESTONES;
    int before = (int)fmin(place, LADDER_MILESTONES - 1);
    double part = trial->spent[before + 1] - trial->spent[before];
    return trial->spent[before] + (place - before) * part;
}

// Notes a jump that has just ended.
static void pass_milestones(LadderTrial *trial, int depth, double seconds, int horizon) {
    for (int k = 1; k <= LADDER_MILESTONES && depth > 0; k++) {
        double behind = trial->steps - (double)k * horizon / LADDER_MILESTONES;
        if (behind >= 0 && behind < depth) {
            trial->spent[k] = trial->seconds - behind / depth * seconds;
        }
    }
}

// What the rest of the trial would take at its recent pace. Sets grow and shrink along the horizon,
// so the pace is taken to change as it did in the best march, if that got to the end.
static double needed_seconds(const Ladder *ladder) {
    const LadderTrial *best = &ladder->best;
    int horizon = ladder->scheduler->horizon;
    int step = ladder->trial.steps;
    double left = horizon - step;
    if (best->steps == horizon && step > 0) {
        double recent =
            fmin(step, fmax(2 * ladder->pace.depth, (double)horizon / LADDER_MILESTONES));
        double spent = spent_by(best, step, horizon);
        double pace = (spent - spent_by(best, step - recent, horizon)) / recent;
        left = fmin((best->spent[LADDER_MILESTONES] - spent) / (pace + 1e-9), MOST_SLOWING * left);
    }
    return ladder->recent_seconds * left;
}

bool ladder_is_hopeless(const Ladder *ladder) {
    return needed_seconds(ladder) > ladder->scheduler->deadline - now(ladder);
}

// What a step of the trial should cost; zero for the first.
static double expected_cost(const Ladder *ladder) {
    return step_cost(&ladder->best) * pow(ladder->growth[ladder->knob], ladder->turn);
}

static bool costs_too_much(const Ladder *ladder) {
    double expected = expected_cost(ladder) * fmax(ladder->trial.steps + 1, ladder->best.steps);
    double spent = ladder->trial.seconds;
    double left = ladder->scheduler->deadline - now(ladder);
    bool is_last_chance = ladder->scheduler->wants_sets && LAST_CHANCE * spent > left &&
                          needed_seconds(ladder) < LAST_CHANCE * left;
    return expected > 0 && !is_last_chance &&
           fmin(spent, needed_seconds(ladder)) > OVERRUN * expected;
}

// Loose sets meet more kinks, so a march that has lost its way can cost more than a finer one.
// Loose sets that cannot be had for every step are not worth the time, and nor is any finer march
// then.
// One that is past half of its cost goes on all the same, since the last steps have no other bound.
static bool has_lost_its_way(Ladder *ladder, bool is_loose) {
    if (!is_loose || ladder->tight_seconds == 0) {
        ladder->tight_seconds = step_cost(&ladder->trial);
    }
    if (!is_loose || needed_seconds(ladder) < ladder->trial.seconds) {
        return false;
    }
    if (ladder->scheduler->wants_sets && ladder_is_hopeless(ladder)) {
        ladder->is_last = true;
        return true;
    }
    bool is_only_one = ladder->scheduler->wants_sets && ladder->best.seconds == 0;
    return !is_only_one && ladder->recent_seconds > LOST_COST * ladder->tight_seconds;
}

static void keep_time(Ladder *ladder, double step_seconds, double share) {
    const Scheduler *scheduler = ladder->scheduler;
    double weight = ladder->recent_seconds > 0 ? RECENT_WEIGHT : 1;
    ladder->recent_seconds += weight * (step_seconds - ladder->recent_seconds);
    double left = SURE_SHARE * share * (scheduler->deadline - now(ladder));
    double lateness = sqrt(needed_seconds(ladder) / fmax(left, 1e-9));
    ladder->coarsening = fmax(ladder->coarsening * fmin(fmax(lateness, 1 / HASTE), HASTE), 1);
    ladder->coarsening = fmin(ladder->coarsening, FIRST_SHAPE / ladder->trial.resolution.shape + 1);
}

static ScheduleJump next_jump(const Ladder *ladder, double seconds) {
    const Scheduler *scheduler = ladder->scheduler;
    const LadderTrial *trial = &ladder->trial;
    double began = now(ladder);
    int depth = ladder->stop > 0 ? ladder->stop : ladder->pace.depth;
    double expected = depth * fmax(expected_cost(ladder), ladder->recent_seconds);
    double allowed =
        depth > 1 ? fmax(DEEP_TURN_SHARE * seconds, expected) : fmax(seconds, OVERRUN * expected);
    if (ladder->stop == 0 && ladder->pace.previous > 0 && ladder->pace.deepens) {
        // A deeper jump on trial has failed once it costs more than the steps would have.
        allowed = fmin(allowed, TRIAL_SHARE * depth * ladder->pace.step_seconds + LEAST_TRIAL);
    }
    double limit = fmin(began + JUMP_OVERRUN * allowed, scheduler->deadline);
    return (ScheduleJump){.start = trial->steps,
                          .depth = (int)fmin(depth, scheduler->horizon - trial->steps),
                          .resolution = {trial->resolution.shape * ladder->coarsening,
                                         trial->resolution.grain * sqrt(ladder->coarsening)},
                          .refine_until = began + REFINING_SHARE * (scheduler->deadline - began),
                          .until = limit};
}

// Takes one jump, in a turn of about `seconds`. False where the trial has ended.
static bool jump(Ladder *ladder, double seconds, double share) {
    const ScheduleJumps *jumps = ladder->scheduler->jumps;
    LadderTrial *trial = &ladder->trial;
    ScheduleJump request = next_jump(ladder, seconds);
    ScheduleLanding landing = jumps->jump(jumps->context, request);
    double taken = landing.seconds;
    trial->seconds += taken;
    trial->looseness = landing.looseness;
    ladder->pulls_back = landing.has_corners;
    ladder->wanted_seconds = 0;
    switch (landing.status) {
    case JUMP_DONE:
        trial->steps += request.depth;
        pass_milestones(trial, request.depth, taken, ladder->scheduler->horizon);
        if (ladder->stop == 0) {
            set_pace(&ladder->pace, taken / fmax(request.depth, 1), jumps);
        }
        ladder->stop = landing.stop;
        keep_time(ladder, taken / fmax(request.depth, 1), share);
        return request.depth > 0 && !landing.futile && !has_lost_its_way(ladder, landing.is_loose);
    case JUMP_TOO_FINE:
        ladder->is_last = true;
        trial->resolution.shape *= USUAL_TURN[KNOB_SHAPE];
        trial->resolution.grain *= USUAL_TURN[KNOB_GRAIN];
        return trial->resolution.shape < COARSEST_SHAPE;
    case JUMP_BROKEN:
        return false;
    default:
        ladder->wanted_seconds = request.depth <= 1 ? taken : 0;
        ladder->stop = 0;
        shorten(&ladder->pace, request.depth);
        return true;
    }
}

bool ladder_advance(Ladder *ladder, double until, double share) {
    const Scheduler *scheduler = ladder->scheduler;
    double seconds = until - now(ladder);
    while (!ladder->finished && ladder->wanted_seconds <= seconds && now(ladder) < until &&
           !schedule_is_over(scheduler)) {
        if (ladder->pulls_back && ladder->trial.seconds == 0) {
            const ScheduleJumps *jumps = scheduler->jumps;
            ladder->pulls_back = jumps->pull_back(jumps->context, until);
            continue;
        }
        bool ended = !jump(ladder, seconds, share);
        if (ended || costs_too_much(ladder)) {
            judge_trial(ladder, ended);
            ladder->pulls_back = ladder->pulls_back && ended;
            plan_trial(ladder, share);
            return true;
        }
    }
    return false;
}
