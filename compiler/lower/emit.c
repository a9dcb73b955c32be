#include "lower/emit.h"

#include "base/path.h"
#include "lower/action.h"
#include "numeric/atom.h"
#include "support/text.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    Plan *plan;
    const Model *model;
    const Graph *graph;
    Arena *arena;
    GraphUse use;
    int *values; // the plan's numbers, by the graph's
    int *conditions;
    int *layers; // as those, plus one; zero for a layer that is not in the plan yet
} Emitter;

// Zeroed where there are no `items`.
static void *owned(Emitter *emitter, const void *items, int count, size_t size) {
    void *copy = calloc((size_t)count + 1, size);
    if (!copy) {
        diagnostic_fatal(emitter->arena->diagnostics, "out of memory");
    }
    return items ? memcpy(copy, items, (size_t)count * size) : copy;
}

static char *owned_text(Emitter *emitter, const char *text) {
    return text ? owned(emitter, text, (int)strlen(text), 1) : NULL;
}

static void find_use(Emitter *emitter) {
    const Model *model = emitter->model;
    for (int i = 0; i < model->input_count; i++) {
        if (model->inputs[i].plan.has_start) {
            emitter->use.values[model->inputs[i].plan.start] = true;
        }
        if (model->inputs[i].update) {
            emitter->use.values[model->inputs[i].next] = true;
        }
    }
    for (int i = 0; i < model->output_count; i++) {
        emitter->use.values[model->outputs[i].value] = true;
    }
    for (int i = 0; i < model->spec_count; i++) {
        graph_use_condition(emitter->graph, emitter->use, model->specs[i].condition);
    }
    if (model->assumption >= 0) {
        graph_use_condition(emitter->graph, emitter->use, model->assumption);
    }
    graph_use_close(emitter->graph, emitter->use, true);
}

static void emit_inputs(Emitter *emitter, StatementKind kind, int *count) {
    Plan *plan = emitter->plan;
    for (int i = 0; i < emitter->model->input_count; i++) {
        const ModelInput *input = &emitter->model->inputs[i];
        if (input->declaration->kind == kind) {
            PlanInput *copy = &plan->inputs[plan->value_count];
            *copy = (PlanInput){.lo = input->plan.lo, .hi = input->plan.hi};
            copy->continuous = input->declaration->is_varying ||
                               (emitter->model->period.is_exact && input->update &&
                                input->update->kind == STATEMENT_DER);
            copy->name = owned_text(emitter, input->plan.name);
            if (input->plan.member_count > 0) {
                copy->member_count = input->plan.member_count;
                copy->members =
                    owned(emitter, input->plan.members, copy->member_count, sizeof(Ball));
            }
            emitter->values[input->value] = plan->value_count++;
            (*count)++;
        }
    }
}

// Returns how many nodes there are.
static int number_values(Emitter *emitter) {
    int node_count = 0;
    for (int value = 0; value < emitter->graph->value_count; value++) {
        const GraphNode *node = emitter->graph->nodes[value];
        if (emitter->use.values[value] && node->origin != ORIGIN_INPUT) {
            emitter->values[value] = emitter->plan->value_count++;
            node_count += value == node->plan.first;
        }
    }
    return node_count;
}

static void emit_conditions(Emitter *emitter) {
    Plan *plan = emitter->plan;
    plan->conditions = owned(emitter, NULL, emitter->graph->condition_count, sizeof(PlanCondition));
    for (int i = 0; i < emitter->graph->condition_count; i++) {
        if (!emitter->use.conditions[i]) {
            continue;
        }
        PlanCondition condition = emitter->graph->conditions[i].plan;
        if (condition.kind < CONDITION_AND) {
            condition.compare.value = emitter->values[condition.compare.value];
        } else {
            condition.join.left = emitter->conditions[condition.join.left];
            condition.join.right = emitter->conditions[condition.join.right];
        }
        emitter->conditions[i] = plan->condition_count;
        plan->conditions[plan->condition_count++] = condition;
    }
}

