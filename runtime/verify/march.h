// Carries out a march: a chain of jumps from step 0. It holds the set from one jump to the next,
// and publishes each tube.
#ifndef NFL_MARCH_H
#define NFL_MARCH_H

#include "schedule/schedule.h"
#include "solver/jump/jump.h"
#include "solver/solver.h"
#include "verify/findings.h"

// What is remembered of one step of the horizon.
typedef struct {
    Union set; // that the last march had here, if it is worth pulling back through
    int depth; // of its jump from here
    Costates *costates;
    Union landing;             // that the finest march so far had here, if landings are kept
    JumpResolution resolution; // of that
} MarchStep;

// Where a march first failed to prove a spec: runs from about this point may break it.
typedef struct {
    const double *point; // until the next jump; NULL where there is no such news
    int step;
} MarchLead;

typedef struct {
    Solver *solver;
    Findings *findings;
    bool wants_sets;     // and not only verdicts
    bool keeps_landings; // for pictures, as far as memory allows
    bool is_private;     // it reads the findings, but neither works for them nor changes them
    Deadline deadline;
    bool is_ready; // all below is set up with the first jump
    Jumper jumper;
    MarchStep *steps;
    size_t remembered_bytes;
    size_t landing_bytes;
    JumpAim *aims;
    double *tube;
    double *suspects; // a point for each spec at each step of a jump

    // The march in hand.
    int step;
    Union set;
    JumpResolution resolution;     // of its last jump
    double widest[FRAME_MAX_SIZE]; // of its sets so far
    double extent[FRAME_MAX_SIZE];
    double outer_volume; // the logarithms of the sums over its steps
    double inner_volume;
    bool is_loose;    // at its last step
    bool *missed;     // for each spec: it cannot be proved by this march
    bool has_corners; // some piece has had so many dimensions that costates matter
    int pulled;       // the earliest step that has been pulled back to

    // Since the caller last zeroed them.
    MarchLead *leads; // for each spec
    int jump_count;
    int most_pieces;
    long passes;
    long lp_solves;
    long dense_solves;
    Blocks blocks;
} March;

// It takes no memory until it jumps, and needs march_clear either way.
void march_init(March *march, Solver *solver, Findings *findings, bool wants_sets,
                Deadline deadline);

void march_clear(March *march);

// A jump from step 0 begins a new march, and any other goes on from the last.
ScheduleLanding march_jump(March *march, ScheduleJump jump);

// Makes all later marches private ones with this deadline, and forgets all but the landings.
void march_turn_private(March *march, Deadline deadline);

// Goes on from the landing that was kept at this step, in place of a jump to it. False where there
// is none of this shape or finer, or memory ran out.
bool march_resume(March *march, int step, double shape);

// Pulls costates back through the last march's sets, until about `until`. False once it is done.
bool march_pull_back(March *march, double until);

// What it holds at present.
size_t march_bytes(const March *march);

#endif
