// Directed rounding, computed in the default round-to-nearest mode, so that libm and lp_solve never
// see another. An infinite operand stands for "some real without a known bound": 0 * inf is 0.
// docs/rounding.md derives the a-priori bounds, and lists where each is used.
#ifndef NFL_ROUND_H
#define NFL_ROUND_H

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#if defined(__FAST_MATH__) || FLT_EVAL_METHOD != 0
#error "The bounds are sound only with plain IEEE double arithmetic."
#endif

// Twice the relative error of one operation. A sum of n products, in any order and with or without
// fused operations, is within n * ROUND_UNIT * (the sum of their sizes) + ROUND_TINY of the truth,
// and the spare factor of two pays for computing that bound in floating point too.
#define ROUND_UNIT DBL_EPSILON

// Covers all that underflow can lose in a sum whose factors are below ROUND_HUGE.
#define ROUND_TINY 1e-150

// Affine forms hold only numbers below this, so that none of their products overflows.
#define ROUND_HUGE 1e100

static inline double real_min(double a, double b) {
    return a < b ? a : b;
}

static inline double real_max(double a, double b) {
    return a > b ? a : b;
}

static inline double real_clamp(double x, double lo, double hi) {
    return real_min(real_max(x, lo), hi);
}

// The next double above x.
static inline double round_next_up(double x) {
    if (!(x < INFINITY)) {
        return x;
    }
    x += 0.0; // -0 becomes +0
    int64_t bits = 0;
    memcpy(&bits, &x, sizeof bits);
    bits += bits < 0 ? -1 : 1;
    memcpy(&x, &bits, sizeof bits);
    return x;
}

// x, or if it `steps`, the next double above it; then x is below infinity and not zero. Half of all
// results step, at random, so a branch here would be mispredicted.
static inline double round_step_up(double x, bool steps) {
    int64_t bits = 0;
    memcpy(&bits, &x, sizeof bits);
    bits += (int64_t)steps * (1 - 2 * (int64_t)(bits < 0));
    memcpy(&x, &bits, sizeof bits);
    return x;
}

static inline double round_add_up(double a, double b) {
    double sum = a + b;
    // Subtracting the larger operand is exact, so one of these tests sees any loss.
    bool lost = (sum - a < b) | (sum - b < a);
    return round_step_up(sum, lost);
}

static inline double round_add_down(double a, double b) {
    return -round_add_up(-a, -b);
}

static inline double round_mul_up(double a, double b) {
    double product = a * b;
    if (fabs(product) > 0x1p-900) {
        return round_step_up(product, fma(a, b, -product) > 0);
    }
    if (isunordered(a, b)) {
        return product;
    }
    if (a == 0 || b == 0) {
        return 0;
    }
    // Near underflow the residual is not exact. The sign still is.
    return product == 0 && signbit(product) ? 0 : round_next_up(product);
}

static inline double round_mul_down(double a, double b) {
    return -round_mul_up(-a, b);
}

// An upper bound on a sum of `terms` products of non-negative numbers that was computed as `sum`.
static inline double round_sum_up(double sum, int terms) {
    return sum * (1 + (terms + 2) * ROUND_UNIT) + ROUND_TINY;
}

// Bounds the error of a sum of `terms` products whose sizes add up to `size`.
static inline double round_slack(double size, int terms) {
    return (terms + 2) * ROUND_UNIT * size + ROUND_TINY;
}

#endif
