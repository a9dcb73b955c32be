#include "solver/tiles/tiling.h"

#include "support/array.h"

#include <stdlib.h>

// A tile with more successors than this, or more than the next that are new, is better halved.
enum { MOST_SUCCESSORS = 4096, MOST_NEW_TILES = 1024 };

// A side is not halved below this share of the root's, which also bounds the depth of the tree.
#define NARROWEST 1e-12

// What malloc adds to a block.
enum { BLOCK_OVERHEAD = 16 };

// A search for the tiles that meet a box, and unless the transition is NULL one of its images.
typedef struct {
    Tiling *tiling;
    const Transition *transition;
    int image;
    int most;       // tiles that may be found
    int most_nodes; // that the tree may grow to
    Interval box[FRAME_MAX_SIZE];
} Search;

static size_t node_bytes(const Tiling *tiling) {
    return sizeof(Tile) + (size_t)tiling->size * sizeof(Interval) + sizeof(int) +
           (size_t)tiling->words * sizeof(uint64_t);
}

// Makes room for more nodes, and counts twice what they take, since the arrays double.
static bool grow(Tiling *tiling, int more) {
    size_t count = (size_t)tiling->count + (size_t)more;
    size_t *capacities = tiling->capacities;
    Tile *tiles = array_reserve(tiling->tiles, &capacities[0], count, sizeof(Tile));
    tiling->tiles = tiles != NULL ? tiles : tiling->tiles;
    Interval *boxes = array_reserve(tiling->boxes, &capacities[1], count,
                                    (size_t)tiling->size * sizeof(Interval));
    tiling->boxes = boxes != NULL ? boxes : tiling->boxes;
    uint64_t *flags = array_reserve(tiling->flags, &capacities[2], count,
                                    (size_t)tiling->words * sizeof(uint64_t));
    tiling->flags = flags != NULL ? flags : tiling->flags;
    int *found = array_reserve(tiling->found, &capacities[3], count, sizeof(int));
    tiling->found = found != NULL ? found : tiling->found;
    tiling->failed |= tiles == NULL || boxes == NULL || flags == NULL || found == NULL;
    tiling->bytes += 2 * (size_t)more * node_bytes(tiling);
    return !tiling->failed;
}

bool tiling_init(Tiling *tiling, const Interval *root, int size, const bool *whole,
                 const Interval *known, int flags) {
    *tiling = (Tiling){.size = size, .whole = whole, .known = known, .words = flags / 64 + 1};
    if (!grow(tiling, 1)) {
        return false;
    }
    tiling->tiles[tiling->count++] = (Tile){0};
    memcpy(tiling->boxes, root, (size_t)size * sizeof *root);
    memset(tiling->flags, 0, (size_t)tiling->words * sizeof *tiling->flags);
    return true;
}

static size_t edge_bytes(int count) {
    return (size_t)(count > 0 ? count : 1) * sizeof(int);
}

static void unlink_tile(Tiling *tiling, Tile *tile) {
    tiling->bytes -= tile->successors ? edge_bytes(tile->successor_count) + BLOCK_OVERHEAD : 0;
    free(tile->successors);
    tile->successors = NULL;
}

void tiling_clear(Tiling *tiling) {
    for (int i = 0; i < tiling->count; i++) {
        free(tiling->tiles[i].successors);
        free(tiling->tiles[i].transition);
    }
    free(tiling->tiles);
    free(tiling->boxes);
    free(tiling->flags);
    free(tiling->found);
    *tiling = (Tiling){0};
}

// The halves of a whole variable leave out the gap between two numbers.
bool tiling_halve(Tiling *tiling, int tile, int variable) {
    Interval side = tiling_box(tiling, tile)[variable];
    double cut = interval_middle(side);
    Interval halves[2] = {{side.lo, cut}, {cut, side.hi}};
    if (tiling->whole[variable]) {
        halves[0].hi = floor(cut);
        halves[1].lo = floor(cut) + 1;
    }
    bool is_wide =
        tiling->whole[variable] || interval_share(side, tiling->boxes[variable]) > NARROWEST;
    if (!(is_wide && halves[0].hi < side.hi && side.lo < halves[1].lo) || !grow(tiling, 2)) {
        return false;
    }
    Tile *parent = &tiling->tiles[tile];
    unlink_tile(tiling, parent);
    tiling->bytes -= parent->transition != NULL ? parent->transition->bytes : 0;
    NoiseGrid grid = parent->transition != NULL ? parent->transition->grid : parent->grid;
    free(parent->transition);
    *parent = (Tile){.lower = tiling->count, .variable = variable};
    for (int upper = 0; upper < 2; upper++) {
        ptrdiff_t half = tiling->count++;
        Interval *box = tiling->boxes + half * tiling->size;
        tiling->tiles[half] = (Tile){.grid = grid};
        memcpy(box, tiling_box(tiling, tile), (size_t)tiling->size * sizeof *box);
        box[variable] = halves[upper];
        memcpy(tiling->flags + half * tiling->words,
               tiling->flags + (ptrdiff_t)tile * tiling->words,
               (size_t)tiling->words * sizeof *tiling->flags);
    }
    tiling->halvings++;
    return true;
}

