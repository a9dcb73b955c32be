// Each round has up to three kinds of work, which share its time by what they have lately gained.
// The abstraction gets a turn beside them.
#include "schedule/ladder.h"

#include <math.h>
#include <stddef.h>

#define FIRST_EFFORT 1e-3 // seconds
#define GROWTH 1.3

typedef enum {
    WHOLE,    // the tree from step 0, over the whole horizon
    FRONTIER, // the same tree, just past where the sets stop being tight
    JUMP,     // marches: chains of jumps between unions of sets
    KIND_COUNT
} Kind;

// Most problems yield to the tree within milliseconds, so jumps start with little.
static const double FIRST_SHARE[KIND_COUNT] = {1, 0.5, 1.0 / 16};

// The whole horizon shows no gain until its worst cell yields, so it keeps a large share
// regardless, unless marches are the ones that gain.
static const double LEAST_SHARE[KIND_COUNT] = {0.25, 0.125, 1.0 / 16};
#define LEAST_SHARE_BESIDE_JUMPS 0.05

// Where only verdicts are wanted, the tree has this share while the first march is under way, and
// more for each that has ended without them.
#define LEAST_SHARE_BESIDE_PROOFS 0.125

// The tree closes in on any loop whose runs go smoothly with their starts. It shows little gain
// before its verdict, so there marches get no more than this share unless they lead, and come to
// it only over these seconds.
#define SMOOTH_SHARE 0.25
#define SMOOTH_SECONDS 0.25

// Where the loop is not smooth and a pass takes this long, the tree cannot have the cells that it
// needs, and marches start with the larger share.
#define SLOW_PASS_SECONDS 0.01

// The tree is closing in on the sets while their looseness falls at least as this power of its
// time. Marches then get their least share. The power is measured over its last few turns, each of
// which counts by the next share of the one after it.
#define CLOSING_POWER 0.2
#define CLOSING_MEMORY 0.7

// Each cell that the frontier adds costs a pass over the whole horizon later, and gains nothing
// there. So where that tree is the only way to the late sets, the frontier gets no more than this.
#define RESTRAINED_SHARE (1.0 / 32)

// The kind that gains most has its share multiplied by the first, and the others by the second.
#define REWARD 4
#define PENALTY 0.5

// The frontier lies past the last tight step by a share of that step, its lead. Each move of the
// frontier has every cell bounded again, so the lead grows when the frontier has been reached. It
// shrinks in a round that makes no step tight.
#define LEAST_LEAD 0.125
#define LEAD_GROWTH 4
#define LEAD_DECAY 0.8

// The abstraction shows nothing before its verdict, and is for what the others do not decide soon.
// So its share goes by the square of the run's age, and is one at these seconds. It is kept
// between the next two, and where sets are wanted too within one.
#define ABSTRACTION_SECONDS 3.0
#define LEAST_ABSTRACTION_SHARE (1.0 / 32)
#define MOST_ABSTRACTION_SHARE 16

// A run that ends before it has earned this many seconds would notice setting it up.
#define LEAST_ABSTRACTION_TURN 2e-3

typedef struct {
    const Scheduler *scheduler;
    ScheduleSurvey survey;
    double pass_seconds; // what the first answer took
    bool is_smooth;
    double share[KIND_COUNT];
    double credit[KIND_COUNT]; // seconds that it has not used yet, or has overrun by
    double rate[KIND_COUNT];   // gain in a second, when it last ran
    bool has_run[KIND_COUNT];  // in this round
    double gained[KIND_COUNT]; // in all

    double tree_seconds; // in all
    double recent_gain;  // of the tree, as shares of the looseness
    double recent_seconds;

    double began;
    bool abstracts;
    double abstraction_credit;

    int frontier; // a step
    double lead;

    Ladder ladder;
    int marches; // that have ended
    // A march shows its gain late, so its rate is taken over itself and the one before.
    double march_gain[2];
    double march_seconds[2];
} Auto;

static double now(const Auto *state) {
    return state->scheduler->now(state->scheduler->context);
}

// Credits a kind of work with what the looseness has fallen by since it was last asked.
static double gain(Auto *state, Kind kind) {
    double before = state->survey.looseness;
    state->survey = state->scheduler->survey(state->scheduler->context);
    double fall = fmax(before - state->survey.looseness, 0);
    state->gained[kind] += fall;
    return fall;
}

static bool tree_is_closing(const Auto *state) {
    return state->scheduler->wants_sets &&
           state->recent_gain * state->tree_seconds > CLOSING_POWER * state->recent_seconds;
}

