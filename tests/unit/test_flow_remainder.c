// The rounding terms of remainder.c and of a doubling in stiff.c, against MPFR. Each field is made
// by hand, so that the node under test reads states, whose enclosures have no slack.
#include "made_plan.h"
#include "solver/flow/stiff.h"

enum { MEMORY = 1 << 16, STATES = 3, MOST_NODES = 4, TRIALS = 100 };

// The value of a field's first node, which is zero.
enum { ZERO = STATES };

typedef struct {
    Plan host;
    Program program;
    Pass pass;
    Field field;
    FlowSet set;
    Jets jets;
    Remainder remainder;
} Fixture;

static int add_node(Fixture *f, PlanNode node) {
    Plan *plan = &f->field.plan;
    node.first = plan->value_count++;
    node.count = 1;
    plan->nodes[plan->node_count++] = node;
    return node.first;
}

// The offset plus the weights times `count` values from `first` on.
static int add_sum(Trial *trial, Fixture *f, double offset, const double *weights, int first,
                   int count) {
    PlanTerm *terms = BLOCK_TAKE(&trial->blocks, count, PlanTerm);
    for (int i = 0; i < count; i++) {
        terms[i] = (PlanTerm){first + i, {weights[i], 0}};
    }
    return add_node(f, (PlanNode){NODE_AFFINE, .affine = {terms, count, {offset, 0}}});
}

static int add_power(Fixture *f, double exponent) {
    return add_node(f, (PlanNode){NODE_ATOM, .atom = {{ATOM_POW, {exponent, 0}}, 0}});
}

static int add_product(Fixture *f) {
    return add_node(f, (PlanNode){NODE_PRODUCT, .pair = {0, 1}});
}

// Its states stand still.
static Fixture *open_field(Trial *trial) {
    Fixture *f = BLOCK_TAKE(&trial->blocks, 1, Fixture);
    f->host = made_plan(trial, STATES, 0, 0);
    assert_true(program_init(&f->program, &f->host, trial->kernel));
    pass_init(&f->pass, &trial->blocks, &f->program, MEMORY);
    f->field =
        (Field){made_plan(trial, STATES, 0, 0), .first_switch = STATES, .first_varying = STATES};
    f->field.plan.nodes = BLOCK_TAKE(&trial->blocks, MOST_NODES, PlanNode);
    add_sum(trial, f, 0, NULL, 0, 0);
    for (int i = 0; i < STATES; i++) {
        f->field.plan.next[i] = ZERO;
    }
    return f;
}

static void close_field(Fixture *f) {
    program_clear(&f->field.program);
    program_clear(&f->program);
}

// Starts from the box. Where `tied`, the third state is three times the second.
static void begin(Trial *trial, Fixture *f, const Interval *box, bool tied) {
    assert_true(field_prepare(&f->field, &trial->blocks, trial->kernel));
    pass_run(&f->pass, &(PassRequest){.box = box, .deadline = {.at = INFINITY}});
    Form forms[] = {f->pass.forms[0], f->pass.forms[1], f->pass.forms[2]};
    if (tied) {
        forms[2].coef = memcpy(BLOCK_TAKE(&trial->blocks, FORM_PADDING, double),
                               (const double[]){0, 3}, 2 * sizeof(double));
    }
    flow_set_init(&f->set, &trial->blocks, &f->field, &f->pass);
    assert_true(flow_set_begin(&f->set, &f->pass, forms, box));
    jet_init(&f->jets, &trial->blocks, &f->set);
    remainder_init(&f->remainder, &trial->blocks, &f->jets);
    jet_begin(&f->jets, false);
}

static void begin_anywhere(Trial *trial, Fixture *f) {
    double place = trial_below(trial, 2);
    double width = trial_below(trial, 2);
    Interval box[STATES];
    for (int i = 0; i < STATES; i++) {
        box[i] = interval_around(place * trial_factor(trial), width * trial_radius(trial));
    }
    begin(trial, f, box, false);
}

// Every substep has length 1, so that a jet's end is the sum of its terms.
static void measure_moving(Fixture *f) {
    for (int k = 0; k < FIELD_MOST_TERMS; k++) {
        jet_extend(&f->jets);
    }
    remainder_measure(&f->remainder, 1);
}

static Exact jet_end(const Fixture *f, int v, const Exact *y) {
    const Jet *jet = &f->jets.values[v];
    Exact sum = exact_of(0);
    for (int k = 0; k < f->jets.terms; k++) {
        sum = exact_add(sum, exact_add(exact_of(jet->centre[k]),
                                       exact_dot(jet_gradient(&f->jets, jet, k), y, STATES)));
    }
    return sum;
}

