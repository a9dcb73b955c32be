#include "made_result.h"
#include "numeric/atom.h"
#include "numeric/atom_table.h"
#include "precise.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

enum { BITS = 256, RANGES = 1200, MEMBERS = 8 };

static Atom random_atom(uint64_t *seed, AtomKind kind) {
    static const Ball EXPONENTS[] = {{2, 0},  {3, 0},   {-1, 0},  {-2, 0},          {1, 0},
                                     {0, 0},  {0.5, 0}, {1.5, 0}, {-0.5, 0},        {7, 0},
                                     {20, 0}, {-21, 0}, {0.1, 0}, {1.0 / 3, 1e-16}, {-2.5, 1e-15}};
    static const Ball SLOPES[] = {{0.01, 0}, {1, 0}, {1.67, 0}, {-0.5, 0}, {0, 0}};
    Atom atom = {.kind = kind};
    if (kind == ATOM_POW) {
        atom.parameter = EXPONENTS[made_bits(seed) % (sizeof EXPONENTS / sizeof *EXPONENTS)];
    } else if (kind == ATOM_LEAKY_RELU || kind == ATOM_ELU) {
        atom.parameter = SLOPES[made_bits(seed) % (sizeof SLOPES / sizeof *SLOPES)];
    } else if (kind == ATOM_OVERFLOW_CHECK) {
        atom.parameter.mid = 3;
    } else if (plan_is_gate(kind) && made_bits(seed) % 4 == 0) {
        atom.parameter.rad = 1e-8;
    }
    return atom;
}

// Checks the image, the band and one more slope at some members. False where the image is
// undefined.
static bool check_range(uint64_t *seed, const Atom *atom, Interval range) {
    const char *name = plan_atom_name(atom->kind);
    Interval image = atom_image(atom, range);
    bool has_band = interval_is_bounded(image);
    AtomBand bands[2] = {{0}};
    if (has_band) {
        bands[0] = atom_band(atom, range);
        bands[1].slope = bands[0].slope * (3 * made_uniform(seed) - 1);
        bands[1].offset = atom_offset(atom, range, bands[1].slope);
    }
    mpfr_t y;
    mpfr_t other;
    mpfr_inits2(BITS, y, other, (mpfr_ptr)NULL);
    for (int m = 0; m < MEMBERS; m++) {
        double x = precise_member(seed, range);
        mpfr_set_d(other, atom->parameter.mid, MPFR_RNDN);
        mpfr_add_d(other, other, m % 2 == 0 ? atom->parameter.rad : -atom->parameter.rad,
                   MPFR_RNDN);
        precise_atom(y, atom->kind, other, x);
        assert_false(atom_excludes(atom, range) && !mpfr_nan_p(y));
        assert_true(isnan(atom_value(atom, x)) == (mpfr_nan_p(y) != 0));
        Interval beside = atom_image_beside_zero(atom, range);
        if (x != 0 && !interval_is_undefined(beside)) {
            precise_expect(beside, y, name, x, atom->parameter.mid);
        }
        if (!interval_is_undefined(image)) {
            precise_expect(image, y, name, x, atom->parameter.mid);
        }
        for (int b = 0; b < 2 && has_band; b++) {
            mpfr_set_d(other, x, MPFR_RNDN);
            mpfr_mul_d(other, other, bands[b].slope, MPFR_RNDN);
            mpfr_sub(other, y, other, MPFR_RNDN);
            precise_expect(bands[b].offset, other, name, x, bands[b].slope);
        }
    }
    mpfr_clears(y, other, (mpfr_ptr)NULL);
    return !interval_is_undefined(image);
}

static void every_atom_s_image_and_bands_contain_it(void **state) {
    uint64_t seed = 2;
    for (AtomKind kind = 0; kind < ATOM_KIND_COUNT; kind++) {
        int defined = 0;
        for (int trial = 0; trial < (kind == ATOM_POW ? 8 : 1) * RANGES; trial++) {
            Atom atom = random_atom(&seed, kind);
            defined += check_range(&seed, &atom, precise_range(&seed, trial % 8 == 0 ? 90 : 9));
        }
        assert_true(defined > RANGES / 5);
    }
    (void)state;
}

