#include "shape/raster.h"

#include "support/array.h"

#include <stdlib.h>

// An outline stands off the painted cells by this many at first, and then by twice as many each
// time that it has too many points. At the last there is room for a few thousand at most.
enum { LEAST_STANDOFF = 2, MOST_STANDOFF = RASTER_MARGIN - 2 };

// Simplifying may take back this share of that.
#define SLACK_SHARE 0.95

static int cell_of(double x) {
    return (int)real_clamp(x, 1, RASTER_SIDE - 2);
}

static uint64_t bit_of(int x) {
    return (uint64_t)1 << x % 64;
}

static bool is_set(const Raster *raster, int x, int y) {
    return (raster->rows[y][x / 64] & bit_of(x)) != 0;
}

static void set_span(uint64_t *row, int first, int last) {
    for (int word = first / 64; word <= last / 64; word++) {
        uint64_t from = word == first / 64 ? ~(bit_of(first) - 1) : UINT64_MAX;
        uint64_t to = word == last / 64 ? 2 * bit_of(last) - 1 : UINT64_MAX;
        row[word] |= from & to;
    }
}

// Sets the cells that the edge passes through, and toggles in `crossings` the first cell to the
// right of where it crosses the middle of a row.
static void paint_edge(Raster *raster, Raster *crossings, Point a, Point b) {
    Point low = a.y < b.y ? a : b;
    Point high = a.y < b.y ? b : a;
    double slope = (high.x - low.x) / (high.y - low.y);
    for (int row = cell_of(low.y); row <= cell_of(high.y); row++) {
        double enters = row > cell_of(low.y) ? low.x + slope * (row - low.y) : low.x;
        double leaves = row < cell_of(high.y) ? low.x + slope * (row + 1 - low.y) : high.x;
        set_span(raster->rows[row], cell_of(real_min(enters, leaves)),
                 cell_of(real_max(enters, leaves)));
        if (low.y <= row + 0.5 && row + 0.5 < high.y) {
            int x = cell_of(low.x + (row + 0.5 - low.y) / (high.y - low.y) * (high.x - low.x));
            crossings->rows[row][x / 64] ^= bit_of(x);
        }
    }
}

// A cell is inside where an odd number of crossings lie at or before it: a prefix sum modulo 2.
static void fill_row(uint64_t *row, uint64_t *crossings, int first_word, int last_word) {
    uint64_t carry = 0;
    for (int word = first_word; word <= last_word; word++) {
        uint64_t inside = crossings[word];
        for (int shift = 1; shift < 64 && inside != 0; shift *= 2) {
            inside ^= inside << shift;
        }
        inside ^= carry;
        row[word] |= inside;
        crossings[word] = 0;
        carry = -(inside >> 63);
    }
}

static int first_row(const Raster *raster) {
    return raster->end_row - raster->row_count;
}

static void use_rows(Raster *raster, int first, int last) {
    first = raster->row_count > 0 && first_row(raster) < first ? first_row(raster) : first;
    raster->end_row = last >= raster->end_row ? last + 1 : raster->end_row;
    raster->row_count = raster->end_row - first;
}

void raster_paint(Raster *raster, Raster *scratch, const Outline *outline) {
    Interval x = INTERVAL_EMPTY;
    Interval y = INTERVAL_EMPTY;
    for (int ring = 0; ring < outline->ring_count; ring++) {
        for (int k = shapes_ring_start(outline, ring), before = outline->ends[ring] - 1;
             k < outline->ends[ring]; before = k++) {
            paint_edge(raster, scratch, outline->points[before], outline->points[k]);
            x = interval_hull(x, interval_point(outline->points[k].x));
            y = interval_hull(y, interval_point(outline->points[k].y));
        }
    }
    use_rows(raster, cell_of(y.lo), cell_of(y.hi));
    for (int row = cell_of(y.lo); row <= cell_of(y.hi); row++) {
        fill_row(raster->rows[row], scratch->rows[row], cell_of(x.lo - 1) / 64,
                 cell_of(x.hi + 1) / 64);
    }
}

// Sets the eight neighbours of each cell that is set, but for those of the rim.
static void dilate(Raster *raster) {
    uint64_t below[RASTER_WORDS] = {0};
    use_rows(raster, cell_of(first_row(raster) - 1), cell_of(raster->end_row));
    for (int y = first_row(raster); y < raster->end_row; y++) {
        uint64_t *row = raster->rows[y];
        uint64_t thick[RASTER_WORDS + 2] = {0};
        for (int word = 0; word < RASTER_WORDS; word++) {
            thick[word + 1] = below[word] | row[word] | raster->rows[y + 1][word];
        }
        memcpy(below, row, sizeof below);
        for (int word = 0; word < RASTER_WORDS; word++) {
            uint64_t own = thick[word + 1];
            row[word] = own | own << 1 | own >> 1 | thick[word] >> 63 | thick[word + 2] << 63;
        }
        row[0] &= ~bit_of(0);
        row[RASTER_WORDS - 1] &= ~bit_of(RASTER_SIDE - 1);
    }
}

typedef struct {
    Point *items;
    int count;
    size_t capacity;
} Points;

