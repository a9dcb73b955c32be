// The current cell, which a thread has taken from the tree, and the children that will replace it.
#ifndef NFL_HAND_H
#define NFL_HAND_H

#include "solver/pass/objective.h"
#include "solver/search/cell.h"

typedef struct {
    Cell current; // in arrays that have room for the most that any cell can hold
    CellHeap children;
    bool may_grow; // the tree has room for more cells

    Decision decisions[CELL_MAX_DECISIONS];
    PassCut cuts[CELL_MAX_CUTS];
    double *cut_store; // a row for the coefficients of each new cut
    int cuts_stored;
    int row;
    CellEntry *spare_entries;
    double *highest; // for each entry, the highest bound in a depth-first search below the cell
    Interval *boxes; // room for two boxes of choices
} Hand;

// A cut has at most `row` coefficients. The hand must not move afterwards.
void hand_init(Hand *hand, Blocks *blocks, const Program *program, int row);

// Makes the current cell a copy of the cell. Its cuts' coefficients stay the cell's.
void hand_take(Hand *hand, const Cell *cell);

// Adds a copy of the cell to the children. False where memory ran out.
bool hand_add_child(Hand *hand, const Cell *cell);

// The same for the current cell.
static inline bool hand_keep(Hand *hand) {
    return hand_add_child(hand, &hand->current);
}

#endif
