// A result on one screen: the verdicts, their evidence, the error, the time and the sets in brief.
#ifndef NFL_SUMMARY_H
#define NFL_SUMMARY_H

#include "report/terminal.h"
#include "verify/result.h"

void summary_print(const Terminal *terminal, const Result *result);

#endif
