#include "solver/jump/support.h"

// One goal may divide this many patches, so that an error which no division removes costs little.
// What it leaves undone, the goals beside it take up.
enum { MOST_DIVISIONS = 48, SPARE_ENTRIES = 1024 };

typedef struct {
    PatchMaker *maker;
    const SupportGoal *goal;
    SupportEntry *heap;
    int count;
    double attained; // by some run, roughly
    double dropped;  // bounds the patches that are not in the heap
    Patch *best;     // the patch of that run, or the last one solved while there is none
    double *contact;
    TaylorModel model; // of the goal over the patch in hand
} Search;

bool support_plant(PatchMaker *maker, Forest *forest, Patch *const *roots, int count,
                   const Interval *clip) {
    forest->count = count;
    forest->recent = NULL;
    forest->roots = BUMP_TRY(maker->memory, count, Patch *);
    forest->heap = BUMP_TRY(maker->memory, count + SPARE_ENTRIES, SupportEntry);
    for (int i = 0; i < count && forest->roots != NULL; i++) {
        PatchOutcome outcome = patch_restrict(maker, roots[i], clip, NULL, 0, &forest->roots[i]);
        if (outcome == PATCH_NO_ROOM) {
            return false;
        }
        if (outcome == PATCH_EMPTY) {
            forest->roots[i] = NULL;
        }
    }
    return forest->roots != NULL && forest->heap != NULL;
}

static void push(Search *search, SupportEntry entry) {
    if (entry.bound <= real_max(search->attained, search->goal->enough)) {
        search->dropped = real_max(search->dropped, entry.bound);
        return;
    }
    int i = search->count++;
    for (; i > 0 && search->heap[(i - 1) / 2].bound < entry.bound; i = (i - 1) / 2) {
        search->heap[i] = search->heap[(i - 1) / 2];
    }
    search->heap[i] = entry;
}

static SupportEntry pop(Search *search) {
    SupportEntry *heap = search->heap;
    SupportEntry top = heap[0];
    SupportEntry last = heap[--search->count];
    int i = 0;
    for (int child = 1; child < search->count; i = child, child = 2 * i + 1) {
        child += child + 1 < search->count && heap[child + 1].bound > heap[child].bound;
        if (heap[child].bound <= last.bound) {
            break;
        }
        heap[i] = heap[child];
    }
    heap[i] = last;
    return top;
}

// The goal's range as the pass gives it.
static Interval range_of(const SupportGoal *goal, const Patch *patch) {
    if (goal->index < 0 || patch->broken) {
        return INTERVAL_ENTIRE;
    }
    Interval range = goal->normal != NULL ? patch->end[goal->index] : patch->seen[goal->index];
    if (interval_is_undefined(range)) {
        return INTERVAL_ENTIRE;
    }
    return goal->sign > 0 ? range : interval_negate(range);
}

// Subtracts row * (middle + radius e). The centre becomes a sum of `count` + 1 terms, and each
// coefficient one of two.
static void subtract_row(TaylorModel *model, int count, const Patch *patch, const double *row) {
    double size = fabs(model->centre);
    for (int z = 0; z < count; z++) {
        size += fabs(model->coef[z]) + fabs(row[z]) * (fabs(patch->middle[z]) + patch->radius[z]);
        model->centre -= row[z] * patch->middle[z];
        model->coef[z] -= row[z] * patch->radius[z];
    }
    model->remainder = round_add_up(model->remainder, round_slack(size, count + 1));
}

static void take_model(Search *search, const Patch *patch) {
    const SupportGoal *goal = search->goal;
    TaylorModel *model = &search->model;
    if (goal->normal != NULL) {
        patch_project(search->maker, patch, goal->normal, model);
        if (goal->less != NULL) {
            subtract_row(model, search->maker->jump->coordinates, patch, goal->less);
        }
        return;
    }
    const TaylorModel *watched = &patch->watched[goal->index];
    model->centre = goal->sign * watched->centre;
    model->remainder = watched->remainder;
    for (int z = 0; z < search->maker->jump->coordinates; z++) {
        model->coef[z] = goal->sign * watched->coef[z];
    }
}

// Puts a patch in the heap with the bound over its box, or its parent's if that is lower.
static void offer(Search *search, Patch *patch, double bound) {
    if (patch == NULL || patch->empty) {
        return;
    }
    bound = real_min(bound, range_of(search->goal, patch).hi);
    if (!patch->broken && bound > search->goal->enough) {
        int count = search->maker->jump->coordinates;
        take_model(search, patch);
        double radius = model_spread(&search->model, count) + search->model.remainder;
        double most = round_add_up(search->model.centre, round_sum_up(radius, count + 1));
        bound = isnan(most) ? bound : real_min(bound, most); // a steep normal can overflow
    }
    push(search, (SupportEntry){bound, patch, patch->broken});
}

