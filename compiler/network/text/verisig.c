#include "network/text/verisig.h"

#include <string.h>
#include <yaml.h>

// A network is four levels deep. libyaml takes quadratic time over deep nesting.
enum { DEEPEST = 16 };

typedef struct {
    Builder *builder;
    const DenseText *source;
    yaml_document_t document;
} Reader;

typedef enum { PART_WEIGHTS, PART_OFFSETS, PART_ACTIVATIONS, PART_COUNT } Part;

static const char *const PART_NAMES[] = {"weights", "offsets", "activations"};

static bool start_parser(Builder *builder, yaml_parser_t *parser, const char *text) {
    if (!yaml_parser_initialize(parser)) {
        return builder_fail(builder, "out of memory");
    }
    yaml_parser_set_input_string(parser, (const unsigned char *)text, strlen(text));
    return true;
}

static bool indents_with_tab(const char *text, size_t line) {
    for (; line > 0 && *text != '\0'; text++) {
        line -= *text == '\n';
    }
    return text[strspn(text, " ")] == '\t';
}

static void report(Builder *builder, const yaml_parser_t *parser, const char *text) {
    dense_point_at(builder, parser->problem_mark.line + 1);
    if (indents_with_tab(text, parser->problem_mark.line)) {
        builder_fail(builder, "this line is indented with a tab, and YAML needs spaces");
    }
    builder_fail(builder, "this is not valid YAML: %s",
                 parser->problem != NULL ? parser->problem : "out of memory");
}

// Reads the text once without keeping it, for what loading would pass over or be slow on.
static bool check_structure(Builder *builder, const char *text) {
    yaml_parser_t parser;
    if (!start_parser(builder, &parser, text)) {
        return false;
    }
    int depth = 0;
    int documents = 0;
    for (bool ended = false; builder->ok && !ended;) {
        yaml_event_t event;
        if (!yaml_parser_parse(&parser, &event)) {
            report(builder, &parser, text);
            break;
        }
        depth += event.type == YAML_MAPPING_START_EVENT || event.type == YAML_SEQUENCE_START_EVENT;
        depth -= event.type == YAML_MAPPING_END_EVENT || event.type == YAML_SEQUENCE_END_EVENT;
        documents += event.type == YAML_MAPPING_START_EVENT && depth == 1;
        ended = event.type == YAML_STREAM_END_EVENT;
        if (depth > DEEPEST || documents > 1) {
            dense_point_at(builder, event.start_mark.line + 1);
            builder_fail(builder, documents > 1 ? "a second YAML document starts here"
                                                : "this is nested too deeply for a network");
        }
        builder_spend(builder, 1, sizeof(yaml_node_t));
        yaml_event_delete(&event);
    }
    yaml_parser_delete(&parser);
    return builder->ok;
}

// The node, which messages are then about; or NULL after a failure.
static const yaml_node_t *expect(Reader *reader, int index, yaml_node_type_t type,
                                 const char *what) {
    const yaml_node_t *node = yaml_document_get_node(&reader->document, index);
    if (!reader->builder->ok || node == NULL) {
        return NULL;
    }
    dense_point_at(reader->builder, node->start_mark.line + 1);
    if (node->type != type) {
        builder_fail(reader->builder, "expected %s", what);
        return NULL;
    }
    return node;
}

static const char *text_of(const yaml_node_t *scalar) {
    return (const char *)scalar->data.scalar.value;
}

static double read_number(Reader *reader, int index) {
    const yaml_node_t *node = expect(reader, index, YAML_SCALAR_NODE, "a number");
    return node == NULL ? 0
                        : dense_number(reader->builder, reader->source, text_of(node),
                                       node->data.scalar.length);
}

static int length_of(const yaml_node_t *list) {
    return list == NULL ? 0
                        : (int)(list->data.sequence.items.top - list->data.sequence.items.start);
}

static int pair_count(const yaml_node_t *mapping) {
    return (int)(mapping->data.mapping.pairs.top - mapping->data.mapping.pairs.start);
}

static void read_row(Reader *reader, int index, const char *what, int count, Scalar *entries) {
    const yaml_node_t *row = expect(reader, index, YAML_SEQUENCE_NODE, "a list of numbers");
    if (row != NULL && length_of(row) != count) {
        builder_fail(reader->builder, "expected %d %s, found %d", count, what, length_of(row));
    }
    for (int i = 0; row != NULL && reader->builder->ok && i < count; i++) {
        entries[i] = scalar_of(read_number(reader, row->data.sequence.items.start[i]));
    }
}

// Sets `parts` to the nodes under the three keys, or to 0.
static void find_parts(Reader *reader, int *parts) {
    Builder *builder = reader->builder;
    const yaml_node_t *root = yaml_document_get_root_node(&reader->document);
    const char *stray = NULL;
    int count = root != NULL && root->type == YAML_MAPPING_NODE ? pair_count(root) : 0;
    for (int i = 0; builder->ok && i < count; i++) {
        yaml_node_pair_t pair = root->data.mapping.pairs.start[i];
        const yaml_node_t *key = expect(reader, pair.key, YAML_SCALAR_NODE, "a name");
        int part = 0;
        while (key != NULL && part < PART_COUNT &&
               strcasecmp(text_of(key), PART_NAMES[part]) != 0) {
            part++;
        }
        if (part == PART_COUNT) {
            stray = text_of(key);
        } else if (parts[part] != 0) {
            builder_fail(builder, "'%s' is given twice", PART_NAMES[part]);
        } else {
            parts[part] = pair.value;
        }
    }
    builder->context[0] = '\0';
    if (parts[PART_WEIGHTS] == 0 || parts[PART_OFFSETS] == 0) {
        builder_fail(builder,
                     "it has no '%s'; a Verisig network has 'weights', 'offsets' and "
                     "'activations', unlike the configuration files beside it",
                     PART_NAMES[parts[PART_WEIGHTS] == 0 ? PART_WEIGHTS : PART_OFFSETS]);
    } else if (stray != NULL) {
        builder_warn(builder, "'%.40s' is no part of Verisig's format, and is ignored", stray);
    }
}

