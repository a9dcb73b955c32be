// Backward substitution along the tape, with one goal in each lane: alpha-CROWN, with Lagrange
// multipliers for the cuts.
//
// A goal is rewritten in ever earlier variables. A carried variable gives way to its form over the
// step before. A symbol with the coefficient c is at most |c| * radius; where it is a ReLU's and
// c < 0, it is also at most |c| * radius + c * alpha * argument, by one of the ReLU's lower sides.
// What is left is a plane above the goal, height + plane . z, in the choices z. With cuts
// offset_k + coef_k . z >= 0 and any weights w_k >= 0,
//
//     goal <= height + the sum of w_k * offset_k + |plane + the sum of w_k * coef_k| . radius.
//
// Every alpha and every weight gives a valid bound. The rounds tune them towards the LP's optimum.
#include "numeric/simd/vector.h"
#include "solver/substitution/crown.h"

// Each step of the search for a cut's weight costs a sum over the choices, and the first few gain
// nearly all that there is.
enum { CUT_SEARCH_STEPS = 4 };

// A round moves each alpha by this share of its range, which shrinks so that the alphas settle. The
// first stride takes one from the middle to an end, and the later ones can bring it all the way
// back.
#define FIRST_STRIDE 0.6
#define STRIDE_DECAY 0.65

typedef struct {
    const Tape *tape;
    TapeGoal *goals;
    int count;
    int last_step;
    int choices;
    Vector *coef;       // of each variable
    Vector *alpha;      // of each ReLU
    Vector *plane;      // the coefficient of each choice
    Vector *lagrangian; // the same, with the weighted cuts added
    Vector *point;      // one step's variables, where the bound is attained
    Vector *next_point; // and the carried ones of the step after
    Vector height;
    Vector size; // of all the terms so far, for the rounding error
} Sweep;

static void add_goals(Sweep *sweep, int step, Vector *coef) {
    for (int lane = 0; lane < sweep->count; lane++) {
        const TapeGoal *goal = &sweep->goals[lane];
        if (goal->step == step) {
            for (int s = 0; s < goal->form.count; s++) {
                coef[s][lane] = goal->sign * goal->form.coef[s];
            }
        }
    }
}

// Adds weight * form to the coefficients, and the most that the rest of it can be to the height.
SIMD_INLINE void add_form(Vector *coef, Vector weight, const Form *form, Vector *height,
                          Vector *size) {
    for (int s = 0; s < form->count; s++) {
        coef[s] += weight * form->coef[s];
    }
    *height += weight * form->centre + vector_abs(weight) * form->error;
    *size += vector_abs(weight) * form->size;
}

// Sets the coefficients of step t's variables from those of the next step, which follow them in
// memory, and takes its symbols out, last first. Unless `tuned`, every alpha is zero.
static void substitute_step(Sweep *sweep, int t, bool tuned) {
    const Tape *tape = sweep->tape;
    const TapeStep *step = &tape->steps[t];
    const TapeVariable *variables = tape->variables + step->first;
    Vector *coef = sweep->coef + step->first;
    Vector height = sweep->height;
    Vector size = sweep->size;
    for (int s = 0; s < step->count; s++) {
        coef[s] = vector_of(0);
    }
    add_goals(sweep, t, coef);
    for (int i = 0; i < tape->carried && t < sweep->last_step; i++) {
        add_form(coef, coef[step->count + i], &step->next[i], &height, &size);
    }
    int inputs = tape->carried + tape->disturbances;
    for (int s = step->count - 1; s >= inputs; s--) {
        Vector most = vector_abs(coef[s]) * variables[s].radius;
        height += most;
        size += most;
        if (tuned && variables[s].kind == TAPE_RELU) {
            Vector weight = vector_min(coef[s], vector_of(0)) * sweep->alpha[step->first + s];
            add_form(coef, weight, &variables[s].argument, &height, &size);
        }
    }
    for (int j = 0; j < tape->disturbances; j++) {
        sweep->plane[tape_choice_count(tape, t - 1) + j] = coef[tape->carried + j];
    }
    sweep->height = height;
    sweep->size = size;
}

// The most roundings that a term of the plane goes through. The height takes two terms from the
// goal, two from each carried variable, and three from each symbol: its radius, and its argument's
// centre and error. A coefficient takes at most one for each variable of its step, which is fewer.
// Two more are for a ReLU's weight, in which alpha and the product are each rounded: the lower side
// is then off by that share of a term that the size includes.
static int plane_terms(const Sweep *sweep) {
    const TapeStep *last = &sweep->tape->steps[sweep->last_step];
    return 2 + 3 * (last->first + last->count) + 2;
}

