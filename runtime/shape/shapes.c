#include "shape/shapes.h"

#include <stdlib.h>

int shapes_compare_modes(Mode a, Mode b) {
    int order = a.known - b.known;
    for (int i = 0; i < SHAPE_MAX_MODE_STATES && order == 0 && a.known; i++) {
        order = (a.values[i] > b.values[i]) - (a.values[i] < b.values[i]);
    }
    return order;
}

bool shapes_have_plane(const Shapes *shapes, Plane plane) {
    for (int i = 0; i < shapes->count; i++) {
        if (shapes_same_plane(shapes->items[i].plane, plane)) {
            return true;
        }
    }
    return false;
}

Mode shapes_mode_of_box(const Shapes *shapes, const Interval *box) {
    Mode mode = {.known = shapes->mode_count > 0};
    for (int i = 0; i < shapes->mode_count; i++) {
        Interval side = box[shapes->mode_states[i]];
        mode.known = mode.known && side.lo == side.hi;
        mode.values[i] = side.lo + 0.0;
    }
    return mode;
}

Mode shapes_mode_of_row(const Shapes *shapes, const double *row) {
    Mode mode = {.known = shapes->mode_count > 0};
    for (int i = 0; i < shapes->mode_count; i++) {
        mode.values[i] = row[shapes->mode_states[i]] + 0.0;
        mode.known = mode.known && isfinite(mode.values[i]);
    }
    return mode;
}

void shapes_bound(const Shapes *shapes, Plane plane, Interval *x, Interval *y) {
    for (int i = 0; i < shapes->count; i++) {
        const Outline *outline = &shapes->items[i].outline;
        bool counts = shapes_same_plane(shapes->items[i].plane, plane);
        for (int k = 0; counts && k < shapes_ring_start(outline, outline->ring_count); k++) {
            *x = interval_hull(*x, interval_point(outline->points[k].x));
            *y = interval_hull(*y, interval_point(outline->points[k].y));
        }
    }
}

void shapes_clear_outline(Outline *outline) {
    free(outline->ends);
    free(outline->points);
    *outline = (Outline){0};
}

void shapes_clear(Shapes *shapes) {
    for (int i = 0; i < shapes->count; i++) {
        shapes_clear_outline(&shapes->items[i].outline);
    }
    free(shapes->items);
    shapes->items = NULL;
    shapes->count = shapes->last_step = 0;
}
