// Conv, written out as a dense layer.
#include "network/onnx/operators.h"
#include "network/scalar/arithmetic.h"

#include <inttypes.h>
#include <string.h>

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

// Each filter's bias, or zero, at each place of the output.
static const Tensor *spread_bias(const Operation *operation, Shape out) {
    Builder *builder = operation->builder;
    const Tensor *bias = operation_input(operation, 2);
    if (bias == NULL) {
        return tensor_create(builder, operation->inputs[0]->type, out);
    }
    Shape per_filter = {out.rank - 1, {out.dims[1], 1, 1, 1, 1, 1, 1}};
    return tensor_broadcast(builder, tensor_reshape(builder, bias, per_filter), out);
}

static const Tensor *run_conv(const Operation *operation) {
    Builder *builder = operation->builder;
    if (!operation_check_factors(operation)) {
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
        return operation_mismatch(operation);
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
    const Tensor *bias = spread_bias(operation, window.out);
    for (ptrdiff_t i = 0; bias != NULL && builder->ok && i < window.in.dims[0]; i++) {
        AffineMap map = {matrix, {bias->entries, matrix.rows, 1, 1, 0}, 1, 1};
        arithmetic_apply(builder, map, x->entries + i * matrix.columns,
                         y->entries + i * matrix.rows);
    }
    return y;
}

const Operator operators_convolution[] = {
    {"Conv", run_conv, 2, 3, "auto_pad dilations group kernel_shape pads strides"},
    {0},
};
