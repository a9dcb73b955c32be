// The pass against exact arithmetic: its sums, its nodes over a given zonotope, and whole runs.
#include "made_plan.h"
#include "solver/pass/chain.h"
#include "solver/pass/relax.h"
#include "solver/pass/scalar.h"
#include "solver/pass/sum.h"

enum { MEMORY = 1 << 21, MOST_INPUTS = 20, MOST_CHOICES = 64, DEPTH = 3, RUNS = 3 };

typedef struct {
    Plan plan;
    Program program;
    Pass pass;
    PassRequest request;
    Interval box[MOST_CHOICES];
} Fixture;

// The caller clears the program. The box has points, slivers and wide sides.
static Fixture *run_pass(Trial *trial, Plan plan, int depth, double scale) {
    static const double WIDTHS[] = {0, 1e-15, 1e-7, 1, 1};
    Fixture *f = BLOCK_TAKE(&trial->blocks, 1, Fixture);
    f->plan = plan;
    assert_true(program_init(&f->program, &f->plan, trial->kernel));
    pass_init(&f->pass, &trial->blocks, &f->program, MEMORY);
    double width = WIDTHS[trial_below(trial, sizeof WIDTHS / sizeof *WIDTHS)];
    for (int z = 0; z < program_choice_count(&f->program, depth); z++) {
        double lo = scale * trial_factor(trial);
        f->box[z] = (Interval){lo, lo + scale * width * trial_radius(trial)};
    }
    f->request = (PassRequest){.depth = depth,
                               .box = f->box,
                               .tightens = trial_below(trial, 2) == 0,
                               .rounds = 2,
                               .detailed = trial_below(trial, 4) == 0,
                               .deadline = {INFINITY, NULL}};
    pass_run(&f->pass, &f->request);
    assert_false(f->pass.empty);
    assert_int_equal(f->pass.reached, depth);
    return f;
}

// A size may fall short only by its rounding.
static void expect_size(const Form *form, const double *radius) {
    exact_expect_order(exact_form_size(form, radius), exact_of(form->size * (1 + 1e-12) + 1e-200),
                       "a form's size");
}

// The form must come within its error and its symbols of the value, given the step's inputs.
static void expect_form(const Form *form, Exact value, const Exact *inputs, int input_count,
                        const double *radius) {
    int known = form->count < input_count ? form->count : input_count;
    Exact miss = exact_subtract(
        value, exact_add(exact_of(form->centre), exact_dot(form->coef, inputs, known)));
    // The inputs are differences, which even PRECISE_BITS may have rounded.
    Exact allowed = exact_add(exact_of(form->error), exact_scale(exact_of(0x1p-800), 0x1p-800));
    if (form->count > known) {
        allowed = exact_add(allowed,
                            exact_spread(form->coef + known, radius + known, form->count - known));
    }
    exact_expect_order(exact_abs(miss), allowed, "a form's error");
    expect_size(form, radius);
}

// The worst case over the whole box: all that the centre and the coefficients miss, and the terms'
// own errors.
static void check_sum(Trial *trial) {
    Fixture *f = run_pass(trial, made_plan(trial, 1 + trial_below(trial, 6), 0, 0), 0, 1);
    Pass *pass = &f->pass;
    int count = pass->variables;
    int terms = trial_below(trial, 30);
    const double *weights = trial_terms(trial, terms);
    double doubt = trial_below(trial, 4) == 0 ? 1e-9 : 0;
    Exact coef[MOST_INPUTS];
    Exact centre = exact_of(0);
    Exact miss = exact_of(0);
    for (int s = 0; s < count; s++) {
        coef[s] = exact_of(0);
    }
    Sum sum = sum_begin(pass, count, (Ball){0, 0});
    for (int i = 0; i < terms; i++) {
        Form term = trial_form(trial, pass->radius, count);
        Ball weight = {weights[i], doubt * fabs(weights[i])};
        sum_add(&sum, weight, &term);
        for (int s = 0; s < count; s++) {
            coef[s] = exact_add(coef[s], exact_scale(exact_of(term.coef[s]), weight.mid));
        }
        centre = exact_add(centre, exact_scale(exact_of(term.centre), weight.mid));
        miss = exact_add(miss, exact_scale(exact_of(term.error), fabs(weight.mid)));
        miss = exact_add(miss, exact_scale(exact_form_size(&term, pass->radius), weight.rad));
    }
    Form form = sum_end(&sum);
    assert_true(form_is_usable(&form));
    miss = exact_add(miss, exact_abs(exact_subtract(centre, exact_of(form.centre))));
    for (int s = 0; s < count; s++) {
        Exact off = exact_abs(exact_subtract(coef[s], exact_of(form.coef[s])));
        miss = exact_add(miss, exact_scale(off, pass->radius[s]));
    }
    exact_expect_order(miss, exact_of(form.error), "a sum's error");
    expect_size(&form, pass->radius);
    program_clear(&f->program);
}

