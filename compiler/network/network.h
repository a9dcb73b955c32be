// A network file, read into the plan's own nodes so that a call only has to renumber them.
#ifndef NFL_NETWORK_H
#define NFL_NETWORK_H

#include "plan/plan.h"

enum { NETWORK_MAX_FILE_SIZE = 256 << 20 }; // also for all of a network's external data together

// A file that a network was read from: its own, or ONNX external data.
typedef struct {
    char *path;
    uint64_t digest;
} NetworkFile;

// Values 0 to input_count - 1 are the inputs, and the nodes define the rest as in a plan, but with
// no positions. There are no conditions either: that of a select is a value, and holds where it is
// above zero. The network owns all that it points to.
typedef struct {
    int input_count;
    int output_count;
    int *outputs;
    int value_count;
    int node_count;
    PlanNode *nodes;
    int layer_count;
    PlanLayer *layers;
    int file_count;
    NetworkFile *files; // the network's own file first
} Network;

// Reads a .nnet or .onnx file. On failure `network` is empty, and the message names the cause.
bool network_read(Network *network, const char *path, Error *error);

// The same for the bytes of a file that has been read already.
bool network_parse(Network *network, const char *path, const char *bytes, size_t size,
                   Error *error);

void network_clear(Network *network);

#endif
