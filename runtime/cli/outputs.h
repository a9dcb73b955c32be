// The files that a run is to write: checked before the budget is spent, and written after.
#ifndef NFL_OUTPUTS_H
#define NFL_OUTPUTS_H

#include "cli/options.h"
#include "report/plot.h"
#include "support/file.h"

// Set `options` and zero the rest.
typedef struct {
    const Options *options;
    PlotAxes axes;                    // with a count of zero, the result decides
    FileWriter writers[OUTPUT_COUNT]; // only pipes and devices are held open during the run
} Outputs;

// Refuses an output that would replace this file.
bool outputs_spare(const Outputs *outputs, const char *input, Error *error);

// Checks that the outputs are distinct and can be written, and makes the folder for --emit-lp.
bool outputs_prepare(Outputs *outputs, Error *error);

bool outputs_take_stdout(const Outputs *outputs);

// An estimate of the seconds that writing will take after a run with these options.
double outputs_reserve(const Outputs *outputs, const Plan *plan, const VerifyOptions *run);

// Writes one output that was asked for. A failure leaves an earlier file as it was.
bool outputs_write(Outputs *outputs, OutputKind kind, const Result *result, Error *error);

// The same for a simulation, which has CSV and a figure.
bool outputs_write_simulation(Outputs *outputs, OutputKind kind, const Simulation *simulation,
                              Error *error);

void outputs_clear(Outputs *outputs);

#endif
