// A panel of the schedule: the steps that each query and each jump covered, against the clock.
#ifndef NFL_PLOT_SCHEDULE_H
#define NFL_PLOT_SCHEDULE_H

#include "report/plot_layers.h"

// The ranges to show, of seconds and of steps.
Interval plot_schedule_seconds(const Result *result);
Interval plot_schedule_steps(const Result *result);

void plot_schedule_draw(Scene *scene);

#endif
