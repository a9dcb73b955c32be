#include "solver/jump/cluster.h"

// Ends are kept apart across a gap of this share of the grain. Where each is one point along the
// variable, a much smaller gap will do, and between whole numbers any.
#define GAP_SHARE 0.125
#define POINT_GAP_SHARE 0.01

// An end is one point, but for rounding, if it is this narrow for its variable's scale.
#define POINT_WIDTH 1e-9

// A group is divided without a wall if no member reaches further than this share of its width into
// the other half. That spares the cuts, and the halves hardly overlap.
#define OVERHANG_SHARE 0.15

enum { BUCKETS = 64, DEEPEST = 400 };

typedef struct {
    const ClusterRequest *request;
    Cluster **tail;
    int count;
} Clustering;

typedef struct {
    int variable; // or -1 to part the members by the specs that they have met
    double at;
    bool walled;
} Parting;

static Interval side_of(const Cluster *group, int member, int i) {
    return interval_meet(group->members[member]->end[i], group->clip[i]);
}

static bool have_met_alike(const Patch *a, const Patch *b) {
    for (int s = 0; s < a->piece->spec_count; s++) {
        if ((a->unmet[s] <= 0) != (b->unmet[s] <= 0)) {
            return false;
        }
    }
    return true;
}

static int bucket_of(double x, Interval whole) {
    return (int)real_clamp(BUCKETS * ((x - whole.lo) / (whole.hi - whole.lo)), 0, BUCKETS - 1);
}

// The widest gap along one variable, as a multiple of what keeps ends apart. `*at` is within it.
static double find_gap(const ClusterRequest *request, const Cluster *group, int i, double *at) {
    Interval whole = group->box[i];
    uint64_t taken = 0;
    bool points = true;
    bool whole_numbers = true;
    for (int m = 0; m < group->count && ~taken != 0; m++) {
        Interval side = side_of(group, m, i);
        int last = bucket_of(side.hi, whole);
        taken |=
            (~UINT64_C(0) >> (BUCKETS - 1 - last)) & (~UINT64_C(0) << bucket_of(side.lo, whole));
        points = points && side.hi - side.lo <= POINT_WIDTH * request->scale[i];
        whole_numbers = whole_numbers && side.lo == side.hi && side.lo == floor(side.lo);
    }
    int longest = 0;
    for (int b = 0, run = 0; b < BUCKETS && ~taken != 0; b++) {
        run = (taken >> b & 1) != 0 ? 0 : run + 1;
        if (run > longest) {
            longest = run;
            *at = whole.lo + (whole.hi - whole.lo) * (b + 1 - 0.5 * run) / BUCKETS;
        }
    }
    if (whole_numbers && longest > 0) {
        return ROUND_HUGE * longest;
    }
    double gap = (whole.hi - whole.lo) / request->scale[i] * longest / BUCKETS;
    return gap / (real_min(request->grain, 1) * (points ? POINT_GAP_SHARE : GAP_SHARE));
}

static bool needs_wall(const Cluster *group, Parting parting) {
    Interval whole = group->box[parting.variable];
    for (int m = 0; m < group->count; m++) {
        Interval side = side_of(group, m, parting.variable);
        if (real_min(side.hi - parting.at, parting.at - side.lo) >
            OVERHANG_SHARE * (whole.hi - whole.lo)) {
            return true;
        }
    }
    return false;
}

// False where the group stays whole.
static bool choose_parting(const ClusterRequest *request, const Cluster *group, Parting *parting) {
    *parting = (Parting){.variable = -1};
    for (int m = 1; m < group->count; m++) {
        if (!have_met_alike(group->members[0], group->members[m])) {
            return true;
        }
    }
    double best = 1;
    for (int i = 0; i < request->size && group->count > 1; i++) {
        double at = 0;
        double gap = group->box[i].lo < group->box[i].hi ? find_gap(request, group, i, &at) : 0;
        if (gap > best) {
            best = gap;
            *parting = (Parting){i, at, false};
        }
    }
    if (parting->variable >= 0) {
        return true;
    }
    best = request->grain;
    for (int i = 0; i < request->size; i++) {
        Interval side = group->box[i];
        double middle = interval_middle(side);
        if ((side.hi - side.lo) / request->scale[i] > best && side.lo < middle &&
            middle < side.hi) {
            best = (side.hi - side.lo) / request->scale[i];
            *parting = (Parting){i, middle, false};
        }
    }
    parting->walled = parting->variable >= 0 && needs_wall(group, *parting);
    return parting->variable >= 0;
}

// Each member belongs to a half, and at a wall to both if it reaches into both.
static bool belongs(const Cluster *group, int member, Parting parting, bool upper) {
    if (parting.variable < 0) {
        return have_met_alike(group->members[0], group->members[member]) != upper;
    }
    Interval side = side_of(group, member, parting.variable);
    if (!parting.walled) {
        return (interval_middle(side) > parting.at) == upper;
    }
    return upper ? side.hi > parting.at : side.lo < parting.at || side.hi <= parting.at;
}

static Cluster *new_group(const ClusterRequest *request, int count) {
    size_t box = (size_t)request->size * sizeof(Interval);
    size_t members = (size_t)count * sizeof(Patch *);
    Bump *memory = request->memory;
    if (!bump_reserve(memory, sizeof(Cluster) + 2 * box + members + 2 * (size_t)BUMP_ALIGNMENT)) {
        return NULL;
    }
    Cluster *group = BUMP_TAKE(memory, 1, Cluster);
    *group = (Cluster){.members = (Patch **)bump_take(memory, members)};
    group->clip = bump_take(memory, box);
    group->box = bump_take(memory, box);
    return group;
}

static bool divide(Clustering *clustering, Cluster *group, int depth) {
    const ClusterRequest *request = clustering->request;
    for (int i = 0; i < request->size; i++) {
        Interval box = INTERVAL_EMPTY;
        for (int m = 0; m < group->count; m++) {
            Interval side = side_of(group, m, i);
            box = (Interval){real_min(box.lo, side.lo), real_max(box.hi, side.hi)};
        }
        group->box[i] = box;
    }
    Parting parting;
    if (depth == DEEPEST || !choose_parting(request, group, &parting)) {
        *clustering->tail = group;
        clustering->tail = &group->next;
        return ++clustering->count <= request->most;
    }
    for (int upper = 0; upper < 2; upper++) {
        Cluster *half = new_group(request, group->count);
        if (half == NULL) {
            return false;
        }
        memcpy(half->clip, group->clip, (size_t)request->size * sizeof(Interval));
        if (parting.walled) {
            Interval *side = &half->clip[parting.variable];
            *(upper ? &side->lo : &side->hi) = parting.at;
        }
        for (int m = 0; m < group->count; m++) {
            half->members[half->count] = group->members[m];
            half->count += belongs(group, m, parting, upper);
        }
        if (half->count > 0 && !divide(clustering, half, depth + 1)) {
            return false;
        }
    }
    return true;
}

int cluster_patches(const ClusterRequest *request, Patch **patches, int count, Cluster **list) {
    Clustering clustering = {request, list, 0};
    Cluster *all = new_group(request, 0);
    *list = NULL;
    if (all == NULL || count == 0) {
        return all == NULL ? -1 : 0;
    }
    all->members = patches;
    all->count = count;
    for (int i = 0; i < request->size; i++) {
        all->clip[i] = INTERVAL_ENTIRE;
    }
    return divide(&clustering, all, 0) ? clustering.count : -1;
}
