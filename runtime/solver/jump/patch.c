#include "solver/jump/patch.h"

#include "solver/flow/flow.h"
#include "solver/jump/image.h"
#include "solver/lp/fallback.h"
#include "solver/substitution/blame.h"

// A point this far out, of at most 1, is as good as on the box's side.
#define TOUCHING 0.98

// A halving has stalled if it leaves this share of the error, as where the step is unknown. In a
// flow with a varying disturbance or with a jump that runs slide along, part of every error is
// such, and the next share will do.
#define STALLED 0.999
#define STALLED_IN_FLOW 0.9

// Trees are walked by recursion.
enum { DEEPEST_LEVEL = 200 };

void patch_init_maker(PatchMaker *maker, Blocks *blocks, Pass *pass) {
    const Program *program = pass->program;
    int most = program->carried + PATCH_MAX_NOISE;
    *maker = (PatchMaker){
        .pass = pass,
        .generators = BLOCK_TAKE(blocks, program->carried * program->carried, double),
        .weights = BLOCK_TAKE(blocks, pass->tape.variable_capacity, double),
        .blame_work = BLOCK_TAKE(blocks, blame_work_count(program->inputs, most), double),
        .work = BLOCK_TAKE(blocks, pass->set.stride, double),
        .ranges = BLOCK_TAKE(blocks, program->watched_count, Interval),
    };
    polytope_init_simplex(&maker->simplex, blocks, program->kernel, most);
}

static PolytopeBox box_of(const PatchMaker *maker, const Patch *patch) {
    return (PolytopeBox){maker->jump->coordinates, patch->middle, patch->radius};
}

static double maximise(PatchMaker *maker, const Patch *patch, const double *objective,
                       double enough) {
    PolytopeBox box = box_of(maker, patch);
    double bound = polytope_maximise(&maker->simplex, &patch->rows, box, objective, enough);
    if (maker->simplex.unfinished && maker->lp != NULL) {
        maker->lp_solves++;
        bound = real_min(bound, fallback_maximise(maker->lp, &patch->rows, box, objective,
                                                  maker->jump->deadline));
    }
    return bound;
}

double patch_maximise(PatchMaker *maker, const Patch *patch, const TaylorModel *model,
                      double enough) {
    double offset = round_add_up(model->centre, model->remainder);
    double bound = maximise(maker, patch, model->coef, enough - offset);
    return bound == -INFINITY ? bound : round_add_up(bound, offset);
}

// The centre, each coefficient and each term of the remainder is a sum of `size` products, and the
// remainder adds up one term for each generator and variable.
void patch_project(const PatchMaker *maker, const Patch *patch, const double *normal,
                   TaylorModel *model) {
    const Kernel *kernel = maker->pass->kernel;
    int n = patch->piece->size;
    int count = maker->jump->coordinates;
    kernel->multiply(&(KernelProduct){.left = normal,
                                      .left_column = 1,
                                      .rows = 1,
                                      .depth = n,
                                      .right = patch->generators,
                                      .right_row = patch->stride,
                                      .width = patch->stride,
                                      .out = maker->work});
    double centre = 0;
    double remainder = 0;
    double size = 0;
    for (int i = 0; i < n; i++) {
        centre += normal[i] * patch->centre[i];
        remainder += fabs(normal[i]) * patch->loose[i];
        size += fabs(normal[i]) * patch->magnitude[i];
    }
    for (int g = count; g < patch->generator_count; g++) {
        remainder += fabs(maker->work[g]);
    }
    memcpy(model->coef, maker->work, (size_t)count * sizeof *model->coef);
    model->centre = centre;
    model->remainder = remainder + round_slack(size, 2 * n + patch->generator_count);
}

bool patch_narrow_end(PatchMaker *maker, Patch *patch) {
    double normal[FRAME_MAX_SIZE] = {0};
    double coef[PATCH_MAX_COORDINATES];
    TaylorModel model = {.coef = coef};
    for (int k = 0; k < 2 * patch->piece->size && patch->rows.count > 0; k++) {
        Interval *end = &patch->end[k / 2];
        if (end->lo == end->hi && k > 0) {
            continue;
        }
        normal[k / 2] = k % 2 == 0 ? -1 : 1;
        patch_project(maker, patch, normal, &model);
        normal[k / 2] = 0;
        double bound = patch_maximise(maker, patch, &model, -INFINITY);
        *end = interval_meet(*end, k % 2 == 0 ? (Interval){-bound, INFINITY}
                                              : (Interval){-INFINITY, bound});
        if (interval_is_empty(*end)) {
            return false;
        }
    }
    return true;
}

