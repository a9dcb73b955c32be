// What the derivatives read as it was at the start of the period, and what they read as it moves.
#ifndef NFL_HELD_H
#define NFL_HELD_H

#include "syntax/ast.h"

// Warns of each `let` that feeds a `der` and mixes a network call with a state that moves. Returns
// the names of what the derivatives read as held, as one line. The statements have been checked.
const char *held_survey(Arena *arena, StatementList statements, int symbol_count);

#endif
