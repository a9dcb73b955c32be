// Reads the value of --axes, and checks a figure's other options against the model.
#ifndef NFL_AXES_H
#define NFL_AXES_H

#include "report/plot.h"

// Without `text` the axes get a count of zero. Refuses a style that does not suit them or the
// model. Only the result's names, period and map's sides matter, so it may come straight from
// result_init.
bool axes_choose(PlotAxes *axes, const char *text, const FigureStyle *style, const Result *result,
                 Error *error);

#endif
