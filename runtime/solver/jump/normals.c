#include "solver/jump/normals.h"

#include "numeric/axes.h"
#include "solver/jump/fan.h"
#include "support/random.h"

// A smooth set with normals an angle a apart is overestimated by up to a^2 / 8 of its radius, and
// by about half that on average. Normals are never further apart than the angle whose square is
// next.
#define SQUARE_ANGLE_PER_LOSS 2
#define WIDEST_SQUARE_ANGLE 0.25

// A group counts as no thinner than this share of the tolerance.
#define THINNEST_SHARE 0.25

// Where the Jacobian is singular, this share of its size picks the shortest normal.
#define REGULARISATION 1e-12

// In many dimensions no number of normals is dense, so a tolerance t buys at most this over t.
#define COUNT_TIMES_TOLERANCE 4

// A costate goes to the groups whose boxes its contact misses by at most this share of their own
// widths and the next of the scales. It comes from looser sets.
#define NEAR_SHARE 0.5
#define NEAR_SCALE_SHARE 0.05

enum {
    NORMALS_PER_VARIABLE = 8, // beside those
    REJECTIONS = 6,           // in a row, after which the holes are taken to be filled
    FEW_MEMBERS = 4,          // whose boxes' faces are likely to be faces of the group
    FEW_ROWS = 64,
    DEEPEST_DESCENT = 24,
};

typedef struct {
    PatchMaker *maker;
    const Cluster *group;
    const Frame *frame;
    double tolerance;
    Fan fan; // in the frame's coordinates
    NormalSource *sources;
} Choice;

static void fit_frame(const PatchMaker *maker, const Cluster *group, double shortest,
                      Frame *frame) {
    int n = frame->size;
    const double *scale = maker->jump->scale;
    double moments[FRAME_MAX_SIZE * FRAME_MAX_SIZE];
    double offset[FRAME_MAX_SIZE];
    memset(moments, 0, (size_t)n * (size_t)n * sizeof *moments);
    for (int m = 0; m < group->count; m++) {
        for (int i = 0; i < n; i++) {
            Interval side = group->box[i];
            frame->centre[i] += real_clamp(group->members[m]->centre[i], side.lo, side.hi);
        }
    }
    for (int i = 0; i < n; i++) {
        frame->centre[i] /= group->count;
    }
    for (int m = 0; m < group->count; m++) {
        const Patch *patch = group->members[m];
        for (int i = 0; i < n; i++) {
            Interval side = group->box[i];
            offset[i] = real_clamp(patch->centre[i], side.lo, side.hi) - frame->centre[i];
        }
        // Points spread evenly have a third of the square of their extent as their moment.
        frame_add_moment(moments, offset, 1, scale, n, 3.0 / group->count);
        for (int g = 0; g < patch->generator_count; g++) {
            frame_add_moment(moments, patch->generators + g, patch->stride, scale, n,
                             1.0 / group->count);
        }
    }
    frame_fit(frame, group->box, scale, moments, shortest);
}

// The direction in the frame whose pull-back is nearest to `row` * z, by least squares.
static bool carry(const Frame *frame, const Patch *patch, const double *row, int count,
                  double *direction) {
    int n = frame->size;
    int rank = frame->rank;
    double jacobian[FRAME_MAX_SIZE][PATCH_MAX_COORDINATES];
    double gram[FRAME_MAX_SIZE * FRAME_MAX_SIZE];
    double trace = DBL_MIN;
    for (int k = 0; k < rank; k++) {
        direction[k] = 0;
        for (int z = 0; z < count; z++) {
            double sum = 0;
            for (int i = 0; i < n; i++) {
                sum += frame->inverse[k * n + i] * patch->generators[i * patch->stride + z];
            }
            jacobian[k][z] = sum;
            direction[k] += sum * row[z] * patch->radius[z];
        }
        for (int l = 0; l <= k; l++) {
            double sum = 0;
            for (int z = 0; z < count; z++) {
                sum += jacobian[k][z] * jacobian[l][z];
            }
            gram[k * rank + l] = sum;
        }
        trace += gram[k * rank + k];
    }
    for (int k = 0; k < rank; k++) {
        gram[k * rank + k] += REGULARISATION * trace;
    }
    return axes_solve(gram, direction, rank);
}

static bool take(Choice *choice, const double *direction, double square_angle,
                 NormalSource source) {
    bool taken = fan_offer(&choice->fan, direction, square_angle);
    if (taken) {
        choice->sources[choice->fan.rows.count - 1] = source;
    }
    return taken;
}

// Takes the direction unless one that was taken is so close that it would gain less than the
// tolerance. Along a thin axis that is a wide angle.
static bool offer(Choice *choice, double *direction, NormalSource source) {
    const Frame *frame = choice->frame;
    if (!fan_normalise(direction, frame->rank)) {
        return false;
    }
    double square = 0;
    for (int k = 0; k < frame->rank; k++) {
        square += direction[k] * direction[k] / (frame->lengths[k] * frame->lengths[k]);
    }
    double angle = SQUARE_ANGLE_PER_LOSS * choice->tolerance * sqrt(square);
    return take(choice, direction, real_min(angle, WIDEST_SQUARE_ANGLE), source);
}

