// A plan's step function as people read it, one node to a line. The form may change.
#ifndef NFL_LISTING_H
#define NFL_LISTING_H

#include "plan/plan.h"

void listing_print(const Plan *plan, FILE *stream);

#endif
