// Finds the name that a misspelt one was meant to be.
#ifndef NFL_SUGGEST_H
#define NFL_SUGGEST_H

#include "plan/error.h"

// Set `typed` and zero the rest; then offer each name that would have been right.
typedef struct {
    const char *typed;
    const char *nearest; // NULL while none is near
    int distance;
    char choices[256]; // the first few offers, as a list
} Suggestion;

void suggest_offer(Suggestion *suggestion, const char *name);

// Says that `typed` is no `thing`, with the near name or else the choices. Returns false.
bool suggest_error(const Suggestion *suggestion, const char *thing, Error *error);

#endif
