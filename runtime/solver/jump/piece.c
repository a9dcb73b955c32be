#include "solver/jump/piece.h"

#include <stdlib.h>

// No axis of a frame is shorter than this share of the piece, so that its LPs stay well
// conditioned.
#define THINNEST 1e-5

static double *take(double **store, size_t count) {
    double *start = *store;
    *store += count;
    return start;
}

static PieceZonotope copy_zonotope(PieceZonotope from, size_t n, double *store) {
    size_t count = (size_t)from.count;
    PieceZonotope copy = {from.count, from.count, store, store + n, store + 2 * n};
    for (size_t i = 0; i < n; i++) {
        copy.centre[i] = from.centre[i];
        copy.loose[i] = from.loose[i];
        memcpy(copy.generators + i * count, from.generators + i * (size_t)from.stride,
               count * sizeof(double));
    }
    return copy;
}

Piece *piece_new(int size, int facets, int specs, PieceZonotope zonotope) {
    size_t n = (size_t)size;
    size_t count = (size_t)facets;
    size_t doubles = 5 * n + count * (2 * n + 1) + frame_double_count(size) + (size_t)specs;
    doubles += zonotope.centre != NULL ? n * (2 + (size_t)zonotope.count) : 0;
    size_t bytes = sizeof(Piece) + doubles * sizeof(double);
    Piece *piece = malloc(bytes);
    if (piece == NULL) {
        return NULL;
    }
    double *store = (double *)(piece + 1);
    *piece = (Piece){.size = size, .facet_count = facets, .spec_count = specs, .bytes = bytes};
    piece->box = (Interval *)take(&store, 2 * n);
    piece->extent = (Interval *)take(&store, 2 * n);
    piece->loose = take(&store, n);
    piece->unmet = take(&store, (size_t)specs);
    piece->frame = frame_in(take(&store, frame_double_count(size)), size);
    piece->limits = take(&store, count);
    piece->normals = take(&store, count * n);
    piece->contacts = take(&store, count * n);
    if (zonotope.centre != NULL) {
        piece->zonotope = copy_zonotope(zonotope, n, store);
    }
    for (int s = 0; s < specs; s++) {
        piece->unmet[s] = INFINITY;
    }
    return piece;
}

Piece *piece_copy(const Piece *piece) {
    Piece *copy = piece_new(piece->size, piece->facet_count, piece->spec_count, piece->zonotope);
    if (copy == NULL) {
        return NULL;
    }
    size_t rows = (size_t)piece->facet_count * (size_t)piece->size * sizeof(double);
    memcpy(copy->box, piece->box, (size_t)((char *)copy->normals - (char *)copy->box));
    memcpy(copy->normals, piece->normals, rows);
    memcpy(copy->contacts, piece->contacts, rows);
    copy->frame.rank = piece->frame.rank;
    return copy;
}

static void fit_points(Piece *piece, const double *scale, const double *points, int count) {
    int n = piece->size;
    Frame *frame = &piece->frame;
    double moments[FRAME_MAX_SIZE * FRAME_MAX_SIZE];
    double offset[FRAME_MAX_SIZE];
    double diameter = 0;
    memset(moments, 0, (size_t)n * (size_t)n * sizeof *moments);
    for (int i = 0; i < n; i++) {
        double sum = 0;
        for (int j = 0; j < count; j++) {
            sum += points[j * n + i];
        }
        frame->centre[i] = sum / count;
        diameter = fmax(diameter, (piece->box[i].hi - piece->box[i].lo) / scale[i]);
    }
    for (int j = 0; j < count; j++) {
        for (int i = 0; i < n; i++) {
            offset[i] = points[j * n + i] - frame->centre[i];
        }
        frame_add_moment(moments, offset, 1, scale, n, 1.0 / count);
    }
    frame_fit(frame, piece->box, scale, moments, THINNEST * diameter);
}

void piece_enclose(Piece *piece, const double *scale, const double *points, int count) {
    piece->frame = frame_in(piece->frame.centre, piece->size);
    if (piece->facet_count > 0) {
        fit_points(piece, scale, points, count);
    } else {
        frame_fit_box(&piece->frame, piece->box, scale);
    }
    frame_enclose(&piece->frame, piece->box, piece->extent, piece->loose);
}

