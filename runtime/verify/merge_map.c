#include "verify/merge_map.h"

#include "verify/regions.h"

#include <limits.h>
#include <stdlib.h>

static const double tidying_seconds = 5;

// A list of regions that can grow.
typedef struct {
    ResultMap map;
    size_t sides;
    int capacity;
} Regions;

static Interval *box_at(const Regions *regions, int index) {
    return regions->map.boxes + (size_t)index * regions->sides;
}

static bool append(Regions *regions, const Interval *box, RegionVerdict verdict) {
    ResultMap *map = &regions->map;
    if (map->count == regions->capacity) {
        if (map->count > INT_MAX / 4) {
            return false;
        }
        int capacity = 2 * map->count + 16;
        Interval *boxes = reallocarray(map->boxes, (size_t)capacity, regions->sides * sizeof *box);
        map->boxes = boxes ? boxes : map->boxes;
        RegionVerdict *verdicts = reallocarray(map->verdicts, (size_t)capacity, sizeof verdict);
        map->verdicts = verdicts ? verdicts : map->verdicts;
        if (!boxes || !verdicts) {
            return false;
        }
        regions->capacity = capacity;
    }
    memcpy(box_at(regions, map->count), box, regions->sides * sizeof *box);
    map->verdicts[map->count++] = verdict;
    return true;
}

static bool overlaps(const Interval *gap, const Interval *box, size_t sides) {
    for (size_t i = 0; i < sides; i++) {
        if (gap[i].lo < gap[i].hi && (box[i].lo >= gap[i].hi || box[i].hi <= gap[i].lo)) {
            return false;
        }
    }
    return true;
}

// Takes `box` out of each gap, which leaves a slab on either side of it along each axis.
static bool subtract(Regions *gaps, const Interval *box, Interval *rest) {
    size_t size = gaps->sides * sizeof *box;
    for (int gap = gaps->map.count - 1; gap >= 0; gap--) {
        if (!overlaps(box_at(gaps, gap), box, gaps->sides)) {
            continue;
        }
        memcpy(rest, box_at(gaps, gap), size);
        memmove(box_at(gaps, gap), box_at(gaps, --gaps->map.count), size);
        for (size_t i = 0; i < gaps->sides; i++) {
            Interval side = rest[i];
            Interval slabs[] = {{side.lo, real_min(box[i].lo, side.hi)},
                                {real_max(box[i].hi, side.lo), side.hi}};
            for (int end = 0; end < 2; end++) {
                rest[i] = slabs[end];
                if (rest[i].lo < rest[i].hi && !append(gaps, rest, REGION_UNKNOWN)) {
                    return false;
                }
            }
            rest[i] = interval_meet(side, box[i]);
        }
    }
    return true;
}

// `scratch` has room for two boxes.
static bool add_part(Regions *all, Regions *gaps, const Result *part, Interval *scratch) {
    Interval *hull = scratch + all->sides;
    for (int region = 0; region < part->map.count; region++) {
        const Interval *box = result_region(part, region);
        for (size_t i = 0; i < all->sides; i++) {
            hull[i] = region == 0 ? box[i] : interval_hull(hull[i], box[i]);
        }
        if (!append(all, box, part->map.verdicts[region])) {
            return false;
        }
    }
    return part->map.count == 0 || subtract(gaps, hull, scratch);
}

bool merge_maps(Result *merged, const MergePart *parts, int count) {
    size_t sides = (size_t)merged->state_count;
    Regions all = {.map = {.spec = merged->map.spec}, .sides = sides};
    Regions gaps = {.sides = sides};
    Interval *scratch = calloc(2 * sides, sizeof(Interval));
    // Gaps are sought even with every part present, so that no hole can pass for a safe place.
    bool done = scratch && append(&gaps, merged->start, REGION_UNKNOWN) &&
                add_part(&all, &gaps, merged, scratch);
    for (int i = 0; done && i < count; i++) {
        done = add_part(&all, &gaps, &parts[i].result, scratch);
    }
    for (int gap = 0; done && gap < gaps.map.count; gap++) {
        done = append(&all, box_at(&gaps, gap), REGION_UNKNOWN);
    }
    free(scratch);
    free(gaps.map.boxes);
    free(gaps.map.verdicts);
    free(merged->map.boxes);
    free(merged->map.verdicts);
    free(merged->map.safe_box);
    merged->map = all.map;
    return done && regions_finish(&merged->map, merged->state_count, tidying_seconds);
}
