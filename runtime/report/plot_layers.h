// What a figure's panels show, and in which ranges.
#ifndef NFL_PLOT_LAYERS_H
#define NFL_PLOT_LAYERS_H

#include "report/plot.h"
#include "report/svg.h"

// In the order of the legend.
typedef enum {
    LAYER_TUBE,
    LAYER_OUTER,
    LAYER_OVERSIZE,
    LAYER_INNER,
    LAYER_SAMPLE,
    LAYER_COUNTEREXAMPLE,
    LAYER_FORBIDDEN,
    LAYER_SHADOW,
    LAYER_TARGET,
    LAYER_HOLDS,
    LAYER_FAILS,
    LAYER_UNKNOWN,
    LAYER_EXCLUDED,
    LAYER_SAFE_BOX,
    LAYER_COUNT
} Layer;

typedef struct {
    const char *label;
    const char *style; // SVG attributes
    bool is_line;
} LayerLook;

extern const LayerLook layer_looks[LAYER_COUNT];

typedef struct {
    const Result *result;
    SvgPanel panel;
    int x; // axes, as in PlotAxes
    int y;
    bool drawn[LAYER_COUNT];
} Scene;

// The range to show of a column. Sets that blow up are cut off, so that the rest stays readable.
Interval layers_view(const Result *result, int column);

// Where a map of more than two states is cut along one that is not shown.
double layers_slice(const Result *result, int state);

// The length of one step along a clock axis.
double layers_step_length(const Scene *scene);

void layers_draw_sets(Scene *scene);
void layers_draw_map(Scene *scene);

#endif
