// The zonotope against the exact image of the set before, and on generators that tie or are
// parallel.
#include "made_result.h"
#include "numeric/zonotope.h"
#include "trial.h"

enum { MOST_DIMENSION = 4, MOST_VARIABLES = 200 };

// The set's extent along a direction: its support function.
static Exact extent(const Zonotope *set, const Exact *along) {
    Exact sum = exact_of(0);
    for (int g = 0; g < set->count; g++) {
        double generator[MOST_DIMENSION];
        for (int i = 0; i < set->dimension; i++) {
            generator[i] = set->generators[i * set->stride + g];
        }
        sum = exact_add(sum, exact_abs(exact_dot(generator, along, set->dimension)));
    }
    for (int i = 0; i < set->dimension; i++) {
        sum = exact_add(sum, exact_scale(exact_abs(along[i]), set->loose[i]));
    }
    return sum;
}

// The extent of the set's exact image under the forms.
static Exact image_extent(const Zonotope *set, const Form *forms, const double *radius,
                          int variables, const Exact *along) {
    Exact pulled_back[MOST_DIMENSION] = {0};
    Exact sum = exact_of(0);
    for (int s = 0; s < variables; s++) {
        double column[MOST_DIMENSION];
        for (int i = 0; i < set->dimension; i++) {
            column[i] = form_coef(&forms[i], s);
        }
        Exact coef = exact_dot(column, along, set->dimension);
        if (s < set->dimension) {
            pulled_back[s] = coef;
            sum = exact_add(sum, exact_scale(exact_abs(along[s]), forms[s].error));
        } else {
            sum = exact_add(sum, exact_scale(exact_abs(coef), radius[s]));
        }
    }
    return exact_add(sum, extent(set, pulled_back));
}

static void check_step(Trial *trial, Zonotope *set) {
    int dimension = set->dimension;
    int symbols = trial_below(trial, trial_below(trial, 2) == 0 ? 3 : MOST_VARIABLES - dimension);
    double radius[MOST_VARIABLES];
    for (int s = 0; s < dimension + symbols; s++) {
        radius[s] = s < dimension ? set->radius[s] : trial_radius(trial);
    }
    Form forms[MOST_DIMENSION];
    for (int i = 0; i < dimension; i++) {
        bool is_twin = i > 0 && trial_below(trial, 4) == 0;
        forms[i] = is_twin ? forms[i - 1] : trial_form(trial, radius, dimension + symbols);
        forms[i].centre = 0;
        if (trial->style == TRIAL_LOSSY && symbols > 0) { // the first symbol swallows the others
            ((double *)forms[i].coef)[dimension] = 1;
            forms[i].size = exact_up(exact_form_size(&forms[i], radius));
        }
    }
    // Along each axis, and then along a diagonal, across which twins cancel.
    Exact along[MOST_DIMENSION + 1][MOST_DIMENSION] = {{0}};
    Exact wanted[MOST_DIMENSION + 1];
    for (int k = 0; k <= dimension; k++) {
        for (int i = 0; i < dimension; i++) {
            along[k][i] = exact_of(k < dimension ? i == k : trial_sign(trial));
        }
        wanted[k] = image_extent(set, forms, radius, dimension + symbols, along[k]);
    }
    zonotope_advance(set, forms, radius, dimension + symbols);
    assert_in_range(set->count, 0, set->stride);
    for (int k = 0; k <= dimension; k++) {
        Exact got = extent(set, along[k]);
        exact_expect_order(wanted[k], got, "the image's extent");
        if (k < dimension) {
            exact_expect_order(got, exact_of(set->radius[k]), "the radius");
        }
    }
}

static void check_steps(Trial *trial) {
    Zonotope set;
    zonotope_init(&set, &trial->blocks, trial->kernel, 1 + trial_below(trial, MOST_DIMENSION));
    double radius[MOST_DIMENSION];
    for (int i = 0; i < set.dimension; i++) {
        radius[i] = trial_radius(trial);
    }
    zonotope_set_box(&set, radius);
    for (int step = 0; step < 3; step++) {
        check_step(trial, &set);
    }
}

static void a_step_holds_the_exact_image(void **state) {
    trial_repeat(state, 60, check_steps);
}

// Three variables that each keep a share of themselves, and are pushed by two disturbances.
typedef struct {
    double kept;
    double push[2][3];
    double across[3]; // no push moves this sum
} Pushed;

static double width_across(const Kernel *kernel, const Pushed *pushed) {
    const double radius[FORM_PADDING] = {0, 0, 0, 1, 1};
    Blocks blocks = {0};
    Zonotope set;
    zonotope_init(&set, &blocks, kernel, 3);
    zonotope_set_box(&set, radius);
    for (int step = 0; step < 400; step++) {
        double coef[3][FORM_PADDING] = {{0}};
        Form forms[3];
        for (int i = 0; i < 3; i++) {
            coef[i][i] = pushed->kept;
            coef[i][3] = pushed->push[0][i];
            coef[i][4] = pushed->push[1][i];
            forms[i] = (Form){coef[i], 5, .size = 2 * set.radius[i] + 10};
        }
        zonotope_advance(&set, forms, radius, 5);
    }
    double width = zonotope_spread(&set, pushed->across, 3);
    for (int i = 0; i < 3; i++) {
        width += fabs(pushed->across[i]) * set.loose[i];
    }
    block_clear(&blocks);
    return width;
}

