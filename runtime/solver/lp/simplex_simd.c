// The dual simplex method in inequality form, with an explicit inverse of the basis.
//
// It starts at the box's best corner. The basis is one constraint for each variable, and the
// objective is a non-negative combination of them. Each pivot brings in the constraint that the
// vertex breaks most, so the bound only falls, and is valid whenever the method stops.
#include "numeric/simd/vector.h"
#include "solver/lp/polytope.h"

// Shares of a row's range over the box: a smaller excess is none, and a smaller pivot is zero.
#define FEASIBLE 1e-9
#define LEAST_PIVOT 1e-9

// Zeros in the objective would let the method cycle, so each entry grows by about this share of
// all.
#define PERTURBATION 1e-10

enum { PIVOTS_PER_VARIABLE = 8, SPARE_PIVOTS = 24 };

// True in the lane that holds entry `index` of a row, for the vector that starts at entry `first`.
// Blending by it spares a scalar store, after which a vector load would have to wait.
SIMD_INLINE Mask lane_of(int index, int first) {
    static const int64_t LANE_NUMBERS[] = {0, 1, 2, 3, 4, 5, 6, 7};
    Mask numbers;
    memcpy(&numbers, LANE_NUMBERS, sizeof numbers);
    return numbers == index - first;
}

// The first lane with the greatest value, of which none is NaN.
SIMD_INLINE int greatest_lane(Vector x, double *greatest) {
#if defined(SIMD_avx512)
    *greatest = _mm512_reduce_max_pd(x);
    return __builtin_ctz(_mm512_cmpeq_pd_mask(x, vector_of(*greatest)));
#else
    int best = 0;
    for (int lane = 1; lane < LANES; lane++) {
        best = x[lane] > x[best] ? lane : best;
    }
    *greatest = x[best];
    return best;
#endif
}

SIMD_INLINE int deepest_of(const Polytope *rows, int dimension, const double *z, double *excess) {
    Vector most = vector_of(-INFINITY);
    Mask where = {0};
    for (int j = 0; j < rows->count; j += LANES) {
        Vector sum = -*(const Vector *)(rows->limit + j);
#pragma GCC unroll 6
        for (int i = 0; i < dimension; i++) {
            sum += z[i] * *(const Vector *)(rows->coef + (ptrdiff_t)i * rows->stride + j);
        }
        Mask deeper = sum > most;
        where = (deeper & j) | (~deeper & where);
        most = vector_pick(deeper, sum, most);
    }
    int best = greatest_lane(most, excess);
    return (int)where[best] + best;
}

// The commonest dimensions get loops of their own, with z in registers.
int SIMD(simplex_deepest)(const Polytope *rows, const double *z, double *excess) {
    switch (rows->dimension) {
    case 2:
        return deepest_of(rows, 2, (double[]){z[0], z[1]}, excess);
    case 3:
        return deepest_of(rows, 3, (double[]){z[0], z[1], z[2]}, excess);
    case 4:
        return deepest_of(rows, 4, (double[]){z[0], z[1], z[2], z[3]}, excess);
    case 5:
        return deepest_of(rows, 5, (double[]){z[0], z[1], z[2], z[3], z[4]}, excess);
    case 6:
        return deepest_of(rows, 6, (double[]){z[0], z[1], z[2], z[3], z[4], z[5]}, excess);
    default:
        return deepest_of(rows, rows->dimension, z, excess);
    }
}

// Gives the bound at the corner.
static double begin(Simplex *simplex, int dimension, int count, const double *objective) {
    double value = 0;
    for (int i = 0; i < count; i++) {
        simplex->point[i] = objective[i] < 0 ? -1 : 1;
        value += fabs(objective[i]);
    }
    for (int i = 0; i < dimension; i++) {
        double *edges = simplex->edges + (ptrdiff_t)i * simplex->width;
        for (int k = 0; k < dimension; k += LANES) {
            *(Vector *)(edges + k) =
                vector_pick(lane_of(i, k), vector_of(simplex->point[i]), vector_of(0));
        }
        simplex->duals[i] = fabs(objective[i]) + PERTURBATION * (1 + i) * value;
        simplex->basis[i] = -1;
    }
    return value;
}

