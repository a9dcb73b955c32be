// A backward map: boxes that tile the start, each with the verdict of one spec.
#ifndef NFL_REGIONS_H
#define NFL_REGIONS_H

#include "numeric/interval.h"

// An excluded region holds no start that satisfies `assume`.
typedef enum { REGION_UNKNOWN, REGION_HOLDS, REGION_FAILS, REGION_EXCLUDED } RegionVerdict;

// It owns what it points to, each block from malloc.
typedef struct {
    int spec; // -1 where no map was asked for
    // Under --over, the states and params that are the sides, by their number among the inputs.
    // Otherwise NULL, and the sides are the states.
    int *over;
    int over_count;
    int count;
    size_t capacity; // as far as regions_append has made room
    Interval *boxes; // the sides of each region
    RegionVerdict *verdicts;
    double share[REGION_EXCLUDED]; // of the volume that is not excluded, by verdict
    Interval *safe_box;            // a large box in which the spec holds, or NULL
} RegionMap;

// Takes a copy of `over`, whose count is above zero. False where memory ran out.
bool regions_set_over(RegionMap *map, const int *over, int count);

// Adds a copy of the box. False where memory ran out.
bool regions_append(RegionMap *map, int sides, const Interval *box, RegionVerdict verdict);

// Frees what the map owns, and zeroes it.
void regions_clear(RegionMap *map);

#endif
