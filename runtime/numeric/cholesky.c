// Cholesky's method a row at a time, so that the work is in the kernels' products.
#include "numeric/cholesky.h"

bool cholesky_factor(const Kernel *kernel, const double *matrix, int order, double *root) {
    ptrdiff_t width = form_padded(order);
    for (int k = 0; k < order; k++) {
        int first = k & -FORM_PADDING;
        double *row = root + k * width;
        kernel->multiply(&(KernelProduct){.left = root + k,
                                          .left_column = width,
                                          .rows = 1,
                                          .depth = k,
                                          .right = root + first,
                                          .right_row = width,
                                          .width = (int)width - first,
                                          .out = row + first});
        double pivot = matrix[k * width + k] - row[k];
        if (!(pivot > 0 && pivot < INFINITY)) {
            return false;
        }
        double scale = 1 / sqrt(pivot);
        memset(row, 0, (size_t)k * sizeof *row);
        for (int j = k; j < order; j++) {
            row[j] = (matrix[k * width + j] - row[j]) * scale;
        }
        memset(row + order, 0, (size_t)(width - order) * sizeof *row);
    }
    return true;
}

void cholesky_solve(const Kernel *kernel, const double *root, int order, double *x) {
    ptrdiff_t width = form_padded(order);
    for (int k = 0; k < order; k++) {
        int first = k & -FORM_PADDING;
        double solved = x[k] / root[k * width + k];
        kernel->add_scaled(x + first, -solved, root + k * width + first, (int)width - first);
        x[k] = solved;
    }
    for (int k = order - 1; k >= 0; k--) {
        double rest = x[k];
        for (int j = order - 1; j > k; j--) {
            rest -= root[k * width + j] * x[j];
        }
        x[k] = rest / root[k * width + k];
    }
}

// The work is the lower triangular inverse Y of U', and the result is Y' Y.
void cholesky_invert(const Kernel *kernel, const double *root, int order, double *work,
                     double *inverse) {
    ptrdiff_t width = form_padded(order);
    memset(work, 0, (size_t)order * (size_t)width * sizeof *work);
    for (int k = 0; k < order; k++) {
        double *row = work + k * width;
        kernel->multiply(&(KernelProduct){.left = root + k,
                                          .left_column = width,
                                          .rows = 1,
                                          .depth = k,
                                          .right = work,
                                          .right_row = width,
                                          .width = form_padded(k),
                                          .out = row});
        row[k] = 1 / root[k * width + k];
        for (int j = 0; j < k; j++) {
            row[j] *= -row[k];
        }
    }
    kernel->multiply(&(KernelProduct){.left = work,
                                      .left_row = 1,
                                      .left_column = width,
                                      .rows = order,
                                      .depth = order,
                                      .right = work,
                                      .right_row = width,
                                      .width = (int)width,
                                      .out = inverse,
                                      .out_row = width});
}
