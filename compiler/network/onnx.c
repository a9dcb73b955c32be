#include "network/onnx.h"

#include "network/operation.h"

#include <inttypes.h>
#include <limits.h>
#include <search.h>
#include <string.h>

enum { FIRST_OPSET = 6 };

// An initializer is decoded when it is first used, so that an unused one of any type does no harm.
typedef struct {
    const char *name;
    const Tensor *tensor;
    const Onnx__Tensor *stored;
} Binding;

typedef struct {
    Builder *builder;
    Store store;
    int64_t opset;
    void *bindings; // a tree of Binding, by name
} Graph;

static int compare_bindings(const void *a, const void *b) {
    return strcmp(((const Binding *)a)->name, ((const Binding *)b)->name);
}

// All memory is the builder's scratch, which bounds what a hostile file can ask for.
static void *allocate(void *builder, size_t size) {
    return builder_scratch(builder, size, 1);
}

static void keep(void *block) {
    (void)block;
}

static void keep_message(void *builder, void *block) {
    (void)builder;
    (void)block;
}

static void describe(Graph *graph, const char *kind, const char *name) {
    (void)snprintf(graph->builder->context, sizeof graph->builder->context, "%s '%.100s'", kind,
                   name);
}

static Binding *find(const Graph *graph, const char *name) {
    Binding key = {.name = name};
    Binding *const *found = tfind(&key, &graph->bindings, compare_bindings);
    return found == NULL ? NULL : *found;
}

static void bind(Graph *graph, Binding binding) {
    if (find(graph, binding.name) != NULL) {
        builder_fail(graph->builder, "'%.100s' is defined twice", binding.name);
    }
    Binding *copy = builder_scratch(graph->builder, 1, sizeof *copy);
    if (copy == NULL) {
        return;
    }
    *copy = binding;
    if (tsearch(copy, &graph->bindings, compare_bindings) == NULL) {
        builder_fail(graph->builder, "out of memory");
    }
}

static const Tensor *look_up(Graph *graph, const char *name, bool as_condition) {
    Builder *builder = graph->builder;
    Binding *binding = find(graph, name);
    if (binding == NULL) {
        builder_fail(builder, "'%.100s' is used, but no input, weight or earlier node defines it",
                     name);
        return NULL;
    }
    if (binding->tensor == NULL) {
        char context[sizeof builder->context];
        memcpy(context, builder->context, sizeof context);
        describe(graph, "tensor", name);
        binding->tensor = stored_tensor(builder, &graph->store, binding->stored);
        memcpy(builder->context, context, sizeof context);
    }
    if (binding->tensor != NULL && binding->tensor->meaning != TENSOR_PLAIN && !as_condition) {
        builder_fail(builder,
                     "'%.100s' compares computed values, which is supported only as the "
                     "condition of a Where",
                     name);
    }
    return binding->tensor;
}

static void add_input(Graph *graph, const Onnx__Port *port) {
    Builder *builder = graph->builder;
    describe(graph, "input", port->name);
    const Onnx__TensorType *type = port->type == NULL ? NULL : port->type->tensor;
    if (type == NULL || type->shape == NULL || type->shape->n_dims > TENSOR_MAX_RANK) {
        builder_fail(builder, "it must be a tensor with a stated shape of at most %d dimensions",
                     TENSOR_MAX_RANK);
        return;
    }
    if (type->type != TENSOR_FLOAT && type->type != TENSOR_DOUBLE) {
        builder_fail(builder, "its type is %s; export the network with float or double inputs",
                     tensor_type(type->type).name);
    }
    Shape shape = {0};
    for (size_t i = 0; i < type->shape->n_dims; i++) {
        int64_t size = type->shape->dims[i]->size;
        shape.dims[shape.rank++] = size > 0 ? size : 1; // a batch of one
    }
    Tensor *tensor = tensor_create(builder, type->type, shape);
    for (int i = 0; tensor != NULL && builder->ok && i < tensor->count; i++) {
        tensor->entries[i] = builder_input(builder);
    }
    bind(graph, (Binding){.name = port->name, .tensor = tensor});
}

static bool is_standard(const char *domain) {
    return domain[0] == '\0' || strcmp(domain, "ai.onnx") == 0;
}

static const Operator *find_operator(const Onnx__Node *node) {
    const Operator *tables[] = {operation_linear, operation_elementwise, operation_layout,
                                operation_choice};
    for (size_t i = 0; is_standard(node->domain) && i < sizeof tables / sizeof(const Operator *);
         i++) {
        for (const Operator *row = tables[i]; row->name != NULL; row++) {
            if (strcmp(row->name, node->op) == 0) {
                return row;
            }
        }
    }
    return NULL;
}

static bool lists_word(const char *list, const char *word) {
    size_t length = strlen(word);
    for (list += strspn(list, " "); *list != '\0'; list += strspn(list, " ")) {
        size_t found = strcspn(list, " ");
        if (found == length && strncmp(list, word, length) == 0) {
            return true;
        }
        list += found;
    }
    return false;
}

