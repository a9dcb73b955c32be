// Joins regions along one axis at a time, finding the neighbour across each face by its hash.
#include "map/join.h"

#include <stdlib.h>

enum { REGIONS_PER_CLOCK = 4096, PREFETCH = 16 };

// A region's two faces on the current axis. Zero marks one on the border, with no neighbour.
typedef struct {
    uint32_t lower;
    uint32_t upper;
} Faces;

typedef struct {
    uint32_t face;
    int region; // from 1; zero in a free slot
} Slot;

typedef struct {
    RegionMap *map;
    const Frame *frame;
    uint64_t *hashes; // of the verdict and all sides, as a sum from which a side can be taken out
    bool *absorbed;
    Faces *faces;
    Slot *slots;
    size_t mask;
} Joiner;

static uint64_t scramble(uint64_t bits, double x) {
    uint64_t more = 0;
    x += 0.0; // -0 meets +0
    memcpy(&more, &x, sizeof more);
    bits ^= more;
    bits = (bits ^ bits >> 32) * UINT64_C(0x9E3779B97F4A7C15);
    return bits ^ bits >> 29;
}

static uint64_t hash_side(Interval side, int axis) {
    return scramble(scramble((uint64_t)axis + 1, side.lo), side.hi);
}

static bool is_late(const Joiner *joiner, int region) {
    return region % REGIONS_PER_CLOCK == 0 && frame_out_of_time(joiner->frame);
}

static bool hash_regions(Joiner *joiner) {
    const Frame *frame = joiner->frame;
    for (int region = 0; region < joiner->map->count; region++) {
        if (is_late(joiner, region)) {
            return false;
        }
        const Interval *box = frame_box(joiner->map, frame, region);
        uint64_t hash = joiner->map->verdicts[region];
        for (int i = 0; i < frame->axis_count; i++) {
            hash += hash_side(box[frame->axes[i]], frame->axes[i]);
        }
        joiner->hashes[region] = hash;
    }
    return true;
}

static uint32_t hash_face(uint64_t rest, double position, double border) {
    return position == border ? 0 : (uint32_t)(scramble(rest, position) >> 16) | 1;
}

static size_t first_slot(const Joiner *joiner, uint32_t face) {
    return (face >> 1) & joiner->mask;
}

// Fills the table with the lower faces. False where time ran out.
static bool index_faces(Joiner *joiner, int axis) {
    int count = joiner->map->count;
    Interval whole = joiner->frame->whole[axis];
    size_t entries = 0;
    for (int region = 0; region < count; region++) {
        if (is_late(joiner, region)) {
            return false;
        }
        joiner->faces[region] = (Faces){0, 0};
        if (!joiner->absorbed[region]) {
            Interval side = frame_box(joiner->map, joiner->frame, region)[axis];
            uint64_t rest = joiner->hashes[region] - hash_side(side, axis);
            joiner->faces[region] =
                (Faces){hash_face(rest, side.lo, whole.lo), hash_face(rest, side.hi, whole.hi)};
            entries += joiner->faces[region].lower != 0;
        }
    }
    joiner->mask = 1;
    while (joiner->mask < 2 * entries) {
        joiner->mask = 2 * joiner->mask + 1;
    }
    memset(joiner->slots, 0, (joiner->mask + 1) * sizeof(Slot));
    for (int region = 0; region < count; region++) {
        if (is_late(joiner, region)) {
            return false;
        }
        __builtin_prefetch(
            &joiner->slots[first_slot(joiner, joiner->faces[region + PREFETCH].lower)]);
        uint32_t face = joiner->faces[region].lower;
        size_t at = first_slot(joiner, face);
        while (face != 0 && joiner->slots[at].region != 0 && joiner->slots[at].face != face) {
            at = (at + 1) & joiner->mask;
        }
        if (face != 0) {
            joiner->slots[at] = (Slot){face, region + 1}; // a collision only costs one join
        }
    }
    return true;
}