static void a_band_is_within_a_few_percent_of_the_narrowest(void **state) {
    Interval range = {0.3, 0.9};
    for (AtomKind kind = 0; kind < ATOM_KIND_COUNT; kind++) {
        Atom atom = {kind, {kind == ATOM_POW || kind == ATOM_OVERFLOW_CHECK ? 3 : 0, 0}};
        AtomBand band = atom_band(&atom, range);
        Interval seen = INTERVAL_EMPTY;
        for (int i = 0; i <= 600; i++) {
            double x = 0.3 + 0.001 * i;
            seen = interval_hull(seen, interval_point(atom_value(&atom, x) - band.slope * x));
        }
        assert_true(band.offset.hi - band.offset.lo <= 1.05 * (seen.hi - seen.lo) + 1e-13);
    }
    (void)state;
}

// The slope of the chord over a short range, by differences that only MPFR can afford.
static void precise_slope(mpfr_t slope, AtomKind kind, double x, double step) {
    mpfr_t none;
    mpfr_t before;
    mpfr_inits2(BITS, none, before, (mpfr_ptr)NULL);
    mpfr_set_zero(none, 1);
    precise_atom(before, kind, none, x - step);
    precise_atom(slope, kind, none, x + step);
    mpfr_sub(slope, slope, before, MPFR_RNDN);
    mpfr_div_d(slope, slope, (x + step) - (x - step), MPFR_RNDN);
    mpfr_clears(none, before, (mpfr_ptr)NULL);
}

// Where the slope is higher at `to` than at `from`.
static bool steepens(AtomKind kind, double from, double to) {
    mpfr_t first;
    mpfr_t second;
    mpfr_inits2(BITS, first, second, (mpfr_ptr)NULL);
    precise_slope(first, kind, from, 0x1p-48);
    precise_slope(second, kind, to, 0x1p-48);
    bool higher = mpfr_greater_p(second, first);
    mpfr_clears(first, second, (mpfr_ptr)NULL);
    return higher;
}

static void a_gate_has_the_shape_and_the_slope_that_the_table_says(void **state) {
    const double near = 0x1p-46;
    mpfr_t slope;
    mpfr_init2(slope, BITS);
    for (AtomKind kind = ATOM_SILU; kind <= ATOM_MISH; kind++) {
        AtomGate gate = atom_gate(kind);
        for (int i = -64; i <= 64; i++) {
            double x = i / 8.0;
            assert_int_equal(steepens(kind, x, x + near), x > gate.knees.lo && x < gate.knees.hi);
            precise_slope(slope, kind, x, 0x1p-48);
            assert_int_equal(mpfr_sgn(slope) > 0, x > gate.valley);
            Interval allowed =
                interval_around(atom_slope(&(Atom){.kind = kind}, x), 4 * ROUND_UNIT);
            precise_expect(allowed, slope, "slope", x, 0);
        }
        for (int side = -1; side <= 1; side += 2) {
            double lo = gate.knees.lo + 2 * side * near;
            double hi = gate.knees.hi + 2 * side * near;
            assert_int_equal(steepens(kind, lo, lo + near), side > 0);
            assert_int_equal(steepens(kind, hi, hi + near), side < 0);
            precise_slope(slope, kind, gate.valley + side * near, 0x1p-48);
            assert_int_equal(mpfr_sgn(slope), side);
        }
        Interval image = atom_image(&(Atom){.kind = kind}, INTERVAL_ENTIRE);
        assert_true(image.lo > -0.31 && image.lo < -0.16 && image.hi == INFINITY);
    }
    mpfr_clear(slope);
    (void)state;
}

