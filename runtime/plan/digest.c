#include "plan/digest.h"

#include <string.h>

static void add_int(uint64_t *state, int number) {
    *state = hash_word(*state, (uint64_t)(int64_t)number);
}

static void add_real(uint64_t *state, double number) {
    number += 0.0; // JSON tools do not all keep the sign of a zero, and it means nothing here
    uint64_t bits = 0;
    memcpy(&bits, &number, sizeof bits);
    *state = hash_word(*state, bits);
}

static void add_ball(uint64_t *state, Ball ball) {
    add_real(state, ball.mid);
    add_real(state, ball.rad);
}

static void add_text(uint64_t *state, const char *text) {
    if (text == NULL) {
        add_int(state, -1);
    } else {
        *state = hash_bytes(*state, text, strlen(text));
    }
}

static void add_table(uint64_t *state, const PlanTable *table) {
    add_int(state, table->count);
    for (int i = 0; i < table->count; i++) {
        add_real(state, table->points[i].x);
        add_real(state, table->points[i].y);
    }
    add_real(state, table->doubt);
}

static void add_node(uint64_t *state, const Plan *plan, const PlanNode *node) {
    add_int(state, (int)node->kind);
    add_int(state, node->count);
    switch (node->kind) {
    case NODE_AFFINE:
        add_int(state, node->affine.term_count);
        for (int i = 0; i < node->affine.term_count; i++) {
            add_int(state, node->affine.terms[i].value);
            add_ball(state, node->affine.terms[i].weight);
        }
        add_ball(state, node->affine.offset);
        break;
    case NODE_DENSE:
        add_int(state, node->dense.layer);
        for (int i = 0; i < plan->layers[node->dense.layer].columns; i++) {
            add_int(state, node->dense.inputs[i]);
        }
        break;
    case NODE_ATOM:
        add_text(state, plan_atom_name(node->atom.function.kind));
        add_ball(state, node->atom.function.parameter);
        add_int(state, node->atom.input);
        break;
    case NODE_PRODUCT:
    case NODE_MIN:
    case NODE_MAX:
    case NODE_ATAN2:
    case NODE_MOD:
        add_int(state, node->pair.left);
        add_int(state, node->pair.right);
        break;
    case NODE_ARGMAX:
    case NODE_PICK:
        add_int(state, node->list.count);
        for (int i = 0; i < node->list.count; i++) {
            add_int(state, node->list.values[i]);
        }
        break;
    case NODE_LOOKUP:
        add_int(state, node->lookup.input);
        add_table(state, &node->lookup.table);
        break;
    case NODE_STEP:
    case NODE_FLOW:
        break;
    case NODE_SELECT:
        add_int(state, node->select.condition);
        add_int(state, node->select.then);
        add_int(state, node->select.otherwise);
        break;
    }
}

static void add_layer(uint64_t *state, const PlanLayer *layer) {
    add_int(state, layer->rows);
    add_int(state, layer->columns);
    for (int i = 0; i < layer->rows * layer->columns; i++) {
        add_real(state, layer->weights[i]);
    }
    for (int i = 0; i < layer->rows; i++) {
        add_real(state, layer->bias[i]);
    }
}

static void add_condition(uint64_t *state, const PlanCondition *condition) {
    add_int(state, (int)condition->kind);
    if (plan_is_join(condition)) {
        add_int(state, condition->join.left);
        add_int(state, condition->join.right);
    } else {
        add_int(state, condition->compare.value);
        add_real(state, condition->compare.limit);
    }
}

static void add_queries(uint64_t *state, const Plan *plan) {
    add_int(state, plan->assumption);
    add_int(state, plan->output_count);
    for (int i = 0; i < plan->output_count; i++) {
        add_text(state, plan->outputs[i].name);
        add_int(state, plan->outputs[i].value);
    }
    add_int(state, plan->spec_count);
    for (int i = 0; i < plan->spec_count; i++) {
        const PlanSpec *spec = &plan->specs[i];
        add_text(state, spec->name);
        add_text(state, spec->text);
        add_int(state, (int)spec->kind);
        add_int(state, spec->from);
        add_int(state, spec->to);
        add_int(state, spec->condition);
    }
}

static void add_flow(uint64_t *state, const Plan *plan) {
    add_real(state, plan->flow->period_radius);
    add_int(state, plan->flow->clock);
    for (int i = 0; i < plan_input_count(plan); i++) {
        add_int(state, plan->inputs[i].continuous);
    }
    for (int i = 0; i < plan->node_count; i++) {
        add_int(state, plan->nodes[i].held);
    }
    for (int i = 0; i < plan->spec_count; i++) {
        add_ball(state, plan->specs[i].from_part);
        add_ball(state, plan->specs[i].to_part);
    }
}

uint64_t digest_identity(const Plan *plan) {
    uint64_t state = HASH_SEED;
    add_int(&state, plan->horizon);
    add_text(&state, plan->integrator);
    add_real(&state, plan->period);
    add_int(&state, plan->state_count);
    add_int(&state, plan->param_count);
    add_int(&state, plan->disturbance_count);
    for (int i = 0; i < plan_input_count(plan); i++) {
        add_text(&state, plan->inputs[i].name);
        add_ball(&state, plan->inputs[i].lo);
        add_ball(&state, plan->inputs[i].hi);
        if (plan->inputs[i].has_start) {
            add_int(&state, plan->inputs[i].start);
        }
        for (int k = 0; k < plan->inputs[i].member_count; k++) {
            add_ball(&state, plan->inputs[i].members[k]);
        }
    }
    for (int i = 0; i < plan->state_count; i++) {
        add_int(&state, plan->next[i]);
    }
    add_int(&state, plan->node_count);
    for (int i = 0; i < plan->node_count; i++) {
        add_node(&state, plan, &plan->nodes[i]);
    }
    add_int(&state, plan->layer_count);
    for (int i = 0; i < plan->layer_count; i++) {
        add_layer(&state, &plan->layers[i]);
    }
    add_int(&state, plan->condition_count);
    for (int i = 0; i < plan->condition_count; i++) {
        add_condition(&state, &plan->conditions[i]);
    }
    add_queries(&state, plan);
    if (plan->flow != NULL) {
        add_flow(&state, plan);
    }
    if (plan->forever) {
        add_int(&state, PLAN_FOREVER);
    }
    for (int i = 0; i < plan->spec_count && plan->forever; i++) {
        add_int(&state, plan->specs[i].is_open + plan->specs[i].settles);
    }
    return state;
}

uint64_t digest_checksum(const Plan *plan, uint64_t identity) {
    uint64_t state = identity;
    if (plan->flow != NULL) {
        add_int(&state, plan->flow->at.source);
        add_int(&state, plan->flow->at.line);
        add_int(&state, plan->flow->at.column);
        add_text(&state, plan->flow->held);
    }
    for (int i = 0; i < plan->node_count; i++) {
        add_int(&state, plan->nodes[i].at.source);
        add_int(&state, plan->nodes[i].at.line);
        add_int(&state, plan->nodes[i].at.column);
    }
    for (int i = 0; i < plan->action_count; i++) {
        add_text(&state, plan->actions[i].name);
        add_int(&state, plan->actions[i].value);
    }
    add_int(&state, plan->source_count);
    for (int i = 0; i < plan->source_count; i++) {
        add_text(&state, plan->sources[i].name);
        add_text(&state, plan->sources[i].path);
        state = hash_word(state, plan->sources[i].digest);
    }
    return state;
}
