#include "solver/jump/image.h"

#include "solver/jump/division.h"
#include "solver/pass/fork.h"

#include <limits.h>

// A pass in progress.
typedef struct {
    PatchMaker *maker;
    Patch *patch;
    int goal_count;
    TapeGoal goals[DIVISION_MAX_MARGINS]; // the margins that have a remainder, for the blame
} Imaging;

int image_most_margins(const PatchMaker *maker, const Patch *patch) {
    return patch->decision_count + PATCH_MAX_ASSUMED + 2 * maker->pass->program->carried;
}

size_t image_bytes(const PatchMaker *maker, int margins) {
    const Program *program = maker->pass->program;
    size_t model = sizeof(TaylorModel) + (size_t)maker->jump->coordinates * sizeof(double);
    size_t tube = (size_t)patch_steps(maker->jump) * (size_t)program->watched_count;
    size_t models = (size_t)margins + 2 + (maker->keeps_tubes ? tube : 0);
    size_t forms = DIVISION_MAX_MARGINS * (size_t)form_padded(program->variable_limit);
    size_t end = (size_t)program->carried * (5 + (size_t)maker->pass->set.stride);
    return (models + 8) * (model + sizeof(Interval) + BUMP_ALIGNMENT) +
           (forms + end) * sizeof(double);
}

TaylorModel *image_add_margin(PatchMaker *maker, Patch *patch) {
    TaylorModel *margin = &patch->margins[patch->margin_count++];
    margin->coef = BUMP_TAKE(maker->memory, maker->jump->coordinates, double);
    return margin;
}

// The patch starts in centre + G (middle + radius e) + loose. The new centre is a sum of `rank` + 1
// terms, and each new generator is one product. The box is narrowed to what that allows by the
// pass.
static PassStart start_of(PatchMaker *maker, const Patch *patch, double *centre) {
    double *loose = maker->start_loose;
    const Piece *piece = patch->piece;
    const Frame *frame = &piece->frame;
    int n = frame->size;
    for (int i = 0; i < n; i++) {
        double size = 0;
        centre[i] = frame->centre[i];
        for (int k = 0; k < n; k++) {
            double entry = frame->axes[i * n + k];
            centre[i] += entry * patch->middle[k];
            size += fabs(entry) * (fabs(patch->middle[k]) + patch->radius[k]);
            maker->generators[i * n + k] = entry * patch->radius[k];
        }
        double slack = round_slack(size + fabs(frame->centre[i]), frame->rank + 1);
        loose[i] = piece->box[i].lo < piece->box[i].hi ? round_add_up(piece->loose[i], slack) : 0;
    }
    return (PassStart){centre, maker->generators, loose, maker->jump->coordinates};
}

// Whether a decision is a fact about every run of the patch that a form can express. A neuron
// inside a network has no form, and a guarded value means nothing in the runs that do not read it.
static bool has_margin(const Program *program, int value) {
    int node = program->node_of[value];
    return node < 0 ||
           (program->chain_end[node] == node && !(program->partial && program->guarded[value]));
}

// Notes that every run of the patch meets the comparison at the step in hand.
static void require(Imaging *imaging, Pass *pass, Comparison comparison) {
    PatchMaker *maker = imaging->maker;
    Patch *patch = imaging->patch;
    int count = maker->jump->coordinates;
    if (!has_margin(pass->program, comparison.value)) {
        return;
    }
    Form form = fork_margin(pass, comparison);
    if (!form_is_usable(&form)) {
        return;
    }
    TaylorModel *margin = image_add_margin(maker, patch);
    model_of_form(margin, count, pass, &form, maker->work);
    double spread = model_spread(margin, count) + margin->remainder;
    if (margin->centre - spread >= 0) {
        patch->margin_count--;
    } else if (imaging->goal_count < DIVISION_MAX_MARGINS) {
        TapeGoal *goal = &imaging->goals[imaging->goal_count++];
        double *coef = BUMP_TAKE(maker->memory, form_padded(form.count), double);
        *goal = (TapeGoal){.step = pass->valuation.step, .form = form, .sign = 1 / spread};
        goal->form.coef = memcpy(coef, form.coef, (size_t)form_padded(form.count) * sizeof *coef);
    }
}

static void require_assumption(Imaging *imaging, Pass *pass) {
    Literal assumed = {pass->program->plan->assumption, true};
    Decision items[PATCH_MAX_ASSUMED];
    DecisionList required = {.items = items, .capacity = PATCH_MAX_ASSUMED};
    Decision spare[PATCH_MAX_ASSUMED];
    DecisionList open = {.items = spare, .capacity = PATCH_MAX_ASSUMED};
    Valuation valuation = pass_unassumed(pass);
    condition_collect(&valuation, assumed, true, &required);
    condition_collect(&valuation, assumed, false, &open);
    imaging->patch->vague |= open.overflowed || open.count > required.count;
    for (int i = 0; i < required.count; i++) {
        require(imaging, pass, items[i].comparison);
    }
}

