// Passes what is known between the findings over one horizon and a ledger, which outlasts them.
// The findings' plan is the ledger's own, or its first steps.
#ifndef NFL_EXCHANGE_H
#define NFL_EXCHANGE_H

#include "closure/ledger.h"
#include "verify/findings.h"

// Gives the ledger the findings' bounds, as far as it may have rows, their counterexamples, and the
// first time their start.
void exchange_take(Ledger *ledger, const Findings *findings);

// Gives the findings all of the ledger's. A counterexample that ends later than their horizon is
// cut off there.
void exchange_give(const Ledger *ledger, Findings *findings);

#endif
