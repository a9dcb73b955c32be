// The widest vector of the instruction set that this file is being compiled for.
#ifndef NFL_VECTOR_H
#define NFL_VECTOR_H

#include "numeric/kernel.h"

#if defined(SIMD_avx512)
#include <immintrin.h>
#define SIMD(name) name##_avx512
#define SIMD_NAME "avx512"
enum { LANES = 8 };
#elif defined(SIMD_avx2)
#include <immintrin.h>
#define SIMD(name) name##_avx2
#define SIMD_NAME "avx2"
enum { LANES = 4 };
#else
#define SIMD(name) name##_portable
#define SIMD_NAME "portable"
enum { LANES = 2 };
#endif

#define SIMD_INLINE static inline __attribute__((always_inline))

typedef double Vector __attribute__((vector_size(LANES * 8), aligned(8), may_alias));
typedef int64_t Mask __attribute__((vector_size(LANES * 8)));

SIMD_INLINE Vector vector_of(double x) {
    return x - (Vector){0};
}

SIMD_INLINE Vector vector_abs(Vector x) {
    return (Vector)((Mask)x & INT64_MAX);
}

// The size of x, which is not negative, with the sign of y.
SIMD_INLINE Vector vector_with_sign(Vector x, Vector y) {
    return (Vector)((Mask)x | ((Mask)y & INT64_MIN));
}

SIMD_INLINE Vector vector_pick(Mask mask, Vector yes, Vector no) {
    return (Vector)((mask & (Mask)yes) | (~mask & (Mask)no));
}

// Both give y where either is NaN.
SIMD_INLINE Vector vector_min(Vector x, Vector y) {
#if defined(SIMD_avx512)
    return _mm512_min_pd(x, y);
#elif defined(SIMD_avx2)
    return _mm256_min_pd(x, y);
#else
    return vector_pick(x < y, x, y);
#endif
}

SIMD_INLINE Vector vector_max(Vector x, Vector y) {
#if defined(SIMD_avx512)
    return _mm512_max_pd(x, y);
#elif defined(SIMD_avx2)
    return _mm256_max_pd(x, y);
#else
    return vector_pick(x > y, x, y);
#endif
}

SIMD_INLINE Vector vector_sqrt(Vector x) {
#if defined(SIMD_avx512)
    return _mm512_sqrt_pd(x);
#elif defined(SIMD_avx2)
    return _mm256_sqrt_pd(x);
#else
    return (Vector){sqrt(x[0]), sqrt(x[1])};
#endif
}

SIMD_INLINE double vector_sum(Vector x) {
#if defined(SIMD_avx512)
    return _mm512_reduce_add_pd(x);
#elif defined(SIMD_avx2)
    return (x[0] + x[2]) + (x[1] + x[3]);
#else
    return x[0] + x[1];
#endif
}

// For a mask whose lanes are each all ones or all zeros.
SIMD_INLINE bool vector_any(Mask mask) {
#if defined(SIMD_avx512)
    return _mm512_movepi64_mask((__m512i)mask) != 0;
#elif defined(SIMD_avx2)
    return _mm256_movemask_pd((__m256d)mask) != 0;
#else
    return (mask[0] | mask[1]) != 0;
#endif
}

void SIMD(dense_multiply)(const KernelProduct *product);
void SIMD(dense_multiply_transposed)(const double *left, int rows, const double *right, int count,
                                     int width, double *out);
void SIMD(dense_multiply_abs)(const KernelProduct *product);
void SIMD(dense_add_abs_rows)(const KernelProduct *product);
double SIMD(dense_abs_sum)(const KernelProduct *product);
double SIMD(dense_abs_dot)(const double *row, const double *weights, int width);
double SIMD(dense_dot)(const double *row, const double *weights, int width);
void SIMD(dense_add_squares)(const double *rows, int count, const double *weights, int width,
                             double *out);
double SIMD(dense_ranges)(const KernelRanges *ranges);
void SIMD(dense_add_scaled)(double *out, double factor, const double *in, int width);
void SIMD(dense_scale_columns)(double *rows, int count, const double *factors, int width);
void SIMD(pairs_rank)(const int64_t *keys, int count, int *ranks);
void SIMD(pairs_nearest)(const KernelNearest *nearest);
void SIMD(curve_activate)(AtomKind kind, double *values, int width);
void SIMD(curve_bands)(AtomKind kind, const KernelBands *bands);

#endif
