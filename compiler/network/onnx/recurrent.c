// RNN, GRU and LSTM. A controller takes one step, with its hidden state as an input and an output.
// A longer sequence is unrolled.
#include "network/onnx/operators.h"
#include "network/scalar/activation.h"
#include "network/scalar/arithmetic.h"
#include "network/scalar/rounding.h"

#include <string.h>

enum { INPUT_X, INPUT_W, INPUT_R, INPUT_B, INPUT_LENGTHS, INPUT_H, INPUT_C, INPUT_P };
enum { MOST_FUNCTIONS = 3, PEEPHOLES = 3 };

// One direction of the layer. Each pointer is to that direction's part of its tensor.
typedef struct {
    Builder *builder;
    int inputs;
    int hidden;
    int gates;
    const Scalar *w;
    const Scalar *r;
    const Scalar *bias;      // those of W, and then those of R
    const Scalar *peepholes; // of an LSTM
    Activation functions[MOST_FUNCTIONS];
    double clip;
    bool linear_before_reset;
} Cell;

// Replaces the hidden state `h`, and an LSTM's `c`.
typedef void CellStep(const Cell *cell, const Scalar *x, Scalar *h, Scalar *c);

typedef struct {
    CellStep *step;
    int gates;
    int function_count;
    const char *functions[MOST_FUNCTIONS];
} CellKind;

// W x + R h and both biases for some of the gates, as one dense layer. Where x or h is NULL, its
// weights and its bias are left out. Gives NULL after a failure.
static Scalar *weigh(const Cell *cell, int gate, int gates, const Scalar *x, const Scalar *h) {
    Builder *builder = cell->builder;
    ptrdiff_t first = (ptrdiff_t)gate * cell->hidden;
    ptrdiff_t rows = (ptrdiff_t)gates * cell->hidden;
    ptrdiff_t left = x == NULL ? 0 : cell->inputs;
    ptrdiff_t columns = left + (h == NULL ? 0 : cell->hidden);
    Scalar *weights = builder_scratch(builder, (size_t)(rows * columns), sizeof *weights);
    Scalar *in = builder_scratch(builder, (size_t)columns, sizeof *in);
    Scalar *out = builder_scratch(builder, (size_t)rows, sizeof *out);
    if (out == NULL) {
        return NULL;
    }
    for (ptrdiff_t j = 0; j < columns; j++) {
        in[j] = j < left ? x[j] : h[j - left];
        for (ptrdiff_t i = 0; i < rows; i++) {
            weights[i * columns + j] = j < left ? cell->w[(first + i) * cell->inputs + j]
                                                : cell->r[(first + i) * cell->hidden + j - left];
        }
    }
    ScalarMatrix matrix = {weights, (int)rows, (int)columns, (int)columns, 1};
    int second = cell->gates * cell->hidden;
    ScalarMatrix biases = {cell->bias + first + (x == NULL ? second : 0), (int)rows,
                           (x != NULL) + (h != NULL), 1, second};
    arithmetic_apply(builder, (AffineMap){matrix, biases, 1, 1}, in, out);
    return builder->ok ? out : NULL;
}

static Scalar activate(const Cell *cell, int index, Scalar x) {
    Builder *builder = cell->builder;
    x = arithmetic_min(builder, arithmetic_max(builder, x, scalar_of(-cell->clip)),
                       scalar_of(cell->clip));
    return cell->functions[index].apply(builder, &cell->functions[index], x);
}

// sum + a * b. A stored zero, as of a peephole that is left out, adds no term.
static Scalar add_product(Builder *builder, Scalar sum, Scalar a, Scalar b) {
    return scalar_is(a, 0) ? sum : arithmetic_add(builder, sum, arithmetic_multiply(builder, a, b));
}

static void step_rnn(const Cell *cell, const Scalar *x, Scalar *h, Scalar *c) {
    (void)c;
    const Scalar *sums = weigh(cell, 0, 1, x, h);
    for (int i = 0; sums != NULL && i < cell->hidden; i++) {
        h[i] = activate(cell, 0, sums[i]);
    }
}

