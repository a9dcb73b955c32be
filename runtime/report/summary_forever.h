// What the summary says of runs that have no end.
#ifndef NFL_SUMMARY_FOREVER_H
#define NFL_SUMMARY_FOREVER_H

#include "report/terminal.h"
#include "verify/result.h"

// A line under the verdict of an open spec that is not falsified: for how long it is proved.
void summary_forever_verdict(const Terminal *terminal, const ResultSpec *spec);

// The line that says whether the sets have closed.
void summary_forever_closure(const Terminal *terminal, const Result *result);

// Why an open spec is unknown, and what may help.
void summary_forever_advice(const Terminal *terminal, const Result *result, const ResultSpec *spec);

#endif
