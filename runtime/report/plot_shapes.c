#include "report/plot_shapes.h"

// More dots than this would hide the line of their run, and more lines could not be told apart.
enum { MOST_DOTS = 200, MOST_LINES = 1000 };

static Plane plane_of(int x, int y) {
    if (x < 0) {
        return (Plane){SHAPE_STEP, y};
    }
    return x < y ? (Plane){x, y} : (Plane){y, x};
}

int plot_shapes_steps(const Scene *scene) {
    const Shapes *shapes = &scene->result->shapes;
    bool shown = shapes_have_plane(shapes, plane_of(scene->x, scene->y)) &&
                 (scene->x >= 0 || scene->palette.count > 0);
    return shown ? shapes->last_step + 1 : 0;
}

Interval plot_shapes_view(const Result *result, int column, int other) {
    Plane plane = plane_of(column, other);
    Interval sides[2] = {INTERVAL_EMPTY, INTERVAL_EMPTY};
    shapes_bound(&result->shapes, plane, &sides[0], &sides[1]);
    bool is_all = result->shapes.last_step == result->horizon && !result_is_flow(result);
    Interval side = sides[column == plane.y];
    return is_all && !interval_is_empty(side) ? layers_view_around(result, column, side)
                                              : layers_view(result, column);
}

static void add_outline(const Scene *scene, const Outline *outline) {
    bool is_turned = scene->x > scene->y;
    double stretch = scene->x < 0 ? layers_step_length(scene) : 1;
    for (int ring = 0; ring < outline->ring_count; ring++) {
        int first = shapes_ring_start(outline, ring);
        int count = outline->ends[ring] - first;
        // Swapping the axes would turn the ring the other way round, and it would cancel a box.
        for (int k = 0; k < count; k++) {
            Point p = outline->points[first + (is_turned ? count - 1 - k : k)];
            svg_path_point(&scene->panel, k == 0, is_turned ? p.y : p.x * stretch,
                           is_turned ? p.x : p.y);
        }
        (void)fputs("z\n", scene->panel.stream);
    }
}

static bool is_shown(const Scene *scene, const Shape *shape) {
    return shapes_same_plane(shape->plane, plane_of(scene->x, scene->y));
}

void plot_shapes_add_plain(Scene *scene, Layer layer) {
    const Shapes *shapes = &scene->result->shapes;
    for (int i = 0; i < shapes->count; i++) {
        const Shape *shape = &shapes->items[i];
        if (is_shown(scene, shape) && modes_place(&scene->palette, shape->mode) < 0) {
            if (!scene->drawn[layer]) {
                layers_begin(scene, layer);
            }
            add_outline(scene, &shape->outline);
        }
    }
}

void plot_shapes_draw_modes(const Scene *scene) {
    const Shapes *shapes = &scene->result->shapes;
    for (int i = 0; i < shapes->count; i++) {
        int place = modes_place(&scene->palette, shapes->items[i].mode);
        if (is_shown(scene, &shapes->items[i]) && place >= 0) {
            modes_path_begin(&scene->panel, place, MODES_AREA);
            add_outline(scene, &shapes->items[i].outline);
            svg_path_end(&scene->panel);
        }
    }
}

static const double *row_at(const Scene *scene, const ResultRun *run, int step) {
    return run->trace + (ptrdiff_t)step * scene->result->columns;
}

static Point point_at(const Scene *scene, const ResultRun *run, int step) {
    const double *row = row_at(scene, run, step);
    return (Point){scene->x < 0 ? step * layers_step_length(scene) : row[scene->x], row[scene->y]};
}

static void draw_steps_of_mode(const Scene *scene, const ResultRun *run, ModesBrush brush,
                               int place) {
    int stride = 1 + run->step / (brush == MODES_DOTS ? MOST_DOTS : MOST_LINES);
    int pen = -1; // the step at which the last line ended
    for (int step = 0; step <= run->step; step += stride) {
        int next = step + stride < run->step ? step + stride : run->step;
        Point from = point_at(scene, run, step);
        Point to = brush == MODES_DOTS ? from : point_at(scene, run, next);
        Mode mode = shapes_mode_of_row(&scene->result->shapes, row_at(scene, run, step));
        if (modes_place(&scene->palette, mode) != place || isunordered(from.x, from.y) ||
            isunordered(to.x, to.y)) {
            continue;
        }
        if (pen < 0) {
            modes_path_begin(&scene->panel, place, brush);
        }
        if (brush == MODES_DOTS) {
            svg_path_dot(&scene->panel, from.x, from.y);
        } else {
            if (pen != step) {
                svg_path_point(&scene->panel, true, from.x, from.y);
            }
            svg_path_point(&scene->panel, false, to.x, to.y);
        }
        pen = next;
    }
    if (pen >= 0) {
        svg_path_end(&scene->panel);
    }
}

void plot_shapes_draw_run(const Scene *scene, const ResultRun *run, ModesBrush brush) {
    for (int place = 0; place < scene->palette.count; place++) {
        draw_steps_of_mode(scene, run, brush, place);
    }
}
