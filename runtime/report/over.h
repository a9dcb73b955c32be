// What the summary says about --over.
#ifndef NFL_OVER_H
#define NFL_OVER_H

#include "report/terminal.h"
#include "verify/result.h"

// Suggests --over if the map stayed unknown, and leaves out a param that has a range.
void over_suggest(const Terminal *terminal, const Result *result, int indent);

// The safe box of a map from --over, rounded inward, as flags to paste.
void over_print_safe_box(const Terminal *terminal, const Result *result);

#endif
