// Verisig's YAML: the mappings `weights`, `offsets` and `activations`, each by the layer's number.
#ifndef NFL_VERISIG_H
#define NFL_VERISIG_H

#include "network/text/dense.h"

void verisig_read(Builder *builder, const DenseText *source);

#endif