static int emit_layer(Emitter *emitter, int index) {
    Plan *plan = emitter->plan;
    if (!emitter->layers[index]) {
        PlanLayer *layer = emitter->graph->layers[index];
        plan->layers[plan->layer_count++] = *layer;
        layer->weights = NULL;
        layer->bias = NULL;
        emitter->layers[index] = plan->layer_count;
    }
    return emitter->layers[index] - 1;
}

// What the user wrote, if a warning may name the node and would call it something else; or NULL.
static const char *written_operation(PlanNode node) {
    const char *written = node.at.operation;
    bool partial = node.kind == NODE_MOD || node.kind == NODE_PICK ||
                   (node.kind == NODE_ATOM && atom_is_partial(&node.atom.function));
    node.at.operation = NULL;
    return partial && written && strcmp(written, plan_operation(&node)) != 0 ? written : NULL;
}

static void emit_node(Emitter *emitter, PlanNode node) {
    int columns = 0;
    node.at.operation = owned_text(emitter, written_operation(node));
    if (node.kind == NODE_AFFINE) {
        node.affine.terms =
            owned(emitter, node.affine.terms, node.affine.term_count, sizeof(PlanTerm));
    } else if (node.kind == NODE_DENSE) {
        columns = emitter->graph->layers[node.dense.layer]->columns;
        node.dense.layer = emit_layer(emitter, node.dense.layer);
        node.dense.inputs = owned(emitter, node.dense.inputs, columns, sizeof(int));
    } else if (plan_has_list(&node)) {
        node.list.values = owned(emitter, node.list.values, node.list.count, sizeof(int));
    } else if (node.kind == NODE_LOOKUP) {
        PlanTable *table = &node.lookup.table;
        table->points = owned(emitter, table->points, table->count, sizeof(PlanPoint));
    } else if (node.kind == NODE_SELECT) {
        node.select.condition = emitter->conditions[node.select.condition];
    }
    node.first = emitter->values[node.first];
    graph_renumber(&node, columns, emitter->values);
    emitter->plan->nodes[emitter->plan->node_count++] = node;
}

static void emit_nodes(Emitter *emitter, int count) {
    const Graph *graph = emitter->graph;
    emitter->plan->nodes = owned(emitter, NULL, count, sizeof(PlanNode));
    emitter->plan->layers = owned(emitter, NULL, graph->layer_count, sizeof(PlanLayer));
    for (int value = 0; value < graph->value_count; value += graph->nodes[value]->plan.count) {
        if (emitter->use.values[value] && graph->nodes[value]->origin != ORIGIN_INPUT) {
            PlanNode node = graph->nodes[value]->plan;
            node.held =
                emitter->model->period.is_exact && graph->nodes[value]->origin == ORIGIN_NETWORK;
            emit_node(emitter, node);
        }
    }
}

static void emit_queries(Emitter *emitter) {
    Plan *plan = emitter->plan;
    const Model *model = emitter->model;
    plan->next = owned(emitter, NULL, plan->state_count, sizeof(int));
    for (int i = 0; i < model->input_count; i++) {
        if (model->inputs[i].plan.has_start) {
            PlanInput *input = &plan->inputs[emitter->values[model->inputs[i].value]];
            input->has_start = true;
            input->start = emitter->values[model->inputs[i].plan.start];
        }
        if (model->inputs[i].update) {
            plan->next[emitter->values[model->inputs[i].value]] =
                emitter->values[model->inputs[i].next];
        }
    }
    plan->assumption = model->assumption < 0 ? -1 : emitter->conditions[model->assumption];
    plan->outputs = owned(emitter, NULL, model->output_count, sizeof(PlanOutput));
    plan->output_count = model->output_count;
    for (int i = 0; i < model->output_count; i++) {
        plan->outputs[i] = (PlanOutput){owned_text(emitter, model->outputs[i].name),
                                        emitter->values[model->outputs[i].value]};
    }
    plan->specs = owned(emitter, NULL, model->spec_count, sizeof(PlanSpec));
    plan->spec_count = model->spec_count;
    for (int i = 0; i < model->spec_count; i++) {
        const PlanSpec *spec = &model->specs[i];
        PlanSpec copy = *spec;
        copy.name = owned_text(emitter, spec->name);
        copy.text = NULL;
        copy.condition = emitter->conditions[spec->condition];
        plan->specs[i] = copy;
        plan->specs[i].text = owned_text(emitter, spec->text);
    }
}

