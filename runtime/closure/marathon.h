// The search for runs that break an endless `always` or `never` spec late. One herd runs on for as
// long as there is time, and another is drawn anew, for ever longer runs.
#ifndef NFL_MARATHON_H
#define NFL_MARATHON_H

#include "closure/encore.h"
#include "closure/herd.h"
#include "closure/slice.h"

enum { MARATHON_HERDS = 2 };

typedef struct {
    Herd herd;
    int length;       // at which it is drawn anew
    unsigned *spared; // for each spec, the lanes whose replay has failed
    long steps;       // over all of its runs
} MarathonHerd;

typedef struct {
    Ledger *ledger;
    Slice whole;
    Program program;
    MarathonHerd herds[MARATHON_HERDS];
    Encore encore;
    bool replays;
    int farthest; // the most steps that a run was simulated for
    Random random;
    Blocks blocks;
} Marathon;

// False where memory ran out. It must not move, and needs marathon_clear either way.
bool marathon_init(Marathon *marathon, Ledger *ledger, const Kernel *kernel, size_t bytes);

void marathon_clear(Marathon *marathon);

// Whether some spec could still be broken by a run that it finds.
bool marathon_has_work(const Marathon *marathon);

// Searches until about `until`, or until the ledger has one more culprit.
void marathon_advance(Marathon *marathon, double until, Deadline deadline);

#endif
