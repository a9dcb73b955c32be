#include "closure/mosaic.h"

#include "support/array.h"

#include <stdlib.h>
#include <string.h>

// A tile is found by a search through all of them, and each is a piece for the jumps to carry.
enum { MOST_TILES = 4096 };

// Goes through the parts into which the cells cut a box.
typedef struct {
    const MosaicGrid *grid;
    const Interval *box;
    int places[FRAME_MAX_SIZE];
    Interval cell[FRAME_MAX_SIZE];
    Interval part[FRAME_MAX_SIZE];
} Parts;

// The wall below a cell.
static double wall(const MosaicGrid *grid, int i, int place) {
    if (place == 0 || place == grid->cells[i]) {
        return place == 0 ? -INFINITY : INFINITY;
    }
    return grid->spans[i].lo + (grid->spans[i].hi - grid->spans[i].lo) / grid->cells[i] * place;
}

static void enter(Parts *parts, int i, int place) {
    Interval side = parts->box[i];
    parts->places[i] = place;
    parts->cell[i] = (Interval){wall(parts->grid, i, place), wall(parts->grid, i, place + 1)};
    if (parts->grid->is_mode[i] && side.lo == side.hi) {
        parts->cell[i] = side;
    }
    parts->part[i] = interval_meet(side, parts->cell[i]);
}

static void enter_first(Parts *parts, int i) {
    int place = 0;
    while (place + 1 < parts->grid->cells[i] &&
           wall(parts->grid, i, place + 1) <= parts->box[i].lo) {
        place++;
    }
    enter(parts, i, place);
}

static void begin(Parts *parts, const MosaicGrid *grid, const Interval *box) {
    parts->grid = grid;
    parts->box = box;
    for (int i = 0; i < grid->size; i++) {
        enter_first(parts, i);
    }
}

// False after the last part.
static bool advance(Parts *parts) {
    for (int i = 0; i < parts->grid->size; i++) {
        if (parts->cell[i].hi < parts->box[i].hi) {
            enter(parts, i, parts->places[i] + 1);
            return true;
        }
        enter_first(parts, i);
    }
    return false;
}

// The box of the part's cell, or NULL.
static Interval *find(const Mosaic *mosaic, const Parts *parts) {
    int size = mosaic->grid->size;
    for (int tile = 0; tile < mosaic->count; tile++) {
        const Interval *cell = mosaic_box(mosaic, tile) - size;
        int i = 0;
        while (i < size && cell[i].lo == parts->cell[i].lo && cell[i].hi == parts->cell[i].hi) {
            i++;
        }
        if (i == size) {
            return mosaic_box(mosaic, tile);
        }
    }
    return NULL;
}

bool mosaic_covers(const Mosaic *mosaic, const Interval *box) {
    Parts parts = {0};
    begin(&parts, mosaic->grid, box);
    do {
        const Interval *held = find(mosaic, &parts);
        for (int i = 0; i < mosaic->grid->size; i++) {
            if (held == NULL ||
                !(held[i].lo <= parts.part[i].lo && parts.part[i].hi <= held[i].hi)) {
                return false;
            }
        }
    } while (advance(&parts));
    return true;
}

static size_t tile_bytes(const Mosaic *mosaic) {
    return 2 * (size_t)mosaic->grid->size * sizeof(Interval);
}

static bool reserve(Mosaic *mosaic, int count) {
    Interval *tiles = count <= MOST_TILES ? array_reserve(mosaic->tiles, &mosaic->capacity,
                                                          (size_t)count, tile_bytes(mosaic))
                                          : NULL;
    mosaic->tiles = tiles != NULL ? tiles : mosaic->tiles;
    return tiles != NULL;
}

bool mosaic_add(Mosaic *mosaic, const Interval *box) {
    int size = mosaic->grid->size;
    Parts parts = {0};
    begin(&parts, mosaic->grid, box);
    do {
        Interval *held = find(mosaic, &parts);
        if (held == NULL) {
            if (!reserve(mosaic, mosaic->count + 1)) {
                return false;
            }
            held = mosaic_box(mosaic, mosaic->count++);
            memcpy(held - size, parts.cell, (size_t)size * sizeof *held);
            memcpy(held, parts.part, (size_t)size * sizeof *held);
        }
        for (int i = 0; i < size; i++) {
            held[i] = interval_hull(held[i], parts.part[i]);
        }
    } while (advance(&parts));
    return true;
}

bool mosaic_copy(Mosaic *copy, const Mosaic *mosaic) {
    if (!reserve(copy, mosaic->count)) {
        return false;
    }
    copy->count = mosaic->count;
    memcpy(copy->tiles, mosaic->tiles, (size_t)mosaic->count * tile_bytes(mosaic));
    return true;
}

void mosaic_hull(const Mosaic *mosaic, Interval *hull) {
    for (int i = 0; i < mosaic->grid->size; i++) {
        hull[i] = INTERVAL_EMPTY;
        for (int tile = 0; tile < mosaic->count; tile++) {
            hull[i] = interval_hull(hull[i], mosaic_box(mosaic, tile)[i]);
        }
    }
}

void mosaic_clear(Mosaic *mosaic) {
    free(mosaic->tiles);
    *mosaic = (Mosaic){.grid = mosaic->grid};
}