static bool is_continued_by(const Joiner *joiner, int region, int other, int axis) {
    if (other == region || joiner->absorbed[other] ||
        joiner->map->verdicts[other] != joiner->map->verdicts[region]) {
        return false;
    }
    const Interval *a = frame_box(joiner->map, joiner->frame, region);
    const Interval *b = frame_box(joiner->map, joiner->frame, other);
    for (int side = 0; side < joiner->frame->sides; side++) {
        if (side == axis ? a[side].hi != b[side].lo
                         : a[side].lo != b[side].lo || a[side].hi != b[side].hi) {
            return false;
        }
    }
    return true;
}

// The region that continues this one upwards along the axis, or -1.
static int find_continuation(const Joiner *joiner, int region, int axis) {
    uint32_t face = joiner->faces[region].upper;
    for (size_t at = first_slot(joiner, face); face != 0 && joiner->slots[at].region != 0;
         at = (at + 1) & joiner->mask) {
        if (joiner->slots[at].face == face) {
            int other = joiner->slots[at].region - 1;
            return is_continued_by(joiner, region, other, axis) ? other : -1;
        }
    }
    return -1;
}

// Returns the number of regions that were absorbed.
static int join_along(Joiner *joiner, int axis) {
    int joins = 0;
    for (int region = 0; region < joiner->map->count && !is_late(joiner, region); region++) {
        __builtin_prefetch(
            &joiner->slots[first_slot(joiner, joiner->faces[region + PREFETCH].upper)]);
        Interval *side = &frame_box(joiner->map, joiner->frame, region)[axis];
        for (int other = 0; (other = find_continuation(joiner, region, axis)) >= 0; joins++) {
            joiner->hashes[region] -= hash_side(*side, axis);
            side->hi = frame_box(joiner->map, joiner->frame, other)[axis].hi;
            joiner->hashes[region] += hash_side(*side, axis);
            joiner->faces[region].upper = joiner->faces[other].upper;
            joiner->faces[other].upper = 0;
            joiner->absorbed[other] = true;
        }
    }
    return joins;
}

static void drop_absorbed(Joiner *joiner) {
    RegionMap *map = joiner->map;
    int kept = 0;
    for (int region = 0; region < map->count; region++) {
        if (!joiner->absorbed[region]) {
            memmove(frame_box(map, joiner->frame, kept), frame_box(map, joiner->frame, region),
                    (size_t)joiner->frame->sides * sizeof(Interval));
            map->verdicts[kept] = map->verdicts[region];
            joiner->hashes[kept++] = joiner->hashes[region];
        }
        joiner->absorbed[region] = false;
    }
    map->count = kept;
}

static void join_in_rounds(Joiner *joiner) {
    const Frame *frame = joiner->frame;
    for (bool paid = true; paid;) {
        int joins = 0;
        for (int i = 0; i < frame->axis_count && index_faces(joiner, frame->axes[i]); i++) {
            joins += join_along(joiner, frame->axes[i]);
        }
        if (joins > 0) {
            drop_absorbed(joiner);
        }
        // A round over a large map is not worth a few more joins.
        paid = joins > (joiner->map->count < 20000 ? 0 : joiner->map->count / 50);
    }
}

bool join_regions(RegionMap *map, const Frame *frame) {
    size_t count = (size_t)map->count;
    Joiner joiner = {.map = map,
                     .frame = frame,
                     .hashes = calloc(count, sizeof(uint64_t)),
                     .absorbed = calloc(count, sizeof(bool)),
                     .faces = calloc(count + PREFETCH, sizeof(Faces)),
                     .slots = calloc(4 * count + 2, sizeof(Slot))};
    bool has_memory = joiner.hashes && joiner.absorbed && joiner.faces && joiner.slots;
    if (has_memory && hash_regions(&joiner)) {
        join_in_rounds(&joiner);
    }
    free(joiner.hashes);
    free(joiner.absorbed);
    free(joiner.faces);
    free(joiner.slots);
    return has_memory;
}
