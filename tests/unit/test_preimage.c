#include "made_result.h"
#include "numeric/atom.h"
#include "numeric/preimage.h"
#include "precise.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

enum { BITS = 256, TRIALS = 1500 };

static Atom some_atom(uint64_t *seed, AtomKind kind) {
    static const Ball PARAMETERS[] = {{2, 0},   {3, 0},    {-1, 0},  {-2, 0},         {0, 0},
                                      {0.5, 0}, {-0.5, 0}, {1.5, 0}, {1.0 / 3, 1e-16}};
    enum { COUNT = sizeof PARAMETERS / sizeof *PARAMETERS };
    Atom atom = {.kind = kind};
    if (kind == ATOM_POW) {
        atom.parameter = PARAMETERS[made_bits(seed) % COUNT];
    } else if (kind == ATOM_LEAKY_RELU || kind == ATOM_ELU) {
        atom.parameter = PARAMETERS[made_bits(seed) % (COUNT - 1)];
    } else if (kind == ATOM_OVERFLOW_CHECK) {
        atom.parameter.mid = 3;
    }
    return atom;
}

// The value's range ends as close to the exact value as doubles can, on one side or on both.
static void test_no_argument_with_such_a_value_is_lost(void **state) {
    (void)state;
    uint64_t seed = 11;
    mpfr_t y;
    mpfr_t parameter;
    mpfr_inits2(BITS, y, parameter, (mpfr_ptr)NULL);
    for (int trial = 0; trial < TRIALS * ATOM_KIND_COUNT; trial++) {
        Atom atom = some_atom(&seed, (AtomKind)(trial % ATOM_KIND_COUNT));
        Interval range = precise_range(&seed, 2);
        double x = precise_member(&seed, range);
        mpfr_set_d(parameter, atom.parameter.mid, MPFR_RNDN);
        precise_atom(y, atom.kind, parameter, x);
        if (!mpfr_number_p(y)) {
            continue;
        }
        uint64_t open = made_bits(&seed) % 4;
        Interval value = {open == 0 ? -INFINITY : mpfr_get_d(y, MPFR_RNDD),
                          open == 1 ? INFINITY : mpfr_get_d(y, MPFR_RNDU)};
        Interval left = preimage_of_atom(&atom, trial % 5 == 0 ? INTERVAL_ENTIRE : range, value);
        if (!(left.lo <= x && x <= left.hi)) {
            fail_msg("%s (%g) at %a: [%a, %a]", plan_atom_name(atom.kind), atom.parameter.mid, x,
                     left.lo, left.hi);
        }
    }
    mpfr_clears(y, parameter, (mpfr_ptr)NULL);
}

static void expect(Atom atom, Interval x, Interval y, Interval wanted) {
    Interval left = preimage_of_atom(&atom, x, y);
    assert_true(left.lo == wanted.lo && left.hi == wanted.hi);
}

static void test_exact_values_give_exact_ends(void **state) {
    (void)state;
    Interval x = {-5, 5};
    expect((Atom){.kind = ATOM_LOG}, x, (Interval){0, INFINITY}, (Interval){1, 5});
    expect((Atom){.kind = ATOM_SQRT}, x, (Interval){-1, 2}, (Interval){0, 4});
    expect((Atom){.kind = ATOM_TANH}, x, (Interval){-INFINITY, 0}, (Interval){-5, 0});
    expect((Atom){ATOM_POW, {2, 0}}, (Interval){-1, 5}, (Interval){4, 9}, (Interval){2, 3});
    expect((Atom){ATOM_POW, {-1, 0}}, x, (Interval){-4, -0.5}, (Interval){-2, -0.25});
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_no_argument_with_such_a_value_is_lost),
        cmocka_unit_test(test_exact_values_give_exact_ends),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
