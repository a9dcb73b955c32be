// Finds the name that a misspelt word was most likely meant to be.
#ifndef NFL_SPELLING_H
#define NFL_SPELLING_H

// Start with only `word` set, and offer each candidate. Of equally near ones the first is kept.
typedef struct {
    const char *word;
    const char *best; // NULL while nothing is near enough to suggest
    int distance;
} Spelling;

void spelling_offer(Spelling *spelling, const char *candidate);

#endif
