// Lazy evaluation. A node can be lazy if all that reads it may ignore it: a branch of a select, the
// right side of its condition, an entry of a pick, or a state's start. The pass and the simulator
// go through the other nodes in order, and evaluate a lazy one only when one of those turns out to
// need it.
#ifndef NFL_DEMAND_H
#define NFL_DEMAND_H

#include "solver/pass/condition.h"
#include "solver/pass/program.h"

// A bit for each of the runs that are evaluated side by side. A pass has one lane.
typedef uint8_t DemandLanes;

typedef struct Demand Demand;

// What an evaluator does for the walk. `context` is its own.
typedef struct {
    // Evaluates the node, or the chain that starts with it. What it needs has been evaluated.
    void (*evaluate)(void *context, int node, DemandLanes lanes);
    // Learns that a select is about to make this comparison. May be NULL.
    void (*compare)(void *context, int condition);
    // Those of the lanes in which the literal is not surely false.
    DemandLanes (*allows)(void *context, Literal literal, DemandLanes lanes);
    // Calls demand_value for each entry that the pick's index can take.
    void (*pick)(void *context, const PlanNode *node, DemandLanes lanes);
} DemandClient;

struct Demand {
    const Program *program;
    const DemandClient *client;
    void *context;
    DemandLanes *done; // for each lazy node that starts a chain or stands alone
    int *evaluated;    // those with a lane that is done
    int evaluated_count;
};

// Fills in the program's `lazy`, `eager`, `chain_start` and `defers`.
void demand_find(Program *program);

// The client and its context are left to the caller.
void demand_init(Demand *demand, Blocks *blocks, const Program *program);

// Begins a step.
void demand_forget(Demand *demand);

// Evaluates the lazy nodes that this one needs, but not itself.
void demand_operands(Demand *demand, const PlanNode *node, DemandLanes lanes);

// Evaluates the value, if it is lazy and that has not been done.
void demand_value(Demand *demand, int value, DemandLanes lanes);

// False for a lazy value that the step has not needed in all of these lanes.
bool demand_is_done(const Demand *demand, int value, DemandLanes lanes);

#endif
