// Carries out a schedule's queries: each by a tree that grows in slices, or else by jumps.
#ifndef NFL_SOLVING_H
#define NFL_SOLVING_H

#include "verify/engine.h"

// A schedule's view of the engine, until the deadline.
Scheduler solving_scheduler(Engine *engine, double deadline);

#endif
