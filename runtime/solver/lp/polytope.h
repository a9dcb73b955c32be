// A few variables under many dense inequalities, and the LPs over them.
//
// A jump asks millions of such LPs, each of which a dense dual simplex answers in less time than
// lp_solve takes to load one row. As with lp_solve, the simplex only finds multipliers, and the
// bound is computed from those with its rounding paid for.
#ifndef NFL_POLYTOPE_H
#define NFL_POLYTOPE_H

#include "numeric/kernel.h"
#include "support/block.h"

// Row j says that the sum over i of coef[i * stride + j] * z[i] is at most limit[j]. Variables from
// `dimension` on are in no row. All numbers are below ROUND_HUGE.
typedef struct {
    int dimension;
    int count;
    int stride; // a multiple of FORM_PADDING; rows from `count` up to the padding always hold
    double *coef;
    double *limit;
} Polytope;

// The box in which z[i] = middle[i] + radius[i] * e[i], for e[i] in [-1, 1].
typedef struct {
    int count;
    const double *middle;
    const double *radius;
} PolytopeBox;

// The workspace of one thread.
typedef struct Simplex Simplex;
struct Simplex {
    int width;         // of a row of `edges`
    double *edges;     // the inverse of the basis
    double *duals;     // of the basis
    double *pivots;    // the entering row in terms of the basis
    double *row;       // the entering row
    double *vertex;    // in terms of z
    double *point;     // e at the end of the last solve
    int *basis;        // the row in each place, or -1 for a side of the box
    int entering;      // the entering row, or -1 for a side of the box
    bool contradicted; // that and the basis, weighted by `pivots`, seem to leave no point
    bool unfinished;   // the last solve ran out of pivots
    long solves;
    void (*pivot)(Simplex *simplex, const Polytope *rows, PolytopeBox box, const double *objective,
                  double enough);
    int (*deepest)(const Polytope *rows, const double *z, double *excess);
};

// For up to `dimension` variables.
void polytope_init_simplex(Simplex *simplex, Blocks *blocks, const Kernel *kernel, int dimension);

// An upper bound on objective * e over the points of the box that meet the rows, or -INFINITY where
// it is proved that there are none. It may stop once the bound is at most `enough`. The simplex's
// `point` is then where the bound is attained, roughly.
double polytope_maximise(Simplex *simplex, const Polytope *rows, PolytopeBox box,
                         const double *objective, double enough);

// Appends a row, scaled by a power of two to a size of about one, to rows that have room for it.
// One with a number that is too large is left out, and false says so.
bool polytope_add_row(Polytope *rows, const double *coef, int count, double limit);

// Makes the rows from `count` up to the padding hold everywhere.
void polytope_pad(Polytope *rows);

// The same for one instruction set each, from simplex_simd.c. `pivot` leaves multipliers in the
// simplex, and `deepest` gives the row that z exceeds by most, of which there must be one.
#define POLYTOPE_KERNELS(set)                                                                      \
    void simplex_pivot_##set(Simplex *simplex, const Polytope *rows, PolytopeBox box,              \
                             const double *objective, double enough);                              \
    int simplex_deepest_##set(const Polytope *rows, const double *z, double *excess);
POLYTOPE_KERNELS(portable)
POLYTOPE_KERNELS(avx2)
POLYTOPE_KERNELS(avx512)

#endif
