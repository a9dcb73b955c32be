#include "solver/jump/division.h"

#include "solver/substitution/blame.h"

// A coordinate's plain extent counts this much beside the errors that it causes, so that a patch
// with no error still shrinks where it must get clear of a boundary.
#define EXTENT_SHARE 0.01

// Discontinuities are decided once they cause this share of the error, and a ReLU once it causes
// the next: halving removes about as much.
#define SELECT_SHARE 0.2
#define RELU_SHARE 0.05

// A test that is less linear than this is halved before it is decided, or both cases would keep
// most of the patch.
// A patch below the share of the grain is decided all the same.
#define SHARP_TEST 0.8
#define BLUNT_SHARE 0.1

// An output or a compared value counts this much beside a state.
#define WATCHED_SHARE 0.25

// A coordinate is not halved below this share of its first range.
#define NARROWEST 1e-12

// Goals waiting for a sweep that adds the sizes of their coefficients to the maker's weights.
typedef struct {
    PatchMaker *maker;
    int count;
    TapeGoal goals[TAPE_MAX_LANES];
} Weighing;

static void flush(Weighing *weighing) {
    const Pass *pass = weighing->maker->pass;
    if (weighing->count > 0) {
        crown_bound(pass->kernel, &pass->tape, weighing->goals, weighing->count, 0);
    }
    weighing->count = 0;
}

static void weigh(Weighing *weighing, int step, const Form *form, double factor) {
    const Pass *pass = weighing->maker->pass;
    if (step >= pass->tape.step_count || !form_is_usable(form) || !(factor < ROUND_HUGE)) {
        return;
    }
    weighing->goals[weighing->count++] = (TapeGoal){
        .step = step, .form = *form, .sign = factor, .weights = weighing->maker->weights};
    if (weighing->count == pass->kernel->lanes) {
        flush(weighing);
    }
}

// The extent of each coordinate: the most that it moves a carried variable at either end.
static double measure(const PatchMaker *maker, const Patch *patch, double *extents) {
    const PatchJump *jump = maker->jump;
    int n = patch->piece->size;
    double size = 0;
    memset(extents, 0, (size_t)form_padded(jump->coordinates) * sizeof *extents);
    for (int i = 0; i < n; i++) {
        double unit = 2 / jump->scale[i];
        double before = 0;
        double after = 0;
        for (int z = 0; z < n; z++) {
            double extent = fabs(maker->generators[i * n + z]) * unit;
            extents[z] = real_max(extents[z], extent);
            before += extent;
        }
        for (int z = 0; z < jump->coordinates && jump->depth > 0 && !patch->broken; z++) {
            double extent = fabs(patch->generators[i * patch->stride + z]) * unit;
            extents[z] = real_max(extents[z], extent);
            after += extent;
        }
        size = real_max(size, real_max(before, after));
    }
    return size;
}

static double first_radius(const PatchMaker *maker, const Patch *patch, int z) {
    int n = patch->piece->size;
    Interval whole = z < n ? patch->piece->extent[z]
                           : maker->jump->noise[(z - n) % maker->pass->tape.disturbances];
    return 0.5 * whole.hi - 0.5 * whole.lo;
}

// The coordinate with the best score; or, with none, the widest. -1 where none can be halved.
static int best_coordinate(const PatchMaker *maker, const Patch *patch, const double *scores) {
    int best = -1;
    double most = -1;
    for (int z = 0; z < maker->jump->coordinates; z++) {
        double share = patch->radius[z] / first_radius(maker, patch, z);
        bool halves = share > NARROWEST && patch->box[z].lo < patch->middle[z] &&
                      patch->middle[z] < patch->box[z].hi;
        double score = fmax(scores[z], 0) + DBL_MIN * share;
        if (halves && score > most) {
            best = z;
            most = score;
        }
    }
    return best;
}

