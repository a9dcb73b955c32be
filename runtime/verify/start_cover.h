// Covers the states of step 0 with boxes, for pictures. The start is one box unless `assume` cuts
// it, a state has members, or a state starts as a function of the params.
#ifndef NFL_START_COVER_H
#define NFL_START_COVER_H

#include "solver/search/worker.h"

// It receives a box over the states.
typedef void StartVisit(void *context, const Interval *box);

// Halves the start with up to about so many passes of one step, or until the deadline. False where
// memory ran out.
bool start_cover(Worker *worker, const Interval *start, int passes, Deadline deadline,
                 StartVisit *visit, void *context);

#endif
