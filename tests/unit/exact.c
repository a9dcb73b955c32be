#include "exact.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

enum { CURVE_BITS = 200 };

// The numbers are kept in a list and used again, since making one costs more than its arithmetic.
typedef struct Slot {
    mpfr_t number;
    struct Slot *next;
} Slot;

static Slot *first;
static Slot **unused = &first;

void exact_forget(void) {
    unused = &first;
}

static mpfr_ptr take(void) {
    if (*unused == NULL) {
        *unused = calloc(1, sizeof(Slot));
        if (*unused == NULL) {
            abort();
        }
        mpfr_init2((*unused)->number, PRECISE_BITS);
    }
    Slot *slot = *unused;
    unused = &slot->next;
    return slot->number;
}

static Exact apply(int (*operation)(mpfr_ptr, mpfr_srcptr, mpfr_srcptr, mpfr_rnd_t), Exact a,
                   Exact b) {
    mpfr_ptr result = take();
    operation(result, a, b, MPFR_RNDN);
    return result;
}

Exact exact_of(double x) {
    mpfr_ptr result = take();
    mpfr_set_d(result, x, MPFR_RNDN);
    return result;
}

Exact exact_add(Exact a, Exact b) {
    return apply(mpfr_add, a, b);
}

Exact exact_subtract(Exact a, Exact b) {
    return apply(mpfr_sub, a, b);
}

Exact exact_multiply(Exact a, Exact b) {
    return apply(mpfr_mul, a, b);
}

Exact exact_scale(Exact a, double factor) {
    mpfr_ptr result = take();
    mpfr_mul_d(result, a, factor, MPFR_RNDN);
    return result;
}

Exact exact_abs(Exact a) {
    return mpfr_sgn(a) < 0 ? exact_scale(a, -1) : a;
}

Exact exact_max(Exact a, Exact b) {
    return mpfr_cmp(a, b) > 0 ? a : b;
}

static Exact curve(int (*function)(mpfr_ptr, mpfr_srcptr, mpfr_rnd_t), Exact x) {
    MPFR_DECL_INIT(y, CURVE_BITS);
    function(y, x, MPFR_RNDN);
    return exact_scale(y, 1);
}

Exact exact_mod(Exact x, Exact y) {
    Exact rest = apply(mpfr_fmod, x, y);
    return mpfr_sgn(rest) * mpfr_sgn(y) < 0 ? exact_add(rest, y) : rest;
}

static Exact clamp_angle(Exact angle) {
    return apply(mpfr_min, apply(mpfr_max, angle, exact_of(-M_PI)), exact_of(M_PI));
}

Exact exact_wrap(Exact a) {
    mpfr_ptr pi = take();
    mpfr_const_pi(pi, MPFR_RNDN);
    return clamp_angle(apply(mpfr_remainder, a, exact_scale(pi, 2)));
}

Exact exact_atan2(Exact y, Exact x) {
    MPFR_DECL_INIT(angle, CURVE_BITS);
    Exact zero = exact_of(0); // adding it turns -0 into 0
    mpfr_atan2(angle, exact_add(y, zero), exact_add(x, zero), MPFR_RNDN);
    return clamp_angle(angle);
}

Exact exact_atom(const Atom *atom, Exact x) {
    switch (atom->kind) {
    case ATOM_TANH:
        return curve(mpfr_tanh, x);
    case ATOM_SIN:
        return curve(mpfr_sin, x);
    case ATOM_COS:
        return curve(mpfr_cos, x);
    case ATOM_ATAN:
        return curve(mpfr_atan, x);
    case ATOM_SIGMOID: {
        MPFR_DECL_INIT(y, CURVE_BITS);
        mpfr_neg(y, x, MPFR_RNDN);
        mpfr_exp(y, y, MPFR_RNDN);
        return apply(mpfr_div, exact_of(1), exact_add(y, exact_of(1)));
    }
    case ATOM_ABS:
        return exact_abs(x);
    default:
        assert_true(atom->kind == ATOM_RELU || atom->kind == ATOM_LEAKY_RELU);
        return mpfr_sgn(x) < 0 ? exact_scale(x, atom->parameter.mid) : x;
    }
}

Exact exact_dot(const double *coef, const Exact *x, int count) {
    mpfr_ptr sum = take();
    mpfr_ptr term = take();
    mpfr_set_zero(sum, 1);
    for (int i = 0; i < count; i++) {
        mpfr_mul_d(term, x[i], coef[i], MPFR_RNDN);
        mpfr_add(sum, sum, term, MPFR_RNDN);
    }
    return sum;
}

Exact exact_spread(const double *coef, const double *radius, int count) {
    Exact sum = exact_of(0);
    for (int i = 0; i < count; i++) {
        sum = exact_add(sum, exact_scale(exact_of(fabs(coef[i])), radius[i]));
    }
    return sum;
}

Exact exact_form_at(const Form *form, const Exact *variables) {
    return exact_add(exact_of(form->centre), exact_dot(form->coef, variables, form->count));
}

Exact exact_form_size(const Form *form, const double *radius) {
    return exact_add(exact_add(exact_of(fabs(form->centre)), exact_of(form->error)),
                     exact_spread(form->coef, radius, form->count));
}

double exact_up(Exact a) {
    return mpfr_get_d(a, MPFR_RNDU);
}

void exact_expect_order(Exact a, Exact b, const char *what) {
    if (!mpfr_lessequal_p(a, b)) {
        fail_msg("%s: %.17g is above %.17g, by %.3g", what, exact_up(a), exact_up(b),
                 exact_up(exact_subtract(a, b)));
    }
}

void exact_expect_in(Interval range, Exact a, const char *what) {
    exact_expect_order(exact_of(range.lo), a, what);
    exact_expect_order(a, exact_of(range.hi), what);
}
