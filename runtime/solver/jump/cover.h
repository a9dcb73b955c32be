// Covers pieces with the roots of a jump: patches on which no discontinuity that matters is open,
// so that each ends in one mode, and whose ends are roughly right.
#ifndef NFL_COVER_H
#define NFL_COVER_H

#include "solver/jump/patch.h"
#include "solver/jump/resolution.h"

typedef struct {
    size_t count;
    size_t capacity;
    Patch **items;
} PatchList;

// What one thread has made so far. A zeroed one is empty.
typedef struct {
    PatchList roots;
    PatchList open; // that are left for another turn, which any thread may take
    long divisions;
} Cover;

// Each divides for one turn, with a maker that keeps tubes.
JumpStatus cover_piece(PatchMaker *maker, const Piece *piece, Cover *cover);
JumpStatus cover_patch(PatchMaker *maker, Patch *patch, Cover *cover);

void cover_clear(Cover *cover);

#endif