// The promise of remainder.h, for a value that is `truth` where the states are e from their jets.
static void expect_enclosed(const Fixture *f, int v, Exact truth, const Exact *y, const Exact *e) {
    const Enclosure *value = &f->remainder.values[v];
    Exact line = exact_add(exact_of(value->offset), exact_dot(value->row, e, STATES));
    Exact symbols =
        exact_spread(value->row + STATES, f->remainder.limits + STATES, f->field.symbols);
    exact_expect_order(exact_abs(exact_subtract(truth, exact_add(jet_end(f, v, y), line))),
                       exact_add(symbols, exact_of(value->slop)), "a value's remainder");
}

// With frozen jets, at one corner of the box and of the limits.
static void expect_all_enclosed(Trial *trial, Fixture *f) {
    remainder_measure(&f->remainder, 1);
    double strays = trial_below(trial, 2);
    Exact y[STATES];
    Exact e[STATES];
    Exact values[STATES + MOST_NODES];
    for (int i = 0; i < STATES; i++) {
        Enclosure *state = &f->remainder.values[i];
        state->spread[0] = state->spread[1] = f->set.radius[i]; // without the measure's slack
        f->remainder.limits[i] = strays * trial_radius(trial);
        y[i] = exact_of(trial_sign(trial) * f->set.radius[i]);
        e[i] = exact_of(trial_sign(trial) * f->remainder.limits[i]);
        values[i] = exact_add(exact_of(f->set.middle[i]), exact_add(y[i], e[i]));
    }
    assert_true(remainder_enclose(&f->remainder));
    made_plan_evaluate(&f->field.plan, values);
    for (int v = ZERO; v < f->field.plan.value_count; v++) {
        expect_enclosed(f, v, values[v], y, e);
    }
}

static void check_sums(Trial *trial) {
    Fixture *f = open_field(trial);
    double offset = trial_below(trial, 2) * 1e6 * trial_factor(trial);
    int first = add_sum(trial, f, offset, trial_terms(trial, STATES), 0, STATES);
    add_sum(trial, f, 0, trial_terms(trial, 1), first, 1);
    begin_anywhere(trial, f);
    expect_all_enclosed(trial, f);
    close_field(f);
}

static void check_product(Trial *trial) {
    Fixture *f = open_field(trial);
    add_product(f);
    begin_anywhere(trial, f);
    expect_all_enclosed(trial, f);
    close_field(f);
}

static void expect_power(Fixture *f, int v, const Exact *y) {
    assert_int_equal(f->jets.values[v].kind, JET_CURVE);
    assert_true(remainder_enclose(&f->remainder));
    MPFR_DECL_INIT(power, 256);
    Exact exponent = exact_of(field_node(&f->field, v)->atom.function.parameter.mid);
    mpfr_pow(power, jet_end(f, 0, y), exponent, MPFR_RNDN);
    expect_enclosed(f, v, power, y, (const Exact[]){exact_of(0), exact_of(0), exact_of(0)});
}

static double fraction(Trial *trial) {
    return 0.1 + 4e-4 * trial_below(trial, 1000);
}

// The power of a first state that grows by a fraction of its start.
static int begin_power(Trial *trial, Fixture *f, double start, double exponent) {
    f->field.plan.next[0] = add_sum(trial, f, start * fraction(trial), NULL, 0, 0);
    int v = add_power(f, exponent);
    begin(trial, f, (const Interval[STATES]){{start, start}}, false);
    measure_moving(f);
    return v;
}

// The series of a cube at 1 is exact, so its radii can go.
static void check_cube(Trial *trial) {
    Fixture *f = open_field(trial);
    int v = begin_power(trial, f, 1, 3);
    for (int j = 0; j <= FIELD_MOST_TERMS; j++) {
        Ball *coef = &f->jets.curves[0].series.coef[j];
        *coef = (Ball){round(coef->mid), 0};
    }
    expect_power(f, v, (const Exact[]){exact_of(0), exact_of(0), exact_of(0)});
    close_field(f);
}

// The first power that the series leaves out underflows, and its coefficient is huge.
static void check_near_pole(Trial *trial) {
    Fixture *f = open_field(trial);
    int v = begin_power(trial, f, 1e-27, 2.5);
    expect_power(f, v, (const Exact[]){exact_of(0), exact_of(0), exact_of(0)});
    close_field(f);
}

