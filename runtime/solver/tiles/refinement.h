// Chooses the tiles to halve, and how often, by the scores that a round has given them.
#ifndef NFL_REFINEMENT_H
#define NFL_REFINEMENT_H

#include "solver/tiles/tiling.h"

typedef struct {
    const double *scale;
    double least_tiles; // to make, as far as any matter
    size_t bytes;       // that the tiling may grow to
} Refinement;

// Zeroes the scores. False where no tile was halved.
bool refinement_halve(Tiling *tiling, Refinement refinement);

#endif
