// What the steps of regions_finish share: the box that a map tiles, and the time that is left.
#ifndef NFL_REGIONS_FRAME_H
#define NFL_REGIONS_FRAME_H

#include "verify/result.h"

typedef struct {
    int sides;
    Interval *whole;
    int axis_count;
    int *axes;       // the sides of `whole` that have a width
    double deadline; // on CLOCK_MONOTONIC
} RegionsFrame;

bool regions_out_of_time(const RegionsFrame *frame);

// The box's share of the whole's volume.
double regions_volume(const RegionsFrame *frame, const Interval *box);

// Both return false where memory ran out, and leave a valid map.
bool regions_join(ResultMap *map, const RegionsFrame *frame);

// Grows `map->safe_box`, which starts as one region of some volume in which the spec holds.
bool regions_grow_safe_box(ResultMap *map, const RegionsFrame *frame);

static inline Interval *regions_box(const ResultMap *map, const RegionsFrame *frame, int region) {
    return map->boxes + (size_t)region * (size_t)frame->sides;
}

#endif
