// Carries a piece's zonotope across a jump by conservative linearisation (Althoff, 2010):
//
//     end = A (start - c) + B (disturbances - m) + residual
//
// for one pair of matrices, with the residual bounded over the patches by branch and bound. The
// zonotope loses nothing to linear dynamics in any direction, which facets do between their
// normals. The facets in turn see where on the set the residual is large, which the zonotope
// cannot.
#ifndef NFL_LINEARISATION_H
#define NFL_LINEARISATION_H

#include "solver/jump/cluster.h"
#include "solver/jump/support.h"

typedef struct {
    PieceZonotope from;
    double *matrix;    // [A B]: a row of the jump's coordinates for each carried variable
    double *middles;   // c, and then m
    double *radii;     // of the start about c, and of the disturbances about m
    Frame frame;       // along the residual's principal axes
    double *loose;     // see frame_enclose
    double *residuals; // bounds minus and plus each of the frame's coordinates of the residual
} Linearisation;

// Gives the number of residuals to bound: none where the group has no zonotope to carry or there is
// no room in `memory`.
int linearisation_begin(Linearisation *linearisation, const PatchMaker *maker, const Cluster *group,
                        Bump *memory);

// Bounds one residual, on a forest that was planted from the group.
void linearisation_bound(Linearisation *linearisation, PatchMaker *maker, Forest *forest,
                         const Cluster *group, int index);

// The zonotope at the end, once all are bounded. It lives in the maker's pass and in `centre`, and
// has no centre where it would be too large.
PieceZonotope linearisation_finish(const Linearisation *linearisation, PatchMaker *maker,
                                   double *centre);

#endif
