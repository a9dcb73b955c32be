// A simulated run as a table for a terminal, as CSV, and as an SVG figure.
#ifndef NFL_SIMULATION_REPORT_H
#define NFL_SIMULATION_REPORT_H

#include "report/plot.h"
#include "report/terminal.h"
#include "simulation/simulation.h"

// As axes_choose, but only for what a run can show.
bool simulation_report_axes(PlotAxes *axes, const char *text, const FigureStyle *style,
                            const Result *model, Error *error);

// Errors of the stream are left for its owner to find.
void simulation_report_table(const Terminal *terminal, const Simulation *simulation);
void simulation_report_csv(const Simulation *simulation, FILE *stream);

// Axes with a count of zero stand for a panel over time for each state and output, or under an
// equal aspect for the plane of the first two.
void simulation_report_plot(const Simulation *simulation, const PlotAxes *axes,
                            const FigureStyle *style, FILE *stream);

#endif