double patch_end_error(const PatchMaker *maker, const Patch *patch, int variable) {
    double sum = patch->loose[variable];
    for (int g = maker->jump->coordinates; g < patch->generator_count; g++) {
        sum += fabs(patch->generators[variable * patch->stride + g]);
    }
    return sum;
}

double patch_doubt(const PatchMaker *maker, const Patch *patch, const double *point) {
    int count = maker->jump->coordinates;
    double doubt = patch->vague ? INFINITY : 0;
    for (const TaylorModel *margin = patch->margins; margin < patch->margins + patch->margin_count;
         margin++) {
        double lack = margin->remainder - model_at(margin, count, point);
        if (lack > 0) {
            double spread = model_spread(margin, count);
            bool reachable = margin->centre + spread > margin->remainder;
            doubt = real_max(doubt, reachable ? lack / (2 * spread) : INFINITY);
        }
    }
    return doubt;
}

// A patch with a box and decisions that are still to be set, and room for these rows.
static Patch *allocate(PatchMaker *maker, Patch shape, int rows) {
    Bump *memory = maker->memory;
    size_t count = (size_t)maker->jump->coordinates;
    int margins = image_most_margins(maker, &shape);
    size_t stride = (size_t)form_padded(rows + margins);
    size_t bytes = sizeof(Patch) + (4 * count + (count + 2) * stride) * sizeof(double) +
                   (size_t)shape.decision_count * sizeof(Decision) + 8 * (size_t)BUMP_ALIGNMENT;
    if (!bump_reserve(memory, bytes + image_bytes(maker, margins))) {
        return NULL;
    }
    Patch *patch = BUMP_TAKE(memory, 1, Patch);
    *patch = shape;
    patch->box = BUMP_TAKE(memory, count, Interval);
    patch->middle = BUMP_TAKE(memory, count, double);
    patch->radius = BUMP_TAKE(memory, count, double);
    patch->decisions = BUMP_TAKE(memory, shape.decision_count, Decision);
    patch->origins = BUMP_TAKE(memory, stride, int);
    patch->rows = (Polytope){.dimension = shape.rows.dimension,
                             .stride = (int)stride,
                             .limit = BUMP_TAKE(memory, stride, double),
                             .coef = BUMP_TAKE(memory, count * stride, double)};
    return patch;
}

// The same centres and radii as the pass takes for the disturbances.
static void centre_box(Patch *patch, int count) {
    for (int z = 0; z < count; z++) {
        Form around = form_of_range(patch->box[z]);
        patch->middle[z] = around.centre;
        patch->radius[z] = around.error;
    }
}

// Copies the rows that may cut the patch's box. Leaving one out is always sound, so the test need
// not be exact. The source may be the patch itself.
static void take_rows(Patch *patch, const Patch *source) {
    const Polytope from = source->rows;
    Polytope *rows = &patch->rows;
    int kept = 0;
    for (int j = 0; j < from.count; j++) {
        double most = 0;
        for (ptrdiff_t i = 0; i < from.dimension; i++) {
            double coef = from.coef[i * from.stride + j];
            most += coef * patch->middle[i] + fabs(coef) * patch->radius[i];
            rows->coef[i * rows->stride + kept] = coef;
        }
        bool cuts = most > from.limit[j];
        rows->limit[kept] = from.limit[j];
        patch->origins[kept] = source->origins[j];
        kept += cuts;
    }
    rows->count = kept;
    polytope_pad(rows);
}

