#include "solver/search/hand.h"

#include <stdlib.h>

void hand_init(Hand *hand, Blocks *blocks, const Program *program, int row) {
    size_t objectives = ((size_t)program->plan->horizon + 1) * (size_t)objective_width(program);
    size_t choices = (size_t)program_choice_count(program, program->plan->horizon);
    *hand = (Hand){
        .current = {.box = BLOCK_TAKE(blocks, choices, Interval),
                    .entries = BLOCK_TAKE(blocks, objectives, CellEntry),
                    .decisions = hand->decisions,
                    .cuts = hand->cuts},
        .may_grow = true,
        .cut_store = BLOCK_TAKE(blocks, CELL_MAX_CUTS * (size_t)row, double),
        .row = row,
        .spare_entries = BLOCK_TAKE(blocks, objectives, CellEntry),
        .highest = BLOCK_TAKE(blocks, objectives, double),
        .boxes = BLOCK_TAKE(blocks, 2 * choices, Interval),
    };
}

void hand_take(Hand *hand, const Cell *cell) {
    Cell *current = &hand->current;
    Cell own = *current;
    *current = *cell;
    current->box = memcpy(own.box, cell->box, (size_t)cell->choice_count * sizeof(Interval));
    current->entries =
        memcpy(own.entries, cell->entries, (size_t)cell->entry_count * sizeof(CellEntry));
    current->decisions =
        memcpy(own.decisions, cell->decisions, (size_t)cell->decision_count * sizeof(Decision));
    current->cuts = memcpy(own.cuts, cell->cuts, (size_t)cell->cut_count * sizeof(PassCut));
}

bool hand_add_child(Hand *hand, const Cell *cell) {
    Cell *child = cell_copy(cell);
    if (child == NULL || !cell_push(&hand->children, child)) {
        free(child);
        return false;
    }
    return true;
}
