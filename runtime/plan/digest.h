// A plan's identity and checksum. Stored plans depend on the order of all that is hashed.
#ifndef NFL_DIGEST_H
#define NFL_DIGEST_H

#include "plan/plan.h"
#include "support/hash.h"

// Hashes what a valid plan means: all but its sources, positions and actions.
uint64_t digest_identity(const Plan *plan);

// Extends the identity to the rest of the plan.
uint64_t digest_checksum(const Plan *plan, uint64_t identity);

#endif
