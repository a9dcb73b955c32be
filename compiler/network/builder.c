#include "network/builder.h"

#include "base/ball.h"
#include "network/simplify.h"
#include "support/file.h"

#include <stdalign.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

// A small file can describe huge tensors. Memory in proportion to its size gets it refused quickly.
enum { LEAST_ALLOWED = 64 << 20, ALLOWED_PER_BYTE = 256, MOST_ALLOWED = 1 << 30 };
enum { BLOCK_OVERHEAD = 32 };

struct BuilderBlock {
    BuilderBlock *next;
    alignas(max_align_t) char bytes[];
};

static const Scalar zero = {-1, {0, 0}};
static const Ball one = {1, 0};

void builder_init(Builder *builder, Network *network, Error *error) {
    *network = (Network){0};
    *builder = (Builder){.network = network, .error = error, .ok = true, .last_constant = -1};
    builder_allow(builder, LEAST_ALLOWED, 1);
}

bool builder_finish(Builder *builder) {
    while (builder->scratch != NULL) {
        BuilderBlock *next = builder->scratch->next;
        free(builder->scratch);
        builder->scratch = next;
    }
    if (builder->ok && !simplify_network(builder->network)) {
        builder_fail(builder, "out of memory");
    }
    if (!builder->ok) {
        network_clear(builder->network);
    }
    return builder->ok;
}

bool builder_fail(Builder *builder, const char *format, ...) {
    if (!builder->ok) {
        return false;
    }
    Error cause;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause.text, sizeof cause.text, format, arguments);
    va_end(arguments);
    const char *context = builder->context;
    builder->ok = error_set(builder->error, "%s%s%s", context, context[0] ? ": " : "", cause.text);
    return false;
}

void builder_allow(Builder *builder, size_t count, size_t size) {
    size_t room = MOST_ALLOWED - builder->allowed;
    builder->allowed += count > room / size ? room : count * size;
}

static bool spend(Builder *builder, size_t count, size_t size) {
    if (count > (builder->allowed - builder->spent) / size) {
        return builder_fail(builder,
                            "the network needs more than %zu MB to read, which is the limit for a "
                            "file of its size",
                            builder->allowed >> 20);
    }
    builder->spent += count * size;
    return builder->ok;
}

// Resizes a block that the network will own. On failure the old one is left as it was.
static void *resize(Builder *builder, void *block, int count, size_t size) {
    void *resized = builder->ok ? realloc(block, count > 0 ? (size_t)count * size : 1) : NULL;
    if (resized == NULL) {
        builder_fail(builder, "out of memory");
    }
    return resized;
}

void *builder_scratch(Builder *builder, size_t count, size_t size) {
    if (!spend(builder, 1, BLOCK_OVERHEAD) || !spend(builder, count, size)) {
        return NULL;
    }
    BuilderBlock *block = calloc(1, sizeof *block + count * size);
    if (block == NULL) {
        builder_fail(builder, "out of memory");
        return NULL;
    }
    block->next = builder->scratch;
    builder->scratch = block;
    return block->bytes;
}

void builder_add_file(Builder *builder, const char *path, const char *bytes, size_t size) {
    Network *network = builder->network;
    builder_allow(builder, size, ALLOWED_PER_BYTE);
    int count = network->file_count + 1;
    NetworkFile *files = resize(builder, network->files, count, sizeof *files);
    if (files == NULL) {
        return;
    }
    network->files = files;
    files[network->file_count++] = (NetworkFile){strdup(path), file_digest(bytes, size)};
    if (files[count - 1].path == NULL) {
        builder_fail(builder, "out of memory");
    }
}

static Scalar add_values(Builder *builder, int count) {
    Network *network = builder->network;
    if (count > PLAN_MAX_VALUES - network->value_count) {
        builder_fail(builder, "the network computes more than the limit of %d values",
                     PLAN_MAX_VALUES);
    }
    if (!builder->ok) {
        return zero;
    }
    network->value_count += count;
    return (Scalar){.value = network->value_count - count};
}

static int compare_with_node(const void *value, const void *node) {
    return *(const int *)value - ((const PlanNode *)node)->first;
}

