#include "report/decimal.h"

#include <stdlib.h>

__extension__ typedef unsigned __int128 Wide;

// Writes digits * 10^exponent, plainly where that is short.
static Decimal spell(bool negative, uint64_t digits, int exponent) {
    while (digits > 0 && digits % 10 == 0) {
        digits /= 10;
        exponent++;
    }
    // The digits, with enough zeros on either side for any plain spelling.
    char padded[64];
    memset(padded, '0', sizeof padded);
    char *last = padded + 32;
    char *first = last;
    for (; digits >= 10; digits /= 100) {
        unsigned pair = (unsigned)(digits % 100);
        *--first = (char)('0' + pair % 10);
        *--first = (char)('0' + pair / 10);
    }
    if (digits > 0 || first == last) {
        *--first = (char)('0' + digits);
    }
    int leading = (int)(last - first) + exponent - 1; // the first digit's power of ten
    bool plain = leading >= -5 && leading < 16 && exponent < 7;
    char *point = plain ? last + exponent : first + 1;
    first = point <= first ? point - 1 : first;

    Decimal decimal = {"-"};
    char *end = mempcpy(decimal.text + negative, first, (size_t)(point - first));
    if (point < last) {
        *end = '.';
        end = mempcpy(end + 1, point, (size_t)(last - point));
    }
    if (!plain) {
        (void)snprintf(end, 8, "e%d", leading % 1000);
    }
    return decimal;
}

// |x| to `count` digits, as digits * 10^exponent.
static uint64_t round_to_digits(double x, int count, int *exponent) {
    char text[40];
    (void)snprintf(text, sizeof text, "%.*e", count - 1, fabs(x));
    uint64_t digits = 0;
    const char *at = text;
    for (; *at != 'e'; at++) {
        if (*at >= '0' && *at <= '9') {
            digits = 10 * digits + (uint64_t)(*at - '0');
        }
    }
    *exponent = (int)strtol(at + 1, NULL, 10) - (count - 1);
    return digits;
}

// A map holds millions of numbers, and printf takes ten times as long as this. Between 1e-10 and
// 1e15, the reals that round to x, scaled to 17 or 18 digits, fit 128 bits exactly.
static Decimal spell_moderate(double x) {
    uint64_t bits = 0;
    memcpy(&bits, &x, sizeof bits);
    uint64_t mantissa = (bits & ((UINT64_C(1) << 52) - 1)) | UINT64_C(1) << 52;
    int binary = (int)(bits >> 52 & 0x7FF) - 1022;
    int tens = 116 - (int)((binary - 1) * 0.30102999566398120 + 100);
    uint64_t fives = 1;
    for (uint64_t bit = 1, power = 5; bit <= 16; bit *= 2, power *= power) {
        fives *= (uint64_t)tens & bit ? power : 1;
    }
    int shift = 55 - binary - tens;
    uint64_t gap_below = mantissa == UINT64_C(1) << 52 ? 1 : 2;
    // Every whole number above `lo`, up to `hi`, lies strictly nearer to x than to its neighbours.
    uint64_t lo = (uint64_t)((Wide)(4 * mantissa - gap_below) * fives >> shift);
    uint64_t hi = (uint64_t)(((Wide)(4 * mantissa + 2) * fives - 1) >> shift);
    uint64_t doubled = (uint64_t)((Wide)(8 * mantissa) * fives >> shift);
    for (; hi / 10000 > lo / 10000; tens -= 4) {
        lo /= 10000;
        hi /= 10000;
        doubled /= 10000;
    }
    for (; hi / 10 > lo / 10; tens--) {
        lo /= 10;
        hi /= 10;
        doubled /= 10;
    }
    uint64_t nearest = (doubled + 1) / 2;
    nearest = nearest <= lo ? lo + 1 : nearest;
    return spell(x<0, nearest> hi ? hi : nearest, -tens);
}

Decimal decimal_exact(double x) {
    if (fabs(x) > 1e-10 && fabs(x) < 1e15) {
        return spell_moderate(x);
    }
    if (isnan(x)) {
        return (Decimal){"nan"};
    }
    if (isinf(x)) {
        return x > 0 ? (Decimal){"inf"} : (Decimal){"-inf"};
    }
    if (x == 0) {
        return signbit(x) ? (Decimal){"-0"} : (Decimal){"0"};
    }
    for (int count = 15;; count += 2) {
        int exponent = 0;
        uint64_t digits = round_to_digits(x, count, &exponent);
        Decimal decimal = spell(x < 0, digits, exponent);
        if (count == 17 || strtod(decimal.text, NULL) == x) {
            return decimal;
        }
    }
}

// `direction` is -1, 0 or 1.
static Decimal shorten(double x, int count, int direction) {
    if (!isfinite(x) || x == 0 || count > 15) {
        return decimal_exact(x + 0.0);
    }
    int exponent = 0;
    uint64_t digits = round_to_digits(x, count, &exponent);
    Decimal decimal = spell(x < 0, digits, exponent);
    if ((strtod(decimal.text, NULL) - x) * direction >= 0) {
        return decimal;
    }
    if ((direction > 0) == (x > 0)) {
        return spell(x < 0, digits + 1, exponent);
    }
    // Just below a power of ten there is room for one more 9.
    bool is_power = (double)digits == pow(10, count - 1);
    return is_power ? spell(x < 0, 10 * digits - 1, exponent - 1)
                    : spell(x < 0, digits - 1, exponent);
}

Decimal decimal_near(double x, int digits) {
    return shorten(x, digits, 0);
}

Decimal decimal_down(double x, int digits) {
    return shorten(x, digits, -1);
}

Decimal decimal_up(double x, int digits) {
    return shorten(x, digits, 1);
}

// The leading digits that both ends share say nothing of the width.
static int shared_digits(Interval x) {
    double ratio = interval_magnitude(x) / (x.hi - x.lo);
    return ratio > 1 ? (int)log10(real_min(ratio, 1e20)) : 0;
}

DecimalRange decimal_outward(Interval x) {
    int shared = shared_digits(x);
    int digits = shared > 12 ? 7 : 3 + shared + (shared == 0);
    return (DecimalRange){decimal_down(x.lo, digits), decimal_up(x.hi, digits)};
}

DecimalRange decimal_inward(Interval x) {
    int digits = 5 + shared_digits(x);
    return (DecimalRange){decimal_up(x.lo, digits), decimal_down(x.hi, digits)};
}
