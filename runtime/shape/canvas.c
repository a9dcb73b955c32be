#include "shape/canvas.h"

#include "support/array.h"

#include <stdlib.h>

enum { USED_CELLS = RASTER_SIDE - 2 * RASTER_MARGIN };

// No shape has more points than a figure can show, and all together fill about a megabyte of text.
enum { MOST_POINTS = 3000, MOST_POINTS_IN_ALL = 40000 };

// A range is shown if it is this wide for its size. A point is then rounded to a number of few
// digits within the last share of a cell, which is inside what tracing leaves to spare.
#define LEAST_WIDTH 1e-9
#define ROUNDING_SHARE 0.05

bool canvas_can_show(Interval range) {
    return interval_magnitude(range) < ROUND_HUGE &&
           range.hi - range.lo > LEAST_WIDTH * interval_magnitude(range) + 1 / ROUND_HUGE;
}

void canvas_add_plane(Canvas *canvas, Plane plane, Interval x, Interval y) {
    if (canvas->sheet_count < SHAPE_MAX_PLANES && canvas_can_show(x) && canvas_can_show(y)) {
        canvas->sheets[canvas->sheet_count++] = (Sheet){.plane = plane, .x = x, .y = y};
    }
}

Point canvas_cell(const Sheet *sheet) {
    return (Point){(sheet->x.hi - sheet->x.lo) / USED_CELLS,
                   (sheet->y.hi - sheet->y.lo) / USED_CELLS};
}

// The place of the mode's raster in a sheet.
static int place_of(Canvas *canvas, Mode mode) {
    for (int i = 0; i < canvas->mode_count; i++) {
        if (shapes_compare_modes(canvas->modes[i], mode) == 0) {
            return i + 1;
        }
    }
    if (!mode.known || canvas->mode_count == SHAPE_MAX_MODES) {
        return 0;
    }
    canvas->modes[canvas->mode_count++] = mode;
    return canvas->mode_count;
}

static bool provide(Canvas *canvas, Raster **raster) {
    if (*raster == NULL && canvas->rasters_left-- > 0) {
        *raster = calloc(1, sizeof(Raster));
    }
    canvas->failed |= *raster == NULL;
    return !canvas->failed;
}

void canvas_paint(Canvas *canvas, Sheet *sheet, Mode mode, const Outline *outline) {
    Raster **raster = &sheet->rasters[place_of(canvas, mode)];
    int count = shapes_ring_start(outline, outline->ring_count);
    if (count == 0 || !provide(canvas, &canvas->scratch) || !provide(canvas, raster)) {
        return;
    }
    Point *cells =
        array_reserve(canvas->cells, &canvas->cell_capacity, (size_t)count, sizeof *cells);
    if (cells == NULL) {
        canvas->failed = true;
        return;
    }
    canvas->cells = cells;
    Point cell = canvas_cell(sheet);
    for (int k = 0; k < count; k++) {
        cells[k] = (Point){RASTER_MARGIN + (outline->points[k].x - sheet->x.lo) / cell.x,
                           RASTER_MARGIN + (outline->points[k].y - sheet->y.lo) / cell.y};
    }
    raster_paint(*raster, canvas->scratch, &(Outline){outline->ring_count, outline->ends, cells});
}

static double from_cells(double cells, double origin, double cell) {
    double x = origin + (cells - RASTER_MARGIN) * cell;
    double digits = ceil(-log10(ROUNDING_SHARE * cell));
    double power = pow(10, fabs(digits));
    return (digits > 0 ? round(x * power) / power : round(x / power) * power) + 0.0;
}

static bool trace(Canvas *canvas, const Sheet *sheet, int place, int most_points, Shape *shape) {
    Outline *outline = &shape->outline;
    Point cell = canvas_cell(sheet);
    shape->plane = sheet->plane;
    shape->mode = place > 0 ? canvas->modes[place - 1] : (Mode){0};
    bool done = raster_trace(sheet->rasters[place], canvas->scratch, most_points, outline);
    for (int k = 0; done && k < shapes_ring_start(outline, outline->ring_count); k++) {
        outline->points[k] = (Point){from_cells(outline->points[k].x, sheet->x.lo, cell.x),
                                     from_cells(outline->points[k].y, sheet->y.lo, cell.y)};
    }
    return done;
}

