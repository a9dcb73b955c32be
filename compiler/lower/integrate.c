#include "lower/integrate.h"

#include "lower/curve.h"
#include "lower/discrete.h"

// After the first few, in which constants may fold, each substep adds as many values as the last.
enum { SETTLING_SUBSTEPS = 4 };

typedef struct {
    Graph *graph;
    ModelInput **states; // those with a `der`
    int count;
    int *needed; // the values that the derivatives are computed from, in order
    int needed_count;
    Linear *images; // by value: what it is at the current stage
    int *condition_images;
    int *condition_stages; // by condition: the stage of its image
    int stage;
    bool reads_time;
    Constant elapsed; // from the start of the period to that of the substep
} Integrator;

static int rebuild_condition(Integrator *integrator, int condition) {
    if (integrator->condition_stages[condition] == integrator->stage) {
        return integrator->condition_images[condition];
    }
    Graph *graph = integrator->graph;
    PlanCondition plan = graph->conditions[condition].plan;
    int image = 0;
    if (plan.kind < CONDITION_AND) {
        image = condition_compare(graph, plan.kind, integrator->images[plan.compare.value],
                                  linear_constant(constant_exact(plan.compare.limit)));
    } else {
        int left = rebuild_condition(integrator, plan.join.left);
        image =
            condition_join(graph, plan.kind, left, rebuild_condition(integrator, plan.join.right));
    }
    integrator->condition_stages[condition] = integrator->stage;
    integrator->condition_images[condition] = image;
    return image;
}

static Linear rebuild_sum(Integrator *integrator, Linear sum) {
    Arena *arena = integrator->graph->arena;
    Constant *weights = arena_alloc(arena, sum.count + 1, sizeof *weights);
    Linear *parts = arena_alloc(arena, sum.count + 1, sizeof *parts);
    for (int i = 0; i < sum.count; i++) {
        weights[i] = sum.terms[i].weight;
        parts[i] = integrator->images[sum.terms[i].value];
    }
    weights[sum.count] = constant_exact(1);
    parts[sum.count] = linear_constant(sum.offset);
    return linear_combine(integrator->graph, sum.count + 1, weights, parts);
}

static Linear rebuild_list(Integrator *integrator, const PlanNode *node) {
    Graph *graph = integrator->graph;
    int count = node->list.count;
    Linear *operands = arena_alloc(graph->arena, count, sizeof *operands);
    for (int i = 0; i < count; i++) {
        operands[i] = integrator->images[node->list.values[i]];
    }
    return node->kind == NODE_ARGMAX
               ? discrete_argmax(graph, operands, count)
               : discrete_pick(graph, operands[0], operands + 1, count - 1, 1);
}

static Linear rebuild_node(Integrator *integrator, const GraphNode *node) {
    Graph *graph = integrator->graph;
    const Linear *images = integrator->images;
    const PlanNode *plan = &node->plan;
    switch (plan->kind) {
    case NODE_AFFINE:
        return linear_narrow(graph, rebuild_sum(integrator, node->sum));
    case NODE_ATOM:
        if (plan->atom.function.kind == ATOM_POW) {
            return linear_power(graph, images[plan->atom.input], linear_constant(node->parameter));
        }
        return linear_atom(graph, plan->atom.function.kind, images[plan->atom.input]);
    case NODE_PRODUCT:
        return linear_multiply(graph, images[plan->pair.left], images[plan->pair.right]);
    case NODE_MIN:
        return linear_min(graph, images[plan->pair.left], images[plan->pair.right]);
    case NODE_MAX:
        return linear_max(graph, images[plan->pair.left], images[plan->pair.right]);
    case NODE_ATAN2:
        return discrete_atan2(graph, images[plan->pair.left], images[plan->pair.right]);
    case NODE_MOD:
        return discrete_mod(graph, images[plan->pair.left], images[plan->pair.right]);
    case NODE_ARGMAX:
    case NODE_PICK:
        return rebuild_list(integrator, plan);
    case NODE_LOOKUP:
        return curve_look_up(graph, node->table, images[plan->lookup.input]);
    case NODE_STEP:
        return linear_of_value(graph, plan->first);
    default:
        return condition_select(graph, rebuild_condition(integrator, plan->select.condition),
                                images[plan->select.then], images[plan->select.otherwise]);
    }
}

