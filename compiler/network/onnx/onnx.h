// ONNX files. The graph is run once, node by node, on tensors whose entries are constants or values
// of the network, so that shapes and indices are settled here and only arithmetic is left.
#ifndef NFL_ONNX_H
#define NFL_ONNX_H

#include "network/scalar/builder.h"

// External data is looked for beside `path`.
void onnx_read(Builder *builder, const char *path, const char *bytes, size_t size);

#endif
