#include "made_plan.h"

enum { MOST_LAYERS = 3, MOST_NEURONS = 12, MOST_TERMS = 24, HORIZON = 8 };

static const Atom ATOMS[] = {
    {ATOM_RELU, {0, 0}},         {ATOM_ABS, {0, 0}},
    {ATOM_LEAKY_RELU, {0.1, 0}}, {ATOM_LEAKY_RELU, {3e-310, 0}},
    {ATOM_TANH, {0, 0}},         {ATOM_SIGMOID, {0, 0}},
    {ATOM_ATAN, {0, 0}},
};

enum { ATOM_COUNT = sizeof ATOMS / sizeof *ATOMS };

// An input, or the result of an earlier part.
static int any_value(Trial *trial, const Plan *plan) {
    if (plan->output_count == 0 || trial_below(trial, 2) == 0) {
        return trial_below(trial, plan_input_count(plan));
    }
    return plan->outputs[trial_below(trial, plan->output_count)].value;
}

static PlanNode *add_node(Plan *plan, PlanNodeKind kind, int count) {
    PlanNode *node = &plan->nodes[plan->node_count++];
    *node = (PlanNode){.kind = kind, .first = plan->value_count, .count = count};
    plan->value_count += count;
    return node;
}

static void add_affine(Trial *trial, Plan *plan) {
    PlanNode *node = add_node(plan, NODE_AFFINE, 1);
    int count = trial_below(trial, MOST_TERMS);
    const double *weights = trial_terms(trial, count);
    double doubt = trial_below(trial, 4) == 0 ? 1e-9 : 0;
    node->affine.offset = (Ball){trial_factor(trial), doubt};
    node->affine.term_count = count;
    node->affine.terms = BLOCK_TAKE(&trial->blocks, count, PlanTerm);
    for (int i = 0; i < count; i++) {
        node->affine.terms[i] =
            (PlanTerm){any_value(trial, plan), {weights[i], doubt * fabs(weights[i])}};
    }
}

static Atom any_atom(Trial *trial) {
    return ATOMS[trial_below(trial, ATOM_COUNT)];
}

static void add_atom(Plan *plan, Atom atom, int input, int count) {
    PlanNode *node = add_node(plan, NODE_ATOM, count);
    node->atom.function = atom;
    node->atom.input = input;
}

static void add_select(Trial *trial, Plan *plan) {
    PlanCondition *condition = &plan->conditions[plan->condition_count];
    condition->kind = (PlanConditionKind)trial_below(trial, CONDITION_AND);
    condition->compare.value = any_value(trial, plan);
    condition->compare.limit = trial_below(trial, 2) == 0 ? 0 : trial_factor(trial);
    PlanNode *node = add_node(plan, NODE_SELECT, 1);
    node->select.condition = plan->condition_count++;
    // Branches that meet where the condition turns make a kink.
    node->select.then =
        trial_below(trial, 2) == 0 ? condition->compare.value : any_value(trial, plan);
    node->select.otherwise = any_value(trial, plan);
}

// Now and then the weights are huge, and magnify what underflow has lost.
static PlanLayer draw_layer(Trial *trial, int rows, int columns) {
    PlanLayer layer = {rows, columns, BLOCK_TAKE(&trial->blocks, rows * columns, double),
                       BLOCK_TAKE(&trial->blocks, rows, double)};
    double scale = trial->style == TRIAL_PLAIN && trial_below(trial, 4) == 0 ? 1e240 : 1;
    static const double BIAS_SCALES[] = {0, 1, 1e6};
    double bias_scale = BIAS_SCALES[trial_below(trial, 3)];
    for (int r = 0; r < rows; r++) {
        const double *weights = trial_terms(trial, columns);
        for (int c = 0; c < columns; c++) {
            layer.weights[r * columns + c] = scale * weights[c];
        }
        layer.bias[r] = bias_scale * trial_factor(trial);
    }
    return layer;
}

static int draw_width(Trial *trial) {
    return 1 + trial_below(trial, trial_below(trial, 2) == 0 ? 2 : MOST_NEURONS);
}

static void add_network(Trial *trial, Plan *plan) {
    int columns = draw_width(trial);
    int layers = 1 + trial_below(trial, MOST_LAYERS);
    for (int l = 0; l < layers; l++) {
        if (l > 0 && trial_below(trial, 8) > 0) {
            add_atom(plan, any_atom(trial), plan->value_count - columns, columns);
        }
        PlanNode *node = add_node(plan, NODE_DENSE, draw_width(trial));
        node->dense.layer = plan->layer_count;
        node->dense.inputs = BLOCK_TAKE(&trial->blocks, columns, int);
        for (int c = 0; c < columns; c++) {
            node->dense.inputs[c] = l == 0 ? any_value(trial, plan) : node->first - columns + c;
        }
        plan->layers[plan->layer_count++] = draw_layer(trial, node->count, columns);
        columns = node->count;
    }
}

