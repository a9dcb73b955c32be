// tanh and the sigmoid for whole layers. sigmoid(x) = (1 + tanh(x / 2)) / 2, so one serves both.
#include "numeric/simd/vector.h"

// vector_tanh is within a quarter of this of the truth, and 1 - tanh^2 within a half.
#define TANH_ERROR (32 * ROUND_UNIT)

// Up to the first radius, a band from the Taylor series is within 3% of the thinnest, for a third
// of the work. Past the second, the series says nothing of use.
#define NARROW_RADIUS 0.25
#define SERIES_RADIUS 1

// At least the height of u - u^3 for u in [0, 1].
#define CUBIC_HUMP 0.385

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
    Vector t = vector_sqrt(vector_max(1 - slope, vector_of(0)));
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

// tanh(x) is within the radius of slope * x + offset.
typedef struct {
    Vector slope;
    Vector offset;
    Vector radius;
} Band;

// A band takes the chord's slope, and not the least slope, which would keep it inside the image.
// What a band leaves out of its slope becomes an error with no tie to the state. The controller
// does not feed that back, so in an unstable plant it grows as in the open loop.
SIMD_INLINE Band chord_band(Vector lo, Vector hi) {
    Vector at_lo = vector_tanh(lo);
    Vector at_hi = vector_tanh(hi);
    Vector width = hi - lo;
    Vector slope = (at_hi - at_lo) / vector_max(width, vector_of(NARROW_RADIUS));
    Vector guess = where_slope_is(slope);
    Vector left = at_lo - slope * lo;
    Vector right = at_hi - slope * hi;
    Vector top = vector_max(vector_max(left, right), summit(lo, hi, slope, guess));
    Vector bottom = vector_min(vector_min(left, right), -summit(-hi, -lo, slope, guess));
    // A value of tanh is off by a constant, a tangent by its slope's error times the width, and
    // each sum and product above by a share of 1 + |slope * x|.
    Vector slack = TANH_ERROR * (1 + width + vector_abs(slope) * (vector_abs(lo) + vector_abs(hi)));
    Mask sloped = top - bottom + slack < MOST_BAND_SHARE * (at_hi - at_lo) + THIN_BAND;
    top = vector_pick(sloped, top, at_hi);
    bottom = vector_pick(sloped, bottom, at_lo);
    slack = vector_pick(sloped, slack, vector_of(TANH_ERROR));
    return (Band){vector_pick(sloped, slope, vector_of(0)), 0.5 * (top + bottom),
                  0.5 * vector_abs(top - bottom) + slack};
}

// For |u| <= 1, tanh(m + r u) is within the tail of
//
//     level + slope * r u + bend * (r u)^2 + cubic * (u^3 - u).
typedef struct {
    Vector level;
    Vector slope;
    Vector bend;
    Vector cubic;
    Vector tail;
} Series;

// Taylor's series to the fifth degree, for r <= 1. With t = tanh(m) and s = 1 - t^2, its
// coefficients are t, s, and those below. The highest two powers are economised:
//
//     u^4 = u^2 - 1/8, give or take 1/8;    u^5 = u + 4/3 (u^3 - u), give or take 1/10.
//
// The sixth coefficient is s t (60 t^2 - 45 t^4 - 17) / 45, which is within s / 12. Over the range,
// s grows by at most the factor exp(2 r) <= 1 + 2 r + 4.4 r^2.
SIMD_INLINE Series series_about(Vector m, Vector r) {
    Vector t = vector_tanh(m);
    Vector tt = t * t;
    Vector rr = r * r;
    Vector s = 1 - tt;
    Vector second = -s * t;
    Vector third = s * (tt - 1.0 / 3);
    Vector fourth = s * t * (2.0 / 3 - tt);
    Vector fifth = s * (2.0 / 15 - tt + tt * tt);
    Vector sixth = vector_min(s * (1 + 2 * r + 4.4 * rr), vector_of(1)) * (1.0 / 12);
    Vector tail = rr * rr * (vector_abs(fourth) / 8 + 0.1 * vector_abs(fifth) * r + sixth * rr);
    // The error of t moves the terms in u by at most 2, 2, 4/3, 2/3, 1 and 4/3 times itself times
    // r: 2.1 TANH_ERROR r in all. Their rounding, and the band's, is under TANH_ERROR r. The 0.9
    // that is left pays for a rounded r: x is under ROUND_UNIT r further, at a slope below 10.
    return (Series){.level = t - fourth * rr * rr / 8,
                    .slope = s + rr * (third + rr * fifth),
                    .bend = second + rr * fourth,
                    .cubic = r * rr * (third + 4.0 / 3 * rr * fifth),
                    .tail = tail + TANH_ERROR * (1 + 4 * r)};
}

// With A = bend * r^2 and B = cubic, the curved part is A - (1 - u^2) (A + B u). The product has
// its extremes where 3 B u^2 + 2 A u = B. An error in those u is of second order in its value.
SIMD_INLINE Band series_band(Series series, Vector m, Vector r) {
    Vector ends = series.bend * r * r;
    Vector a = vector_abs(ends);
    Vector b = vector_abs(series.cubic);
    Vector root = a + vector_sqrt(a * a + 3 * b * b) + ROUND_TINY;
    Vector near = b / root;
    Vector far = vector_min(root / (3 * b + ROUND_TINY), vector_of(1));
    Vector sag = (1 - near * near) * (a + b * near);
    Vector overshoot = vector_max((1 - far * far) * (b * far - a), vector_of(0));
    Vector middle = ends - vector_with_sign(0.5 * vector_abs(sag - overshoot), ends);
    return (Band){series.slope, series.level + middle - series.slope * m,
                  0.5 * (sag + overshoot) + series.tail +
                      TANH_ERROR * vector_abs(series.slope * m)};
}

void SIMD(curve_bands)(AtomKind kind, const KernelBands *bands) {
    const KernelBands b = *bands; // a copy that no store can alias
    double scale = kind == ATOM_SIGMOID ? 0.5 : 1;
    for (int i = 0; i < b.width; i += LANES) {
        Vector lo = scale * *(const Vector *)(b.lo + i);
        Vector hi = scale * *(const Vector *)(b.hi + i);
        Vector m = scale * *(const Vector *)(b.centre + i);
        Vector reach = vector_max(hi - m, m - lo);
        Vector r = vector_min(reach, vector_of(SERIES_RADIUS));
        Series series = series_about(m, r);
        Band band = series_band(series, m, r);
        Mask wide = reach > NARROW_RADIUS;
        if (vector_any(wide)) {
            Band chord = chord_band(lo, hi);
            band = (Band){vector_pick(wide, chord.slope, band.slope),
                          vector_pick(wide, chord.offset, band.offset),
                          vector_pick(wide, chord.radius, band.radius)};
        }
        // The last term pays for the sum that makes the shift.
        Vector rest = CUBIC_HUMP * vector_abs(series.cubic) + series.tail +
                      vector_abs(series.slope - band.slope) * r +
                      TANH_ERROR * (vector_abs(band.slope * m) + vector_abs(band.offset));
        *(Vector *)(b.slope + i) = scale * scale * band.slope;
        *(Vector *)(b.offset + i) = scale * band.offset + (1 - scale);
        *(Vector *)(b.radius + i) = scale * band.radius;
        *(Vector *)(b.bend + i) = scale * scale * scale * series.bend;
        *(Vector *)(b.shift + i) = scale * (series.level - band.slope * m - band.offset);
        *(Vector *)(b.rest + i) = vector_pick(reach > r, vector_of(INFINITY), scale * rest);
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
