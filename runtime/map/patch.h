// Pieces the maps of shards together.
#ifndef NFL_PATCH_H
#define NFL_PATCH_H

#include "map/regions.h"

// Once memory has run out, `failed` stays set and patch_finish reports it.
typedef struct {
    int sides;
    RegionMap all;
    RegionMap gaps; // what no part covers so far
    Interval *scratch;
    bool failed;
} Patchwork;

// Begins with nothing known of the whole box. It needs patch_finish in every case.
Patchwork patch_begin(const Interval *whole, int sides);

void patch_add(Patchwork *patchwork, const RegionMap *part);

// Replaces the regions of `map` by those of the parts, with unknown ones in the place of any that
// is missing, and tidies them. False where memory ran out.
bool patch_finish(Patchwork *patchwork, RegionMap *map);

#endif
