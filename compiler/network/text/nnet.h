// The .nnet text format: fully connected ReLU layers, between clipping and normalisation.
#ifndef NFL_NNET_H
#define NFL_NNET_H

#include "network/text/dense.h"

void nnet_read(Builder *builder, const DenseText *source);

#endif
