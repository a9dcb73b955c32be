// What the steps of tidy_map share: the box that a map tiles, and the time that is left.
#ifndef NFL_FRAME_H
#define NFL_FRAME_H

#include "map/regions.h"

typedef struct {
    int sides;
    Interval *whole;
    int axis_count;
    int *axes;       // the sides of `whole` that have a width
    double deadline; // on CLOCK_MONOTONIC
} Frame;

bool frame_out_of_time(const Frame *frame);

// The box's share of the whole's volume.
double frame_volume(const Frame *frame, const Interval *box);

static inline Interval *frame_box(const RegionMap *map, const Frame *frame, int region) {
    return map->boxes + (size_t)region * (size_t)frame->sides;
}

#endif
