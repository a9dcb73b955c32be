#include "solver/runs/sieve.h"

// Directions and their opposites have this share of the places that do not go by merit. Every point
// is tried against every direction, so there is a limit, and a lower one where few will do.
#define DIRECTION_SHARE 0.75
enum { MOST_DIRECTIONS = 2048 };
static const int ENOUGH_DIRECTIONS[] = {0, FORM_PADDING, 128, 1024}; // by rank

// A grid is refined or coarsened by this factor at each step, so that about this share of its
// places is taken. Cells that share a place compete for it. Those of the grid for merit share more,
// which favours the best points, and still no one point's family takes over.
#define REFINEMENT 1.1
#define HASTY_REFINEMENT 1.5 // while it is not half that full
#define OCCUPANCY 0.7
#define MERIT_OCCUPANCY 0.9
#define COARSEST 0.05
#define FINEST 1e6

// A point further out than this is in the last cell.
#define LAST_CELL 1e9

static void clear_records(const Sieve *sieve, SieveHand *hand) {
    for (int i = 0; i < sieve->capacity; i++) {
        hand->records.scores[i] = -INFINITY;
    }
    hand->used = false;
}

void sieve_init(Sieve *sieve, Blocks *blocks, const Kernel *kernel, SieveShape shape,
                Random *random) {
    int merits = shape.by_merit ? shape.places / 4 : 0;
    int directions = (int)((shape.places - merits) * DIRECTION_SHARE / 2);
    directions = directions < MOST_DIRECTIONS ? directions : MOST_DIRECTIONS;
    directions -= directions % FORM_PADDING;
    int cells = shape.places - merits - 2 * directions;
    *sieve = (Sieve){
        .kernel = kernel,
        .direction_count = directions,
        .by_radius = {2 * directions + 2 * shape.size, cells, 1},
        .by_merit = {2 * directions + 2 * shape.size + cells, merits, 1},
        .capacity = shape.places + 2 * shape.size,
        .directions = BLOCK_TAKE(blocks, WHITENING_MAX_RANK * directions, double),
        .hand_count = shape.hands,
        .hands = BLOCK_TAKE(blocks, shape.hands, SieveHand),
        .taken = BLOCK_TAKE(blocks, shape.offspring * (shape.places + 2 * shape.size), bool)};
    whitening_init(&sieve->whitening, blocks, shape.size);
    for (int i = 0; i < shape.hands && !blocks->failed; i++) {
        sieve->hands[i].records = (Records){BLOCK_TAKE(blocks, sieve->capacity, double),
                                            BLOCK_TAKE(blocks, sieve->capacity, int64_t)};
        if (!blocks->failed) {
            clear_records(sieve, &sieve->hands[i]);
        }
    }
    for (int i = 0; i < WHITENING_MAX_RANK * directions && !blocks->failed; i++) {
        sieve->directions[i] = random_bell(random);
    }
}

void sieve_begin(Sieve *sieve, Crowd crowd, Random *random) {
    whitening_fit(&sieve->whitening, crowd, random);
}

// Siblings and the points of one mode often tie. Were the first to win, the crowd would soon all
// descend from it, so ties go by this shuffle of the numbers.
static uint32_t lot_of(int64_t number) {
    return (uint32_t)number * 0x9e3779b9U;
}

static void compete(Records records, int record, double score, int number) {
    if (score > records.scores[record] ||
        (score == records.scores[record] && lot_of(number) > lot_of(records.holders[record]))) {
        records.scores[record] = score;
        records.holders[record] = number;
    }
}

// The record of the point's mode and cell.
static int place_of(const SieveGrid *grid, const Whitening *whitening, const double *x,
                    const double *z) {
    Random hash = {0};
    for (int m = 0; m < whitening->mode_count; m++) {
        uint64_t bits;
        memcpy(&bits, &x[whitening->modes[m]], sizeof bits);
        hash = random_fork(hash, bits);
    }
    for (int k = 0; k < whitening->rank; k++) {
        double cell = real_clamp(z[k] * grid->resolution, -LAST_CELL, LAST_CELL) + LAST_CELL + 0.5;
        hash.state = (hash.state + (uint64_t)(int64_t)cell) * 0x2545f4914f6cdd1dU;
    }
    return grid->first + random_below(&hash, grid->count);
}

