#include "network/onnx/onnx.h"

#include "network/onnx/cast.h"
#include "network/onnx/node.h"
#include "network/scalar/mask.h"
#include "network/scalar/rounding.h"

#include <inttypes.h>
#include <search.h>
#include <string.h>

// The changes to each operator have been checked up to the last.
enum { FIRST_OPSET = 6, LAST_OPSET = 27 };

// Each output that a refusal lists costs one more reading of the graph.
enum { MOST_LISTED = 12 };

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
    const Onnx__Graph *stored;
    void *bindings; // a tree of Binding, by name
    void *needed;   // one of the names that the wanted outputs are computed from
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

static const Tensor *look_up(Graph *graph, const char *name) {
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
    return binding->tensor;
}

static int compare_names(const void *a, const void *b) {
    return strcmp(a, b);
}

static void need(Graph *graph, const char *name) {
    if (name[0] != '\0' && tsearch(name, &graph->needed, compare_names) == NULL) {
        builder_fail(graph->builder, "out of memory");
    }
}

static bool is_needed(const Graph *graph, const char *name) {
    return tfind(name, &graph->needed, compare_names) != NULL;
}

static bool runs(const Graph *graph, const Onnx__Node *node) {
    for (size_t i = 0; i < node->n_outputs; i++) {
        if (is_needed(graph, node->outputs[i])) {
            return true;
        }
    }
    return false;
}

static void find_needed(Graph *graph, NetworkNames wanted) {
    for (int i = 0; i < wanted.count; i++) {
        need(graph, wanted.items[i]);
    }
    for (size_t i = graph->stored->n_nodes; i-- > 0;) {
        const Onnx__Node *node = graph->stored->nodes[i];
        size_t count = runs(graph, node) ? node->n_inputs : 0;
        for (size_t j = 0; j < count; j++) {
            need(graph, node->inputs[j]);
        }
    }
}

// An input of the graph that is no weight, and whose type and shape can be read; or else NULL.
static const Onnx__TensorType *input_type(const Graph *graph, const Onnx__Port *port) {
    const Binding *weight = find(graph, port->name);
    const Onnx__TensorType *type = port->type == NULL ? NULL : port->type->tensor;
    bool readable = type != NULL && type->shape != NULL && type->shape->n_dims <= TENSOR_MAX_RANK &&
                    tensor_type(type->type).bits > 0;
    return readable && (weight == NULL || weight->stored == NULL) ? type : NULL;
}

static bool is_zero(const Onnx__Dimension *dimension) {
    return dimension->has_size && dimension->size == 0;
}

// Some exporters write an unknown batch as 0. That is meant if no input would have entries at all.
static bool has_batch_of_zero(const Graph *graph) {
    for (size_t i = 0; i < graph->stored->n_inputs; i++) {
        const Onnx__TensorType *type = input_type(graph, graph->stored->inputs[i]);
        bool empty = type == NULL;
        for (size_t j = 0; !empty && j < type->shape->n_dims; j++) {
            empty = is_zero(type->shape->dims[j]);
        }
        if (!empty) {
            return false;
        }
    }
    return true;
}

static Shape input_shape(Builder *builder, const Onnx__Shape *stored, bool zero_is_batch) {
    Shape shape = {0};
    for (size_t i = 0; i < stored->n_dims; i++) {
        int64_t size = stored->dims[i]->size;
        bool empty = is_zero(stored->dims[i]);
        if (empty && zero_is_batch && i == 0 && stored->n_dims > 1) {
            builder_warn(builder, "its first dimension is 0, which is taken as a batch of 1");
            empty = false;
        }
        shape = tensor_append(shape, size > 0 || empty ? size : 1); // unknown is a batch of one
    }
    return shape;
}

