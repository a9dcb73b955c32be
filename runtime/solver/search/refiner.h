// What one thread keeps for the second-order tier; see refine.h.
#ifndef NFL_REFINER_H
#define NFL_REFINER_H

#include "solver/pass/program.h"
#include "solver/substitution/quadratic.h"

// Work that keeps failing to pay gets ever fewer turns.
typedef struct {
    int misses; // since it last paid
    int rest;   // the turns that it has yet to sit out
} Backoff;

typedef struct {
    bool is_curved;      // some watched value is; otherwise there is no `quadratic`
    bool assumes_curved; // one that `assume` compares is
    bool *assumed;       // for each value, whether `assume` reads it
    Quadratic quadratic;
    Backoff box;
    Backoff entries;
} Refiner;

// With too few `bytes` for its tables, no model counts as curved.
void refiner_init(Refiner *refiner, Blocks *blocks, const Program *program, size_t bytes);

// Whether the work gets this turn.
bool refiner_is_due(Backoff *backoff);

// Takes in what came of a turn.
void refiner_note(Backoff *backoff, bool paid);

#endif
