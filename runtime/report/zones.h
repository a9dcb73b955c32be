// Turns a spec's condition into the boxes that pictures show as limits, goals and obstacles.
#ifndef NFL_ZONES_H
#define NFL_ZONES_H

#include "verify/result.h"

// Gives no box where the condition bounds no single state or output. False where memory ran out.
bool zones_of_spec(ResultZones *zones, const Plan *plan, const PlanSpec *spec);

// Gives each spec of the plan's result its zones. False where memory ran out.
bool zones_add(Result *result, const Plan *plan);

static inline Interval *zones_box(const Result *result, const ResultSpec *spec, int zone) {
    return spec->zones.boxes + (size_t)zone * (size_t)result->columns;
}

// Whether one of the spec's zones has an end along this column.
bool zones_bound(const Result *result, const ResultSpec *spec, int column);

#endif
