// The line that a terminal shows while a run goes on.
#ifndef NFL_PROGRESS_H
#define NFL_PROGRESS_H

#include "verify/verify.h"

typedef struct {
    FILE *stream;
    double budget;
    int horizon;
    double drawn_at; // seconds into the run; 0 while there is no line
} Progress;

// Fits VerifyOptions.progress, with a Progress as its context. Short runs draw nothing.
void progress_draw(void *context, const VerifyProgress *now);

void progress_erase(Progress *progress);

#endif
