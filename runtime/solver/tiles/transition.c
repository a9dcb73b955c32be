#include "solver/tiles/transition.h"

#include "numeric/axes.h"
#include "solver/jump/tube.h"
#include "solver/pass/objective.h"

#include <stdlib.h>

// Where the Jacobian is singular, this share of its size picks a normal all the same.
#define REGULARISATION 1e-9

// The variable that is the given coordinate of a box's frame, or -1.
static int variable_of(const Frame *frame, int coordinate) {
    for (int i = 0; i < frame->size && coordinate >= 0 && coordinate < frame->rank; i++) {
        if (frame->axes[i * frame->size + coordinate] != 0) {
            return i;
        }
    }
    return -1;
}

// The coordinate that is most to blame for a large error, or else that spans most before and after
// the step together.
static int coordinate_to_halve(const Covering *covering, bool is_rough) {
    const Patch *patch = covering->worst;
    const Frame *frame = &patch->piece->frame;
    const double *scale = covering->jump.scale;
    if (is_rough || covering->error > covering->size) {
        return covering_blames_the_box(patch) ? patch->branch.coordinate : -1;
    }
    int best = -1;
    double most = 0;
    for (int z = 0; z < frame->rank; z++) {
        double span = frame->lengths[z];
        for (int i = 0; i < frame->size; i++) {
            span += fabs(patch->generators[i * patch->stride + z]) / scale[i] /
                    (patch->radius[z] + DBL_MIN);
        }
        best = span > most ? z : best;
        most = real_max(span, most);
    }
    return best;
}

static Transition *allocate(const Program *program, int depth, int images, int slabs) {
    size_t n = (size_t)program->carried;
    size_t width = (size_t)depth * (size_t)objective_width(program);
    size_t all_slabs = (size_t)images * (size_t)slabs;
    size_t bytes = sizeof(Transition) + (width + all_slabs * n) * sizeof(double) +
                   ((size_t)images * n + all_slabs) * sizeof(Interval);
    Transition *transition = malloc(bytes);
    if (transition != NULL) {
        *transition = (Transition){.variable = -1, .slab_count = slabs, .bytes = bytes};
        transition->boxes = (Interval *)(transition + 1);
        transition->slabs = transition->boxes + (size_t)images * n;
        transition->tube = (double *)(transition->slabs + all_slabs);
        transition->normals = transition->tube + width;
        for (size_t o = 0; o < width; o++) {
            transition->tube[o] = -INFINITY;
        }
    }
    return transition;
}

// With J the scaled Jacobian, the normal J (J^T J)^-1 e_k sees coordinate k alone.
static void find_normal(const Patch *patch, const double *scale, int k, double *normal) {
    int n = patch->piece->size;
    int rank = patch->piece->frame.rank;
    double gram[FRAME_MAX_SIZE * FRAME_MAX_SIZE];
    double weights[FRAME_MAX_SIZE];
    double trace = DBL_MIN;
    for (int a = 0; a < rank; a++) {
        weights[a] = a == k;
        for (int b = 0; b <= a; b++) {
            double sum = 0;
            for (ptrdiff_t i = 0; i < n; i++) {
                const double *row = patch->generators + i * patch->stride;
                sum += row[a] / scale[i] * (row[b] / scale[i]);
            }
            gram[a * rank + b] = sum;
        }
        trace += gram[a * rank + a];
    }
    for (int a = 0; a < rank; a++) {
        gram[a * rank + a] += REGULARISATION * trace;
    }
    bool is_solved = axes_solve(gram, weights, rank);
    for (ptrdiff_t i = 0; i < n; i++) {
        double sum = 0;
        for (int a = 0; a < rank; a++) {
            sum += patch->generators[i * patch->stride + a] / scale[i] * weights[a];
        }
        normal[i] = is_solved && fabs(sum / scale[i]) < ROUND_HUGE ? sum / scale[i] : 0;
    }
}

