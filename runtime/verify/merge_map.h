// The part of a merge that concerns backward maps.
#ifndef NFL_MERGE_MAP_H
#define NFL_MERGE_MAP_H

#include "verify/merge.h"

// Adds the parts' regions to those of `merged`, fills the place of any missing part with unknown
// ones, and tidies the map. False where memory ran out.
bool merge_maps(Result *merged, const MergePart *parts, int count);

#endif
