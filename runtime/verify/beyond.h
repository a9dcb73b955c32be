// Turns the result of the first steps into that of runs which have no end.
#ifndef NFL_BEYOND_H
#define NFL_BEYOND_H

#include "closure/ledger.h"
#include "verify/result.h"

// The specs that the ledger neither proves nor has a counterexample to.
int beyond_undecided_count(const Ledger *ledger);

// The result comes from a verification that was given the ledger, and that began `offset` seconds
// into the whole. False where memory ran out.
bool beyond_conclude(Result *result, const Ledger *ledger, double offset);

// Makes the merged result hold for a part too, before their specs and sets are joined.
void beyond_join(Result *merged, Result *part);

#endif
