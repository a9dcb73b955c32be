// A tile adds its size and its error to each path through it, so it is weighed by those times its
// score. The heaviest are halved until all weigh about alike, which makes the sum of the weights
// least for the number of tiles.
#include "solver/tiles/refinement.h"

// A halving leaves each half about this share of the weight: half of the paths, and in the plane
// 0.7 of the size.
#define HALF_WEIGHT 0.35

// The tiles that are halved have at least this share of all the weight.
#define HALVED_SHARE 0.7

// Blame can miss the cause, so a side under this share of the widest waits for that.
#define THINNEST (1.0 / 64)

enum {
    // A tile's rank is the logarithm of its weight, in parts of what one halving takes off. There
    // is one for every double below 1.
    RANKS_PER_HALVING = 4,
    RANK_COUNT = 2840,

    MOST_HALVINGS = 4, // of one tile in a round, since the weights shift as it is halved
    WIDEST_RANKS = 32, // a tile this far below the heaviest is not worth halving yet
};

typedef struct {
    int first; // the heaviest tile's rank
    double total;
    int counts[RANK_COUNT];
    double weights[RANK_COUNT];
} Ranking;

static double size_of(const Tiling *tiling, const double *scale, int tile) {
    return covering_size(tiling_box(tiling, tile), scale, tiling->size);
}

static double weight_of(const Tiling *tiling, const double *scale, int number) {
    const Tile *tile = &tiling->tiles[number];
    return tile->score * (size_of(tiling, scale, number) + tile->transition->error);
}

static int rank_of(double weight) {
    return (int)real_clamp(log(weight) / log(HALF_WEIGHT) * RANKS_PER_HALVING, 0, RANK_COUNT - 1);
}

// How often a tile of one rank is halved when those up to another are.
static int halvings_of(int rank, int last_rank) {
    int halvings = rank <= last_rank ? 1 + (last_rank - rank) / RANKS_PER_HALVING : 0;
    return halvings < MOST_HALVINGS ? halvings : MOST_HALVINGS;
}

static int choose_last_rank(const Ranking *ranking, double least_tiles) {
    double halved = 0;
    int last = ranking->first;
    for (; last < RANK_COUNT - 1; last++) {
        double tiles = 0;
        for (int rank = ranking->first; rank <= last; rank++) {
            tiles += ldexp(ranking->counts[rank], halvings_of(rank, last));
        }
        halved += ranking->weights[last];
        bool is_enough = tiles > least_tiles || last - ranking->first >= WIDEST_RANKS;
        if (is_enough && halved >= HALVED_SHARE * ranking->total) {
            break;
        }
    }
    return last;
}

static int widest_variable(const Tiling *tiling, const double *scale, int tile) {
    const Interval *box = tiling_box(tiling, tile);
    int widest = 0;
    for (int i = 1; i < tiling->size; i++) {
        if (covering_size(box + i, scale + i, 1) > covering_size(box + widest, scale + widest, 1)) {
            widest = i;
        }
    }
    return widest;
}

// Halves a tile along the variable if it can, and its halves along their widest, so many times in
// all. False where it cannot be halved.
static bool subdivide(Tiling *tiling, Refinement refinement, int tile, int variable, int halvings) {
    if (halvings == 0 || tiling->bytes > refinement.bytes) {
        return false;
    }
    const double *scale = refinement.scale;
    bool is_apt =
        variable >= 0 && covering_size(tiling_box(tiling, tile) + variable, scale + variable, 1) >
                             THINNEST * size_of(tiling, scale, tile);
    if (!(is_apt && tiling_halve(tiling, tile, variable)) &&
        !tiling_halve(tiling, tile, widest_variable(tiling, scale, tile))) {
        return false;
    }
    int lower = tiling->tiles[tile].lower;
    subdivide(tiling, refinement, lower, -1, halvings - 1);
    subdivide(tiling, refinement, lower + 1, -1, halvings - 1);
    return true;
}

bool refinement_halve(Tiling *tiling, Refinement refinement) {
    Ranking ranking = {.first = RANK_COUNT - 1};
    int count = tiling->count;
    for (int i = 0; i < count; i++) {
        if (tiling->tiles[i].score > 0) {
            double weight = weight_of(tiling, refinement.scale, i);
            int rank = rank_of(weight);
            ranking.first = rank < ranking.first ? rank : ranking.first;
            ranking.total += weight;
            ranking.counts[rank]++;
            ranking.weights[rank] += weight;
        }
    }
    int last_rank = choose_last_rank(&ranking, refinement.least_tiles);
    bool has_halved = false;
    for (int i = 0; i < count; i++) {
        if (tiling->tiles[i].score > 0) {
            const Transition *transition = tiling->tiles[i].transition;
            int halvings = halvings_of(rank_of(weight_of(tiling, refinement.scale, i)), last_rank);
            // Where the error outweighs the size, only a pass can say which side to halve next.
            if (transition->is_rough || transition->error > size_of(tiling, refinement.scale, i)) {
                halvings = halvings > 0;
            }
            tiling->tiles[i].score = 0;
            has_halved |= subdivide(tiling, refinement, i, transition->variable, halvings);
        }
    }
    return has_halved;
}
