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

static void s_curve_bands_contain_the_curve(void **state) {
    const Kernel *kernel = *state;
    uint64_t seed = 4;
    double lo[FORM_PADDING];
    double hi[FORM_PADDING];
    double slope[FORM_PADDING];
    double offset[FORM_PADDING];
    double radius[FORM_PADDING];
    mpfr_t y;
    mpfr_t line;
    mpfr_inits2(BITS, y, line, (mpfr_ptr)NULL);
    for (int trial = 0; trial < 600; trial++) {
        AtomKind kind = trial % 2 == 0 ? ATOM_TANH : ATOM_SIGMOID;
        for (int i = 0; i < FORM_PADDING; i++) {
            Interval range = precise_range(&seed, i == 0 ? 12 : 2);
            lo[i] = range.lo;
            hi[i] = range.hi;
        }
        kernel->bands(kind, &(KernelBands){lo, hi, slope, offset, radius, FORM_PADDING});
        for (int m = 0; m < 6 * FORM_PADDING; m++) {
            int i = m % FORM_PADDING;
            double x[FORM_PADDING] = {precise_member(&seed, (Interval){lo[i], hi[i]})};
            precise_atom(y, kind, line, x[0]);
            mpfr_set_d(line, x[0], MPFR_RNDN);
            mpfr_mul_d(line, line, slope[i], MPFR_RNDN);
            mpfr_sub(line, y, line, MPFR_RNDN);
            precise_expect(interval_around(offset[i], radius[i]), line, "band", x[0], slope[i]);
            // No band of a curve whose second derivative is below 0.77 need be wider than this.
            assert_true(radius[i] <= 0.06 * pow(hi[i] - lo[i], 2) + 1e-9 || hi[i] - lo[i] > 1 ||
                        fabs(lo[i]) > 10);
            kernel->activate(kind, x, FORM_PADDING);
            precise_expect(interval_around(x[0], 1e-15), y, "activation", lo[i], hi[i]);
        }
    }
    mpfr_clears(y, line, (mpfr_ptr)NULL);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(products_of_every_shape_are_right),
        cmocka_unit_test(s_curve_bands_contain_the_curve),
    };
    return trial_on_each_kernel(tests, sizeof tests / sizeof *tests);
}
