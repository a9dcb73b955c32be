// Each test runs on every kernel that this processor has, the portable one always among them.
#include "made_result.h"
#include "trial.h"

enum { SIDE = 72, BITS = 200 };

// Small whole numbers, whose products and sums are exact in any order.
static void fill(uint64_t *seed, double *values, int count) {
    for (int i = 0; i < count; i++) {
        values[i] = (double)(made_bits(seed) % 19) - 9;
    }
}

static double entry(const KernelProduct *p, int row, int column, bool absolute) {
    double sum = 0;
    for (int j = 0; j < p->depth; j++) {
        int k = p->picks != NULL ? p->picks[j] : j;
        double right = p->right[k * p->right_row + column];
        sum += p->left[row * p->left_row + k * p->left_column] * (absolute ? fabs(right) : right);
    }
    return sum;
}

static void check_product(const Kernel *kernel, KernelProduct p) {
    kernel->multiply(&p);
    for (int i = 0; i < p.rows * p.width; i++) {
        assert_true(p.out[i / p.width * SIDE + i % p.width] ==
                    entry(&p, i / p.width, i % p.width, false));
    }
    memset(p.out, 0, SIDE * sizeof(double));
    kernel->add_abs_rows(&p);
    for (int column = 0; column < p.width; column++) {
        for (int row = 0; row < p.rows; row++) {
            p.out[column] -= fabs(entry(&p, row, column, false));
        }
        assert_true(p.out[column] == 0);
    }
    p.rows = 1 + p.rows % 2;
    kernel->multiply_abs(&p);
    for (int i = 0; i < p.rows * p.width; i++) {
        assert_true(p.out[i / p.width * SIDE + i % p.width] ==
                    entry(&p, i / p.width, i % p.width, true));
    }
}

static void products_of_every_shape_are_right(void **state) {
    static const int PICKS[] = {0, 2, 3, 7, 11};
    static double left[SIDE * SIDE];
    static double right[SIDE * SIDE];
    static double out[SIDE * SIDE];
    const Kernel *kernel = *state;
    uint64_t seed = 3;
    fill(&seed, left, SIDE * SIDE);
    fill(&seed, right, SIDE * SIDE);
    for (int rows = 1; rows <= 13; rows++) {
        for (int width = FORM_PADDING; width <= SIDE; width += FORM_PADDING) {
            check_product(kernel, (KernelProduct){left, SIDE, 1, rows, NULL, width - 7, right, SIDE,
                                                  width, out, SIDE});
            check_product(kernel, (KernelProduct){left, 1, SIDE, rows, PICKS, 5, right, SIDE, width,
                                                  out, SIDE});
            KernelProduct turned = {left, width, 1, rows, NULL, width, right, 1, 0, NULL, 0};
            kernel->multiply_transposed(left, rows, right, 16, width, out);
            for (int i = 0; i < rows * 16; i++) {
                assert_true(out[i] == entry(&turned, i / 16, i % 16 * width, false));
            }
        }
    }
}

static void the_small_sums_are_right(void **state) {
    const Kernel *kernel = *state;
    static double rows[FORM_PADDING * SIDE];
    double weights[SIDE];
    uint64_t seed = 5;
    for (int width = FORM_PADDING; width <= SIDE; width += FORM_PADDING) {
        double squares[FORM_PADDING * FORM_PADDING] = {0};
        int count = width / FORM_PADDING - 1;
        fill(&seed, rows, FORM_PADDING * SIDE);
        fill(&seed, weights, SIDE);
        kernel->add_squares(rows, count, weights, width, squares);
        double dot = kernel->dot(rows, weights, width);
        double abs_dot = kernel->abs_dot(rows, weights, width);
        for (int i = 0; i < width; i++) {
            for (int k = 0; k < count * count; k++) {
                int j = k / count;
                int l = k % count;
                squares[j * FORM_PADDING + l] -=
                    (l <= j) * weights[i] * rows[j * width + i] * rows[l * width + i];
            }
            dot -= rows[i] * weights[i];
            abs_dot -= fabs(rows[i]) * weights[i];
        }
        for (int k = 0; k < FORM_PADDING * FORM_PADDING; k++) {
            assert_true(squares[k] == 0);
        }
        assert_true(dot == 0 && abs_dot == 0);
    }
}