static void add_pair(Plan *plan, PlanNodeKind kind, int left, int right) {
    PlanNode *node = add_node(plan, kind, 1);
    node->pair.left = left;
    node->pair.right = right;
}

// The divisor is a constant, so that the result is defined.
static void add_mod(Trial *trial, Plan *plan) {
    double divisor = trial_sign(trial) * (0.1 + trial_radius(trial));
    add_node(plan, NODE_AFFINE, 1)->affine.offset.mid = divisor;
    add_pair(plan, NODE_MOD, any_value(trial, plan), plan->value_count - 1);
}

// The angle of a point, or an angle that is wrapped by way of its sine and cosine.
static void add_angle(Trial *trial, Plan *plan) {
    int y = any_value(trial, plan);
    int x = any_value(trial, plan);
    if (trial_below(trial, 2) == 0) {
        add_atom(plan, (Atom){.kind = ATOM_SIN}, x, 1);
        add_atom(plan, (Atom){.kind = ATOM_COS}, x, 1);
        y = plan->value_count - 2;
        x = plan->value_count - 1;
    }
    add_pair(plan, NODE_ATAN2, y, x);
}

static void add_part(Trial *trial, Plan *plan) {
    static const PlanNodeKind KINDS[] = {NODE_AFFINE, NODE_DENSE,   NODE_DENSE, NODE_DENSE,
                                         NODE_ATOM,   NODE_PRODUCT, NODE_MIN,   NODE_MAX,
                                         NODE_SELECT, NODE_MOD,     NODE_ATAN2};
    PlanNodeKind kind = KINDS[trial_below(trial, sizeof KINDS / sizeof *KINDS)];
    if (kind == NODE_AFFINE) {
        add_affine(trial, plan);
    } else if (kind == NODE_DENSE) {
        add_network(trial, plan);
    } else if (kind == NODE_ATOM) {
        Atom atom = any_atom(trial);
        add_atom(plan, atom, any_value(trial, plan), 1);
    } else if (kind == NODE_SELECT) {
        add_select(trial, plan);
    } else if (kind == NODE_MOD) {
        add_mod(trial, plan);
    } else if (kind == NODE_ATAN2) {
        add_angle(trial, plan);
    } else {
        int left = any_value(trial, plan);
        add_pair(plan, kind, left, any_value(trial, plan));
    }
    for (int v = plan->nodes[plan->node_count - 1].first; v < plan->value_count; v++) {
        plan->outputs[plan->output_count++].value = v;
    }
}

// It has room for that many parts, and each state's next value is the first state.
static Plan empty_plan(Trial *trial, int states, int disturbances, int parts) {
    Blocks *blocks = &trial->blocks;
    PlanInput *inputs = BLOCK_TAKE(blocks, states + disturbances, PlanInput);
    for (int i = 0; i < states + disturbances; i++) {
        inputs[i] = (PlanInput){.lo = {-DBL_MAX, 0}, .hi = {DBL_MAX, 0}};
    }
    return (Plan){
        .horizon = HORIZON,
        .state_count = states,
        .disturbance_count = disturbances,
        .inputs = inputs,
        .next = BLOCK_TAKE(blocks, states, int),
        .value_count = states + disturbances,
        .nodes = BLOCK_TAKE(blocks, parts * 2 * MOST_LAYERS, PlanNode),
        .layers = BLOCK_TAKE(blocks, parts * MOST_LAYERS, PlanLayer),
        .conditions = BLOCK_TAKE(blocks, parts, PlanCondition),
        .assumption = -1,
        .outputs = BLOCK_TAKE(blocks, parts * MOST_NEURONS, PlanOutput),
    };
}

Plan made_plan(Trial *trial, int states, int disturbances, int parts) {
    Plan plan = empty_plan(trial, states, disturbances, parts);
    for (int p = 0; p < parts; p++) {
        add_part(trial, &plan);
    }
    for (int i = 0; i < states; i++) {
        plan.next[i] = any_value(trial, &plan);
    }
    return plan;
}

Plan made_plan_pair(Trial *trial, PlanNodeKind kind) {
    Plan plan = empty_plan(trial, 2, 0, 1);
    add_pair(&plan, kind, 0, 1);
    plan.outputs[plan.output_count++].value = plan.value_count - 1;
    return plan;
}

Plan made_plan_line(Trial *trial, int states, const double *weights, int layers, Atom atom) {
    Plan plan = empty_plan(trial, states, 0, 1);
    for (int l = 0; l < layers; l++) {
        if (l > 0) {
            add_atom(&plan, atom, plan.value_count - 1, 1);
        }
        PlanNode *node = add_node(&plan, NODE_DENSE, 1);
        node->dense.layer = plan.layer_count++;
        node->dense.inputs = BLOCK_TAKE(&trial->blocks, 1, int);
        node->dense.inputs[0] = l == 0 ? 0 : node->first - 1;
        plan.layers[l] = draw_layer(trial, 1, 1);
        plan.layers[l].weights[0] = weights[l];
        plan.layers[l].bias[0] = 0;
    }
    plan.outputs[plan.output_count++].value = plan.value_count - 1;
    return plan;
}

