// The part of a plan that a proof needs: the specs' cone of influence. A clock or an odometer
// outside it never settles, and is frozen at its start so that the rest can.
//
// A state is frozen only if nothing that it feeds can leave a domain or escape to infinity. Then
// the slice's runs agree with the plan's on all that is kept, and are defined just where those are.
#ifndef NFL_SLICE_H
#define NFL_SLICE_H

#include "closure/ledger.h"

// The most steps that one pass over a slice's plan may take.
enum { SLICE_STEPS = 64 };

typedef struct {
    const Plan *source;
    bool *stale; // for each value: it is a frozen state or reads one, and so says nothing
    bool *stale_specs;
    int frozen_count;
    bool stops_clock; // of an exact flow
    // The source with its frozen states. Their updates that may be undefined are further outputs.
    Plan timed;
    // The same for all late steps at once: every spec is an `always` or a `never` over all steps.
    // Further specs, which `converses` numbers, say the opposite of those that only ask for
    // something eventually. It holds from step `steady_from` on, and does without a flow's clock
    // where it can.
    Plan steady;
    int steady_from;
    int *converses; // for each spec of the source; -1 where there is none
    Blocks blocks;
} Slice;

// Each pointer has a flag for each state, or is NULL for none.
typedef struct {
    const bool *may_freeze;
    const bool *shunned; // a spec that depends on one, or on a flow's time, is left for later
    int steady_from;     // the steady plan need not hold before this step
} SliceWish;

// Freezes as many states as it may, keeping all that the ledger's undecided specs read. `envelope`
// is that of the ledger's plan, which is the source. False where memory ran out; it needs
// slice_clear either way.
bool slice_init(Slice *slice, const Ledger *ledger, const Interval *envelope, SliceWish wish);

void slice_clear(Slice *slice);

// Turns a row of bounds for either of the slice's plans into one for the source.
void slice_translate(const Slice *slice, const double *row, double *translated);

#endif
