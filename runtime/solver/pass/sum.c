// The linear operations of affine arithmetic. For weights w = mid +- rad and forms f,
//
//     the sum of w * f = the sum of mid * (centre + coef . v), give or take
//                        the sum of |mid| * error + 2 * rad * size, and the rounding.
//
// The centre, the error and each coefficient times its radius are sums of at most `terms` products.
// Between them the products' sizes add up to the form's `size`, so one round_slack pays for all.
#include "solver/pass/sum.h"

#include "solver/pass/relax.h"

// An error within this share of the sum's size is like its rounding, and not worth a symbol.
#define NEGLIGIBLE_SHARE (64 * ROUND_UNIT)

Sum sum_begin(Pass *pass, int count, Ball offset) {
    double *coef = relax_take_row(pass, count);
    Form form = {coef, count, offset.mid, offset.rad, fabs(offset.mid) + offset.rad};
    return (Sum){.pass = pass, .coef = coef, .form = form, .terms = 1};
}

void sum_add(Sum *sum, Ball weight, const Form *form) {
    if (sum->coef == NULL || !form_is_usable(form) || !(fabs(weight.mid) < ROUND_HUGE)) {
        sum->coef = NULL;
        return;
    }
    sum->pass->kernel->add_scaled(sum->coef, weight.mid, form->coef, form_padded(form->count));
    sum->form.centre += weight.mid * form->centre;
    // Twice the size bounds the value, however the size was rounded.
    sum->form.error += fabs(weight.mid) * form->error + 2 * weight.rad * form->size;
    sum->form.size += (fabs(weight.mid) + 2 * weight.rad) * form->size;
    sum->terms++;
}

void sum_add_symbol(Sum *sum, double weight, const TapeVariable *symbol) {
    Pass *pass = sum->pass;
    double size = fabs(weight) * symbol->radius;
    if (sum->coef == NULL || !(size < ROUND_HUGE && symbol->radius < ROUND_HUGE)) {
        sum->coef = NULL;
        return;
    }
    sum->form.centre += weight * symbol->offset;
    sum->form.size += fabs(weight * symbol->offset) + size;
    sum->terms += 2; // the offset and the radius
    bool negligible = size <= NEGLIGIBLE_SHARE * sum->form.size;
    if (negligible || pass->variables >= pass->program->variable_limit) {
        sum->form.error += size;
    } else {
        sum->coef[relax_add_symbol(pass, symbol)] = weight;
    }
}

Form sum_end(Sum *sum) {
    if (sum->coef == NULL) {
        return FORM_NONE;
    }
    double slack = round_slack(sum->form.size, sum->terms);
    sum->form.error += slack;
    sum->form.size += slack;
    if (sum->form.count > sum->pass->variables) { // the room for a symbol was not used
        sum->form.count = sum->pass->variables;
    }
    return sum->form;
}

Form sum_pair(Pass *pass, double a, const Form *x, double b, const Form *y) {
    Sum sum = sum_begin(pass, x->count > y->count ? x->count : y->count, (Ball){0});
    sum_add(&sum, (Ball){a, 0}, x);
    sum_add(&sum, (Ball){b, 0}, y);
    return sum_end(&sum);
}

Form sum_relaxed(Pass *pass, const Form *base, double weight, const TapeVariable *symbol) {
    Sum sum = sum_begin(pass, pass->variables + 1, (Ball){0});
    if (base != NULL) {
        sum_add(&sum, (Ball){1, 0}, base);
    }
    sum_add(&sum, (Ball){weight * symbol->slope, 0}, &symbol->argument);
    sum_add_symbol(&sum, weight, symbol);
    return sum_end(&sum);
}

Form sum_banded(Pass *pass, double slope, const Form *along, Interval band, const Form *a,
                const Form *b) {
    int count = pass->program->inputs;
    double *blame = relax_take_row(pass, count);
    for (int s = 0; blame != NULL && s < count; s++) {
        blame[s] = fabs(form_coef(a, s)) + fabs(form_coef(b, s));
    }
    Form around = form_of_range(band);
    TapeVariable symbol = {TAPE_PLAIN, .value = -1, .radius = around.error, .offset = around.centre,
                           .argument = {.coef = blame, .count = blame != NULL ? count : 0}};
    Sum sum = sum_begin(pass, pass->variables + 1, (Ball){0});
    sum_add(&sum, (Ball){slope, 0}, along);
    sum_add_symbol(&sum, 1, &symbol);
    return sum_end(&sum);
}
