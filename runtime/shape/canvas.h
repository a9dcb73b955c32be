// Unites polygons into shapes, with a raster for each plane and mode.
#ifndef NFL_CANVAS_H
#define NFL_CANVAS_H

#include "shape/raster.h"
#include "solver/deadline.h"

typedef struct {
    Plane plane;
    Interval x; // all that is painted lies in these
    Interval y;
    Raster *rasters[SHAPE_MAX_MODES + 1]; // the unknown mode's first; NULL while blank
} Sheet;

// A zeroed one has no planes, and room for no rasters.
typedef struct {
    int rasters_left;
    int sheet_count;
    Sheet sheets[SHAPE_MAX_PLANES];
    int mode_count;
    Mode modes[SHAPE_MAX_MODES];
    Raster *scratch;
    Point *cells; // of the outline in hand
    size_t cell_capacity;
    bool failed; // for want of memory
} Canvas;

// Whether doubles can tell the cells of a range apart.
bool canvas_can_show(Interval range);

// Adds a plane, unless there is no room or a range cannot be shown.
void canvas_add_plane(Canvas *canvas, Plane plane, Interval x, Interval y);

// The width and the height of a cell.
Point canvas_cell(const Sheet *sheet);

// A mode for which there is no colour left counts as unknown.
void canvas_paint(Canvas *canvas, Sheet *sheet, Mode mode, const Outline *outline);

// Replaces the shapes' items by what was painted, in a bounded number of points. False, with the
// shapes as they were, where memory ran out at any time. Nothing may be painted afterwards. The
// planes that are left at the deadline are dropped, but not the first.
bool canvas_finish(Canvas *canvas, Shapes *shapes, Deadline deadline);

void canvas_clear(Canvas *canvas);

// Replaces the first of the shapes by their union, in the planes that all of them have.
bool canvas_unite(Shapes *const *parts, int count);

#endif
