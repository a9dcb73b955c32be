// What stands behind the handles of nfl.h. Only the library and nflrun see it.
#ifndef NFL_HANDLES_H
#define NFL_HANDLES_H

#include "api/nfl.h"
#include "report/figure.h"
#include "simulation/simulation.h"
#include "verify/verify.h"

// Each handle owns all that it points to, each block from malloc.

struct NflError {
    char *text;
    bool internal;
    NflDiagnostic *diagnostics;
    int diagnostic_count;
};

typedef struct {
    char **items;
    int count;
} TextList;

typedef struct {
    char *name;
    char *path;
    char *bytes; // or NULL
    size_t size;
} OptionsNetwork;

struct NflOptions {
    // `samples` is -1, and `threads` and `started` are 0, until they are given.
    VerifyOptions run;
    atomic_bool stop;
    int *depths;
    char *backward;
    char *over;
    char *emit_lp;
    Override *overrides;
    int override_count;

    char *axes;
    FigureSize size;
    bool equal_aspect;
    TextList labels;

    TextList definitions;
    TextList folders;
    OptionsNetwork *networks;
    int network_count;
    NflConverter *converter;
    void *converter_context;
};

struct NflModel {
    Plan plan;
    NflError *warnings;
};

struct NflResult {
    Result result;
};

struct NflSimulation {
    Simulation simulation;
};

// The options themselves, or the defaults for NULL.
const NflOptions *options_or_defaults(const NflOptions *options);

// It borrows from the options.
FigureStyle options_style(const NflOptions *options);

// What nfl_verify hands to verify_run. False where a name in the options is not the plan's.
bool options_resolve(const NflOptions *options, const Plan *plan, VerifyOptions *run, Error *error);

#endif
