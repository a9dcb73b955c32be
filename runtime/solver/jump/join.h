// Joins a group of patches into one piece: the polytope that their support function gives in the
// chosen directions. The sides and facets are independent, so threads may share them out.
#ifndef NFL_JOIN_H
#define NFL_JOIN_H

#include "solver/jump/linearisation.h"
#include "solver/jump/normals.h"

// Its bounds are numbered: both sides of each variable, then each normal, then each residual.
typedef struct {
    const Cluster *group;
    Normals normals;
    int residual_count;
    Linearisation linearisation;
    double *limits;
    double *contacts;
} Join;

static inline int join_limit_count(const Join *join) {
    return 2 * join->normals.frame.size + join->normals.count;
}

static inline int join_bound_count(const Join *join) {
    return join_limit_count(join) + join->residual_count;
}

// The join lives in `memory`. False where there is no room.
bool join_begin(Join *join, PatchMaker *maker, const Cluster *group, const NormalsWish *wish,
                Bump *memory);

// Finds the bounds from `first` up to `end`, on a forest that was planted from the group.
void join_bound(Join *join, PatchMaker *maker, Forest *forest, int first, int end);

// Makes the piece once all bounds are found, or gives NULL where the group has no run. False where
// memory ran out.
bool join_finish(Join *join, PatchMaker *maker, Piece **piece);

#endif