static bool check_node(const Operation *operation) {
    Builder *builder = operation->builder;
    const Onnx__Node *node = operation->node;
    const Operator *row = operation->operator_row;
    if (row == NULL) {
        return builder_fail(builder,
                            "the operator %.60s%s%.60s is not supported; export the network "
                            "without it, or write that part in the model",
                            node->domain, node->domain[0] ? "." : "", node->op);
    }
    for (size_t i = 0; builder->ok && i < node->n_attributes; i++) {
        const char *name = node->attributes[i]->name;
        if (!lists_word(row->attributes, name)) {
            builder_fail(builder, "the attribute '%.60s' is not supported", name);
        } else if (operation_attribute(operation, name) != node->attributes[i]) {
            builder_fail(builder, "the attribute '%s' is given twice", name);
        }
    }
    if (operation->input_count < row->least_inputs || operation->input_count > row->most_inputs) {
        builder_fail(builder, "it cannot take %d inputs", operation->input_count);
    }
    if (node->n_outputs == 0) {
        builder_fail(builder, "it has no output");
    }
    return builder->ok;
}

static void run_node(Graph *graph, const Onnx__Node *node, size_t index) {
    Builder *builder = graph->builder;
    if (node->name[0] != '\0') {
        (void)snprintf(builder->context, sizeof builder->context, "node '%.100s' (%.60s)",
                       node->name, node->op);
    } else {
        (void)snprintf(builder->context, sizeof builder->context, "node %zu (%.60s)", index + 1,
                       node->op);
    }
    const Operator *row = find_operator(node);
    Operation operation = {
        .builder = builder,
        .store = &graph->store,
        .opset = graph->opset,
        .node = node,
        .operator_row = row,
        .input_count = (int)node->n_inputs,
        .inputs = builder_scratch(builder, node->n_inputs, sizeof(const Tensor *)),
        .outputs = builder_scratch(builder, node->n_outputs, sizeof(const Tensor *)),
    };
    if (!check_node(&operation) || row == NULL) {
        return;
    }
    for (int i = 0; builder->ok && i < operation.input_count; i++) {
        if (node->inputs[i][0] != '\0') {
            operation.inputs[i] =
                look_up(graph, node->inputs[i], i == 0 && strcmp(row->name, "Where") == 0);
        } else if (i < row->least_inputs || row->most_inputs == INT_MAX) {
            builder_fail(builder, "input %d is missing", i + 1);
        }
    }
    if (builder->ok) {
        operation.outputs[0] = row->run(&operation);
    }
    for (size_t i = 0; builder->ok && i < node->n_outputs; i++) {
        if (node->outputs[i][0] == '\0') {
            continue;
        }
        if (operation.outputs[i] == NULL) {
            builder_fail(builder, "it cannot give %zu outputs", node->n_outputs);
        }
        bind(graph, (Binding){.name = node->outputs[i], .tensor = operation.outputs[i]});
    }
}

static void set_outputs(Graph *graph, const Onnx__Graph *stored) {
    Builder *builder = graph->builder;
    Scalar *outputs = builder_scratch(builder, PLAN_MAX_LAYER_SIZE, sizeof *outputs);
    int count = 0;
    for (size_t i = 0; builder->ok && i < stored->n_outputs; i++) {
        describe(graph, "output", stored->outputs[i]->name);
        const Tensor *tensor = look_up(graph, stored->outputs[i]->name, false);
        if (tensor == NULL || tensor->count > PLAN_MAX_LAYER_SIZE - count) {
            builder_fail(builder, "the network has more than the limit of %d outputs",
                         PLAN_MAX_LAYER_SIZE);
            return;
        }
        memcpy(outputs + count, tensor->entries, (size_t)tensor->count * sizeof *outputs);
        count += tensor->count;
    }
    builder_set_outputs(builder, outputs, count);
}

static void run_graph(Graph *graph, const Onnx__Graph *stored) {
    Builder *builder = graph->builder;
    if (stored->n_sparse_initializers > 0) {
        builder_fail(builder, "sparse weights are not supported; export them dense");
    }
    for (size_t i = 0; builder->ok && i < stored->n_initializers; i++) {
        const Onnx__Tensor *tensor = stored->initializers[i];
        bind(graph, (Binding){.name = tensor->name, .stored = tensor});
    }
    for (size_t i = 0; builder->ok && i < stored->n_inputs; i++) {
        const Binding *weight = find(graph, stored->inputs[i]->name);
        if (weight == NULL || weight->stored == NULL) {
            add_input(graph, stored->inputs[i]);
        }
    }
    if (builder->network->input_count == 0) {
        builder_fail(builder, "the graph has no input");
    }
    for (size_t i = 0; builder->ok && i < stored->n_nodes; i++) {
        run_node(graph, stored->nodes[i], i);
    }
    set_outputs(graph, stored);
}

void onnx_read(Builder *builder, const char *path, const char *bytes, size_t size) {
    ProtobufCAllocator allocator = {allocate, keep_message, builder};
    const Onnx__Model *model = onnx__model__unpack(&allocator, size, (const uint8_t *)bytes);
    if (model == NULL || model->graph == NULL) {
        builder_fail(builder, "the file is cut off or damaged, or is not ONNX; export or copy it "
                              "again");
        return;
    }
    Graph graph = {.builder = builder, .store = {.network_path = path}};
    for (size_t i = 0; i < model->n_opsets; i++) {
        if (is_standard(model->opsets[i]->domain)) {
            graph.opset = model->opsets[i]->version;
        }
    }
    if (graph.opset == 0) {
        builder_fail(builder, "the file names no ONNX opset, and may be cut off; export it again");
    } else if (graph.opset < FIRST_OPSET) {
        builder_fail(builder, "opset %" PRId64 " is too old; export it with opset %d or later",
                     graph.opset, FIRST_OPSET);
    }
    run_graph(&graph, model->graph);
    tdestroy(graph.bindings, keep);
    stored_clear(&graph.store);
}