// False where the point is too far out to have coordinates.
static bool enter_point(const Sieve *sieve, Records records, const double *x, const double *merit,
                        int number, double *z) {
    const Whitening *whitening = &sieve->whitening;
    int record = 2 * sieve->direction_count;
    for (int v = 0; v < whitening->size; v++) {
        compete(records, record++, x[v], number);
        compete(records, record++, -x[v], number);
    }
    whitening_locate(whitening, x, z);
    double square = 0;
    for (int k = 0; k < whitening->rank; k++) {
        square += z[k] * z[k];
    }
    if (!isfinite(square)) {
        return false;
    }
    compete(records, place_of(&sieve->by_radius, whitening, x, z), square, number);
    if (merit != NULL) {
        compete(records, place_of(&sieve->by_merit, whitening, x, z), *merit, number);
    }
    return true;
}

static int directions_for(const Sieve *sieve) {
    size_t rank = (size_t)sieve->whitening.rank;
    bool is_low = rank < sizeof ENOUGH_DIRECTIONS / sizeof *ENOUGH_DIRECTIONS;
    return is_low && ENOUGH_DIRECTIONS[rank] < sieve->direction_count ? ENOUGH_DIRECTIONS[rank]
                                                                      : sieve->direction_count;
}

void sieve_enter(Sieve *sieve, int hand, Crowd crowd, const double *merits, int first, int count) {
    double points[SIEVE_CHUNK * WHITENING_MAX_RANK];
    int numbers[SIEVE_CHUNK];
    Extremes extremes = {.points = points,
                         .numbers = numbers,
                         .rank = sieve->whitening.rank,
                         .directions = sieve->directions,
                         .direction_count = sieve->direction_count,
                         .used_count = directions_for(sieve),
                         .records = sieve->hands[hand].records};
    sieve->hands[hand].used = true;
    for (int i = first; i < first + count; i++) {
        const double *merit = sieve->by_merit.count > 0 ? &merits[i] : NULL;
        if (crowd.origins[i] >= 0 &&
            enter_point(sieve, extremes.records, whitening_point(crowd, i), merit, i,
                        points + extremes.count * extremes.rank)) {
            numbers[extremes.count++] = i;
        }
    }
    extremes_enter(sieve->kernel, &extremes);
}

static void adjust_grid(SieveGrid *grid, Records records, double occupancy) {
    int occupied = 0;
    for (int i = grid->first; i < grid->first + grid->count; i++) {
        occupied += records.scores[i] > -INFINITY;
    }
    double factor = occupied < occupancy * grid->count ? REFINEMENT : 1 / REFINEMENT;
    factor = 2 * occupied < occupancy * grid->count ? HASTY_REFINEMENT : factor;
    grid->resolution = real_clamp(factor * grid->resolution, COARSEST, FINEST);
}

int sieve_finish(Sieve *sieve, Crowd crowd, int *survivors) {
    Records all = sieve->hands->records;
    for (SieveHand *hand = sieve->hands + 1; hand < sieve->hands + sieve->hand_count; hand++) {
        if (hand->used) {
            for (int i = 0; i < sieve->capacity; i++) {
                compete(all, i, hand->records.scores[i], (int)hand->records.holders[i]);
            }
            clear_records(sieve, hand);
        }
    }
    adjust_grid(&sieve->by_radius, all, OCCUPANCY);
    adjust_grid(&sieve->by_merit, all, MERIT_OCCUPANCY);
    for (int i = 0; i < sieve->capacity; i++) {
        if (all.scores[i] > -INFINITY) {
            sieve->taken[all.holders[i]] = true;
        }
    }
    clear_records(sieve, sieve->hands);
    int count = 0;
    for (int i = 0; i < crowd.count; i++) {
        if (sieve->taken[i]) {
            survivors[count++] = i;
            sieve->taken[i] = false;
        }
    }
    return count;
}