// Adds the row of a margin over the coordinates of `over`: -(coef / radius) (z - middle) is at most
// centre + remainder. Each quotient is rounded once, and the limit is a sum of `count` + 2 terms.
// A coordinate with no radius has no coefficient, but for underflow.
static void add_cut(Patch *patch, const Patch *over, const TaylorModel *margin, int count) {
    Polytope *rows = &patch->rows;
    double row[PATCH_MAX_COORDINATES];
    double limit = margin->centre + margin->remainder;
    double size = fabs(margin->centre) + margin->remainder;
    int used = 0;
    for (int z = 0; z < count; z++) {
        bool counts = margin->coef[z] != 0 && over->radius[z] > 0;
        row[z] = counts ? -margin->coef[z] / over->radius[z] : 0;
        limit += counts ? row[z] * over->middle[z] : fabs(margin->coef[z]);
        size += fabs(row[z] * over->middle[z]) + fabs(margin->coef[z]);
        used = counts ? z + 1 : used;
    }
    for (; rows->dimension < used; rows->dimension++) {
        memset(rows->coef + (ptrdiff_t)rows->dimension * rows->stride, 0,
               (size_t)rows->stride * sizeof(double));
    }
    patch->origins[rows->count] = PATCH_ROW_IS_CUT;
    polytope_add_row(rows, row, used, limit + round_slack(size, count + 3));
    polytope_pad(rows);
}

static void add_margin_cuts(const PatchMaker *maker, Patch *patch, int first) {
    for (int i = first; i < patch->margin_count; i++) {
        add_cut(patch, patch, &patch->margins[i], maker->jump->coordinates);
    }
}

// Shrinks the box to the rows, by an LP for each side. False where nothing is left.
static bool shrink_box(PatchMaker *maker, Patch *patch) {
    int count = maker->jump->coordinates;
    double objective[PATCH_MAX_COORDINATES];
    bool touched[PATCH_MAX_COORDINATES][2];
    memset(objective, 0, (size_t)count * sizeof *objective);
    memset(touched, 0, (size_t)count * sizeof *touched);
    for (int k = 0; k < 2 * patch->rows.dimension && patch->rows.count > 0; k++) {
        int z = k / 2;
        if (touched[z][k % 2] || (patch->radius[z] == 0 && k > 0)) {
            continue;
        }
        double sign = objective[z] = k % 2 == 0 ? -1 : 1;
        double bound = maximise(maker, patch, objective, -INFINITY);
        objective[z] = 0;
        if (bound == -INFINITY) {
            return false;
        }
        double end = round_add_up(sign * patch->middle[z], round_mul_up(patch->radius[z], bound));
        patch->box[z] = interval_meet(patch->box[z], sign > 0 ? (Interval){-INFINITY, end}
                                                              : (Interval){-end, INFINITY});
        if (interval_is_empty(patch->box[z])) {
            return false;
        }
        // A side that the solution lies on cannot move, so its own LP is spared.
        for (int other = z; other < patch->rows.dimension; other++) {
            double at = maker->simplex.point[other];
            touched[other][at > 0] |= fabs(at) > TOUCHING;
        }
    }
    centre_box(patch, count);
    return true;
}

static PatchOutcome finish(PatchMaker *maker, Patch *patch) {
    if (!shrink_box(maker, patch)) {
        return PATCH_EMPTY;
    }
    take_rows(patch, patch);
    if (!image_compute(maker, patch)) {
        return PATCH_EMPTY;
    }
    add_margin_cuts(maker, patch, 0);
    return PATCH_MADE;
}

static void add_facet(Patch *patch, const double *normal, double limit, int origin) {
    double row[FRAME_MAX_SIZE];
    limit = piece_row(patch->piece, normal, limit, row);
    patch->origins[patch->rows.count] = origin;
    polytope_add_row(&patch->rows, row, patch->piece->frame.rank, limit);
}

PatchOutcome patch_of_piece(PatchMaker *maker, const Piece *piece, Patch **patch) {
    int n = piece->size;
    int count = maker->jump->coordinates;
    Patch shape = {.piece = piece, .rows.dimension = piece->frame.rank};
    Patch *root = *patch = allocate(maker, shape, piece->facet_count + 2 * n);
    if (root == NULL) {
        return PATCH_NO_ROOM;
    }
    for (int z = 0; z < count; z++) {
        root->box[z] =
            z < n ? piece->extent[z] : maker->jump->noise[(z - n) % maker->pass->tape.disturbances];
    }
    centre_box(root, count);
    for (ptrdiff_t j = 0; j < piece->facet_count; j++) {
        add_facet(root, piece->normals + j * n, piece->limits[j], (int)j);
    }
    double normal[FRAME_MAX_SIZE] = {0};
    for (int i = 0; i < n && piece->facet_count > 0; i++) {
        normal[i] = 1;
        add_facet(root, normal, piece->box[i].hi, PATCH_ROW_IS_SIDE);
        normal[i] = -1;
        add_facet(root, normal, -piece->box[i].lo, PATCH_ROW_IS_SIDE);
        normal[i] = 0;
    }
    polytope_pad(&root->rows);
    return finish(maker, root);
}

