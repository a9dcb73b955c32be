// A chain of jumps over one of a slice's plans. Unlike a march it has no horizon, reads no findings
// and may begin with any set at any step.
#ifndef NFL_WALK_H
#define NFL_WALK_H

#include "closure/slice.h"
#include "closure/terrain.h"
#include "solver/jump/jump.h"

// The workspace for jumps over one plan.
typedef struct {
    const Slice *slice;
    const Terrain *terrain;
    Deadline deadline; // of the whole search
    Program program;
    Jumper jumper;
    Interval *noise;
    JumpAim *aims;
    double *suspects; // room for each aim's
    double *tube;     // of the last jump
    Blocks blocks;
} Walker;

typedef struct {
    const Kernel *kernel;
    Pool *pool;
    const LpBackend *lp; // or NULL
    size_t bytes;
    Deadline deadline;
} WalkerTools;

// A zeroed walk has no set.
typedef struct {
    Union set;
    int step;
    int depth;                     // of its next jump
    double extent[FRAME_MAX_SIZE]; // what the grain is a share of
    double widest[FRAME_MAX_SIZE]; // a set that is much wider has blown up
    double noise[FRAME_MAX_SIZE];  // the width that varying disturbances add in a step
    double blur;                   // no scale is below this share of the widest
} Walk;

// What is wanted of a jump.
typedef struct {
    JumpResolution resolution;
    int deepest;
    bool wants_sides;
    const Ledger *ledger; // it works for the specs that this has not proved there; or NULL for none
    Deadline deadline;
    bool is_crude; // it divides only the patches that it must
} WalkWish;

typedef enum {
    WALK_ON,
    WALK_STAYS, // it has not moved, and tries a shorter jump next
    WALK_LATE,
    WALK_LOST, // the sets have blown up, may leave a domain, or do not fit in memory
} WalkStatus;

// `plan` is one of the slice's. Over the steady one, a jump holds for any later start too. False
// where memory ran out. The walker must not move, and needs walker_clear either way.
bool walker_init(Walker *walker, const Slice *slice, const Plan *plan, const Terrain *terrain,
                 WalkerTools tools);

void walker_clear(Walker *walker);

// Begins anew at a step with `count` boxes that lie `stride` intervals apart. False where one is
// too large, or memory ran out.
bool walk_begin(Walk *walk, const Walker *walker, int step, const Interval *boxes, int count,
                int stride);

// Takes one jump. With WALK_ON, the walker's tube has a row for each step that it passed over.
WalkStatus walk_jump(Walk *walk, Walker *walker, WalkWish wish);

// Keeps what lies in the box.
void walk_narrow(Walk *walk, const Walker *walker, const Interval *box);

void walk_clear(Walk *walk);

#endif
