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

// The sum of weights[i] * tanh(1 + weights[i] * x), for two neurons.
static Fixture *two_neurons(Trial *trial, double *weights) {
    static double biases[] = {1, 1, 0};
    static int hidden[] = {3, 4};
    Plan plan = made_plan_line(trial, 1, (const double[]){1, 1}, 2, (Atom){.kind = ATOM_TANH});
    plan.layers[0] = (PlanLayer){2, 1, weights, biases};
    plan.layers[1] = (PlanLayer){1, 2, weights, biases + 2};
    plan.nodes[0].count = plan.nodes[1].count = 2;
    plan.nodes[1].first = 3;
    plan.nodes[2].first = plan.outputs[0].value = 5;
    plan.nodes[2].dense.inputs = hidden;
    plan.value_count = 6;
    return fixture_of(trial, plan);
}

// tanh(1 + x) - tanh(1 - x) has no term in x^2, though each band is 0.16 x^2 in radius.
static void check_cancelling(Trial *trial) {
    double weights[] = {1, -1};
    Fixture *f = two_neurons(trial, weights);
    f->box[0] = (Interval){-0.01, 0.01};
    run_step(f);
    assert_true(allowance(f, 0) < 1e-7);
    expect_point(trial, f, false);
    program_clear(&f->program);
}

static void errors_that_cancel_leave_a_remainder_of_third_order(void **state) {
    trial_repeat(state, 1, check_cancelling);
}

// Stands in for the kernel's bands, whose slack would hide that of the sums. The first neuron's
// error is exactly a parabola. The second has none, and reaches its band's radius.
static struct {
    double shift;
    double bend;
    double radius;
} made;

static void made_bands(AtomKind kind, const KernelBands *bands) {
    (void)kind;
    for (int i = 0; i < bands->width; i++) {
        bands->slope[i] = 1;
        bands->radius[i] = i == 0 ? 1e30 : made.radius;
        bands->shift[i] = made.shift;
        bands->bend[i] = made.bend;
        bands->rest[i] = i == 0 ? 0 : INFINITY;
    }
}

static void check_parabolas(Trial *trial) {
    double scale = trial->style == TRIAL_UNDERFLOW ? 1e-25 : 1;
    double weights[] = {scale * trial_factor(trial), scale * trial_factor(trial)};
    double share = trial_below(trial, 2) == 0 ? 1 : 1e-9;
    made.shift = share * trial_factor(trial);
    made.bend = share * trial_factor(trial);
    made.radius = share < 1 ? trial_radius(trial) : 0;
    Fixture *f = two_neurons(trial, weights);
    Kernel kernel = *trial->kernel;
    kernel.bands = made_bands;
    f->program.kernel = &kernel;
    Panel *panel = &f->pass.panel;
    double radius = 0.1 + 1e-3 * trial_below(trial, 1000);
    for (int i = 0; i < FORM_PADDING; i++) {
        panel->rows[i] = panel->error[i] = panel->remainder[i] = 0;
        panel->rows[FORM_PADDING + i] = 1;
        panel->lo[i] = -radius;
        panel->hi[i] = panel->size[i] = radius;
    }
    curvature_rewind(&f->pass.curvature);
    curvature_add_smooth(&f->pass.curvature, ATOM_TANH,
                         (CurvatureLayer){panel, FORM_PADDING, 1, &radius});
    Interval range = INTERVAL_ENTIRE;
    curvature_trace(&f->pass.curvature, 2, &range);
    for (int corner = 0; corner < 4; corner++) {
        Exact square = exact_scale(exact_of(radius), corner % 2 * radius);
        const Exact errors[] = {exact_add(exact_of(made.shift), exact_scale(square, made.bend)),
                                exact_of(corner < 2 ? made.radius : -made.radius)};
        exact_expect_in(range, exact_dot(weights, errors, 2), "the bands' errors");
    }
    program_clear(&f->program);
}

static void a_sum_of_parabolas_pays_for_its_rounding(void **state) {
    trial_repeat(state, 40, check_parabolas);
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
        cmocka_unit_test(a_sum_of_parabolas_pays_for_its_rounding),
        cmocka_unit_test(a_layer_s_intervals_pay_for_their_rounding),
    };
    return trial_on_each_kernel(tests, sizeof tests / sizeof *tests);
}
