// An exact flow that reads `time` has it as one more state, which never settles. Where it matters
// only through bounded values, as in sin(time) or `if time < 5`, those can be taken as varying
// disturbances instead. That keeps every run, and adds others.
#ifndef NFL_FORCING_H
#define NFL_FORCING_H

#include "numeric/interval.h"
#include "support/block.h"

// Rewrites a flow that has a clock, or leaves it as it is where the time cannot be spared. It then
// holds at the steps at which `envelope` does. The plan's own arrays are not changed, and the new
// ones are the blocks'. Specs that `ignored` flags may come out wrong.
void forcing_replace(Plan *plan, Blocks *blocks, const Interval *envelope, const bool *ignored);

#endif
