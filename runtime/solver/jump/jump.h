// A jump: a function from a start set to a tube and an end set.
//
// Each piece is covered with patches, the patches' ends are sorted into groups, and each group is
// joined into a piece by bounding it in many directions. A jump knows nothing of earlier ones, and
// reads the step of the horizon only to evaluate `step`, `assume` and the specs' windows.
#ifndef NFL_JUMP_H
#define NFL_JUMP_H

#include "solver/jump/cover.h"
#include "solver/jump/resolution.h"
#include "solver/jump/support.h"
#include "solver/pool.h"

// What is wanted of one objective of the tube.
typedef struct {
    double enough;    // a bound at or below this needs no work
    double tolerance; // nor does one this close to a run; infinite where any bound will do
    double *suspect;  // for a spec that is to be proved: see tube_bound_literal
} JumpAim;

typedef struct {
    const Union *from;
    int start;
    int depth; // at most jump_deepest; with 0 the tube has one step, and there is no end set
    const Interval *noise;
    const double *scale;  // of each carried variable: about the width of the sets at hand
    const double *extent; // and the most that their width comes to at any step
    JumpResolution resolution;
    double tolerance;         // what it may lose to its linear bounds, as a share of the scales
    const JumpAim *aims;      // a row of objectives for each step, from the start to before the end
    const Costates *costates; // at the end, or NULL
    double refine_until;      // it gets coarser from then on
    Deadline deadline;        // and gives up then
} JumpRequest;

typedef struct {
    JumpStatus status;
    Union end;
    long passes;
    long lp_solves;    // by lp_solve
    long dense_solves; // by the dense simplex
    int roots;
} JumpOutcome;

// One thread's share of the workspace.
typedef struct {
    PatchMaker maker;
    Bump lasting; // for the jump
    Bump passing; // for one task
    Cover cover;
    Forest forest;
    const void *planted; // what the forest in `passing` was planted from, or NULL
} JumpHand;

typedef struct {
    const Program *program;
    Pool *pool;
    int hand_count;
    JumpHand *hands;
    size_t bytes;           // for the sets
    double task_seconds[5]; // what a task of each phase has lately taken
    Blocks blocks;
} Jumper;

// The most steps that one jump of this program can take; 0 where it has too many variables.
int jump_deepest(const Program *program);

// Takes a pass for each of the pool's members, which it may use whenever a jump runs. The first
// member may use the LP backend, unless that is NULL. False where memory ran out.
bool jump_init(Jumper *jumper, Pass *const *passes, Pool *pool, const LpBackend *lp);

void jump_clear(Jumper *jumper);

// Keeps the jumps' sets and workspace within about this.
void jump_limit_memory(Jumper *jumper, size_t bytes);

// What the workspace holds at present.
size_t jump_bytes(const Jumper *jumper);

// Once done, `tube` has a bound for each objective, in the shape of the aims, and the caller owns
// the end set. The bound of an `eventually` spec is at the last step, and covers all so far.
JumpOutcome jump_run(Jumper *jumper, const JumpRequest *request, double *tube);

// The costates at the start, for the sides that the aims want and the costates at the end. The
// caller frees them. NULL where the jump fails.
Costates *jump_pull_back(Jumper *jumper, const JumpRequest *request);

#endif
