// What to try after `unknown`.
#ifndef NFL_ADVICE_H
#define NFL_ADVICE_H

#include "report/terminal.h"
#include "verify/result.h"

// Whether the budget went on the first pass, so that what is open says nothing about the model.
bool advice_is_cut_short(const Result *result);

// Prints the likeliest cause of the verdict and its remedy, which is never a setting that the run
// had already.
void advice_print(const Terminal *terminal, const Result *result, const ResultSpec *spec);

#endif
