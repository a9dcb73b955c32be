// The hidden choices of an exact flow: for each step, the instant at which specs are judged.
#ifndef NFL_INSTANTS_H
#define NFL_INSTANTS_H

#include "solver/search/worker.h"

// Whether halving this choice cannot help the cell: it is an instant that none of the cell's
// entries is about.
bool instants_is_idle(const Program *program, const Cell *current, int choice);

// Whether the choice is an instant, and the cell may have all of its instants halved at once.
bool instants_go_together(const Program *program, const Cell *current, int choice);

// Sets `half` to the cell's box, with the earlier or the later half of each instant that
// its entries are about.
void instants_take_halves(const Program *program, const Cell *current, bool later, Interval *half);

// Whether the current cell, which is one run, misses an `eventually` spec's condition at every
// instant. Its instants are overwritten.
bool instants_all_miss(Worker *worker, int spec);

#endif
