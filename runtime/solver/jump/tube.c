#include "solver/jump/tube.h"

enum { MOST_OPEN = 8, DIVISIONS = 128, DIVISIONS_PER_ROOT = 8 };

// A literal at one step of a jump.
typedef struct {
    PatchMaker *maker;
    int step;
    Literal literal;
    int divisions;      // left
    double bound;       // over the patches so far
    const Patch *worst; // the one that gave it
} Check;

static ptrdiff_t place_of(const Check *check, int value) {
    const Program *program = check->maker->pass->program;
    return (ptrdiff_t)check->step * program->watched_count + program->slot[value];
}

Valuation tube_valuation(PatchMaker *maker, const Patch *patch, int step) {
    const Program *program = maker->pass->program;
    memcpy(maker->ranges, patch->seen + (ptrdiff_t)step * program->watched_count,
           (size_t)program->watched_count * sizeof(Interval));
    return (Valuation){.plan = program->plan,
                       .ranges = maker->ranges,
                       .slot = program->slot,
                       .step = step,
                       .decisions = patch->decisions,
                       .decision_count = patch->decision_count,
                       .guarded = program->guarded,
                       .whole = program->whole};
}

static void take_margin(const Check *check, const Patch *patch, Comparison comparison, double limit,
                        TaylorModel *margin) {
    int count = check->maker->jump->coordinates;
    const TaylorModel *watched = &patch->watched[place_of(check, comparison.value)];
    margin->centre = watched->centre;
    margin->remainder = watched->remainder;
    memcpy(margin->coef, watched->coef, (size_t)count * sizeof *margin->coef);
    model_compare(margin, count, comparison.sign, limit);
}

// Whether the literal surely holds at the last LP's solution, so that no division can rule it out.
static bool holds_at_solution(const Check *check, const Patch *patch) {
    PatchMaker *maker = check->maker;
    const Program *program = maker->pass->program;
    const double *point = maker->simplex.point;
    Valuation valuation = tube_valuation(maker, patch, check->step);
    for (int i = 0; i < program->watched_count; i++) {
        const TaylorModel *model = &patch->watched[check->step * program->watched_count + i];
        maker->ranges[i] =
            interval_around(model_at(model, maker->jump->coordinates, point), model->remainder);
    }
    return patch_doubt(maker, patch, point) == 0 && condition_holds(&valuation, check->literal);
}

// Whether the comparisons that the literal implies leave nothing of the patch between them.
static bool misses_jointly(const Check *check, const Patch *patch, const Valuation *valuation) {
    Decision items[MOST_OPEN];
    DecisionList required = {.items = items, .capacity = MOST_OPEN};
    double coef[MOST_OPEN][PATCH_MAX_COORDINATES];
    TaylorModel margins[MOST_OPEN];
    condition_collect(valuation, check->literal, true, &required);
    int count = 0;
    for (int i = 0; i < required.count; i++) {
        Comparison comparison = items[i].comparison;
        if (!condition_is_guarded(valuation, comparison.value)) {
            margins[count].coef = coef[count];
            take_margin(check, patch, comparison, comparison.limit, &margins[count++]);
        }
    }
    Patch *part = NULL;
    return count > 1 &&
           patch_restrict(check->maker, patch, NULL, margins, count, &part) == PATCH_MADE &&
           patch_maximise(check->maker, part, &margins[0], -INFINITY) == -INFINITY;
}

// Bounds the robustness over one patch, with an LP for each open comparison if the ranges leave it
// above `enough`. `*solved` says whether there was one.
static double bound_patch(const Check *check, const Patch *patch, double enough, bool *solved) {
    PatchMaker *maker = check->maker;
    Valuation valuation = tube_valuation(maker, patch, check->step);
    double bound = condition_robustness(&valuation, check->literal);
    Decision items[MOST_OPEN];
    DecisionList open = {.items = items, .capacity = MOST_OPEN};
    if (bound > enough) {
        condition_collect(&valuation, check->literal, false, &open);
    }
    *solved = open.count > 0;
    for (int i = open.count - 1; i >= 0; i--) {
        Comparison comparison = items[i].comparison;
        if (condition_is_guarded(&valuation, comparison.value)) {
            continue;
        }
        double coef[PATCH_MAX_COORDINATES];
        TaylorModel signed_value = {.coef = coef};
        take_margin(check, patch, comparison, 0, &signed_value);
        double most = patch_maximise(maker, patch, &signed_value, -INFINITY);
        Interval *range = &maker->ranges[maker->pass->program->slot[comparison.value]];
        *range = interval_meet(*range, comparison.sign > 0 ? (Interval){-INFINITY, most}
                                                           : (Interval){-most, INFINITY});
        if (interval_is_empty(*range)) {
            return -INFINITY;
        }
    }
    if (open.count > 0) {
        bound = condition_robustness(&valuation, check->literal);
    }
    return bound > 0 && enough <= 0 && misses_jointly(check, patch, &valuation) ? 0 : bound;
}

// Raises the check's bound to cover a tree that is known to be within `most`.
static void check_tree(Check *check, Patch *patch, double most) {
    if (patch == NULL || patch->empty) {
        return;
    }
    PatchMaker *maker = check->maker;
    bool solved = false;
    if (!patch->broken) {
        most = real_min(most, bound_patch(check, patch, real_max(check->bound, 0), &solved));
    }
    bool worth_it = most > 0 && check->bound <= 0 && check->divisions > 0 &&
                    patch->size + patch->error > maker->jump->tolerance &&
                    !(solved && holds_at_solution(check, patch)) &&
                    !deadline_passed(maker->jump->refine_until);
    check->divisions -= worth_it && !patch->divided;
    if (!worth_it || !patch_divide(maker, patch)) {
        check->worst = most > check->bound ? patch : check->worst;
        check->bound = real_max(check->bound, most);
        return;
    }
    check_tree(check, patch->children[0], most);
    check_tree(check, patch->children[1], most);
}

static void find_middle(const Patch *patch, double *point) {
    const Frame *frame = &patch->piece->frame;
    for (int i = 0; i < frame->size; i++) {
        point[i] = frame->centre[i];
        for (int k = 0; k < frame->rank; k++) {
            point[i] += frame->axes[i * frame->size + k] * patch->middle[k];
        }
    }
}

double tube_bound_literal(PatchMaker *maker, const Forest *forest, int step, Literal literal,
                          double *suspect) {
    int divisions = suspect != NULL ? DIVISIONS + DIVISIONS_PER_ROOT * forest->count : 0;
    Check check = {maker, step, literal, divisions, -INFINITY, NULL};
    for (int i = 0; i < forest->count; i++) {
        check_tree(&check, forest->roots[i], INFINITY);
    }
    if (suspect != NULL && check.worst != NULL) {
        find_middle(check.worst, suspect);
    }
    return check.bound;
}

void tube_follow_goals(PatchMaker *maker, Patch *patch) {
    const Plan *plan = maker->pass->program->plan;
    for (int s = 0; s < plan->spec_count; s++) {
        const PlanSpec *spec = &plan->specs[s];
        double unmet = patch->piece->unmet[s];
        for (int step = 0; step < patch_steps(maker->jump) && spec->kind == SPEC_EVENTUALLY;
             step++) {
            int absolute = maker->jump->start + step;
            Check check = {.maker = maker, .step = step, .literal = condition_violation(spec)};
            bool solved = false;
            if (absolute >= spec->from && absolute <= spec->to) {
                unmet =
                    real_min(unmet, bound_patch(&check, patch, unmet > 0 ? 0 : INFINITY, &solved));
            }
        }
        patch->unmet[s] = unmet;
    }
}
