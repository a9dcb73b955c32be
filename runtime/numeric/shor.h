// Shor's semidefinite relaxation of a small quadratic program. The search for multipliers is a
// heuristic, and each bound that it gives has passed qcqp_certify.
#ifndef NFL_SHOR_H
#define NFL_SHOR_H

#include "numeric/qcqp.h"

// The search ends once the bound is at most `level`, or once it is within about `slack`, plus
// `share` of its distance from that level, of the best that there is.
typedef struct {
    double level;
    double share;
    double slack;
} ShorAim;

// A matrix of the problem's order and a number for each constraint: one side of the relaxation,
// or a step of it.
typedef struct {
    double *matrix;
    double *numbers;
} ShorSide;

typedef struct {
    // After a solve with a finite bound, the primal matrix is about the mean of z z' over the
    // points that attain it, and the dual numbers are the multipliers.
    ShorSide primal;   // X, and the constraints' values s
    ShorSide dual;     // S, and the multipliers m
    double *objective; // Q

    ShorSide primal_step;
    ShorSide dual_step;
    ShorSide target;
    double *root;    // the Cholesky factor of S
    double *inverse; // of S
    double *work[2];
    double *transposed; // the factors' rows
    double *images;     // those, times a matrix
    double *grams[2];   // the factors' inner products under X, and under the inverse of S
    double *schur;
    double *schur_root;
} Shor;

void shor_init(Shor *shor, Blocks *blocks);

// An upper bound on the objective; perhaps infinite.
double shor_bound(Shor *shor, const Qcqp *problem, ShorAim aim);

#endif
