// What a figure's panels show, and in which ranges.
#ifndef NFL_PLOT_LAYERS_H
#define NFL_PLOT_LAYERS_H

#include "report/plot.h"
#include "report/plot_modes.h"

// In the order of the legend.
typedef enum {
    LAYER_TUBE,
    LAYER_OUTER,
    LAYER_OVERSIZE,
    LAYER_INNER,
    LAYER_BEYOND,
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
    LAYER_SEARCH,
    LAYER_JUMP,
    LAYER_EARLY,
    LAYER_MARCH,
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
    Palette palette;
    bool drawn[LAYER_COUNT];
} Scene;

// The range to show of a column. Sets that blow up are cut off, so that the rest stays readable.
Interval layers_view(const Result *result, int column);

// The same for a range that holds all that is to be seen but the specs.
Interval layers_view_around(const Result *result, int column, Interval range);

// Where a map of more than two states is cut along one that is not shown.
double layers_slice(const Result *result, int state);

// The length of one step along a clock axis.
double layers_step_length(const Scene *scene);

// Begins a path of the layer, which thereby enters the legend.
void layers_begin(Scene *scene, Layer layer);

void layers_draw_sets(Scene *scene);
void layers_draw_map(Scene *scene);

#endif
