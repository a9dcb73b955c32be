// Searches for a large box that avoids the obstacles: the regions that fail or are unknown.
//
// A box of some volume that meets no obstacle's interior is the closure of points that lie in the
// other regions. Those are closed, so it lies within them, faces included. Only comparisons of the
// regions' own ends decide that, so rounding can cost size but not soundness.
#include "map/safe_box.h"

#include <stdlib.h>

enum { LEAF = 8, MAX_DEPTH = 64, SEEDS = 12, WORK_PER_CLOCK = 8192 };

// A larger box is not worth more than this many looks at an obstacle.
static const long max_work = 12000000;

// A group of obstacles. It is split in two when a search first needs to look inside it.
typedef struct {
    int first; // in `obstacles`
    int count;
    int children; // the first of two; 0 before the split, and -1 where there can be none
} Group;

typedef struct {
    RegionMap *map;
    const Frame *frame;
    int *obstacles;
    Group *groups;
    Interval *hulls; // one box for each group
    int group_count;
    int group_capacity;
    Interval *limit;   // the hull of the regions that hold
    Interval *overlap; // scratch
    bool any_excluded;
    bool *blocked; // for each face
    long work;
    long next_clock;
    bool spent;
} Search;

// Face 2i is the lower end of the frame's axis i, and face 2i + 1 is the upper end.
typedef struct {
    Interval *box;
    int axis;
    bool upper;
    double reach; // how far the face may go, as far as is known
} Push;

static bool is_spent(Search *search) {
    if (!search->spent && search->work >= search->next_clock) {
        search->next_clock = search->work + WORK_PER_CLOCK;
        search->spent = search->work > max_work || frame_out_of_time(search->frame);
    }
    return search->spent;
}

static Interval *hull_of(const Search *search, int group) {
    return search->hulls + (size_t)group * (size_t)search->frame->sides;
}

static const Interval *obstacle_at(const Search *search, int index) {
    return frame_box(search->map, search->frame, search->obstacles[index]);
}

static void enclose(Interval *hull, const Interval *box, int sides) {
    for (int side = 0; side < sides; side++) {
        hull[side].lo = real_min(hull[side].lo, box[side].lo);
        hull[side].hi = real_max(hull[side].hi, box[side].hi);
    }
}

static void make_empty(Interval *box, int sides) {
    for (int side = 0; side < sides; side++) {
        box[side] = INTERVAL_EMPTY;
    }
}

// The axis along which the centres of some of the group's obstacles spread most, and their mean.
static int choose_cut(const Search *search, Group group, double *cut) {
    int best = search->frame->axes[0];
    double best_spread = -1;
    int stride = 1 + group.count / 16;
    for (int i = 0; i < search->frame->axis_count; i++) {
        int axis = search->frame->axes[i];
        Interval span = INTERVAL_EMPTY;
        for (int at = 0; at < group.count; at += stride) {
            double centre = interval_middle(obstacle_at(search, group.first + at)[axis]);
            span = interval_hull(span, interval_point(centre));
        }
        Interval whole = search->frame->whole[axis];
        double spread = (span.hi - span.lo) / (whole.hi - whole.lo);
        if (spread > best_spread) {
            best_spread = spread;
            best = axis;
            *cut = interval_middle(span);
        }
    }
    return best;
}

static void split(Search *search, int index) {
    Group *group = &search->groups[index];
    group->children = -1;
    if (group->count <= LEAF || search->group_count + 2 > search->group_capacity) {
        return;
    }
    double cut = 0;
    int axis = choose_cut(search, *group, &cut);
    int sides = search->frame->sides;
    int children = search->group_count;
    make_empty(hull_of(search, children), 2 * sides);
    int middle = group->first;
    for (int at = group->first; at < group->first + group->count; at++) {
        const Interval *box = obstacle_at(search, at);
        bool is_low = interval_middle(box[axis]) < cut;
        enclose(hull_of(search, children + !is_low), box, sides);
        if (is_low) {
            int obstacle = search->obstacles[at];
            search->obstacles[at] = search->obstacles[middle];
            search->obstacles[middle++] = obstacle;
        }
    }
    search->work += group->count;
    int low = middle - group->first;
    if (low > 0 && low < group->count) {
        search->groups[children] = (Group){group->first, low, 0};
        search->groups[children + 1] = (Group){middle, group->count - low, 0};
        search->group_count += 2;
        group->children = children;
    }
}

