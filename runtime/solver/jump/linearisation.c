#include "solver/jump/linearisation.h"

// Polygons are tight enough without a zonotope.
enum { LEAST_RANK = 3 };

// A residual is bounded to within this share of what the members' own passes make of it, or to
// the next of a facet's tolerance. There are few of them, and they widen every direction.
#define RESIDUAL_SHARE 0.02
#define FINER 0.25

// The zonotope of a piece that has none: the box of its members' coordinates. As in a patch's
// start, the centre is a sum of `size` + 1 terms and each generator is one product.
static PieceZonotope enclose_members(const Cluster *group, double *store) {
    const Piece *piece = group->members[0]->piece;
    const Frame *frame = &piece->frame;
    ptrdiff_t n = frame->size;
    double *centre = store;
    double *loose = store + n;
    double *generators = store + 2 * n;
    Form around[FRAME_MAX_SIZE];
    for (int k = 0; k < n; k++) {
        Interval side = INTERVAL_EMPTY;
        for (int m = 0; m < group->count; m++) {
            side = interval_hull(side, group->members[m]->box[k]);
        }
        around[k] = form_of_range(side);
    }
    for (int i = 0; i < n; i++) {
        double size = fabs(frame->centre[i]);
        centre[i] = frame->centre[i];
        for (int k = 0; k < n; k++) {
            centre[i] += frame->axes[i * n + k] * around[k].centre;
            size += fabs(frame->axes[i * n + k]) * around[k].size;
            generators[i * n + k] = frame->axes[i * n + k] * around[k].error;
        }
        loose[i] = round_add_up(piece->loose[i], round_slack(size, (int)n + 1));
    }
    return (PieceZonotope){(int)n, (int)n, centre, loose, generators};
}

// The mean of the members' Jacobians. Any matrix would be sound.
static void average_jacobians(const Cluster *group, int count, double *matrix) {
    const Frame *frame = &group->members[0]->piece->frame;
    int n = frame->size;
    for (ptrdiff_t i = 0; i < n; i++) {
        double row[PATCH_MAX_COORDINATES];
        for (int z = 0; z < count; z++) {
            double sum = 0;
            double radii = DBL_MIN;
            for (int m = 0; m < group->count; m++) {
                sum += group->members[m]->generators[i * group->members[m]->stride + z];
                radii += group->members[m]->radius[z];
            }
            row[z] = matrix[i * count + z] = sum / radii;
        }
        frame_push(frame, row, matrix + i * count);
    }
}

// A rough box around the residual, from the end's and the linear part's. False if it is too large.
static bool box_residual(const Linearisation *linearisation, const Cluster *group, int count,
                         Interval *box) {
    bool usable = true;
    for (int i = 0; i < linearisation->frame.size; i++) {
        double spread = 0;
        for (int z = 0; z < count; z++) {
            double entry = fabs(linearisation->matrix[i * count + z]);
            spread = round_add_up(spread, round_mul_up(entry, linearisation->radii[z]));
        }
        box[i] = interval_add(group->box[i], interval_around(0, spread));
        usable = usable && interval_magnitude(box[i]) < ROUND_HUGE;
    }
    return usable;
}

static void fit_frame(const PatchJump *jump, const Cluster *group, const Interval *box,
                      Frame *frame) {
    int n = frame->size;
    double moments[FRAME_MAX_SIZE * FRAME_MAX_SIZE];
    memset(moments, 0, (size_t)n * (size_t)n * sizeof *moments);
    for (int m = 0; m < group->count; m++) {
        const Patch *patch = group->members[m];
        for (int g = jump->coordinates; g < patch->generator_count; g++) {
            frame_add_moment(moments, patch->generators + g, patch->stride, jump->scale, n,
                             1.0 / group->count);
        }
    }
    for (int i = 0; i < n; i++) {
        frame->centre[i] = interval_middle(box[i]);
    }
    frame_fit(frame, box, jump->scale, moments, jump->tolerance);
}

static bool has_one_source(const Cluster *group) {
    for (int m = 1; m < group->count; m++) {
        if (group->members[m]->piece != group->members[0]->piece) {
            return false;
        }
    }
    return true;
}

int linearisation_begin(Linearisation *linearisation, const PatchMaker *maker, const Cluster *group,
                        Bump *memory) {
    const PatchJump *jump = maker->jump;
    const Piece *piece = group->members[0]->piece;
    int n = piece->size;
    int count = jump->coordinates;
    size_t doubles = (size_t)(n + 2) * (size_t)(count + n) + 3 * (size_t)n + frame_double_count(n);
    bool wanted = piece->frame.rank >= LEAST_RANK && has_one_source(group);
    double *store = wanted ? BUMP_TRY(memory, doubles, double) : NULL;
    if (store == NULL) {
        return 0;
    }
    linearisation->from =
        piece->zonotope.centre != NULL ? piece->zonotope : enclose_members(group, store);
    linearisation->matrix = store + (ptrdiff_t)(n + 2) * n;
    linearisation->middles = linearisation->matrix + (ptrdiff_t)n * count;
    linearisation->radii = linearisation->middles + count;
    linearisation->loose = linearisation->radii + count;
    linearisation->residuals = linearisation->loose + n;
    linearisation->frame = frame_in(linearisation->residuals + 2 * (ptrdiff_t)n, n);
    for (int z = 0; z < count; z++) {
        Interval side =
            z < n ? piece->box[z] : jump->noise[(z - n) % maker->pass->tape.disturbances];
        linearisation->middles[z] = z < n ? linearisation->from.centre[z] : interval_middle(side);
        linearisation->radii[z] = interval_radius_about(side, linearisation->middles[z]);
    }
    average_jacobians(group, count, linearisation->matrix);
    Interval box[FRAME_MAX_SIZE];
    Interval extent[FRAME_MAX_SIZE];
    if (!box_residual(linearisation, group, count, box)) {
        return 0;
    }
    fit_frame(jump, group, box, &linearisation->frame);
    frame_enclose(&linearisation->frame, box, extent, linearisation->loose);
    return 2 * linearisation->frame.rank;
}

