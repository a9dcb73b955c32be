// A union of boxes with at most one in each cell of a grid. Whether a box lies in such a union
// takes only comparisons, so that test is exact.
#ifndef NFL_MOSAIC_H
#define NFL_MOSAIC_H

#include "solver/jump/frame.h"

// Along variable i there are cells[i] cells of equal width over spans[i], of which the outer two go
// on for ever. Where the variable is a mode, each exact value has a cell of its own beside those.
typedef struct {
    int size;
    int cells[FRAME_MAX_SIZE];
    Interval spans[FRAME_MAX_SIZE];
    bool is_mode[FRAME_MAX_SIZE];
} MosaicGrid;

// A zeroed one with a grid is empty.
typedef struct {
    const MosaicGrid *grid;
    int count;
    size_t capacity;
    Interval *tiles; // for each, the sides of its cell and then those of its box
} Mosaic;

static inline Interval *mosaic_box(const Mosaic *mosaic, int tile) {
    return mosaic->tiles + (2 * (ptrdiff_t)tile + 1) * mosaic->grid->size;
}

// Whether every point of the box is in the mosaic.
bool mosaic_covers(const Mosaic *mosaic, const Interval *box);

// Grows the mosaic until it covers the box. False where that takes too many tiles.
bool mosaic_add(Mosaic *mosaic, const Interval *box);

// Makes `copy`, which has the same grid, the same set. False where memory ran out.
bool mosaic_copy(Mosaic *copy, const Mosaic *mosaic);

void mosaic_hull(const Mosaic *mosaic, Interval *hull);

void mosaic_clear(Mosaic *mosaic);

#endif
