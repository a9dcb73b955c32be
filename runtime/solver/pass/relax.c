// Linear relaxations with parallel sides, as in DeepZ. Over the range of its argument a,
//
//     f(a) = slope * a + offset + symbol,   |symbol| <= radius,
//
// and the symbol becomes one more variable of the step. The slope is the chord's, which makes the
// band narrowest where f is convex or concave.
#include "solver/pass/relax.h"

#include "numeric/atom.h"
#include "solver/flow/flow.h"
#include "solver/substitution/blame.h"

// A substitution along a shorter tape than this is too quick to be worth a look at the clock.
enum { LONG_TAPE = 2000 };

// Over a very wide range a slope buys little, and its band would overshoot the image. So a band
// must be within this share of the image's width, unless it is as thin as rounding leaves it.
#define MOST_BAND_SHARE 0.8
#define THIN_BAND_SHARE 1e-12
#define THIN_BAND (64 * DBL_MIN)

double *relax_take_row(Pass *pass, int count) {
    size_t padded = (size_t)form_padded(count);
    if (pass->arena_used + padded > pass->arena_capacity) {
        return NULL;
    }
    double *row = pass->arena + pass->arena_used;
    pass->arena_used += padded;
    for (size_t s = 0; s < padded; s += FORM_PADDING) {
        memset(row + s, 0, FORM_PADDING * sizeof *row);
    }
    return row;
}

int relax_add_symbol(Pass *pass, const TapeVariable *symbol) {
    // A decision outlasts the pass, so none may be about an instant that the next may not pick.
    TapeVariable plain;
    const Flow *flow = pass->program->flow;
    if (symbol->kind == TAPE_SELECT && flow != NULL && flow_is_picked(flow, symbol->test.value)) {
        plain = *symbol;
        plain.kind = TAPE_PLAIN;
        symbol = &plain;
    } else if (symbol->kind == TAPE_RELU && flow != NULL &&
               flow_is_picked(flow, blame_relu_test(symbol).value)) {
        plain = *symbol;
        plain.value = -1;
        plain.test.inner = false;
        symbol = &plain;
    }
    pass->radius[pass->variables] = pass->loose[pass->variables] = symbol->radius;
    tape_add_variable(&pass->tape, symbol);
    return pass->variables++;
}

double relax_loose_radius(const Pass *pass, const Form *form) {
    return pass->kernel->abs_dot(form->coef, pass->loose, form_padded(form->count)) + form->error;
}

Interval relax_form_range(const Pass *pass, const Form *form) {
    if (!form_is_usable(form)) {
        return INTERVAL_ENTIRE;
    }
    int terms = relax_range_terms(pass, form->count);
    double radius = zonotope_spread(&pass->set, form->coef, form->count) +
                    relax_loose_radius(pass, form) + round_slack(form->size, terms);
    return (Interval){form->centre - radius, form->centre + radius};
}

void relax_narrow(Pass *pass, int value, Interval range) {
    range = interval_meet(pass->ranges[value], range);
    if (interval_is_empty(range)) {
        pass->empty = true;
    } else {
        pass->ranges[value] = range;
    }
}

Interval relax_range(Pass *pass, int value) {
    if (!pass->sharp[value]) {
        pass->sharp[value] = true;
        relax_narrow(pass, value, relax_form_range(pass, &pass->forms[value]));
    }
    return pass->ranges[value];
}

bool relax_tightens(const Pass *pass) {
    const Tape *tape = &pass->tape;
    return pass->request->tightens && !tape->full &&
           (tape->cut_count > 0 || (tape->relu_count > 0 && pass->request->rounds > 0)) &&
           (tape->variable_count < LONG_TAPE || !deadline_passed(pass->request->deadline));
}

// Narrows a range by the bounds of two goals, on its lower side and then its upper.
static void narrow_by_goals(Pass *pass, Interval *range, const TapeGoal *sides) {
    Interval narrowed = interval_meet(*range, (Interval){-sides[0].bound, sides[1].bound});
    if (interval_is_empty(narrowed)) {
        pass->empty = true;
    } else {
        *range = narrowed;
    }
}

void relax_tighten(Pass *pass, const Form *forms, Interval *ranges, int count) {
    for (int i = 0; i < count && relax_tightens(pass);) {
        TapeGoal goals[TAPE_MAX_LANES];
        Interval *targets[TAPE_MAX_LANES];
        int lanes = 0;
        for (; i < count && lanes < pass->kernel->lanes; i++) {
            if (form_is_usable(&forms[i])) {
                targets[lanes] = &ranges[i];
                goals[lanes++] = (TapeGoal){pass->valuation.step, forms[i], .sign = -1};
                goals[lanes++] = (TapeGoal){pass->valuation.step, forms[i], .sign = 1};
            }
        }
        if (lanes > 0) {
            crown_bound(pass->kernel, &pass->tape, goals, lanes, pass->request->rounds);
        }
        for (int lane = 0; lane < lanes; lane += 2) {
            narrow_by_goals(pass, targets[lane], &goals[lane]);
        }
    }
}

// For any slope from `left` to 1, max(left * a, a) - slope * a is zero at zero and highest at an
// end of the range. So the slope's own rounding costs nothing.
TapeVariable relax_relu(double left, Interval range) {
    double slope = real_clamp((range.hi - left * range.lo) / (range.hi - range.lo), left, 1);
    double top = real_max((slope - left) * -range.lo, (1 - slope) * range.hi);
    double radius = round_sum_up(0.5 * top, 2); // a difference and a product
    return (TapeVariable){.kind = TAPE_RELU,
                          .value = -1,
                          .radius = radius,
                          .range = range,
                          .slope = slope,
                          .offset = radius,
                          .relu = {.left = left, .alpha = {left - slope, 1 - slope}}};
}

TapeVariable relax_curve(const Atom *atom, Interval range, Interval image) {
    AtomBand band = atom_band(atom, range);
    double size = interval_magnitude(image) + fabs(band.slope * range.lo);
    double widest = MOST_BAND_SHARE * (image.hi - image.lo) + THIN_BAND_SHARE * size + THIN_BAND;
    if (!(band.offset.hi - band.offset.lo <= widest)) {
        band = (AtomBand){0, image};
    }
    Form around = form_of_range(band.offset);
    return (TapeVariable){.kind = TAPE_CURVE,
                          .value = -1,
                          .radius = around.error,
                          .range = range,
                          .slope = band.slope,
                          .offset = around.centre,
                          .atom = atom};
}
