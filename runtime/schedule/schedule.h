// Temporal refinement: which steps each query covers, and how long it gets. A schedule sees the
// solver and the clock only through this interface.
#ifndef NFL_SCHEDULE_H
#define NFL_SCHEDULE_H

#include "schedule/log.h"
#include "solver/jump/resolution.h"

#include <stdbool.h>

typedef struct {
    int start;
    int depth;
    QueryPhase phase;
    double until; // it stops early then, but not before it has a first bound
    bool resumes; // it goes on with the one tree from step 0 that lasts for the whole run
} ScheduleQuery;

// A jump between unions of sets. One from step 0 begins a march, and any other goes on from the
// last. One of no depth bounds its own step alone.
typedef struct {
    int start;
    int depth;
    JumpResolution resolution;
    double refine_until; // it gets coarser from then on
    double until;        // and gives up then
} ScheduleJump;

typedef struct {
    JumpStatus status;
    double seconds;   // that the jump itself took
    double looseness; // of the march's own sets, were it to end here
    bool is_loose;    // its last set is several times as wide as real runs
    bool futile;      // to go on
    bool has_corners; // so that pulling back would help the next march
    int stop;         // a jump of this depth ends where there are costates; or 0
} ScheduleLanding;

typedef struct {
    int deepest;
    bool is_noisy;  // each step adds coordinates
    bool is_smooth; // the model has no disturbances, and does not switch
    void *context;
    ScheduleLanding (*jump)(void *context, ScheduleJump jump);
    bool (*pull_back)(void *context, double until); // false once it is done
} ScheduleJumps;

// How the sets stand.
typedef struct {
    int tight;        // the last step up to which they are close to the runs found
    double looseness; // falls with any progress on sets or specs
    bool is_bounded;  // at every step
} ScheduleSurvey;

typedef struct {
    int horizon;
    double deadline;
    bool wants_sets;            // and not only verdicts
    const ScheduleJumps *jumps; // NULL where there can be none
    void *context;
    double (*now)(void *context);
    QueryStatus (*solve)(void *context, ScheduleQuery query);
    // A turn of the abstraction; false once it has no more to give. NULL where there can be none.
    bool (*abstract)(void *context, double until);
    bool (*satisfied)(void *context); // the user has what they asked for, or has interrupted
    ScheduleSurvey (*survey)(void *context);
} Scheduler;

// An answer for the whole horizon first, then rounds of growing effort.
void schedule_auto(const Scheduler *scheduler);

// An answer for the whole horizon, the abstraction for as long as it has work, and then the tree.
void schedule_tiles(const Scheduler *scheduler);

// Algorithms 1 and 2 of Sidrane and Tumova, "TTT: A Temporal Refinement Heuristic for Tenuously
// Tractable Discrete Time Reachability Problems" (arXiv 2407.14394).
void schedule_ttt(const Scheduler *scheduler);

// Each query starts where the last ended. The last depth repeats.
void schedule_fixed(const Scheduler *scheduler, const int *depths, int count);

// A query from step 0 to each step.
void schedule_symbolic(const Scheduler *scheduler);

// The moment at which this share of the time that is left will have gone.
static inline double schedule_share(const Scheduler *scheduler, double share) {
    double now = scheduler->now(scheduler->context);
    return share < 1 ? now + share * (scheduler->deadline - now) : scheduler->deadline;
}

// Whether there is no call for more than a first bound on the remaining steps.
static inline bool schedule_is_over(const Scheduler *scheduler) {
    return scheduler->now(scheduler->context) >= scheduler->deadline ||
           scheduler->satisfied(scheduler->context);
}

#endif
