// The rounding terms of the exact flow, against MPFR. Later slack hides a missing one in a whole
// period, so each part gets inputs that are made by hand and is held to its own promise.
#include "solver/flow/period.h"
#include "trial.h"

#define FIXTURE "tests/fixtures/format2/linear.nflp"

enum { MEMORY = 1 << 22, STATES = 3, TRIALS = 200, KNOTS = 3 };

// Its state i obeys x' = GAINS[i] x + PUSHES[i].
static const double GAINS[STATES] = {0, -0.3, 1.1};
static const double PUSHES[STATES] = {0.1, 0.7, 0};

static struct {
    Plan plan;
    Program program;
    Pass pass;
    Blocks blocks;
    Stepper *stepper;
    FlowSet *set;
} flow;

static int open_flow(void **state) {
    memset(&flow, 0, sizeof flow);
    Error error;
    assert_true(plan_read(&flow.plan, FIXTURE, &error));
    assert_true(program_init(&flow.program, &flow.plan, *state));
    pass_init(&flow.pass, &flow.blocks, &flow.program, MEMORY);
    flow.stepper = &flow.pass.period->stepper;
    flow.set = &flow.stepper->set;
    assert_int_equal(flow.stepper->field->inputs, STATES);
    return 0;
}

static int close_flow(void **state) {
    (void)state;
    block_clear(&flow.blocks);
    program_clear(&flow.program);
    plan_clear(&flow.plan);
    return 0;
}

// Begins a period from a box, which is a point in half of the trials.
static void begin(Trial *trial) {
    Interval box[STATES];
    double scale = trial_below(trial, 2);
    for (int i = 0; i < STATES; i++) {
        double middle = trial_below(trial, 2) * trial_factor(trial);
        box[i] = interval_around(middle, scale * trial_radius(trial));
    }
    pass_run(&flow.pass, &(PassRequest){.box = box, .deadline = {.at = INFINITY}});
    Form forms[] = {flow.pass.forms[0], flow.pass.forms[1], flow.pass.forms[2]};
    assert_true(stepper_begin(flow.stepper, &flow.pass, forms, box, NULL));
}

static double *map_row(double *map, int i) {
    return map + (ptrdiff_t)i * flow.set->width;
}

static void fill_rows(Trial *trial, double *map) {
    for (int i = 0; i < STATES; i++) {
        memcpy(map_row(map, i), trial_terms(trial, STATES), STATES * sizeof *map);
    }
}

static Exact distance(Exact a, double b) {
    return exact_abs(exact_subtract(a, exact_of(b)));
}

static void check_origin(Trial *trial) {
    begin(trial);
    Form forms[STATES];
    Interval ranges[STATES];
    double centre = trial_factor(trial);
    for (int i = 0; i < STATES; i++) {
        forms[i] = (Form){.centre = centre, .size = fabs(centre)};
        ranges[i] = interval_hull(interval_point(centre), interval_point(trial_factor(trial)));
    }
    assert_true(flow_set_begin(flow.set, &flow.pass, forms, ranges));
    Exact shifted = exact_subtract(exact_of(centre), exact_of(flow.set->origin[0]));
    exact_expect_order(distance(shifted, forms[0].centre), exact_of(forms[0].error), "z");
}

// A move that has no error of its own, into a box that bounds nothing.
static FlowMove made_move(Trial *trial) {
    FlowMove move = {
        .centre = trial_terms(trial, STATES),
        .map = BLOCK_TAKE(&trial->blocks, STATES * flow.set->width, double),
        .generators = BLOCK_TAKE(&trial->blocks, STATES * flow.stepper->field->generators, double),
        .error = BLOCK_TAKE(&trial->blocks, STATES, double),
        .box = BLOCK_TAKE(&trial->blocks, STATES, Interval)};
    fill_rows(trial, move.map);
    for (int i = 0; i < STATES; i++) {
        move.box[i] = interval_around(0, 1e40);
    }
    return move;
}

static void check_move(Trial *trial) {
    begin(trial);
    FlowSet *set = flow.set;
    FlowMove move = made_move(trial);
    fill_rows(trial, set->map);
    Exact offsets[STATES];
    Exact columns[STATES][STATES];
    double drift = trial_below(trial, 2) == 0 ? 1 : 1e-9;
    for (int k = 0; k < STATES; k++) {
        set->centre[k] += drift * trial_factor(trial);
        offsets[k] = exact_subtract(exact_of(set->centre[k]), exact_of(set->middle[k]));
        for (int j = 0; j < STATES; j++) {
            columns[j][k] = exact_of(map_row(set->map, k)[j]);
        }
    }
    assert_true(flow_set_move(set, &move));
    for (int i = 0; i < STATES; i++) {
        const double *row = map_row(move.map, i);
        Exact centre = exact_add(exact_of(move.centre[i]), exact_dot(row, offsets, STATES));
        Exact miss = distance(centre, set->centre[i]);
        for (int j = 0; j < STATES; j++) {
            Exact entry = distance(exact_dot(row, columns[j], STATES), map_row(set->map, i)[j]);
            miss = exact_add(miss, exact_scale(entry, set->reach[j]));
        }
        exact_expect_order(miss, exact_of(set->error_forms[i].error), "a move's error");
    }
}

