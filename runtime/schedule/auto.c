// Each round has up to three kinds of query, which share its time by what they have lately gained.
#include "schedule/schedule.h"

#include <math.h>

#define FIRST_EFFORT 1e-3 // seconds
#define GROWTH 1.5
#define FIRST_DEPTH 5
#define LEAST_DEPTH 3
#define CHAIN_PASSES 3 // what a chain of jumps costs at the least

typedef enum {
    WHOLE,    // the tree from step 0, over the whole horizon
    FRONTIER, // the same tree, just past where the sets stop being tight
    JUMP,     // a chain of new trees, each from the set at which the last one ended
    KIND_COUNT
} Kind;

// The whole horizon shows no gain until its worst cell yields, so it keeps a large share
// regardless.
static const double LEAST_SHARE[KIND_COUNT] = {0.25, 0.125, 1.0 / 64};

// While the sets blow up, jumps need enough time to find their depth.
#define LEAST_SHARE_WHILE_LOOSE 0.5

typedef struct {
    const Scheduler *scheduler;
    ScheduleSurvey survey;
    double pass_seconds; // what the first answer took
    double share[KIND_COUNT];
    double credit[KIND_COUNT]; // seconds that were too few to use so far
    double rate[KIND_COUNT];   // gain in a second, or -1 where it did not run in this round
    int chains;
    double jump_depth;
} Auto;

static double now(const Auto *state) {
    return state->scheduler->now(state->scheduler->context);
}

// Books what a kind of query has gained since `began`.
static void account(Auto *state, Kind kind, double began) {
    double before = state->survey.looseness;
    double seconds = now(state) - began;
    state->survey = state->scheduler->survey(state->scheduler->context);
    state->rate[kind] = fmax(before - state->survey.looseness, 0) / (seconds + 1e-9);
    state->credit[kind] = 0;
}

static QueryStatus search(Auto *state, Kind kind, int depth) {
    const Scheduler *scheduler = state->scheduler;
    double began = now(state);
    double until = fmin(began + state->credit[kind], scheduler->deadline);
    QueryStatus status =
        scheduler->solve(scheduler->context, (ScheduleQuery){0, depth, PHASE_SEARCH, until, true});
    account(state, kind, began);
    return status;
}

static bool is_due(const Auto *state, Kind kind) {
    return state->credit[kind] >= (kind == JUMP ? CHAIN_PASSES : 1) * state->pass_seconds &&
           !schedule_is_over(state->scheduler);
}

// Jumps pay from the last tight set where the horizon is too long for one tree, and from the
// smallest where the loop contracts. Every third chain tries the latter.
static int chain_start(Auto *state) {
    int horizon = state->scheduler->horizon;
    int start = state->chains % 3 == 2
                    ? state->survey.smallest
                    : state->survey.tight - state->chains % 3 * state->survey.tight / 4;
    state->chains++;
    return start > 0 && start < horizon ? start : horizon / 2;
}

// Jumps to the horizon. As in the paper, the best depth is about the longest that a query can
// finish in its share of the time, so each jump corrects the depth for the next.
static void jump(Auto *state) {
    const Scheduler *scheduler = state->scheduler;
    int horizon = scheduler->horizon;
    double began = now(state);
    double end = fmin(began + state->credit[JUMP], scheduler->deadline);
    for (int start = chain_start(state); start < horizon && !schedule_is_over(scheduler);) {
        int depth = (int)fmin(round(state->jump_depth), horizon - start);
        double asked = now(state);
        double allowed = (end - asked) * fmin(2.0 * depth / (horizon - start), 1);
        ScheduleQuery query = {start, depth, PHASE_JUMP, asked + allowed, false};
        if (scheduler->solve(scheduler->context, query) == QUERY_STOPPED_EARLY) {
            state->jump_depth = fmax(0.8 * state->jump_depth, LEAST_DEPTH);
        } else if (now(state) - asked < allowed / 4) {
            state->jump_depth = fmin(1.2 * state->jump_depth, horizon);
        }
        start += depth;
    }
    account(state, JUMP, began);
}

static void share_out(Auto *state) {
    bool loose = state->survey.tight < state->scheduler->horizon;
    Kind best = WHOLE;
    for (Kind kind = 0; kind < KIND_COUNT; kind++) {
        best = state->rate[kind] > state->rate[best] ? kind : best;
    }
    for (Kind kind = 0; kind < KIND_COUNT; kind++) {
        double share = state->share[kind] * (state->rate[kind] < 0 ? 1 : kind == best ? 4 : 0.5);
        double least = kind == JUMP && loose ? LEAST_SHARE_WHILE_LOOSE : LEAST_SHARE[kind];
        state->share[kind] = fmin(fmax(share, least), 1);
    }
}

void schedule_auto(const Scheduler *scheduler) {
    int horizon = scheduler->horizon;
    Auto state = {.scheduler = scheduler, .share = {1, 0.5, 1.0 / 16}, .jump_depth = FIRST_DEPTH};
    double began = now(&state);
    QueryStatus status = search(&state, WHOLE, horizon);
    state.pass_seconds = now(&state) - began;
    double effort = fmax(2 * state.pass_seconds, FIRST_EFFORT);
    while (status != QUERY_NOMINAL && !schedule_is_over(scheduler)) {
        for (Kind kind = 0; kind < KIND_COUNT; kind++) {
            state.credit[kind] = fmin(state.credit[kind] + effort * state.share[kind], effort);
            state.rate[kind] = -1;
        }
        status = search(&state, WHOLE, horizon);
        if (status == QUERY_NOMINAL) {
            return;
        }
        int frontier = state.survey.tight + 1 + state.survey.tight / 8;
        if (scheduler->wants_sets && frontier < horizon && is_due(&state, FRONTIER)) {
            search(&state, FRONTIER, frontier);
        }
        if (scheduler->may_jump && horizon > 1 && is_due(&state, JUMP)) {
            jump(&state);
        }
        share_out(&state);
        effort *= GROWTH;
    }
}
