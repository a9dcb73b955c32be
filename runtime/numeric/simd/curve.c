// tanh and the sigmoid for whole layers. sigmoid(x) = (1 + tanh(x / 2)) / 2, so one serves both.
#include "numeric/simd/vector.h"

// vector_tanh is within a quarter of this of the truth, and 1 - tanh^2 within a half.
#define TANH_ERROR (32 * ROUND_UNIT)

// Over a narrower range than this, the chord's slope is mostly rounding, and a tangent's serves.
#define LEAST_CHORD 1e-5

// Over a very wide range a slope buys little, and its band would overshoot the image. So a band
// must be within this share of the image's width, unless it is as thin as rounding leaves it.
#define MOST_BAND_SHARE 0.7
#define THIN_BAND (4 * TANH_ERROR)

// For x in [-41, 0]. With x = n ln 2 + r and |r| < 0.35, the series below leaves out less than
// 1e-17, and its terms fall fast enough that the rounding errors add up to under 3 ulps.
SIMD_INLINE Vector vector_exp(Vector x) {
    const double shift = 0x1.8p52;          // adding it leaves the nearest integer in the low bits
    const double ln2_high = 0x1.62e42ffp-1; // short, so that n times it is exact
    const double ln2_low = -0x1.718432a1b0e26p-35;
    static const double INVERSE_FACTORIALS[] = {1.0 / 479001600,
                                                1.0 / 39916800,
                                                1.0 / 3628800,
                                                1.0 / 362880,
                                                1.0 / 40320,
                                                1.0 / 5040,
                                                1.0 / 720,
                                                1.0 / 120,
                                                1.0 / 24,
                                                1.0 / 6,
                                                1.0 / 2,
                                                1,
                                                1};
    Vector shifted = x * M_LOG2E + shift;
    Vector n = shifted - shift;
    Vector r = (x - n * ln2_high) - n * ln2_low;
    Vector sum = vector_of(1.0 / 6227020800);
#pragma GCC unroll 13
    for (size_t i = 0; i < sizeof INVERSE_FACTORIALS / sizeof(double); i++) {
        sum = sum * r + INVERSE_FACTORIALS[i];
    }
    return sum * (Vector)((((Mask)shifted + 1023) & 0x7ff) << 52);
}

SIMD_INLINE Vector vector_tanh(Vector x) {
    Vector decay = vector_exp(-2 * vector_min(vector_of(20), vector_abs(x)));
    return vector_with_sign(vector_abs(1 - decay) / (1 + decay), x);
}

// Roughly the x >= 0 at which tanh has this slope: log((1 + t) / (1 - t)) / 2 with t^2 = 1 - slope.
SIMD_INLINE Vector where_slope_is(Vector slope) {
    Vector t = vector_max(1 - slope, vector_of(0));
    for (int lane = 0; lane < LANES; lane++) {
        t[lane] = sqrt(t[lane]);
    }
    Mask bits = (Mask)((1 + t) * (1 + t) / vector_max(slope, vector_of(1e-30)));
    Vector exponent = (Vector)((bits >> 52) | (Mask)vector_of(0x1p52)) - (0x1p52 + 1023);
    Vector mantissa = (Vector)((bits & 0xfffffffffffff) | (Mask)vector_of(1));
    Vector z = (mantissa - 1) / (mantissa + 1);
    Vector w = z * z;
    Vector series = 1.0 / 7 + w * (1.0 / 9 + w * (1.0 / 11 + w * (1.0 / 13 + w * (1.0 / 15))));
    return exponent * (M_LN2 / 2) + z * (1 + w * (1.0 / 3 + w * (1.0 / 5 + w * series)));
}

// Bounds tanh(x) - slope * x from above on the part of [lo, hi] above zero. It is concave there, so
// its tangent at any point will do.
SIMD_INLINE Vector summit(Vector lo, Vector hi, Vector slope, Vector guess) {
    lo = vector_max(lo, vector_of(0));
    Vector x = vector_min(vector_max(guess, lo), hi);
    Vector y = vector_tanh(x);
    Vector rise = 1 - y * y - slope;
    Vector top = y - slope * x + vector_max(rise * (hi - x), rise * (lo - x));
    return vector_pick(hi > 0, top, vector_of(-INFINITY));
}

// A band takes the chord's slope, and not the least slope, which would keep it inside the image.
// What a band leaves out of its slope becomes an error with no tie to the state. The controller
// does not feed that back, so in an unstable plant it grows as in the open loop.
void SIMD(curve_bands)(AtomKind kind, const KernelBands *bands) {
    double scale = kind == ATOM_SIGMOID ? 0.5 : 1;
    for (int i = 0; i < bands->width; i += LANES) {
        Vector lo = scale * *(const Vector *)(bands->lo + i);
        Vector hi = scale * *(const Vector *)(bands->hi + i);
        Vector at_lo = vector_tanh(lo);
        Vector at_hi = vector_tanh(hi);
        Vector width = hi - lo;
        Vector slope = vector_pick(width > LEAST_CHORD, (at_hi - at_lo) / width, 1 - at_lo * at_hi);
        Vector guess = where_slope_is(slope);
        Vector left = at_lo - slope * lo;
        Vector right = at_hi - slope * hi;
        Vector top = vector_max(vector_max(left, right), summit(lo, hi, slope, guess));
        Vector bottom = vector_min(vector_min(left, right), -summit(-hi, -lo, slope, guess));
        // A value of tanh is off by a constant, a tangent by its slope's error times the width, and
        // each sum and product above by a share of 1 + |slope * x|.
        Vector slack =
            TANH_ERROR * (1 + width + vector_abs(slope) * (vector_abs(lo) + vector_abs(hi)));
        Mask sloped = top - bottom + slack < MOST_BAND_SHARE * (at_hi - at_lo) + THIN_BAND;
        top = vector_pick(sloped, top, at_hi);
        bottom = vector_pick(sloped, bottom, at_lo);
        slack = vector_pick(sloped, slack, vector_of(TANH_ERROR));
        *(Vector *)(bands->slope + i) = vector_pick(sloped, scale * scale * slope, vector_of(0));
        *(Vector *)(bands->offset + i) = scale * 0.5 * (top + bottom) + (1 - scale);
        *(Vector *)(bands->radius + i) = scale * (0.5 * vector_abs(top - bottom) + slack);
    }
}

void SIMD(curve_activate)(AtomKind kind, double *values, int width) {
    double scale = kind == ATOM_SIGMOID ? 0.5 : 1;
    for (int i = 0; i < width; i += LANES) {
        Vector *x = (Vector *)(values + i);
        if (kind == ATOM_RELU) {
            *x = vector_max(vector_of(0), *x);
        } else {
            *x = scale * vector_tanh(scale * *x) + (1 - scale);
        }
    }
}
