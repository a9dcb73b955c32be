// Compiles a model with the nflc beside this program, or else the one on PATH.
#ifndef NFL_CHILD_H
#define NFL_CHILD_H

#include "cli/options.h"

// The plan comes through a pipe, so none is left behind, and its sources' paths are from the
// current folder. nflc prints its own diagnostics; where they say it all, the error is empty.
VerifyOutcome child_compile(Plan *plan, const char *model, const Options *options, Error *error);

#endif
