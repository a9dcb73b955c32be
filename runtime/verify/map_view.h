// A map that is over some states and params, seen as one over all the states of a smaller model.
#ifndef NFL_MAP_VIEW_H
#define NFL_MAP_VIEW_H

#include "verify/result.h"

// `result` borrows from the view and from the original, and is not to be cleared. Its states are
// the map's sides, and it has no steps.
typedef struct {
    Result result;
    char *names[PLAN_MAX_INPUTS];
    Interval start[PLAN_MAX_INPUTS];
} MapView;

// Gives the result itself, unless its map is from --over.
const Result *map_view(MapView *view, const Result *result);

#endif
