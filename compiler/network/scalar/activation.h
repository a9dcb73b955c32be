// The functions that networks apply to each entry, by their names in ONNX.
#ifndef NFL_ACTIVATION_H
#define NFL_ACTIVATION_H

#include "network/scalar/builder.h"

typedef struct Activation Activation;

struct Activation {
    const char *name;
    Scalar (*apply)(Builder *builder, const Activation *activation, Scalar x);
    AtomKind atom;
    double alpha; // the parameters, which start as the standard's defaults
    double beta;  // Selu calls it gamma
};

// It has no `apply` if the name is unknown.
Activation activation_find(const char *name);

#endif
