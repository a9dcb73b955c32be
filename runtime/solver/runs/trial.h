// Whole runs, simulated side by side and scored.
#ifndef NFL_TRIAL_H
#define NFL_TRIAL_H

#include "solver/deadline.h"
#include "solver/runs/runner.h"

// A spec's own margin is often flat, or leads elsewhere, so there are other ways to score a run.
typedef enum {
    QUARRY_SOMETIME,   // the literal's greatest robustness over the steps
    QUARRY_THROUGHOUT, // its least
    QUARRY_DWELL,      // how many of the steps it holds at, and how nearly at one more
    QUARRY_WINNER,     // the greatest lead, over the steps, of one entry of an argmax over the rest
    QUARRY_POINT,      // how near the states and params are to a point at the last step
} QuarryKind;

// What a search wants of a run. A higher score is better.
typedef struct {
    QuarryKind kind;
    Literal literal;
    int from;
    int to;
    const PlanNode *argmax;
    int entry;
    const double *point;
    const double *scales; // of the point's sides
} Quarry;

// The states at this many steps, spread evenly up to the last, tell runs apart.
enum { TRIAL_CHECKPOINTS = 8 };

typedef struct {
    double value; // -INFINITY where the run has none
    int step;     // from the space's start; the choices after this one do not matter to it
} Score;

static inline int trial_path_size(const Program *program) {
    return TRIAL_CHECKPOINTS * program->plan->state_count;
}

// Simulates the runner's lanes up to the quarry's last step, or until the deadline. Real runs are
// added to its harvest. `paths`, unless NULL, receives the checkpoints of each, with NaN past its
// end.
void trial_run(Runner *runner, const Space *space, const Quarry *quarry, Deadline deadline,
               Score *scores, double *paths);

#endif
