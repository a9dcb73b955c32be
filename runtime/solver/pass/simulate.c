#include "solver/pass/simulate.h"

#include "numeric/angle.h"
#include "numeric/atom.h"
#include "numeric/lookup.h"
#include "numeric/members.h"
#include "numeric/modulo.h"
#include "solver/flow/trace.h"
#include "solver/pass/origin.h"

void simulate_init(Simulator *simulator, Blocks *blocks, const Program *program) {
    *simulator = (Simulator){
        .program = program,
        .values = BLOCK_TAKE(blocks, program->plan->value_count * SIMULATE_LANES, double),
        .next = BLOCK_TAKE(blocks, program->plan->state_count * SIMULATE_LANES, double),
        .rows = BLOCK_TAKE(blocks, program->widest * SIMULATE_LANES, double),
        .spare = BLOCK_TAKE(blocks, program->widest * SIMULATE_LANES, double),
        .trace = program->flow != NULL ? trace_new(blocks, program->flow) : NULL,
    };
    demand_init(&simulator->demand, blocks, program);
}

static double *lanes_of(const Simulator *simulator, int value) {
    return simulator->values + (ptrdiff_t)value * SIMULATE_LANES;
}

// A condition is a graph, which as a tree can be exponentially larger.
typedef struct {
    int conditions[CONDITION_REMEMBERED]; // each plus one, or zero
    double robustness[CONDITION_REMEMBERED];
} Memo;

static double compared_robustness(const Simulator *simulator, Literal literal, int lane) {
    Comparison c = condition_comparison(simulator->program->plan, literal);
    double robustness = c.sign * (simulate_value(simulator, c.value, lane) - c.limit);
    return robustness == 0 && !c.strict ? DBL_MIN : robustness;
}

static double walk(const Simulator *simulator, Literal literal, int lane, Memo *memo) {
    const Plan *plan = simulator->program->plan;
    if (!plan_is_join(&plan->conditions[literal.condition])) {
        return compared_robustness(simulator, literal, lane);
    }
    int place = literal.condition % CONDITION_REMEMBERED;
    if (memo->conditions[place] != literal.condition + 1) {
        double left = walk(simulator, condition_side(plan, literal, 0), lane, memo);
        double right = walk(simulator, condition_side(plan, literal, 1), lane, memo);
        bool both = condition_needs_both(plan, literal);
        double robustness = both ? fmin(left, right) : fmax(left, right);
        bool settled = both ? robustness <= 0 : robustness > 0;
        memo->conditions[place] = literal.condition + 1;
        memo->robustness[place] = settled || !isunordered(left, right) ? robustness : NAN;
    }
    return memo->robustness[place];
}

double simulate_robustness(const Simulator *simulator, Literal literal, int lane) {
    if (!plan_is_join(&simulator->program->plan->conditions[literal.condition])) {
        return compared_robustness(simulator, literal, lane);
    }
    Memo memo;
    memset(memo.conditions, 0, sizeof memo.conditions);
    return walk(simulator, literal, lane, &memo);
}

static double apply(const Atom *atom, double x) {
    return isnan(x) ? x : atom_value(atom, x);
}

static bool has_lane(DemandLanes lanes, int lane) {
    return (lanes >> lane & 1) != 0;
}

// The wanted lanes are packed into the first rows, so that the others cost nothing.
static void run_chain(Simulator *simulator, const PlanNode *first, const PlanNode *last,
                      DemandLanes wanted) {
    const Program *program = simulator->program;
    int packed[SIMULATE_LANES];
    int lanes = 0;
    for (int lane = 0; lane < simulator->lanes; lane++) {
        packed[lanes] = lane;
        lanes += has_lane(wanted, lane);
    }
    double *rows = simulator->rows;
    double *spare = simulator->spare;
    ptrdiff_t width = program->layers[first->dense.layer].columns;
    for (int lane = 0; lane < lanes; lane++) {
        for (int k = 0; k < width; k++) {
            rows[lane * width + k] =
                simulate_value(simulator, first->dense.inputs[k], packed[lane]);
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
            lanes_of(simulator, last->first + i)[packed[lane]] = rows[lane * width + i];
        }
    }
}

static double argmax_value(const Simulator *simulator, const PlanNode *node, int lane) {
    int best = 0;
    for (int i = 0; i < node->list.count; i++) {
        double score = simulate_value(simulator, node->list.values[i], lane);
        if (isnan(score)) {
            return NAN;
        }
        best = score > simulate_value(simulator, node->list.values[best], lane) ? i : best;
    }
    return best + 1;
}

// The value that a pick takes, or -1.
static int picked(const Simulator *simulator, const PlanNode *node, int lane) {
    double index = simulate_value(simulator, node->list.values[0], lane);
    bool fits = index >= 1 && index < node->list.count && index == floor(index);
    return fits ? node->list.values[(int)index] : -1;
}

static double pair_value(PlanNodeKind kind, double a, double b) {
    if (kind == NODE_PRODUCT || isunordered(a, b)) {
        return a * b;
    }
    switch (kind) {
    case NODE_MIN:
        return real_min(a, b);
    case NODE_MAX:
        return real_max(a, b);
    case NODE_ATAN2:
        return angle_value(a, b);
    default:
        return modulo_value(a, b);
    }
}

// The value that a select takes, or -1.
static int selected(const Simulator *simulator, const PlanNode *node, int lane) {
    double robustness =
        simulate_robustness(simulator, (Literal){node->select.condition, true}, lane);
    return isnan(robustness) ? -1 : plan_operand(node, robustness <= 0);
}

static double value_or_nan(const Simulator *simulator, int value, int lane) {
    return value < 0 ? NAN : simulate_value(simulator, value, lane);
}