// Whether `other` meets the interior of what the face would sweep.
static bool is_in_the_way(Search *search, const Push *push, const Interval *other) {
    search->work++;
    Interval side = push->box[push->axis];
    Interval swept =
        push->upper ? (Interval){side.hi, push->reach} : (Interval){push->reach, side.lo};
    if (!(swept.lo < swept.hi && other[push->axis].lo < swept.hi &&
          other[push->axis].hi > swept.lo)) {
        return false;
    }
    for (int i = 0; i < search->frame->axis_count; i++) {
        int axis = search->frame->axes[i];
        if (axis != push->axis &&
            (other[axis].lo >= push->box[axis].hi || other[axis].hi <= push->box[axis].lo)) {
            return false;
        }
    }
    return true;
}

static void stop_at(Push *push, const Interval *obstacle) {
    Interval side = push->box[push->axis];
    push->reach = push->upper ? real_max(side.hi, obstacle[push->axis].lo)
                              : real_min(side.lo, obstacle[push->axis].hi);
}

static void shorten_reach(Search *search, Push *push, int index, int depth) {
    if (!is_in_the_way(search, push, hull_of(search, index))) {
        return;
    }
    if (is_spent(search)) {
        stop_at(push, hull_of(search, index));
        return;
    }
    if (search->groups[index].children == 0 && depth < MAX_DEPTH) {
        split(search, index);
    }
    Group group = search->groups[index];
    if (group.children > 0) {
        Interval a = hull_of(search, group.children)[push->axis];
        Interval b = hull_of(search, group.children + 1)[push->axis];
        int nearer = push->upper ? b.lo < a.lo : b.hi > a.hi;
        shorten_reach(search, push, group.children + nearer, depth + 1);
        shorten_reach(search, push, group.children + 1 - nearer, depth + 1);
        return;
    }
    for (int at = group.first; at < group.first + group.count; at++) {
        if (is_in_the_way(search, push, obstacle_at(search, at))) {
            stop_at(push, obstacle_at(search, at));
        }
    }
}

// Moves a face outward by up to `stride` times the box's width. Returns whether it was stopped.
static bool push_face(Search *search, Interval *box, int face, double stride) {
    Push push = {.box = box, .axis = search->frame->axes[face / 2], .upper = face % 2 == 1};
    Interval *side = &box[push.axis];
    Interval limit = search->limit[push.axis];
    double distance = stride * (side->hi - side->lo);
    double goal = push.upper ? side->hi + distance : side->lo - distance;
    push.reach = real_clamp(goal, limit.lo, limit.hi);
    shorten_reach(search, &push, 0, 0);
    *(push.upper ? &side->hi : &side->lo) = push.reach;
    return push.reach != goal || isinf(goal);
}

// Pushes the faces out in turn, in growing strides, so that none takes the room of the others.
static void inflate(Search *search, Interval *box, double stride, int resting_face) {
    int faces = 2 * search->frame->axis_count;
    for (int face = 0; face < faces; face++) {
        search->blocked[face] = face == resting_face;
    }
    for (bool moving = true; moving && !is_spent(search);) {
        moving = false;
        for (int face = 0; face < faces; face++) {
            search->blocked[face] = search->blocked[face] || push_face(search, box, face, stride);
            moving |= !search->blocked[face];
        }
        stride *= 2;
    }
    if (resting_face >= 0) {
        (void)push_face(search, box, resting_face, INFINITY);
    }
}

// Gives up a fraction of the box at one face. False where nothing would be left.
static bool retreat(const Search *search, Interval *box, int face, double fraction) {
    Interval *side = &box[search->frame->axes[face / 2]];
    double distance = fraction * (side->hi - side->lo);
    *side = face % 2 ? (Interval){side->lo, side->hi - distance}
                     : (Interval){side->lo + distance, side->hi};
    return side->lo < side->hi;
}

// The volume of the box in which the spec holds. An excluded part is harmless, but no gain.
static double worth_of(Search *search, const Interval *box) {
    if (!search->any_excluded) {
        return frame_volume(search->frame, box);
    }
    double worth = 0;
    for (int region = 0; region < search->map->count; region++) {
        const Interval *other = frame_box(search->map, search->frame, region);
        bool counts = search->map->verdicts[region] == REGION_HOLDS;
        for (int side = 0; counts && side < search->frame->sides; side++) {
            search->overlap[side] = interval_meet(box[side], other[side]);
            counts = !interval_is_empty(search->overlap[side]);
        }
        worth += counts ? frame_volume(search->frame, search->overlap) : 0;
    }
    search->work += search->map->count;
    return worth;
}

