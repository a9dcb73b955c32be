// Verifies runs that have no end. Three kinds of work take ever longer turns: the search for a
// closure, that for late counterexamples, and an ordinary verification of the first steps. They
// meet in a ledger.
#ifndef NFL_FOREVER_H
#define NFL_FOREVER_H

#include "verify/verify.h"

// As verify_run, for a plan that is `forever`.
VerifyOutcome forever_run(const Plan *plan, const VerifyOptions *options, Result *result,
                          Error *error);

#endif