// The range of normal * the end of a run. It is empty where the patch has none.
static Interval range_along(PatchMaker *maker, const Patch *patch, const double *normal) {
    double coef[PATCH_MAX_COORDINATES];
    TaylorModel model = {.coef = coef};
    patch_project(maker, patch, normal, &model);
    double most = patch_maximise(maker, patch, &model, -INFINITY);
    model_compare(&model, maker->jump->coordinates, -1, 0);
    return interval_meet(INTERVAL_ENTIRE,
                         (Interval){-patch_maximise(maker, patch, &model, -INFINITY), most});
}

// False where the patch has no run.
static bool add_image(Transition *transition, PatchMaker *maker, Patch *patch) {
    ptrdiff_t n = patch->piece->size;
    ptrdiff_t first = (ptrdiff_t)transition->image_count * transition->slab_count;
    if (!patch_narrow_end(maker, patch)) {
        return false;
    }
    memcpy(transition->boxes + transition->image_count++ * n, patch->end,
           (size_t)n * sizeof(Interval));
    for (int k = 0; k < transition->slab_count; k++) {
        double *normal = transition->normals + (first + k) * n;
        find_normal(patch, maker->jump->scale, k, normal);
        transition->slabs[first + k] = range_along(maker, patch, normal);
    }
    return true;
}

static void add_to_tube(Transition *transition, PatchMaker *maker, Patch *patch, int step) {
    const Program *program = maker->pass->program;
    const Plan *plan = program->plan;
    Valuation valuation = tube_valuation(maker, patch, step);
    if (step == 0) {
        Literal excluded = {plan->assumption, false};
        transition->may_start |= plan->assumption < 0 || !condition_holds(&valuation, excluded);
    }
    for (int c = 0; c < program->columns; c++) {
        double *sides = transition->tube + objective_of_column(program, step, c);
        Interval range = interval_meet(INTERVAL_ENTIRE, valuation.ranges[c]);
        sides[0] = real_max(sides[0], -range.lo);
        sides[1] = real_max(sides[1], range.hi);
    }
    for (int s = 0; s < plan->spec_count; s++) {
        double *bound = transition->tube + objective_of_spec(program, step, s);
        Forest alone = {.count = 1, .roots = &patch};
        Literal violation = condition_violation(&plan->specs[s]);
        *bound = real_max(*bound, tube_bound_literal(maker, &alone, step, violation, NULL));
    }
    transition->tube[objective_of_domain(program, step)] = 0;
}

Transition *transition_make(Covering *covering, const Interval *box, NoiseGrid grid,
                            Deadline deadline) {
    CoveringOutcome outcome = covering_make(covering, box, grid, deadline);
    if (outcome == COVERING_FAILED) {
        return NULL;
    }
    PatchMaker *maker = &covering->maker;
    const Frame *frame = &covering->piece->frame;
    int count = outcome == COVERING_DONE ? covering->count : 0;
    Transition *transition = allocate(maker->pass->program, maker->jump->depth, count,
                                      frame->rank > 1 ? frame->rank : 0);
    if (transition == NULL || covering->worst == NULL) {
        return transition;
    }
    transition->is_rough = transition->may_start = outcome == COVERING_ROUGH;
    transition->error = transition->is_rough ? COVERING_ROUGH_ERROR : covering->error;
    transition->variable = variable_of(frame, coordinate_to_halve(covering, transition->is_rough));
    transition->grid = covering->grid;
    for (int i = 0; i < count; i++) {
        bool has_runs = add_image(transition, maker, covering->leaves[i]);
        for (int step = 0; step < maker->jump->depth && has_runs; step++) {
            add_to_tube(transition, maker, covering->leaves[i], step);
        }
    }
    return transition;
}

bool transition_may_meet(const Transition *transition, int image, const Interval *box, int size) {
    for (ptrdiff_t k = 0; k < transition->slab_count; k++) {
        ptrdiff_t slab = (ptrdiff_t)image * transition->slab_count + k;
        const double *normal = transition->normals + slab * size;
        Interval range = {0, 0};
        for (int i = 0; i < size; i++) {
            if (normal[i] != 0) {
                range = interval_add(range, interval_scale(box[i], normal[i]));
            }
        }
        if (interval_is_empty(interval_meet(range, transition->slabs[slab]))) {
            return false;
        }
    }
    return true;
}
