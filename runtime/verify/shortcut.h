// Looks for a closure beside the search of a long horizon. Once the sets close, all the steps that
// remain are bounded at once.
#ifndef NFL_SHORTCUT_H
#define NFL_SHORTCUT_H

#include "verify/findings.h"
#include "verify/verify.h"

typedef struct Shortcut Shortcut;

// NULL where the horizon is too short for one to pay, the options rule it out, or memory ran out.
Shortcut *shortcut_new(const Plan *plan, const VerifyOptions *options);

// Works for what is left of its share of the time, and publishes what it proves. `gap` is negative
// where only verdicts are wanted. No worker may be busy.
void shortcut_take_turn(Shortcut *shortcut, Findings *findings, double gap, Deadline deadline);

void shortcut_free(Shortcut *shortcut);

#endif
