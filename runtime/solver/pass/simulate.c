#include "solver/pass/simulate.h"

#include "numeric/atom.h"

void simulate_init(Simulator *simulator, Blocks *blocks, const Program *program) {
    *simulator = (Simulator){
        .program = program,
        .values = BLOCK_TAKE(blocks, program->plan->value_count * SIMULATE_LANES, double),
        .next = BLOCK_TAKE(blocks, program->plan->state_count * SIMULATE_LANES, double),
        .rows = BLOCK_TAKE(blocks, program->widest * SIMULATE_LANES, double),
        .spare = BLOCK_TAKE(blocks, program->widest * SIMULATE_LANES, double),
    };
}

static double *lanes_of(const Simulator *simulator, int value) {
    return simulator->values + (ptrdiff_t)value * SIMULATE_LANES;
}

double simulate_robustness(const Simulator *simulator, Literal literal, int lane) {
    const Plan *plan = simulator->program->plan;
    if (!plan_is_join(&plan->conditions[literal.condition])) {
        Comparison c = condition_comparison(plan, literal);
        double robustness = c.sign * (simulate_value(simulator, c.value, lane) - c.limit);
        return robustness == 0 && !c.strict ? DBL_MIN : robustness;
    }
    double left = simulate_robustness(simulator, condition_side(plan, literal, 0), lane);
    double right = simulate_robustness(simulator, condition_side(plan, literal, 1), lane);
    bool both = condition_needs_both(plan, literal);
    double robustness = both ? fmin(left, right) : fmax(left, right);
    bool settled = both ? robustness <= 0 : robustness > 0;
    return settled || !isunordered(left, right) ? robustness : NAN;
}

static double apply(const Atom *atom, double x) {
    return isnan(x) ? x : atom_value(atom, x);
}

static void run_chain(Simulator *simulator, const PlanNode *first, const PlanNode *last) {
    const Program *program = simulator->program;
    int lanes = simulator->lanes;
    double *rows = simulator->rows;
    double *spare = simulator->spare;
    ptrdiff_t width = program->layers[first->dense.layer].columns;
    for (int lane = 0; lane < lanes; lane++) {
        for (int k = 0; k < width; k++) {
            rows[lane * width + k] = simulate_value(simulator, first->dense.inputs[k], lane);
        }
    }
    for (const PlanNode *node = first; node <= last; node++) {
        if (node->kind == NODE_DENSE) {
            const ProgramLayer *layer = &program->layers[node->dense.layer];
            program->kernel->multiply(&(KernelProduct){rows, width, 1, lanes, NULL, layer->columns,
                                                       layer->weights, layer->width, layer->width,
                                                       spare, layer->width});
            double *old = rows;
            rows = spare;
            spare = old;
            width = layer->width;
            for (int lane = 0; lane < lanes; lane++) {
                program->kernel->add_scaled(rows + lane * width, 1, layer->bias, layer->width);
            }
        } else if (kernel_activates(node->atom.function.kind)) {
            program->kernel->activate(node->atom.function.kind, rows, lanes * (int)width);
        } else {
            for (int i = 0; i < lanes * width; i++) {
                rows[i] = apply(&node->atom.function, rows[i]);
            }
        }
    }
    for (int lane = 0; lane < lanes; lane++) {
        for (int i = 0; i < last->count; i++) {
            lanes_of(simulator, last->first + i)[lane] = rows[lane * width + i];
        }
    }
}

static double scalar_value(const Simulator *simulator, const PlanNode *node, int i, int lane) {
    if (node->kind == NODE_ATOM) {
        return apply(&node->atom.function, simulate_value(simulator, node->atom.input + i, lane));
    }
    if (node->kind > NODE_SELECT) {
        return NAN;
    }
    double a = simulate_value(simulator, plan_operand(node, 0), lane);
    double b = simulate_value(simulator, plan_operand(node, 1), lane);
    if (node->kind == NODE_SELECT) {
        double robustness =
            simulate_robustness(simulator, (Literal){node->select.condition, true}, lane);
        return isnan(robustness) ? NAN : robustness > 0 ? a : b;
    }
    if (node->kind == NODE_PRODUCT || isunordered(a, b)) {
        return a * b;
    }
    return node->kind == NODE_MIN ? real_min(a, b) : real_max(a, b);
}

static void run_scalar(Simulator *simulator, const PlanNode *node) {
    if (node->kind != NODE_AFFINE) {
        for (int i = 0; i < node->count; i++) {
            for (int lane = 0; lane < simulator->lanes; lane++) {
                lanes_of(simulator, node->first + i)[lane] = scalar_value(simulator, node, i, lane);
            }
        }
        return;
    }
    double sum[SIMULATE_LANES];
    for (int lane = 0; lane < SIMULATE_LANES; lane++) {
        sum[lane] = node->affine.offset.mid;
    }
    for (int i = 0; i < node->affine.term_count; i++) {
        const PlanTerm *term = &node->affine.terms[i];
        for (int lane = 0; lane < SIMULATE_LANES; lane++) {
            sum[lane] += term->weight.mid * simulate_value(simulator, term->value, lane);
        }
    }
    memcpy(lanes_of(simulator, node->first), sum, sizeof sum);
}

void simulate_step(Simulator *simulator, const double *choices, int stride, int lanes, int step,
                   bool last_step) {
    const Program *program = simulator->program;
    const Plan *plan = program->plan;
    size_t row = SIMULATE_LANES * sizeof(double);
    simulator->lanes = lanes;
    memcpy(simulator->values, simulator->next, (size_t)plan->state_count * row);
    for (int i = step == 0 ? 0 : program->carried; i < program->inputs; i++) {
        for (ptrdiff_t lane = 0; lane < lanes; lane++) {
            lanes_of(simulator, i)[lane] =
                choices[lane * stride + i + (ptrdiff_t)step * plan->disturbance_count];
        }
    }
    for (int n = 0; n < plan->node_count; n = program->chain_end[n] + 1) {
        if (last_step && !program->observed[program->chain_end[n]]) {
            continue;
        }
        if (plan->nodes[n].kind == NODE_DENSE) {
            run_chain(simulator, &plan->nodes[n], &plan->nodes[program->chain_end[n]]);
        } else {
            run_scalar(simulator, &plan->nodes[n]);
        }
    }
    for (ptrdiff_t i = 0; i < plan->state_count; i++) {
        memcpy(simulator->next + i * SIMULATE_LANES, lanes_of(simulator, plan->next[i]), row);
    }
}