// What goes into a GRU's last activation.
static Scalar *gru_candidate(const Cell *cell, const Scalar *x, const Scalar *h, Scalar *reset) {
    Builder *builder = cell->builder;
    if (!cell->linear_before_reset) {
        for (int i = 0; i < cell->hidden; i++) {
            reset[i] = arithmetic_multiply(builder, reset[i], h[i]);
        }
        return weigh(cell, 2, 1, x, reset);
    }
    const Scalar *of_h = weigh(cell, 2, 1, NULL, h);
    Scalar *sums = weigh(cell, 2, 1, x, NULL);
    for (int i = 0; of_h != NULL && sums != NULL && i < cell->hidden; i++) {
        sums[i] = add_product(builder, sums[i], reset[i], of_h[i]);
    }
    return sums;
}

// The gates are update, reset and hidden. (1 - z) n + z h is written n + z (h - n), which has one
// product. Under float32, n and h first take the four roundings that either form may give them.
static void step_gru(const Cell *cell, const Scalar *x, Scalar *h, Scalar *c) {
    (void)c;
    enum { ROUNDINGS = 4 };
    Builder *builder = cell->builder;
    Scalar *gates = weigh(cell, 0, 2, x, h);
    if (gates == NULL) {
        return;
    }
    for (int i = 0; i < 2 * cell->hidden; i++) {
        gates[i] = activate(cell, 0, gates[i]);
    }
    const Scalar *sums = gru_candidate(cell, x, h, gates + cell->hidden);
    for (int i = 0; sums != NULL && i < cell->hidden; i++) {
        Scalar fresh = activate(cell, 1, sums[i]);
        Rounding rounding = rounding_of(builder, fresh);
        fresh = rounding_blur(builder, rounding, fresh, ROUNDINGS);
        Scalar old = rounding_blur(builder, rounding, h[i], ROUNDINGS);
        h[i] = add_product(builder, fresh, gates[i], arithmetic_subtract(builder, old, fresh));
    }
}

static void step_lstm(const Cell *cell, const Scalar *x, Scalar *h, Scalar *c) {
    enum { INPUT, OUTPUT, FORGET, CELL };
    Builder *builder = cell->builder;
    const Scalar *sums = weigh(cell, 0, cell->gates, x, h);
    for (int i = 0; sums != NULL && i < cell->hidden; i++) {
        Scalar sum[CELL + 1];
        Scalar peephole[PEEPHOLES];
        for (int gate = 0; gate <= CELL; gate++) {
            sum[gate] = sums[gate * cell->hidden + i];
        }
        for (int gate = 0; gate < PEEPHOLES; gate++) {
            peephole[gate] = cell->peepholes[gate * cell->hidden + i];
        }
        Scalar input = activate(cell, 0, add_product(builder, sum[INPUT], peephole[INPUT], c[i]));
        Scalar kept = activate(cell, 0, add_product(builder, sum[FORGET], peephole[FORGET], c[i]));
        Scalar fresh = arithmetic_multiply(builder, input, activate(cell, 1, sum[CELL]));
        c[i] = add_product(builder, fresh, c[i], kept);
        Scalar shown = activate(cell, 0, add_product(builder, sum[OUTPUT], peephole[OUTPUT], c[i]));
        h[i] = arithmetic_multiply(builder, shown, activate(cell, 2, c[i]));
    }
}

// The sizes of a layer, and its tensors in the order of layout = 0.
typedef struct {
    int steps;
    int batch;
    int directions;
    bool reversed; // the only direction
    bool batch_first;
    const Tensor *inputs[INPUT_P + 1];
} Layer;

// Exchanges the first two of three axes, if the batch comes first.
static const Tensor *reorder(Builder *builder, const Layer *layer, const Tensor *x) {
    if (x == NULL || !layer->batch_first || x->shape.rank != 3) {
        return x;
    }
    const int64_t *dims = x->shape.dims;
    return tensor_view(builder, x, (Shape){3, {dims[1], dims[0], dims[2]}}, 0,
                       (int64_t[]){dims[2], dims[1] * dims[2], 1});
}

