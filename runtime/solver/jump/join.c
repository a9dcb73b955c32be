#include "solver/jump/join.h"

// A facet that cuts less than this share of the box's extent along its normal is not kept.
#define LEAST_CUT 1e-6

// A zonotope that lowers no limit, and is this many times too wide on every side, is given up. The
// next jump starts a new one.
#define WIDEST_ZONOTOPE 2

// Beside a zonotope, what an ordinary facet loses does not add up over the steps, so it is bounded
// this much more coarsely than a costate.
#define COARSER 4

bool join_begin(Join *join, PatchMaker *maker, const Cluster *group, const NormalsWish *wish,
                Bump *memory) {
    join->group = group;
    if (!normals_choose(maker, group, wish, memory, &join->normals)) {
        return false;
    }
    join->residual_count = linearisation_begin(&join->linearisation, maker, group, memory);
    join->limits = BUMP_TRY(memory, join_limit_count(join), double);
    join->contacts = BUMP_TRY(memory, join_limit_count(join) * join->normals.frame.size, double);
    return join->limits != NULL && join->contacts != NULL;
}

static void bound_one(Join *join, PatchMaker *maker, Forest *forest, int index) {
    const Frame *frame = &join->normals.frame;
    int n = frame->size;
    double side[FRAME_MAX_SIZE];
    double *normal = side;
    double coarser = 1;
    SupportGoal goal = {.index = -1, .sign = index % 2 == 0 ? -1 : 1, .enough = -INFINITY};
    if (index < 2 * n) {
        memset(side, 0, (size_t)n * sizeof *side);
        goal.index = index / 2;
        side[goal.index] = goal.sign;
    } else {
        NormalSource source = join->normals.sources[index - 2 * n];
        normal = join->normals.normals + (ptrdiff_t)(index - 2 * n) * n;
        coarser = source.facet != NORMALS_COSTATE && join->residual_count > 0 ? COARSER : 1;
        Patch *tree = source.facet >= 0 ? forest->roots[source.member] : NULL;
        if (tree != NULL && !deadline_passed(maker->jump->refine_until)) {
            forest->recent =
                normals_refine(maker, frame, tree, source.facet,
                               coarser * support_tolerance(maker->jump, normal, n), normal);
        }
    }
    goal.normal = normal;
    goal.tolerance = coarser * support_tolerance(maker->jump, normal, n);
    double *contact = join->contacts + (ptrdiff_t)index * n;
    memcpy(contact, frame->centre, (size_t)n * sizeof *contact);
    join->limits[index] = support_bound(maker, forest, &goal, contact);
}

void join_bound(Join *join, PatchMaker *maker, Forest *forest, int first, int end) {
    for (int index = first; index < end; index++) {
        int residual = index - join_limit_count(join);
        if (residual >= 0) {
            linearisation_bound(&join->linearisation, maker, forest, join->group, residual);
        } else if (index > first && join->limits[index - 1] == -INFINITY) {
            join->limits[index] = -INFINITY;
        } else {
            bound_one(join, maker, forest, index);
        }
    }
}

static bool cuts_box(const double *normal, double limit, const Interval *box, int n) {
    double middle = 0;
    double radius = 0;
    for (int i = 0; i < n; i++) {
        middle += normal[i] * interval_middle(box[i]);
        radius += fabs(normal[i]) * (box[i].hi - box[i].lo) / 2;
    }
    return limit < middle + (1 - LEAST_CUT) * radius;
}

// Lowers the limits to the zonotope's. False where that has become too wide to be worth carrying.
static bool cap_limits(Join *join, const PieceZonotope *zonotope) {
    int n = join->normals.frame.size;
    double side[FRAME_MAX_SIZE] = {0};
    bool helps = false;
    double narrowest = INFINITY;
    for (int i = 0; i < n; i++) {
        double *limits = join->limits + 2 * (ptrdiff_t)i;
        double width = 0;
        for (int upper = 0; upper < 2; upper++) {
            side[i] = upper ? 1 : -1;
            double limit = piece_zonotope_support(zonotope, n, side);
            limits[upper] = real_min(limit, limits[upper]);
            width += limit;
        }
        side[i] = 0;
        narrowest = fmin(narrowest, width / (limits[0] + limits[1]));
    }
    for (ptrdiff_t j = 0; j < join->normals.count; j++) {
        double limit = piece_zonotope_support(zonotope, n, join->normals.normals + j * n);
        double *own = &join->limits[2 * (ptrdiff_t)n + j];
        helps |= limit < *own;
        *own = real_min(limit, *own);
    }
    return helps || narrowest < WIDEST_ZONOTOPE;
}

bool join_finish(Join *join, PatchMaker *maker, Piece **piece) {
    const Cluster *group = join->group;
    const Normals *normals = &join->normals;
    ptrdiff_t n = normals->frame.size;
    Interval box[FRAME_MAX_SIZE];
    double centre[FRAME_MAX_SIZE];
    PieceZonotope zonotope = {0};
    if (join->residual_count > 0) {
        zonotope = linearisation_finish(&join->linearisation, maker, centre);
    }
    if (zonotope.centre != NULL && !cap_limits(join, &zonotope)) {
        zonotope = (PieceZonotope){0};
    }
    *piece = NULL;
    for (ptrdiff_t i = 0; i < n; i++) {
        box[i] =
            interval_meet(group->box[i], (Interval){-join->limits[2 * i], join->limits[2 * i + 1]});
        if (interval_is_empty(box[i])) {
            return true;
        }
    }
    const double *limits = join->limits + 2 * n;
    int count = 0;
    for (ptrdiff_t j = 0; j < normals->count; j++) {
        if (limits[j] == -INFINITY) {
            return true;
        }
        count += cuts_box(normals->normals + j * n, limits[j], box, (int)n);
    }
    Piece *made = *piece = piece_new((int)n, count, group->members[0]->piece->spec_count, zonotope);
    if (made == NULL) {
        return false;
    }
    size_t row = (size_t)n * sizeof(double);
    memcpy(made->box, box, 2 * row);
    for (ptrdiff_t j = 0, kept = 0; kept < count; j++) {
        if (cuts_box(normals->normals + j * n, limits[j], box, (int)n)) {
            memcpy(made->normals + kept * n, normals->normals + j * n, row);
            memcpy(made->contacts + kept * n, join->contacts + (2 * n + j) * n, row);
            made->limits[kept++] = limits[j];
        }
    }
    for (int s = 0; s < made->spec_count; s++) {
        made->unmet[s] = -INFINITY;
        for (int m = 0; m < group->count; m++) {
            made->unmet[s] = real_max(made->unmet[s], group->members[m]->unmet[s]);
        }
    }
    piece_enclose(made, maker->jump->scale, join->contacts, join_limit_count(join));
    return true;
}
