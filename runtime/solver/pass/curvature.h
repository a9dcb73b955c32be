// What the errors of a chain's tanh and sigmoid bands do to its outputs.
#ifndef NFL_CURVATURE_H
#define NFL_CURVATURE_H

#include "solver/pass/panel.h"
#include "solver/pass/program.h"

// The parabolas are in at most this many of the step's inputs.
enum { CURVATURE_MOST_INPUTS = FORM_PADDING };

// A record of each layer from the chain's first smooth one on.
typedef struct {
    const Program *program;
    double *records;
    double *end; // of those that are in use
    int layers;
    bool *smooth; // for each of them
    int terms;    // the most in a sum over all layers

    int input_count;
    int inputs[CURVATURE_MOST_INPUTS]; // those that the parabolas are in
    double *others;                    // the variables' radii, with zero for those inputs
    double *blame;                     // for each input, its part in the errors

    double *gain; // FORM_PADDING rows: the slopes of some outputs in a layer's neurons
    double *next_gain;
    double *work; // a row
} Curvature;

// The layer that a panel holds.
typedef struct {
    const Panel *panel;
    int width;
    int held;             // the variables in its rows
    const double *radius; // of each
} CurvatureLayer;

void curvature_init(Curvature *curvature, Blocks *blocks, const Program *program);

// Begins a chain.
void curvature_rewind(Curvature *curvature);

// Records a layer of tanh or sigmoid neurons, before it is reshaped, and gives their bands.
KernelBands curvature_add_smooth(Curvature *curvature, AtomKind kind, CurvatureLayer layer);

// Records any other layer, whose neurons have been multiplied by these slopes.
void curvature_add_plain(Curvature *curvature, const double *slope, int width);

// Narrows, for each output of the chain that ends with this dense node, the range of what the
// bands' errors add to it. The gains are rounded, by a share of the forward remainder that the
// caller pays.
void curvature_trace(Curvature *curvature, int last_node, Interval *ranges);

#endif
