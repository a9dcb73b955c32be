#include "closure/candidate.h"

// A box is widened on each side by this share of the set or of a cell, and by more in each round.
// The closure's own jumps take the widening back.
#define FIRST_WIDENING 0.1
#define WIDENING_GROWTH 1.4

// It is also widened by this share of its size, for a set that has shrunk to its rounding.
#define ROUNDING_SHARE 1e-9

// The runs of a cycle fill the cells along it only over several rounds.
enum { ROUNDS_OF_ONE_CELL = 4, ROUNDS_OF_A_GRID = 8 };

// A range that no run of the slice leaves.
static Interval limit_of(const Candidate *candidate, int i) {
    return candidate->walker->terrain->envelope[i];
}

static void clip(const Candidate *candidate, const Piece *piece, Interval *box) {
    for (int i = 0; i < candidate->grid.size; i++) {
        box[i] = interval_meet(piece->box[i], limit_of(candidate, i));
    }
}

static bool is_empty(const Interval *box, int size) {
    bool empty = false;
    for (int i = 0; i < size; i++) {
        empty |= interval_is_empty(box[i]);
    }
    return empty;
}

bool candidate_holds(const Candidate *candidate, const Union *set) {
    Interval box[FRAME_MAX_SIZE];
    for (int p = 0; p < set->count; p++) {
        clip(candidate, set->pieces[p], box);
        if (!is_empty(box, candidate->grid.size) && !mosaic_covers(&candidate->tried, box)) {
            return false;
        }
    }
    return true;
}

static Interval stop_at(Interval wide, Interval side, double threshold) {
    return (Interval){threshold <= side.lo ? real_max(wide.lo, threshold) : wide.lo,
                      threshold >= side.hi ? real_min(wide.hi, threshold) : wide.hi};
}

// Widening with thresholds: runs that close in on zero or on a limit from one side may never pass
// it, so neither does the first candidate.
static Interval stop_at_thresholds(const Plan *plan, int i, Interval wide, Interval side) {
    wide = stop_at(wide, side, 0);
    for (const PlanCondition *test = plan->conditions;
         test < plan->conditions + plan->condition_count; test++) {
        if (!plan_is_join(test) && test->compare.value == i) {
            wide = stop_at(wide, side, test->compare.limit);
        }
    }
    return wide;
}

static Interval widen(const Candidate *candidate, int i, Interval side, Interval hull,
                      bool is_first) {
    const MosaicGrid *grid = &candidate->grid;
    const Slice *slice = candidate->walker->slice;
    double width = hull.hi - hull.lo;
    if (width == 0 || slice->stale[i] || (grid->is_mode[i] && side.lo == side.hi)) {
        return side;
    }
    if (grid->cells[i] > 1) {
        width = fmin(width, (grid->spans[i].hi - grid->spans[i].lo) / grid->cells[i]);
    }
    double room =
        FIRST_WIDENING * pow(WIDENING_GROWTH, candidate->round) * width +
        ROUNDING_SHARE * (interval_magnitude(side) + candidate->walker->terrain->extent[i]);
    Interval wide = {side.lo - room, side.hi + room};
    wide = is_first ? stop_at_thresholds(slice->source, i, wide, side) : wide;
    return interval_meet(wide, limit_of(candidate, i));
}

bool candidate_grow(Candidate *candidate, const Union *set) {
    int size = candidate->grid.size;
    bool is_first = candidate->tried.count == 0;
    Interval hull[FRAME_MAX_SIZE];
    Interval box[FRAME_MAX_SIZE];
    mosaic_hull(&candidate->tried, box);
    piece_union_hull(set, hull, size);
    for (int i = 0; i < size; i++) {
        hull[i] = interval_hull(hull[i], box[i]);
    }
    for (int p = 0; p < set->count; p++) {
        clip(candidate, set->pieces[p], box);
        if (is_empty(box, size) || mosaic_covers(&candidate->tried, box)) {
            continue;
        }
        for (int i = 0; i < size; i++) {
            box[i] = widen(candidate, i, box[i], hull[i], is_first);
        }
        if (!mosaic_add(&candidate->grown, box)) {
            return false;
        }
    }
    return true;
}

bool candidate_begin(Candidate *candidate, const Walker *walker, const Walk *walk,
                     const Ledger *ledger, double grain) {
    candidate_clear(candidate);
    *candidate = (Candidate){.walker = walker, .grid.size = walker->program.carried};
    MosaicGrid *grid = &candidate->grid;
    candidate->tried.grid = candidate->grown.grid = grid;
    piece_union_hull(&walk->set, grid->spans, grid->size);
    for (int i = 0; i < grid->size; i++) {
        bool is_frozen = walker->slice->stale[i];
        if (i < ledger->plan->state_count && !is_frozen) {
            Interval passed = ledger_range(ledger, i, walk->step / 2, walk->step - 1);
            grid->spans[i] = interval_hull(grid->spans[i],
                                           interval_is_bounded(passed) ? passed : INTERVAL_EMPTY);
        }
        bool is_cut = !is_frozen && grid->spans[i].lo < grid->spans[i].hi;
        grid->cells[i] = is_cut ? (int)ceil(1 / grain) : 1;
        grid->is_mode[i] = walker->terrain->is_mode[i] && !is_frozen;
    }
    return candidate_grow(candidate, &walk->set) && candidate->grown.count > 0 &&
           mosaic_copy(&candidate->tried, &candidate->grown);
}

bool candidate_retry(Candidate *candidate) {
    int rounds = ROUNDS_OF_ONE_CELL;
    for (int i = 0; i < candidate->grid.size; i++) {
        rounds = candidate->grid.cells[i] > 1 ? ROUNDS_OF_A_GRID : rounds;
    }
    return ++candidate->round < rounds && mosaic_copy(&candidate->tried, &candidate->grown);
}

bool candidate_launch(const Candidate *candidate, Walk *walk, int step) {
    const MosaicGrid *grid = &candidate->grid;
    if (!walk_begin(walk, candidate->walker, step, mosaic_box(&candidate->tried, 0),
                    candidate->tried.count, 2 * grid->size)) {
        return false;
    }
    for (int i = 0; i < grid->size; i++) {
        walk->extent[i] = grid->spans[i].hi - grid->spans[i].lo;
    }
    return true;
}

void candidate_clear(Candidate *candidate) {
    mosaic_clear(&candidate->tried);
    mosaic_clear(&candidate->grown);
}