typedef struct {
    const Raster *raster;
    Raster *walked; // the cells along whose lower side a ring has gone
    double slack;
    Points corners; // of the ring in hand
    Points kept;
    int *ends;
    int ring_count;
    size_t ring_capacity;
    bool failed;
} Tracer;

static void append(Tracer *tracer, Points *points, Point point) {
    Point *items =
        array_reserve(points->items, &points->capacity, (size_t)points->count + 1, sizeof point);
    tracer->failed |= items == NULL;
    if (items != NULL) {
        points->items = items;
        items[points->count++] = point;
    }
}

// Follows the sides of cells, with those that are set to its left, until it is back at the lower
// side of this cell. Its first corner is also its last.
static void walk(Tracer *tracer, int first_x, int first_y) {
    // For each heading: the step, and where the cell ahead and to the left is.
    static const int STEP[4][2] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    static const int LEFT[4][2] = {{0, 0}, {-1, 0}, {-1, -1}, {0, -1}};
    int x = first_x;
    int y = first_y;
    int heading = 0;
    tracer->corners.count = 0;
    append(tracer, &tracer->corners, (Point){x, y});
    do {
        if (heading == 0) {
            tracer->walked->rows[y][x / 64] |= bit_of(x);
        }
        x += STEP[heading][0];
        y += STEP[heading][1];
        int next = (heading + 3) % 4;
        while (!is_set(tracer->raster, x + LEFT[next][0], y + LEFT[next][1])) {
            next = (next + 1) % 4;
        }
        if (next != heading || (x == first_x && y == first_y)) {
            append(tracer, &tracer->corners, (Point){x, y});
        }
        heading = next;
    } while (x != first_x || y != first_y || heading != 0);
}

static double square_distance(Point p, Point from, Point to) {
    Point way = {to.x - from.x, to.y - from.y};
    Point off = {p.x - from.x, p.y - from.y};
    double length = way.x * way.x + way.y * way.y;
    double share = length > 0 ? real_clamp((off.x * way.x + off.y * way.y) / length, 0, 1) : 0;
    off = (Point){off.x - share * way.x, off.y - share * way.y};
    return off.x * off.x + off.y * off.y;
}

// Douglas-Peucker: keeps those of the corners after `first` without which the ring would move by
// more than the slack. A point that is further inside than that stays inside. The cut is moved off
// the ends of a long stretch, which bounds the depth.
static void simplify(Tracer *tracer, int first, int last) {
    const Point *corners = tracer->corners.items;
    int furthest = -1;
    double most = tracer->slack * tracer->slack;
    for (int k = first + 1; k < last; k++) {
        double distance = square_distance(corners[k], corners[first], corners[last]);
        furthest = distance > most ? k : furthest;
        most = real_max(most, distance);
    }
    if (furthest < 0) {
        append(tracer, &tracer->kept, corners[last]);
        return;
    }
    int shortest = (last - first) / 256;
    furthest = (int)real_clamp(furthest, first + shortest, last - shortest);
    simplify(tracer, first, furthest);
    simplify(tracer, furthest, last);
}

// Only a hole can shrink to less than a triangle, and it may be left out.
static void trace_ring(Tracer *tracer, int x, int y) {
    int before = tracer->kept.count;
    walk(tracer, x, y);
    int *ends = array_reserve(tracer->ends, &tracer->ring_capacity, (size_t)tracer->ring_count + 1,
                              sizeof *ends);
    tracer->ends = ends != NULL ? ends : tracer->ends;
    if (ends == NULL || tracer->failed) {
        tracer->failed = true;
        return;
    }
    simplify(tracer, 0, tracer->corners.count - 1);
    if (tracer->kept.count - before < 3) {
        tracer->kept.count = before;
    } else {
        ends[tracer->ring_count++] = tracer->kept.count;
    }
}

// It stops once there are too many points.
static void trace_rings(Tracer *tracer, int most_points) {
    const Raster *raster = tracer->raster;
    tracer->kept.count = tracer->ring_count = 0;
    for (int y = first_row(raster); y < raster->end_row; y++) {
        uint64_t *walked = tracer->walked->rows[y];
        for (int word = 0; word < RASTER_WORDS; word++) {
            uint64_t lower_sides = raster->rows[y][word] & ~raster->rows[y - 1][word];
            while ((lower_sides & ~walked[word]) != 0 && tracer->kept.count <= most_points &&
                   !tracer->failed) {
                trace_ring(tracer, 64 * word + __builtin_ctzll(lower_sides & ~walked[word]), y);
            }
        }
        memset(walked, 0, sizeof raster->rows[y]);
    }
}

bool raster_trace(Raster *raster, Raster *scratch, int most_points, Outline *outline) {
    Tracer tracer = {.raster = raster, .walked = scratch};
    int dilated = 0;
    for (int standoff = LEAST_STANDOFF; standoff <= MOST_STANDOFF && !tracer.failed;
         standoff *= 2) {
        for (; dilated < standoff; dilated++) {
            dilate(raster);
        }
        tracer.slack = SLACK_SHARE * standoff;
        trace_rings(&tracer, standoff < MOST_STANDOFF ? most_points : INT32_MAX);
        if (tracer.kept.count <= most_points) {
            break;
        }
    }
    free(tracer.corners.items);
    *outline = (Outline){tracer.ring_count, tracer.ends, tracer.kept.items};
    return !tracer.failed;
}
