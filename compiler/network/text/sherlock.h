// The text format of Sherlock, ReachNN and POLAR: one number to a line, neuron by neuron.
#ifndef NFL_SHERLOCK_H
#define NFL_SHERLOCK_H

#include "network/text/dense.h"

// Whether the text starts with three lines of one number each, which no .nnet file does.
bool sherlock_recognises(const DenseText *source);

void sherlock_read(Builder *builder, const DenseText *source);

#endif
