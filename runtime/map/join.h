// Fewer regions for the same map.
#ifndef NFL_JOIN_H
#define NFL_JOIN_H

#include "map/frame.h"

// Joins neighbours of one verdict whose union is a box. False where memory ran out, which leaves a
// valid map.
bool join_regions(RegionMap *map, const Frame *frame);

#endif