// The affine node that defines a value, or NULL if none does.
static const PlanNode *affine_definer(const Builder *builder, int value) {
    const Network *network = builder->network;
    if (value < network->input_count || network->node_count == 0) {
        return NULL;
    }
    const PlanNode *node = bsearch(&value, network->nodes, (size_t)network->node_count,
                                   sizeof *node, compare_with_node);
    return node != NULL && node->kind == NODE_AFFINE ? node : NULL;
}

Scalar builder_input(Builder *builder) {
    if (++builder->network->input_count > PLAN_MAX_LAYER_SIZE) {
        builder_fail(builder, "the network has more than the limit of %d inputs",
                     PLAN_MAX_LAYER_SIZE);
    }
    return add_values(builder, 1);
}

// `owned` is the block that the node points to, which is freed on failure.
static Scalar add_node(Builder *builder, PlanNode node, void *owned) {
    Network *network = builder->network;
    if (network->node_count == builder->node_capacity) {
        int capacity = 2 * builder->node_capacity + 64;
        PlanNode *nodes = resize(builder, network->nodes, capacity, sizeof *nodes);
        if (nodes != NULL) {
            network->nodes = nodes;
            builder->node_capacity = capacity;
        }
    }
    Scalar first = add_values(builder, node.count);
    if (!builder->ok) {
        free(owned);
        return zero;
    }
    node.first = first.value;
    network->nodes[network->node_count++] = node;
    return first;
}

static void require_finite(Builder *builder, Ball number) {
    if (!builder_is_finite(number)) {
        builder_fail(builder, "a weight is infinite, or too large for a double; check the training "
                              "and export the network again");
    }
}

static Scalar add_affine(Builder *builder, const PlanTerm *terms, int count, Ball offset) {
    require_finite(builder, offset);
    for (int i = 0; i < count; i++) {
        require_finite(builder, terms[i].weight);
    }
    PlanTerm *copy = resize(builder, NULL, count, sizeof *copy);
    for (int i = 0; copy != NULL && i < count; i++) {
        copy[i] = terms[i];
    }
    PlanNode node = {.kind = NODE_AFFINE, .count = 1, .affine = {copy, count, offset}};
    return add_node(builder, node, copy);
}

// Gives a constant a value of its own. A bound that a whole layer is clipped to gets only one.
static int value_of(Builder *builder, Scalar x) {
    if (x.value >= 0) {
        return x.value;
    }
    const PlanNode *last = affine_definer(builder, builder->last_constant);
    if (last != NULL && x.constant.rad == 0 &&
        builder_is_exactly(last->affine.offset, x.constant.mid)) {
        return last->first;
    }
    builder->last_constant = add_affine(builder, NULL, 0, x.constant).value;
    return builder->last_constant;
}

void builder_set_outputs(Builder *builder, const Scalar *outputs, int count) {
    Network *network = builder->network;
    if (count < 1 || count > PLAN_MAX_LAYER_SIZE) {
        builder_fail(builder, "the network has %d outputs, and must have from 1 to %d", count,
                     PLAN_MAX_LAYER_SIZE);
    }
    network->outputs = resize(builder, NULL, count, sizeof *network->outputs);
    network->output_count = count;
    for (int i = 0; network->outputs != NULL && i < count; i++) {
        network->outputs[i] = value_of(builder, outputs[i]);
    }
}

typedef struct {
    PlanTerm *terms;
    int count;
    Ball offset;
} Sum;

// Adds weight * x. It looks through a scaling and shift, so that a chain of them is one node.
static void sum_add(const Builder *builder, Sum *sum, Ball weight, Scalar x) {
    if (x.value < 0 || !builder->ok) {
        sum->offset = ball_add(sum->offset, ball_multiply(weight, x.constant));
        return;
    }
    PlanTerm term = {x.value, weight};
    const PlanNode *node = affine_definer(builder, x.value);
    if (node != NULL && node->affine.term_count == 1) {
        term.value = node->affine.terms[0].value;
        term.weight = ball_multiply(weight, node->affine.terms[0].weight);
        sum->offset = ball_add(sum->offset, ball_multiply(weight, node->affine.offset));
    }
    sum->terms[sum->count++] = term;
}

static Scalar sum_finish(Builder *builder, const Sum *sum) {
    if (sum->count == 0) {
        require_finite(builder, sum->offset);
        return (Scalar){-1, sum->offset};
    }
    if (sum->count == 1 && builder_is_exactly(sum->terms[0].weight, 1) &&
        builder_is_exactly(sum->offset, 0)) {
        return (Scalar){.value = sum->terms[0].value};
    }
    return add_affine(builder, sum->terms, sum->count, sum->offset);
}