static int by_plane_and_mode(const void *left, const void *right) {
    const Shape *a = left;
    const Shape *b = right;
    int order = a->plane.x != b->plane.x ? a->plane.x - b->plane.x : a->plane.y - b->plane.y;
    return order != 0 ? order : shapes_compare_modes(a->mode, b->mode);
}

bool canvas_finish(Canvas *canvas, Shapes *shapes, Deadline deadline) {
    Shapes made = *shapes;
    int count = 0;
    for (int i = 0; i < canvas->sheet_count * (SHAPE_MAX_MODES + 1); i++) {
        count +=
            canvas->sheets[i / (SHAPE_MAX_MODES + 1)].rasters[i % (SHAPE_MAX_MODES + 1)] != NULL;
    }
    int most_points = (int)fmin(MOST_POINTS, MOST_POINTS_IN_ALL / (count + 1.0));
    made.count = 0;
    made.items = calloc((size_t)count + 1, sizeof(Shape));
    bool done = made.items != NULL && !canvas->failed;
    for (const Sheet *sheet = canvas->sheets; sheet < canvas->sheets + canvas->sheet_count;
         sheet++) {
        if (made.count > 0 && deadline_passed(deadline)) {
            break;
        }
        for (int place = 0; place <= SHAPE_MAX_MODES && done; place++) {
            done = sheet->rasters[place] == NULL ||
                   trace(canvas, sheet, place, most_points, &made.items[made.count++]);
        }
    }
    if (!done) {
        shapes_clear(&made);
        return false;
    }
    qsort(made.items, (size_t)made.count, sizeof(Shape), by_plane_and_mode);
    shapes_clear(shapes);
    *shapes = made;
    return true;
}

void canvas_clear(Canvas *canvas) {
    for (int i = 0; i < canvas->sheet_count; i++) {
        for (int place = 0; place <= SHAPE_MAX_MODES; place++) {
            free(canvas->sheets[i].rasters[place]);
        }
    }
    free(canvas->scratch);
    free(canvas->cells);
    *canvas = (Canvas){0};
}

static void add_common_plane(Canvas *canvas, Plane plane, Shapes *const *parts, int count) {
    Interval x = INTERVAL_EMPTY;
    Interval y = INTERVAL_EMPTY;
    for (int i = 0; i < canvas->sheet_count; i++) {
        if (shapes_same_plane(canvas->sheets[i].plane, plane)) {
            return;
        }
    }
    for (int i = 0; i < count; i++) {
        if (!shapes_have_plane(parts[i], plane)) {
            return;
        }
        shapes_bound(parts[i], plane, &x, &y);
    }
    canvas_add_plane(canvas, plane, x, y);
}

static void paint_part(Canvas *canvas, const Shapes *part, bool keeps_modes) {
    for (int i = 0; i < part->count; i++) {
        const Shape *shape = &part->items[i];
        for (Sheet *sheet = canvas->sheets; sheet < canvas->sheets + canvas->sheet_count; sheet++) {
            if (shapes_same_plane(sheet->plane, shape->plane)) {
                canvas_paint(canvas, sheet, keeps_modes ? shape->mode : (Mode){0}, &shape->outline);
            }
        }
    }
}

bool canvas_unite(Shapes *const *parts, int count) {
    Shapes *whole = parts[0];
    Canvas canvas = {.rasters_left = INT32_MAX};
    int last_step = whole->last_step;
    for (int i = 0; i < whole->count; i++) {
        add_common_plane(&canvas, whole->items[i].plane, parts, count);
    }
    for (int i = 0; i < count; i++) {
        paint_part(
            &canvas, parts[i],
            parts[i]->mode_count == whole->mode_count &&
                memcmp(parts[i]->mode_states, whole->mode_states, sizeof whole->mode_states) == 0);
        last_step = parts[i]->last_step < last_step ? parts[i]->last_step : last_step;
    }
    bool done = canvas_finish(&canvas, whole, (Deadline){.at = INFINITY});
    whole->last_step = last_step;
    canvas_clear(&canvas);
    return done;
}
