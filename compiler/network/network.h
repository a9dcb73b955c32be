// A network, held in the plan's own nodes so that a call only has to renumber them.
#ifndef NFL_NETWORK_H
#define NFL_NETWORK_H

#include "plan/plan.h"

enum {
    NETWORK_MAX_FILE_SIZE = 256 << 20, // also for all of a network's external data together
    NETWORK_MAX_WARNINGS = 4,
};

typedef struct {
    const char **items;
    int count;
} NetworkNames;

// What a model says about a network, beside the name of its file. Zeros say nothing.
typedef struct {
    NetworkNames outputs;     // the ONNX outputs that are wanted
    NetworkNames activations; // one for each layer of a text file that names none
    double float32_accuracy;  // above zero if the network runs in float32: that of its activations
} NetworkOptions;

// A file that a network was read from: its own, or ONNX external data.
typedef struct {
    char *path;
    uint64_t digest;
} NetworkFile;

// Values of one family are in the same order as their keys, ties included. So are the entries of a
// softmax and its logits, which are much easier to tell apart.
typedef struct {
    int family; // 0 for none
    int key;    // a value
} NetworkRank;

// Values 0 to input_count - 1 are the inputs, and the nodes define the rest as in a plan, but with
// no positions. There are no conditions either: that of a select is a value, and holds where it is
// above zero. The network owns all that it points to.
typedef struct {
    int input_count;
    int output_count;
    int *outputs;
    NetworkRank *ranks; // for each output
    int value_count;
    int node_count;
    PlanNode *nodes;
    int layer_count;
    PlanLayer *layers;
    int file_count;
    NetworkFile *files; // the network's own file first
    int warning_count;
    char *warnings[NETWORK_MAX_WARNINGS];
} Network;

bool network_same_options(const NetworkOptions *a, const NetworkOptions *b);

// The places where a node names the values that it reads, one after another, and then NULL.
int *network_operand(const Network *network, PlanNode *node, int index);

void network_clear(Network *network);

#endif
