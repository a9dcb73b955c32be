// Taking stock between slices of work: what has been found, whether that is enough, and the turns
// of the search for real runs. No worker may be busy.
#ifndef NFL_STOCK_H
#define NFL_STOCK_H

#include "verify/engine.h"

// Takes in what the tree has found, and sees whether the user has what they asked for.
void stock_take(Engine *engine, Tree *tree);

// Gradient steps on each undecided spec, samples and the scout, each within its share of the time.
void stock_search_runs(Engine *engine);

// The seconds of work from `now` until stock is next taken.
double stock_slice(const Engine *engine, double now);

// Between jumps: takes stock of the main tree and searches for real runs. Unless it is `urgent`, it
// does so only once in a slice.
void stock_look_up(Engine *engine, bool urgent);

#endif
