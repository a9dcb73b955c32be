// Networks against exact arithmetic: the second-order bound of smooth ones, and plain intervals.
#include "made_plan.h"
#include "solver/pass/saturate.h"

enum { MEMORY = 1 << 20, MOST_STATES = 11, POINTS = 6 };

typedef struct {
    Plan plan;
    Program program;
    Pass pass;
    Interval box[MOST_STATES];
} Fixture;

static Fixture *fixture_of(Trial *trial, Plan plan) {
    Fixture *f = BLOCK_TAKE(&trial->blocks, 1, Fixture);
    f->plan = plan;
    assert_true(program_init(&f->program, &f->plan, trial->kernel));
    pass_init(&f->pass, &trial->blocks, &f->program, MEMORY);
    return f;
}

static void run_step(Fixture *f) {
    pass_run(&f->pass, &(PassRequest){.box = f->box, .deadline = {INFINITY, NULL}});
    assert_int_equal(f->pass.reached, 0);
}

// How far an output may be from the part of its form that is linear in the states.
static double allowance(const Fixture *f, int output) {
    const Form *form = &f->pass.forms[f->plan.outputs[output].value];
    int states = f->plan.state_count;
    Exact symbols =
        exact_spread(form->coef + states, f->pass.radius + states, form->count - states);
    return exact_up(exact_add(symbols, exact_of(form->error)));
}

// A parabola is extreme at the centre and at the corners, so each side is at one of its three.
static void expect_point(Trial *trial, const Fixture *f, bool central) {
    Exact *values = BLOCK_TAKE(&trial->blocks, f->plan.value_count, Exact);
    Exact moves[MOST_STATES];
    for (int i = 0; i < f->plan.state_count; i++) {
        const double places[] = {f->pass.forms[i].centre, f->box[i].lo, f->box[i].hi};
        values[i] = exact_of(places[central ? 0 : 1 + trial_below(trial, 2)]);
        moves[i] = exact_subtract(values[i], exact_of(places[0]));
    }
    made_plan_evaluate(&f->plan, values);
    for (int o = 0; o < f->plan.output_count; o++) {
        const Form *form = &f->pass.forms[f->plan.outputs[o].value];
        Exact line =
            exact_add(exact_of(form->centre), exact_dot(form->coef, moves, f->plan.state_count));
        exact_expect_order(exact_abs(exact_subtract(values[f->plan.outputs[o].value], line)),
                           exact_of(allowance(f, o)), "an output's remainder");
    }
}

// Some sides are so much narrower than the others that they count as noise.
static void check_smooth(Trial *trial) {
    static const double RADII[] = {1e-5, 1e-3, 0.03, 0.2, 1};
    bool large = trial_below(trial, 12) == 0;
    int states = 1 + trial_below(trial, large ? MOST_STATES : 3);
    int layers = 2 + trial_below(trial, 3);
    Fixture *f = fixture_of(trial, made_plan_smooth(trial, states, layers, large ? 11 : 2));
    double radius = RADII[trial_below(trial, sizeof RADII / sizeof *RADII)];
    for (int i = 0; i < states; i++) {
        f->box[i] = interval_around(0.1 * trial_below(trial, 9),
                                    trial_below(trial, 3) == 0 ? radius / 900 : radius);
    }
    run_step(f);
    for (int point = 0; point < POINTS; point++) {
        expect_point(trial, f, point == 0);
    }
    program_clear(&f->program);
}

static void a_smooth_network_stays_within_its_remainder(void **state) {
    trial_repeat(state, 250, check_smooth);
}

// tanh(1 + x) - tanh(1 - x) has no term in x^2, though each band is 0.16 x^2 in radius.
static void check_cancelling(Trial *trial) {
    Plan plan = made_plan_line(trial, 1, (const double[]){1, 1}, 2, (Atom){.kind = ATOM_TANH});
    double weights[] = {1, -1};
    plan.layers[0] = (PlanLayer){2, 1, weights, (double[]){1, 1}};
    plan.layers[1] = (PlanLayer){1, 2, weights, (double[]){0}};
    plan.nodes[0].count = plan.nodes[1].count = 2;
    plan.nodes[1].first = 3;
    plan.nodes[2].first = plan.outputs[0].value = 5;
    plan.nodes[2].dense.inputs = (int[]){3, 4};
    plan.value_count = 6;
    Fixture *f = fixture_of(trial, plan);
    f->box[0] = (Interval){-0.01, 0.01};
    run_step(f);
    assert_true(allowance(f, 0) < 1e-7);
    expect_point(trial, f, false);
    program_clear(&f->program);
}

static void errors_that_cancel_leave_a_remainder_of_third_order(void **state) {
    trial_repeat(state, 1, check_cancelling);
}

// Over a point, a layer's intervals are nothing but the allowance for rounding.
static void check_intervals(Trial *trial) {
    int states = 1 + trial_below(trial, MOST_STATES);
    Fixture *f = fixture_of(trial, made_plan_smooth(trial, states, 1, 3));
    PlanLayer *layer = &f->plan.layers[0];
    ProgramLayer *turned = &f->program.layers[0];
    const double *inputs = trial_terms(trial, states);
    Exact *values = BLOCK_TAKE(&trial->blocks, f->plan.value_count, Exact);
    for (int r = 0; r < layer->rows; r++) {
        turned->bias[r] = layer->bias[r] *= 1e6 * trial_below(trial, 2);
    }
    for (int i = 0; i < states; i++) {
        f->box[i] = interval_point(inputs[i]);
        values[i] = exact_of(inputs[i]);
    }
    run_step(f);
    saturate_chain(&f->pass, 0, 0);
    made_plan_evaluate(&f->plan, values);
    for (int v = states; v < f->plan.value_count; v++) {
        exact_expect_in(f->pass.ranges[v], values[v], "a neuron's interval");
    }
    f->pass.ranges[0] = INTERVAL_UNDEFINED;
    saturate_chain(&f->pass, 0, 0);
    assert_true(interval_is_undefined(f->pass.ranges[states]));
    program_clear(&f->program);
}

static void a_layer_s_intervals_pay_for_their_rounding(void **state) {
    trial_repeat(state, 60, check_intervals);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_smooth_network_stays_within_its_remainder),
        cmocka_unit_test(errors_that_cancel_leave_a_remainder_of_third_order),
        cmocka_unit_test(a_layer_s_intervals_pay_for_their_rounding),
    };
    return trial_on_each_kernel(tests, sizeof tests / sizeof *tests);
}
