// Interval bound propagation through a chain. Where the forms have failed, intervals may still
// bound a network that saturates.
#ifndef NFL_SATURATE_H
#define NFL_SATURATE_H

#include "solver/pass/pass.h"

// Gives every value of the chain a range, and the form that knows only that.
void saturate_chain(Pass *pass, int first_node, int last_node);

#endif
