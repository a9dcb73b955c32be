// Dense symmetric positive definite systems, in plain floating point. No bound rests on them.
#ifndef NFL_CHOLESKY_H
#define NFL_CHOLESKY_H

#include "numeric/kernel.h"

// Each matrix has `order` rows of form_padded(order) entries.

// Sets the upper triangular U with U' U = the matrix, of which it reads the upper triangle. False
// where that is not positive definite.
bool cholesky_factor(const Kernel *kernel, const double *matrix, int order, double *root);

// Solves U' U x = b in place, in a padded row.
void cholesky_solve(const Kernel *kernel, const double *root, int order, double *x);

// Sets the inverse of U' U. `work` is another matrix.
void cholesky_invert(const Kernel *kernel, const double *root, int order, double *work,
                     double *inverse);

#endif
