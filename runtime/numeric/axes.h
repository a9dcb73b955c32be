// Small dense linear algebra for choosing frames and directions. No bound rests on its accuracy.
#ifndef NFL_NUMERIC_AXES_H
#define NFL_NUMERIC_AXES_H

#include <stdbool.h>

// Diagonalises a symmetric n x n matrix in place by Jacobi's rotations. Column k of `vectors`
// receives the unit eigenvector of diagonal entry k, and the largest entry comes first.
void axes_diagonalise(double *matrix, double *vectors, int n);

// Solves matrix * x = vector in place by Cholesky's method, which uses up the lower triangle. False
// unless the matrix is positive definite.
bool axes_solve(double *matrix, double *vector, int n);

#endif