// An input that must have this shape. One that is left out is zeros.
static void take(const Operation *operation, Layer *layer, int index, Shape shape) {
    Builder *builder = operation->builder;
    if (operation_input(operation, index) == NULL) {
        layer->inputs[index] = tensor_create(builder, operation->inputs[0]->type, shape);
        return;
    }
    const Tensor *given = operation_real_input(operation, index);
    given = index == INPUT_H || index == INPUT_C ? reorder(builder, layer, given) : given;
    if (given != NULL &&
        (given->shape.rank != shape.rank ||
         memcmp(given->shape.dims, shape.dims, (size_t)shape.rank * sizeof *shape.dims) != 0)) {
        builder_fail(builder, "input %d has the shape %s, and must have %s", index + 1,
                     tensor_shape_text(given->shape).text, tensor_shape_text(shape).text);
    }
    layer->inputs[index] = given;
}

static void read_direction(const Operation *operation, Layer *layer) {
    const char *direction = operation_text(operation, "direction", "forward");
    layer->reversed = strcmp(direction, "reverse") == 0;
    layer->directions = strcmp(direction, "bidirectional") == 0 ? 2 : 1;
    if (!layer->reversed && layer->directions == 1 && strcmp(direction, "forward") != 0) {
        builder_fail(operation->builder, "direction = '%.40s' is not supported", direction);
    }
}

static bool read_layer(const Operation *operation, int gates, Layer *layer) {
    Builder *builder = operation->builder;
    *layer = (Layer){.batch_first = operation_integer(operation, "layout", 0) != 0};
    read_direction(operation, layer);
    const Tensor *x = reorder(builder, layer, operation_real_input(operation, INPUT_X));
    Shape recurrence = operation->inputs[INPUT_R]->shape;
    if (x == NULL || x->shape.rank != 3 || x->count == 0 || recurrence.rank != 3) {
        builder_fail(builder, "X and R must have three dimensions, and X some entries");
        return false;
    }
    int64_t hidden = recurrence.dims[2];
    if (hidden == 0 || operation_integer(operation, "hidden_size", hidden) != hidden) {
        builder_fail(builder, "'hidden_size' is not the width of R");
    }
    if (operation_integer(operation, "input_forget", 0) != 0) {
        builder_fail(builder, "input_forget = 1 is not supported");
    }
    layer->inputs[INPUT_X] = x;
    layer->steps = (int)x->shape.dims[0];
    layer->batch = (int)x->shape.dims[1];
    Integers lengths = operation_integers(operation, "sequence_lens", INPUT_LENGTHS);
    for (int i = 0; i < lengths.count; i++) {
        if (lengths.items[i] != layer->steps) {
            builder_fail(builder, "sequences that are shorter than X are not supported");
        }
    }
    int64_t directions = layer->directions;
    take(operation, layer, INPUT_W, (Shape){3, {directions, gates * hidden, x->shape.dims[2]}});
    take(operation, layer, INPUT_R, (Shape){3, {directions, gates * hidden, hidden}});
    take(operation, layer, INPUT_B, (Shape){2, {directions, hidden * 2 * gates}});
    take(operation, layer, INPUT_H, (Shape){3, {directions, layer->batch, hidden}});
    take(operation, layer, INPUT_C, (Shape){3, {directions, layer->batch, hidden}});
    take(operation, layer, INPUT_P, (Shape){2, {directions, PEEPHOLES * hidden}});
    return builder->ok;
}

// Only those that have no parameter, since runtimes differ on which takes which of the lists.
static Activation cell_function(const Operation *operation, const char *usual, int index) {
    static const char *const KNOWN[] = {"Relu", "Sigmoid", "Softplus", "Softsign", "Tanh"};
    const Onnx__Attribute *names = operation_attribute(operation, "activations");
    if (names == NULL) {
        return activation_find(usual);
    }
    const char *name = (size_t)index < names->n_texts ? names->texts[index] : "";
    for (size_t i = 0; i < sizeof KNOWN / sizeof *KNOWN; i++) {
        if (strcasecmp(name, KNOWN[i]) == 0) {
            return activation_find(KNOWN[i]);
        }
    }
    builder_fail(operation->builder, "activation %d, '%.40s', is not supported", index + 1, name);
    return activation_find(usual);
}

