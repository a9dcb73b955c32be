// What to try after `unknown`.
#ifndef NFL_ADVICE_H
#define NFL_ADVICE_H

#include "report/terminal.h"
#include "verify/result.h"

// Prints the likeliest cause of the verdict and its remedy, which is never a setting that the run
// had already.
void advice_print(const Terminal *terminal, const Result *result, const ResultSpec *spec);

#endif
