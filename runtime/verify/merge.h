// Joins the results of shards into the result for the whole initial set.
#ifndef NFL_MERGE_H
#define NFL_MERGE_H

#include "verify/verify.h"

typedef struct {
    const char *name; // for messages
    Result result;
} MergePart;

// Reorders the parts, of which there is at least one, and takes from them what it needs. They and
// `merged` need result_clear in every case. A lone result that is no shard is passed on as it is.
//
// While a part is missing, no spec is verified, every set is unbounded, and a map calls the missing
// part unknown.
VerifyOutcome merge_results(MergePart *parts, int count, Result *merged, Error *error);

#endif
