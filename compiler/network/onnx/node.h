// Runs one ONNX node: finds its operator, and checks what it is given against that.
#ifndef NFL_NODE_H
#define NFL_NODE_H

#include "network/onnx/operation.h"

// Gives the operator, or fails and gives NULL. The operation's inputs need not be filled in yet.
const Operator *node_operator(const Operation *operation);

// Fills in the operation's outputs.
void node_run(const Operation *operation, const Operator *row);

bool node_is_standard(const char *domain);

// Warns, or under float32 fails, where computed values are held in fewer than 32 bits.
void node_check_width(Builder *builder, const Tensor *tensor);

#endif