// a + weight * b
static Scalar combine(Builder *builder, Scalar a, Ball weight, Scalar b) {
    PlanTerm terms[2];
    Sum sum = {.terms = terms};
    sum_add(builder, &sum, one, a);
    sum_add(builder, &sum, weight, b);
    return sum_finish(builder, &sum);
}

static Scalar add_pair(Builder *builder, PlanNodeKind kind, Scalar a, Scalar b) {
    int left = value_of(builder, a);
    int right = value_of(builder, b);
    return add_node(builder, (PlanNode){.kind = kind, .count = 1, .pair = {left, right}}, NULL);
}

Scalar builder_add(Builder *builder, Scalar a, Scalar b) {
    return combine(builder, a, one, b);
}

Scalar builder_subtract(Builder *builder, Scalar a, Scalar b) {
    return combine(builder, a, (Ball){-1, 0}, b);
}

Scalar builder_multiply(Builder *builder, Scalar a, Scalar b) {
    if (a.value < 0 || b.value < 0) {
        Scalar factor = a.value < 0 ? a : b;
        require_finite(builder, factor.constant);
        return combine(builder, zero, factor.constant, a.value < 0 ? b : a);
    }
    if (a.value == b.value) {
        return builder_atom(builder, (Atom){ATOM_POW, {2, 0}}, a);
    }
    return add_pair(builder, NODE_PRODUCT, a, b);
}

Scalar builder_divide(Builder *builder, Scalar a, Scalar b) {
    if (b.value >= 0) {
        return builder_multiply(builder, a, builder_atom(builder, (Atom){ATOM_POW, {-1, 0}}, b));
    }
    if (fabs(b.constant.mid) <= b.constant.rad) {
        builder_fail(builder, "it divides by zero");
        return zero;
    }
    require_finite(builder, b.constant);
    Scalar quotient = {-1, ball_divide(a.value < 0 ? a.constant : one, b.constant)};
    return builder_multiply(builder, a.value < 0 ? builder_constant(1) : a, quotient);
}

static bool is_constant(Scalar x, double number) {
    return x.value < 0 && builder_is_exactly(x.constant, number);
}

static Scalar extreme(Builder *builder, PlanNodeKind kind, Scalar a, Scalar b) {
    double neutral = kind == NODE_MIN ? INFINITY : -INFINITY;
    if (is_constant(a, neutral) || is_constant(b, neutral)) {
        return is_constant(a, neutral) ? b : a;
    }
    if (is_constant(a, a.constant.mid) && is_constant(b, b.constant.mid)) {
        return (a.constant.mid < b.constant.mid) == (kind == NODE_MIN) ? a : b;
    }
    if (kind == NODE_MAX && (is_constant(a, 0) || is_constant(b, 0))) {
        return builder_atom(builder, (Atom){.kind = ATOM_RELU}, is_constant(a, 0) ? b : a);
    }
    return add_pair(builder, kind, a, b);
}

Scalar builder_min(Builder *builder, Scalar a, Scalar b) {
    return extreme(builder, NODE_MIN, a, b);
}

Scalar builder_max(Builder *builder, Scalar a, Scalar b) {
    return extreme(builder, NODE_MAX, a, b);
}

Scalar builder_atom(Builder *builder, Atom function, Scalar x) {
    require_finite(builder, function.parameter);
    Ball folded;
    if (x.value < 0 && function.kind <= ATOM_POW && builder_is_finite(x.constant) &&
        ball_atom(function, x.constant, &folded) == BALL_DEFINED) {
        require_finite(builder, folded);
        return (Scalar){-1, folded};
    }
    int input = value_of(builder, x);
    PlanNode node = {.kind = NODE_ATOM, .count = 1, .atom = {function, input}};
    return add_node(builder, node, NULL);
}

Scalar builder_select(Builder *builder, Scalar test, Scalar then, Scalar otherwise) {
    if (test.value < 0 && test.constant.rad == 0) {
        return test.constant.mid > 0 ? then : otherwise;
    }
    PlanNode node = {.kind = NODE_SELECT, .count = 1};
    node.select.condition = value_of(builder, test);
    node.select.then = value_of(builder, then);
    node.select.otherwise = value_of(builder, otherwise);
    return add_node(builder, node, NULL);
}

