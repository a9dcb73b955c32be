// Doubles as text. As in a model, a decimal stands for the double that it reads back as.
#ifndef NFL_DECIMAL_H
#define NFL_DECIMAL_H

#include "numeric/interval.h"

typedef struct {
    char text[32];
} Decimal;

typedef struct {
    Decimal lo;
    Decimal hi;
} DecimalRange;

// A short text that reads back as x; "inf", "-inf" or "nan" where x is not finite.
Decimal decimal_exact(double x);

// At most `digits` significant digits: nearest to x, no more than x, and no less than x.
Decimal decimal_near(double x, int digits);
Decimal decimal_down(double x, int digits);
Decimal decimal_up(double x, int digits);

// Short ends that enclose x, and short ends inside a bounded x. Both show its width, unless
// that is mere rounding.
DecimalRange decimal_outward(Interval x);
DecimalRange decimal_inward(Interval x);

#endif
