// Matrix products, a tile of registers at a time. At a controller's sizes these keep up with
// OpenBLAS (`make bench SECTIONS=kernel`), and unlike it they skip the neurons that are surely off.
#include "numeric/simd/vector.h"

// A tile takes 24 of AVX-512's 32 registers, and 12 of the 16 that the others have.
enum { TILE_ROWS = 6, TILE_VECTORS = LANES == 8 ? 4 : 2, DOT_BLOCK = 2 * TILE_VECTORS };

// Each sum waits for its last addition, so a product of so few rows takes wider tiles to keep busy.
enum { FEW_ROWS = 2, WIDE_VECTORS = 4 };

typedef enum { STORE, STORE_OF_ABS, ADD_ABS } TileMode;

// Every call has constant sizes and mode, so that the loops unroll and the sums stay in registers.
SIMD_INLINE void tile(const KernelProduct *p, int row, int column, int rows, int vectors,
                      TileMode mode) {
    Vector sums[TILE_ROWS][WIDE_VECTORS] = {0};
    const double *left = p->left + row * p->left_row;
    for (int j = 0; j < p->depth; j++) {
        int k = p->picks != NULL ? p->picks[j] : j;
        const Vector *right = (const Vector *)(p->right + k * p->right_row + column);
#pragma GCC unroll 6
        for (int r = 0; r < rows; r++) {
            double factor = left[r * p->left_row + k * p->left_column];
#pragma GCC unroll 4
            for (int v = 0; v < vectors; v++) {
                sums[r][v] += factor * (mode == STORE_OF_ABS ? vector_abs(right[v]) : right[v]);
            }
        }
    }
    double *out = p->out + column;
    ptrdiff_t out_row = p->out_row;
#pragma GCC unroll 4
    for (int v = 0; v < vectors; v++) {
        Vector total = {0};
#pragma GCC unroll 6
        for (int r = 0; r < rows; r++) {
            if (mode == ADD_ABS) {
                total += vector_abs(sums[r][v]);
            } else {
                ((Vector *)(out + (row + r) * out_row))[v] = sums[r][v];
            }
        }
        if (mode == ADD_ABS) {
            ((Vector *)out)[v] += total;
        }
    }
}

SIMD_INLINE void few_rows(const KernelProduct *p, int column, int vectors, TileMode mode) {
    if (p->rows == 2) {
        tile(p, 0, column, 2, vectors, mode);
    } else if (p->rows == 1) {
        tile(p, 0, column, 1, vectors, mode);
    }
}

SIMD_INLINE void strip(const KernelProduct *p, int column, int vectors, TileMode mode) {
    if (mode == STORE_OF_ABS) {
        few_rows(p, column, vectors, mode);
        return;
    }
    int row = 0;
    for (; p->rows - row >= TILE_ROWS; row += TILE_ROWS) {
        tile(p, row, column, TILE_ROWS, vectors, mode);
    }
    switch (p->rows - row) {
    case 5:
        tile(p, row, column, 5, vectors, mode);
        break;
    case 4:
        tile(p, row, column, 4, vectors, mode);
        break;
    case 3:
        tile(p, row, column, 3, vectors, mode);
        break;
    case 2:
        tile(p, row, column, 2, vectors, mode);
        break;
    case 1:
        tile(p, row, column, 1, vectors, mode);
        break;
    default:
        break;
    }
}

SIMD_INLINE void product_by_strips(const KernelProduct *product, TileMode mode) {
    const KernelProduct p = *product; // a copy that no store can alias
    int column = 0;
    for (; p.rows <= FEW_ROWS && p.width - column >= WIDE_VECTORS * LANES;
         column += WIDE_VECTORS * LANES) {
        few_rows(&p, column, WIDE_VECTORS, mode);
    }
    for (; p.width - column >= TILE_VECTORS * LANES; column += TILE_VECTORS * LANES) {
        strip(&p, column, TILE_VECTORS, mode);
    }
    if (TILE_VECTORS * LANES > FORM_PADDING) {
        int vectors = (p.width - column) / LANES;
        if (vectors == 3) {
            strip(&p, column, TILE_VECTORS - 1, mode);
        } else if (vectors == 2) {
            strip(&p, column, 2, mode);
        } else if (vectors == 1) {
            strip(&p, column, 1, mode);
        }
    }
}

void SIMD(dense_multiply)(const KernelProduct *product) {
    product_by_strips(product, STORE);
}

// The dot products of `rows` rows with DOT_BLOCK others.
SIMD_INLINE void dots(const double *left, int rows, const double *right, int count, ptrdiff_t width,
                      double *out) {
    Vector sums[2][DOT_BLOCK] = {0};
    for (int i = 0; i < width; i += LANES) {
#pragma GCC unroll 2
        for (int r = 0; r < rows; r++) {
#pragma GCC unroll 8
            for (int k = 0; k < DOT_BLOCK; k++) {
                sums[r][k] += *(const Vector *)(left + r * width + i) *
                              *(const Vector *)(right + k * width + i);
            }
        }
    }
#pragma GCC unroll 2
    for (int r = 0; r < rows; r++) {
#pragma GCC unroll 8
        for (int k = 0; k < DOT_BLOCK; k++) {
            out[r * count + k] = vector_sum(sums[r][k]);
        }
    }
}