// Leaves a plane that lies above each goal.
static void substitute(Sweep *sweep, bool tuned) {
    sweep->height = sweep->size = vector_of(0);
    for (int lane = 0; lane < sweep->count; lane++) {
        const TapeGoal *goal = &sweep->goals[lane];
        sweep->height[lane] = goal->sign * goal->form.centre + goal->form.error;
        sweep->size[lane] = goal->form.size;
    }
    for (int t = sweep->last_step; t >= 0; t--) {
        substitute_step(sweep, t, tuned);
    }
    for (int z = 0; z < sweep->tape->carried; z++) {
        sweep->plane[z] = sweep->coef[z];
    }
    sweep->height += (plane_terms(sweep) * ROUND_UNIT) * sweep->size + ROUND_TINY;
}

// A cut's offset, plus the most that the choices after the first `count` can add to it.
static double cut_rest(const Tape *tape, const TapeCut *cut, int count) {
    double rest = cut->offset;
    for (int z = count; z < cut->count; z++) {
        rest += fabs(cut->coef[z]) * tape->choice_radius[z];
    }
    return rest;
}

// The weight that makes the bound lowest, for a cut over `count` choices. The bound is convex and
// piecewise linear in the weight, so each step goes to where the tangents at the bracket's ends
// cross. A tangent is base + rise * weight; the high one starts as that of an infinite weight.
static Vector weigh_cut(const Sweep *sweep, const double *coef, int count, double rest) {
    const double *radius = sweep->tape->choice_radius;
    Vector low_base = {0};
    Vector low_rise = {0};
    Vector high_base = {0};
    Vector high_rise = vector_of(rest);
    for (int z = 0; z < count; z++) {
        high_base += sweep->lagrangian[z] * copysign(radius[z], coef[z]);
        high_rise += fabs(coef[z]) * radius[z];
    }
    Vector best = {0};
    Vector lowest = vector_of(INFINITY);
    Vector weight = {0};
    for (int i = 0; i <= CUT_SEARCH_STEPS; i++) {
        Vector base = {0};
        Vector rise = vector_of(rest);
        for (int z = 0; z < count; z++) {
            Vector at =
                vector_with_sign(vector_of(radius[z]), sweep->lagrangian[z] + weight * coef[z]);
            base += sweep->lagrangian[z] * at;
            rise += coef[z] * at;
        }
        best = vector_pick(base + rise * weight < lowest, weight, best);
        lowest = vector_min(base + rise * weight, lowest);
        Mask falling = rise < 0;
        if (i == 0 && !vector_any(falling)) {
            break;
        }
        low_base = vector_pick(falling, base, low_base);
        low_rise = vector_pick(falling, rise, low_rise);
        high_base = vector_pick(falling, high_base, base);
        high_rise = vector_pick(falling, high_rise, rise);
        Vector crossing = (low_base - high_base) / (high_rise - low_rise);
        weight = vector_pick(low_rise < 0, vector_max(crossing, vector_of(0)), vector_of(0));
    }
    return best;
}

// The highest point of the plane over the box of choices, less what the cuts take off.
static Vector maximise(Sweep *sweep) {
    const Tape *tape = sweep->tape;
    Vector bound = sweep->height;
    Vector size = vector_abs(bound);
    // The bound is a sum of the height and a term for each choice and cut. Before that, a cut's
    // term was a sum over its own choices, and a choice's a sum over the cuts. The height
    // and the cuts' offsets allow for underflow already.
    int terms = 1 + sweep->choices;
    for (int z = 0; z < sweep->choices; z++) {
        sweep->lagrangian[z] = sweep->plane[z];
    }
    for (int c = 0; c < tape->cut_count; c++) {
        const TapeCut *cut = &tape->cuts[c];
        int count = cut->count < sweep->choices ? cut->count : sweep->choices;
        double rest = cut_rest(tape, cut, count);
        Vector weight = weigh_cut(sweep, cut->coef, count, rest);
        for (int z = 0; z < count; z++) {
            sweep->lagrangian[z] += weight * cut->coef[z];
        }
        bound += weight * rest;
        size += weight * cut->size;
        terms += cut->count + 2;
    }
    for (int z = 0; z < sweep->choices; z++) {
        bound += vector_abs(sweep->lagrangian[z]) * tape->choice_radius[z];
        size += vector_abs(sweep->plane[z]) * tape->choice_radius[z];
    }
    return bound + ((terms + 2) * ROUND_UNIT) * size;
}