// The nodes of a part, in the order of their layers' numbers, or NULL after a failure. `*layers` is
// set if it is 0, and must otherwise be their count.
static const int *by_layer(Reader *reader, const int *parts, Part part, int *layers) {
    Builder *builder = reader->builder;
    const yaml_node_t *mapping =
        expect(reader, parts[part], YAML_MAPPING_NODE,
               "an entry for each layer, under the numbers 1, 2 and so on");
    if (mapping == NULL) {
        return NULL;
    }
    int count = dense_size(builder, pair_count(mapping), "the number of layers", DENSE_MAX_LAYERS);
    *layers = *layers == 0 ? count : *layers;
    if (count != *layers) {
        builder_fail(builder, "'%s' has %d layers, but 'weights' has %d", PART_NAMES[part], count,
                     *layers);
    }
    int *nodes = builder_scratch(builder, (size_t)count, sizeof *nodes);
    for (int i = 0; builder->ok && i < count; i++) {
        yaml_node_pair_t pair = mapping->data.mapping.pairs.start[i];
        int layer = dense_size(builder, read_number(reader, pair.key), "a layer's number", count);
        if (layer > 0 && nodes[layer - 1] != 0) {
            builder_fail(builder, "'%s' has layer %d twice", PART_NAMES[part], layer);
        } else if (layer > 0) {
            nodes[layer - 1] = pair.value;
        }
    }
    return builder->ok ? nodes : NULL;
}

static const Activation *read_activations(Reader *reader, const int *parts, int layers) {
    Builder *builder = reader->builder;
    if (parts[PART_ACTIVATIONS] == 0) {
        return dense_stated_activations(builder, layers);
    }
    const int *nodes = by_layer(reader, parts, PART_ACTIVATIONS, &layers);
    dense_refuse_activations(builder);
    Activation *activations = builder_scratch(builder, (size_t)layers, sizeof *activations);
    for (int i = 0; nodes != NULL && builder->ok && i < layers; i++) {
        const yaml_node_t *name = expect(reader, nodes[i], YAML_SCALAR_NODE, "an activation");
        if (name != NULL) {
            activations[i] = dense_activation(builder, text_of(name), name->data.scalar.length);
        }
    }
    return builder->ok ? activations : NULL;
}

static const yaml_node_t *expect_rows(Reader *reader, int index) {
    const yaml_node_t *rows =
        expect(reader, index, YAML_SEQUENCE_NODE, "a list with a row of weights for each neuron");
    dense_size(reader->builder, length_of(rows), "a layer's size", PLAN_MAX_LAYER_SIZE);
    return reader->builder->ok ? rows : NULL;
}

// `*width` goes from the number of inputs to that of the outputs.
static Scalar *read_layer(Reader *reader, int weights_node, int offsets_node, Activation activation,
                          const Scalar *in, int *width) {
    Builder *builder = reader->builder;
    const yaml_node_t *list = expect_rows(reader, weights_node);
    int rows = length_of(list);
    int columns = *width;
    Scalar *weights = builder_scratch(builder, (size_t)rows * (size_t)columns, sizeof *weights);
    Scalar *bias = builder_scratch(builder, (size_t)rows, sizeof *bias);
    for (ptrdiff_t i = 0; builder->ok && i < rows; i++) {
        read_row(reader, list->data.sequence.items.start[i],
                 "weights, one for each input of the layer", columns, weights + i * columns);
    }
    read_row(reader, offsets_node, "offsets, one for each row of the layer's weights", rows, bias);
    *width = rows;
    ScalarMatrix matrix = {weights, rows, columns, columns, 1};
    return dense_layer(builder, matrix, bias, activation, in);
}

static void read_network(Reader *reader) {
    Builder *builder = reader->builder;
    int parts[PART_COUNT] = {0};
    find_parts(reader, parts);
    int layers = 0;
    const int *weights = by_layer(reader, parts, PART_WEIGHTS, &layers);
    const int *offsets = by_layer(reader, parts, PART_OFFSETS, &layers);
    const Activation *activations = read_activations(reader, parts, layers);
    const yaml_node_t *first = weights == NULL ? NULL : expect_rows(reader, weights[0]);
    if (first == NULL || offsets == NULL || activations == NULL) {
        return;
    }
    const yaml_node_t *row = expect(reader, first->data.sequence.items.start[0], YAML_SEQUENCE_NODE,
                                    "a list of numbers");
    int width = dense_size(builder, length_of(row), "the number of inputs", PLAN_MAX_LAYER_SIZE);
    Scalar *x = dense_inputs(builder, width);
    for (int i = 0; x != NULL && i < layers; i++) {
        x = read_layer(reader, weights[i], offsets[i], activations[i], x, &width);
    }
    if (x != NULL) {
        builder_set_outputs(builder, x, width);
    }
}

void verisig_read(Builder *builder, const DenseText *source) {
    Reader reader = {.builder = builder, .source = source};
    yaml_parser_t parser;
    if (!check_structure(builder, source->text) || !start_parser(builder, &parser, source->text)) {
        return;
    }
    if (yaml_parser_load(&parser, &reader.document)) {
        read_network(&reader);
        yaml_document_delete(&reader.document);
    } else {
        report(builder, &parser, source->text);
    }
    yaml_parser_delete(&parser);
}