// An input that cannot be read does no harm if no wanted output needs it.
static void add_input(Graph *graph, const Onnx__Port *port, bool zero_is_batch) {
    Builder *builder = graph->builder;
    describe(graph, "input", port->name);
    const Onnx__TensorType *type = input_type(graph, port);
    if (type == NULL) {
        if (find(graph, port->name) == NULL && is_needed(graph, port->name)) {
            builder_fail(builder,
                         "it must be a tensor of numbers with a stated shape of at most %d "
                         "dimensions",
                         TENSOR_MAX_RANK);
        }
        return;
    }
    Shape shape = input_shape(builder, type->shape, zero_is_batch);
    Tensor *tensor = tensor_create(builder, TENSOR_DOUBLE, shape);
    for (int i = 0; tensor != NULL && builder->ok && i < tensor->count; i++) {
        tensor->entries[i] = builder_input(builder);
    }
    bind(graph, (Binding){.name = port->name, .tensor = tensor});
}

// The model's arguments are reals, and take the input's type as in a Cast.
static void convert_input(Graph *graph, const Onnx__Port *port) {
    Builder *builder = graph->builder;
    describe(graph, "input", port->name);
    const Onnx__TensorType *type = input_type(graph, port);
    if (type == NULL) {
        return;
    }
    Binding *binding = find(graph, port->name);
    Tensor *tensor = tensor_copy(builder, binding->tensor);
    for (int i = 0; tensor != NULL && tensor_type(type->type).real && i < tensor->count; i++) {
        tensor->entries[i] = rounding_input(builder, tensor->entries[i]);
    }
    binding->tensor = cast_tensor(builder, tensor, type->type);
    if (binding->tensor != NULL) {
        node_check_width(builder, binding->tensor);
    }
}

