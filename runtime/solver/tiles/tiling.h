// A k-d tree of boxes over the states and params. Its leaves are the tiles, and each has edges to
// those that its runs may go to in one transition.
#ifndef NFL_TILING_H
#define NFL_TILING_H

#include "solver/tiles/transition.h"

enum { TILING_LEAVES = -1 };

typedef struct {
    int lower;           // the first of its two halves, or 0 for a tile
    int variable;        // that parts them
    int successor_count; // or TILING_LEAVES: its runs may leave the tiling, or go almost anywhere
    int *successors;     // NULL until it is linked
    Transition *transition; // NULL until it is made
    NoiseGrid grid;         // to make it with
    int found;              // in this search of the tree
    int linked;             // as of this many halvings
    int visit;              // the rest is the caller's, and starts as zero
    double danger[2];
    double score;
} Tile;

typedef struct {
    int size;
    const bool *whole;     // for each variable; a tile that is found is one number in those
    const Interval *known; // no run leaves this box
    int count;
    Tile *tiles; // the root is the first, and they move as they grow in number
    Interval *boxes;
    int words;       // of a tile's flags
    uint64_t *flags; // the caller's, which a tile's halves inherit
    int halvings;
    int searches;
    int found_count;
    int *found;
    size_t capacities[4];
    size_t bytes;
    bool failed; // for want of memory
} Tiling;

// The root's ends are whole where its variables are. False where memory ran out; the tiling needs
// tiling_clear either way.
bool tiling_init(Tiling *tiling, const Interval *root, int size, const bool *whole,
                 const Interval *known, int flags);

void tiling_clear(Tiling *tiling);

static inline const Interval *tiling_box(const Tiling *tiling, int tile) {
    return tiling->boxes + (ptrdiff_t)tile * tiling->size;
}

static inline bool tiling_has_flag(const Tiling *tiling, int tile, int flag) {
    return (tiling->flags[(ptrdiff_t)tile * tiling->words + flag / 64] >> flag % 64 & 1) != 0;
}

static inline void tiling_set_flag(Tiling *tiling, int tile, int flag) {
    tiling->flags[(ptrdiff_t)tile * tiling->words + flag / 64] |= UINT64_C(1) << flag % 64;
}

// False where the side is too narrow, or memory ran out.
bool tiling_halve(Tiling *tiling, int tile, int variable);

// Lists tiles in `found` that cover a box within the root. False where they are too many.
bool tiling_cover(Tiling *tiling, const Interval *box);

// Brings up to date the successors of a tile with a transition that is not rough.
void tiling_link(Tiling *tiling, int tile);

#endif
