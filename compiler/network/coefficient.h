// Arithmetic on coefficients. Each result encloses the exact one, and has no radius where the
// operands have none and nothing was rounded. Overflow gives a ball that is not finite.
#ifndef NFL_COEFFICIENT_H
#define NFL_COEFFICIENT_H

#include "plan/plan.h"

Ball coefficient_add(Ball a, Ball b);
Ball coefficient_multiply(Ball a, Ball b);

// Not finite if `b` may be zero.
Ball coefficient_divide(Ball a, Ball b);

// Not finite if `a` may be negative.
Ball coefficient_sqrt(Ball a);

bool coefficient_is_finite(Ball a);

static inline bool coefficient_equals(Ball a, double number) {
    return a.mid == number && a.rad == 0;
}

#endif