SIMD_INLINE Vector form_at(const Form *form, const Vector *point) {
    Vector sum = vector_of(form->centre);
    for (int s = 0; s < form->count; s++) {
        sum += form->coef[s] * point[s];
    }
    return sum;
}

// Follows the point that attains the bound, and turns each ReLU's lower side towards the one that
// is exact there.
static void tune_alphas(Sweep *sweep, double stride, bool first) {
    const Tape *tape = sweep->tape;
    int inputs = tape->carried + tape->disturbances;
    Vector *next = sweep->next_point;
    Vector *point = sweep->point;
    for (int z = 0; z < tape->carried; z++) {
        next[z] = vector_with_sign(vector_of(tape->choice_radius[z]), sweep->lagrangian[z]);
    }
    for (int t = 0; t <= sweep->last_step; t++) {
        const TapeStep *step = &tape->steps[t];
        memcpy(point, next, (size_t)tape->carried * sizeof *point);
        for (int s = tape->carried, z = tape_choice_count(tape, t - 1); s < inputs; s++, z++) {
            point[s] = vector_with_sign(vector_of(tape->choice_radius[z]), sweep->lagrangian[z]);
        }
        for (int s = inputs; s < step->count; s++) {
            const TapeVariable *symbol = &tape->variables[step->first + s];
            Vector coef = sweep->coef[step->first + s];
            point[s] = vector_with_sign(vector_of(symbol->radius), coef);
            if (symbol->kind == TAPE_RELU) {
                Interval limits = symbol->relu.alpha;
                Vector *alpha = &sweep->alpha[step->first + s];
                Vector a = form_at(&symbol->argument, point);
                Vector before = first ? vector_of(0) : *alpha;
                Vector moved =
                    before + vector_with_sign(vector_of(stride * (limits.hi - limits.lo)), a);
                *alpha = vector_min(vector_max(moved, vector_of(limits.lo)), vector_of(limits.hi));
                point[s] += vector_pick(coef < 0, *alpha * a, vector_of(0));
            }
        }
        for (int i = 0; i < tape->carried && t < sweep->last_step; i++) {
            next[i] = form_at(&step->next[i], point);
        }
    }
}

// Gives each goal this round's bound and plane, if they are its best so far.
static void keep_better(Sweep *sweep, Vector bound) {
    for (int lane = 0; lane < sweep->count; lane++) {
        TapeGoal *goal = &sweep->goals[lane];
        if (!(bound[lane] < goal->bound && sweep->size[lane] < ROUND_HUGE)) {
            continue;
        }
        int choices = tape_choice_count(sweep->tape, goal->step);
        goal->bound = bound[lane];
        goal->height = sweep->height[lane];
        for (int z = 0; z < choices && goal->plane != NULL; z++) {
            goal->plane[z] = sweep->plane[z][lane];
        }
        for (int z = 0; z < choices && goal->peak != NULL; z++) {
            goal->peak[z] = (sweep->lagrangian[z][lane] > 0) - (sweep->lagrangian[z][lane] < 0);
        }
        const TapeStep *step = &sweep->tape->steps[goal->step];
        for (int s = 0; s < step->first + step->count && goal->weights != NULL; s++) {
            goal->weights[s] += fabs(sweep->coef[s][lane]);
        }
    }
}

void SIMD(crown_bound)(const Tape *tape, TapeGoal *goals, int count, int rounds) {
    Sweep sweep = {.tape = tape, .goals = goals, .count = count};
    for (int lane = 0; lane < count; lane++) {
        goals[lane].bound = INFINITY;
        if (goals[lane].step > sweep.last_step) {
            sweep.last_step = goals[lane].step;
        }
    }
    sweep.choices = tape_choice_count(tape, sweep.last_step);
    sweep.coef = (Vector *)tape->lanes;
    sweep.alpha = sweep.coef + tape->variable_count;
    sweep.plane = sweep.alpha + tape->variable_count;
    sweep.lagrangian = sweep.plane + sweep.choices;
    sweep.next_point = sweep.lagrangian + sweep.choices;
    sweep.point = sweep.next_point + tape->carried;
    if (tape->relu_count == 0) {
        rounds = 0;
    }
    double stride = FIRST_STRIDE;
    for (int round = 0; round <= rounds; round++) {
        if (round > 0) {
            tune_alphas(&sweep, stride, round == 1);
            stride *= STRIDE_DECAY;
        }
        substitute(&sweep, round > 0);
        keep_better(&sweep, maximise(&sweep));
    }
}
