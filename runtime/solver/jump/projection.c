#include "solver/jump/projection.h"

// Of a piece with more facets, the rest are left out, which only widens its shadow.
enum { MOST_FACETS = 2048 };

// Each quarter of the shadow is bounded by at most 2^DEEPEST - 1 lines, each of which adds a
// corner.
enum { DEEPEST = 4 };

void projection_init(Projector *projector, Blocks *blocks, const Kernel *kernel, int size) {
    *projector = (Projector){.rows = {.dimension = size,
                                      .stride = MOST_FACETS,
                                      .coef = BLOCK_TAKE(blocks, size * MOST_FACETS, double),
                                      .limit = BLOCK_TAKE(blocks, MOST_FACETS, double)}};
    polytope_init_simplex(&projector->simplex, blocks, kernel, size);
}

void projection_take(Projector *projector, const Piece *piece) {
    int facets = piece->facet_count < MOST_FACETS ? piece->facet_count : MOST_FACETS;
    projector->piece = piece;
    projector->rows.count = 0;
    projector->rows.stride = form_padded(facets + (facets == 0));
    for (int j = 0; j < facets; j++) {
        (void)polytope_add_row(&projector->rows, piece->normals + (ptrdiff_t)j * piece->size,
                               piece->size, piece->limits[j]);
    }
    polytope_pad(&projector->rows);
    for (int i = 0; i < piece->size; i++) {
        projector->middle[i] = interval_middle(piece->box[i]);
        projector->radius[i] = interval_radius_about(piece->box[i], projector->middle[i]);
    }
}

// A projection in the making. Its points are in cells, from the middle of the piece's box.
typedef struct {
    Projector *projector;
    Plane plane;
    Point cell;
    Projection *polygon;
} Shadow;

static double dot(Point a, Point b) {
    return a.x * b.x + a.y * b.y;
}

// Keeps the part where normal * p <= limit. Rounding aside, that adds one corner at most.
static void clip(Projection *polygon, Point normal, double limit) {
    Projection kept = {0};
    for (int k = 0, before = polygon->count - 1; k < polygon->count; before = k++) {
        Point a = polygon->corners[before];
        Point b = polygon->corners[k];
        double from = dot(normal, a) - limit;
        double to = dot(normal, b) - limit;
        if (kept.count + 2 > PROJECTION_MAX_CORNERS) {
            return;
        }
        if ((from > 0) != (to > 0)) {
            double share = from / (from - to);
            kept.corners[kept.count++] =
                (Point){a.x + share * (b.x - a.x), a.y + share * (b.y - a.y)};
        }
        if (!(to > 0)) {
            kept.corners[kept.count++] = b;
        }
    }
    *polygon = kept;
}

// Bounds the shadow along a unit normal, and gives the polytope's extreme point there.
static Point bound(const Shadow *shadow, Point normal) {
    // A shadow with no area must not vanish through the rounding of the corners.
    static const double SPARE_CELLS = 1e-3;
    Projector *projector = shadow->projector;
    const Piece *piece = projector->piece;
    int x = shadow->plane.x;
    int y = shadow->plane.y;
    double direction[FRAME_MAX_SIZE] = {0};
    double objective[FRAME_MAX_SIZE] = {0};
    direction[x] = normal.x / shadow->cell.x;
    direction[y] = normal.y / shadow->cell.y;
    objective[x] = direction[x] * projector->radius[x];
    objective[y] = direction[y] * projector->radius[y];
    PolytopeBox box = {piece->size, projector->middle, projector->radius};
    double limit =
        polytope_maximise(&projector->simplex, &projector->rows, box, objective, -INFINITY);
    if (piece->zonotope.centre != NULL) {
        double centre = direction[x] * box.middle[x] + direction[y] * box.middle[y];
        limit =
            fmin(limit, piece_zonotope_support(&piece->zonotope, piece->size, direction) - centre);
    }
    if (limit == -INFINITY) {
        shadow->polygon->count = 0;
    }
    clip(shadow->polygon, normal, limit + SPARE_CELLS);
    return (Point){projector->simplex.point[x] * box.radius[x] / shadow->cell.x,
                   projector->simplex.point[y] * box.radius[y] / shadow->cell.y};
}

// Bounds the part of the shadow that lies beyond the chord from one extreme point to the next.
static void refine(const Shadow *shadow, Point from, Point to, int depth) {
    double length = hypot(to.x - from.x, to.y - from.y);
    if (depth == DEEPEST || !(length > 1) || shadow->polygon->count == 0) {
        return;
    }
    Point normal = {(to.y - from.y) / length, (from.x - to.x) / length};
    Point extreme = bound(shadow, normal);
    if (dot(normal, extreme) - dot(normal, from) > 1) {
        refine(shadow, from, extreme, depth + 1);
        refine(shadow, extreme, to, depth + 1);
    }
}

void projection_make(Projector *projector, Plane plane, Point cell, Projection *projection) {
    static const Point AXES[4] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    Shadow shadow = {projector, plane, cell, projection};
    double x = projector->radius[plane.x] / cell.x;
    double y = projector->radius[plane.y] / cell.y;
    *projection = (Projection){4, {{-x, -y}, {x, -y}, {x, y}, {-x, y}}};
    bool is_box = projector->rows.count == 0 && projector->piece->zonotope.centre == NULL;
    if (x > 1 && y > 1 && !is_box) {
        Point extremes[4];
        for (int i = 0; i < 4; i++) {
            extremes[i] = bound(&shadow, AXES[i]);
        }
        for (int i = 0; i < 4; i++) {
            refine(&shadow, extremes[i], extremes[(i + 1) % 4], 0);
        }
    }
    for (Point *p = projection->corners; p < projection->corners + projection->count; p++) {
        *p = (Point){projector->middle[plane.x] + p->x * cell.x,
                     projector->middle[plane.y] + p->y * cell.y};
    }
}
