// The symbols of open discontinuities. Each is a TAPE_SELECT with a test, and deciding such tests
// one after another resolves the discontinuity.
#ifndef NFL_FORK_H
#define NFL_FORK_H

#include "solver/pass/pass.h"

// A form that is at least zero in the runs that meet the test at the step in hand, and at most zero
// in the others. It also serves an inner test, and one that has been decided. It is not usable
// where the pass has not evaluated what is tested.
Form fork_margin(Pass *pass, Comparison test);

// `then` where the test holds, and `otherwise` elsewhere.
Form fork_between(Pass *pass, Comparison test, const Form *then, const Form *otherwise);

// `base` and some member of `band`, which deciding the test would narrow.
Form fork_within(Pass *pass, Comparison test, const Form *base, Interval band);

// For a value that the decisions leave no outcome. No run is left, unless only some read it.
void fork_rule_out(Pass *pass, int value);

#endif
