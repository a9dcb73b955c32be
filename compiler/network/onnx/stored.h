// Tensors as an ONNX file stores them: typed lists, raw bytes, or a part of a file beside it.
#ifndef NFL_STORED_H
#define NFL_STORED_H

#include "network/onnx/tensor.h"
#include "onnx.pb-c.h"

typedef struct StoredFile StoredFile;

// The external files of one network, each read once. Start with only `network_path` set.
typedef struct {
    const char *network_path;
    StoredFile *files;
    size_t total_size;
} Store;

const Tensor *stored_tensor(Builder *builder, Store *store, const Onnx__Tensor *stored);

void stored_clear(Store *store);

#endif
