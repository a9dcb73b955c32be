// The flow's node in the simulator, and the picking of instants.
#ifndef NFL_TRACE_H
#define NFL_TRACE_H

#include "solver/flow/flow.h"
#include "solver/flow/orbit.h"

struct Trace {
    const Flow *flow;
    Orbit orbit;
    Simulator probe;
    double *start; // a point
};

// NULL where memory ran out.
Trace *trace_new(Blocks *blocks, const Flow *flow);

// Sets the node's operand in one lane. Those of the hidden instant are ignored.
void trace_set_operand(Trace *trace, int operand, int lane, double value);

// For each lane, the instant in `window` at which the view's goal is nearest to being met.
void trace_pick(Trace *trace, const FlowView *view, int lanes, Interval window, double *instants);

// Sets all of them from the simulator's values.
void trace_load(Simulator *simulator);

// Evaluates the node. At the last step, only the views are needed.
void trace_evaluate(Simulator *simulator, bool last_step);

#endif
