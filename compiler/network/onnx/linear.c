// The ONNX operators that multiply matrices.
#include "network/onnx/operators.h"
#include "network/scalar/arithmetic.h"
#include "network/scalar/rounding.h"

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

// Sets `out`, row by row, to a * b. The constant side is the layer, and the other its input.
static void multiply(Builder *builder, ScalarMatrix a, ScalarMatrix b, Scalar *out) {
    bool flip = !is_constant(a) || is_constant(b);
    ScalarMatrix layer = flip ? transposed(b) : a;
    ScalarMatrix in = flip ? transposed(a) : b;
    Scalar *x = builder_scratch(builder, (size_t)in.rows, sizeof *x);
    Scalar *y = builder_scratch(builder, (size_t)layer.rows, sizeof *y);
    for (int j = 0; y != NULL && layer.rows > 0 && builder->ok && j < in.columns; j++) {
        for (int i = 0; i < in.rows; i++) {
            x[i] = in.entries[i * in.row_step + j * in.column_step];
        }
        arithmetic_apply(builder, layer, x, y);
        for (int i = 0; i < layer.rows; i++) {
            out[flip ? j * b.columns + i : i * b.columns + j] = y[i];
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

// beta * c is no node of its own, so it is rounded only if the sum that it goes into is.
static Scalar scaled_bias(Builder *builder, Scalar c, Scalar beta, Scalar sum) {
    if (scalar_is(beta, 1) || !scalar_is_finite(c)) {
        return arithmetic_multiply(builder, c, beta);
    }
    Rounding rounding = rounding_for(builder, scalar_is_constant(sum));
    return rounding_blur(builder, rounding, exact_multiply(builder, c, beta), 1);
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
    if (product == NULL) {
        return NULL;
    }
    multiply(builder, a, b, product->entries);
    const Tensor *c = operation_input(operation, 2);
    c = tensor_broadcast(builder, c == NULL ? tensor_of_number(builder, product->type, 0) : c,
                         shape);
    Scalar alpha = scalar_of(operation_real(operation, "alpha", 1));
    Scalar beta = scalar_of(operation_real(operation, "beta", 1));
    for (int i = 0; c != NULL && builder->ok && i < product->count; i++) {
        Scalar scaled = arithmetic_multiply(builder, product->entries[i], alpha);
        Scalar bias = scaled_bias(builder, c->entries[i], beta, scaled);
        product->entries[i] = arithmetic_add(builder, scaled, bias);
    }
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
        multiply(builder, left, right, y->entries + i * rows * columns);
    }
    return y;
}

const Operator operators_linear[] = {
    {"Gemm", run_gemm, 2, 3, "alpha beta broadcast transA transB"},
    {"MatMul", run_matmul, 2, 2, ""},
    {0},
};
