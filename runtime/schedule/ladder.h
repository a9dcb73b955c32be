// Marches from step 0 to the horizon, each finer than the last. The depth of each jump and
// the resolution of each march follow what the earlier ones have cost and gained.
#ifndef NFL_LADDER_H
#define NFL_LADDER_H

#include "schedule/schedule.h"

// The two ways to make a march finer: more facets and patches, or smaller pieces.
typedef enum { KNOB_SHAPE, KNOB_GRAIN, KNOB_COUNT } LadderKnob;

enum { LADDER_MILESTONES = 32 };

// A march, as far as it got.
typedef struct {
    JumpResolution resolution;
    int steps;
    double seconds;
    double looseness;
    double spent[LADDER_MILESTONES + 1]; // the seconds up to each equal part of the horizon
} LadderTrial;

// The search for the depth at which a step costs least.
typedef struct {
    int depth;
    double step_seconds; // of the last jump
    int previous; // the depth to go back to if the present one, which is on trial, costs more
    int rest;     // jumps until the next trial
    int patience; // and after that one, if it fails
    bool deepens; // the direction of the next trial
} LadderPace;

typedef struct {
    const Scheduler *scheduler;
    LadderTrial best; // no steps before the first
    LadderTrial trial;
    LadderKnob knob;           // the one that the trial has turned
    double turn;               // and how far, where 1 is the usual
    double yield[KNOB_COUNT];  // the share of the looseness that a usual turn removes, for its cost
    double growth[KNOB_COUNT]; // the factor by which it raises the cost
    LadderPace pace;
    double coarsening;     // of the trial's remaining jumps, so that it ends in time
    double recent_seconds; // for each step, on average
    double tight_seconds;  // the same while its sets were tight
    int stop;              // the steps to the next costates, or 0
    bool pulls_back;       // before the trial begins
    double wanted_seconds; // a shorter turn than this would be wasted
    bool is_last;          // nothing finer fits in memory
    bool finished;
} Ladder;

void ladder_init(Ladder *ladder, const Scheduler *scheduler);

// Goes on until about `until`, or to the end of the present march, and then says so. `share` is the
// part of the remaining time that marches can expect.
bool ladder_advance(Ladder *ladder, double until, double share);

// Whether the last march was clearly tighter than those before it.
bool ladder_is_gaining(const Ladder *ladder);

// Whether the present march would not reach the horizon even with all the time that is left.
bool ladder_is_hopeless(const Ladder *ladder);

#endif