// a x = a centre + (a G) z + a l, with |l| <= loose. Each entry of a G is a sum of `size` products
// and so is out by a share of |a| |G|, which z multiplies; the limit is a sum of 2 `size` + 1.
double piece_row(const Piece *piece, const double *normal, double limit, double *row) {
    int n = piece->size;
    const Frame *frame = &piece->frame;
    double size = fabs(limit);
    frame_pull(frame, normal, row);
    for (int i = 0; i < n; i++) {
        double span = fabs(frame->centre[i]) + piece->loose[i];
        for (int k = 0; k < frame->rank; k++) {
            span += fabs(frame->axes[i * n + k]) * piece->extent[k].hi;
        }
        limit += fabs(normal[i]) * piece->loose[i] - normal[i] * frame->centre[i];
        size += fabs(normal[i]) * span;
    }
    return limit + round_slack(size, 2 * n + 2);
}

// Each generator's part is a sum of `size` products, and the bound adds those and 2 `size` more.
double piece_zonotope_support(const PieceZonotope *zonotope, int size, const double *normal) {
    double bound = 0;
    double sizes = 0;
    for (int i = 0; i < size; i++) {
        bound += normal[i] * zonotope->centre[i] + fabs(normal[i]) * zonotope->loose[i];
        sizes += fabs(normal[i]) * (fabs(zonotope->centre[i]) + zonotope->loose[i]);
    }
    for (int g = 0; g < zonotope->count; g++) {
        double part = 0;
        for (int i = 0; i < size; i++) {
            double term = normal[i] * zonotope->generators[i * zonotope->stride + g];
            part += term;
            sizes += fabs(term);
        }
        bound += fabs(part);
    }
    return bound + round_slack(sizes, 3 * size + zonotope->count);
}

bool piece_union_of_box(Union *set, const Interval *box, const double *scale, int size, int specs) {
    Piece *piece = piece_new(size, 0, specs, (PieceZonotope){0});
    set->pieces = (Piece **)malloc(sizeof(Piece *));
    if (piece == NULL || set->pieces == NULL) {
        free(piece);
        return false;
    }
    memcpy(piece->box, box, (size_t)size * sizeof *box);
    piece_enclose(piece, scale, NULL, 0);
    set->pieces[set->count++] = piece;
    return true;
}

void piece_union_hull(const Union *set, Interval *hull, int size) {
    for (int i = 0; i < size; i++) {
        hull[i] = INTERVAL_EMPTY;
        for (int p = 0; p < set->count; p++) {
            hull[i] = interval_hull(hull[i], set->pieces[p]->box[i]);
        }
    }
}

// False where nothing is left. A frame still encloses a narrower piece, but one without facets is
// taken to fill its frame, and a side that is one point to be the frame's centre.
static bool narrow(Piece *piece, const Interval *box, const double *scale) {
    bool flattened = false;
    for (int i = 0; i < piece->size; i++) {
        Interval side = interval_meet(piece->box[i], box[i]);
        if (interval_is_empty(side)) {
            return false;
        }
        flattened |= side.lo == side.hi && piece->box[i].lo < piece->box[i].hi;
        piece->box[i] = side;
    }
    if (piece->facet_count == 0 || flattened) {
        piece_enclose(piece, scale, piece->contacts, piece->facet_count);
    }
    return true;
}

void piece_union_narrow(Union *set, const Interval *box, const double *scale) {
    int kept = 0;
    for (int p = 0; p < set->count; p++) {
        if (narrow(set->pieces[p], box, scale)) {
            set->pieces[kept++] = set->pieces[p];
        } else {
            free(set->pieces[p]);
        }
    }
    set->count = kept;
}

size_t piece_union_bytes(const Union *set) {
    size_t bytes = 0;
    for (int p = 0; p < set->count; p++) {
        bytes += set->pieces[p]->bytes;
    }
    return bytes;
}

void piece_union_clear(Union *set) {
    for (int p = 0; p < set->count; p++) {
        free(set->pieces[p]);
    }
    free((void *)set->pieces);
    *set = (Union){0};
}