static double scalar_value(const Simulator *simulator, const PlanNode *node, int i, int lane) {
    switch (node->kind) {
    case NODE_ATOM:
        return apply(&node->atom.function, simulate_value(simulator, node->atom.input + i, lane));
    case NODE_SELECT:
        return value_or_nan(simulator, selected(simulator, node, lane), lane);
    case NODE_PICK:
        return value_or_nan(simulator, picked(simulator, node, lane), lane);
    case NODE_ARGMAX:
        return argmax_value(simulator, node, lane);
    case NODE_LOOKUP:
        return lookup_value(&node->lookup.table,
                            simulate_value(simulator, node->lookup.input, lane));
    case NODE_STEP:
        return simulator->step;
    default:
        return pair_value(node->kind, simulate_value(simulator, node->pair.left, lane),
                          simulate_value(simulator, node->pair.right, lane));
    }
}

// A sum is computed in all lanes at once. Those that were done before come out the same.
static void run_scalar(Simulator *simulator, const PlanNode *node, DemandLanes wanted) {
    if (node->kind != NODE_AFFINE) {
        for (int i = 0; i < node->count; i++) {
            for (int lane = 0; lane < simulator->lanes; lane++) {
                if (has_lane(wanted, lane)) {
                    lanes_of(simulator, node->first + i)[lane] =
                        scalar_value(simulator, node, i, lane);
                }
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

static void run_node(void *context, int n, DemandLanes lanes) {
    Simulator *simulator = context;
    const Program *program = simulator->program;
    const PlanNode *nodes = program->plan->nodes;
    if (nodes[n].kind == NODE_DENSE) {
        run_chain(simulator, &nodes[n], &nodes[program->chain_end[n]], lanes);
    } else {
        run_scalar(simulator, &nodes[n], lanes);
    }
}

static DemandLanes allows(void *context, Literal literal, DemandLanes lanes) {
    const Simulator *simulator = context;
    DemandLanes allowed = 0;
    for (int lane = 0; lane < simulator->lanes; lane++) {
        if (has_lane(lanes, lane) && !(simulate_robustness(simulator, literal, lane) <= 0)) {
            allowed |= 1U << lane;
        }
    }
    return allowed;
}

// The lanes that pick the same entry ask for it together.
static void demand_entries(void *context, const PlanNode *node, DemandLanes lanes) {
    Simulator *simulator = context;
    int entries[SIMULATE_LANES];
    for (int lane = 0; lane < simulator->lanes; lane++) {
        entries[lane] = has_lane(lanes, lane) ? picked(simulator, node, lane) : -1;
    }
    for (int lane = 0; lane < simulator->lanes; lane++) {
        int entry = entries[lane];
        DemandLanes same = 0;
        for (int other = lane; entry >= 0 && other < simulator->lanes; other++) {
            if (entries[other] == entry) {
                same |= 1U << other;
                entries[other] = -1;
            }
        }
        if (same != 0) {
            demand_value(&simulator->demand, entry, same);
        }
    }
}

static void load_inputs(Simulator *simulator, const double *choices, int stride, int step) {
    const Program *program = simulator->program;
    for (int i = step == 0 ? 0 : program->carried; i < program->inputs; i++) {
        const PlanInput *set = program_members(program, simulator->step, i);
        for (ptrdiff_t lane = 0; lane < simulator->lanes; lane++) {
            double x =
                choices[lane * stride + i + (ptrdiff_t)step * program->plan->disturbance_count];
            lanes_of(simulator, i)[lane] = set != NULL ? members_nearest(set, x).mid : x;
        }
    }
}

static void load_starts(Simulator *simulator, DemandLanes lanes) {
    const Plan *plan = simulator->program->plan;
    origin_demand(&simulator->demand, lanes);
    for (int i = 0; i < plan->state_count; i++) {
        if (plan->inputs[i].has_start) {
            memcpy(lanes_of(simulator, i), lanes_of(simulator, plan->inputs[i].start),
                   SIMULATE_LANES * sizeof(double));
        }
    }
}

void simulate_nodes(Simulator *simulator, bool last_step) {
    static const DemandClient CLIENT = {run_node, NULL, allows, demand_entries};
    const Program *program = simulator->program;
    const Plan *plan = program->plan;
    DemandLanes all = (DemandLanes)((1U << simulator->lanes) - 1);
    simulator->demand.client = &CLIENT;
    simulator->demand.context = simulator;
    demand_forget(&simulator->demand);
    if (program->has_starts && simulator->step == 0) {
        load_starts(simulator, all);
    }
    for (int i = 0; i < program->eager_count; i++) {
        int n = program->eager[i];
        if (last_step && !program->observed[program->chain_end[n]]) {
            continue;
        }
        if (program->chooses) {
            demand_operands(&simulator->demand, &plan->nodes[n], all);
        }
        if (plan->nodes[n].kind == NODE_FLOW) {
            trace_evaluate(simulator, last_step);
        } else {
            run_node(simulator, n, all);
        }
    }
    for (ptrdiff_t i = 0; i < plan->state_count; i++) {
        memcpy(simulator->next + i * SIMULATE_LANES, lanes_of(simulator, plan->next[i]),
               SIMULATE_LANES * sizeof(double));
    }
}

void simulate_step(Simulator *simulator, const double *choices, int stride, int lanes, int start,
                   int step, bool last_step) {
    size_t states = (size_t)simulator->program->plan->state_count;
    simulator->lanes = lanes;
    simulator->step = start + step;
    memcpy(simulator->values, simulator->next, states * SIMULATE_LANES * sizeof(double));
    load_inputs(simulator, choices, stride, step);
    simulate_nodes(simulator, last_step);
}
