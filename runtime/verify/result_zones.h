// Turns a spec's condition into the boxes that pictures show as limits, goals and obstacles.
#ifndef NFL_RESULT_ZONES_H
#define NFL_RESULT_ZONES_H

#include "verify/result.h"

// Gives no box where the condition bounds no single state or output. False where memory ran out.
bool result_zones_init(ResultZones *zones, const Plan *plan, const PlanSpec *spec);

#endif
