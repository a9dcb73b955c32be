// Turns what the engine has found into the result.
#ifndef NFL_CONCLUDE_H
#define NFL_CONCLUDE_H

#include "verify/engine.h"

// The sets, verdicts, warnings and samples. False where memory ran out.
bool conclude_findings(Engine *engine);

// The backward map, tidied for about this long. False where memory ran out.
bool conclude_map(Engine *engine, double seconds);

#endif
