// A few steps of the loop from a box, whatever their numbers: a row of objectives for each, and the
// places that its runs go to.
#ifndef NFL_TRANSITION_H
#define NFL_TRANSITION_H

#include "solver/tiles/covering.h"

// In one block, for free(). Each run ends in one of the images. An image is a box, cut by slabs
// that are about parallel to the images of the start's faces.
typedef struct {
    bool is_rough;  // the box is too large to say anything, and it has no tube and no image
    bool may_start; // some of it may meet `assume`
    int variable;   // the one to halve, or -1 for the widest
    NoiseGrid grid; // for the halves
    int image_count;
    int slab_count; // of each image
    double error;   // of the images, as a share of the scales
    double *tube;   // each spec has a bound on its violation, in its window or not
    Interval *boxes;
    Interval *slabs;
    double *normals; // a row for each slab
    size_t bytes;
} Transition;

// As covering_make, and NULL where that fails.
Transition *transition_make(Covering *covering, const Interval *box, NoiseGrid grid,
                            Deadline deadline);

// Whether a point of the image's box may be in this other box, going by the slabs.
bool transition_may_meet(const Transition *transition, int image, const Interval *box, int size);

#endif
