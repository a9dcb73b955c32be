// A panel's share of the result's shapes, and its runs in the colours of their modes.
#ifndef NFL_PLOT_SHAPES_H
#define NFL_PLOT_SHAPES_H

#include "report/plot_layers.h"

// The steps before this one are shown by shapes in the panel. Over time, only modes are.
int plot_shapes_steps(const Scene *scene);

// The range to show of a column, in the plane with another. Shapes may be far tighter than boxes.
Interval plot_shapes_view(const Result *result, int column, int other);

// Adds the shapes that have no colour to the path of the layer, or begins that.
void plot_shapes_add_plain(Scene *scene, Layer layer);

void plot_shapes_draw_modes(const Scene *scene);

// Draws each step of a run in the colour of the mode that it leaves: as a line, or as a dot.
void plot_shapes_draw_run(const Scene *scene, const ResultRun *run, ModesBrush brush);

#endif