static void check_spread_by_box(Trial *trial) {
    begin(trial);
    for (int i = 0; i < STATES; i++) {
        flow.set->now.loose[i] = 1e40;
    }
    const double *row = trial_terms(trial, flow.set->width);
    exact_expect_order(exact_spread(row, flow.set->radius, STATES),
                       exact_of(flow_set_spread(flow.set, row)), "a spread by the box");
}

// One generator, which a move that changes nothing passes on, and a row that all but cancels it.
static void check_spread_by_generators(Trial *trial) {
    begin(trial);
    FlowSet *set = flow.set;
    FlowMove move = made_move(trial);
    memcpy(move.map, set->map, STATES * (size_t)set->width * sizeof(double));
    Exact generator[STATES];
    double entry = 0.1 + trial_radius(trial);
    for (int i = 0; i < STATES; i++) {
        double *row = set->start.rows + (ptrdiff_t)i * set->stride;
        memset(row, 0, (size_t)set->start.count * sizeof *row);
        row[0] = entry;
        generator[i] = exact_of(entry);
        set->start.loose[i] = set->reach[i] = move.centre[i] = 0;
    }
    assert_true(flow_set_move(set, &move));
    double *row = BLOCK_TAKE(&trial->blocks, set->width, double);
    row[0] = trial_factor(trial);
    row[1] = trial_factor(trial);
    row[2] = -row[0] - row[1];
    exact_expect_order(exact_abs(exact_dot(row, generator, STATES)),
                       exact_of(flow_set_spread(set, row)), "a spread by the generators");
}

static Exact polynomial(const double *coef, int terms, double t) {
    Exact sum = exact_of(0);
    for (int k = terms - 1; k >= 0; k--) {
        sum = exact_add(exact_scale(sum, t), exact_of(coef[k]));
    }
    return sum;
}

// With one term that moves, the bulge on one side is nothing but rounding.
static void check_measure(Trial *trial) {
    begin(trial);
    Jets *jets = &flow.stepper->jets;
    int v = flow.stepper->field->plan.next[1];
    assert_true(flow.stepper->field->values[v].gauge < 0);
    jet_begin(jets, false);
    jets->terms = trial_below(trial, 2) == 0 ? 2 : FIELD_MOST_TERMS;
    Jet *jet = &jets->values[v];
    memset(jet->centre, 0, sizeof jet->centre);
    memset(jet->weight, 0, sizeof jet->weight);
    jet->centre[0] = trial_below(trial, 2) * 1e3 * trial_factor(trial);
    jet->centre[jets->terms - 1] = trial_factor(trial);
    jet->weight[jets->terms - 1] = trial_radius(trial);
    double h = 1 + 1e-4 * trial_below(trial, 1000);
    remainder_measure(&flow.stepper->remainder, h);
    const Enclosure *value = &flow.stepper->remainder.values[v];
    Exact end = polynomial(jet->centre, jets->terms, h);
    exact_expect_in(value->bulge, exact_subtract(end, exact_of(value->ends[1])), "a jet's end");
    exact_expect_order(polynomial(jet->weight, jets->terms, h), exact_of(value->spread[1]),
                       "a jet's spread");
}

static void check_jet_range(Trial *trial) {
    const double *terms = trial_terms(trial, 3);
    Enclosure value = {.ends = {terms[0], terms[0]},
                       .spread = {fabs(terms[1]), fabs(terms[1])},
                       .bulge = interval_around(0, fabs(terms[2]))};
    Interval range = remainder_jet_range(&flow.stepper->remainder, &value);
    Exact radius = exact_add(exact_of(value.spread[0]), exact_of(value.bulge.hi));
    exact_expect_in(range, exact_add(exact_of(terms[0]), radius), "a jet's top");
    exact_expect_in(range, exact_subtract(exact_of(terms[0]), radius), "a jet's bottom");
}

// The integral of exp(gain * t) from 0 to h.
static Exact integral(double gain, double h) {
    if (gain == 0) {
        return exact_of(h);
    }
    Exact exponent = exact_scale(exact_of(gain), h);
    MPFR_DECL_INIT(y, 256);
    mpfr_expm1(y, exponent, MPFR_RNDN);
    mpfr_div_d(y, y, gain, MPFR_RNDN);
    return exact_add(y, exact_of(0));
}

// The field is linear, so all that a substep misses of the solution is truncation and rounding.
static void check_solution(double h) {
    const FlowMove *move = &flow.stepper->substep.move;
    assert_int_equal(flow.stepper->field->generators, 0);
    for (int i = 0; i < STATES; i++) {
        Exact swept = integral(GAINS[i], h);
        Exact growth = exact_add(exact_of(1), exact_scale(swept, GAINS[i]));
        Exact centre =
            exact_add(exact_scale(growth, flow.set->middle[i]), exact_scale(swept, PUSHES[i]));
        Exact slope = exact_scale(distance(growth, map_row(move->map, i)[i]), flow.set->radius[i]);
        exact_expect_order(exact_add(distance(centre, move->centre[i]), slope),
                           exact_of(move->error[i]), "a substep's error");
    }
}

