#include "map/tidy.h"

#include "map/join.h"
#include "map/safe_box.h"
#include "solver/deadline.h"

#include <stdlib.h>

// Joining may take this share of the time, and the safe box has the rest.
#define JOINING_SHARE 0.45

static void find_whole(Frame *frame, const RegionMap *map) {
    memcpy(frame->whole, map->boxes, (size_t)frame->sides * sizeof(Interval));
    for (int region = 1; region < map->count; region++) {
        const Interval *box = frame_box(map, frame, region);
        for (int side = 0; side < frame->sides; side++) {
            frame->whole[side].lo = real_min(frame->whole[side].lo, box[side].lo);
            frame->whole[side].hi = real_max(frame->whole[side].hi, box[side].hi);
        }
    }
    for (int side = 0; side < frame->sides; side++) {
        if (frame->whole[side].lo < frame->whole[side].hi) {
            frame->axes[frame->axis_count++] = side;
        }
    }
}

// Sets the shares, and returns the largest region in which the spec holds, or -1.
static int measure(RegionMap *map, const Frame *frame) {
    double sums[REGION_EXCLUDED + 1] = {0};
    double largest_volume = 0;
    int largest = -1;
    for (int region = 0; region < map->count; region++) {
        double volume = frame_volume(frame, frame_box(map, frame, region));
        sums[map->verdicts[region]] += volume;
        if (map->verdicts[region] == REGION_HOLDS && volume > largest_volume) {
            largest_volume = volume;
            largest = region;
        }
    }
    double total = sums[REGION_UNKNOWN] + sums[REGION_HOLDS] + sums[REGION_FAILS];
    for (int verdict = 0; verdict < REGION_EXCLUDED; verdict++) {
        map->share[verdict] = total > 0 ? sums[verdict] / total : 0;
    }
    return largest;
}

static bool finish(RegionMap *map, Frame *frame, double seconds) {
    double began = deadline_now();
    find_whole(frame, map);
    frame->deadline = began + JOINING_SHARE * seconds;
    if (!join_regions(map, frame)) {
        return false;
    }
    int largest = measure(map, frame);
    if (largest < 0) {
        return true;
    }
    size_t size = (size_t)frame->sides * sizeof(Interval);
    map->safe_box = malloc(size);
    if (!map->safe_box) {
        return false;
    }
    memcpy(map->safe_box, frame_box(map, frame, largest), size);
    frame->deadline = began + seconds;
    return frame_out_of_time(frame) || safe_box_grow(map, frame);
}

bool tidy_map(RegionMap *map, int sides, double seconds) {
    free(map->safe_box);
    map->safe_box = NULL;
    memset(map->share, 0, sizeof map->share);
    if (map->count == 0 || sides == 0) {
        return true;
    }
    Frame frame = {.sides = sides,
                   .whole = malloc((size_t)sides * sizeof(Interval)),
                   .axes = malloc((size_t)sides * sizeof(int))};
    bool done = frame.whole && frame.axes && finish(map, &frame, seconds);
    free(frame.whole);
    free(frame.axes);
    return done;
}
