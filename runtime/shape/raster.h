// A square of cells, on which any number of polygons are united in constant memory. Coordinates are
// in cells. Every operation errs outward, so what was painted stays inside what is traced.
#ifndef NFL_RASTER_H
#define NFL_RASTER_H

#include "shape/shapes.h"

// A cell is about a third of a pixel of a figure. Nothing may be painted in the margin.
enum { RASTER_SIDE = 2048, RASTER_MARGIN = 34, RASTER_WORDS = RASTER_SIDE / 64 };

// A zeroed one is blank.
typedef struct {
    int end_row;   // no cell is set from this row up,
    int row_count; // nor below so many rows under it
    uint64_t rows[RASTER_SIDE][RASTER_WORDS];
} Raster;

// Sets each cell that an outline with some points, or its inside, touches. `scratch` is blank
// before and after.
void raster_paint(Raster *raster, Raster *scratch, const Outline *outline);

// An outline around the cells that are set, of which there are some, of at most about so many
// points: it stands further off where it must. The raster is used up, and `scratch` is blank before
// and after. False where memory ran out.
bool raster_trace(Raster *raster, Raster *scratch, int most_points, Outline *outline);

#endif
