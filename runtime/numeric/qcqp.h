// A small quadratically constrained quadratic program over the unit box, and the certificate that
// turns any multipliers into a bound on it. shor.h finds good ones.
#ifndef NFL_QCQP_H
#define NFL_QCQP_H

#include "numeric/kernel.h"
#include "support/block.h"

// A solve costs the cube of the order and of the polynomials: at these limits, some milliseconds.
enum {
    QCQP_MAX_ORDER = 48,
    QCQP_MAX_ENTRIES = QCQP_MAX_ORDER * QCQP_MAX_ORDER,
    QCQP_MAX_FACTORS = 256,
    QCQP_MAX_TERMS = 512,
    QCQP_MAX_POLYNOMIALS = 192,
};

// No factor, weight or multiplier is larger. So a product of four is far from overflow, and what
// underflow takes from one is still below ROUND_TINY after three more.
#define QCQP_HUGE 1e30

// weight * factor `left` * factor `right`, in one polynomial.
typedef struct {
    int polynomial;
    int left;
    int right;
    double weight;
} QcqpTerm;

// The variables z lie in [-1, 1], and the last is the number 1. A factor is a real within its error
// of row . z, and the first `order` factors are the variables themselves. A polynomial is a
// constant plus its terms, with the factors' errors moved into the constant.
//
// Polynomial i is 1 - z[i]^2, for each variable. The last one is the objective, and all others are
// constraints: they are not negative at any point that matters.
typedef struct {
    const Kernel *kernel;
    int order;
    int width; // of a row, and of a matrix of the order
    int factor_count;
    double *rows;
    double *errors;
    double *sizes; // at least the error plus the sum of the row's sizes
    int term_count;
    QcqpTerm *terms;
    int polynomial_count;
    double *constants;
    bool failed; // something was too large, or did not fit
    double *work;
} Qcqp;

void qcqp_init(Qcqp *problem, Blocks *blocks, const Kernel *kernel);

// Starts a problem in this many variables, beside the number 1.
void qcqp_begin(Qcqp *problem, int variables);

// The factor that is the number 1.
static inline int qcqp_one(const Qcqp *problem) {
    return problem->order - 1;
}

static inline double *qcqp_row(const Qcqp *problem, int factor) {
    return problem->rows + (ptrdiff_t)factor * problem->width;
}

// Adds the factor with a copy of this row of the problem's order, and gives its number.
int qcqp_add_factor(Qcqp *problem, const double *row, double error);

void qcqp_add_polynomial(Qcqp *problem, double constant);

// Adds a term to the last polynomial. Its true weight may be one rounding away from `weight`.
void qcqp_add_term(Qcqp *problem, double weight, int left, int right);

// Sets the symmetric matrix M for which z' M z is the sum of the first `count` polynomials' terms,
// each times its polynomial's multiplier.
void qcqp_combine(const Qcqp *problem, const double *multipliers, int count, double *matrix);

// An upper bound on the objective where the constraints hold, for any multipliers and any
// `squares`, which has a row for each variable but the last. The objective's multiplier must be 1.
// Infinite where the problem has failed, or a number is negative that may not be, or too large.
double qcqp_certify(const Qcqp *problem, const double *multipliers, const double *squares);

#endif