// A whole variable in which the node has several numbers, or -1.
static int mixed_variable(const Tiling *tiling, int node) {
    const Interval *box = tiling_box(tiling, node);
    for (int i = 0; i < tiling->size; i++) {
        if (tiling->whole[i] && box[i].lo < box[i].hi) {
            return i;
        }
    }
    return -1;
}

static bool may_meet(const Search *search, int node) {
    const Tiling *tiling = search->tiling;
    Interval common[FRAME_MAX_SIZE];
    for (int i = 0; i < tiling->size; i++) {
        common[i] = interval_meet(search->box[i], tiling_box(tiling, node)[i]);
    }
    return search->transition == NULL ||
           transition_may_meet(search->transition, search->image, common, tiling->size);
}

// False where there are too many tiles. A box that only touches the cut from one side stays on that
// side, whose half holds the cut too. Otherwise a param would spread by a tile at each step.
static bool descend(const Search *search, int node) {
    Tiling *tiling = search->tiling;
    int mixed = tiling->tiles[node].lower == 0 ? mixed_variable(tiling, node) : -1;
    if (mixed >= 0 && (tiling->count > search->most_nodes || !tiling_halve(tiling, node, mixed))) {
        return false;
    }
    Tile *tile = &tiling->tiles[node];
    if (tile->lower == 0) {
        if (tile->found != tiling->searches && may_meet(search, node)) {
            tile->found = tiling->searches;
            tiling->found[tiling->found_count++] = node;
        }
        return tiling->found_count <= search->most;
    }
    int lower = tile->lower;
    Interval side = search->box[tile->variable];
    double below = tiling_box(tiling, lower)[tile->variable].hi;
    double above = tiling_box(tiling, lower + 1)[tile->variable].lo;
    bool goes_up = side.hi > below;
    bool goes_down = side.lo < above || !goes_up;
    if (goes_up && goes_down && !may_meet(search, node)) {
        return true;
    }
    return (!goes_down || descend(search, lower)) && (!goes_up || descend(search, lower + 1));
}

static void begin_search(Search *search, Tiling *tiling, const Transition *transition, int most) {
    search->tiling = tiling;
    search->transition = transition;
    search->image = 0;
    search->most = most;
    search->most_nodes = tiling->count + 2 * MOST_NEW_TILES;
    tiling->searches++;
    tiling->found_count = 0;
}

// False where the box leaves the root, or there are too many tiles.
static bool search_box(Search *search, const Interval *box) {
    const Tiling *tiling = search->tiling;
    bool is_inside = true;
    for (int i = 0; i < tiling->size; i++) {
        Interval side = interval_meet(box[i], tiling->known[i]);
        if (tiling->whole[i]) {
            side = (Interval){ceil(side.lo), floor(side.hi)};
        }
        if (interval_is_empty(side)) {
            return true;
        }
        is_inside &= side.lo >= tiling->boxes[i].lo && side.hi <= tiling->boxes[i].hi;
        search->box[i] = side;
    }
    return is_inside && descend(search, 0);
}

bool tiling_cover(Tiling *tiling, const Interval *box) {
    Search search;
    begin_search(&search, tiling, NULL, tiling->count + 2 * MOST_NEW_TILES);
    return search_box(&search, box);
}

static bool is_linked(const Tiling *tiling, const Tile *tile) {
    bool is_current = tile->successors != NULL;
    for (int k = 0; is_current && k < tile->successor_count && tile->linked < tiling->halvings;
         k++) {
        is_current = tiling->tiles[tile->successors[k]].lower == 0;
    }
    return is_current;
}

static void find_successors(Tiling *tiling, int number) {
    const Transition *transition = tiling->tiles[number].transition;
    Search search;
    begin_search(&search, tiling, transition, MOST_SUCCESSORS);
    bool stays = true;
    for (; stays && search.image < transition->image_count; search.image++) {
        stays = search_box(&search, transition->boxes + (ptrdiff_t)search.image * tiling->size);
    }
    Tile *tile = &tiling->tiles[number];
    unlink_tile(tiling, tile);
    tile->successors = malloc(edge_bytes(stays ? tiling->found_count : 0));
    tile->successor_count = stays && tile->successors != NULL ? tiling->found_count : TILING_LEAVES;
    if (tile->successors == NULL) {
        tiling->failed = true;
        return;
    }
    tiling->bytes += edge_bytes(tile->successor_count) + BLOCK_OVERHEAD;
    for (int k = 0; k < tile->successor_count; k++) {
        tile->successors[k] = tiling->found[k];
    }
}

void tiling_link(Tiling *tiling, int tile) {
    if (!is_linked(tiling, &tiling->tiles[tile])) {
        find_successors(tiling, tile);
    }
    tiling->tiles[tile].linked = tiling->halvings;
}