static double plain_weight(Trial *trial) {
    return (trial_below(trial, 2001) - 1000) / 700.0;
}

Plan made_plan_smooth(Trial *trial, int states, int layers, int widest) {
    static const AtomKind KINDS[] = {ATOM_TANH, ATOM_TANH, ATOM_SIGMOID, ATOM_SIGMOID, ATOM_RELU};
    Plan plan = empty_plan(trial, states, 0, 2);
    int columns = states;
    for (int l = 0; l < layers; l++) {
        if (l > 0 && trial_below(trial, 8) > 0) {
            Atom atom = {.kind = KINDS[trial_below(trial, sizeof KINDS / sizeof *KINDS)]};
            add_atom(&plan, atom, plan.value_count - columns, columns);
        }
        PlanNode *node = add_node(&plan, NODE_DENSE, 1 + trial_below(trial, widest));
        node->dense.layer = plan.layer_count++;
        node->dense.inputs = BLOCK_TAKE(&trial->blocks, columns, int);
        for (int c = 0; c < columns; c++) {
            node->dense.inputs[c] = node->first - columns + c;
        }
        plan.layers[l] = draw_layer(trial, node->count, columns);
        for (int r = 0; r < node->count; r++) {
            plan.layers[l].bias[r] = plain_weight(trial);
            for (int c = 0; c < columns; c++) {
                plan.layers[l].weights[r * columns + c] = plain_weight(trial);
            }
        }
        columns = node->count;
    }
    for (int v = plan.value_count - columns; v < plan.value_count; v++) {
        plan.outputs[plan.output_count++].value = v;
    }
    return plan;
}

static Exact upper_end(Ball ball) {
    return exact_add(exact_of(ball.mid), exact_of(ball.rad));
}

static bool holds(const PlanCondition *condition, const Exact *values) {
    int order = mpfr_cmp_d(values[condition->compare.value], condition->compare.limit);
    const bool truth[] = {
        [CONDITION_LESS] =
            order<0, [CONDITION_LESS_EQUAL] = order <= 0, [CONDITION_GREATER] = order> 0,
        [CONDITION_GREATER_EQUAL] = order >= 0};
    return truth[condition->kind];
}

static Exact affine_value(const PlanNode *node, const Exact *values) {
    Exact sum = upper_end(node->affine.offset);
    for (int i = 0; i < node->affine.term_count; i++) {
        const PlanTerm *term = &node->affine.terms[i];
        sum = exact_add(sum, exact_multiply(upper_end(term->weight), values[term->value]));
    }
    return sum;
}

static Exact neuron_value(const Plan *plan, const PlanNode *node, int row, const Exact *values) {
    const PlanLayer *layer = &plan->layers[node->dense.layer];
    Exact inputs[MOST_NEURONS];
    for (int c = 0; c < layer->columns; c++) {
        inputs[c] = values[node->dense.inputs[c]];
    }
    const double *weights = layer->weights + (ptrdiff_t)row * layer->columns;
    return exact_add(exact_of(layer->bias[row]), exact_dot(weights, inputs, layer->columns));
}

static Exact node_value(const Plan *plan, const PlanNode *node, int i, const Exact *values) {
    switch (node->kind) {
    case NODE_AFFINE:
        return affine_value(node, values);
    case NODE_DENSE:
        return neuron_value(plan, node, i, values);
    case NODE_ATOM:
        return exact_atom(&node->atom.function, values[node->atom.input + i]);
    case NODE_SELECT:
        return holds(&plan->conditions[node->select.condition], values)
                   ? values[node->select.then]
                   : values[node->select.otherwise];
    case NODE_PRODUCT:
        return exact_multiply(values[node->pair.left], values[node->pair.right]);
    case NODE_MOD:
        return exact_mod(values[node->pair.left], values[node->pair.right]);
    case NODE_ATAN2:
        if (node > plan->nodes && node[-1].kind == NODE_ATOM &&
            node[-1].atom.function.kind == ATOM_COS) {
            return exact_wrap(values[node[-1].atom.input]);
        }
        return exact_atan2(values[node->pair.left], values[node->pair.right]);
    default: {
        Exact left = values[node->pair.left];
        Exact right = values[node->pair.right];
        return (mpfr_cmp(left, right) > 0) == (node->kind == NODE_MAX) ? left : right;
    }
    }
}

void made_plan_evaluate(const Plan *plan, Exact *values) {
    for (const PlanNode *node = plan->nodes; node < plan->nodes + plan->node_count; node++) {
        for (int i = 0; i < node->count; i++) {
            values[node->first + i] = node_value(plan, node, i, values);
        }
    }
}
