// Reads the value of --axes.
#ifndef NFL_AXES_H
#define NFL_AXES_H

#include "report/plot.h"

// Only the result's names, period and map's sides matter, so it may come straight from result_init.
bool axes_parse(PlotAxes *axes, const char *text, const Result *result, Error *error);

#endif
