#include "network/text/dense.h"

#include "network/scalar/arithmetic.h"
#include "network/scalar/rounding.h"
#include "support/text.h"

#include <stdlib.h>
#include <string.h>

// So that the message that shows how to state the activations stays short.
enum { MOST_SUGGESTED = 12 };

// Text that is copied from a web page has no-break spaces.
static void plain_spaces(char *text) {
    char *out = text;
    for (const char *at = text; *at != '\0'; at++) {
        bool no_break = at[0] == '\xc2' && at[1] == '\xa0';
        at += no_break;
        *out++ = (char)(no_break ? ' ' : *at);
    }
    *out = '\0';
}

bool dense_open(Builder *builder, DenseText *source, const char *bytes, size_t size) {
    *source = (DenseText){.locale = newlocale(LC_ALL_MASK, "C", (locale_t)0)};
    size_t length = 0;
    Error cause;
    if (!text_decode(bytes, size, &source->text, &length, &cause)) {
        return builder_fail(builder, "%s", cause.text);
    }
    plain_spaces(source->text);
    return (source->locale != (locale_t)0 || builder_fail(builder, "out of memory")) && builder->ok;
}

void dense_close(DenseText *source) {
    if (source->locale != (locale_t)0) {
        freelocale(source->locale);
    }
    free(source->text);
}

void dense_point_at(Builder *builder, size_t line) {
    (void)snprintf(builder->context, sizeof builder->context, "line %zu", line);
}

static int shown(size_t length) {
    return length < DENSE_SHOWN ? (int)length : DENSE_SHOWN;
}

double dense_number(Builder *builder, const DenseText *source, const char *word, size_t length) {
    char *end = NULL;
    double number = strtod_l(word, &end, source->locale);
    if (length == 0 || end != word + length) {
        builder_fail(builder, "expected a number, found '%.*s'%s", shown(length), word,
                     end != word && *end == ',' ? "; write 0.5, not 0,5" : "");
    } else if (!isfinite(number)) {
        builder_fail(builder, "a number is %s, as when training diverges; train the network again",
                     isnan(number) ? "NaN" : "infinite");
    }
    return builder->ok ? number : 0;
}

int dense_size(Builder *builder, double number, const char *what, int limit) {
    if (number < 1 || number > limit || number != floor(number)) {
        builder_fail(builder, "%s is %g, and must be a whole number from 1 to %d", what, number,
                     limit);
        return 0;
    }
    return (int)number;
}

// One with a parameter, such as a leaky ReLU's slope, is left out: these formats cannot state it.
Activation dense_activation(Builder *builder, const char *name, size_t length) {
    static const char *const NAMES[][2] = {
        {"relu", "Relu"},        {"poslin", "Relu"},       {"sigmoid", "Sigmoid"},
        {"logsig", "Sigmoid"},   {"tanh", "Tanh"},         {"tansig", "Tanh"},
        {"linear", "Identity"},  {"affine", "Identity"},   {"identity", "Identity"},
        {"purelin", "Identity"}, {"softplus", "Softplus"}, {"silu", "Swish"},
        {"swish", "Swish"},
    };
    for (size_t i = 0; i < sizeof NAMES / sizeof *NAMES; i++) {
        if (strlen(NAMES[i][0]) == length && strncasecmp(NAMES[i][0], name, length) == 0) {
            return activation_find(NAMES[i][1]);
        }
    }
    builder_fail(builder,
                 "'%.*s' is not a known activation: those are relu, sigmoid, tanh, softplus, silu "
                 "and linear",
                 shown(length), name);
    return activation_find("Identity");
}

const Activation *dense_stated_activations(Builder *builder, int layers) {
    NetworkNames names = builder->options->activations;
    builder->context[0] = '\0';
    if (builder->ok && names.count == 0) {
        builder_fail(builder,
                     "the file does not name its activations. State one for each of its %d layers, "
                     "the last included, after the file's name, as in 'activations [",
                     layers);
        for (int i = 1; i < layers && i < MOST_SUGGESTED; i++) {
            builder_advise(builder, "\"relu\", ");
        }
        builder_advise(builder,
                       "%s\"linear\"]'. That is only an example: Sherlock itself has "
                       "a ReLU after the last layer too",
                       layers > MOST_SUGGESTED ? "..., " : "");
    } else if (names.count != layers) {
        builder_fail(builder,
                     "the model states %d activation%s, but the file has %d layer%s, the last "
                     "included",
                     names.count, names.count == 1 ? "" : "s", layers, layers == 1 ? "" : "s");
    }
    Activation *activations = builder_scratch(builder, (size_t)layers, sizeof *activations);
    for (int i = 0; activations != NULL && i < layers; i++) {
        activations[i] = dense_activation(builder, names.items[i], strlen(names.items[i]));
    }
    return builder->ok ? activations : NULL;
}

void dense_refuse_activations(Builder *builder) {
    if (builder->options->activations.count > 0) {
        builder_fail(builder, "the file has its own activations; remove 'activations' from the "
                              "model");
    }
}

Scalar *dense_inputs(Builder *builder, int count) {
    Scalar *x = builder_scratch(builder, (size_t)count, sizeof *x);
    for (int i = 0; x != NULL && i < count; i++) {
        x[i] = builder_input(builder);
    }
    for (int i = 0; x != NULL && i < count; i++) {
        x[i] = rounding_input(builder, x[i]);
    }
    return builder->ok ? x : NULL;
}

Scalar *dense_layer(Builder *builder, ScalarMatrix weights, const Scalar *bias,
                    Activation activation, const Scalar *in) {
    Scalar *y = builder_scratch(builder, (size_t)weights.rows, sizeof *y);
    if (y == NULL) {
        return NULL;
    }
    arithmetic_apply(builder, (AffineMap){weights, {bias, weights.rows, 1, 1, 0}, 1, 1}, in, y);
    for (int i = 0; i < weights.rows; i++) {
        y[i] = activation.apply(builder, &activation, y[i]);
    }
    return builder->ok ? y : NULL;
}
