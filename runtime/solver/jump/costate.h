// Costates: the directions at one step that later objectives pull back to.
//
// The LP that bounds an objective at the end of a jump combines the start's facets into one
// half-space. If that is a facet itself, the objective loses nothing to the polytope's corners. So
// a sweep backwards over the sets of one march tells the next march where to put its facets, as the
// backward pass of dual dynamic programming does. They are hints, and no bound rests on them.
#ifndef NFL_COSTATE_H
#define NFL_COSTATE_H

#include "solver/jump/patch.h"

// In one block, for free().
typedef struct {
    int count;
    double *normals;  // a row for each
    double *contacts; // likewise: about where runs touch the half-space
    size_t bytes;
} Costates;

// What one LP made of its piece's facets.
typedef struct {
    const Piece *piece; // NULL where there is none
    double *direction;  // in the piece's frame
    double *contact;
} Pull;

// Reads a pull from the maker's last LP, which was the patch's.
void costate_read(const PatchMaker *maker, const Patch *patch, Pull *pull);

// The pulls, less those within the angle whose square is given of an earlier one on their piece. It
// reorders them, and uses the maker's memory. NULL without room.
Costates *costate_gather(PatchMaker *maker, Pull *pulls, int count, double square_angle);

#endif
