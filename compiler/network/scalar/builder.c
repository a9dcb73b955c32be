#include "network/scalar/builder.h"

#include "network/scalar/simplify.h"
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

void builder_init(Builder *builder, Network *network, const NetworkOptions *options, Error *error) {
    *network = (Network){0};
    *builder = (Builder){
        .network = network, .options = options, .error = error, .ok = true, .last_constant = -1};
    builder_allow(builder, LEAST_ALLOWED, 1);
}

bool builder_finish(Builder *builder) {
    while (builder->scratch != NULL) {
        BuilderBlock *next = builder->scratch->next;
        free(builder->scratch);
        builder->scratch = next;
    }
    free(builder->facts);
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

void builder_advise(Builder *builder, const char *format, ...) {
    char *text = builder->error->text;
    size_t length = strlen(text);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text + length, sizeof builder->error->text - length, format, arguments);
    va_end(arguments);
}

void builder_warn(Builder *builder, const char *format, ...) {
    Network *network = builder->network;
    Error cause;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause.text, sizeof cause.text, format, arguments);
    va_end(arguments);
    bool wanted = builder->ok && network->warning_count < NETWORK_MAX_WARNINGS;
    for (int i = 0; i < network->warning_count; i++) {
        wanted &= strstr(network->warnings[i], cause.text) == NULL;
    }
    if (!wanted) {
        return;
    }
    const char *context = builder->context;
    char *text = NULL;
    if (asprintf(&text, "%s%s%s", context, context[0] ? ": " : "", cause.text) < 0) {
        builder_fail(builder, "out of memory");
        return;
    }
    network->warnings[network->warning_count++] = text;
}

void builder_allow(Builder *builder, size_t count, size_t size) {
    size_t room = MOST_ALLOWED - builder->allowed;
    builder->allowed += count > room / size ? room : count * size;
}

