#include "solver/lp/polytope.h"

// A row whose largest coefficient is below this says nothing that survives its own rounding.
#define LEAST_ROW_SIZE 1e-140

void polytope_init_simplex(Simplex *simplex, Blocks *blocks, const Kernel *kernel, int dimension) {
    int width = form_padded(dimension);
    *simplex = (Simplex){
        .width = width,
        .edges = BLOCK_TAKE(blocks, width * width, double),
        .duals = BLOCK_TAKE(blocks, width, double),
        .pivots = BLOCK_TAKE(blocks, width, double),
        .row = BLOCK_TAKE(blocks, width, double),
        .vertex = BLOCK_TAKE(blocks, width, double),
        .point = BLOCK_TAKE(blocks, width, double),
        .basis = BLOCK_TAKE(blocks, width, int),
        .pivot = simplex_pivot_portable,
        .deepest = simplex_deepest_portable,
    };
#ifdef __x86_64__
    if (kernel->lanes == 8) {
        simplex->pivot = simplex_pivot_avx512;
        simplex->deepest = simplex_deepest_avx512;
    } else if (kernel->lanes == 4) {
        simplex->pivot = simplex_pivot_avx2;
        simplex->deepest = simplex_deepest_avx2;
    }
#endif
}

typedef struct {
    double *residual; // the objective, less the rows so far, in terms of e
    double bound;
    double size;
} Certificate;

static void subtract_row(Certificate *sum, const Polytope *rows, PolytopeBox box, int row,
                         double multiplier) {
    if (row < 0 || !(multiplier > 0 && multiplier < ROUND_HUGE)) {
        return;
    }
    double room = rows->limit[row];
    double size = fabs(room);
    for (int i = 0; i < rows->dimension; i++) {
        double coef = rows->coef[(ptrdiff_t)i * rows->stride + row];
        room -= coef * box.middle[i];
        size += fabs(coef) * (fabs(box.middle[i]) + box.radius[i]);
        sum->residual[i] -= multiplier * (coef * box.radius[i]);
    }
    sum->bound += multiplier * room;
    sum->size += multiplier * size;
}

// For any multipliers y >= 0 (Neumaier and Shcherbina, 2004), with z = m + r e,
//
//     c e <= y (b - A m) + the sum over i of |c[i] - r[i] (y A)[i]|.
//
// Each product of inputs passes through at most 2 multiplications, d additions within a row, d + 1
// over the rows and n over the variables, for d <= n variables in the rows. `size` adds up the
// absolute values of all those products. With no objective, a negative bound proves emptiness.
static double certify(Simplex *simplex, const Polytope *rows, PolytopeBox box,
                      const double *objective, const double *multipliers) {
    Certificate sum = {.residual = simplex->row};
    for (int i = 0; i < box.count; i++) {
        sum.residual[i] = objective != NULL ? objective[i] : 0;
        sum.size += fabs(sum.residual[i]);
    }
    for (int k = 0; k < rows->dimension; k++) {
        subtract_row(&sum, rows, box, simplex->basis[k], multipliers[k]);
    }
    if (objective == NULL) {
        subtract_row(&sum, rows, box, simplex->entering, 1);
    }
    for (int i = 0; i < box.count; i++) {
        sum.bound += fabs(sum.residual[i]);
    }
    double bound = sum.bound + round_slack(sum.size, 3 * box.count + 3);
    return isnan(bound) ? INFINITY : bound;
}

double polytope_maximise(Simplex *simplex, const Polytope *rows, PolytopeBox box,
                         const double *objective, double enough) {
    simplex->solves += rows->count > 0;
    simplex->pivot(simplex, rows, box, objective, enough);
    if (simplex->contradicted && certify(simplex, rows, box, NULL, simplex->pivots) < 0) {
        return -INFINITY;
    }
    return certify(simplex, rows, box, objective, simplex->duals);
}

bool polytope_add_row(Polytope *rows, const double *coef, int count, double limit) {
    double largest = LEAST_ROW_SIZE;
    double total = 0;
    for (int i = 0; i < count; i++) {
        largest = real_max(largest, fabs(coef[i]));
        total += fabs(coef[i]);
    }
    uint64_t bits = 0;
    memcpy(&bits, &largest, sizeof bits);
    bits = (UINT64_C(2046) - (bits >> 52)) << 52;
    double factor = 0;
    memcpy(&factor, &bits, sizeof factor);
    // The scaling is exact but for underflow, which loses less than ROUND_TINY in all.
    limit =
        round_add_up(real_max(limit * factor, -ROUND_HUGE / 2), isnan(limit) ? NAN : ROUND_TINY);
    if (!(total < ROUND_HUGE && limit < ROUND_HUGE)) {
        return false;
    }
    for (int i = 0; i < rows->dimension; i++) {
        rows->coef[(ptrdiff_t)i * rows->stride + rows->count] = i < count ? coef[i] * factor : 0;
    }
    rows->limit[rows->count++] = limit;
    return true;
}

void polytope_pad(Polytope *rows) {
    for (int j = rows->count; j < form_padded(rows->count); j++) {
        for (int i = 0; i < rows->dimension; i++) {
            rows->coef[(ptrdiff_t)i * rows->stride + j] = 0;
        }
        rows->limit[j] = ROUND_HUGE;
    }
}