static void tied_parallel_and_zero_generators_keep_their_correlation(void **state) {
    static const Pushed CASES[] = {
        {1, {{1, 1, 0}}, {1, -1, 0}},                     // all tie
        {-1, {{1, 3, 0}}, {3, -1, 0}},                    // and point both ways
        {1, {{1, 1, 0}, {0, 1, 1}}, {1, -1, 1}},          // two families tie
        {1, {{1, 1, 1}, {0.1, -0.1, 0}}, {1, 1, -2}},     // one family is far the longer
        {0.999, {{1, 1, 1}, {0.1, -0.1, 0}}, {1, 1, -2}}, // and no two of it tie
        {0, {{1, 1, 0}, {0, 1, 1}}, {1, -1, 1}},          // all but the newest are zero
    };
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        assert_true(width_across(*state, &CASES[i]) < 1e-6);
    }
}

// The generators point to the corners of a cube, so all tie, and merging opposite ones still leaves
// more than there are places.
static void a_tie_for_the_last_place_leaves_no_place_empty(void **state) {
    enum { SIDE = 8, CORNERS = 1 << SIDE, VARIABLES = SIDE + CORNERS };
    static double coef[SIDE][VARIABLES];
    double radius[VARIABLES] = {0};
    Form forms[SIDE];
    for (int i = 0; i < SIDE; i++) {
        for (int corner = 0; corner < CORNERS; corner++) {
            coef[i][SIDE + corner] = corner >> i & 1 ? 1 : -1;
            radius[SIDE + corner] = 1;
        }
        forms[i] = (Form){coef[i], VARIABLES, .size = VARIABLES};
    }
    Blocks blocks = {0};
    Zonotope set;
    zonotope_init(&set, &blocks, *state, SIDE);
    zonotope_set_box(&set, radius);
    zonotope_advance(&set, forms, radius, VARIABLES);
    assert_true(set.count >= set.limit - SIDE);
    block_clear(&blocks);
}

// A fan of long generators, all within a hair of the first axis, has more than there are places.
// Two short ones cross it, and are all that ties the other two variables together.
static void long_generators_that_align_make_room_for_short_ones(void **state) {
    enum { FAN = 150, VARIABLES = 3 + 2 + FAN };
    static double coef[3][VARIABLES + FORM_PADDING];
    double radius[VARIABLES] = {0};
    for (int s = 3; s < VARIABLES; s++) {
        bool crosses = s < 3 + 2;
        coef[0][s] = crosses ? 1e-3 * s : 1;
        coef[1][s] = coef[2][s] = crosses ? 2e-5 : 1e-4 + 1e-10 * s;
        radius[s] = 1;
    }
    Form forms[3];
    for (int i = 0; i < 3; i++) {
        forms[i] = (Form){coef[i], VARIABLES, .size = VARIABLES};
    }
    Blocks blocks = {0};
    Zonotope set;
    zonotope_init(&set, &blocks, *state, 3);
    zonotope_set_box(&set, radius);
    zonotope_advance(&set, forms, radius, VARIABLES);
    assert_true(zonotope_spread(&set, (double[]){0, 1, -1}, 3) + set.loose[1] < 1e-5);
    block_clear(&blocks);
}

// A rotation with new noise at each step, so that generators have to be merged again and again. The
// exact extent in one direction is the sum of each noise's, which the adjoint gives.
static void a_reduced_zonotope_holds_the_exact_one_closely(void **state) {
    enum { STEPS = 300, NOISES = 5, VARIABLES = 2 + NOISES };
    static double coef[STEPS][2][FORM_PADDING];
    const double radius[FORM_PADDING] = {1, 1, 1, 1, 1, 1, 1};
    uint64_t seed = 5;
    Blocks blocks = {0};
    Zonotope set;
    zonotope_init(&set, &blocks, *state, 2);
    zonotope_set_box(&set, radius);
    for (int t = 0; t < STEPS; t++) {
        Form forms[2];
        for (int i = 0; i < 2; i++) {
            coef[t][i][i] = 0.99 * cos(0.3);
            coef[t][i][1 - i] = (i == 0 ? 0.99 : -0.99) * sin(0.3);
            for (int s = 2; s < VARIABLES; s++) {
                coef[t][i][s] = 0.1 * (made_uniform(&seed) - 0.5);
            }
            forms[i] = (Form){coef[t][i], VARIABLES, 0, 0, 2 * (set.radius[0] + set.radius[1]) + 1};
        }
        zonotope_advance(&set, forms, radius, VARIABLES);
        assert_true(set.count <= 2 * set.limit);
    }
    for (int k = 0; k < 50; k++) {
        double along[2] = {cos(k), sin(k)};
        double bound = zonotope_spread(&set, along, 2) + fabs(along[0]) * set.loose[0] +
                       fabs(along[1]) * set.loose[1];
        double exact = 0;
        for (int t = STEPS - 1; t >= 0; t--) {
            double mixed[VARIABLES];
            for (int s = 0; s < VARIABLES; s++) {
                mixed[s] = along[0] * coef[t][0][s] + along[1] * coef[t][1][s];
                exact += s >= 2 || t == 0 ? fabs(mixed[s]) : 0;
            }
            memcpy(along, mixed, sizeof along);
        }
        assert_true(exact <= bound && bound <= 1.5 * exact);
    }
    block_clear(&blocks);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_step_holds_the_exact_image),
        cmocka_unit_test(tied_parallel_and_zero_generators_keep_their_correlation),
        cmocka_unit_test(a_tie_for_the_last_place_leaves_no_place_empty),
        cmocka_unit_test(long_generators_that_align_make_room_for_short_ones),
        cmocka_unit_test(a_reduced_zonotope_holds_the_exact_one_closely),
    };
    return trial_on_each_kernel(tests, sizeof tests / sizeof *tests);
}
