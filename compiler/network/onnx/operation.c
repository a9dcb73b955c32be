#include "network/onnx/operation.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { ATTRIBUTE_REAL = 1, ATTRIBUTE_INTEGER = 2, ATTRIBUTE_TEXT = 3, ATTRIBUTE_INTEGERS = 7 };

const Tensor *operation_input(const Operation *operation, int index) {
    return index >= 0 && index < operation->input_count ? operation->inputs[index] : NULL;
}

const Onnx__Attribute *operation_attribute(const Operation *operation, const char *name) {
    for (size_t i = 0; i < operation->node->n_attributes; i++) {
        if (strcmp(operation->node->attributes[i]->name, name) == 0) {
            return operation->node->attributes[i];
        }
    }
    return NULL;
}

const Tensor *operation_real_input(const Operation *operation, int index) {
    const Tensor *tensor = operation->inputs[index];
    if (!tensor_is_real(tensor)) {
        builder_fail(operation->builder, "it is not supported on %s",
                     tensor_type(tensor->type).name);
        return NULL;
    }
    return tensor;
}

void operation_give(const Operation *operation, size_t index, const Tensor *tensor) {
    if (index < operation->node->n_outputs) {
        operation->outputs[index] = tensor;
    }
}

void operation_require_known(const Operation *operation, const char *name, const Tensor *tensor) {
    Builder *builder = operation->builder;
    for (int i = 0; i < tensor->count; i++) {
        if (builder_facts(builder, tensor->entries[i]).varies) {
            builder_fail(builder, "'%s' must not depend on the network's inputs", name);
        } else if (!scalar_is_known(tensor->entries[i])) {
            builder_fail(builder,
                         "'%s' depends on how a sum or a function of constants is rounded, which "
                         "differs between runtimes; export the network with its constants folded",
                         name);
        }
    }
}

static const Onnx__Attribute *typed_attribute(const Operation *operation, const char *name,
                                              int type) {
    const Onnx__Attribute *attribute = operation_attribute(operation, name);
    if (attribute != NULL && attribute->type != type) {
        builder_fail(operation->builder, "the attribute '%s' has the wrong type", name);
        return NULL;
    }
    return attribute;
}

int64_t operation_integer(const Operation *operation, const char *name, int64_t fallback) {
    const Onnx__Attribute *attribute = typed_attribute(operation, name, ATTRIBUTE_INTEGER);
    return attribute == NULL ? fallback : attribute->integer;
}

double operation_real(const Operation *operation, const char *name, double fallback) {
    const Onnx__Attribute *attribute = typed_attribute(operation, name, ATTRIBUTE_REAL);
    if (attribute != NULL && isnan(attribute->real)) {
        builder_fail(operation->builder, "the attribute '%s' is NaN", name);
    }
    return attribute == NULL ? fallback : attribute->real;
}

const char *operation_text(const Operation *operation, const char *name, const char *fallback) {
    const Onnx__Attribute *attribute = typed_attribute(operation, name, ATTRIBUTE_TEXT);
    return attribute == NULL || attribute->text == NULL ? fallback : attribute->text;
}

static int64_t saturate(double number) {
    return (int64_t)fmin(fmax(number, -0x1p31), 0x1p31);
}

Integers operation_integers(const Operation *operation, const char *name, int index) {
    Builder *builder = operation->builder;
    const Onnx__Attribute *attribute = typed_attribute(operation, name, ATTRIBUTE_INTEGERS);
    const Tensor *tensor = operation_input(operation, index);
    if (attribute != NULL && tensor != NULL) {
        builder_fail(builder, "'%s' is given both as an attribute and as an input", name);
    } else if (tensor != NULL && tensor_type(tensor->type).real) {
        builder_fail(builder, "'%s' must be constant integers", name);
    } else if (tensor != NULL) {
        operation_require_known(operation, name, tensor);
    }
    size_t count = attribute != NULL ? attribute->n_integers : 0;
    count = tensor != NULL ? (size_t)tensor->count : count;
    int64_t *items = builder_scratch(builder, count, sizeof *items);
    if (items == NULL) {
        return (Integers){0};
    }
    for (size_t i = 0; i < count; i++) {
        items[i] = saturate(tensor != NULL ? tensor->entries[i].constant.mid
                                           : (double)attribute->integers[i]);
    }
    return (Integers){attribute != NULL || tensor != NULL, (int)count, items};
}

Shape operation_shape(const Operation *operation, const char *name, int index) {
    Integers list = operation_integers(operation, name, index);
    Shape shape = {0};
    if (!list.given) {
        builder_fail(operation->builder, "'%s' is missing", name);
    } else if (list.count > TENSOR_MAX_RANK) {
        builder_fail(operation->builder, "'%s' has more than the limit of %d dimensions", name,
                     TENSOR_MAX_RANK);
    } else {
        for (; shape.rank < list.count; shape.rank++) {
            shape.dims[shape.rank] = list.items[shape.rank];
        }
    }
    return shape;
}

bool operation_check_rank(const Operation *operation, int rank) {
    if (rank > TENSOR_MAX_RANK) {
        builder_fail(operation->builder, "the result has more than the limit of %d dimensions",
                     TENSOR_MAX_RANK);
    }
    return rank <= TENSOR_MAX_RANK && operation->builder->ok;
}

int operation_axis(const Operation *operation, int64_t axis, int rank) {
    if (axis < -rank || axis >= rank) {
        builder_fail(operation->builder, "there is no axis %" PRId64 " among %d dimensions", axis,
                     rank);
        return 0;
    }
    return (int)(axis < 0 ? axis + rank : axis);
}

int operation_claim_axis(const Operation *operation, int64_t number, int rank, bool *claimed) {
    int axis = operation_axis(operation, number, rank);
    if (claimed[axis]) {
        builder_fail(operation->builder, "axis %d is named twice", axis);
    }
    claimed[axis] = true;
    return axis;
}

void operation_require_inference(const Operation *operation, bool training) {
    if (training || (operation->opset < 7 && operation_integer(operation, "is_test", 0) == 0)) {
        builder_fail(operation->builder,
                     "training mode (training_mode = 1, or is_test = 0) is not supported; call "
                     "model.eval() before exporting");
    }
}

bool operation_check_factors(const Operation *operation) {
    for (int i = 0; i < operation->input_count; i++) {
        const Tensor *input = operation->inputs[i];
        if (input != NULL && !tensor_type(input->type).real) {
            return builder_fail(operation->builder, "it is not supported on %s",
                                tensor_type(input->type).name);
        }
        if (i < 2 && input != NULL && input->shape.rank == 0) {
            return builder_fail(operation->builder, "input %d has no dimensions", i + 1);
        }
    }
    return true;
}

const Tensor *operation_mismatch(const Operation *operation) {
    builder_fail(operation->builder, "the shapes %s and %s of its inputs do not fit together",
                 tensor_shape_text(operation->inputs[0]->shape).text,
                 tensor_shape_text(operation->inputs[1]->shape).text);
    return NULL;
}
