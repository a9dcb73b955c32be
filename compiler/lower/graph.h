// The step function while it is being built. It is a plan's nodes and conditions, but inputs are
// numbered among the other values as they are declared, and dead nodes are still there. Asking for
// a node that exists already returns the value that it defines.
#ifndef NFL_GRAPH_H
#define NFL_GRAPH_H

#include "lower/constant.h"
#include "network/network.h"

// What a value inherits from all that it is computed from.
enum {
    TRAIT_PARTIAL = 1, // it may be undefined
    TRAIT_NOISY = 2,   // it reads a disturbance
    TRAIT_MOVING = 4,  // it reads a state
};

typedef struct {
    Constant weight;
    int value;
} Term;

// offset + the sum of the terms, which are in the order of their values. It is never changed.
typedef struct {
    Constant offset;
    const Term *terms;
    int count;
    const struct Multiple *multiple; // where it was made as a constant times another sum; or NULL
} Linear;

// Lets the product `k * (a - b) * (a - b)` be recognised as a square.
typedef struct Multiple {
    Constant factor;
    Linear sum;
} Multiple;

// A lookup table, with the constants that it was made from.
typedef struct {
    PlanTable plan;
    const Linear *xs;
    const Linear *ys;
} GraphTable;

// A node of ORIGIN_NETWORK is held through a period. It is a network's, or that of a `hold`.
typedef enum { ORIGIN_INPUT, ORIGIN_MODEL, ORIGIN_NETWORK } NodeOrigin;

typedef struct {
    PlanNode plan; // of an input, only `first` and `count`
    NodeOrigin origin;
    unsigned traits;
    union { // for a node of the model: its constants, with their identities
        Linear sum;
        Constant parameter;
        const GraphTable *table;
        const PlanInput *input; // or for an input, its declaration once that is known
    };
} GraphNode;

typedef struct {
    PlanCondition plan;
    unsigned traits;
    int depth;
    int size;
    int negation; // TABLE_ABSENT until it is asked for
} GraphCondition;

typedef struct {
    Arena *arena;
    ConstantPool pool;
    PlanPosition at;       // given to each new node
    const char *call_name; // of the function that the diagnostics' `call` calls
    int time;              // the value that `time` is, or -1 while nothing reads it
    const char *fault;     // set, never cleared, when an atom of a constant is not surely defined

    GraphNode **nodes; // for each value, the node that defines it
    int value_count;
    GraphCondition *conditions;
    int condition_count;
    PlanLayer **layers;
    int layer_count;

    Table node_table;
    Table condition_table;
    Table call_table;
    int **calls; // the outputs of each network call
    int call_count;
    Table rank_table; // from an output of a call to its place in `ranks`
    NetworkRank *ranks;
    int rank_count;
} Graph;

// A network whose layers the graph knows.
typedef struct {
    const Network *network;
    int first_layer;
    int id;
} GraphNetwork;

// Gives the nodes that follow the position of `span`.
void graph_locate(Graph *graph, Span span);

// The same, with the name by which a warning is to know them. Inside a standard module, both are
// those of the user's call.
void graph_locate_operation(Graph *graph, Span span, const char *name);

// A fatal error if so many more values would pass the limit.
void graph_foresee(const Graph *graph, long values);

// Each returns the value.
int graph_input(Graph *graph, unsigned traits);
int graph_affine(Graph *graph, Linear sum);
int graph_atom(Graph *graph, AtomKind kind, Constant parameter, int input);
int graph_pair(Graph *graph, PlanNodeKind kind, int left, int right);
int graph_select(Graph *graph, int condition, int then, int otherwise);
int graph_step(Graph *graph);
int graph_lookup(Graph *graph, const GraphTable *table, int input);

// An argmax or a pick. The graph keeps `values`.
int graph_list(Graph *graph, PlanNodeKind kind, int *values, int count);

// A pick among the outputs of networks, which is held through a period as they are.
int graph_pick_output(Graph *graph, int *values, int count);

// A copy of the value that is held through a period, as a network's outputs are.
int graph_hold(Graph *graph, int value);

// The time at the start of the step: a node of its own, which an integrator moves on. It is the
// step times 1, until graph_set_period gives it another factor.
int graph_time(Graph *graph);
void graph_set_period(Graph *graph, Constant period);

// The network must outlive the graph, and `id` must be its alone.
GraphNetwork graph_adopt(Graph *graph, Network *network, int id);

// Returns the network's outputs. Each is defined by a node of ORIGIN_NETWORK.
const int *graph_call(Graph *graph, GraphNetwork callee, const int *inputs);

// Which values and conditions some roots are computed from.
typedef struct {
    bool *values;
    bool *conditions;
} GraphUse;

GraphUse graph_use_none(const Graph *graph);
void graph_use_condition(const Graph *graph, GraphUse use, int condition);

// Adds all that the values in use need, which stops at a network's outputs unless `into_networks`.
void graph_use_close(const Graph *graph, GraphUse use, bool into_networks);

// Points a node at other values. The arrays of an affine or dense node are changed in place.
void graph_renumber(PlanNode *node, int columns, const int *values);

#endif