void SIMD(dense_multiply_transposed)(const double *left, int rows, const double *right, int count,
                                     int width, double *out) {
    for (ptrdiff_t k = 0; k < count; k += DOT_BLOCK) {
        ptrdiff_t r = 0;
        for (; r + 2 <= rows; r += 2) {
            dots(left + r * width, 2, right + k * width, count, width, out + r * count + k);
        }
        if (r < rows) {
            dots(left + r * width, 1, right + k * width, count, width, out + r * count + k);
        }
    }
}

void SIMD(dense_multiply_abs)(const KernelProduct *product) {
    product_by_strips(product, STORE_OF_ABS);
}

void SIMD(dense_add_abs_rows)(const KernelProduct *product) {
    product_by_strips(product, ADD_ABS);
}

double SIMD(dense_abs_sum)(const KernelProduct *product) {
    enum { BLOCK = 4 }; // vectors at a time, since the inner loop is too short to pay for itself
    Vector total = {0};
    int column = 0;
    for (; column + BLOCK * LANES <= product->width; column += BLOCK * LANES) {
        Vector sums[BLOCK] = {0};
        for (int k = 0; k < product->depth; k++) {
            const Vector *row = (const Vector *)(product->right + k * product->right_row + column);
#pragma GCC unroll 4
            for (int v = 0; v < BLOCK; v++) {
                sums[v] += product->left[k] * row[v];
            }
        }
        total += (vector_abs(sums[0]) + vector_abs(sums[1])) +
                 (vector_abs(sums[2]) + vector_abs(sums[3]));
    }
    for (; column < product->width; column += LANES) {
        Vector sum = {0};
        for (int k = 0; k < product->depth; k++) {
            sum += product->left[k] *
                   *(const Vector *)(product->right + k * product->right_row + column);
        }
        total += vector_abs(sum);
    }
    return vector_sum(total);
}

// A padding's worth at a time, so that narrow vectors have more than one sum to work on.
SIMD_INLINE double dot(const double *row, const double *weights, int width, bool absolute) {
    Vector sums[FORM_PADDING / LANES] = {0};
    for (int i = 0; i < width; i += FORM_PADDING) {
#pragma GCC unroll 4
        for (int v = 0; v < FORM_PADDING / LANES; v++) {
            Vector x = ((const Vector *)(row + i))[v];
            sums[v] += (absolute ? vector_abs(x) : x) * ((const Vector *)(weights + i))[v];
        }
    }
#pragma GCC unroll 4
    for (int v = 1; v < FORM_PADDING / LANES; v++) {
        sums[0] += sums[v];
    }
    return vector_sum(sums[0]);
}

double SIMD(dense_abs_dot)(const double *row, const double *weights, int width) {
    return dot(row, weights, width, true);
}

double SIMD(dense_dot)(const double *row, const double *weights, int width) {
    return dot(row, weights, width, false);
}

// Row j with itself and the rows before it.
SIMD_INLINE void squares(const double *rows, int j, const double *weights, ptrdiff_t width,
                         double *out) {
    Vector sums[FORM_PADDING] = {0};
    for (int i = 0; i < width; i += LANES) {
        Vector weighted = *(const Vector *)(weights + i) * *(const Vector *)(rows + j * width + i);
#pragma GCC unroll 8
        for (int l = 0; l <= j; l++) {
            sums[l] += weighted * *(const Vector *)(rows + l * width + i);
        }
    }
#pragma GCC unroll 8
    for (int l = 0; l <= j; l++) {
        out[j * FORM_PADDING + l] += vector_sum(sums[l]);
    }
}

void SIMD(dense_add_squares)(const double *rows, int count, const double *weights, int width,
                             double *out) {
#pragma GCC unroll 8
    for (int j = 0; j < FORM_PADDING; j++) {
        if (j < count) {
            squares(rows, j, weights, width, out);
        }
    }
}

double SIMD(dense_ranges)(const KernelRanges *ranges) {
    const KernelRanges r = *ranges; // a copy that no store can alias
    Vector total = {0};
    for (int i = 0; i < r.width; i += LANES) {
        Vector centre = *(const Vector *)(r.centre + i);
        Vector radius = *(const Vector *)(r.parts[0] + i) + *(const Vector *)(r.parts[1] + i) +
                        *(const Vector *)(r.parts[2] + i);
        Vector size = *(Vector *)(r.size + i) + (vector_abs(centre) + radius);
        radius += ROUND_TINY + (r.terms + 2) * ROUND_UNIT * size;
        *(Vector *)(r.size + i) = size;
        *(Vector *)(r.lo + i) = centre - radius;
        *(Vector *)(r.hi + i) = centre + radius;
        total += size;
    }
    return vector_sum(total);
}

void SIMD(dense_add_scaled)(double *out, double factor, const double *in, int width) {
    for (int i = 0; i < width; i += LANES) {
        *(Vector *)(out + i) += factor * *(const Vector *)(in + i);
    }
}

void SIMD(dense_scale_columns)(double *rows, int count, const double *factors, int width) {
    for (int r = 0; r < count; r++, rows += width) {
        for (int i = 0; i < width; i += LANES) {
            *(Vector *)(rows + i) *= *(const Vector *)(factors + i);
        }
    }
}
