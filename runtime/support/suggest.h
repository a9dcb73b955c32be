// Finds the name that a misspelt one was meant to be.
#ifndef NFL_SUGGEST_H
#define NFL_SUGGEST_H

#include "support/error.h"
#include "support/spelling.h"

// Set `spelling.word` and zero the rest; then offer each name that would have been right.
typedef struct {
    Spelling spelling;
    const char *completed; // a name that begins with the word
    char choices[256];     // the first few offers, as a list
} Suggestion;

void suggest_offer(Suggestion *suggestion, const char *name);

// NULL where no offer is near.
const char *suggest_nearest(const Suggestion *suggestion);

// Says that the word is no `thing`, with the near name or else the choices. Returns false.
bool suggest_error(const Suggestion *suggestion, const char *thing, Error *error);

#endif