static void add_inputs(Graph *graph) {
    Builder *builder = graph->builder;
    bool zero_is_batch = has_batch_of_zero(graph);
    for (size_t i = 0; builder->ok && i < graph->stored->n_inputs; i++) {
        add_input(graph, graph->stored->inputs[i], zero_is_batch);
    }
    if (builder->network->input_count == 0) {
        builder->context[0] = '\0';
        builder_fail(builder, "the graph has no input, or only ones with a dimension of 0");
    }
    for (size_t i = 0; builder->ok && i < graph->stored->n_inputs; i++) {
        convert_input(graph, graph->stored->inputs[i]);
    }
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
    Operation operation = {
        .builder = builder,
        .store = &graph->store,
        .opset = graph->opset,
        .node = node,
        .input_count = (int)node->n_inputs,
        .inputs = builder_scratch(builder, node->n_inputs, sizeof(const Tensor *)),
        .outputs = builder_scratch(builder, node->n_outputs, sizeof(const Tensor *)),
    };
    const Operator *row = node_operator(&operation);
    for (int i = 0; builder->ok && i < operation.input_count; i++) {
        if (node->inputs[i][0] != '\0') {
            operation.inputs[i] = look_up(graph, node->inputs[i]);
        }
    }
    if (builder->ok) {
        node_run(&operation, row);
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

static void set_outputs(Graph *graph, NetworkNames wanted) {
    Builder *builder = graph->builder;
    Scalar *outputs = builder_scratch(builder, PLAN_MAX_LAYER_SIZE, sizeof *outputs);
    int count = 0;
    for (int i = 0; builder->ok && i < wanted.count; i++) {
        describe(graph, "output", wanted.items[i]);
        if (find(graph, wanted.items[i]) == NULL) {
            builder_fail(builder, "the network has nothing of that name");
        }
        const Tensor *tensor = look_up(graph, wanted.items[i]);
        if (tensor == NULL || tensor->count > PLAN_MAX_LAYER_SIZE - count) {
            builder_fail(builder, "the network has more than the limit of %d outputs",
                         PLAN_MAX_LAYER_SIZE);
            return;
        }
        for (int j = 0; j < tensor->count; j++) {
            outputs[count] = mask_settle(builder, tensor->entries[j]);
            builder_require_finite(builder, outputs[count++]);
        }
    }
    builder_set_outputs(builder, outputs, count);
}

static void run_graph(Builder *builder, const char *path, const Onnx__Graph *stored, int64_t opset,
                      NetworkNames wanted) {
    Graph graph = {builder, {.network_path = path}, opset, stored, NULL, NULL};
    if (stored->n_sparse_initializers > 0) {
        builder_fail(builder, "sparse weights are not supported; export them dense");
    }
    find_needed(&graph, wanted);
    for (size_t i = 0; builder->ok && i < stored->n_initializers; i++) {
        const Onnx__Tensor *tensor = stored->initializers[i];
        bind(&graph, (Binding){.name = tensor->name, .stored = tensor});
    }
    add_inputs(&graph);
    for (size_t i = 0; builder->ok && i < stored->n_nodes; i++) {
        if (runs(&graph, stored->nodes[i])) {
            run_node(&graph, stored->nodes[i], i);
        }
    }
    set_outputs(&graph, wanted);
    tdestroy(graph.bindings, keep);
    tdestroy(graph.needed, keep);
    stored_clear(&graph.store);
}

// After a failure, tries each output alone. The example is the last that is not a constant.
static void list_outputs(Builder *failed, const char *path, const Onnx__Graph *stored,
                         int64_t opset) {
    const char *example = NULL;
    int listed = 0;
    for (size_t i = 0; i < stored->n_outputs && i < MOST_LISTED; i++) {
        const char *name = stored->outputs[i]->name;
        Network network;
        Error error;
        Builder builder;
        builder_init(&builder, &network, failed->options, &error);
        builder.allowed = failed->allowed;
        run_graph(&builder, path, stored, opset, (NetworkNames){&name, 1});
        if (builder.ok) {
            builder_advise(failed, "%s\"%.60s\"",
                           listed++ == 0 ? ". These outputs can be read: " : ", ", name);
            example = example == NULL || builder.facts[network.outputs[0]].varies ? name : example;
        }
        builder_finish(&builder);
        network_clear(&network);
    }
    if (example != NULL) {
        builder_advise(failed, ". Choose with 'output \"%.60s\"' after the file's name", example);
    }
}

static int64_t check_opset(Builder *builder, const Onnx__Model *model) {
    int64_t opset = 0;
    for (size_t i = 0; i < model->n_opsets; i++) {
        if (node_is_standard(model->opsets[i]->domain)) {
            opset = model->opsets[i]->version;
        }
    }
    if (opset == 0) {
        builder_fail(builder, "the file names no ONNX opset, and may be cut off; export it again");
    } else if (opset < FIRST_OPSET) {
        builder_fail(builder, "opset %" PRId64 " is too old; export it with opset %d or later",
                     opset, FIRST_OPSET);
    } else if (opset > LAST_OPSET) {
        builder_warn(builder,
                     "opset %" PRId64 " is newer than any that is known, so its operators are read "
                     "as in opset %d; export it with that opset to be sure",
                     opset, LAST_OPSET);
    }
    return opset;
}

static NetworkNames all_outputs(Builder *builder, const Onnx__Graph *stored) {
    NetworkNames names = {builder_scratch(builder, stored->n_outputs, sizeof(const char *)), 0};
    for (; names.items != NULL && (size_t)names.count < stored->n_outputs; names.count++) {
        names.items[names.count] = stored->outputs[names.count]->name;
    }
    return names;
}

void onnx_read(Builder *builder, const char *path, const char *bytes, size_t size) {
    ProtobufCAllocator allocator = {allocate, keep_message, builder};
    const Onnx__Model *model = onnx__model__unpack(&allocator, size, (const uint8_t *)bytes);
    if (model == NULL || model->graph == NULL) {
        builder_fail(builder, "the file is cut off or damaged, or is not ONNX; export or copy it "
                              "again");
        return;
    }
    int64_t opset = check_opset(builder, model);
    NetworkNames chosen = builder->options->outputs;
    NetworkNames wanted = chosen.count > 0 ? chosen : all_outputs(builder, model->graph);
    if (!builder->ok) {
        return;
    }
    run_graph(builder, path, model->graph, opset, wanted);
    if (!builder->ok && (chosen.count > 0 || wanted.count > 1)) {
        list_outputs(builder, path, model->graph, opset);
    }
}
