#include "solver/flow/flow.h"

#include "solver/flow/excerpt.h"

// The hidden instant ends at 1, where the next period has begun already. So the sets cover it, but
// a real run stays this far below it.
#define OPEN_END 0x1p-40

typedef struct {
    Flow *flow;
    const Plan *from;
    Blocks *blocks;
    bool *held; // for each value: it stays the same over a period, and is not a constant
    bool *moves;
    bool *held_conditions;
    int *inputs;   // the value that each input of the field is; for a switch, its condition
    int *probed;   // the same for the probe's params
    Excerpt steps; // the unfolded plan
} Unfolding;

static bool compares_moving(const Unfolding *unfolding, int index) {
    const PlanCondition *condition = &unfolding->from->conditions[index];
    if (plan_is_join(condition)) {
        return compares_moving(unfolding, condition->join.left) ||
               compares_moving(unfolding, condition->join.right);
    }
    return unfolding->moves[condition->compare.value];
}

static bool node_moves(const Unfolding *unfolding, const PlanNode *node) {
    bool moves = node->kind == NODE_SELECT && compares_moving(unfolding, node->select.condition);
    for (int i = 0; i < plan_operand_count(unfolding->from, node); i++) {
        moves |= unfolding->moves[plan_operand(node, i)];
    }
    return node->first == unfolding->from->flow->clock || (moves && !node->held);
}

static void find_moving(Unfolding *unfolding) {
    const Plan *from = unfolding->from;
    for (int i = 0; i < plan_input_count(from); i++) {
        unfolding->moves[i] = from->inputs[i].continuous;
        unfolding->held[i] = !unfolding->moves[i];
    }
    for (const PlanNode *node = from->nodes; node < from->nodes + from->node_count; node++) {
        bool moves = node_moves(unfolding, node);
        bool is_constant = node->kind == NODE_AFFINE && node->affine.term_count == 0;
        memset(unfolding->moves + node->first, moves, (size_t)node->count);
        memset(unfolding->held + node->first, !moves && !is_constant, (size_t)node->count);
    }
    for (int c = 0; c < from->condition_count; c++) {
        const PlanCondition *condition = &from->conditions[c];
        unfolding->held_conditions[c] = plan_is_join(condition)
                                            ? unfolding->held_conditions[condition->join.left] &&
                                                  unfolding->held_conditions[condition->join.right]
                                            : !unfolding->moves[condition->compare.value];
    }
}

static int add_input(Excerpt *excerpt, int *inputs, int value) {
    int input = excerpt->to->value_count++;
    inputs[input] = value;
    excerpt->values[value] = input;
    return input;
}

// Makes the moving states, and the clock, the first inputs of a plan.
static void add_states(const Unfolding *unfolding, Excerpt *excerpt, int *inputs) {
    const Plan *from = unfolding->from;
    for (int i = 0; i < from->state_count; i++) {
        if (from->inputs[i].continuous) {
            add_input(excerpt, inputs, i);
        }
    }
    if (from->flow->clock >= 0) {
        add_input(excerpt, inputs, from->flow->clock);
    }
    excerpt->to->state_count = excerpt->to->value_count;
    excerpt->closed = unfolding->held;
}

static void add_held(const Unfolding *unfolding, Excerpt *excerpt, int *inputs) {
    for (int v = 0; v < unfolding->from->value_count; v++) {
        if (excerpt->wanted[v] && unfolding->held[v]) {
            add_input(excerpt, inputs, v);
        }
    }
}

// Adds the varying disturbances, which are the last inputs.
static void end_inputs(const Unfolding *unfolding, Excerpt *excerpt, int *inputs) {
    const Plan *from = unfolding->from;
    Plan *to = excerpt->to;
    for (int i = from->state_count; i < plan_input_count(from); i++) {
        if (from->inputs[i].continuous) {
            add_input(excerpt, inputs, i);
        }
    }
    to->param_count = to->value_count - to->state_count;
    to->inputs = BLOCK_TAKE(excerpt->blocks, to->value_count, PlanInput);
    to->next = BLOCK_TAKE(excerpt->blocks, to->state_count, int);
}

// A held condition is judged outside the field, where the search can decide it.
static void add_switches(Unfolding *unfolding, Excerpt *excerpt) {
    for (int c = 0; c < unfolding->from->condition_count; c++) {
        if (excerpt->wanted_conditions[c] && unfolding->held_conditions[c]) {
            int input = excerpt->to->value_count++;
            unfolding->inputs[input] = c;
            excerpt->conditions[c] = excerpt_add_condition(
                excerpt, (PlanCondition){CONDITION_GREATER, .compare = {input, 0.5}});
        }
    }
}