static void keep_tube(const Imaging *imaging, const Pass *pass) {
    PatchMaker *maker = imaging->maker;
    const Program *program = pass->program;
    ptrdiff_t first = (ptrdiff_t)pass->valuation.step * program->watched_count;
    for (int i = 0; i < program->watched_count; i++) {
        TaylorModel *model = &imaging->patch->watched[first + i];
        model->coef = BUMP_TAKE(maker->memory, maker->jump->coordinates, double);
        model_of_form(model, maker->jump->coordinates, pass, &pass->forms[program->watched[i]],
                      maker->work);
        imaging->patch->seen[first + i] = pass->seen[first + i];
    }
}

static void observe(void *context, Pass *pass) {
    Imaging *imaging = context;
    const Patch *patch = imaging->patch;
    int step = pass->valuation.step;
    for (int i = 0; i < patch->decision_count; i++) {
        if (patch->decisions[i].step == step) {
            require(imaging, pass, patch->decisions[i].comparison);
        }
    }
    if (pass->program->plan->assumption >= 0 && imaging->maker->jump->start + step == 0) {
        require_assumption(imaging, pass);
    }
    if (imaging->maker->keeps_tubes) {
        keep_tube(imaging, pass);
    }
}

// False unless the pass has left every carried variable a form.
static bool keep_end(PatchMaker *maker, Patch *patch) {
    const Pass *pass = maker->pass;
    const Zonotope *set = &pass->set;
    int n = set->dimension;
    patch->generator_count = set->count;
    patch->stride = form_padded(set->count);
    patch->end = BUMP_TAKE(maker->memory, n, Interval);
    patch->centre = BUMP_TAKE(maker->memory, n, double);
    patch->loose = BUMP_TAKE(maker->memory, n, double);
    patch->magnitude = BUMP_TAKE(maker->memory, n, double);
    patch->generators = BUMP_TAKE(maker->memory, n * patch->stride, double);
    for (ptrdiff_t i = 0; i < n; i++) {
        Form around = form_of_range(pass->ranges[i]);
        if (!form_is_usable(&pass->forms[i]) || !form_is_usable(&around)) {
            return false;
        }
        patch->end[i] = pass->ranges[i];
        patch->centre[i] = pass->forms[i].centre;
        patch->loose[i] = set->loose[i];
        patch->magnitude[i] = pass->forms[i].size;
        memcpy(patch->generators + i * patch->stride, set->generators + i * set->stride,
               (size_t)patch->stride * sizeof(double));
    }
    return true;
}

bool image_clip(PatchMaker *maker, Patch *patch) {
    int n = patch->piece->size;
    double normal[FRAME_MAX_SIZE];
    memset(normal, 0, (size_t)n * sizeof *normal);
    for (int i = 0; i < n && patch->clip != NULL; i++) {
        Interval end = interval_meet(patch->end[i], patch->clip[i]);
        if (interval_is_empty(end)) {
            return false;
        }
        normal[i] = 1;
        for (int upper = 0; upper < 2; upper++) {
            if (upper ? end.hi < patch->end[i].hi : end.lo > patch->end[i].lo) {
                TaylorModel *margin = image_add_margin(maker, patch);
                patch_project(maker, patch, normal, margin);
                model_compare(margin, maker->jump->coordinates, upper ? -1 : 1,
                              upper ? end.hi : end.lo);
            }
        }
        normal[i] = 0;
        patch->end[i] = end;
    }
    return true;
}

bool image_compute(PatchMaker *maker, Patch *patch) {
    const PatchJump *jump = maker->jump;
    Pass *pass = maker->pass;
    size_t n = (size_t)patch->piece->size;
    double centre[FRAME_MAX_SIZE];
    Interval box[PATCH_MAX_COORDINATES];
    memcpy(box, patch->piece->box, n * sizeof *box);
    memcpy(box + n, patch->box + n, ((size_t)jump->coordinates - n) * sizeof *box);
    patch->margins = BUMP_TAKE(maker->memory, image_most_margins(maker, patch), TaylorModel);
    if (maker->keeps_tubes) {
        int count = patch_steps(jump) * pass->program->watched_count;
        patch->seen = BUMP_TAKE(maker->memory, count, Interval);
        patch->watched = BUMP_TAKE(maker->memory, count, TaylorModel);
    }
    Imaging imaging;
    imaging.maker = maker;
    imaging.patch = patch;
    imaging.goal_count = 0;
    PassStart start = start_of(maker, patch, centre);
    pass_run(pass, &(PassRequest){.start = jump->start,
                                  .depth = patch_steps(jump) - 1,
                                  .box = box,
                                  .assumes = jump->start == 0,
                                  .from = &start,
                                  .moves_on = jump->depth > 0,
                                  .observe = observe,
                                  .context = &imaging,
                                  .decisions = patch->decisions,
                                  .decision_count = patch->decision_count,
                                  .deadline = jump->deadline});
    maker->passes++;
    if (pass->empty) {
        return false;
    }
    patch->broken = pass->reached < patch_steps(jump) - 1 || pass->fault.shows != INT_MAX ||
                    (jump->depth > 0 && !keep_end(maker, patch));
    if (!patch->broken && !image_clip(maker, patch)) {
        return false;
    }
    division_choose(maker, patch, imaging.goals, imaging.goal_count);
    return true;
}
