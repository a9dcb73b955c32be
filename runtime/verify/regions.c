#include "verify/regions.h"

#include "solver/deadline.h"
#include "verify/regions_frame.h"

#include <stdlib.h>

bool regions_out_of_time(const RegionsFrame *frame) {
    return deadline_now() >= frame->deadline;
}

double regions_volume(const RegionsFrame *frame, const Interval *box) {
    double volume = 1;
    for (int i = 0; i < frame->axis_count; i++) {
        Interval side = box[frame->axes[i]];
        Interval whole = frame->whole[frame->axes[i]];
        double scale = whole.hi - whole.lo < INFINITY ? 1 : 0.5;
        volume *= (scale * side.hi - scale * side.lo) / (scale * whole.hi - scale * whole.lo);
    }
    return volume;
}

static void find_whole(RegionsFrame *frame, const ResultMap *map) {
    memcpy(frame->whole, map->boxes, (size_t)frame->sides * sizeof(Interval));
    for (int region = 1; region < map->count; region++) {
        const Interval *box = regions_box(map, frame, region);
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
static int measure(ResultMap *map, const RegionsFrame *frame) {
    double sums[REGION_EXCLUDED + 1] = {0};
    double largest_volume = 0;
    int largest = -1;
    for (int region = 0; region < map->count; region++) {
        double volume = regions_volume(frame, regions_box(map, frame, region));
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

static bool finish(ResultMap *map, RegionsFrame *frame, double seconds) {
    double began = deadline_now();
    find_whole(frame, map);
    frame->deadline = began + 0.45 * seconds;
    if (!regions_join(map, frame)) {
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
    memcpy(map->safe_box, regions_box(map, frame, largest), size);
    frame->deadline = began + seconds;
    return regions_out_of_time(frame) || regions_grow_safe_box(map, frame);
}

bool regions_finish(ResultMap *map, int sides, double seconds) {
    free(map->safe_box);
    map->safe_box = NULL;
    memset(map->share, 0, sizeof map->share);
    if (map->count == 0 || sides == 0) {
        return true;
    }
    RegionsFrame frame = {.sides = sides,
                          .whole = malloc((size_t)sides * sizeof(Interval)),
                          .axes = malloc((size_t)sides * sizeof(int))};
    bool done = frame.whole && frame.axes && finish(map, &frame, seconds);
    free(frame.whole);
    free(frame.axes);
    return done;
}
