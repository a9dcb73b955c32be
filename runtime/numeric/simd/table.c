#include "numeric/simd/vector.h"

const Kernel SIMD(kernel) = {
    .name = SIMD_NAME,
    .lanes = LANES,
    .multiply = SIMD(dense_multiply),
    .multiply_transposed = SIMD(dense_multiply_transposed),
    .multiply_abs = SIMD(dense_multiply_abs),
    .add_abs_rows = SIMD(dense_add_abs_rows),
    .abs_sum = SIMD(dense_abs_sum),
    .abs_dot = SIMD(dense_abs_dot),
    .dot = SIMD(dense_dot),
    .add_squares = SIMD(dense_add_squares),
    .ranges = SIMD(dense_ranges),
    .add_scaled = SIMD(dense_add_scaled),
    .scale_columns = SIMD(dense_scale_columns),
    .rank = SIMD(pairs_rank),
    .nearest = SIMD(pairs_nearest),
    .activate = SIMD(curve_activate),
    .bands = SIMD(curve_bands),
};