static Scalar entry(ScalarMatrix matrix, int row, int column) {
    return matrix
        .entries[(ptrdiff_t)row * matrix.row_step + (ptrdiff_t)column * matrix.column_step];
}

static bool is_layer(ScalarMatrix matrix, const Scalar *in) {
    bool varies = false;
    for (int j = 0; j < matrix.columns; j++) {
        varies |= in[j].value >= 0;
    }
    for (int i = 0; varies && i < matrix.rows; i++) {
        for (int j = 0; j < matrix.columns; j++) {
            Scalar weight = entry(matrix, i, j);
            if (weight.value >= 0 || weight.constant.rad != 0) {
                return false;
            }
        }
    }
    return varies && matrix.rows > 0;
}

static void add_layer(Builder *builder, ScalarMatrix matrix) {
    Network *network = builder->network;
    if (matrix.rows > PLAN_MAX_LAYER_SIZE || matrix.columns > PLAN_MAX_LAYER_SIZE) {
        builder_fail(builder, "a layer is wider than the limit of %d", PLAN_MAX_LAYER_SIZE);
        return;
    }
    builder->weight_count += matrix.rows * matrix.columns;
    if (builder->weight_count > PLAN_MAX_WEIGHTS) {
        builder_fail(builder, "the network has more than the limit of %d weights",
                     PLAN_MAX_WEIGHTS);
    }
    int count = network->layer_count + 1;
    PlanLayer *layers = resize(builder, network->layers, count, sizeof *layers);
    if (layers == NULL) {
        return;
    }
    network->layers = layers;
    double *weights = resize(builder, NULL, matrix.rows * matrix.columns, sizeof *weights);
    double *bias = resize(builder, NULL, matrix.rows, sizeof *bias);
    layers[network->layer_count++] = (PlanLayer){matrix.rows, matrix.columns, weights, bias};
    for (int i = 0; weights != NULL && bias != NULL && i < matrix.rows; i++) {
        bias[i] = 0; // simplify_network moves a later shift in here
        for (int j = 0; j < matrix.columns; j++) {
            require_finite(builder, entry(matrix, i, j).constant);
            *weights++ = entry(matrix, i, j).constant.mid;
        }
    }
}

static void apply_layer(Builder *builder, ScalarMatrix matrix, const Scalar *in, Scalar *out) {
    add_layer(builder, matrix);
    int *inputs = resize(builder, NULL, matrix.columns, sizeof *inputs);
    for (int j = 0; inputs != NULL && j < matrix.columns; j++) {
        inputs[j] = value_of(builder, in[j]);
    }
    int layer = builder->network->layer_count - 1;
    PlanNode node = {.kind = NODE_DENSE, .count = matrix.rows, .dense = {layer, inputs}};
    Scalar first = add_node(builder, node, inputs);
    for (int i = 0; i < matrix.rows; i++) {
        out[i] = builder->ok ? (Scalar){.value = first.value + i} : zero;
    }
}

static void apply_sums(Builder *builder, ScalarMatrix matrix, const Scalar *in, Scalar *out) {
    size_t count = (size_t)matrix.rows * (size_t)matrix.columns;
    spend(builder, count, 2 * sizeof(PlanTerm));
    PlanTerm *terms = builder_scratch(builder, (size_t)matrix.columns, sizeof *terms);
    for (int i = 0; i < matrix.rows; i++) {
        Sum sum = {.terms = terms};
        for (int j = 0; terms != NULL && builder->ok && j < matrix.columns; j++) {
            Scalar weight = entry(matrix, i, j);
            if (weight.value < 0) {
                require_finite(builder, weight.constant);
                sum_add(builder, &sum, weight.constant, in[j]);
            } else {
                sum_add(builder, &sum, one, builder_multiply(builder, weight, in[j]));
            }
        }
        out[i] = sum_finish(builder, &sum);
    }
}

void builder_apply(Builder *builder, ScalarMatrix matrix, const Scalar *in, Scalar *out) {
    if (builder->ok && is_layer(matrix, in)) {
        apply_layer(builder, matrix, in, out);
    } else {
        apply_sums(builder, matrix, in, out);
    }
}