// For a row q of the frame's inverse, with y = -q [A B] and the frame's centre f,
//
//     q (residual - f) = q end + y (start, disturbances) - y (c, m) - q f.
//
// Each entry of y is a sum of `size` products, whose error the radii multiply. The piece turns
// -y start into a row over its coordinates, and the constants are a sum of `count` + `size` terms.
void linearisation_bound(Linearisation *linearisation, PatchMaker *maker, Forest *forest,
                         const Cluster *group, int index) {
    const Frame *frame = &linearisation->frame;
    int n = frame->size;
    int count = maker->jump->coordinates;
    double normal[FRAME_MAX_SIZE];
    double pulled[PATCH_MAX_COORDINATES] = {0};
    double constant = 0;
    double size = 0;
    for (int i = 0; i < n; i++) {
        normal[i] = (index % 2 == 0 ? -1 : 1) * frame->inverse[index / 2 * n + i];
        constant -= normal[i] * frame->centre[i];
        size += fabs(normal[i] * frame->centre[i]);
        for (int z = 0; z < count; z++) {
            double term = normal[i] * linearisation->matrix[i * count + z];
            pulled[z] += term;
            size += fabs(term) * (fabs(linearisation->middles[z]) + linearisation->radii[z]);
        }
    }
    for (int z = 0; z < count; z++) {
        constant += pulled[z] * linearisation->middles[z];
    }
    // row z <= pulled start + offset, so -pulled start <= offset - row z.
    double less[PATCH_MAX_COORDINATES];
    memcpy(less, pulled, sizeof less);
    double offset = piece_row(group->members[0]->piece, pulled, 0, less);
    SupportGoal goal = {
        .normal = normal,
        .less = less,
        .index = -1,
        .enough = -INFINITY,
        .tolerance = fmax(FINER * support_tolerance(maker->jump, normal, n), RESIDUAL_SHARE)};
    double bound = round_add_up(support_bound(maker, forest, &goal, NULL), offset);
    linearisation->residuals[index] =
        round_add_up(round_add_up(bound, constant), round_slack(size, count + 2 * n));
}

// Variable i's form over the start, the disturbances and the residual's coordinates, whose radii
// are given. Its centre is a sum of `rank` + 1 terms. Their sizes count in the form's, so the slack
// of zonotope_advance pays for that sum too: it allows for the dimension + 1.
static Form end_form(const Linearisation *linearisation, int i, int count, const Form *around,
                     const double *radii, double *coef, double *centre) {
    const Frame *frame = &linearisation->frame;
    int n = frame->size;
    double size = fabs(frame->centre[i]);
    *centre = frame->centre[i];
    memcpy(coef, linearisation->matrix + (ptrdiff_t)i * count, (size_t)count * sizeof *coef);
    for (int k = 0; k < frame->rank; k++) {
        coef[count + k] = frame->axes[i * n + k];
        *centre += coef[count + k] * around[k].centre;
        size += fabs(coef[count + k] * around[k].centre);
    }
    double error = linearisation->loose[i];
    Form form = {coef, count + frame->rank, 0, error, error + size};
    for (int s = 0; s < form.count; s++) {
        form.size += fabs(coef[s]) * radii[s];
    }
    return form;
}

PieceZonotope linearisation_finish(const Linearisation *linearisation, PatchMaker *maker,
                                   double *centre) {
    Zonotope *set = &maker->pass->set;
    const PieceZonotope *from = &linearisation->from;
    int count = maker->jump->coordinates;
    int rank = linearisation->frame.rank;
    double coef[FRAME_MAX_SIZE][PATCH_MAX_COORDINATES + FRAME_MAX_SIZE];
    double radii[PATCH_MAX_COORDINATES + FRAME_MAX_SIZE] = {0};
    Form around[FRAME_MAX_SIZE];
    Form forms[FRAME_MAX_SIZE];
    zonotope_load(set, from->generators, from->stride, from->count, from->loose);
    for (int z = 0; z < count; z++) {
        radii[z] = z < set->dimension ? set->radius[z] : linearisation->radii[z];
    }
    for (ptrdiff_t k = 0; k < rank; k++) {
        Interval range = {-linearisation->residuals[2 * k], linearisation->residuals[2 * k + 1]};
        around[k] = interval_is_empty(range) ? FORM_NONE : form_of_range(range);
        radii[count + k] = around[k].error;
    }
    for (int i = 0; i < set->dimension; i++) {
        forms[i] = end_form(linearisation, i, count, around, radii, coef[i], &centre[i]);
        if (!form_is_usable(&forms[i])) {
            return (PieceZonotope){0};
        }
    }
    zonotope_advance(set, forms, radii, count + rank);
    return (PieceZonotope){set->count, set->stride, centre, set->loose, set->generators};
}