bool builder_spend(Builder *builder, size_t count, size_t size) {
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

void *builder_block(Builder *builder, int count, size_t size) {
    void *block = resize(builder, NULL, count, size);
    return block == NULL ? NULL : memset(block, 0, (size_t)count * size);
}

void *builder_scratch(Builder *builder, size_t count, size_t size) {
    if (!builder_spend(builder, 1, BLOCK_OVERHEAD) || !builder_spend(builder, count, size)) {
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

PlanLayer *builder_layer(Builder *builder, int rows, int columns) {
    Network *network = builder->network;
    if (rows > PLAN_MAX_LAYER_SIZE || columns > PLAN_MAX_LAYER_SIZE) {
        builder_fail(builder, "a layer is wider than the limit of %d", PLAN_MAX_LAYER_SIZE);
    } else if (rows * columns > PLAN_MAX_WEIGHTS - builder->weight_count) {
        builder_fail(builder, "the network has more than the limit of %d weights",
                     PLAN_MAX_WEIGHTS);
    }
    PlanLayer *layers = resize(builder, network->layers, network->layer_count + 1, sizeof *layers);
    if (layers == NULL) {
        return NULL;
    }
    network->layers = layers;
    builder->weight_count += rows * columns;
    PlanLayer *layer = &layers[network->layer_count++];
    *layer = (PlanLayer){rows, columns, builder_block(builder, rows * columns, sizeof(double)),
                         builder_block(builder, rows, sizeof(double))};
    return builder->ok ? layer : NULL;
}

// Gives `items`, or a larger copy, with room for `count`.
static void *reserve(Builder *builder, void *items, int *capacity, int count, size_t size) {
    void *larger = count > *capacity ? resize(builder, items, 2 * count, size) : NULL;
    if (larger == NULL) {
        return items;
    }
    *capacity = 2 * count;
    return larger;
}

static bool reserve_values(Builder *builder, int count) {
    int values = builder->network->value_count + count;
    if (values > PLAN_MAX_VALUES) {
        builder_fail(builder, "the network computes more than the limit of %d values",
                     PLAN_MAX_VALUES);
    }
    builder->facts =
        reserve(builder, builder->facts, &builder->facts_capacity, values, sizeof(Facts));
    return builder->ok;
}

Scalar builder_input(Builder *builder) {
    Network *network = builder->network;
    if (++network->input_count > PLAN_MAX_LAYER_SIZE) {
        builder_fail(builder, "the network has more than the limit of %d inputs",
                     PLAN_MAX_LAYER_SIZE);
    }
    if (!reserve_values(builder, 1)) {
        return scalar_of(0);
    }
    builder->facts[network->value_count] =
        (Facts){.range = INTERVAL_ENTIRE, .node = -1, .varies = true};
    return (Scalar){.value = network->value_count++};
}

Scalar builder_node(Builder *builder, PlanNode node, void *owned) {
    Network *network = builder->network;
    network->nodes = reserve(builder, network->nodes, &builder->node_capacity,
                             network->node_count + 1, sizeof node);
    if (!reserve_values(builder, node.count)) {
        free(owned);
        return scalar_of(0);
    }
    node.first = network->value_count;
    network->value_count += node.count;
    network->nodes[network->node_count++] = node;
    facts_derive(network, builder->facts);
    return (Scalar){.value = node.first};
}

void builder_require_finite(Builder *builder, Scalar x) {
    if (!scalar_is_finite(x)) {
        builder_fail(
            builder,
            "a number is infinite or too large for its type, and is no mask that an Exp, a Softmax "
            "or a Max takes away; check the training and export the network again");
    }
}

Scalar builder_own_constant(Builder *builder, Ball number) {
    builder_require_finite(builder, scalar_of_ball(number));
    PlanTerm *none = builder_block(builder, 0, sizeof *none);
    PlanNode node = {.kind = NODE_AFFINE, .count = 1, .affine = {none, 0, number}};
    return builder_node(builder, node, none);
}

// A bound that a whole layer is clipped to gets only one value.
int builder_value(Builder *builder, Scalar x) {
    builder_require_finite(builder, x);
    if (!scalar_is_constant(x)) {
        return x.value;
    }
    if (builder->last_constant < 0 || x.constant.rad != 0 ||
        !scalar_is(builder_scalar(builder, builder->last_constant), x.constant.mid)) {
        builder->last_constant = builder_own_constant(builder, x.constant).value;
    }
    return builder->last_constant;
}

const PlanNode *builder_definer(const Builder *builder, Scalar x, PlanNodeKind kind) {
    int index = scalar_is_finite(x) ? builder_facts(builder, x).node : -1;
    const PlanNode *node = index < 0 ? NULL : &builder->network->nodes[index];
    return node != NULL && node->kind == kind ? node : NULL;
}

Scalar builder_scalar(const Builder *builder, int value) {
    Scalar x = {.value = value};
    const PlanNode *node = builder_definer(builder, x, NODE_AFFINE);
    return node != NULL && node->affine.term_count == 0 ? scalar_of_ball(node->affine.offset) : x;
}

Facts builder_facts(const Builder *builder, Scalar x) {
    return scalar_is_constant(x) ? facts_of_constant(x.constant) : builder->facts[x.value];
}

bool builder_any_varies(const Builder *builder, const Scalar *x, int count) {
    for (int i = 0; i < count; i++) {
        if (builder_facts(builder, x[i]).varies) {
            return true;
        }
    }
    return false;
}

void builder_set_outputs(Builder *builder, const Scalar *outputs, int count) {
    Network *network = builder->network;
    if (count < 1 || count > PLAN_MAX_LAYER_SIZE) {
        builder_fail(builder, "the network has %d outputs, and must have from 1 to %d", count,
                     PLAN_MAX_LAYER_SIZE);
    }
    network->outputs = builder_block(builder, count, sizeof *network->outputs);
    network->ranks = builder_block(builder, count, sizeof *network->ranks);
    network->output_count = count;
    for (int i = 0; builder->ok && i < count; i++) {
        network->outputs[i] = builder_value(builder, outputs[i]);
        network->ranks[i] = builder_facts(builder, outputs[i]).rank;
    }
}
