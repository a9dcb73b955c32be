#include "schedule/schedule.h"

typedef struct {
    int start;
    int depth;
    QueryPhase phase;
    double step_seconds; // the most that one step of a query has taken; zero before the first
} Ttt;

static int divide_up(int a, int b) {
    return (a + b - 1) / b;
}

// The depth that covers the remaining steps in the fewest jumps of at most `longest`, all about
// equal.
static int even_depth(int left, int longest) {
    return divide_up(left, divide_up(left, longest > 1 ? longest : 1));
}

// Algorithm 2, for a query that has ended short of the horizon.
static void plan_next(Ttt *ttt, int horizon, double budget, QueryStatus status) {
    int end = ttt->start + ttt->depth;
    if (ttt->phase == PHASE_JUMP) {
        ttt->depth -= status == QUERY_STOPPED_EARLY && ttt->depth > 1;
    } else if (status == QUERY_NOMINAL && horizon * ttt->step_seconds < budget) {
        ttt->depth++;
        return;
    } else {
        ttt->depth = even_depth(horizon - end, ttt->depth - (status == QUERY_STOPPED_EARLY));
        ttt->phase = PHASE_JUMP;
    }
    ttt->start = end;
}

// Algorithm 1. The paper sets the timeout by hand. Here a query gets its steps' share of the time
// that is left, so that the remaining jumps always fit.
void schedule_ttt(const Scheduler *scheduler) {
    Ttt ttt = {.depth = 1, .phase = PHASE_SEARCH};
    for (;;) {
        int left = scheduler->horizon - ttt.start;
        ttt.depth = ttt.depth < left && !schedule_is_over(scheduler) ? ttt.depth : left;
        double began = scheduler->now(scheduler->context);
        double until = schedule_share(scheduler, ttt.depth < left ? (double)ttt.depth / left : 1);
        QueryStatus status = scheduler->solve(
            scheduler->context, (ScheduleQuery){ttt.start, ttt.depth, ttt.phase, until, false});
        if (ttt.depth == left) {
            return;
        }
        double now = scheduler->now(scheduler->context);
        double step_seconds = (now - began) / ttt.depth;
        ttt.step_seconds = step_seconds > ttt.step_seconds ? step_seconds : ttt.step_seconds;
        plan_next(&ttt, scheduler->horizon, scheduler->deadline - now, status);
    }
}