static const Scalar *part(const Layer *layer, int index, int direction) {
    const Tensor *tensor = layer->inputs[index];
    return tensor->entries + (ptrdiff_t)direction * (tensor->count / layer->directions);
}

static Cell cell_of(const Operation *operation, const CellKind *kind, const Layer *layer,
                    int direction) {
    Cell cell = {
        .builder = operation->builder,
        .inputs = (int)layer->inputs[INPUT_W]->shape.dims[2],
        .hidden = (int)layer->inputs[INPUT_R]->shape.dims[2],
        .gates = kind->gates,
        .w = part(layer, INPUT_W, direction),
        .r = part(layer, INPUT_R, direction),
        .bias = part(layer, INPUT_B, direction),
        .peepholes = part(layer, INPUT_P, direction),
        .clip = operation_real(operation, "clip", INFINITY),
        .linear_before_reset = operation_integer(operation, "linear_before_reset", 0) != 0,
    };
    for (int i = 0; i < kind->function_count; i++) {
        cell.functions[i] =
            cell_function(operation, kind->functions[i], direction * kind->function_count + i);
    }
    return cell;
}

static const Tensor *run_layer(const Operation *operation, const CellKind *kind) {
    Builder *builder = operation->builder;
    Layer layer;
    if (!read_layer(operation, kind->gates, &layer)) {
        return NULL;
    }
    const Tensor *x = layer.inputs[INPUT_X];
    const Tensor *h = tensor_copy(builder, layer.inputs[INPUT_H]);
    const Tensor *c = tensor_copy(builder, layer.inputs[INPUT_C]);
    int64_t hidden = layer.inputs[INPUT_R]->shape.dims[2];
    Shape shape = {4, {layer.steps, layer.directions, layer.batch, hidden}};
    Tensor *y = tensor_create(builder, x->type, shape);
    if (h == NULL || c == NULL || y == NULL) {
        return NULL;
    }
    for (int run = 0; builder->ok && run < layer.directions * layer.batch; run++) {
        int direction = run / layer.batch;
        Cell cell = cell_of(operation, kind, &layer, direction);
        Scalar *state = h->entries + run * hidden;
        for (int i = 0; builder->ok && i < layer.steps; i++) {
            ptrdiff_t time = layer.reversed || direction == 1 ? layer.steps - 1 - i : i;
            const Scalar *in = x->entries + (time * layer.batch + run % layer.batch) * cell.inputs;
            kind->step(&cell, in, state, c->entries + run * hidden);
            memcpy(y->entries + time * h->count + run * hidden, state, (size_t)hidden * sizeof *in);
        }
    }
    operation_give(operation, 1, reorder(builder, &layer, h));
    if (kind->step == step_lstm) {
        operation_give(operation, 2, reorder(builder, &layer, c));
    }
    Shape batch_first = {4, {layer.batch, layer.steps, layer.directions, hidden}};
    int64_t steps[] = {hidden, h->count, layer.batch * hidden, 1};
    return layer.batch_first ? tensor_view(builder, y, batch_first, 0, steps) : y;
}

static const Tensor *run_rnn(const Operation *operation) {
    return run_layer(operation, &(CellKind){step_rnn, 1, 1, {"Tanh"}});
}

static const Tensor *run_gru(const Operation *operation) {
    return run_layer(operation, &(CellKind){step_gru, 3, 2, {"Sigmoid", "Tanh"}});
}

static const Tensor *run_lstm(const Operation *operation) {
    return run_layer(operation, &(CellKind){step_lstm, 4, 3, {"Sigmoid", "Tanh", "Tanh"}});
}

#define SHARED "activations direction hidden_size layout "

// LSTM has no `clip`, since the standard leaves open whether that applies to the cell's state.
const Operator operators_recurrent[] = {
    {"RNN", run_rnn, 3, 6, SHARED "clip"},
    {"GRU", run_gru, 3, 6, SHARED "clip linear_before_reset"},
    {"LSTM", run_lstm, 3, 8, SHARED "input_forget"},
    {0},
};
