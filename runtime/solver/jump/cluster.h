// Sorts the ends of a jump's patches into groups, each of which becomes one piece. Ends are kept
// apart where their modes differ or a gap lies between them, and joined where they meet, up to a
// size at which a wall divides the group.
#ifndef NFL_CLUSTER_H
#define NFL_CLUSTER_H

#include "solver/jump/patch.h"

typedef struct Cluster {
    int count;
    Patch **members;
    Interval *clip; // the walls; unbounded where there is none
    Interval *box;  // around the members' ends within the clip
    struct Cluster *next;
} Cluster;

typedef struct {
    int size; // the carried variables
    const double *scale;
    double grain; // no group is wider than this share of a scale
    int most;     // groups
    Bump *memory;
} ClusterRequest;

// A list that holds every run of the patches, none of which is broken. Gives its length, or -1
// where there is no room or it would be too long.
int cluster_patches(const ClusterRequest *request, Patch **patches, int count, Cluster **list);

#endif