static void a_sum_pays_for_its_worst_case(void **state) {
    trial_repeat(state, 100, check_sum);
}

// Takes the pass back to the start of its one step, with a zonotope of awkward generators for the
// box. No step before it has left any slack in that.
static void reopen_step(Trial *trial, Fixture *f) {
    Pass *pass = &f->pass;
    Zonotope *set = &pass->set;
    set->count = trial_below(trial, 2) == 0 ? 1 + trial_below(trial, 3) : set->stride;
    pass->request = &f->request;
    pass->variables = set->dimension;
    pass->arena_used = 0;
    tape_rewind(&pass->tape);
    tape_begin_step(&pass->tape);
    for (int i = 0; i < set->dimension; i++) {
        const double *row = trial_terms(trial, set->count);
        memcpy(set->generators + (ptrdiff_t)i * set->stride, row,
               (size_t)form_padded(set->count) * sizeof *row);
        Exact radius = exact_of(0);
        for (int g = 0; g < set->count; g++) {
            radius = exact_add(radius, exact_of(fabs(row[g])));
        }
        Form *form = &pass->forms[i];
        pass->tape.choice_radius[i] = pass->radius[i] = set->radius[i] = exact_up(radius);
        form->centre *= trial_below(trial, 2);
        form->size = fabs(form->centre) + pass->radius[i];
        pass->ranges[i] = interval_around(form->centre, pass->radius[i]);
        tape_add_variable(&pass->tape, &(TapeVariable){TAPE_INPUT, .radius = pass->radius[i]});
    }
}

// The vertex of the zonotope at which sign * the form is highest.
static void find_vertex(const Zonotope *set, const Form *form, double sign, Exact *vertex) {
    Exact *corner = test_calloc((size_t)set->count, sizeof(Exact));
    Exact ends[] = {exact_of(-sign), exact_of(sign)};
    for (int g = 0; g < set->count; g++) {
        double along = 0;
        for (int i = 0; i < set->dimension; i++) {
            along += form_coef(form, i) * set->generators[i * set->stride + g];
        }
        corner[g] = ends[along > 0];
    }
    for (int i = 0; i < set->dimension; i++) {
        vertex[i] = exact_dot(set->generators + (ptrdiff_t)i * set->stride, corner, set->count);
    }
    test_free((void *)corner);
}

static void expect_symbol(const TapeVariable *symbol, Exact relaxed) {
    exact_expect_order(exact_abs(exact_subtract(relaxed, exact_of(symbol->offset))),
                       exact_of(symbol->radius), "a symbol");
}

// A ReLU's symbol is extreme at zero and at the ends of its range, and a product's where one of its
// squares is highest and the other zero.
static void expect_symbols(const Tape *tape) {
    for (const TapeVariable *v = tape->variables; v < tape->variables + tape->variable_count; v++) {
        const double points[] = {v->range.lo, 0, v->range.hi};
        for (int k = 0; k < 3 && v->kind == TAPE_RELU; k++) {
            Exact a = exact_of(points[k]);
            Exact value = exact_max(exact_scale(a, v->relu.left), a);
            expect_symbol(v, exact_subtract(value, exact_scale(a, v->slope)));
        }
        if (v->kind == TAPE_PRODUCT) {
            double a = interval_magnitude(v->range);
            double b = interval_magnitude(v->second.range);
            expect_symbol(v, exact_scale(exact_scale(exact_of(a), a), 0.25));
            expect_symbol(v, exact_scale(exact_scale(exact_of(b), b), -0.25));
        }
    }
}

// The argument of a square of two inputs has exact coefficients, and is highest at a corner.
static void check_square(Trial *trial) {
    Fixture *f = run_pass(trial, made_plan_pair(trial, NODE_PRODUCT), 0, 1);
    const Tape *tape = &f->pass.tape;
    if (tape->variable_count > 2) {
        const TapeVariable *symbol = &tape->variables[2];
        exact_expect_in(symbol->range, exact_spread(symbol->argument.coef, tape->choice_radius, 2),
                        "a square's argument");
    }
    program_clear(&f->program);
}

