// Gets the plan to run: the one named, the newest here, or one compiled on the spot.
#ifndef NFL_LOAD_H
#define NFL_LOAD_H

#include "cli/options.h"

typedef struct {
    NflModel model;
    char *path;   // of the plan, or of the model that was compiled
    bool chosen;  // no file was named, and this is the newest plan here
    bool fresh;   // it was compiled just now
    char **files; // where each source is, from the current folder; NULL for a built-in module
} Loaded;

// `loaded` needs load_clear in every case. The error is empty where nflc has already said it.
VerifyOutcome load_plan(Loaded *loaded, const Options *options, Error *error);

// Whether a source is no longer what was compiled. A plan that has left its model is not stale.
bool load_source_changed(const Loaded *loaded, int source);

void load_clear(Loaded *loaded);

#endif