// The derivatives at x + step * direction; at x itself if there is no direction.
static Linear *slopes(Integrator *integrator, const Linear *x, Constant step,
                      const Linear *direction) {
    Graph *graph = integrator->graph;
    arena_spend(graph->arena, integrator->needed_count);
    integrator->stage++;
    for (int i = 0; i < integrator->count; i++) {
        graph_locate(graph, integrator->states[i]->update->span);
        Linear point = direction ? linear_add_scaled(graph, x[i], step, direction[i]) : x[i];
        integrator->images[integrator->states[i]->value] = linear_narrow(graph, point);
    }
    if (integrator->reads_time) {
        Constant ahead = direction ? step : constant_exact(0);
        Linear since = linear_constant(constant_add(&graph->pool, integrator->elapsed, ahead));
        integrator->images[graph->time] =
            linear_add(graph, linear_of_value(graph, graph->time), since);
    }
    for (int i = 0; i < integrator->needed_count; i++) {
        const GraphNode *node = graph->nodes[integrator->needed[i]];
        graph->at = node->plan.at;
        integrator->images[integrator->needed[i]] = rebuild_node(integrator, node);
    }
    Linear *result = arena_alloc(graph->arena, integrator->count, sizeof *result);
    for (int i = 0; i < integrator->count; i++) {
        graph_locate(graph, integrator->states[i]->update->span);
        result[i] = rebuild_sum(integrator, integrator->states[i]->right_side);
    }
    return result;
}

static const Linear *rk4_slopes(Integrator *integrator, const Linear *x, Constant step) {
    Graph *graph = integrator->graph;
    Constant one = constant_exact(1);
    Constant two = constant_exact(2);
    Constant half = constant_divide(&graph->pool, step, two);
    Linear *k1 = slopes(integrator, x, step, NULL);
    Linear *k2 = slopes(integrator, x, half, k1);
    Linear *k3 = slopes(integrator, x, half, k2);
    Linear *k4 = slopes(integrator, x, step, k3);
    for (int i = 0; i < integrator->count; i++) {
        Linear sum = linear_combine(graph, 4, (Constant[]){one, two, two, one},
                                    (Linear[]){k1[i], k2[i], k3[i], k4[i]});
        k4[i] = linear_divide(graph, sum, linear_constant(constant_exact(6)));
    }
    return k4;
}

static Integrator prepare(Model *model) {
    Graph *graph = &model->graph;
    Arena *arena = graph->arena;
    Integrator integrator = {
        .graph = graph,
        .states = (ModelInput **)arena_alloc(arena, model->input_count, sizeof(ModelInput *)),
        .needed = arena_alloc(arena, graph->value_count, sizeof(int)),
        .images = arena_alloc(arena, graph->value_count, sizeof(Linear)),
        .condition_images = arena_alloc(arena, graph->condition_count, sizeof(int)),
        .condition_stages = arena_alloc(arena, graph->condition_count, sizeof(int)),
    };
    GraphUse use = graph_use_none(graph);
    for (int i = 0; i < model->input_count; i++) {
        ModelInput *input = &model->inputs[i];
        if (input->update && input->update->kind == STATEMENT_DER) {
            integrator.states[integrator.count++] = input;
            for (int j = 0; j < input->right_side.count; j++) {
                use.values[input->right_side.terms[j].value] = true;
            }
        }
    }
    graph_use_close(graph, use, false);
    for (int value = 0; value < graph->value_count; value++) {
        if (use.values[value] && value == graph->time) {
            integrator.reads_time = true;
        } else if (use.values[value] && graph->nodes[value]->origin == ORIGIN_MODEL) {
            integrator.needed[integrator.needed_count++] = value;
        } else if (use.values[value]) {
            integrator.images[value] = linear_of_value(graph, value);
        }
    }
    return integrator;
}

void integrate_period(Model *model) {
    Graph *graph = &model->graph;
    ModelPeriod period = model->period;
    Integrator integrator = prepare(model);
    Constant step = constant_divide(&graph->pool, period.length, constant_exact(period.substeps));
    Linear *x = arena_alloc(graph->arena, integrator.count, sizeof *x);
    for (int i = 0; i < integrator.count; i++) {
        x[i] = linear_of_value(graph, integrator.states[i]->value);
    }
    for (int substep = 0; substep < period.substeps; substep++) {
        long before = graph->value_count;
        integrator.elapsed = constant_multiply(&graph->pool, constant_exact(substep), step);
        const Linear *slope =
            period.is_rk4 ? rk4_slopes(&integrator, x, step) : slopes(&integrator, x, step, NULL);
        // Each substep ends in nodes, or the sums would grow with every one.
        for (int i = 0; i < integrator.count; i++) {
            graph_locate(graph, integrator.states[i]->update->span);
            Linear end = linear_add_scaled(graph, x[i], step, slope[i]);
            x[i] = linear_of_value(graph, linear_to_value(graph, end));
        }
        if (substep >= SETTLING_SUBSTEPS) {
            graph_foresee(graph, (graph->value_count - before) * (period.substeps - 1 - substep));
        }
    }
    for (int i = 0; i < integrator.count; i++) {
        integrator.states[i]->right_side = x[i];
    }
    // A stage that folds to a constant may do so in a branch that is not taken. Its atom has become
    // a node, and the runtime decides.
    graph->fault = NULL;
}