static void a_square_s_range_holds_its_argument(void **state) {
    trial_repeat(state, 100, check_square);
}

static void expect_nodes(Trial *trial, Plan drawn) {
    int states = drawn.state_count;
    Fixture *f = run_pass(trial, drawn, 0, 1);
    Pass *pass = &f->pass;
    const Plan *plan = &f->plan;
    reopen_step(trial, f);
    for (int n = 0; n < plan->node_count; n = f->program.chain_end[n] + 1) {
        if (plan->nodes[n].kind == NODE_DENSE) {
            chain_evaluate(pass, n);
        } else {
            scalar_evaluate(pass, &plan->nodes[n]);
        }
    }
    assert_false(pass->empty);
    expect_symbols(&pass->tape);
    Exact *values = BLOCK_TAKE(&trial->blocks, plan->value_count, Exact);
    for (int run = 0; run < RUNS; run++) {
        Exact vertex[MOST_INPUTS];
        int aim = plan->outputs[trial_below(trial, plan->output_count)].value;
        find_vertex(&pass->set, &pass->forms[aim], trial_sign(trial), vertex);
        for (int i = 0; i < states; i++) {
            values[i] = exact_form_at(&pass->forms[i], vertex);
        }
        made_plan_evaluate(plan, values);
        for (int i = 0; i < f->program.watched_count; i++) {
            int v = f->program.watched[i];
            exact_expect_in(pass->ranges[v], values[v], "a range");
            if (form_is_usable(&pass->forms[v])) {
                exact_expect_in(relax_form_range(pass, &pass->forms[v]), values[v],
                                "a form's range");
                expect_form(&pass->forms[v], values[v], vertex, states, pass->radius);
            }
        }
    }
    program_clear(&f->program);
}

static void check_nodes(Trial *trial) {
    int states = 1 + trial_below(trial, 3);
    expect_nodes(trial, made_plan(trial, states, 0, 1 + trial_below(trial, 3)));
}

static void each_node_holds_its_value_over_a_zonotope(void **state) {
    trial_repeat(state, 400, check_nodes);
}

// With this many states, the zonotope has far more generators than the layer has terms.
static void check_one_neuron(Trial *trial) {
    expect_nodes(trial, made_plan_line(trial, MOST_INPUTS, &(double){1}, 1, (Atom){0}));
}

static void a_neuron_s_range_pays_for_a_long_sum_of_generators(void **state) {
    trial_repeat(state, 40, check_one_neuron);
}

static void expect_step(Trial *trial, const Fixture *f, int step, const Exact *values) {
    const Pass *pass = &f->pass;
    const Program *program = &f->program;
    for (int i = 0; i < program->watched_count; i++) {
        exact_expect_in(pass_seen(pass, step)[i], values[program->watched[i]], "a watched range");
    }
    const TapeStep *kept = &pass->tape.steps[step];
    double *radius = BLOCK_TAKE(&trial->blocks, kept->count, double);
    for (int s = 0; s < kept->count; s++) {
        radius[s] = pass->tape.variables[kept->first + s].radius;
    }
    Exact inputs[MOST_INPUTS];
    for (int i = 0; i < program->inputs; i++) {
        int z = i + step * f->plan.disturbance_count;
        double centre =
            i < program->carried ? kept->watched[i].centre : pass->tape.choice_centre[z];
        inputs[i] = exact_subtract(values[i], exact_of(centre));
    }
    for (int i = 0; i < program->watched_count; i++) {
        if (pass_watched_form(pass, step, i) != NULL) {
            expect_form(&kept->watched[i], values[program->watched[i]], inputs, program->inputs,
                        radius);
        }
    }
}

// Follows the run from one corner of the box, and gives the values of its last step.
static const Exact *follow(Trial *trial, const Fixture *f, const double *corner) {
    const Plan *plan = &f->plan;
    const Exact *before = NULL;
    for (int step = 0, z = 0; step <= DEPTH; step++) {
        Exact *values = BLOCK_TAKE(&trial->blocks, plan->value_count, Exact);
        for (int i = 0; i < f->program.inputs; i++) {
            if (before != NULL && i < plan->state_count) {
                values[i] = before[plan->next[i]];
            } else {
                values[i] = exact_of(corner[z] > 0 ? f->box[z].hi : f->box[z].lo);
                z++;
            }
        }
        made_plan_evaluate(plan, values);
        expect_step(trial, f, step, values);
        before = values;
    }
    return before;
}