static void the_searches_over_pairs_are_right(void **state) {
    const Kernel *kernel = *state;
    double columns[3 * SIDE];
    double square[SIDE];
    int64_t keys[SIDE];
    int found[SIDE];
    uint64_t seed = 6;
    fill(&seed, columns, 3 * SIDE);
    for (int count = 1; count <= SIDE; count += 5) {
        for (int i = 0; i < SIDE; i++) {
            keys[i] = i * 73 % count;
        }
        kernel->rank(keys, count, found);
        for (int i = 0; i < count; i++) {
            assert_int_equal(found[i], count - 1 - keys[i]);
        }
        kernel->nearest(&(KernelNearest){columns, 3, SIDE, count, found, square});
        KernelProduct dots = {columns, 1, SIDE, count, NULL, 3, columns, SIDE, 0, NULL, 0};
        for (int i = 1; i < count; i++) {
            double most = 0;
            for (int k = 0; k < i; k++) {
                most = fmax(most, fabs(entry(&dots, i, k, false)));
            }
            assert_true(found[i] < i && fabs(entry(&dots, i, found[i], false)) == most);
            assert_true(fabs(square[i] - most * most) <= 1e-9 * most * most);
        }
        assert_true(square[0] == 0);
    }
}

// The band's error at x must be within its radius, and within its rest of its parabola.
static void expect_band(const Kernel *kernel, AtomKind kind, const KernelBands *bands, int i,
                        double x) {
    mpfr_t y;
    mpfr_t error;
    mpfr_t term;
    mpfr_inits2(BITS, y, error, term, (mpfr_ptr)NULL);
    precise_atom(y, kind, term, x);
    mpfr_set_d(term, x, MPFR_RNDN);
    mpfr_mul_d(term, term, bands->slope[i], MPFR_RNDN);
    mpfr_sub(error, y, term, MPFR_RNDN);
    mpfr_sub_d(error, error, bands->offset[i], MPFR_RNDN);
    precise_expect(interval_around(0, bands->radius[i]), error, "band", x, bands->slope[i]);
    mpfr_set_d(term, x, MPFR_RNDN);
    mpfr_sub_d(term, term, bands->centre[i], MPFR_RNDN);
    mpfr_sqr(term, term, MPFR_RNDN);
    mpfr_mul_d(term, term, bands->bend[i], MPFR_RNDN);
    mpfr_sub(error, error, term, MPFR_RNDN);
    precise_expect(interval_around(bands->shift[i], bands->rest[i]), error, "parabola", x,
                   bands->bend[i]);
    double values[FORM_PADDING] = {x};
    kernel->activate(kind, values, FORM_PADDING);
    precise_expect(interval_around(values[0], 1e-15), y, "activation", x, 0);
    mpfr_clears(y, error, term, (mpfr_ptr)NULL);
}

// Half of the ranges are where the series' higher terms show: near zero, and up to 2 in radius.
static void s_curve_bands_contain_the_curve(void **state) {
    const Kernel *kernel = *state;
    uint64_t seed = 4;
    double lo[FORM_PADDING];
    double centre[FORM_PADDING];
    double hi[FORM_PADDING];
    double out[6][FORM_PADDING];
    KernelBands bands = {lo,     centre, hi,     out[0], out[1],
                         out[2], out[3], out[4], out[5], FORM_PADDING};
    for (int trial = 0; trial < 600; trial++) {
        AtomKind kind = trial % 2 == 0 ? ATOM_TANH : ATOM_SIGMOID;
        for (int i = 0; i < FORM_PADDING; i++) {
            Interval range = precise_range(&seed, i == 0 ? 12 : 2);
            if (i % 2 == 1) {
                double middle = (double)(made_bits(&seed) % 200) / 100 - 1;
                range =
                    interval_around(2 * pow(middle, 3), 2.0 / (double)(1 + made_bits(&seed) % 24));
            }
            lo[i] = range.lo;
            centre[i] = interval_middle(range);
            hi[i] = range.hi;
        }
        kernel->bands(kind, &bands);
        for (int m = 0; m < 6 * FORM_PADDING; m++) {
            int i = m % FORM_PADDING;
            expect_band(kernel, kind, &bands, i, precise_member(&seed, (Interval){lo[i], hi[i]}));
            // No band of a curve whose second derivative is below 0.77 need be wider than this.
            assert_true(bands.radius[i] <= 0.06 * pow(hi[i] - lo[i], 2) + 1e-9 ||
                        hi[i] - lo[i] > 1 || fabs(lo[i]) > 10);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(products_of_every_shape_are_right),
        cmocka_unit_test(the_small_sums_are_right),
        cmocka_unit_test(the_searches_over_pairs_are_right),
        cmocka_unit_test(s_curve_bands_contain_the_curve),
    };
    return trial_on_each_kernel(tests, sizeof tests / sizeof *tests);
}
