// A node of the search tree: some of the runs, and the objectives that are still open on them.
#ifndef NFL_CELL_H
#define NFL_CELL_H

#include "solver/pass/pass.h"

enum { CELL_MAX_DECISIONS = 32, CELL_MAX_CUTS = TAPE_MAX_CUTS };

typedef struct {
    int objective;
    double bound;
} CellEntry;

typedef struct {
    double priority;
    int level;  // in the tree
    int stalls; // how many levels in a row have gained little
    int effort; // how often it was searched without growing the tree
    // An objective up to this step that has no entry is covered by the query's fathomed bounds.
    // Nothing is known of later ones, but for those of `eventually` specs.
    int last_bounded;
    int verdict;  // of a backward map's cell that waits only for `assume` to be settled, or 0
    bool focused; // its cuts drop the runs that cannot matter to its one entry
    size_t bytes;

    int choice_count;
    Interval *box;
    int entry_count;
    CellEntry *entries; // in the order of their objectives
    int decision_count;
    Decision *decisions;
    int cut_count;
    int lasting_cuts; // the first ones, which come from decisions; each pass makes the others anew
    PassCut *cuts;
} Cell;

// Whether the cell holds all of its query's runs, and has not been bounded yet.
static inline bool cell_is_root(const Cell *cell) {
    return cell->last_bounded < 0 && cell->level == 0;
}

// Widens `hull` to hold the box, or for the `first` one sets it to that.
static inline void cell_widen_box(Interval *hull, const Interval *box, int sides, bool first) {
    for (int z = 0; z < sides; z++) {
        hull[z] = first ? box[z] : interval_hull(hull[z], box[z]);
    }
}

// A copy in one block, for free(); NULL where memory ran out.
Cell *cell_copy(const Cell *cell);

// Cells by priority, the highest first. A zeroed heap is empty.
typedef struct {
    Cell **cells;
    int count;
    size_t capacity;
} CellHeap;

// False where memory ran out.
bool cell_push(CellHeap *heap, Cell *cell);
Cell *cell_pop(CellHeap *heap);

// Restores the order after priorities have changed.
void cell_reorder(CellHeap *heap);

// Frees the heap and its cells.
void cell_clear_heap(CellHeap *heap);

#endif
