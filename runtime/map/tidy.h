// Tidies a backward map: fewer regions, their shares, and a large box in which the spec holds.
#ifndef NFL_TIDY_H
#define NFL_TIDY_H

#include "map/regions.h"

// `map` tiles a box of `sides` sides with regions that meet at equal doubles. Joins neighbours of
// one verdict whose union is a box, then sets `share` and `safe_box`. Sides of no width are left
// out of the volumes. After about `seconds` it joins and searches no further. False where memory
// ran out.
bool tidy_map(RegionMap *map, int sides, double seconds);

#endif