static void make_field(Unfolding *unfolding) {
    const Plan *from = unfolding->from;
    Flow *flow = unfolding->flow;
    Field *field = &flow->field;
    Excerpt excerpt;
    excerpt_init(&excerpt, unfolding->blocks, from, &field->plan);
    if (unfolding->blocks->failed) {
        return;
    }
    add_states(unfolding, &excerpt, unfolding->inputs);
    excerpt.closed_conditions = unfolding->held_conditions;
    excerpt.has_angles = true;
    for (int i = 0; i < from->state_count; i++) {
        excerpt.wanted[from->next[i]] |= from->inputs[i].continuous;
    }
    excerpt_close(&excerpt);
    add_held(unfolding, &excerpt, unfolding->inputs);
    field->first_switch = field->plan.value_count;
    add_switches(unfolding, &excerpt);
    field->first_varying = field->plan.value_count;
    end_inputs(unfolding, &excerpt, unfolding->inputs);
    excerpt_copy(&excerpt);
    Ball period = {from->period, from->flow->period_radius};
    for (int i = 0; i < field->plan.state_count && !unfolding->blocks->failed; i++) {
        int state = unfolding->inputs[i] < from->state_count ? unfolding->inputs[i] : -1;
        flow->state_of[i] = state;
        field->plan.next[i] =
            state < 0 ? excerpt_add_affine(&excerpt, from->flow->at, period, NULL)
                      : excerpt_add_affine(&excerpt, from->flow->at, (Ball){0, 0},
                                           &(PlanTerm){excerpt.values[from->next[state]], period});
    }
}

// Whether the spec ranges over more than samples.
static bool needs_views(const Unfolding *unfolding, const PlanSpec *spec) {
    return !unfolding->held_conditions[spec->condition] &&
           (spec->from < spec->to || spec->to_part.mid > 0);
}

static void make_probe(Unfolding *unfolding) {
    const Plan *from = unfolding->from;
    Plan *probe = &unfolding->flow->probe_plan;
    Excerpt excerpt;
    excerpt_init(&excerpt, unfolding->blocks, from, probe);
    probe->specs = BLOCK_TAKE(unfolding->blocks, from->spec_count, PlanSpec);
    if (unfolding->blocks->failed) {
        return;
    }
    add_states(unfolding, &excerpt, unfolding->probed);
    for (const PlanSpec *spec = from->specs; spec < from->specs + from->spec_count; spec++) {
        if (needs_views(unfolding, spec)) {
            excerpt_want_condition(&excerpt, spec->condition);
        }
    }
    excerpt_close(&excerpt);
    add_held(unfolding, &excerpt, unfolding->probed);
    end_inputs(unfolding, &excerpt, unfolding->probed);
    excerpt_copy(&excerpt);
    for (const PlanSpec *spec = from->specs; spec < from->specs + from->spec_count; spec++) {
        if (needs_views(unfolding, spec)) {
            probe->specs[probe->spec_count] = *spec;
            probe->specs[probe->spec_count++].condition =
                excerpt_condition(&excerpt, spec->condition);
        }
    }
}

static bool same_part(Ball a, Ball b) {
    return a.mid == b.mid && a.rad == b.rad;
}

static bool same_window(const PlanSpec *a, const PlanSpec *b) {
    return a->from == b->from && a->to == b->to && same_part(a->from_part, b->from_part) &&
           same_part(a->to_part, b->to_part);
}

// A picked view is its spec's alone. Specs with one window share the other kind.
static bool reads_view(const Unfolding *unfolding, const PlanSpec *spec, const FlowView *view) {
    return view->is_picked ? spec == view->window
                           : needs_views(unfolding, spec) && same_window(spec, view->window);
}

