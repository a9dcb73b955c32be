// Outlines hold what was painted, and little more.
#include "shape/canvas.h"
#include "solver/jump/projection.h"
#include "support/random.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

static const Plane PLANE = {0, 1};
static const Deadline NEVER = {INFINITY, NULL};

static int winding(const Outline *outline, Point p) {
    int turns = 0;
    for (int ring = 0; ring < outline->ring_count; ring++) {
        for (int k = shapes_ring_start(outline, ring), before = outline->ends[ring] - 1;
             k < outline->ends[ring]; before = k++) {
            Point a = outline->points[before];
            Point b = outline->points[k];
            if ((a.y <= p.y) != (b.y <= p.y) &&
                a.x + (p.y - a.y) / (b.y - a.y) * (b.x - a.x) > p.x) {
                turns += b.y > a.y ? 1 : -1;
            }
        }
    }
    return turns;
}

static double area(const Outline *outline) {
    double sum = 0;
    for (int ring = 0; ring < outline->ring_count; ring++) {
        for (int k = shapes_ring_start(outline, ring), before = outline->ends[ring] - 1;
             k < outline->ends[ring]; before = k++) {
            Point a = outline->points[before];
            sum += (a.x - outline->points[k].x) * (a.y + outline->points[k].y) / 2;
        }
    }
    return sum;
}

static Canvas unit_canvas(void) {
    Canvas canvas = {.rasters_left = 100};
    canvas_add_plane(&canvas, PLANE, (Interval){0, 1}, (Interval){0, 1});
    return canvas;
}

static void paint_box(Canvas *canvas, Mode mode, Interval x, Interval y) {
    Point corners[] = {{x.lo, y.lo}, {x.hi, y.lo}, {x.hi, y.hi}, {x.lo, y.hi}};
    canvas_paint(canvas, canvas->sheets, mode, &(Outline){1, (int[]){4}, corners});
}

static Shapes finish(Canvas *canvas) {
    Shapes shapes = {.mode_count = 1};
    assert_true(canvas_finish(canvas, &shapes, NEVER));
    canvas_clear(canvas);
    return shapes;
}

// The many small ones are too many for the first outline, so it has to stand further off.
static void every_painted_point_is_inside_an_outline_of_bounded_size(void **state) {
    enum { MOST = 3000 };
    static Point triangles[MOST][3];
    Random random = {1};
    for (int count = 1; count <= MOST; count = count * 7 + 2) {
        Canvas canvas = unit_canvas();
        for (int i = 0; i < count; i++) {
            double size = random_magnitude(&random, 1e-4) / sqrt(count);
            Point corner = {(1 - size) * random_share(&random), (1 - size) * random_share(&random)};
            for (int k = 0; k < 3; k++) {
                triangles[i][k] = (Point){corner.x + size * round(4 * random_share(&random)) / 4,
                                          corner.y + size * round(4 * random_share(&random)) / 4};
            }
            canvas_paint(&canvas, canvas.sheets, (Mode){0},
                         &(Outline){1, (int[]){3}, triangles[i]});
        }
        Shapes shapes = finish(&canvas);
        const Outline *outline = &shapes.items->outline;
        assert_true(shapes.count == 1 && outline->ends[outline->ring_count - 1] <= 3000);
        for (int i = 0; i < count; i++) {
            const Point *t = triangles[i];
            Point middle = {(t[0].x + t[1].x + t[2].x) / 3, (t[0].y + t[1].y + t[2].y) / 3};
            assert_true(winding(outline, t[0]) == 1 && winding(outline, t[1]) == 1 &&
                        winding(outline, t[2]) == 1 && winding(outline, middle) == 1);
        }
        shapes_clear(&shapes);
    }
    (void)state;
}

