// The schedules that do not adapt.
#include "schedule/schedule.h"

#include <stddef.h>

void schedule_fixed(const Scheduler *scheduler, const int *depths, int count) {
    int start = 0;
    int i = 0;
    do {
        int left = scheduler->horizon - start;
        int depth = depths[i] < left ? depths[i] : left;
        bool late = scheduler->now(scheduler->context) >= scheduler->deadline;
        depth = late ? left : depth;
        double until = schedule_share(scheduler, depth < left ? (double)depth / left : 1);
        scheduler->solve(scheduler->context,
                         (ScheduleQuery){start, depth, PHASE_JUMP, until, false});
        start += depth;
        i += i + 1 < count;
    } while (start < scheduler->horizon);
}

void schedule_symbolic(const Scheduler *scheduler) {
    int horizon = scheduler->horizon;
    int depth = 0;
    do {
        depth = depth < horizon && !schedule_is_over(scheduler) ? depth + 1 : horizon;
        // Each query's time is in proportion to its depth.
        double steps_left = 0.5 * (horizon + depth) * (horizon - depth + 1);
        double until = schedule_share(scheduler, depth < horizon ? depth / steps_left : 1);
        scheduler->solve(scheduler->context, (ScheduleQuery){0, depth, PHASE_SEARCH, until, false});
    } while (depth < horizon);
}

void schedule_tiles(const Scheduler *scheduler) {
    ScheduleQuery whole = {0, scheduler->horizon, PHASE_SEARCH, schedule_share(scheduler, 0), true};
    if (scheduler->solve(scheduler->context, whole) == QUERY_NOMINAL) {
        return;
    }
    if (scheduler->abstract != NULL) {
        scheduler->abstract(scheduler->context, scheduler->deadline);
    }
    whole.until = scheduler->deadline;
    if (!schedule_is_over(scheduler)) {
        scheduler->solve(scheduler->context, whole);
    }
}
