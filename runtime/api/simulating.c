// The calls that make and read a simulation.
#include "api/call.h"
#include "report/simulation_report.h"

#include <stdlib.h>

static NflSimulation *simulate(const NflModel *model, SimulationRequest request,
                               const NflOptions *options, NflError **error) {
    Call call;
    call_begin(&call);
    options = options_or_defaults(options);
    request.overrides = options->overrides;
    request.override_count = options->override_count;
    request.kernel = options->run.kernel;
    NflSimulation *simulation = calloc(1, sizeof *simulation);
    bool done = simulation
                    ? call_outcome(&call, simulation_run(&simulation->simulation, &model->plan,
                                                         &request, &call.error))
                    : call_starve(&call);
    if (!call_end(&call, done, error)) {
        nfl_simulation_free(simulation);
        return NULL;
    }
    return simulation;
}

NflSimulation *nfl_simulate(const NflModel *model, const NflOptions *options, NflError **error) {
    return simulate(model, (SimulationRequest){0}, options, error);
}

NflSimulation *nfl_replay(const NflModel *model, const NflResult *result, const char *spec,
                          const NflOptions *options, NflError **error) {
    return simulate(model, (SimulationRequest){.result = &result->result, .spec = spec}, options,
                    error);
}

int nfl_simulation_horizon(const NflSimulation *simulation) {
    return simulation->simulation.model.horizon;
}

int nfl_simulation_column_count(const NflSimulation *simulation) {
    return result_name_count(&simulation->simulation.model);
}

const char *nfl_simulation_column(const NflSimulation *simulation, int column) {
    bool exists = column >= 0 && column < nfl_simulation_column_count(simulation);
    return exists ? simulation->simulation.model.names[column] : NULL;
}

const double *nfl_simulation_values(const NflSimulation *simulation) {
    return simulation->simulation.values;
}

static bool write_simulation(Call *call, const Simulation *simulation, NflFormat format,
                             const NflOptions *options) {
    FigureStyle style = options_style(options);
    PlotAxes axes;
    switch (format) {
    case NFL_SUMMARY:
        simulation_report_table(&(Terminal){.stream = call->stream}, simulation);
        return true;
    case NFL_CSV:
        simulation_report_csv(simulation, call->stream);
        return true;
    case NFL_SVG:
        if (!simulation_report_axes(&axes, options->axes, &style, &simulation->model,
                                    &call->error)) {
            return false;
        }
        simulation_report_plot(simulation, &axes, &style, call->stream);
        return true;
    default:
        return error_set(&call->error, "a simulation is written as a summary, CSV or SVG");
    }
}

char *nfl_simulation_text(const NflSimulation *simulation, NflFormat format,
                          const NflOptions *options, NflError **error) {
    Call call;
    call_begin(&call);
    bool done = call_open_text(&call) && write_simulation(&call, &simulation->simulation, format,
                                                          options_or_defaults(options));
    return call_end_text(&call, done, error);
}

void nfl_simulation_free(NflSimulation *simulation) {
    if (simulation) {
        simulation_clear(&simulation->simulation);
        free(simulation);
    }
}
