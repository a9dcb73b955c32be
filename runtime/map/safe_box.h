// A large box in which a map's spec holds.
#ifndef NFL_SAFE_BOX_H
#define NFL_SAFE_BOX_H

#include "map/frame.h"

// Grows `map->safe_box`, which starts as one region of some volume in which the spec holds. False
// where memory ran out, which leaves a valid map.
bool safe_box_grow(RegionMap *map, const Frame *frame);

#endif
