// The ONNX operators that become dense layers.
#include "network/operation.h"

#include <inttypes.h>
#include <string.h>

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
        builder_apply(builder, layer, x, y);
        for (int i = 0; i < layer.rows; i++) {
            out[flip ? j * b.columns + i : i * b.columns + j] = y[i];
        }
    }
}

static bool check_reals(const Operation *operation) {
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

static const Tensor *mismatch(const Operation *operation) {
    builder_fail(operation->builder, "the shapes %s and %s of its inputs do not fit together",
                 tensor_shape_text(operation->inputs[0]->shape).text,
                 tensor_shape_text(operation->inputs[1]->shape).text);
    return NULL;
}

// The standard asks for two dimensions. MATLAB leaves an image unflattened, as Caffe2 allowed.
static ScalarMatrix gemm_operand(const Operation *operation, int index, const char *flag) {
    const Tensor *tensor = operation->inputs[index];
    int split = tensor->shape.rank > 1 ? 1 : 0;
    int columns = tensor_span(tensor->shape, split, tensor->shape.rank);
    ScalarMatrix m = {tensor->entries, tensor_span(tensor->shape, 0, split), columns, columns, 1};
    return operation_integer(operation, flag, 0) != 0 ? transposed(m) : m;
}

static const Tensor *scaled(const Operation *operation, const Tensor *x, const char *factor) {
    const Tensor *scale =
        tensor_of_number(operation->builder, TENSOR_FLOAT, operation_real(operation, factor, 1));
    return tensor_combine(operation->builder, builder_multiply, x, scale);
}

static const Tensor *run_gemm(const Operation *operation) {
    Builder *builder = operation->builder;
    if (!check_reals(operation)) {
        return NULL;
    }
    ScalarMatrix a = gemm_operand(operation, 0, "transA");
    ScalarMatrix b = gemm_operand(operation, 1, "transB");
    if (a.columns != b.rows) {
        return mismatch(operation);
    }
    Shape shape = {2, {a.rows, b.columns}};
    Tensor *product = tensor_create(builder, operation->inputs[0]->type, shape);
    if (product == NULL) {
        return NULL;
    }
    multiply(builder, a, b, product->entries);
    const Tensor *y = scaled(operation, product, "alpha");
    const Tensor *c = operation_input(operation, 2);
    if (c == NULL) {
        return y;
    }
    c = tensor_broadcast(builder, scaled(operation, c, "beta"), shape);
    return tensor_combine(builder, builder_add, y, c);
}

static Shape append(Shape shape, int64_t size) {
    shape.dims[shape.rank++] = size;
    return shape;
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
    if (!check_reals(operation)) {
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
        return mismatch(operation);
    }
    Shape batch = tensor_join_shapes(builder, batch_of(a), batch_of(b));
    Shape shape = has_rows ? append(batch, rows) : batch;
    Tensor *y = tensor_create(builder, a->type, has_columns ? append(shape, columns) : shape);
    a = tensor_broadcast(builder, a, append(append(batch, rows), inner));
    b = has_columns ? b : tensor_reshape(builder, b, (Shape){2, {inner, 1}});
    b = tensor_broadcast(builder, b, append(append(batch, inner), columns));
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

// Moves the axes to be summed to the end, and applies a row of ones to them.
static const Tensor *run_reduce_sum(const Operation *operation) {
    Builder *builder = operation->builder;
    const Tensor *x = operation->inputs[0];
    Integers axes = operation_integers(operation, "axes", 1);
    if (axes.count == 0 && operation_integer(operation, "noop_with_empty_axes", 0) != 0) {
        return x;
    }
    if (!tensor_type(x->type).real || x->count == 0) {
        builder_fail(builder, "it is not supported on integers, or on an empty tensor");
        return NULL;
    }
    int rank = x->shape.rank;
    bool summed[TENSOR_MAX_RANK] = {false};
    for (int i = 0; i < (axes.count > 0 ? axes.count : rank); i++) {
        operation_claim_axis(operation, axes.count > 0 ? axes.items[i] : i, rank, summed);
    }
    Shape shape = {0};
    Shape moved = {0};
    int64_t steps[TENSOR_MAX_RANK] = {0};
    bool keeps = operation_integer(operation, "keepdims", 1) != 0;
    for (int i = 0; i < 2 * rank; i++) {
        int axis = i % rank;
        if (summed[axis] == (i >= rank)) {
            steps[moved.rank] = tensor_span(x->shape, axis + 1, rank);
            moved = append(moved, x->shape.dims[axis]);
        }
        if (i < rank && (keeps || !summed[axis])) {
            shape = append(shape, summed[axis] ? 1 : x->shape.dims[axis]);
        }
    }
    const Tensor *rows = tensor_view(builder, x, moved, 0, steps);
    Tensor *y = tensor_create(builder, x->type, shape);
    if (rows == NULL || y == NULL) {
        return NULL;
    }
    Scalar one = builder_constant(1);
    ScalarMatrix ones = {&one, 1, x->count / y->count, 0, 0};
    for (ptrdiff_t i = 0; builder->ok && i < y->count; i++) {
        builder_apply(builder, ones, rows->entries + i * ones.columns, y->entries + i);
    }
    return y;
}

static const Tensor *run_reduce_mean(const Operation *operation) {
    const Tensor *sum = run_reduce_sum(operation);
    if (sum == NULL || sum == operation->inputs[0]) {
        return sum;
    }
    int terms = operation->inputs[0]->count / sum->count;
    return tensor_combine(operation->builder, builder_divide, sum,
                          tensor_of_number(operation->builder, sum->type, terms));
}

// How a kernel slides over an image, indexed by axis: the first two are not used.
typedef struct {
    Shape in;
    Shape kernel;
    Shape out;
    int64_t stride[TENSOR_MAX_RANK];
    int64_t dilation[TENSOR_MAX_RANK];
    int64_t pad[TENSOR_MAX_RANK]; // before the image
} Window;

static int64_t setting(const Operation *operation, const char *name, int count, int index,
                       int64_t least) {
    Integers list = operation_integers(operation, name, -1);
    if (!list.given) {
        return least;
    }
    if (list.count != count || list.items[index] < least) {
        builder_fail(operation->builder, "'%s' must be %d integers of at least %" PRId64, name,
                     count, least);
        return least;
    }
    return list.items[index];
}

static void place_window(const Operation *operation, Window *window, int axis) {
    int axes = window->in.rank - 2;
    int64_t size = window->in.dims[axis];
    int64_t stride = setting(operation, "strides", axes, axis - 2, 1);
    int64_t dilation = setting(operation, "dilations", axes, axis - 2, 1);
    int64_t before = setting(operation, "pads", 2 * axes, axis - 2, 0);
    int64_t padding = before + setting(operation, "pads", 2 * axes, axes + axis - 2, 0);
    int64_t extent = (window->kernel.dims[axis] - 1) * dilation + 1;
    if (operation_attribute(operation, "kernel_shape") != NULL &&
        setting(operation, "kernel_shape", axes, axis - 2, 1) != window->kernel.dims[axis]) {
        builder_fail(operation->builder, "'kernel_shape' is not the shape of the weights");
    }
    const char *mode = operation_text(operation, "auto_pad", "NOTSET");
    bool lower = strcmp(mode, "SAME_LOWER") == 0;
    if (strcmp(mode, "NOTSET") != 0 && padding != 0) {
        builder_fail(operation->builder, "'pads' and 'auto_pad' cannot both be set");
    } else if (lower || strcmp(mode, "SAME_UPPER") == 0) {
        padding = (size - 1) / stride * stride + extent - size;
        padding = padding > 0 ? padding : 0;
        before = (padding + lower) / 2;
    } else if (strcmp(mode, "NOTSET") != 0 && strcmp(mode, "VALID") != 0) {
        builder_fail(operation->builder, "auto_pad = '%.40s' is not supported", mode);
    }
    if (size + padding < extent) {
        builder_fail(operation->builder, "the kernel is larger than the padded input");
    }
    window->stride[axis] = stride;
    window->dilation[axis] = dilation;
    window->pad[axis] = before;
    window->out.dims[axis] = (size + padding - extent) / stride + 1;
}

// The pixel that a tap of the kernel covers at one place of the output, or -1 for padding.
static int covered_pixel(const Window *window, int place, int tap) {
    int64_t pixel = 0;
    int64_t step = 1;
    for (int axis = window->in.rank - 1; axis >= 2; axis--) {
        int64_t at = place % window->out.dims[axis] * window->stride[axis] - window->pad[axis] +
                     tap % window->kernel.dims[axis] * window->dilation[axis];
        if (at < 0 || at >= window->in.dims[axis]) {
            return -1;
        }
        pixel += at * step;
        step *= window->in.dims[axis];
        place /= (int)window->out.dims[axis];
        tap /= (int)window->kernel.dims[axis];
    }
    return (int)pixel;
}

// Writes the convolution out as the matrix that takes one image to its output.
static ScalarMatrix unroll(Builder *builder, const Window *window, const Tensor *weights) {
    int rank = window->in.rank;
    int pixels = tensor_span(window->in, 2, rank);
    int places = tensor_span(window->out, 2, rank);
    int taps = tensor_span(window->kernel, 2, rank);
    int rows = tensor_span(window->out, 1, rank);
    int columns = tensor_span(window->in, 1, rank);
    int channels = (int)window->kernel.dims[1];
    int filters_per_group = (int)(window->kernel.dims[0] * channels / window->in.dims[1]);
    if ((int64_t)places * taps > PLAN_MAX_WEIGHTS) {
        builder_fail(builder, "the convolution has more than the limit of %d weights",
                     PLAN_MAX_WEIGHTS);
    }
    builder_allow(builder, (size_t)rows * (size_t)columns, sizeof(Scalar));
    Tensor *matrix = tensor_create(builder, weights->type, (Shape){2, {rows, columns}});
    for (int i = 0; matrix != NULL && i < places * taps; i++) {
        int place = i / taps;
        int tap = i % taps;
        int pixel = covered_pixel(window, place, tap);
        for (int j = 0; pixel >= 0 && j < weights->count / taps; j++) {
            int filter = j / channels;
            int channel = filter / filters_per_group * channels + j % channels;
            matrix->entries[(filter * places + place) * columns + channel * pixels + pixel] =
                weights->entries[j * taps + tap];
        }
    }
    return (ScalarMatrix){matrix == NULL ? NULL : matrix->entries, rows, columns, columns, 1};
}

static const Tensor *run_conv(const Operation *operation) {
    Builder *builder = operation->builder;
    if (!check_reals(operation)) {
        return NULL;
    }
    const Tensor *x = operation->inputs[0];
    const Tensor *weights = operation->inputs[1];
    Window window = {.in = x->shape, .kernel = weights->shape, .out = x->shape};
    int rank = window.in.rank;
    int64_t filters = window.kernel.dims[0];
    int64_t groups = operation_integer(operation, "group", 1);
    if (rank < 3 || window.kernel.rank != rank || x->count == 0 || weights->count == 0 ||
        groups < 1 || filters % groups != 0 ||
        window.kernel.dims[1] * groups != window.in.dims[1]) {
        return mismatch(operation);
    }
    window.out.dims[1] = filters;
    for (int axis = 2; axis < rank; axis++) {
        place_window(operation, &window, axis);
    }
    Tensor *y = tensor_create(builder, x->type, window.out);
    if (y == NULL) {
        return NULL;
    }
    ScalarMatrix matrix = unroll(builder, &window, weights);
    for (ptrdiff_t i = 0; builder->ok && i < window.in.dims[0]; i++) {
        builder_apply(builder, matrix, x->entries + i * matrix.columns,
                      y->entries + i * matrix.rows);
    }
    const Tensor *bias = operation_input(operation, 2);
    if (bias == NULL) {
        return y;
    }
    Shape per_filter = {rank - 1, {filters, 1, 1, 1, 1, 1, 1}};
    return tensor_combine(builder, builder_add, y, tensor_reshape(builder, bias, per_filter));
}

const Operator operation_linear[] = {
    OPERATOR("Gemm", run_gemm, 2, 3, "alpha beta broadcast transA transB"),
    OPERATOR("MatMul", run_matmul, 2, 2, ""),
    OPERATOR("ReduceSum", run_reduce_sum, 1, 2, "axes keepdims noop_with_empty_axes"),
    OPERATOR("ReduceMean", run_reduce_mean, 1, 2, "axes keepdims noop_with_empty_axes"),
    OPERATOR("Conv", run_conv, 2, 3, "auto_pad dilations group kernel_shape pads strides"),
    {0},
};