// The argument's gradient is large, and all but cancels over the set.
static void check_slope(Trial *trial) {
    Fixture *f = open_field(trial);
    double weight = fraction(trial);
    f->field.plan.next[0] = add_sum(trial, f, 0, (const double[]){-3 * weight, weight}, 1, 2);
    int v = add_power(f, 2.5);
    double start = 1 + fraction(trial);
    double r = 0x1p16;
    begin(trial, f, (const Interval[]){{start, start}, {-r, r}, {-3 * r, 3 * r}}, true);
    measure_moving(f);
    expect_power(f, v, (const Exact[]){exact_of(0), exact_of(r), exact_of(3 * r)});
    close_field(f);
}

// A time with no doubt in its motion and the identity for its memory. Each stray is a point.
static void make_time(Trial *trial, Fixture *f, Stiff *stiff) {
    double drifts = trial_below(trial, 2);
    for (ptrdiff_t i = 0; i < STATES; i++) {
        double *square = stiff->motion + i * stiff->columns + f->set.width;
        memcpy(square, trial_terms(trial, STATES), STATES * sizeof *square);
        square[STATES] = drifts * 1e6 * trial_factor(trial);
        stiff->memory[i * STATES + i] = 1;
        stiff->substep->stray[i] = interval_point(trial_factor(trial));
        substep_row(stiff->substep, (int)i)[STATES] = trial_factor(trial);
    }
    // The first state's response to the symbol all but cancels.
    const double *first = stiff->motion + f->set.width;
    substep_row(stiff->substep, 0)[STATES] = first[1];
    substep_row(stiff->substep, 1)[STATES] = -(first[0] + 1);
    substep_row(stiff->substep, 2)[STATES] = 0;
    f->remainder.limits[STATES] = 1;
}

static void check_doubling(Trial *trial) {
    Fixture *f = open_field(trial);
    add_product(f);
    begin(trial, f, (const Interval[STATES]){{0, 0}}, false);
    Substep substep;
    Stiff stiff;
    substep_init(&substep, &trial->blocks, &f->remainder);
    stiff_init(&stiff, &trial->blocks, &substep);
    make_time(trial, f, &stiff);
    double rows[STATES][STATES + 1];
    Exact columns[STATES + 1][STATES];
    Exact strays[STATES];
    Exact pushes[STATES];
    for (int i = 0; i < STATES; i++) {
        for (int c = 0; c <= STATES; c++) {
            rows[i][c] = stiff.motion[i * stiff.columns + f->set.width + c];
            columns[c][i] = exact_of(rows[i][c]);
        }
        strays[i] = exact_of(substep.stray[i].lo);
        pushes[i] = exact_of(substep_row(&substep, i)[STATES]);
    }
    stiff_double_time(&stiff);
    for (int i = 0; i < STATES; i++) {
        for (int c = 0; c <= STATES; c++) {
            int entry = i * stiff.columns + f->set.width + c;
            Exact twice =
                exact_add(exact_scale(columns[c][i], 2), exact_dot(rows[i], columns[c], STATES));
            exact_expect_order(exact_abs(exact_subtract(twice, exact_of(stiff.motion[entry]))),
                               exact_of(stiff.doubt[entry]), "a doubled motion");
        }
        Exact stray = exact_add(strays[i], exact_dot(rows[i], strays, STATES));
        exact_expect_in(substep.stray[i], exact_add(columns[STATES][i], stray), "a doubled stray");
        exact_expect_order(exact_abs(exact_add(pushes[i], exact_dot(rows[i], pushes, STATES))),
                           exact_of(stiff.forced[i]), "a doubled force");
    }
    close_field(f);
}

#define REPEATED(name, count, check)                                                               \
    static void name(void **state) {                                                               \
        trial_repeat(state, count, check);                                                         \
    }

REPEATED(a_sum_of_a_sum_is_enclosed, TRIALS, check_sums)
REPEATED(a_product_is_enclosed, TRIALS, check_product)
REPEATED(an_atom_pays_for_its_polynomial, 5, check_cube)
REPEATED(an_atom_pays_for_underflow_near_a_pole, 5, check_near_pole)
REPEATED(an_atom_pays_for_its_gradient, 5, check_slope)
REPEATED(a_doubling_pays_for_its_products, TRIALS, check_doubling)

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sum_of_a_sum_is_enclosed),
        cmocka_unit_test(a_product_is_enclosed),
        cmocka_unit_test(an_atom_pays_for_its_polynomial),
        cmocka_unit_test(an_atom_pays_for_underflow_near_a_pole),
        cmocka_unit_test(an_atom_pays_for_its_gradient),
        cmocka_unit_test(a_doubling_pays_for_its_products),
    };
    return trial_on_each_kernel(tests, sizeof tests / sizeof *tests);
}
