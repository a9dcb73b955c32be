// A set that is to be proved invariant, and how it is widened until it is. Any set would be sound;
// only `candidate_holds` bears on a proof.
#ifndef NFL_CANDIDATE_H
#define NFL_CANDIDATE_H

#include "closure/mosaic.h"
#include "closure/walk.h"

// It must not move.
typedef struct {
    const Walker *walker;
    MosaicGrid grid;
    Mosaic tried; // the set on trial
    Mosaic grown; // that, and what has escaped from it
    int round;    // of the trial, from 0
} Candidate;

// Makes the first candidate a widening of the walk's set, on a grid as fine as the grain over what
// the ledger has for the later half of the walk. False where there is no room.
bool candidate_begin(Candidate *candidate, const Walker *walker, const Walk *walk,
                     const Ledger *ledger, double grain);

// Whether the candidate holds every run that the set does.
bool candidate_holds(const Candidate *candidate, const Union *set);

// Makes the next candidate hold the set, with room to spare. False where there is no room.
bool candidate_grow(Candidate *candidate, const Union *set);

// Puts the next candidate on trial. False where the rounds are used up, or there is no room.
bool candidate_retry(Candidate *candidate);

// Begins a walk from the candidate. False as for walk_begin.
bool candidate_launch(const Candidate *candidate, Walk *walk, int step);

void candidate_clear(Candidate *candidate);

#endif