// The chosen views come first.
static void list_views(Unfolding *unfolding) {
    const Plan *from = unfolding->from;
    Flow *flow = unfolding->flow;
    for (const PlanSpec *spec = from->specs; spec < from->specs + from->spec_count; spec++) {
        int v = 0;
        while (v < flow->view_count && !reads_view(unfolding, spec, &flow->views[v])) {
            v++;
        }
        if (needs_views(unfolding, spec)) {
            bool was_converse = v == flow->view_count || flow->views[v].is_converse;
            flow->view_count += v == flow->view_count;
            flow->views[v] = (FlowView){
                .window = spec, .is_converse = was_converse && spec->kind == SPEC_EVENTUALLY};
        }
    }
    flow->has_instant = flow->view_count > 0;
    const PlanSpec *probed = flow->probe_plan.specs;
    for (const PlanSpec *spec = from->specs; spec < from->specs + from->spec_count; spec++) {
        if (needs_views(unfolding, spec)) {
            flow->views[flow->view_count++] =
                (FlowView){.window = spec,
                           .is_picked = true,
                           .is_converse = spec->kind != SPEC_EVENTUALLY,
                           .goal = {probed++->condition, spec->kind != SPEC_ALWAYS}};
        }
    }
}

// Forgets the images of all that moves, and marks what the view's conditions need of it.
static void want_view(Unfolding *unfolding, const FlowView *view) {
    const Plan *from = unfolding->from;
    Excerpt *steps = &unfolding->steps;
    for (int v = 0; v < from->value_count; v++) {
        steps->values[v] = unfolding->moves[v] ? -1 : steps->values[v];
        steps->wanted[v] = false;
    }
    for (int c = 0; c < from->condition_count; c++) {
        steps->conditions[c] = unfolding->held_conditions[c] ? steps->conditions[c] : -1;
        steps->wanted_conditions[c] = false;
    }
    if (from->flow->clock >= 0) {
        steps->values[from->flow->clock] = 0; // any image, so that it is not looked into
    }
    for (const PlanSpec *spec = from->specs; spec < from->specs + from->spec_count; spec++) {
        if (reads_view(unfolding, spec, view)) {
            excerpt_want_condition(steps, spec->condition);
        }
    }
    excerpt_close(steps);
}

// Gives how many values the node has.
static int find_sources(Unfolding *unfolding) {
    Flow *flow = unfolding->flow;
    const Field *field = &flow->field;
    int inputs = plan_input_count(&field->plan);
    int count = flow->first_picked_view = field->plan.state_count;
    for (FlowView *view = flow->views; view < flow->views + flow->view_count; view++) {
        want_view(unfolding, view);
        view->first = count;
        view->sources = BLOCK_TAKE(unfolding->blocks, inputs, int);
        for (int i = 0; i < inputs && view->sources != NULL; i++) {
            bool moves = i < field->plan.state_count || i >= field->first_varying;
            if (moves && unfolding->steps.wanted[unfolding->inputs[i]]) {
                view->sources[view->count++] = i;
            }
        }
        count += view->count;
        flow->first_picked_view = view->is_picked ? flow->first_picked_view : count;
    }
    return count;
}

static void copy_inputs(Unfolding *unfolding) {
    const Plan *from = unfolding->from;
    Plan *plan = &unfolding->flow->plan;
    int inputs = plan_input_count(from);
    *plan = *from;
    plan->flow = NULL;
    plan->node_count = plan->condition_count = 0;
    plan->disturbance_count += unfolding->flow->has_instant;
    plan->value_count = plan_input_count(plan);
    plan->inputs = BLOCK_TAKE(unfolding->blocks, inputs + 1, PlanInput);
    plan->next = BLOCK_TAKE(unfolding->blocks, from->state_count, int);
    plan->outputs = BLOCK_TAKE(unfolding->blocks, from->output_count, PlanOutput);
    plan->actions = BLOCK_TAKE(unfolding->blocks, from->action_count, PlanOutput);
    plan->specs = BLOCK_TAKE(unfolding->blocks, from->spec_count, PlanSpec);
    if (unfolding->blocks->failed) {
        return;
    }
    for (int i = 0; i < inputs; i++) {
        plan->inputs[i] = from->inputs[i];
        unfolding->steps.values[i] = i;
    }
    plan->inputs[inputs] = (PlanInput){.name = "instant", .hi = {1 - OPEN_END / 2, OPEN_END / 2}};
}

static bool is_switch(const Field *field, int input) {
    return input >= field->first_switch && input < field->first_varying;
}

static void want_named(Excerpt *steps, const PlanOutput *named, int count) {
    for (int i = 0; i < count; i++) {
        steps->wanted[named[i].value] = true;
    }
}

static void copy_named(const Excerpt *steps, const PlanOutput *named, int count, PlanOutput *to) {
    for (int i = 0; i < count; i++) {
        to[i] = (PlanOutput){named[i].name, steps->values[named[i].value]};
    }
}

