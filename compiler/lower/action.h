// The actions of a model, which a counterexample shows: the value of each argmax and argmin, under
// the name that the model gives it.
#ifndef NFL_ACTION_H
#define NFL_ACTION_H

#include "lower/model.h"

// Takes note of a `let`, in case it is an action.
void action_offer(Model *model, char *name, Linear number);

// Lists the actions among the values in use that no output shows already. Returns how many.
int action_list(const Model *model, GraphUse use, PlanOutput **actions);

#endif
