// What is known of the states and params before any set is carried: the sizes to measure sets by,
// and the limits that no candidate need pass.
#ifndef NFL_TERRAIN_H
#define NFL_TERRAIN_H

#include "closure/ledger.h"
#include "numeric/kernel.h"
#include "solver/deadline.h"
#include "solver/jump/frame.h"

typedef struct {
    int size;
    Interval *envelope; // of each value; this alone is rigorous, and the rest is from simulations
    double extent[FRAME_MAX_SIZE]; // the width of all that a variable was seen at; may be zero
    double spread[FRAME_MAX_SIZE]; // how far the runs were apart at the end
    bool grows[FRAME_MAX_SIZE];    // it was still going further out by then
    bool is_mode[FRAME_MAX_SIZE];  // it may well take only a few exact values
    int settling;                  // the steps until the runs were near where they ended
    Blocks blocks;
} Terrain;

// The plan has at most FRAME_MAX_SIZE states and params. False where memory ran out; it needs
// terrain_clear either way.
bool terrain_survey(Terrain *terrain, const Ledger *ledger, const Kernel *kernel,
                    Deadline deadline);

void terrain_clear(Terrain *terrain);

#endif
