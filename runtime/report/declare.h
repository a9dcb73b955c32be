// Starts and boxes as `state` and `param` statements, to be pasted into the model.
#ifndef NFL_DECLARE_H
#define NFL_DECLARE_H

#include "report/terminal.h"
#include "verify/result.h"

// The exact start of a run, several statements to a line.
void declare_start(const Terminal *terminal, const Result *result, const double *initial);

// A part of the states' and params' ranges, rounded outward, several statements to a line.
void declare_part(const Terminal *terminal, const Result *result, const Interval *box);

// A box of the states, rounded inward, one statement to a line.
void declare_inside(const Terminal *terminal, const Result *result, const Interval *box);

#endif
