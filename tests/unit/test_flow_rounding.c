// The rounding terms of the exact flow, against MPFR. Later slack hides a missing one in a whole
// period, so each part gets inputs that are made by hand and is held to its own promise.
#include "solver/flow/handback.h"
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
    double error = trial_below(trial, 2) * 1e3 * trial_radius(trial);
    double coef[FORM_PADDING] = {1e-30 * centre}; // too small to show in the size
    for (int i = 0; i < STATES; i++) {
        forms[i] = (Form){coef, 1, centre, error, fabs(centre) + error};
        ranges[i] = interval_hull(interval_point(centre), interval_point(trial_factor(trial)));
    }
    assert_true(flow_set_begin(flow.set, &flow.pass, forms, ranges));
    Exact shifted = exact_subtract(exact_of(centre), exact_of(flow.set->origin[0]));
    exact_expect_order(exact_add(distance(shifted, forms[0].centre), exact_of(error)),
                       exact_of(forms[0].error), "z");
    exact_expect_order(exact_spread(coef, flow.pass.radius, 1), exact_of(forms[0].size), "a size");
}

// The forms all but cancel the pass's one generator.
static void check_start(Trial *trial) {
    begin(trial);
    double entry = 0.1 + trial_radius(trial);
    const double entries[] = {entry, entry, entry};
    zonotope_load(&flow.pass.set, entries, 1, 1, (const double[STATES]){0});
    double coef[FORM_PADDING] = {trial_factor(trial), trial_factor(trial)};
    coef[2] = -coef[0] - coef[1];
    Form form = {coef, STATES, .size = exact_up(exact_spread(coef, entries, STATES))};
    Interval wide = interval_around(0, 1e30);
    assert_true(flow_set_begin(flow.set, &flow.pass, (Form[]){form, form, form},
                               (const Interval[]){wide, wide, wide}));
    const Exact generator[] = {exact_of(entry), exact_of(entry), exact_of(entry)};
    exact_expect_order(distance(exact_dot(coef, generator, STATES), flow.set->start.rows[0]),
                       exact_of(flow.set->start.loose[0]), "a start's loose part");
}

