// The engine's side of jumps: it logs them, and looks at the whole between them.
#ifndef NFL_JUMPING_H
#define NFL_JUMPING_H

#include "verify/engine.h"

// What a schedule needs to jump; NULL where the program is too large or jumps are switched off.
const ScheduleJumps *jumping_offer(Engine *engine);

// Carries out a query of a schedule that knows only boxes by jumps, from the set at which the last
// one ended. False where there is no such set or a jump fails, so that a box must do.
bool jumping_solve(Engine *engine, ScheduleQuery query, QueryStatus *status);

// Logs the jumps that are not in the log yet.
void jumping_flush(Engine *engine);

#endif