// The carried choices are G e + l, so each coefficient is a sum of n products, as is the remainder.
void division_cut(const PatchMaker *maker, const TapeGoal *goal, TaylorModel *cut) {
    const Tape *tape = &maker->pass->tape;
    const double *loose = maker->start_loose;
    int n = tape->carried;
    int choices = tape_choice_count(tape, goal->step);
    double size = 0;
    memset(cut->coef, 0, (size_t)maker->jump->coordinates * sizeof *cut->coef);
    cut->centre = goal->bound < INFINITY ? goal->height : 0;
    cut->remainder = goal->bound < INFINITY ? 0 : INFINITY;
    for (int z = 0; z < choices && goal->bound < INFINITY; z++) {
        size += fabs(goal->plane[z]) * tape->choice_radius[z];
        if (z >= n) {
            cut->coef[z] = goal->plane[z] * tape->choice_radius[z];
            continue;
        }
        cut->remainder += fabs(goal->plane[z]) * loose[z];
        for (int k = 0; k < n; k++) {
            cut->coef[k] += goal->plane[z] * maker->generators[z * n + k];
        }
    }
    cut->remainder += round_slack(size, n + 1);
}

// Makes the branch a decision on a comparison whose margin is the form.
static void decide(PatchMaker *maker, Patch *patch, Decision decision, const Form *margin) {
    double planes[2][PATCH_MAX_COORDINATES];
    TapeGoal goals[2] = {{.step = decision.step, .form = *margin, .sign = 1, .plane = planes[0]},
                         {.step = decision.step, .form = *margin, .sign = -1, .plane = planes[1]}};
    crown_bound(maker->pass->kernel, &maker->pass->tape, goals, 2, 0);
    patch->branch.decides = true;
    patch->branch.decision = decision;
    for (int side = 0; side < 2; side++) {
        patch->branch.cuts[side].coef = BUMP_TAKE(maker->memory, maker->jump->coordinates, double);
        division_cut(maker, &goals[side], &patch->branch.cuts[side]);
    }
}

static Blame blame_up_to(PatchMaker *maker, int last, double *scores) {
    const Pass *pass = maker->pass;
    BlameRequest request = {.kernel = pass->kernel,
                            .tape = &pass->tape,
                            .last_step = last,
                            .weights = maker->weights,
                            .generators = maker->generators,
                            .undecidable = pass->program->guarded,
                            .work = maker->blame_work};
    return blame_choices(&request, scores);
}

// Decides the costliest ReLU if that pays, and otherwise leaves the patch to be halved.
static void consider_relu(PatchMaker *maker, Patch *patch, const Blame *blame) {
    const TapeVariable *relu = blame->relu.symbol;
    if (relu != NULL && !maker->jump->halves_only &&
        blame->relu.amount > RELU_SHARE * blame->total &&
        patch->decision_count < PATCH_MAX_DECISIONS / 2) {
        decide(maker, patch, (Decision){blame->relu.step, blame_relu_test(relu)}, &relu->argument);
    }
}

// Chooses the branch that makes a blunt test more linear.
static void sharpen(PatchMaker *maker, Patch *patch, const BlameSuspect *select) {
    double scores[PATCH_MAX_COORDINATES + FORM_PADDING] = {0};
    Weighing weighing = {.maker = maker};
    memset(maker->weights, 0, (size_t)maker->pass->tape.variable_count * sizeof(double));
    weigh(&weighing, select->step, &select->symbol->second.form, 1);
    flush(&weighing);
    Blame blame = blame_up_to(maker, select->step, scores);
    if (blame.total > 0) {
        patch->branch.coordinate = best_coordinate(maker, patch, scores);
        consider_relu(maker, patch, &blame);
    }
}

static void consider_decisions(PatchMaker *maker, Patch *patch, const Blame *blame) {
    const BlameSuspect *select = &blame->select;
    bool stuck = patch->branch.coordinate < 0;
    if (patch->decision_count == PATCH_MAX_DECISIONS) {
        return;
    }
    if (select->symbol == NULL || (!stuck && blame->selects < SELECT_SHARE * blame->total)) {
        consider_relu(maker, patch, blame);
    } else if (stuck || select->sharpness > SHARP_TEST ||
               patch->size < BLUNT_SHARE * maker->jump->grain) {
        decide(maker, patch, (Decision){select->step, select->symbol->test},
               &select->symbol->second.form);
    } else {
        sharpen(maker, patch, select);
    }
}

