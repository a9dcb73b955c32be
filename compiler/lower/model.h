// A lowered model. Values and conditions are the graph's, and everything lives in the arena.
#ifndef NFL_MODEL_H
#define NFL_MODEL_H

#include "lower/graph.h"
#include "syntax/ast.h"

// One entry of a state, a param or a disturbance.
typedef struct {
    PlanInput plan;
    const Statement *declaration;
    int value;
    const Statement *update; // a state's `next` or `der`
    Linear right_side;       // of the update; integration turns that of a `der` into the next state
    int next;
} ModelInput;

typedef struct {
    Constant length;
    bool is_exact; // the flow itself, which has no substeps
    bool is_rk4;   // or else Euler's method
    int substeps;
    PlanPosition at;
    const char *held; // what the derivatives read as held, in words
} ModelPeriod;

typedef struct {
    Graph graph;
    ModelInput *inputs; // in the order of declaration
    int input_count;
    PlanOutput *outputs;
    int output_count;
    PlanOutput *lets; // those that may be actions
    int let_count;
    int written_count; // the values that there were before an integrator added its own
    PlanSpec *specs;
    int spec_count;
    int assumption; // or -1
    int horizon;
    bool forever;
    ModelPeriod period; // zero where the model has no `der`
} Model;

#endif