// Each run goes to the corner at which backward substitution finds some last value highest.
static void expect_runs(Trial *trial, Plan plan, double scale) {
    Fixture *f = run_pass(trial, plan, DEPTH, scale);
    assert_false(f->pass.tape.full);
    for (int run = 0; run < RUNS; run++) {
        double corner[MOST_CHOICES] = {0};
        int slot = trial_below(trial, f->program.watched_count);
        const Form *form = pass_watched_form(&f->pass, DEPTH, slot);
        TapeGoal goal = {DEPTH, .sign = trial_sign(trial), .bound = INFINITY, .peak = corner};
        if (form != NULL) {
            goal.form = *form;
            crown_bound(trial->kernel, &f->pass.tape, &goal, 1, run);
        }
        Exact value = follow(trial, f, corner)[f->program.watched[slot]];
        exact_expect_order(exact_scale(value, goal.sign), exact_of(goal.bound), "a goal");
    }
    program_clear(&f->program);
}

static void check_runs(Trial *trial) {
    int states = 1 + trial_below(trial, 3);
    int disturbances = trial_below(trial, 3);
    expect_runs(trial, made_plan(trial, states, disturbances, 1 + trial_below(trial, 3)), 1);
}

static void a_pass_holds_the_runs_from_its_corners(void **state) {
    trial_repeat(state, 200, check_runs);
}

// A subnormal number comes from the box, and then from a leaky ReLU.
static void check_magnified_underflow(Trial *trial) {
    const double weights[] = {-1.1e-3, 1.1e240};
    const Atom leak = {ATOM_LEAKY_RELU, {3e-310, 0}};
    expect_runs(trial, made_plan_line(trial, 1, weights + 1, 1, leak), 1e-312);
    expect_runs(trial, made_plan_line(trial, 1, weights, 2, leak), 1);
}

static void a_huge_weight_magnifies_no_unpaid_underflow(void **state) {
    trial_repeat(state, 20, check_magnified_underflow);
}

// The forms' centre is on the cut, whose angle is clamped, but a decision keeps the runs above it.
static void check_angle_beside_the_cut(Trial *trial) {
    Fixture *f = run_pass(trial, made_plan_pair(trial, NODE_ATAN2), 0, 1);
    double least = 1e-6 * (1 + trial_below(trial, 1000));
    f->box[0] = (Interval){-1, 1};
    f->box[1] = interval_point(-1);
    f->request.decisions = &(Decision){.comparison = {.value = 0, .sign = 1, .limit = least}};
    f->request.decision_count = 1;
    pass_run(&f->pass, &f->request);
    exact_expect_in(pass_seen(&f->pass, 0)[2], exact_atan2(exact_of(least), exact_of(-1)),
                    "an angle");
    program_clear(&f->program);
}

static void an_angle_that_is_measured_from_the_cut_allows_for_the_clamp(void **state) {
    trial_repeat(state, 40, check_angle_beside_the_cut);
}

static void check_margin(Trial *trial) {
    PlanCondition condition = {.kind = (PlanConditionKind)trial_below(trial, CONDITION_AND)};
    condition.compare.limit = trial_factor(trial);
    Interval range = interval_point(trial_factor(trial));
    Valuation valuation = {.plan = &(Plan){.conditions = &condition}, .ranges = &range};
    Exact above = exact_subtract(exact_of(range.lo), exact_of(condition.compare.limit));
    exact_expect_order(exact_scale(above, condition.kind >= CONDITION_GREATER ? 1 : -1),
                       exact_of(condition_robustness(&valuation, (Literal){0, true})), "a margin");
}

static void a_comparison_s_margin_is_rounded_up(void **state) {
    trial_repeat(state, 100, check_margin);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sum_pays_for_its_worst_case),
        cmocka_unit_test(each_node_holds_its_value_over_a_zonotope),
        cmocka_unit_test(a_neuron_s_range_pays_for_a_long_sum_of_generators),
        cmocka_unit_test(a_square_s_range_holds_its_argument),
        cmocka_unit_test(a_pass_holds_the_runs_from_its_corners),
        cmocka_unit_test(a_huge_weight_magnifies_no_unpaid_underflow),
        cmocka_unit_test(an_angle_that_is_measured_from_the_cut_allows_for_the_clamp),
        cmocka_unit_test(a_comparison_s_margin_is_rounded_up),
    };
    return trial_on_each_kernel(tests, sizeof tests / sizeof *tests);
}