// Puts the constraint that the vertex breaks most into `row`, in terms of e, and gives its excess;
// or zero where there is none. `*range` receives the sum of the row's sizes.
static double choose_entering(Simplex *simplex, const Polytope *rows, PolytopeBox box,
                              double *range) {
    int side = -1;
    double excess = FEASIBLE;
    for (int i = 0; i < rows->dimension; i++) {
        simplex->vertex[i] = box.middle[i] + box.radius[i] * simplex->point[i];
        simplex->row[i] = 0;
        if (fabs(simplex->point[i]) - 1 > excess) {
            excess = fabs(simplex->point[i]) - 1;
            side = i;
        }
    }
    simplex->entering = -1;
    if (side >= 0) {
        simplex->row[side] = copysign(1, simplex->point[side]);
        *range = 1;
        return excess;
    }
    int j = SIMD(simplex_deepest)(rows, simplex->vertex, &excess);
    if (!(excess > 0) || j >= rows->count) {
        return 0;
    }
    simplex->entering = j;
    *range = 0;
    for (int i = 0; i < rows->dimension; i++) {
        simplex->row[i] = rows->coef[(ptrdiff_t)i * rows->stride + j] * box.radius[i];
        *range += fabs(simplex->row[i]);
    }
    return excess > FEASIBLE * *range + 4 * ROUND_UNIT * fabs(rows->limit[j]) ? excess : 0;
}

// The ratio test: the place whose multiplier is the first to reach zero, or -1.
static int choose_leaving(Simplex *simplex, int dimension, double range) {
    int leaving = -1;
    double steepest = 0;
    for (int k = 0; k < dimension; k += LANES) {
        Vector pivots = {0};
        for (ptrdiff_t i = 0; i < dimension; i++) {
            pivots += simplex->row[i] * *(Vector *)(simplex->edges + i * simplex->width + k);
        }
        *(Vector *)(simplex->pivots + k) = pivots;
        Vector rates = pivots / vector_max(*(Vector *)(simplex->duals + k), vector_of(ROUND_TINY));
        double rate = 0;
        int lane =
            greatest_lane(vector_pick(pivots > LEAST_PIVOT * range, rates, vector_of(0)), &rate);
        leaving = rate > steepest ? k + lane : leaving;
        steepest = real_max(rate, steepest);
    }
    return leaving;
}

// Exchanges the two constraints, and gives the new one's multiplier.
static double exchange(Simplex *simplex, int dimension, int leaving, double excess) {
    double inverse = 1 / simplex->pivots[leaving];
    double dual = simplex->duals[leaving] * inverse;
    for (ptrdiff_t i = 0; i < dimension; i++) {
        double *edges = simplex->edges + i * simplex->width;
        double edge = edges[leaving] * inverse;
        simplex->point[i] -= excess * edge;
        for (int k = 0; k < dimension; k += LANES) {
            Vector moved = *(Vector *)(edges + k) - edge * *(Vector *)(simplex->pivots + k);
            *(Vector *)(edges + k) = vector_pick(lane_of(leaving, k), vector_of(edge), moved);
        }
    }
    for (int k = 0; k < dimension; k += LANES) {
        Vector *duals = (Vector *)(simplex->duals + k);
        Vector moved = vector_max(*duals - dual * *(Vector *)(simplex->pivots + k), vector_of(0));
        *duals = vector_pick(lane_of(leaving, k), vector_of(dual), moved);
    }
    simplex->basis[leaving] = simplex->entering;
    return dual;
}

void SIMD(simplex_pivot)(Simplex *simplex, const Polytope *rows, PolytopeBox box,
                         const double *objective, double enough) {
    int dimension = rows->dimension;
    double value = begin(simplex, dimension, box.count, objective);
    int left = PIVOTS_PER_VARIABLE * dimension + SPARE_PIVOTS;
    simplex->contradicted = false;
    for (; left > 0 && value > enough && rows->count > 0; left--) {
        double range = 0;
        double excess = choose_entering(simplex, rows, box, &range);
        if (excess == 0) {
            break;
        }
        int leaving = choose_leaving(simplex, dimension, range);
        if (leaving < 0) {
            for (int k = 0; k < dimension; k++) {
                simplex->pivots[k] = -simplex->pivots[k];
            }
            simplex->contradicted = true;
            break;
        }
        value -= excess * exchange(simplex, dimension, leaving, excess);
    }
    simplex->unfinished = left == 0;
}
