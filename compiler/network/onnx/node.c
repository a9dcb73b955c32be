#include "network/onnx/node.h"

#include "network/onnx/operators.h"

#include <limits.h>
#include <string.h>

bool node_is_standard(const char *domain) {
    return domain[0] == '\0' || strcmp(domain, "ai.onnx") == 0;
}

static const Operator *find_operator(const Onnx__Node *node) {
    static const Operator *const TABLES[] = {
        operators_linear,
        operators_elementwise,
        operators_layout,
        operators_constant,
        operators_choice,
        operators_index,
        operators_reduction,
        operators_convolution,
        operators_recurrent,
        operators_normalization,
        NULL,
    };
    for (int i = 0; node_is_standard(node->domain) && TABLES[i] != NULL; i++) {
        for (const Operator *row = TABLES[i]; row->name != NULL; row++) {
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

static void refuse_operator(Builder *builder, const Onnx__Node *node) {
    static const char RANDOM[] =
        "Bernoulli Multinomial RandomNormal RandomNormalLike RandomUniform RandomUniformLike";
    if (lists_word(RANDOM, node->op)) {
        builder_fail(builder,
                     "the operator %s draws random numbers; use the network's deterministic "
                     "action, and model any noise as a disturbance",
                     node->op);
    } else {
        builder_fail(builder,
                     "the operator %.60s%s%.60s is not supported; export the network without it, "
                     "or write that part in the model",
                     node->domain, node->domain[0] ? "." : "", node->op);
    }
}

const Operator *node_operator(const Operation *operation) {
    Builder *builder = operation->builder;
    const Onnx__Node *node = operation->node;
    const Operator *row = find_operator(node);
    if (row == NULL) {
        refuse_operator(builder, node);
        return NULL;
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
    for (int i = 0; i < operation->input_count; i++) {
        if (node->inputs[i][0] == '\0' && (i < row->least_inputs || row->most_inputs == INT_MAX)) {
            builder_fail(builder, "input %d is missing", i + 1);
        }
    }
    return builder->ok ? row : NULL;
}

void node_check_width(Builder *builder, const Tensor *tensor) {
    TensorType type = tensor_type(tensor->type);
    bool narrow = false;
    for (int i = 0; type.real && type.bits < 32 && i < tensor->count; i++) {
        narrow |= !scalar_is_constant(tensor->entries[i]);
    }
    if (narrow && builder->options->float32_accuracy > 0) {
        builder_fail(builder,
                     "it is %s, but the model says that the network runs in float32; "
                     "export it in float",
                     type.name);
    } else if (narrow) {
        builder_warn(builder,
                     "the network computes in %s, which rounds by up to %.2g%% at each operation; "
                     "the sets are those of real arithmetic",
                     type.name, ldexp(100, -tensor_format(builder, tensor->type).digits));
    }
}

void node_run(const Operation *operation, const Operator *row) {
    Builder *builder = operation->builder;
    const Tensor *first = operation_input(operation, 0);
    builder->folding = first == NULL ? (FloatFormat){0} : tensor_format(builder, first->type);
    operation->outputs[0] = row->run(operation);
    if (operation->outputs[0] != NULL) {
        node_check_width(builder, operation->outputs[0]);
    }
}
