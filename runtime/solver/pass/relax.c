#include "solver/pass/relax.h"

#include "numeric/atom.h"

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
    int terms = form->count + pass->set.count + pass->set.dimension + 4;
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
           (tape->variable_count < 2000 || !deadline_passed(pass->request->deadline));
}

void relax_tighten(Pass *pass, const Form *forms, Interval *ranges, int count) {
    for (int i = 0; i < count && relax_tightens(pass);) {
        TapeGoal goals[TAPE_MAX_LANES];
        Interval *targets[TAPE_MAX_LANES];
        int lanes = 0;
        for (; i < count && lanes < pass->kernel->lanes; i++) {
            for (int side = 0; side < 2 && form_is_usable(&forms[i]); side++) {
                targets[lanes] = &ranges[i];
                goals[lanes++] =
                    (TapeGoal){pass->valuation.step, forms[i], .sign = side == 0 ? -1 : 1};
            }
        }
        if (lanes > 0) {
            crown_bound(pass->kernel, &pass->tape, goals, lanes, pass->request->rounds);
        }
        for (int lane = 0; lane < lanes; lane += 2) {
            Interval range = interval_meet(*targets[lane],
                                           (Interval){-goals[lane].bound, goals[lane + 1].bound});
            pass->empty |= interval_is_empty(range);
            *targets[lane] = interval_is_empty(range) ? *targets[lane] : range;
        }
    }
}

TapeVariable relax_relu(double left, Interval range) {
    double slope = real_clamp((range.hi - left * range.lo) / (range.hi - range.lo), left, 1);
    double top = real_max((slope - left) * -range.lo, (1 - slope) * range.hi);
    double radius = round_sum_up(0.5 * top, 2);
    // Pulling the alphas in by an ulp keeps them valid whichever way the differences were rounded.
    Interval alpha = {(left - slope) * (1 - ROUND_UNIT), (1 - slope) * (1 - ROUND_UNIT)};
    return (TapeVariable){TAPE_RELU,      .value = -1,      .radius = radius,     .range = range,
                          .slope = slope, .offset = radius, .relu = {left, alpha}};
}

TapeVariable relax_curve(const Atom *atom, Interval range, Interval image) {
    AtomBand band = atom_band(atom, range);
    // Over a very wide range the slope buys little, and the band would overshoot the image.
    double width = band.offset.hi - band.offset.lo;
    if (!(width <= 0.8 * (image.hi - image.lo) +
                       1e-12 * (interval_magnitude(image) + fabs(band.slope * range.lo)) +
                       DBL_MIN * 64)) {
        band = (AtomBand){0, image};
    }
    Form around = form_of_range(band.offset);
    return (TapeVariable){TAPE_CURVE,     .value = -1,         .radius = around.error,
                          .range = range, .slope = band.slope, .offset = around.centre,
                          .atom = atom};
}
