// Covers a piece with the roots of a jump: patches on which no discontinuity that matters is open,
// so that each ends in one mode, and whose ends are roughly right.
#ifndef NFL_COVER_H
#define NFL_COVER_H

#include "solver/jump/patch.h"

// Patches in the order of their making. A zeroed one is empty, and free() takes `patches`.
typedef struct {
    int count;
    int capacity;
    Patch **patches;
} Cover;

typedef enum {
    COVER_DONE,
    COVER_TOO_DEEP, // a shorter jump would take far fewer patches
    COVER_BROKEN,   // some run may blow up or leave a domain, or time ran out
    COVER_NO_ROOM,
} CoverOutcome;

// Appends the piece's roots. The maker keeps tubes.
CoverOutcome cover_piece(PatchMaker *maker, const Piece *piece, Cover *cover);

#endif
