// Coordinates in which a crowd of points is about as wide in every direction.
#ifndef NFL_WHITENING_H
#define NFL_WHITENING_H

#include "support/block.h"
#include "support/random.h"

// Past this many coordinates, no crowd that a search can afford has more than a few corners.
enum { WHITENING_MAX_RANK = 12 };

// Points whose first `size` numbers count. Those with a negative origin are left out.
typedef struct {
    const double *rows;
    const int *origins;
    int stride;
    int count;
} Crowd;

static inline const double *whitening_point(Crowd crowd, int index) {
    return crowd.rows + (ptrdiff_t)index * crowd.stride;
}

// Coordinate k is what is left of variable pivots[k] after regression on the coordinates before it,
// over its standard deviation. A variable that takes only a few values is a mode.
typedef struct {
    int size;
    int rank;
    int pivots[WHITENING_MAX_RANK];
    double factors[WHITENING_MAX_RANK]; // one over each pivot's deviation that is left
    double *means;
    double *slopes; // for each variable, on each coordinate
    int mode_count;
    int *modes;

    double *residuals;  // of a sample of the points, variable by variable
    double *deviations; // of each variable in the sample
} Whitening;

void whitening_init(Whitening *whitening, Blocks *blocks, int size);

// Gram-Schmidt with pivoting, on a random sample of the crowd.
void whitening_fit(Whitening *whitening, Crowd crowd, Random *random);

static inline void whitening_locate(const Whitening *whitening, const double *x, double *z) {
    for (int k = 0; k < whitening->rank; k++) {
        int pivot = whitening->pivots[k];
        double rest = x[pivot] - whitening->means[pivot];
        for (int j = 0; j < k; j++) {
            rest -= whitening->slopes[pivot * WHITENING_MAX_RANK + j] * z[j];
        }
        z[k] = rest * whitening->factors[k];
    }
}

#endif