PatchOutcome patch_restrict(PatchMaker *maker, const Patch *original, const Interval *clip,
                            const TaylorModel *margins, int count, Patch **patch) {
    size_t coordinates = (size_t)maker->jump->coordinates;
    Patch *copy = *patch = allocate(maker, *original, original->rows.count + count);
    if (copy == NULL) {
        return PATCH_NO_ROOM;
    }
    memcpy(copy->box, original->box, coordinates * sizeof(Interval));
    centre_box(copy, (int)coordinates);
    copy->decisions = original->decisions;
    copy->divided = false;
    take_rows(copy, original);
    if (clip != NULL && !copy->broken) {
        size_t n = (size_t)copy->piece->size;
        copy->clip = clip;
        copy->end = memcpy(BUMP_TAKE(maker->memory, n, Interval), copy->end, n * sizeof(Interval));
        copy->margins =
            memcpy(BUMP_TAKE(maker->memory, image_most_margins(maker, copy), TaylorModel),
                   copy->margins, (size_t)copy->margin_count * sizeof(TaylorModel));
        if (!image_clip(maker, copy)) {
            return PATCH_EMPTY;
        }
        add_margin_cuts(maker, copy, original->margin_count);
    }
    for (int i = 0; i < count; i++) {
        add_cut(copy, copy, &margins[i], (int)coordinates);
    }
    return PATCH_MADE;
}

static bool has_stalled(const PatchMaker *maker, const Patch *parent, const Patch *child) {
    const Flow *flow = maker->pass->program->flow;
    bool lasts = flow != NULL && (flow->field.jumps || field_varies(&flow->field));
    double share = lasts ? STALLED_IN_FLOW : STALLED;
    return !parent->broken && !child->broken && !parent->branch.decides &&
           child->error > share * parent->error &&
           (lasts || share * child->error < parent->error) &&
           parent->error > maker->jump->tolerance && parent->select_error == 0;
}

static PatchOutcome make_child(PatchMaker *maker, const Patch *parent, int side, Patch **patch) {
    const PatchBranch *branch = &parent->branch;
    int count = maker->jump->coordinates;
    Patch shape = {.piece = parent->piece,
                   .clip = parent->clip,
                   .level = parent->level + 1,
                   .rows.dimension = parent->rows.dimension,
                   .decision_count = parent->decision_count + branch->decides};
    Patch *child = *patch = allocate(maker, shape, parent->rows.count + 1);
    if (child == NULL) {
        return PATCH_NO_ROOM;
    }
    memcpy(child->box, parent->box, (size_t)count * sizeof(Interval));
    memcpy(child->decisions, parent->decisions, (size_t)parent->decision_count * sizeof(Decision));
    if (!branch->decides) {
        Interval *halved = &child->box[branch->coordinate];
        *(side == 0 ? &halved->hi : &halved->lo) = parent->middle[branch->coordinate];
    }
    centre_box(child, count);
    take_rows(child, parent);
    if (branch->decides) {
        Comparison test = branch->decision.comparison;
        child->decisions[parent->decision_count] =
            (Decision){branch->decision.step, side == 0 ? test : condition_negate(test)};
        add_cut(child, parent, &branch->cuts[side], count);
    }
    PatchOutcome outcome = finish(maker, child);
    if (outcome == PATCH_MADE && has_stalled(maker, parent, child)) {
        child->stalls = parent->stalls + 1;
    }
    return outcome;
}

bool patch_divide(PatchMaker *maker, Patch *patch) {
    if (patch->divided) {
        return true;
    }
    if ((!patch->branch.decides && patch->branch.coordinate < 0) || patch->level == DEEPEST_LEVEL) {
        return false;
    }
    for (int side = 0; side < 2; side++) {
        PatchOutcome outcome = make_child(maker, patch, side, &patch->children[side]);
        if (outcome == PATCH_NO_ROOM) {
            return false;
        }
        if (outcome == PATCH_EMPTY) {
            patch->children[side] = NULL;
        }
    }
    patch->divided = true;
    return true;
}
