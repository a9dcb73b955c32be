// Each round has up to three kinds of query, which share its time by what they have lately gained.
#include "schedule/schedule.h"

#include <math.h>

#define FIRST_EFFORT 1e-3 // seconds
#define GROWTH 1.5

typedef enum {
    WHOLE,    // the tree from step 0, over the whole horizon
    FRONTIER, // the same tree, just past where the sets stop being tight
    JUMP,     // a new tree, from the set at a later step
    KIND_COUNT
} Kind;

// The whole horizon shows no gain until its worst cell yields, so it keeps a large share
// regardless.
static const double LEAST_SHARE[KIND_COUNT] = {0.5, 0.125, 1.0 / 64};

typedef struct {
    const Scheduler *scheduler;
    ScheduleSurvey survey;
    double pass_seconds; // what the first answer took
    double share[KIND_COUNT];
    double credit[KIND_COUNT]; // seconds that were too few to use so far
    double rate[KIND_COUNT];   // gain in a second, or -1 where it did not run in this round
    int jumps;
} Auto;

static QueryStatus run(Auto *state, Kind kind, int start, int depth) {
    const Scheduler *scheduler = state->scheduler;
    double began = scheduler->now(scheduler->context);
    ScheduleQuery query = {start, depth, kind == JUMP ? PHASE_JUMP : PHASE_SEARCH,
                           fmin(began + state->credit[kind], scheduler->deadline), kind != JUMP};
    QueryStatus status = scheduler->solve(scheduler->context, query);
    double seconds = scheduler->now(scheduler->context) - began;
    double before = state->survey.looseness;
    state->survey = scheduler->survey(scheduler->context);
    state->rate[kind] = fmax(before - state->survey.looseness, 0) / (seconds + 1e-9);
    state->credit[kind] = 0;
    return status;
}

static bool is_due(const Auto *state, Kind kind) {
    return state->credit[kind] >= state->pass_seconds && !schedule_is_over(state->scheduler);
}

// A jump pays from the last tight set where the horizon is too long for one tree, and from the
// smallest where the loop contracts. They take turns.
static void jump(Auto *state) {
    int horizon = state->scheduler->horizon;
    int start = state->jumps++ % 2 == 0 ? state->survey.tight : state->survey.smallest;
    start = start > 0 && start < horizon ? start : horizon / 2;
    run(state, JUMP, start, horizon - start);
}

static void share_out(Auto *state) {
    Kind best = WHOLE;
    for (Kind kind = 0; kind < KIND_COUNT; kind++) {
        best = state->rate[kind] > state->rate[best] ? kind : best;
    }
    for (Kind kind = 0; kind < KIND_COUNT; kind++) {
        if (state->rate[kind] >= 0) {
            double share = state->share[kind] * (kind == best ? 4 : 0.5);
            state->share[kind] = fmin(fmax(share, LEAST_SHARE[kind]), 1);
        }
    }
}

void schedule_auto(const Scheduler *scheduler) {
    int horizon = scheduler->horizon;
    Auto state = {.scheduler = scheduler, .share = {1, 0.5, 1.0 / 16}};
    double began = scheduler->now(scheduler->context);
    QueryStatus status = run(&state, WHOLE, 0, horizon);
    state.pass_seconds = scheduler->now(scheduler->context) - began;
    double effort = fmax(2 * state.pass_seconds, FIRST_EFFORT);
    while (status != QUERY_NOMINAL && !schedule_is_over(scheduler)) {
        for (Kind kind = 0; kind < KIND_COUNT; kind++) {
            state.credit[kind] = fmin(state.credit[kind] + effort * state.share[kind], effort);
            state.rate[kind] = -1;
        }
        status = run(&state, WHOLE, 0, horizon);
        if (status == QUERY_NOMINAL) {
            return;
        }
        int frontier = state.survey.tight + 1 + state.survey.tight / 8;
        if (scheduler->wants_sets && frontier < horizon && is_due(&state, FRONTIER)) {
            run(&state, FRONTIER, 0, frontier);
        }
        if (scheduler->may_jump && horizon > 1 && is_due(&state, JUMP)) {
            jump(&state);
        }
        share_out(&state);
        effort *= GROWTH;
    }
}