static void tan_has_a_pole_in_every_period(void **state) {
    Atom tangent = {.kind = ATOM_TAN};
    for (int n = -1000; n <= 1000; n += 37) {
        double pole = (n + 0.5) * M_PI;
        assert_true(interval_is_undefined(atom_image(&tangent, interval_around(pole, 1e-9))));
        assert_true(interval_is_bounded(atom_image(&tangent, (Interval){pole + 0.01, pole + 3.1})));
    }
    (void)state;
}

// Far from zero, the double nearest to a multiple of M_PI is no longer beside the pole.
static void tan_has_a_pole_between_the_two_doubles_around_it(void **state) {
    MPFR_DECL_INIT(pole, BITS);
    for (int n = 1; n < 300000000; n += 1 + n / 50) {
        mpfr_const_pi(pole, MPFR_RNDN);
        mpfr_mul_d(pole, pole, n + 0.5, MPFR_RNDN);
        Interval around = {mpfr_get_d(pole, MPFR_RNDD), mpfr_get_d(pole, MPFR_RNDU)};
        assert_true(interval_is_undefined(atom_image(&(Atom){.kind = ATOM_TAN}, around)));
    }
    (void)state;
}

// A square is so flat near zero that the tangent there is exact but for the rounding of its drop.
static void a_tangent_pays_for_the_rounding_of_its_drop(void **state) {
    uint64_t seed = 7;
    MPFR_DECL_INIT(y, BITS);
    for (int trial = 0; trial < 100; trial++) {
        double x = 1e-30 * (1 + made_uniform(&seed));
        double slope = 1 + made_uniform(&seed);
        mpfr_set_d(y, x, MPFR_RNDN);
        mpfr_sub_d(y, y, slope, MPFR_RNDN);
        mpfr_mul_d(y, y, x, MPFR_RNDN);
        Interval offset = atom_offset(&(Atom){ATOM_POW, {2, 0}}, (Interval){-x, x}, slope);
        precise_expect(offset, y, "square", x, slope);
    }
    (void)state;
}

static void a_power_near_zero_of_an_unbounded_base_is_unbounded(void **state) {
    Interval image = atom_image(&(Atom){ATOM_POW, {0, 1e-16}}, (Interval){2, INFINITY});
    assert_true(image.lo == 0 && image.hi == INFINITY);
    (void)state;
}

static void the_edges_of_domains_are_met_exactly(void **state) {
    Interval square = atom_image(&(Atom){ATOM_POW, {2, 0}}, (Interval){-1, 0.5});
    Interval root = atom_image(&(Atom){.kind = ATOM_SQRT}, (Interval){0, 4});
    Interval wave = atom_image(&(Atom){.kind = ATOM_COS}, (Interval){-1e-9, 4});
    assert_true(square.lo == 0 && square.hi == 1);
    assert_true(root.lo == 0 && root.hi == 2);
    assert_true(wave.lo == -1 && wave.hi == 1);
    assert_true(atom_image(&(Atom){.kind = ATOM_LOG}, (Interval){1, 2}).lo == 0);
    assert_true(atom_excludes(&(Atom){ATOM_POW, {-1, 0}}, interval_point(0)));
    assert_true(atom_excludes(&(Atom){.kind = ATOM_LOG}, (Interval){-1, 0}));
    assert_false(atom_excludes(&(Atom){.kind = ATOM_SQRT}, (Interval){-1, 0}));
    (void)state;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_atom_s_image_and_bands_contain_it),
        cmocka_unit_test(a_band_is_within_a_few_percent_of_the_narrowest),
        cmocka_unit_test(a_gate_has_the_shape_and_the_slope_that_the_table_says),
        cmocka_unit_test(tan_has_a_pole_in_every_period),
        cmocka_unit_test(tan_has_a_pole_between_the_two_doubles_around_it),
        cmocka_unit_test(a_tangent_pays_for_the_rounding_of_its_drop),
        cmocka_unit_test(a_power_near_zero_of_an_unbounded_base_is_unbounded),
        cmocka_unit_test(the_edges_of_domains_are_met_exactly),
    };
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    mpfr_free_cache();
    return failed;
}