static void enclose(Trial *trial, int terms, double h) {
    begin(trial);
    jet_begin(&flow.stepper->jets, false);
    for (int k = 0; k < terms; k++) {
        jet_extend(&flow.stepper->jets);
    }
    remainder_measure(&flow.stepper->remainder, h);
    memset(flow.stepper->remainder.limits, 0, STATES * sizeof(double));
    assert_true(remainder_enclose(&flow.stepper->remainder));
}

static void check_taylor_substep(Trial *trial) {
    double h = 1e-5 * (1 + trial_below(trial, 1000));
    enclose(trial, FIELD_MOST_TERMS, h);
    assert_true(substep_solve(&flow.stepper->substep));
    check_solution(h);
}

static void check_stiff_substep(Trial *trial) {
    double h = pow(10, 0.01 * trial_below(trial, 500) - 4);
    enclose(trial, 0, h);
    assert_true(stiff_solve(&flow.stepper->stiff));
    check_solution(h);
}

// Knots at the times 0, 1 and 3, with no errors and no bulges.
static const Trail *made_trail(Trial *trial) {
    begin(trial);
    Trail *trail = &flow.pass.period->trail;
    for (int k = 0; k < KNOTS; k++) {
        Knot *knot = &trail->knots[k];
        knot->time = k * (k + 1) / 2.0;
        knot->centre[0] = trial_factor(trial);
        fill_rows(trial, knot->map);
    }
    return trail;
}

static void check_departure(Trial *trial) {
    const Trail *trail = made_trail(trial);
    const Knot *knots = trail->knots;
    Exact centres[] = {exact_of(knots[0].centre[0]), exact_of(knots[1].centre[0]),
                       exact_of(knots[2].centre[0])};
    Exact thrice = exact_dot((const double[]){-2, 3, -1}, centres, KNOTS);
    Interval departure = trail_departure(trail, 0, 0, 1, 2);
    exact_expect_order(exact_scale(exact_of(departure.lo), 3), thrice, "a departure's bottom");
    exact_expect_order(thrice, exact_scale(exact_of(departure.hi), 3), "a departure's top");
}

static void check_fit(Trial *trial) {
    const Trail *trail = made_trail(trial);
    trail->knots[0].time = 0.1;
    trail->knots[1].centre[0] = -trail->knots[0].centre[0]; // so that the fit's centre is near zero
    TrailFit fit = trail_fit(trail, 0, 0, 1);
    for (const Knot *knot = trail->knots; knot <= trail->knots + 1; knot++) {
        Exact since = exact_subtract(exact_of(knot->time), exact_of(fit.middle));
        Exact line = exact_scale(since, fit.slope);
        Exact rest = exact_subtract(exact_of(knot->centre[0]), line);
        exact_expect_order(distance(rest, fit.centre), exact_of(fit.time_error), "a fit's error");
    }
}

#define REPEATED(name, check)                                                                      \
    static void name(void **state) {                                                               \
        trial_repeat(state, TRIALS, check);                                                        \
    }

REPEATED(a_start_less_its_origin_is_enclosed, check_origin)
REPEATED(a_move_pays_for_its_products, check_move)
REPEATED(a_spread_holds_the_box, check_spread_by_box)
REPEATED(a_spread_holds_generators_that_cancel, check_spread_by_generators)
REPEATED(a_jet_is_enclosed_at_its_end, check_measure)
REPEATED(a_jets_range_holds_its_corners, check_jet_range)
REPEATED(a_taylor_substep_holds_the_solution, check_taylor_substep)
REPEATED(a_stiff_substep_holds_the_solution, check_stiff_substep)
REPEATED(a_departure_is_enclosed, check_departure)
REPEATED(a_fit_holds_its_knots, check_fit)

#define ON_FLOW(name) cmocka_unit_test_setup_teardown(name, open_flow, close_flow)

int main(void) {
    const struct CMUnitTest tests[] = {
        ON_FLOW(a_start_less_its_origin_is_enclosed),
        ON_FLOW(a_move_pays_for_its_products),
        ON_FLOW(a_spread_holds_the_box),
        ON_FLOW(a_spread_holds_generators_that_cancel),
        ON_FLOW(a_jet_is_enclosed_at_its_end),
        ON_FLOW(a_jets_range_holds_its_corners),
        ON_FLOW(a_taylor_substep_holds_the_solution),
        ON_FLOW(a_stiff_substep_holds_the_solution),
        ON_FLOW(a_departure_is_enclosed),
        ON_FLOW(a_fit_holds_its_knots),
    };
    return trial_on_each_kernel(tests, sizeof tests / sizeof *tests);
}