static bool is_near(const Interval *box, const double *point, const double *scale, int n) {
    for (int i = 0; i < n; i++) {
        double room = NEAR_SHARE * (box[i].hi - box[i].lo) + NEAR_SCALE_SHARE * scale[i];
        if (point[i] < box[i].lo - room || point[i] > box[i].hi + room) {
            return false;
        }
    }
    return true;
}

static void offer_costates(Choice *choice, const Costates *costates) {
    const Frame *frame = choice->frame;
    double direction[FRAME_MAX_SIZE];
    for (ptrdiff_t j = 0; j < costates->count; j++) {
        if (is_near(choice->group->box, costates->contacts + j * frame->size,
                    choice->maker->jump->scale, frame->size)) {
            frame_pull(frame, costates->normals + j * frame->size, direction);
            if (fan_normalise(direction, frame->rank)) {
                take(choice, direction, 0, (NormalSource){0, NORMALS_COSTATE});
            }
        }
    }
}

static void offer_row(Choice *choice, int member, int j) {
    const Patch *patch = choice->group->members[member];
    double row[PATCH_MAX_COORDINATES];
    double direction[FRAME_MAX_SIZE];
    int count = patch->origins[j] >= 0 ? patch->piece->frame.rank : patch->rows.dimension;
    for (ptrdiff_t z = 0; z < count; z++) {
        row[z] = patch->rows.coef[z * patch->rows.stride + j];
    }
    if (carry(choice->frame, patch, row, count, direction)) {
        offer(choice, direction,
              (NormalSource){member, patch->origins[j] >= 0 ? patch->origins[j] : -1});
    }
}

// Whether runs touch the facet within the patch, and go on from there into the group.
static bool is_touched(const Cluster *group, const Patch *patch, int facet) {
    const Piece *piece = patch->piece;
    int n = piece->size;
    double e[FRAME_MAX_SIZE];
    frame_locate(&piece->frame, piece->contacts + (ptrdiff_t)facet * n, e);
    for (int z = 0; z < piece->frame.rank; z++) {
        e[z] = (e[z] - patch->middle[z]) / (patch->radius[z] + DBL_MIN);
        if (fabs(e[z]) > 1.001 && patch->level > 0) {
            return false;
        }
    }
    for (int i = 0; i < n; i++) {
        double x = patch->centre[i];
        for (int z = 0; z < piece->frame.rank; z++) {
            x += patch->generators[i * patch->stride + z] * e[z];
        }
        if (x < group->clip[i].lo || x > group->clip[i].hi) {
            return false;
        }
    }
    return true;
}

// Cuts make flat faces, which lose most if their normal is missed, so they come first.
typedef enum { TURN_CUTS, TURN_TOUCHED, TURN_OTHERS } Turn;

static void offer_rows(Choice *choice, Turn turn) {
    const Cluster *group = choice->group;
    for (int m = 0; m < group->count; m++) {
        const Patch *patch = group->members[m];
        for (int j = 0; j < patch->rows.count; j++) {
            int origin = patch->origins[j];
            bool due = patch->rows.count <= FEW_ROWS && origin != PATCH_ROW_IS_CUT;
            if (turn == TURN_CUTS) {
                due = origin == PATCH_ROW_IS_CUT;
            } else if (turn == TURN_TOUCHED) {
                due = origin >= 0 && is_touched(group, patch, origin);
            }
            if (due) {
                offer_row(choice, m, j);
            }
        }
    }
}

static void offer_both_ways(Choice *choice, double *direction) {
    for (int side = 0; side < 2; side++) {
        offer(choice, direction, (NormalSource){0, -1});
        for (int k = 0; k < choice->frame->rank; k++) {
            direction[k] = -direction[k];
        }
    }
}

static void offer_faces(Choice *choice, const Patch *patch) {
    double row[FRAME_MAX_SIZE] = {0};
    double direction[FRAME_MAX_SIZE];
    int rank = patch->piece->frame.rank;
    for (int z = 0; z < rank; z++) {
        row[z] = 1;
        if (carry(choice->frame, patch, row, rank, direction)) {
            offer_both_ways(choice, direction);
        }
        row[z] = 0;
    }
}