// Trades room at one face for more at the others, in ever finer steps, while the worth grows.
static double climb(Search *search, Interval *box, Interval *trial) {
    size_t size = (size_t)search->frame->sides * sizeof(Interval);
    double worth = worth_of(search, box);
    for (double fraction = 0.5; fraction > 0.005 && !is_spent(search);) {
        double before = worth;
        for (int face = 0; face < 2 * search->frame->axis_count && !is_spent(search); face++) {
            memcpy(trial, box, size);
            if (retreat(search, trial, face, fraction)) {
                inflate(search, trial, fraction, face);
                double trial_worth = worth_of(search, trial);
                if (trial_worth > worth) {
                    worth = trial_worth;
                    memcpy(box, trial, size);
                }
            }
        }
        fraction *= worth > 1.002 * before ? 1 : 0.5;
    }
    return worth;
}

static bool holds_centre(const Frame *frame, const Interval *box, const Interval *region) {
    for (int i = 0; i < frame->axis_count; i++) {
        double centre = interval_middle(region[frame->axes[i]]);
        if (centre < box[frame->axes[i]].lo || centre > box[frame->axes[i]].hi) {
            return false;
        }
    }
    return true;
}

// The largest region that holds and whose centre is in none of the boxes found so far, or NULL.
static const Interval *next_seed(Search *search, const Interval *found, int found_count) {
    const Interval *seed = NULL;
    double seed_volume = 0;
    for (int region = 0; region < search->map->count && !is_spent(search); region++) {
        if (search->map->verdicts[region] != REGION_HOLDS) {
            continue;
        }
        search->work++;
        const Interval *box = frame_box(search->map, search->frame, region);
        double volume = frame_volume(search->frame, box);
        bool is_better = volume > seed_volume;
        for (int i = 0; is_better && i < found_count; i++) {
            is_better =
                !holds_centre(search->frame, found + (size_t)i * (size_t)search->frame->sides, box);
        }
        if (is_better) {
            seed = box;
            seed_volume = volume;
        }
    }
    return seed;
}

// Sorts the regions into obstacles and the limit.
static void survey(Search *search) {
    int sides = search->frame->sides;
    make_empty(search->limit, sides);
    make_empty(search->hulls, sides);
    search->groups[search->group_count++] = (Group){0, 0, 0};
    for (int region = 0; region < search->map->count; region++) {
        const Interval *box = frame_box(search->map, search->frame, region);
        RegionVerdict verdict = search->map->verdicts[region];
        search->any_excluded |= verdict == REGION_EXCLUDED;
        if (verdict == REGION_HOLDS) {
            enclose(search->limit, box, sides);
        } else if (verdict != REGION_EXCLUDED) {
            enclose(search->hulls, box, sides);
            search->obstacles[search->groups[0].count++] = region;
        }
    }
}

// `found` has room for a box from each seed, and for one more to try things on.
static void search_from_seeds(Search *search, Interval *found) {
    size_t sides = (size_t)search->frame->sides;
    survey(search);
    double best = frame_volume(search->frame, search->map->safe_box);
    for (int count = 0; count < SEEDS; count++) {
        const Interval *seed = next_seed(search, found, count);
        if (!seed) {
            return;
        }
        Interval *box = found + (size_t)count * sides;
        memcpy(box, seed, sides * sizeof(Interval));
        inflate(search, box, 0.125, -1);
        double worth = climb(search, box, found + SEEDS * sides);
        if (worth > best) {
            best = worth;
            memcpy(search->map->safe_box, box, sides * sizeof(Interval));
        }
    }
}

bool safe_box_grow(RegionMap *map, const Frame *frame) {
    if (frame->axis_count == 0) {
        return true;
    }
    size_t box_size = (size_t)frame->sides * sizeof(Interval);
    int capacity = map->count / 2 + 3;
    int *obstacles = calloc((size_t)map->count, sizeof(int));
    Group *groups = calloc((size_t)capacity, sizeof(Group));
    Interval *hulls = calloc((size_t)capacity, box_size);
    Interval *limit = calloc(2, box_size);
    Interval *found = calloc(SEEDS + 1, box_size);
    bool *blocked = calloc(2 * (size_t)frame->axis_count, sizeof(bool));
    bool has_memory = obstacles && groups && hulls && limit && found && blocked;
    if (has_memory) {
        Search search = {.map = map,
                         .frame = frame,
                         .obstacles = obstacles,
                         .groups = groups,
                         .hulls = hulls,
                         .group_capacity = capacity,
                         .limit = limit,
                         .overlap = limit + frame->sides,
                         .blocked = blocked};
        search_from_seeds(&search, found);
    }
    free(obstacles);
    free(groups);
    free(hulls);
    free(limit);
    free(found);
    free(blocked);
    return has_memory;
}
