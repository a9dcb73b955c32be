// Arithmetic with PRECISE_BITS, in which sums and products of a few doubles are exact or as good
// as.
#ifndef NFL_EXACT_H
#define NFL_EXACT_H

#include "numeric/form.h"
#include "precise.h"

// A number never changes, and lasts until exact_forget.
typedef mpfr_srcptr Exact;

void exact_forget(void);

Exact exact_of(double x);
Exact exact_add(Exact a, Exact b);
Exact exact_subtract(Exact a, Exact b);
Exact exact_multiply(Exact a, Exact b);
Exact exact_scale(Exact a, double factor);
Exact exact_abs(Exact a);
Exact exact_max(Exact a, Exact b);

// As a plan means them. The angle is good to 200 bits.
Exact exact_mod(Exact x, Exact y);
Exact exact_atan2(Exact y, Exact x);

// atan2(sin(a), cos(a)), which is a itself where that is small.
Exact exact_wrap(Exact a);

// To 200 bits, unless the atom is piecewise linear. Only the atoms of made_plan.c are known.
Exact exact_atom(const Atom *atom, Exact x);

// The sum of coef[i] * x[i].
Exact exact_dot(const double *coef, const Exact *x, int count);

// The sum of |coef[i]| * radius[i].
Exact exact_spread(const double *coef, const double *radius, int count);

// The form at these variables, without its error.
Exact exact_form_at(const Form *form, const Exact *variables);

// The size of a form whose variables have these radii.
Exact exact_form_size(const Form *form, const double *radius);

// The least double that is not below the number.
double exact_up(Exact a);

// These fail the test unless a <= b, and unless the range holds the number.
void exact_expect_order(Exact a, Exact b, const char *what);
void exact_expect_in(Interval range, Exact a, const char *what);

#endif