static void four_bars_make_one_ring_with_a_hole_also_across_parts(void **state) {
    static const Interval BARS[][2] = {
        {{0, 1}, {0, 0.25}}, {{0, 1}, {0.75, 1}}, {{0, 0.25}, {0, 1}}, {{0.75, 1}, {0, 1}}};
    Canvas whole = unit_canvas();
    Shapes parts[5];
    for (int i = 0; i < 4; i++) {
        Canvas part = unit_canvas();
        paint_box(&whole, (Mode){0}, BARS[i][0], BARS[i][1]);
        paint_box(&part, (Mode){0}, BARS[i][0], BARS[i][1]);
        parts[i] = finish(&part);
        parts[i].last_step = 7 - i % 3;
    }
    parts[4] = finish(&whole);
    assert_true(canvas_unite((Shapes *[]){parts, parts + 1, parts + 2, parts + 3}, 4));
    assert_int_equal(parts->last_step, 5);
    assert_true(canvas_unite((Shapes *[]){parts + 4}, 1));
    for (int i = 0; i < 5; i += 4) {
        const Outline *outline = &parts[i].items->outline;
        assert_true(parts[i].count == 1 && outline->ring_count == 2 && outline->ends[1] <= 12);
        assert_true(area(outline) > 0.75 && area(outline) < 0.775);
        assert_int_equal(winding(outline, (Point){0.5, 0.5}), 0);
    }
    assert_true(canvas_unite((Shapes *[]){parts, &(Shapes){0}}, 2));
    assert_int_equal(parts->count, 0);
    for (int i = 0; i < 5; i++) {
        shapes_clear(&parts[i]);
    }
    (void)state;
}

static void modes_past_the_last_colour_count_as_unknown(void **state) {
    Canvas canvas = unit_canvas();
    for (int i = 0; i < 12; i++) {
        paint_box(&canvas, (Mode){true, {-i}}, interval_point(i / 12.0), (Interval){0, 0.1});
    }
    Shapes shapes = finish(&canvas);
    assert_int_equal(shapes.count, SHAPE_MAX_MODES + 1);
    assert_true(!shapes.items[0].mode.known && shapes.items[0].outline.ring_count == 3);
    assert_true(shapes.items[1].mode.values[0] == -8 && shapes.items[9].mode.values[0] == 0);
    shapes_clear(&shapes);
    (void)state;
}

static void a_canvas_without_room_gives_no_shapes(void **state) {
    Canvas canvas = unit_canvas();
    Shapes shapes = {0};
    canvas.rasters_left = 2;
    paint_box(&canvas, (Mode){true, {1}}, (Interval){0, 1}, (Interval){0, 0.1});
    paint_box(&canvas, (Mode){true, {2}}, (Interval){0, 1}, (Interval){0, 0.1});
    assert_false(canvas_finish(&canvas, &shapes, NEVER));
    assert_int_equal(shapes.count, 0);
    canvas_clear(&canvas);
    (void)state;
}

// The octahedron |x - z| + |y - z| + |z| <= 1 has the vertices (1, 0, 0), (0, 1, 0), (1, 1, 1) and
// their opposites, so its shadow is a hexagon of area 3.
static void the_shadow_of_a_slanted_octahedron_is_a_hexagon(void **state) {
    double normals[8][3];
    double limits[8];
    for (int j = 0; j < 8; j++) {
        normals[j][0] = j & 1 ? 1 : -1;
        normals[j][1] = j & 2 ? 1 : -1;
        normals[j][2] = (j & 4 ? 1 : -1) - normals[j][0] - normals[j][1];
        limits[j] = 1;
    }
    Piece piece = {.size = 3,
                   .box = (Interval[]){{-2, 3}, {-1, 1}, {-4, 1}},
                   .facet_count = 8,
                   .normals = normals[0],
                   .limits = limits};
    Blocks blocks = {0};
    Projector projector;
    Projection shadow;
    projection_init(&projector, &blocks, kernel_find(NULL), 3);
    projection_take(&projector, &piece);
    projection_make(&projector, PLANE, (Point){1e-3, 1e-2}, &shadow);
    Outline outline = {1, &shadow.count, shadow.corners};
    assert_true(area(&outline) >= 3 && area(&outline) < 3.001);
    assert_int_equal(winding(&outline, (Point){0.99, 0.99}), 1);
    piece.box[0] = (Interval){1.5, 3};
    projection_take(&projector, &piece);
    projection_make(&projector, PLANE, (Point){1e-3, 1e-2}, &shadow);
    assert_int_equal(shadow.count, 0);
    block_clear(&blocks);
    (void)state;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_painted_point_is_inside_an_outline_of_bounded_size),
        cmocka_unit_test(four_bars_make_one_ring_with_a_hole_also_across_parts),
        cmocka_unit_test(modes_past_the_last_colour_count_as_unknown),
        cmocka_unit_test(a_canvas_without_room_gives_no_shapes),
        cmocka_unit_test(the_shadow_of_a_slanted_octahedron_is_a_hexagon),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