static void emit_actions(Emitter *emitter) {
    Plan *plan = emitter->plan;
    PlanOutput *actions = NULL;
    int count = action_list(emitter->model, emitter->use, &actions);
    plan->actions = owned(emitter, NULL, count, sizeof(PlanOutput));
    plan->action_count = count;
    for (int i = 0; i < count; i++) {
        plan->actions[i] =
            (PlanOutput){owned_text(emitter, actions[i].name), emitter->values[actions[i].value]};
    }
}

static void emit_timing(Emitter *emitter) {
    Plan *plan = emitter->plan;
    ModelPeriod period = emitter->model->period;
    plan->horizon = emitter->model->horizon;
    plan->forever = emitter->model->forever;
    plan->period = period.length.ball.mid;
    if (period.is_exact) {
        int time = emitter->graph->time;
        plan->flow = owned(emitter, NULL, 1, sizeof(PlanFlow));
        plan->flow->period_radius = period.length.ball.rad;
        plan->flow->clock = time >= 0 && emitter->use.values[time] ? emitter->values[time] : -1;
        plan->flow->at = period.at;
        plan->flow->held = owned_text(emitter, period.held);
    } else if (period.substeps > 0) {
        const char *name = period.is_rk4 ? "rk4" : "euler";
        if (period.substeps > 1) {
            name = arena_format(emitter->arena, "%s(%d)", name, period.substeps);
        }
        plan->integrator = owned_text(emitter, name);
    }
}

static void emit_sources(Emitter *emitter, const Loader *loader, const char *folder) {
    Plan *plan = emitter->plan;
    const char *base = path_resolve(emitter->arena, folder);
    plan->sources = owned(emitter, NULL, loader->source_count, sizeof(PlanSource));
    plan->source_count = loader->source_count;
    for (int i = 0; i < loader->source_count; i++) {
        const Source *source = loader->sources[i];
        const char *path =
            source->path && base ? path_relative(emitter->arena, base, source->path) : source->path;
        plan->sources[i].name = owned(emitter, NULL, 3 * (int)strlen(source->name), 1);
        text_decode_name(source->name, plan->sources[i].name);
        plan->sources[i].path = owned_text(emitter, path);
        plan->sources[i].digest = source->digest;
    }
}

void emit_plan(Plan *plan, const Model *model, const Loader *loader, const char *folder) {
    const Graph *graph = &model->graph;
    Emitter emitter = {
        .plan = plan,
        .model = model,
        .graph = graph,
        .arena = graph->arena,
        .use = graph_use_none(graph),
        .values = arena_alloc(graph->arena, graph->value_count, sizeof(int)),
        .conditions = arena_alloc(graph->arena, graph->condition_count, sizeof(int)),
        .layers = arena_alloc(graph->arena, graph->layer_count, sizeof(int)),
    };
    find_use(&emitter);
    plan->inputs = owned(&emitter, NULL, model->input_count, sizeof(PlanInput));
    emit_inputs(&emitter, STATEMENT_STATE, &plan->state_count);
    emit_inputs(&emitter, STATEMENT_PARAM, &plan->param_count);
    emit_inputs(&emitter, STATEMENT_DISTURBANCE, &plan->disturbance_count);
    int node_count = number_values(&emitter);
    emit_conditions(&emitter);
    emit_nodes(&emitter, node_count);
    emit_queries(&emitter);
    emit_actions(&emitter);
    emit_timing(&emitter);
    emit_sources(&emitter, loader, folder);
}
