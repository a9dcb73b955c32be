// First-order Taylor models over a patch: a value is within `remainder` of centre + coef * e, where
// e in [-1, 1] are the patch's coordinates, scaled to its box.
#ifndef NFL_JUMP_MODEL_H
#define NFL_JUMP_MODEL_H

#include "solver/pass/pass.h"

// A model with an infinite remainder says nothing. Its coefficients are zero.
typedef struct {
    double centre;
    double remainder;
    double *coef;
} TaylorModel;

// Sets the model of a form over the variables of the step in hand, in a pass whose zonotope tracks
// the `count` coordinates. `work` has room for the zonotope's generators.
void model_of_form(TaylorModel *model, int count, const Pass *pass, const Form *form, double *work);

// Turns the model of a value into that of sign * (value - limit).
void model_compare(TaylorModel *model, int count, double sign, double limit);

// The sum of the sizes of the coefficients.
double model_spread(const TaylorModel *model, int count);

// The linear part at a point, roughly.
double model_at(const TaylorModel *model, int count, const double *point);

#endif
