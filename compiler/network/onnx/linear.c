// The ONNX operators that multiply matrices.
#include "network/onnx/operators.h"
#include "network/scalar/arithmetic.h"

static ScalarMatrix transposed(ScalarMatrix m) {
    return (ScalarMatrix){m.entries, m.columns, m.rows, m.column_step, m.row_step};
}

static bool is_constant(ScalarMatrix m) {
    for (int i = 0; i < m.rows * m.columns; i++) {
        if (m.entries[i].value >= 0) {
            return false;
        }
    }
    return true;
}

// Sets `out`, row by row, to alpha * a * b + beta * c, where `c` is laid out alike or is NULL. The
// constant side is the layer, and the other its input.
static void multiply(const Operation *operation, ScalarMatrix a, ScalarMatrix b, const Scalar *c,
                     Scalar *out) {
    Builder *builder = operation->builder;
    bool flip = !is_constant(a) || is_constant(b);
    ScalarMatrix layer = flip ? transposed(b) : a;
    ScalarMatrix in = flip ? transposed(a) : b;
    int entry_step = flip ? 1 : b.columns;
    int call_step = flip ? b.columns : 1;
    AffineMap map = {.weights = layer,
                     .scale = operation_real(operation, "alpha", 1),
                     .bias_scale = operation_real(operation, "beta", 1)};
    Scalar *x = builder_scratch(builder, (size_t)in.rows, sizeof *x);
    Scalar *y = builder_scratch(builder, (size_t)layer.rows, sizeof *y);
    for (int j = 0; y != NULL && layer.rows > 0 && builder->ok && j < in.columns; j++) {
        for (int i = 0; i < in.rows; i++) {
            x[i] = in.entries[i * in.row_step + j * in.column_step];
        }
        if (c != NULL) {
            map.biases = (ScalarMatrix){c + (ptrdiff_t)j * call_step, layer.rows, 1, entry_step, 0};
        }
        arithmetic_apply(builder, map, x, y);
        for (int i = 0; i < layer.rows; i++) {
            out[j * call_step + i * entry_step] = y[i];
        }
    }
}

// The standard asks for two dimensions. MATLAB leaves an image unflattened, as Caffe2 allowed.
static ScalarMatrix gemm_operand(const Operation *operation, int index, const char *flag) {
    const Tensor *tensor = operation->inputs[index];
    int split = tensor->shape.rank > 1 ? 1 : 0;
    int columns = tensor_span(tensor->shape, split, tensor->shape.rank);
    ScalarMatrix m = {tensor->entries, tensor_span(tensor->shape, 0, split), columns, columns, 1};
    return operation_integer(operation, flag, 0) != 0 ? transposed(m) : m;
}

static const Tensor *run_gemm(const Operation *operation) {
    Builder *builder = operation->builder;
    if (!operation_check_factors(operation)) {
        return NULL;
    }
    ScalarMatrix a = gemm_operand(operation, 0, "transA");
    ScalarMatrix b = gemm_operand(operation, 1, "transB");
    if (a.columns != b.rows) {
        return operation_mismatch(operation);
    }
    Shape shape = {2, {a.rows, b.columns}};
    Tensor *product = tensor_create(builder, operation->inputs[0]->type, shape);
    const Tensor *c = operation_input(operation, 2);
    c = c == NULL ? NULL : tensor_broadcast(builder, c, shape);
    if (product == NULL || !builder->ok) {
        return NULL;
    }
    multiply(operation, a, b, c == NULL ? NULL : c->entries, product->entries);
    return product;
}

static Shape batch_of(const Tensor *tensor) {
    Shape shape = tensor->shape;
    shape.rank = shape.rank > 2 ? shape.rank - 2 : 0;
    return shape;
}

// As in NumPy: a vector is a row on the left and a column on the right, and the dimensions before
// the last two are broadcast.
static const Tensor *run_matmul(const Operation *operation) {
    Builder *builder = operation->builder;
    if (!operation_check_factors(operation)) {
        return NULL;
    }
    const Tensor *a = operation->inputs[0];
    const Tensor *b = operation->inputs[1];
    bool has_rows = a->shape.rank > 1;
    bool has_columns = b->shape.rank > 1;
    int rows = has_rows ? (int)a->shape.dims[a->shape.rank - 2] : 1;
    int inner = (int)a->shape.dims[a->shape.rank - 1];
    int columns = has_columns ? (int)b->shape.dims[b->shape.rank - 1] : 1;
    if (inner != b->shape.dims[b->shape.rank - 1 - has_columns]) {
        return operation_mismatch(operation);
    }
    Shape batch = tensor_join_shapes(builder, batch_of(a), batch_of(b));
    Shape shape = has_rows ? tensor_append(batch, rows) : batch;
    Tensor *y =
        tensor_create(builder, a->type, has_columns ? tensor_append(shape, columns) : shape);
    a = tensor_broadcast(builder, a, tensor_append(tensor_append(batch, rows), inner));
    b = has_columns ? b : tensor_reshape(builder, b, (Shape){2, {inner, 1}});
    b = tensor_broadcast(builder, b, tensor_append(tensor_append(batch, inner), columns));
    if (y == NULL || a == NULL || b == NULL) {
        return NULL;
    }
    for (ptrdiff_t i = 0; builder->ok && i * rows * columns < y->count; i++) {
        ScalarMatrix left = {a->entries + i * rows * inner, rows, inner, inner, 1};
        ScalarMatrix right = {b->entries + i * inner * columns, inner, columns, columns, 1};
        multiply(operation, left, right, NULL, y->entries + i * rows * columns);
    }
    return y;
}

const Operator operators_linear[] = {
    {"Gemm", run_gemm, 2, 3, "alpha beta broadcast transA transB"},
    {"MatMul", run_matmul, 2, 2, ""},
    {0},
};