static void want_samples(Unfolding *unfolding) {
    const Plan *from = unfolding->from;
    const Flow *flow = unfolding->flow;
    Excerpt *steps = &unfolding->steps;
    for (int i = 0; i < from->state_count; i++) {
        steps->wanted[from->next[i]] |= !from->inputs[i].continuous;
        steps->wanted[from->inputs[i].start] |= from->inputs[i].has_start;
    }
    want_named(steps, from->outputs, from->output_count);
    want_named(steps, from->actions, from->action_count);
    for (const PlanSpec *spec = from->specs; spec < from->specs + from->spec_count; spec++) {
        if (!needs_views(unfolding, spec)) {
            excerpt_want_condition(steps, spec->condition);
        }
    }
    if (from->assumption >= 0) {
        excerpt_want_condition(steps, from->assumption);
    }
    for (int i = 0; i < plan_input_count(&flow->field.plan); i++) {
        if (is_switch(&flow->field, i)) {
            excerpt_want_condition(steps, unfolding->inputs[i]);
        } else {
            steps->wanted[unfolding->inputs[i]] = true;
        }
    }
    for (int i = 0; i < plan_input_count(&flow->probe_plan); i++) {
        steps->wanted[unfolding->probed[i]] = true;
    }
    excerpt_close(steps);
}

// Copies all that is computed at the sample.
static void copy_samples(Unfolding *unfolding) {
    const Plan *from = unfolding->from;
    Flow *flow = unfolding->flow;
    Plan *plan = &flow->plan;
    Excerpt *steps = &unfolding->steps;
    want_samples(unfolding);
    excerpt_copy(steps);
    for (int i = 0; i < from->state_count; i++) {
        plan->next[i] = steps->values[from->next[i]];
        plan->inputs[i].start = steps->values[from->inputs[i].start];
    }
    copy_named(steps, from->outputs, from->output_count, plan->outputs);
    copy_named(steps, from->actions, from->action_count, plan->actions);
    for (int s = 0; s < from->spec_count; s++) {
        plan->specs[s] = from->specs[s];
        if (!needs_views(unfolding, &from->specs[s])) {
            plan->specs[s].condition = excerpt_condition(steps, from->specs[s].condition);
            flow->converses[s] = plan->specs[s].condition;
        }
    }
    plan->assumption = from->assumption >= 0 ? excerpt_condition(steps, from->assumption) : -1;
}

static int add_switch(Unfolding *unfolding, int condition) {
    Excerpt *steps = &unfolding->steps;
    PlanNode select = {NODE_SELECT, .count = 1, .at = unfolding->from->flow->at};
    select.select.condition = excerpt_condition(steps, condition);
    select.select.then = excerpt_add_affine(steps, select.at, (Ball){1, 0}, NULL);
    select.select.otherwise = excerpt_add_affine(steps, select.at, (Ball){0, 0}, NULL);
    return excerpt_add_node(steps, select);
}

// Gives the node's first value.
static int add_flow_node(Unfolding *unfolding) {
    Flow *flow = unfolding->flow;
    Excerpt *steps = &unfolding->steps;
    int inputs = plan_input_count(&flow->field.plan);
    int count = inputs + flow->probe_plan.param_count + flow->has_instant;
    int *operands = BLOCK_TAKE(unfolding->blocks, count + 1, int);
    if (operands == NULL) {
        return 0;
    }
    for (int i = 0; i < inputs; i++) {
        operands[i] = is_switch(&flow->field, i) ? add_switch(unfolding, unfolding->inputs[i])
                                                 : steps->values[unfolding->inputs[i]];
    }
    for (int i = 0; i < flow->probe_plan.param_count; i++) {
        operands[inputs + i] = steps->values[unfolding->probed[flow->probe_plan.state_count + i]];
    }
    operands[inputs + flow->probe_plan.param_count] = plan_input_count(unfolding->from);
    flow->node = flow->plan.node_count;
    return excerpt_add_node(steps,
                            (PlanNode){NODE_FLOW, .count = find_sources(unfolding),
                                       .at = unfolding->from->flow->at, .list = {operands, count}});
}

