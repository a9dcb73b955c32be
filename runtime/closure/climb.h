// One search for a closure, at one resolution, a jump at a time.
//
// Let X hold every run at step N, and let F be the steady step, which holds at any step from N on.
// If F^K(X) lies in X, then by induction X holds every run at the steps N + m K, and F^j(X) every
// run at the steps N + j + m K. So the tube over any K steps in a row, from F^j(X) on, bounds all
// steps from N + j on. That is k-induction, with sets.
#ifndef NFL_CLIMB_H
#define NFL_CLIMB_H

#include "closure/candidate.h"

typedef enum {
    CLIMB_APPROACH, // the runs are carried to the next N
    CLIMB_TRIAL,    // a candidate is carried until it lies within itself
    CLIMB_DESCENT,  // it is carried on, for tighter tails
    CLIMB_CATCH_UP, // the runs are carried to where the best tail begins
    CLIMB_OVER,
} ClimbPhase;

// What all climbs over one slice share.
typedef struct {
    Ledger *ledger;
    Walker timed;
    Walker steady;
    bool wants_sets; // and not only verdicts
    bool has_closed;
    double *row;  // room for one of the ledger's
    int leapt_to; // the last step from whose box a climb has gone on
} ClimbGround;

// It must not move. A zeroed one may be cleared.
typedef struct {
    int rung;      // each is finer than the one before
    bool is_crude; // as in WalkWish; for the caller to set
    ClimbPhase phase;
    Walk runs;
    bool has_restarted; // from the ledger's box, after its own sets were lost
    int entry;          // N
    Candidate candidate;
    Walk probe;
    int period; // K, once it is proved; and otherwise 0

    // The probe's tube since `window_from`, as one row of the steady plan.
    int window_from;
    double *window;
    double widths[FRAME_MAX_SIZE]; // of the last window
    double gain;                   // and what that had gained on the one before
    double seconds;                // for the caller to count
} Climb;

// Begins at step 0, with a first candidate at step `entry`.
void climb_begin(Climb *climb, ClimbGround *ground, int rung, int entry);

// Takes one jump, and notes in the ledger what that proves. False where the deadline came first.
bool climb_advance(Climb *climb, ClimbGround *ground, Deadline deadline);

// The share of the sets' width that a rung may lose.
double climb_shape(int rung);

void climb_clear(Climb *climb);

#endif
