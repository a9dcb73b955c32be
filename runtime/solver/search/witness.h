// Replays accused runs in rigorous arithmetic. Only this can falsify a spec.
#ifndef NFL_WITNESS_H
#define NFL_WITNESS_H

#include "solver/search/evidence.h"
#include "solver/search/worker.h"

// Confirms or rejects each pending witness. No other worker may be busy.
void witness_examine(Worker *worker, Evidence *evidence);

// Whether a witness is waiting that is worth stopping the workers for.
bool witness_is_urgent(Evidence *evidence);

#endif