static void copy_view(Unfolding *unfolding, const FlowView *view, int first) {
    const Plan *from = unfolding->from;
    Flow *flow = unfolding->flow;
    want_view(unfolding, view);
    for (int i = 0; i < view->count; i++) {
        unfolding->steps.values[unfolding->inputs[view->sources[i]]] = first + view->first + i;
    }
    excerpt_copy(&unfolding->steps);
    for (int s = 0; s < from->spec_count; s++) {
        if (reads_view(unfolding, &from->specs[s], view)) {
            bool is_own = view->is_picked == (from->specs[s].kind == SPEC_EVENTUALLY);
            *(is_own ? &flow->plan.specs[s].condition : &flow->converses[s]) =
                excerpt_condition(&unfolding->steps, from->specs[s].condition);
        }
    }
}

static void make_steps(Unfolding *unfolding) {
    Flow *flow = unfolding->flow;
    excerpt_init(&unfolding->steps, unfolding->blocks, unfolding->from, &flow->plan);
    copy_inputs(unfolding);
    if (unfolding->blocks->failed) {
        return;
    }
    copy_samples(unfolding);
    int first = add_flow_node(unfolding);
    for (int i = 0; i < flow->field.plan.state_count; i++) {
        if (flow->state_of[i] >= 0) {
            flow->plan.next[flow->state_of[i]] = first + i;
        }
    }
    flow->first_picked = flow->plan.value_count;
    for (int v = 0; v < flow->view_count && !unfolding->blocks->failed; v++) {
        copy_view(unfolding, &flow->views[v], first);
        flow->first_picked = flow->views[v].is_picked ? flow->first_picked : flow->plan.value_count;
    }
}

Flow *flow_unfold(const Plan *plan, Blocks *blocks) {
    int most_inputs = plan->value_count + plan->condition_count;
    Flow *flow = BLOCK_TAKE(blocks, 1, Flow);
    Unfolding unfolding = {
        .flow = flow,
        .from = plan,
        .blocks = blocks,
        .held = BLOCK_TAKE(blocks, plan->value_count, bool),
        .moves = BLOCK_TAKE(blocks, plan->value_count, bool),
        .held_conditions = BLOCK_TAKE(blocks, plan->condition_count, bool),
        .inputs = BLOCK_TAKE(blocks, most_inputs, int),
        .probed = BLOCK_TAKE(blocks, most_inputs, int),
    };
    int *state_of = BLOCK_TAKE(blocks, plan->state_count + 1, int);
    int *converses = BLOCK_TAKE(blocks, plan->spec_count, int);
    FlowView *views = BLOCK_TAKE(blocks, 2 * plan->spec_count, FlowView);
    if (blocks->failed) {
        return NULL;
    }
    *flow = (Flow){.source = plan, .state_of = state_of, .converses = converses, .views = views};
    find_moving(&unfolding);
    make_field(&unfolding);
    make_probe(&unfolding);
    if (!blocks->failed) {
        list_views(&unfolding);
        make_steps(&unfolding);
    }
    return flow;
}

// Nothing is known of an input's range. Having whole members is how it says that it is whole.
static void declare_input(PlanInput *input, bool is_whole) {
    static const Ball ENDS[] = {{-DBL_MAX, 0}, {DBL_MAX, 0}};
    *input = (PlanInput){
        .lo = ENDS[0], .hi = ENDS[1], .members = (Ball *)ENDS, .member_count = is_whole ? 2 : 0};
}

bool flow_prepare(Flow *flow, Blocks *blocks, const Program *program) {
    Field *field = &flow->field;
    const int *operands = flow->plan.nodes[flow->node].list.values;
    for (int i = 0; i < plan_input_count(&field->plan); i++) {
        bool is_held = i >= field->plan.state_count && i < field->first_varying;
        declare_input(&field->plan.inputs[i],
                      is_held && program->chooses && program->whole[operands[i]]);
    }
    for (int i = 0; i < plan_input_count(&flow->probe_plan); i++) {
        declare_input(&flow->probe_plan.inputs[i], false);
    }
    return field_prepare(field, blocks, program->kernel) &&
           program_init(&flow->probe, &flow->probe_plan, program->kernel);
}

void flow_clear(Flow *flow) {
    program_clear(&flow->field.program);
    program_clear(&flow->probe);
}

bool flow_window(const PlanSpec *window, int step, Ball *from, Ball *to) {
    *from = step == window->from ? window->from_part : (Ball){0, 0};
    *to = step == window->to ? window->to_part : (Ball){1, 0};
    return step >= window->from && step <= window->to && to->mid > 0;
}

double flow_instant(const PlanSpec *window, int step, double choice) {
    Ball from;
    Ball to;
    return flow_window(window, step, &from, &to) ? from.mid + choice * (to.mid - from.mid) : 0;
}
