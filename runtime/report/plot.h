// A result as one SVG figure: a phase plane, panels over time, a backward map or the schedule.
#ifndef NFL_PLOT_H
#define NFL_PLOT_H

#include "report/figure.h"
#include "verify/result.h"

enum { PLOT_STEP = -1, PLOT_TIME = -2, PLOT_SCHEDULE = -3, PLOT_MAX_PANELS = 16 };

// An axis is one of the result's columns, and `x` may also be PLOT_STEP or PLOT_TIME. Only then can
// there be several panels. Two states, or a model's only state against itself, show a map if there
// is one. With PLOT_SCHEDULE as `x` there is one panel, of the queries against the clock.
typedef struct {
    int x;
    int y[PLOT_MAX_PANELS];
    int count;
    bool of_map; // `x` and `y` are instead sides of a map from --over
} PlotAxes;

// PLOT_TIME where the model has a period, and PLOT_STEP where it has none.
int plot_clock(const Result *result);

// What stands beside an axis that is a column, PLOT_STEP or PLOT_TIME.
const char *plot_label(const Result *result, const FigureStyle *style, int axis);

// The view that says most about the map, or else about the spec that fared worst. Under an equal
// aspect it is a plane, if the result has two columns.
PlotAxes plot_default_axes(const Result *result, const FigureStyle *style);

// The first step at which a column is unbounded, or one past the horizon.
int plot_unbounded_step(const Result *result, int column);

// Errors of the stream are left for its owner to find.
void plot_write(const Result *result, const PlotAxes *axes, const FigureStyle *style, FILE *stream);

#endif