// The first state's error is many generators that move no other state.
static void check_handback(Trial *trial) {
    begin(trial);
    FlowSet *set = flow.set;
    int count = set->error.limit;
    double *generators = BLOCK_TAKE(&trial->blocks, STATES * count, double);
    double *ones = BLOCK_TAKE(&trial->blocks, count, double);
    memcpy(generators, trial_terms(trial, count), (size_t)count * sizeof *generators);
    for (int g = 0; g < count; g++) {
        ones[g] = 1;
    }
    zonotope_load(&set->error, generators, count, count, (const double[STATES]){0});
    memset(set->map, 0, (size_t)set->width * sizeof(double));
    set->centre[0] = 0;
    handback_states(&flow.pass, true, &(Form){0});
    const Flow *whole = flow.pass.period->flow;
    const Form *form = &flow.pass.forms[whole->plan.nodes[whole->node].first];
    exact_expect_order(exact_spread(generators, ones, count),
                       exact_form_size(form, flow.pass.radius), "a state's error");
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

// Makes the first state's rate exactly its jet plus an offset. The others' rates become plain
// slop, since all states share the tail of one series.
static void strip_rate(double offset) {
    Remainder *remainder = &flow.stepper->remainder;
    Enclosure *rate = &remainder->values[remainder->field->plan.next[0]];
    for (int i = 1; i < STATES; i++) {
        Enclosure *other = &remainder->values[remainder->field->plan.next[i]];
        other->row[i] = 0;
        other->slop = 1;
    }
    rate->slop = 0;
    rate->offset = offset;
    rate->rest = fabs(offset);
}

// The offset moves the state either from zero, or by a little from afar.
static void check_shift(Trial *trial) {
    double h = 1e-3 * (1 + trial_below(trial, 300));
    enclose(trial, 1, h);
    Jets *jets = &flow.stepper->jets;
    double start = jets->values[0].centre[0] = trial_below(trial, 2) * 1e6 * trial_factor(trial);
    jets->values[0].centre[1] = jets->values[jets->field->plan.next[0]].centre[0] = 0;
    remainder_measure(&flow.stepper->remainder, h);
    double offset = trial_factor(trial);
    strip_rate(offset);
    assert_true(substep_solve(&flow.stepper->substep));
    const FlowMove *move = &flow.stepper->substep.move;
    Exact end = exact_add(exact_of(start), exact_scale(exact_of(offset), h));
    exact_expect_order(distance(end, move->centre[0]), exact_of(move->error[0]), "a shift");
}

// The rate is a multiple of t^2, so its integral divides by three.
static void check_integral(Trial *trial) {
    double h = 0.25;
    enclose(trial, 3, h);
    Jets *jets = &flow.stepper->jets;
    double *rate = jets->values[jets->field->plan.next[0]].centre;
    double *state = jets->values[0].centre;
    rate[0] = state[1] = 0;
    rate[2] = trial_factor(trial);
    state[3] = rate[2] / 3;
    remainder_measure(&flow.stepper->remainder, h);
    strip_rate(0);
    assert_true(substep_solve(&flow.stepper->substep));
    Exact thrice = exact_scale(distance(exact_scale(exact_of(state[3]), 3), rate[2]), h * h * h);
    exact_expect_order(thrice, exact_scale(exact_of(flow.stepper->substep.stray[0].hi), 3),
                       "a stray");
}

// Nothing narrows the range but the jet, nor the bulge but the rate's range.
static void check_between(Trial *trial) {
    enclose(trial, 2, 1);
    Substep *substep = &flow.stepper->substep;
    Remainder *remainder = &flow.stepper->remainder;
    Jet *jet = &flow.stepper->jets.values[0];
    jet->centre[0] = jet->weight[0] = jet->spread = 0;
    jet->centre[1] = trial_factor(trial);
    double h = 1e-3 * (1 + trial_below(trial, 1000));
    remainder_measure(remainder, h);
    remainder->values[0].slop = remainder->values[0].spread[1] = 0;
    substep->stray[0] = interval_point(0);
    flow.set->box[0] = substep->move.box[0] = substep->bulge[0] = interval_around(0, 1e30);
    Interval rates = {-trial_radius(trial), trial_radius(trial)};
    remainder->ranges[remainder->field->plan.next[0]] = rates;
    substep_bound_between(substep);
    exact_expect_in(substep->range[0], polynomial(jet->centre, 2, h), "a state's range");
    Exact spread = exact_subtract(exact_of(rates.hi), exact_of(rates.lo));
    exact_expect_in(substep->bulge[0], exact_scale(spread, h / 4), "a state's bulge");
}

static void check_stiff_substep(Trial *trial) {
    double h = pow(10, 0.01 * trial_below(trial, 500) - 4);
    enclose(trial, 0, h);
    assert_true(stiff_solve(&flow.stepper->stiff));
    check_solution(h);
    const Stiff *stiff = &flow.stepper->stiff;
    int entry = stiff->columns + flow.set->width + 1; // the second state's own, in K
    exact_expect_order(distance(exact_scale(integral(GAINS[1], h), GAINS[1]), stiff->motion[entry]),
                       exact_of(stiff->doubt[entry]), "an exponential's doubt");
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
REPEATED(a_start_holds_forms_that_cancel, check_start)
REPEATED(a_state_is_handed_back_with_all_its_error, check_handback)
REPEATED(a_move_pays_for_its_products, check_move)
REPEATED(a_spread_holds_the_box, check_spread_by_box)
REPEATED(a_spread_holds_generators_that_cancel, check_spread_by_generators)
REPEATED(a_jet_is_enclosed_at_its_end, check_measure)
REPEATED(a_jets_range_holds_its_corners, check_jet_range)
REPEATED(a_taylor_substep_holds_the_solution, check_taylor_substep)
REPEATED(an_offset_s_shift_is_enclosed, check_shift)
REPEATED(a_stray_holds_the_rounding_of_an_integral, check_integral)
REPEATED(a_state_is_enclosed_within_its_substep, check_between)
REPEATED(a_stiff_substep_holds_the_solution, check_stiff_substep)
REPEATED(a_departure_is_enclosed, check_departure)
REPEATED(a_fit_holds_its_knots, check_fit)

#define ON_FLOW(name) cmocka_unit_test_setup_teardown(name, open_flow, close_flow)

int main(void) {
    const struct CMUnitTest tests[] = {
        ON_FLOW(a_start_less_its_origin_is_enclosed),
        ON_FLOW(a_start_holds_forms_that_cancel),
        ON_FLOW(a_state_is_handed_back_with_all_its_error),
        ON_FLOW(a_move_pays_for_its_products),
        ON_FLOW(a_spread_holds_the_box),
        ON_FLOW(a_spread_holds_generators_that_cancel),
        ON_FLOW(a_jet_is_enclosed_at_its_end),
        ON_FLOW(a_jets_range_holds_its_corners),
        ON_FLOW(a_taylor_substep_holds_the_solution),
        ON_FLOW(an_offset_s_shift_is_enclosed),
        ON_FLOW(a_stray_holds_the_rounding_of_an_integral),
        ON_FLOW(a_state_is_enclosed_within_its_substep),
        ON_FLOW(a_stiff_substep_holds_the_solution),
        ON_FLOW(a_departure_is_enclosed),
        ON_FLOW(a_fit_holds_its_knots),
    };
    return trial_on_each_kernel(tests, sizeof tests / sizeof *tests);
}