// The sets are loose, and owe most to marches.
static bool marches_lead(const Auto *state) {
    bool owe_most = state->gained[JUMP] > state->gained[WHOLE] + state->gained[FRONTIER];
    return state->scheduler->wants_sets && state->survey.tight < state->scheduler->horizon &&
           owe_most && !ladder_is_hopeless(&state->ladder);
}

// The late sets are loose but bounded, so the tree may yet close in on them, and no march will.
static bool rests_on_the_tree(const Auto *state) {
    const Ladder *ladder = &state->ladder;
    int horizon = state->scheduler->horizon;
    bool falls_short =
        ladder->best.steps < horizon && (ladder->finished || ladder_is_hopeless(ladder));
    return state->scheduler->wants_sets && state->survey.is_bounded &&
           state->survey.tight < horizon && falls_short;
}

static QueryStatus search(Auto *state, Kind kind, int depth) {
    const Scheduler *scheduler = state->scheduler;
    double began = now(state);
    double until = fmin(began + state->credit[kind], scheduler->deadline);
    QueryStatus status =
        scheduler->solve(scheduler->context, (ScheduleQuery){0, depth, PHASE_SEARCH, until, true});
    double seconds = now(state) - began;
    double gained = gain(state, kind);
    state->rate[kind] = gained / (seconds + 1e-9);
    state->tree_seconds += seconds;
    state->recent_gain =
        CLOSING_MEMORY * state->recent_gain + gained / (state->survey.looseness + gained + 1e-12);
    state->recent_seconds = CLOSING_MEMORY * state->recent_seconds + seconds;
    state->credit[kind] = fmin(state->credit[kind] - seconds, 0);
    state->has_run[kind] = true;
    return status;
}

// A turn of the tree is worth taking once it has time for a pass.
static bool is_due(const Auto *state, Kind kind) {
    return state->credit[kind] >
               (kind == JUMP ? state->ladder.wanted_seconds : state->pass_seconds) &&
           !schedule_is_over(state->scheduler);
}

// The part of the remaining time that marches can plan on.
static double expected_share(const Auto *state) {
    bool gain_most = state->rate[JUMP] > fmax(state->rate[WHOLE], state->rate[FRONTIER]);
    if (marches_lead(state) || (gain_most && !state->is_smooth && !tree_is_closing(state))) {
        return 1 - 2 * LEAST_SHARE_BESIDE_JUMPS;
    }
    return state->share[JUMP] / (state->share[WHOLE] + state->share[JUMP]);
}

static void jump(Auto *state) {
    double until = fmin(now(state) + state->credit[JUMP], state->scheduler->deadline);
    double share = expected_share(state);
    for (bool ended = true; ended;) {
        double began = now(state);
        ended = ladder_advance(&state->ladder, until, share);
        state->march_seconds[1] += now(state) - began;
        state->credit[JUMP] -= now(state) - began;
        state->march_gain[1] += gain(state, JUMP);
        state->rate[JUMP] = (state->march_gain[0] + state->march_gain[1]) /
                            (state->march_seconds[0] + state->march_seconds[1] + 1e-9);
        if (ended) {
            state->marches++;
            state->march_gain[0] = state->march_gain[1];
            state->march_seconds[0] = state->march_seconds[1];
            state->march_gain[1] = state->march_seconds[1] = 0;
        }
    }
    state->has_run[JUMP] = true;
}

static double most_share(const Auto *state, Kind kind) {
    if (kind == FRONTIER && rests_on_the_tree(state)) {
        return RESTRAINED_SHARE;
    }
    if (kind != JUMP || marches_lead(state)) {
        return 1;
    }
    if (tree_is_closing(state)) {
        return LEAST_SHARE[JUMP];
    }
    double grown = fmin((now(state) - state->began) / SMOOTH_SECONDS, 1);
    return state->is_smooth ? fmax(grown * SMOOTH_SHARE, LEAST_SHARE[JUMP]) : 1;
}

// The share of marches grows until they have shown what they can do, and while they improve on one
// another and the sets are loose.
static double least_share(const Auto *state, Kind kind, Kind best) {
    if (kind == WHOLE && !state->scheduler->wants_sets) {
        return state->is_smooth ? 1 : LEAST_SHARE_BESIDE_PROOFS * pow(REWARD, state->marches);
    }
    if (kind == WHOLE && rests_on_the_tree(state)) {
        return 1;
    }
    if (kind != JUMP) {
        return best == JUMP ? LEAST_SHARE_BESIDE_JUMPS : LEAST_SHARE[kind];
    }
    bool loose = state->survey.tight < state->scheduler->horizon;
    bool on_trial = state->ladder.best.seconds == 0 || (loose && ladder_is_gaining(&state->ladder));
    if (!on_trial || ladder_is_hopeless(&state->ladder)) {
        return LEAST_SHARE[JUMP];
    }
    return state->share[JUMP] / PENALTY / PENALTY;
}

