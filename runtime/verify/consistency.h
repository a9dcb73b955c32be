// Whether a result that was read from a file agrees with itself.
#ifndef NFL_CONSISTENCY_H
#define NFL_CONSISTENCY_H

#include "verify/result.h"

// False, with the first contradiction in `error`, where no run of nflrun can have given the result.
// `name` is its file's. This finds damage and careless edits; it proves nothing about the model.
bool consistency_check(const Result *result, const char *name, Error *error);

#endif
