#include "map/patch.h"

#include "map/tidy.h"

#include <stdlib.h>

// A merge has no budget. This is ample for the largest maps that a file can hold.
#define TIDYING_SECONDS 5

static Interval *gap_at(const Patchwork *patchwork, int index) {
    return patchwork->gaps.boxes + (ptrdiff_t)index * patchwork->sides;
}

static bool overlaps(const Interval *gap, const Interval *box, int sides) {
    for (int i = 0; i < sides; i++) {
        if (gap[i].lo < gap[i].hi && (box[i].lo >= gap[i].hi || box[i].hi <= gap[i].lo)) {
            return false;
        }
    }
    return true;
}

// Takes `box` out of each gap, which leaves a slab on either side of it along each axis.
static bool subtract(Patchwork *patchwork, const Interval *box) {
    RegionMap *gaps = &patchwork->gaps;
    Interval *rest = patchwork->scratch;
    int sides = patchwork->sides;
    size_t size = (size_t)sides * sizeof *box;
    for (int gap = gaps->count - 1; gap >= 0; gap--) {
        if (!overlaps(gap_at(patchwork, gap), box, sides)) {
            continue;
        }
        memcpy(rest, gap_at(patchwork, gap), size);
        memmove(gap_at(patchwork, gap), gap_at(patchwork, --gaps->count), size);
        for (int i = 0; i < sides; i++) {
            Interval side = rest[i];
            Interval slabs[] = {{side.lo, real_min(box[i].lo, side.hi)},
                                {real_max(box[i].hi, side.lo), side.hi}};
            for (int end = 0; end < 2; end++) {
                rest[i] = slabs[end];
                if (rest[i].lo < rest[i].hi && !regions_append(gaps, sides, rest, REGION_UNKNOWN)) {
                    return false;
                }
            }
            rest[i] = interval_meet(side, box[i]);
        }
    }
    return true;
}

// Gaps are sought even with every part present, so that no hole can pass for a safe place.
Patchwork patch_begin(const Interval *whole, int sides) {
    Patchwork patchwork = {.sides = sides, .scratch = calloc(2 * (size_t)sides, sizeof *whole)};
    patchwork.failed =
        patchwork.scratch == NULL || !regions_append(&patchwork.gaps, sides, whole, REGION_UNKNOWN);
    return patchwork;
}

void patch_add(Patchwork *patchwork, const RegionMap *part) {
    if (patchwork->failed || part->count == 0) {
        return;
    }
    int sides = patchwork->sides;
    Interval *hull = patchwork->scratch + sides;
    for (int region = 0; region < part->count && !patchwork->failed; region++) {
        const Interval *box = part->boxes + (ptrdiff_t)region * sides;
        for (int i = 0; i < sides; i++) {
            hull[i] = region == 0 ? box[i] : interval_hull(hull[i], box[i]);
        }
        patchwork->failed = !regions_append(&patchwork->all, sides, box, part->verdicts[region]);
    }
    patchwork->failed = patchwork->failed || !subtract(patchwork, hull);
}

bool patch_finish(Patchwork *patchwork, RegionMap *map) {
    int sides = patchwork->sides;
    bool done = !patchwork->failed;
    for (int gap = 0; done && gap < patchwork->gaps.count; gap++) {
        done = regions_append(&patchwork->all, sides, gap_at(patchwork, gap), REGION_UNKNOWN);
    }
    free(patchwork->scratch);
    regions_clear(&patchwork->gaps);
    patchwork->all.spec = map->spec;
    patchwork->all.over = map->over;
    patchwork->all.over_count = map->over_count;
    map->over = NULL;
    regions_clear(map);
    *map = patchwork->all;
    return done && tidy_map(map, sides, TIDYING_SECONDS);
}
