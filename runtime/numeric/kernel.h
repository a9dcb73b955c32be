// The vectorised loops. The files in simd/ are compiled once for each instruction set.
//
// The kernels round to nearest and may fuse operations. Unless one says that it is rigorous, its
// caller accounts for that with round_slack. Widths are multiples of FORM_PADDING.
#ifndef NFL_KERNEL_H
#define NFL_KERNEL_H

#include "numeric/form.h"

// The product of a rows x depth matrix, whose entry (r, k) is left[r * left_row + k * left_column],
// and a depth x width matrix. With `picks`, k runs over those `depth` indices alone.
typedef struct {
    const double *left;
    ptrdiff_t left_row;
    ptrdiff_t left_column;
    int rows;
    const int *picks;
    int depth;
    const double *right;
    ptrdiff_t right_row;
    int width;
    double *out;
    ptrdiff_t out_row;
} KernelProduct;

// For i below `width` and x in [lo[i], hi[i]], which holds centre[i], the error of the band
//
//     f(x) - slope[i] * x - offset[i]
//
// is within radius[i] of zero, and within rest[i] of shift[i] + bend[i] * (x - centre[i])^2.
typedef struct {
    const double *lo;
    const double *centre;
    const double *hi;
    double *slope;
    double *offset;
    double *radius;
    double *bend;
    double *shift;
    double *rest; // infinite where the range is too wide for a parabola
    int width;
} KernelBands;

// A layer's neurons. Each one's radius is the sum of its three parts. Its size gains that and its
// centre's, and its range reaches round_slack(size, terms) further.
typedef struct {
    const double *centre;
    const double *parts[3];
    double *size;
    double *lo;
    double *hi;
    int terms;
    int width;
} KernelRanges;

// For each of `count` columns, the earlier one whose product with it is largest in size, and the
// square of that product, to nine digits: zero where there is none. All rows are padded.
typedef struct {
    const double *columns;
    int rows;
    ptrdiff_t stride;
    int count;
    int *partner;
    double *square;
} KernelNearest;

typedef struct {
    const char *name;
    int lanes; // the doubles in one vector

    void (*multiply)(const KernelProduct *product);
    // out = left * right^T, where left has `rows` rows and right `count`, all `width` long.
    void (*multiply_transposed)(const double *left, int rows, const double *right, int count,
                                int width, double *out);
    // One row of `left`, or two if `rows` is 2, times the absolute values of `right`.
    void (*multiply_abs)(const KernelProduct *product);
    // Adds the absolute values of the product's rows to the one row `out`.
    void (*add_abs_rows)(const KernelProduct *product);
    // The sum of the absolute values of a product of one row, which is not stored.
    double (*abs_sum)(const KernelProduct *product);

    // The sum of |row[i]| * weights[i].
    double (*abs_dot)(const double *row, const double *weights, int width);
    // The sum of row[i] * weights[i].
    double (*dot)(const double *row, const double *weights, int width);
    // For l <= j < count, out[j * FORM_PADDING + l] gains the sum of weights * row j * row l.
    void (*add_squares)(const double *rows, int count, const double *weights, int width,
                        double *out);
    // Gives the sum of the sizes.
    double (*ranges)(const KernelRanges *ranges);
    // out += factor * in
    void (*add_scaled)(double *out, double factor, const double *in, int width);
    // Multiplies each of the rows, entry by entry, by `factors`.
    void (*scale_columns)(double *rows, int count, const double *factors, int width);

    // For each of `count` keys, how many are greater. Both arrays are padded.
    void (*rank)(const int64_t *keys, int count, int *ranks);
    void (*nearest)(const KernelNearest *nearest);

    // ATOM_RELU, ATOM_TANH or ATOM_SIGMOID in place, to within 1e-15.
    void (*activate)(AtomKind kind, double *values, int width);
    // Rigorous bands for ATOM_TANH or ATOM_SIGMOID over ranges within ROUND_HUGE.
    void (*bands)(AtomKind kind, const KernelBands *bands);
} Kernel;

// The kernel of that name, or with NULL the best; NULL where this processor cannot run it.
const Kernel *kernel_find(const char *name);

static inline bool kernel_activates(AtomKind kind) {
    return kind == ATOM_RELU || kind == ATOM_TANH || kind == ATOM_SIGMOID;
}

#endif
