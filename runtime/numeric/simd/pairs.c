// Searches over all pairs. For a few hundred items they beat a sort or a tree, having no branches.
#include "numeric/simd/vector.h"

// A padding's worth of items is compared with a few others at a time, in registers.
enum { VECTORS = FORM_PADDING / LANES, OTHERS = VECTORS < 4 ? 4 : 2 };

void SIMD(pairs_rank)(const int64_t *keys, int count, int *ranks) {
    for (int first = 0; first < count; first += FORM_PADDING) {
        Mask own[VECTORS];
        Mask greater[VECTORS] = {0};
        memcpy(own, keys + first, sizeof own);
        for (int k = 0; k < count; k++) {
#pragma GCC unroll 4
            for (int v = 0; v < VECTORS; v++) {
                greater[v] -= keys[k] > own[v];
            }
        }
        for (int i = 0; i < FORM_PADDING; i++) {
            ranks[first + i] = (int)greater[i / LANES][i % LANES];
        }
    }
}

// The lowest bits of a product make way for its column's number, so one maximum finds both.
#define NUMBER_BITS 0xfffff

// Raises `best` by the products of the columns from `first` on with those from `other` on. Within
// the same block, only the earlier ones count.
SIMD_INLINE void compare(const KernelNearest *n, int first, int other, bool same, Vector *best) {
    static const double PLACES[FORM_PADDING] = {0, 1, 2, 3, 4, 5, 6, 7};
    Vector sums[OTHERS][VECTORS] = {0};
    for (const double *row = n->columns; row < n->columns + n->rows * n->stride; row += n->stride) {
#pragma GCC unroll 4
        for (int k = 0; k < OTHERS; k++) {
#pragma GCC unroll 4
            for (int v = 0; v < VECTORS; v++) {
                sums[k][v] += row[other + k] * ((const Vector *)(row + first))[v];
            }
        }
    }
#pragma GCC unroll 4
    for (int k = 0; k < OTHERS; k++) {
#pragma GCC unroll 4
        for (int v = 0; v < VECTORS; v++) {
            Mask tagged = ((Mask)sums[k][v] & (INT64_MAX - NUMBER_BITS)) | (other + k);
            if (same) {
                tagged &= ((const Vector *)PLACES)[v] > (double)(other + k - first);
            }
            best[v] = vector_max((Vector)tagged, best[v]);
        }
    }
}

void SIMD(pairs_nearest)(const KernelNearest *nearest) {
    const KernelNearest n = *nearest; // a copy that no store can alias
    for (int first = 0; first < n.count; first += FORM_PADDING) {
        Vector best[VECTORS] = {0};
        for (int other = 0; other < first; other += OTHERS) {
            compare(&n, first, other, false, best);
        }
        for (int other = first; other < first + FORM_PADDING; other += OTHERS) {
            compare(&n, first, other, true, best);
        }
        for (int i = 0; i < FORM_PADDING; i++) {
            Vector found = best[i / LANES];
            n.partner[first + i] = (int)(((Mask)found)[i % LANES] & NUMBER_BITS);
            n.square[first + i] = found[i % LANES] * found[i % LANES];
        }
    }
}
