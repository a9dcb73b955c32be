// Chooses the directions in which a group of patches is bounded.
//
// A facet of the start is carried along by the jump's Jacobian J, as a costate is: the new normal
// n' has J^T n' = n. Under an affine map that loses nothing, however many jumps follow. Normals
// that have drifted together are thinned out, and random ones fill the holes.
#ifndef NFL_NORMALS_H
#define NFL_NORMALS_H

#include "solver/jump/cluster.h"
#include "solver/jump/costate.h"

enum { NORMALS_MAX_COUNT = 8192, NORMALS_COSTATE = -2 };

// Where a normal was carried from: a facet of a member's piece. The facet is -1 for other normals.
typedef struct {
    int member;
    int facet;
} NormalSource;

typedef struct {
    Frame frame; // of the group, roughly
    int count;
    double *normals; // neighbours in this order are neighbours in direction
    NormalSource *sources;
} Normals;

typedef struct {
    double tolerance; // how far the piece may be from the group's hull, as a share of the scales
    const Costates *costates; // or NULL
    uint64_t seed;
} NormalsWish;

// The normals live in `memory`, and the maker's memory is used meanwhile. False without room.
bool normals_choose(PatchMaker *maker, const Cluster *group, const NormalsWish *wish, Bump *memory,
                    Normals *normals);

// Carries a facet again, by the Jacobian at the place where runs touch it. The tree is that of the
// normal's source, and is divided as far as its error along the normal exceeds `tolerance`. Gives
// the patch at that place.
Patch *normals_refine(PatchMaker *maker, const Frame *frame, Patch *tree, int facet,
                      double tolerance, double *normal);

#endif
