#include "solver/search/cell.h"

#include "support/array.h"

#include <stdlib.h>

// What malloc and the heap add to each cell.
enum { OVERHEAD = 32 };

static void *place(char **end, const void *from, size_t bytes) {
    void *start = *end;
    if (bytes > 0) {
        memcpy(start, from, bytes);
    }
    *end += bytes;
    return start;
}

Cell *cell_copy(const Cell *cell) {
    size_t box = (size_t)cell->choice_count * sizeof(Interval);
    size_t entries = (size_t)cell->entry_count * sizeof(CellEntry);
    size_t decisions = (size_t)cell->decision_count * sizeof(Decision);
    size_t cuts = (size_t)cell->cut_count * sizeof(PassCut);
    size_t bytes = sizeof(Cell) + box + entries + decisions + cuts;
    for (int c = 0; c < cell->cut_count; c++) {
        bytes += (size_t)cell->cuts[c].count * sizeof(double);
    }
    Cell *copy = malloc(bytes);
    if (copy == NULL) {
        return NULL;
    }
    char *end = (char *)(copy + 1);
    *copy = *cell;
    copy->bytes = bytes + OVERHEAD;
    copy->box = place(&end, cell->box, box);
    copy->entries = place(&end, cell->entries, entries);
    copy->decisions = place(&end, cell->decisions, decisions);
    copy->cuts = place(&end, cell->cuts, cuts);
    for (int c = 0; c < cell->cut_count; c++) {
        copy->cuts[c].coef =
            place(&end, cell->cuts[c].coef, (size_t)cell->cuts[c].count * sizeof(double));
    }
    return copy;
}

static void sink(CellHeap *heap, int i) {
    Cell *cell = heap->cells[i];
    for (int child = 0; i < heap->count / 2; i = child) {
        child = 2 * i + 1;
        child += child + 1 < heap->count &&
                 heap->cells[child + 1]->priority > heap->cells[child]->priority;
        if (heap->cells[child]->priority <= cell->priority) {
            break;
        }
        heap->cells[i] = heap->cells[child];
    }
    heap->cells[i] = cell;
}

bool cell_push(CellHeap *heap, Cell *cell) {
    Cell **cells = (Cell **)array_reserve((void *)heap->cells, &heap->capacity,
                                          (size_t)heap->count + 1, sizeof(Cell *));
    if (cells == NULL) {
        return false;
    }
    heap->cells = cells;
    int i = heap->count++;
    for (; i > 0 && heap->cells[(i - 1) / 2]->priority < cell->priority; i = (i - 1) / 2) {
        heap->cells[i] = heap->cells[(i - 1) / 2];
    }
    heap->cells[i] = cell;
    return true;
}

Cell *cell_pop(CellHeap *heap) {
    Cell *top = heap->cells[0];
    heap->cells[0] = heap->cells[--heap->count];
    sink(heap, 0);
    return top;
}

void cell_reorder(CellHeap *heap) {
    for (int i = heap->count / 2 - 1; i >= 0; i--) {
        sink(heap, i);
    }
}

void cell_clear_heap(CellHeap *heap) {
    for (int i = 0; i < heap->count; i++) {
        free(heap->cells[i]);
    }
    free((void *)heap->cells);
    *heap = (CellHeap){0};
}
