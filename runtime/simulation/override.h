// --set: a plan with other ranges for some of its states, params and disturbances.
#ifndef NFL_OVERRIDE_H
#define NFL_OVERRIDE_H

#include "numeric/interval.h"

typedef struct {
    char name[256];
    Interval range;
} Override;

// Reads NAME=VALUE or NAME=[LO, HI]. The numbers must be finite and in order.
bool override_parse(Override *override, const char *text);

// The last override of the input with this name, or NULL.
const Override *override_find(const Override *overrides, int count, const char *name);

// `changed` shares all but its list of inputs with `plan`, and needs override_clear in every case.
// An input with members keeps those within a range; a single value replaces them all.
bool override_plan(Plan *changed, const Plan *plan, const Override *overrides, int count,
                   Error *error);

void override_clear(Plan *changed);

#endif