// The frame's axes, and then random directions, which lean towards the long axes.
static void fill_holes(Choice *choice, Random random) {
    const Frame *frame = choice->frame;
    double direction[FRAME_MAX_SIZE];
    for (int k = frame->rank - 1; k >= 0; k--) {
        memset(direction, 0, sizeof direction);
        direction[k] = 1;
        offer_both_ways(choice, direction);
    }
    for (int rejections = 0; rejections < REJECTIONS;) {
        double lean = random_share(&random);
        for (int k = 0; k < frame->rank; k++) {
            double bell = random_share(&random) + random_share(&random) + random_share(&random);
            direction[k] = (bell - 1.5) * (lean < 0.5 ? 1 : sqrt(frame->lengths[k]));
        }
        rejections = offer(choice, direction, (NormalSource){0, -1}) ? 0 : rejections + 1;
    }
}

static void write_out(Choice *choice, Normals *normals) {
    double direction[FRAME_MAX_SIZE] = {0};
    fan_sort(&choice->fan);
    for (ptrdiff_t j = 0; j < normals->count; j++) {
        int index = choice->fan.order[j].index;
        fan_direction(&choice->fan, index, direction);
        frame_push(choice->frame, direction, normals->normals + j * choice->frame->size);
        normals->sources[j] = choice->sources[index];
    }
}

bool normals_choose(PatchMaker *maker, const Cluster *group, const NormalsWish *wish, Bump *memory,
                    Normals *normals) {
    int n = maker->pass->program->carried;
    double tolerance = wish->tolerance;
    double *store = BUMP_TRY(memory, frame_double_count(n), double);
    if (store == NULL) {
        return false;
    }
    *normals = (Normals){.frame = frame_in(store, n)};
    fit_frame(maker, group, THINNEST_SHARE * tolerance, &normals->frame);
    int rank = normals->frame.rank;
    if (rank < 2) {
        return true;
    }
    int most = (int)fmin(NORMALS_PER_VARIABLE * rank + COUNT_TIMES_TOLERANCE / tolerance,
                         NORMALS_MAX_COUNT);
    most += wish->costates != NULL ? wish->costates->count : 0;
    Choice choice = {maker, group, &normals->frame, tolerance,
                     .sources = BUMP_TRY(maker->memory, most, NormalSource)};
    if (choice.sources == NULL ||
        !fan_init(&choice.fan, &maker->simplex, rank, most, maker->memory)) {
        return false;
    }
    if (wish->costates != NULL) {
        offer_costates(&choice, wish->costates);
    }
    offer_rows(&choice, TURN_CUTS);
    offer_rows(&choice, TURN_TOUCHED);
    offer_rows(&choice, TURN_OTHERS);
    for (int m = 0; m < group->count && group->count <= FEW_MEMBERS; m++) {
        offer_faces(&choice, group->members[m]);
    }
    fill_holes(&choice, (Random){wish->seed});
    normals->count = choice.fan.rows.count;
    normals->normals = BUMP_TRY(memory, normals->count * n, double);
    normals->sources = BUMP_TRY(memory, normals->count, NormalSource);
    if (normals->normals == NULL || normals->sources == NULL) {
        return false;
    }
    write_out(&choice, normals);
    return true;
}

// The child that holds the start z, under the disturbances that push furthest along the model.
static Patch *child_towards(const PatchMaker *maker, const Patch *patch, const double *z,
                            const TaylorModel *model) {
    int count = maker->jump->coordinates;
    double e[PATCH_MAX_COORDINATES];
    for (int k = 0; k < count; k++) {
        e[k] = k < patch->piece->size ? (z[k] - patch->middle[k]) / (patch->radius[k] + DBL_MIN)
                                      : copysign(1, model->coef[k]);
    }
    const PatchBranch *branch = &patch->branch;
    bool second = branch->decides
                      ? model_at(&branch->cuts[1], count, e) > model_at(&branch->cuts[0], count, e)
                      : e[branch->coordinate] > 0;
    Patch *child = patch->children[second];
    return child != NULL ? child : patch->children[!second];
}

Patch *normals_refine(PatchMaker *maker, const Frame *frame, Patch *tree, int facet,
                      double tolerance, double *normal) {
    const Piece *piece = tree->piece;
    double z[FRAME_MAX_SIZE];
    double coef[PATCH_MAX_COORDINATES];
    TaylorModel model = {.coef = coef};
    Patch *patch = tree;
    frame_locate(&piece->frame, piece->contacts + (ptrdiff_t)facet * piece->size, z);
    for (int level = 0; level < DEEPEST_DESCENT; level++) {
        patch_project(maker, patch, normal, &model);
        if (model.remainder <= tolerance || !patch_divide(maker, patch)) {
            break;
        }
        Patch *child = child_towards(maker, patch, z, &model);
        if (child == NULL || child->broken) {
            break;
        }
        patch = child;
    }
    double row[FRAME_MAX_SIZE];
    double direction[FRAME_MAX_SIZE] = {0};
    frame_pull(&piece->frame, piece->normals + (ptrdiff_t)facet * piece->size, row);
    if (patch != tree && carry(frame, patch, row, piece->frame.rank, direction) &&
        fan_normalise(direction, frame->rank)) {
        frame_push(frame, direction, normal);
    }
    return patch;
}
