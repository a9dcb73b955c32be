// The flow's node in a pass: one period of the validated integrator, from the pass's forms and
// back.
#ifndef NFL_PERIOD_H
#define NFL_PERIOD_H

#include "solver/flow/trace.h"
#include "solver/flow/trail.h"

// Asks a pass for boxes over equal slices of each period that it crosses.
struct PeriodSlices {
    int count; // a power of two
    // What is proved at the samples: a row of `columns` for each step of the horizon.
    const Interval *sets;
    int columns;
    // For each step of the pass and each slice, a row over the plan's states. Only those that move
    // are set, and only as far as the integrator gets.
    Interval *boxes;
};

enum { PERIOD_MOST_SLICES = 16 };

// When a view is taken, at the step in hand.
typedef struct {
    bool is_sample;
    Form instant;
    Interval span; // holds the instant; its ends are multiples of STEPPER_GRAIN
} PeriodView;

struct Period {
    const Flow *flow;
    Stepper stepper;
    Trail trail;
    Trace *trace;
    Form *forms; // of the field's inputs, and then of their distances from the set's origin
    Interval *ranges;
    Interval *varying; // the whole range of each varying disturbance
    PeriodView *views;
    double *stops; // the instants at which a substep must end
    int stop_count;
    int *symbols;            // the pass's variable for each generator of the error, or -1
    const PlanNode *culprit; // after a failure: the operation that may leave its domain, or NULL
};

// NULL where memory ran out. The pass must have its zonotope.
Period *period_new(Blocks *blocks, const Pass *pass);

// The most symbols that the node adds to a step.
int period_most_symbols(const Flow *flow);

// Evaluates the node. At the last step, only the views are needed. All that lies beyond a failure
// is undefined.
void period_evaluate(Pass *pass, bool last_step);

#endif
