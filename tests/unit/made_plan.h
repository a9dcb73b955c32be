// Random plans made without the compiler, so that their numbers are just as drawn, and their exact
// runs.
#ifndef NFL_MADE_PLAN_H
#define NFL_MADE_PLAN_H

#include "trial.h"

// A plan of `parts` scalar nodes and networks, in the trial's memory. The result of each is an
// output, and the next states are among them. It allows any start, and has no names or specs.
Plan made_plan(Trial *trial, int states, int disturbances, int parts);

// The plan of one output, a node of this kind on two states.
Plan made_plan_pair(Trial *trial, PlanNodeKind kind);

// The plan of one output, from a network of one neuron in each layer and no biases: weights[0] *
// the first state, and then for each further weight, that times the atom of what went before.
Plan made_plan_line(Trial *trial, int states, const double *weights, int layers, Atom atom);

// The plan of one network on all states, with that many layers of up to `widest` neurons. Its
// weights are plain, and most of its activations are tanh or the sigmoid.
Plan made_plan_smooth(Trial *trial, int states, int layers, int widest);

// Fills in the values of one step, after the inputs. Each ball stands for its upper end.
void made_plan_evaluate(const Plan *plan, Exact *values);

#endif
