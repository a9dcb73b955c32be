// An exact flow, unfolded into a plan of steps like any other.
//
// The unfolded plan computes what is held over the period, then has one NODE_FLOW, and then a copy
// of each spec's condition that reads the states as they are at some instant of the period: a view.
// The node's first values are the moving states at the end of the period, and the rest the views'.
//
// To bound a condition over all instants, the view's instant is one more disturbance, hidden from
// the user, which the search halves like any other. To show that a condition is met at some
// instant, any instant will do, so that view is picked afresh in each pass and in each simulated
// run.
#ifndef NFL_FLOW_H
#define NFL_FLOW_H

#include "solver/flow/field.h"
#include "solver/pass/condition.h"

typedef struct {
    const PlanSpec *window; // a spec that has the view's steps
    bool is_picked;
    bool is_converse; // only the proof that a spec is broken reads it
    Literal goal;     // what a picked instant is to meet, in the probe
    int *sources;     // the field's input that each of its values is
    int count;
    int first; // among the node's values
} FlowView;

struct Flow {
    Plan plan;
    const Plan *source;
    Field field;
    int *state_of; // the plan's state that each of the field's is; -1 for the clock

    // The specs' conditions as a plan of their own, for picking instants. Its states are the
    // field's, and its params are held.
    Plan probe_plan;
    Program probe;

    // The node reads the field's inputs, then the probe's params, and then the hidden instant.
    int node;
    bool has_instant;
    FlowView *views;
    int view_count;
    int *converses;   // for each spec: its condition at the other kind of instant
    int first_picked; // the values from here on depend on a picked instant, or are picked views'
    int first_picked_view; // and so do the node's from here on
};

// Unfolds a plan that is an exact flow. The result is of no use if the blocks have failed.
Flow *flow_unfold(const Plan *plan, Blocks *blocks);

// Prepares the field and the probe, given the unfolded plan's program. False where memory ran out.
// The flow needs flow_clear either way.
bool flow_prepare(Flow *flow, Blocks *blocks, const Program *program);

void flow_clear(Flow *flow);

// The part of the period at this step that the window covers, as shares of the period. False where
// that is the sample alone, or nothing.
bool flow_window(const PlanSpec *window, int step, Ball *from, Ball *to);

// The instant of a run at this step, as a share of the period, where its hidden choice is `choice`.
double flow_instant(const PlanSpec *window, int step, double choice);

// Whether a value depends on an instant that the next pass may pick differently.
static inline bool flow_is_picked(const Flow *flow, int value) {
    const PlanNode *node = &flow->plan.nodes[flow->node];
    return value >= flow->first_picked ||
           (value >= node->first + flow->first_picked_view && value < node->first + node->count);
}

#endif
