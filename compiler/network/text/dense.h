// What the text formats share. Each holds a stack of dense layers, in decimal.
#ifndef NFL_DENSE_H
#define NFL_DENSE_H

#include "network/scalar/activation.h"

#include <locale.h>

enum { DENSE_MAX_LAYERS = 4096, DENSE_SHOWN = 40 }; // the last: bytes of a word in a message

typedef struct {
    char *text;      // UTF-8; a reader may change it
    locale_t locale; // so that a decimal point is one wherever the user lives
} DenseText;

// Follow with dense_close, even after a failure.
bool dense_open(Builder *builder, DenseText *source, const char *bytes, size_t size);
void dense_close(DenseText *source);

// Starts the next messages with this line's number.
void dense_point_at(Builder *builder, size_t line);

// A finite number that takes up the whole word.
double dense_number(Builder *builder, const DenseText *source, const char *word, size_t length);

// Checks that a number is a whole one from 1 to the limit. Gives 0 if not.
int dense_size(Builder *builder, double number, const char *what, int limit);

// An activation by any of the names that these formats use, in either case.
Activation dense_activation(Builder *builder, const char *name, size_t length);

// The activations that the model states for a file that names none, or NULL after a failure.
const Activation *dense_stated_activations(Builder *builder, int layers);

// Fails if the model states activations for a file that has its own.
void dense_refuse_activations(Builder *builder);

// Each gives NULL after a failure.
Scalar *dense_inputs(Builder *builder, int count);
Scalar *dense_layer(Builder *builder, ScalarMatrix weights, const Scalar *bias,
                    Activation activation, const Scalar *in);

#endif
