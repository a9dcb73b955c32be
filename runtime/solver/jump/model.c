#include "solver/jump/model.h"

// The carried variables are G e + N s + l: tracked generators, others, and the loose part. The
// step's disturbances are their radii times coordinates of their own. Everything but e joins the
// remainder. No product passes through more additions than there are variables and generators
// together, and the form's size bounds the sum of their absolute values.
void model_of_form(TaylorModel *model, int count, const Pass *pass, const Form *form,
                   double *work) {
    const Zonotope *set = &pass->set;
    if (!form_is_usable(form)) {
        memset(model->coef, 0, (size_t)count * sizeof *model->coef);
        model->centre = 0;
        model->remainder = INFINITY;
        return;
    }
    pass->kernel->multiply(
        &(KernelProduct){.left = form->coef,
                         .left_column = 1,
                         .rows = 1,
                         .depth = form->count < set->dimension ? form->count : set->dimension,
                         .right = set->generators,
                         .right_row = set->stride,
                         .width = form_padded(set->count),
                         .out = work});
    double remainder = form->error;
    for (int g = count; g < set->count; g++) {
        remainder += fabs(work[g]);
    }
    int shift = pass->valuation.step * pass->program->plan->disturbance_count;
    for (int s = 0; s < form->count; s++) {
        if (s >= set->dimension && s < pass->program->inputs) {
            work[s + shift] = form->coef[s] * pass->radius[s];
        } else {
            remainder += fabs(form->coef[s]) * pass->loose[s];
        }
    }
    memcpy(model->coef, work, (size_t)count * sizeof *work);
    model->centre = form->centre;
    model->remainder = remainder + round_slack(form->size, form->count + set->count + 2);
}

void model_compare(TaylorModel *model, int count, double sign, double limit) {
    model->centre = sign * (model->centre - limit);
    model->remainder = round_add_up(model->remainder, ROUND_UNIT * fabs(model->centre));
    for (int z = 0; z < count; z++) {
        model->coef[z] *= sign;
    }
}

double model_spread(const TaylorModel *model, int count) {
    double sum = 0;
    for (int z = 0; z < count; z++) {
        sum += fabs(model->coef[z]);
    }
    return sum;
}

double model_at(const TaylorModel *model, int count, const double *point) {
    double sum = model->centre;
    for (int z = 0; z < count; z++) {
        sum += model->coef[z] * point[z];
    }
    return sum;
}
