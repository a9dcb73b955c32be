// Looks for an invariant set, and notes in a ledger what that proves.
//
// A closure may need more steps or finer sets, and nothing tells which. So two climbs share the
// time: a coarse one that goes ever further, and one that gives way to ever finer ones.
#ifndef NFL_CLOSURE_H
#define NFL_CLOSURE_H

#include "closure/climb.h"

typedef struct {
    const Kernel *kernel;
    const LpBackend *lp; // or NULL
    int threads;
    size_t bytes;
    double gap; // how tight the sets are wanted; negative where only verdicts are
    Deadline deadline;
} ClosureSettings;

enum { CLOSURE_CLIMBS = 2 };

typedef struct {
    ClosureSettings settings;
    Ledger *ledger;
    Pool pool;
    Terrain terrain;
    bool all[FRAME_MAX_SIZE]; // true for each state
    Slice slice;
    ClimbGround ground;
    Climb climbs[CLOSURE_CLIMBS];
    int rungs;       // that have been begun
    bool is_crude;   // the next climb is
    int closed_rung; // the finest that has closed and ended, or -1
    // Until then, the specs that depend on a state which seems to grow wait for the others.
    double shuns_until;
    bool shuns;
    int enveloped;   // the last step that an envelope has begun at
    bool has_frozen; // a climb has closed without some state
    bool is_widened; // the slice keeps all the states that seem to stay bounded
    bool is_ready;   // otherwise there is nothing that it can do
} Closure;

// The ledger has the start. The closure must not move, and needs closure_clear.
void closure_init(Closure *closure, Ledger *ledger, ClosureSettings settings);

void closure_clear(Closure *closure);

// Whether more time could prove a spec, or give the sets that are wanted.
bool closure_has_work(const Closure *closure);

// Works until about `until`, or until a climb has closed and ended.
void closure_advance(Closure *closure, double until);

// Takes in what others have added to the ledger. It begins anew without the states that only
// decided specs need, if there are any.
void closure_narrow(Closure *closure);

// Begins anew with the states that no spec needs, but that seem to stay bounded. False, with
// nothing changed, where there are none or that was done before.
bool closure_widen(Closure *closure);

#endif