static void note_contact(Search *search, Patch *patch, double height) {
    const double *point = search->maker->simplex.point;
    if (height < search->attained) {
        return;
    }
    search->attained = height;
    search->best = patch;
    for (ptrdiff_t i = 0; i < patch->piece->size && search->contact != NULL; i++) {
        double x = patch->centre[i];
        for (int z = 0; z < search->maker->jump->coordinates; z++) {
            x += patch->generators[i * patch->stride + z] * real_clamp(point[z], -1, 1);
        }
        search->contact[i] = real_clamp(x, patch->end[i].lo, patch->end[i].hi);
    }
}

// Bounds the model in hand by the patch's LP. Its solution is nearly a run, and so raises the level
// that bounds are compared with.
static double solve(Search *search, Patch *patch) {
    PatchMaker *maker = search->maker;
    double enough = real_max(search->attained, search->goal->enough);
    double bound = patch_maximise(maker, patch, &search->model, enough);
    if (bound == -INFINITY) {
        patch->empty = true;
    } else if (bound > enough) {
        Interval range = range_of(search->goal, patch);
        double doubt = patch_doubt(maker, patch, maker->simplex.point);
        double width = 2 * model_spread(&search->model, maker->jump->coordinates);
        double height = real_clamp(bound - 2 * search->model.remainder - real_min(doubt, 1) * width,
                                   range.lo, range.hi);
        height = doubt < INFINITY ? height : -INFINITY;
        note_contact(search, patch, height);
    }
    return bound;
}

// Gives the entry that sets the bound, but for the dropped ones. It has no patch if none is left.
static SupportEntry run(Search *search, Forest *forest) {
    PatchMaker *maker = search->maker;
    const SupportGoal *goal = search->goal;
    int divisions = deadline_passed(maker->jump->refine_until) ? 0 : MOST_DIVISIONS;
    if (forest->recent != NULL && (forest->count > 1 || forest->recent != forest->roots[0]) &&
        range_of(goal, forest->recent).hi > goal->enough) {
        take_model(search, forest->recent);
        solve(search, forest->recent);
    }
    for (int i = 0; i < forest->count; i++) {
        offer(search, forest->roots[i], INFINITY);
    }
    while (search->count > 0) {
        SupportEntry top = pop(search);
        Patch *patch = top.patch;
        if (top.bound <= goal->enough || top.bound - search->attained <= goal->tolerance) {
            return top;
        }
        bool has_room = search->count + 2 <= forest->count + SPARE_ENTRIES;
        if (!top.solved) {
            take_model(search, patch);
            // The LP of a patch that is known to be too coarse would be wasted.
            if (!(patch->divided && has_room && search->model.remainder > goal->tolerance)) {
                push(search,
                     (SupportEntry){real_min(solve(search, patch), top.bound), patch, true});
                continue;
            }
        }
        bool may_divide = goal->tolerance < INFINITY && divisions > 0 && patch_may_gain(patch) &&
                          patch->size + patch->error > maker->jump->tolerance;
        divisions -= !patch->divided;
        if (!has_room || !(patch->divided || (may_divide && patch_divide(maker, patch)))) {
            return top;
        }
        offer(search, patch->children[0], top.bound);
        offer(search, patch->children[1], top.bound);
    }
    return (SupportEntry){.bound = -INFINITY};
}

static Search begin(PatchMaker *maker, Forest *forest, const SupportGoal *goal, double *coef) {
    return (Search){.maker = maker,
                    .goal = goal,
                    .heap = forest->heap,
                    .attained = -INFINITY,
                    .dropped = -INFINITY,
                    .model.coef = coef};
}

double support_bound(PatchMaker *maker, Forest *forest, const SupportGoal *goal, double *contact) {
    double coef[PATCH_MAX_COORDINATES];
    Search search = begin(maker, forest, goal, coef);
    search.contact = contact;
    double top = run(&search, forest).bound;
    forest->recent = search.best;
    return real_max(top, search.dropped);
}

void support_pull(PatchMaker *maker, Forest *forest, const SupportGoal *goal, Pull *pull) {
    double coef[PATCH_MAX_COORDINATES];
    Search search = begin(maker, forest, goal, coef);
    run(&search, forest);
    forest->recent = search.best;
    pull->piece = NULL;
    if (search.best != NULL) {
        take_model(&search, search.best);
        if (patch_maximise(maker, search.best, &search.model, -INFINITY) > -INFINITY) {
            costate_read(maker, search.best, pull);
        }
    }
}

double support_tolerance(const PatchJump *jump, const double *normal, int size) {
    double square = 0;
    for (int i = 0; i < size; i++) {
        square += normal[i] * jump->scale[i] * normal[i] * jump->scale[i];
    }
    return jump->tolerance * sqrt(square);
}