static void share_out(Auto *state) {
    Kind best =
        state->has_run[FRONTIER] && state->rate[FRONTIER] > state->rate[WHOLE] ? FRONTIER : WHOLE;
    bool gain_most = state->rate[JUMP] > state->rate[best] && !tree_is_closing(state);
    if ((gain_most || marches_lead(state)) && !state->ladder.finished) {
        best = JUMP;
    }
    for (Kind kind = 0; kind < KIND_COUNT; kind++) {
        double least = least_share(state, kind, best);
        if (kind == best) {
            state->share[kind] *= REWARD;
        } else if (state->has_run[kind]) {
            state->share[kind] *= PENALTY;
        }
        state->share[kind] = fmin(fmax(state->share[kind], least), most_share(state, kind));
        state->has_run[kind] = false;
    }
}

static void push_frontier(Auto *state) {
    int tight = state->survey.tight;
    int ahead = (int)fmin(tight + 1 + state->lead * tight, state->scheduler->horizon);
    state->frontier = tight >= state->frontier ? ahead : (int)fmin(state->frontier, ahead);
    if (state->frontier < state->scheduler->horizon && is_due(state, FRONTIER)) {
        search(state, FRONTIER, state->frontier);
        if (state->survey.tight >= state->frontier) {
            state->lead *= LEAD_GROWTH;
        } else if (state->survey.tight == tight) {
            state->lead = fmax(LEAD_DECAY * state->lead, LEAST_LEAD);
        }
    }
}

static void abstract(Auto *state, double effort) {
    const Scheduler *scheduler = state->scheduler;
    double began = now(state);
    double age = (began - state->began) / ABSTRACTION_SECONDS;
    double most = scheduler->wants_sets ? 1 : MOST_ABSTRACTION_SHARE;
    state->abstraction_credit += effort * fmin(fmax(age * age, LEAST_ABSTRACTION_SHARE), most);
    if (state->abstraction_credit > LEAST_ABSTRACTION_TURN && !schedule_is_over(scheduler)) {
        double until = fmin(began + state->abstraction_credit, scheduler->deadline);
        state->abstracts = scheduler->abstract(scheduler->context, until);
        state->abstraction_credit -= now(state) - began;
        state->survey = scheduler->survey(scheduler->context); // no other kind has gained that
    }
}

// False once the tree has nothing left to do.
static bool take_round(Auto *state, double effort) {
    const Scheduler *scheduler = state->scheduler;
    int horizon = scheduler->horizon;
    for (Kind kind = 0; kind < KIND_COUNT; kind++) {
        state->credit[kind] = fmin(state->credit[kind] + effort * state->share[kind], effort);
    }
    if (!state->ladder.finished && horizon > 1 && is_due(state, JUMP)) {
        jump(state);
    }
    if (is_due(state, WHOLE) && search(state, WHOLE, horizon) == QUERY_NOMINAL) {
        return false;
    }
    if (scheduler->wants_sets) {
        push_frontier(state);
    }
    if (state->abstracts) {
        abstract(state, effort);
    }
    share_out(state);
    return true;
}

void schedule_auto(const Scheduler *scheduler) {
    Auto state = {
        .scheduler = scheduler, .abstracts = scheduler->abstract != NULL, .lead = LEAST_LEAD};
    ladder_init(&state.ladder, scheduler);
    state.began = now(&state);
    bool has_work = search(&state, WHOLE, scheduler->horizon) != QUERY_NOMINAL;
    state.pass_seconds = now(&state) - state.began;
    for (Kind kind = 0; kind < KIND_COUNT; kind++) {
        state.share[kind] = FIRST_SHARE[kind];
        state.credit[kind] = state.gained[kind] = 0;
    }
    state.is_smooth = scheduler->jumps == NULL || scheduler->jumps->is_smooth;
    if (!state.is_smooth && state.pass_seconds > SLOW_PASS_SECONDS) {
        state.share[JUMP] = 1;
        state.share[WHOLE] = LEAST_SHARE[WHOLE];
    }
    double effort = fmax(2 * state.pass_seconds, FIRST_EFFORT);
    while (has_work && !schedule_is_over(scheduler)) {
        has_work = take_round(&state, effort);
        effort *= GROWTH;
    }
}
