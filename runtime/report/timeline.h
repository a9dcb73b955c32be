// The actions and modes of a run, as the summary prints them.
#ifndef NFL_TIMELINE_H
#define NFL_TIMELINE_H

#include "report/terminal.h"
#include "verify/result.h"

// A paragraph for each, with its value at every step, unless it changes too often for that.
void timeline_print(const Terminal *terminal, const ResultRun *run);

#endif
