// Foresees which passes will fail, from those that have closed their cells.
#ifndef NFL_OUTLOOK_H
#define NFL_OUTLOOK_H

#include "solver/search/evidence.h"

// What the passes that closed their cells have needed at most. All threads share it.
typedef struct {
    int states;
    Record *widths;
    Record variables;      // zero until a pass has closed its cell
    atomic_int surrenders; // the passes that have given up since one went on regardless
} Outlook;

void outlook_init(Outlook *outlook, Blocks *blocks, int states);

// The limits of the next pass, which has `widths` for its own. `scale` has each state's greatest
// width among the real runs.
PassLimits outlook_limits(Outlook *outlook, const double *scale, double *widths);

// Takes in a pass, and whether it has closed its cell.
void outlook_note(Outlook *outlook, const Pass *pass, bool closed);

#endif