// Weighs the tape's variables by what they do to the states after step `last`, to the margins, and
// to the other watched values. The last two count as if their ranges were the patch's size.
static void weigh_all(PatchMaker *maker, const Patch *patch, int last, const TapeGoal *margins,
                      int count) {
    const Pass *pass = maker->pass;
    const Program *program = pass->program;
    const TapeStep *step = &pass->tape.steps[last];
    bool has_end = !patch->broken && maker->jump->depth > 0;
    Weighing weighing;
    weighing.maker = maker;
    weighing.count = 0;
    memset(maker->weights, 0, (size_t)pass->tape.variable_count * sizeof(double));
    for (int i = 0; i < program->plan->state_count; i++) {
        weigh(&weighing, last, has_end ? &step->next[i] : &step->watched[i],
              1 / maker->jump->scale[i]);
    }
    for (int i = 0; i < count; i++) {
        weigh(&weighing, margins[i].step, &margins[i].form, margins[i].sign * patch->size / 2);
    }
    for (int i = program->plan->state_count; i < program->watched_count && maker->keeps_tubes;
         i++) {
        Interval range = pass_seen(pass, last)[i];
        weigh(&weighing, last, &step->watched[i],
              WATCHED_SHARE * patch->size / (range.hi - range.lo));
    }
    flush(&weighing);
}

// What has broken a pass leaves no form to follow back, so all symbols of its last step share the
// blame by their radii.
static void weigh_evenly(PatchMaker *maker, const Patch *patch, int last) {
    const Tape *tape = &maker->pass->tape;
    int first = tape->steps[last].first + maker->pass->program->inputs;
    int end = tape->steps[last].first + tape->steps[last].count;
    double total = DBL_MIN;
    for (int v = first; v < end; v++) {
        total += tape->variables[v].radius;
    }
    for (int v = first; v < end; v++) {
        maker->weights[v] += patch->size / total;
    }
}

// The last step whose states the pass has bounded well, or -1.
static int last_sound_step(const PatchMaker *maker, const Patch *patch) {
    const Pass *pass = maker->pass;
    int last = pass->reached < pass->tape.step_count ? pass->reached : pass->tape.step_count - 1;
    for (int t = 0; t <= last && patch->broken; t++) {
        for (int i = 0; i < pass->program->plan->state_count; i++) {
            if (!form_is_usable(&pass->tape.steps[t].watched[i])) {
                return t - 1;
            }
        }
    }
    return last;
}

static double end_error(const PatchMaker *maker, const Patch *patch) {
    double error = 0;
    for (int i = 0; i < patch->piece->size && maker->jump->depth > 0; i++) {
        error = real_max(error, patch_end_error(maker, patch, i) / maker->jump->scale[i]);
    }
    return error;
}

void division_choose(PatchMaker *maker, Patch *patch, const TapeGoal *margins, int count) {
    double scores[PATCH_MAX_COORDINATES + FORM_PADDING];
    patch->size = measure(maker, patch, scores);
    patch->error = patch->broken ? INFINITY : end_error(maker, patch);
    // With no end to go by, a disturbance's extent is its share of its own range.
    for (int z = patch->piece->size; z < maker->jump->coordinates && patch->broken; z++) {
        scores[z] = patch->radius[z] / (first_radius(maker, patch, z) + DBL_MIN);
        patch->size = real_max(patch->size, scores[z]);
    }
    for (int z = 0; z < maker->jump->coordinates; z++) {
        scores[z] *= EXTENT_SHARE;
    }
    int last = last_sound_step(maker, patch);
    bool is_exact = patch->error < maker->jump->tolerance / 4 && count == 0 && !maker->keeps_tubes;
    Blame blame = {0};
    if (last >= 0 && !is_exact) {
        weigh_all(maker, patch, last, margins, count);
        if (patch->broken) {
            weigh_evenly(maker, patch, last);
        }
        blame = blame_up_to(maker, last, scores);
    }
    patch->select_error = blame.selects;
    patch->branch.coordinate = best_coordinate(maker, patch, scores);
    consider_decisions(maker, patch, &blame);
}
