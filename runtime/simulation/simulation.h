// --simulate and --replay: one run in plain floating point, on which no verdict rests.
#ifndef NFL_SIMULATION_H
#define NFL_SIMULATION_H

#include "simulation/override.h"
#include "verify/verify.h"

typedef struct {
    const Result *result; // whose counterexample is replayed; NULL for the middle of each range
    const char *spec;     // NULL for the first counterexample
    const Override *overrides;
    int override_count;
    const char *kernel;
} SimulationRequest;

typedef struct {
    Result model;   // only its names, sizes and period mean anything
    double *values; // for each step from 0 to the horizon, a row with a value for each name
    bool breaks_assume;
    char *replayed;     // in words: which run of a result this is; or NULL
    bool is_other_plan; // than the one that the result is about
} Simulation;

// A replayed value is moved into the range of its override, if it has one. Past the result's
// horizon, disturbances take the middle of their ranges. `simulation` needs simulation_clear in
// every case.
VerifyOutcome simulation_run(Simulation *simulation, const Plan *plan,
                             const SimulationRequest *request, Error *error);

static inline double *simulation_row(const Simulation *simulation, int step) {
    return simulation->values + (size_t)step * (size_t)result_name_count(&simulation->model);
}

void simulation_clear(Simulation *simulation);

#endif
