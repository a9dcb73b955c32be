#include "network/text/sherlock.h"

#include "network/scalar/arithmetic.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

// Spreadsheets put quotes around fields and pad short rows with separators.
#define SPACES " \t\f\v\"\n"
#define PADDING SPACES ",;"

enum { HEADER_NUMBERS = 3, SCALING_NUMBERS = 2, MOST_TITLE_LINES = 8 };

typedef struct {
    const char *start;
    size_t length; // 0 at the end of the file
    size_t line;
} Word;

typedef struct {
    Builder *builder;
    const DenseText *source;
    Word word; // the next
} Reader;

static bool starts_comment(const char *at) {
    return at[0] == '#' || at[0] == '%' || (at[0] == '/' && at[1] == '/');
}

// A comma inside a word stays there, so that 0,5 is never read as two numbers.
static Word word_after(Word before) {
    Word word = {before.start + before.length, 0, before.line};
    while (*word.start != '\0' && (strchr(PADDING, *word.start) || starts_comment(word.start))) {
        word.line += *word.start == '\n';
        word.start = starts_comment(word.start) ? strchrnul(word.start, '\n') : word.start + 1;
    }
    word.length = strcspn(word.start, SPACES);
    while (word.length > 0 && strchr(PADDING, word.start[word.length - 1])) {
        word.length--;
    }
    return word;
}

// It passes over a title. Were that a damaged number, the count of the rest would show it.
static Word first_word(const DenseText *source) {
    Word word = word_after((Word){source->text, 0, 1});
    while (word.length > 0 && word.line <= MOST_TITLE_LINES &&
           isalpha((unsigned char)*word.start)) {
        word.length = strcspn(word.start, "\n");
        word = word_after(word);
    }
    return word;
}

static bool is_number(const DenseText *source, Word word) {
    char *end = NULL;
    (void)strtod_l(word.start, &end, source->locale);
    return word.length > 0 && end == word.start + word.length;
}

bool sherlock_recognises(const DenseText *source) {
    Word word = first_word(source);
    for (int i = 0; i < HEADER_NUMBERS; i++) {
        Word next = word_after(word);
        if (!is_number(source, word) || next.line == word.line) {
            return false;
        }
        word = next;
    }
    return true;
}

static Word take_word(Reader *reader) {
    Word word = reader->word;
    dense_point_at(reader->builder, word.line);
    if (word.length == 0) {
        builder_fail(reader->builder, "the file is cut off here");
    }
    reader->word = word_after(word);
    return word;
}

static double take_number(Reader *reader) {
    Word word = take_word(reader);
    return dense_number(reader->builder, reader->source, word.start, word.length);
}

static int take_size(Reader *reader, const char *what) {
    return dense_size(reader->builder, take_number(reader), what, PLAN_MAX_LAYER_SIZE);
}

// Gives the sizes of the input and of each layer, or NULL after a failure.
static int *read_sizes(Reader *reader, int *layers) {
    Builder *builder = reader->builder;
    int inputs = take_size(reader, "the number of inputs");
    int outputs = take_size(reader, "the number of outputs");
    double hidden = take_number(reader);
    *layers = 1;
    if (hidden != 0) {
        *layers += dense_size(builder, hidden, "the number of hidden layers", DENSE_MAX_LAYERS - 1);
    }
    int *sizes = builder_scratch(builder, (size_t)*layers + 1, sizeof *sizes);
    if (sizes == NULL) {
        return NULL;
    }
    sizes[0] = inputs;
    for (int i = 1; i < *layers; i++) {
        sizes[i] = take_size(reader, "a layer's size");
    }
    sizes[*layers] = outputs;
    return builder->ok ? sizes : NULL;
}

static bool is_name(const Reader *reader) {
    return isalpha((unsigned char)*reader->word.start) && !is_number(reader->source, reader->word);
}

// Gives NULL if the file names none.
static const Activation *read_activations(Reader *reader, int layers) {
    Builder *builder = reader->builder;
    if (!is_name(reader)) {
        return NULL;
    }
    dense_refuse_activations(builder);
    Activation *activations = builder_scratch(builder, (size_t)layers, sizeof *activations);
    int count = 0;
    for (; builder->ok && is_name(reader); count++) {
        Word word = take_word(reader);
        Activation activation = dense_activation(builder, word.start, word.length);
        if (count < layers) {
            activations[count] = activation;
        }
    }
    if (count != layers) {
        builder_fail(builder, "expected %d activations, one for each layer and the last; found %d",
                     layers, count);
    }
    return activations;
}

// Nothing marks where a layer ends, so only the count shows a number that is missing or extra.
// Gives whether an offset and a scale follow the layers.
static bool check_count(Reader reader, const int *sizes, int layers) {
    long needed = 0;
    for (int i = 0; i < layers; i++) {
        needed += (sizes[i] + 1L) * sizes[i + 1];
    }
    long found = 0;
    for (; reader.builder->ok && reader.word.length > 0; found++) {
        take_number(&reader);
    }
    reader.builder->context[0] = '\0';
    if (found != needed && found != needed + SCALING_NUMBERS) {
        builder_fail(reader.builder,
                     "its layers have %ld weights and biases, which an offset and a scale may "
                     "follow, but %ld numbers come after the header; %s",
                     needed, found,
                     found < needed ? "the file may be cut off" : "check the sizes at its top");
    }
    return found > needed;
}

// Each neuron has its weights and then its bias.
static Scalar *read_layer(Reader *reader, int columns, int rows, Activation activation,
                          const Scalar *in) {
    Builder *builder = reader->builder;
    Scalar *weights = builder_scratch(builder, (size_t)rows * (size_t)columns, sizeof *weights);
    Scalar *bias = builder_scratch(builder, (size_t)rows, sizeof *bias);
    for (ptrdiff_t i = 0; bias != NULL && i < rows; i++) {
        for (int j = 0; j < columns; j++) {
            weights[i * columns + j] = scalar_of(take_number(reader));
        }
        bias[i] = scalar_of(take_number(reader));
    }
    ScalarMatrix matrix = {weights, rows, columns, columns, 1};
    return dense_layer(builder, matrix, bias, activation, in);
}

static void scale_outputs(Reader *reader, Scalar *y, int count) {
    Builder *builder = reader->builder;
    Scalar offset = scalar_of(take_number(reader));
    Scalar scale = scalar_of(take_number(reader));
    if (scalar_is(scale, 0)) {
        builder_fail(builder, "the scale of the outputs is 0; write 1 for no scaling");
    }
    for (int i = 0; i < count; i++) {
        y[i] = arithmetic_multiply(builder, arithmetic_subtract(builder, y[i], offset), scale);
    }
}

void sherlock_read(Builder *builder, const DenseText *source) {
    Reader reader = {builder, source, first_word(source)};
    int layers = 0;
    const int *sizes = read_sizes(&reader, &layers);
    if (sizes == NULL) {
        return;
    }
    const Activation *activations = read_activations(&reader, layers);
    bool scaled = check_count(reader, sizes, layers);
    if (activations == NULL) {
        activations = dense_stated_activations(builder, layers);
    }
    Scalar *x = activations == NULL ? NULL : dense_inputs(builder, sizes[0]);
    for (int i = 0; x != NULL && i < layers; i++) {
        x = read_layer(&reader, sizes[i], sizes[i + 1], activations[i], x);
    }
    if (x != NULL && scaled) {
        scale_outputs(&reader, x, sizes[layers]);
    }
    if (x != NULL) {
        builder_set_outputs(builder, x, sizes[layers]);
    }
}
