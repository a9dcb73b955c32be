// Copies what a model needs of its graph into a plan, under the plan's numbering.
#ifndef NFL_EMIT_H
#define NFL_EMIT_H

#include "lower/model.h"
#include "syntax/loader.h"

// `plan` must be empty, and is to be cleared even after a fatal error. It takes the weights away
// from the networks. `folder` is where the plan will be kept.
void emit_plan(Plan *plan, const Model *model, const Loader *loader, const char *folder);

#endif
