#include "plan/plan.h"

#include "plan/format.h"

#include <stdlib.h>

const char *plan_atom_name(AtomKind kind) {
    return format_atoms[kind];
}

const char *plan_operation(const PlanNode *node) {
    if (node->kind == NODE_FLOW) {
        return "flow";
    }
    if (node->at.operation != NULL) {
        return node->at.operation;
    }
    if (node->kind != NODE_ATOM) {
        return node->kind == NODE_PICK ? "index" : format_nodes[node->kind];
    }
    if (node->atom.function.kind != ATOM_POW) {
        return plan_atom_name(node->atom.function.kind);
    }
    return node->atom.function.parameter.mid == -1 ? "division" : "power";
}

int plan_format(const Plan *plan) {
    bool newer = plan->action_count > 0 || plan->flow != NULL || plan->forever;
    for (int i = 0; i < plan_input_count(plan); i++) {
        newer |= plan->inputs[i].member_count > 0 || plan->inputs[i].has_start;
    }
    for (int i = 0; i < plan->node_count; i++) {
        const PlanNode *node = &plan->nodes[i];
        newer |= node->kind > NODE_SELECT ||
                 (node->kind == NODE_ATOM && node->atom.function.kind > ATOM_SOFTPLUS);
    }
    return newer ? 2 : 1;
}

void plan_mark_compared(const Plan *plan, int index, bool *read, bool *seen) {
    const PlanCondition *condition = &plan->conditions[index];
    if (seen[index]) {
        return;
    }
    seen[index] = true;
    if (plan_is_join(condition)) {
        plan_mark_compared(plan, condition->join.left, read, seen);
        plan_mark_compared(plan, condition->join.right, read, seen);
    } else {
        read[condition->compare.value] = true;
    }
}

static void mark_operands(const Plan *plan, const PlanNode *node, bool *read, bool *seen) {
    bool needed = false;
    for (int i = 0; i < node->count; i++) {
        needed |= read[node->first + i];
    }
    for (int i = 0; needed && i < plan_operand_count(plan, node); i++) {
        read[plan_operand(node, i)] |= node->kind != NODE_ATOM || read[node->first + i];
    }
    if (needed && node->kind == NODE_SELECT) {
        plan_mark_compared(plan, node->select.condition, read, seen);
    }
}

void plan_mark_operands(const Plan *plan, bool *read, bool *seen) {
    for (int i = plan->node_count - 1; i >= 0; i--) {
        mark_operands(plan, &plan->nodes[i], read, seen);
    }
}

void plan_mark_starts(const Plan *plan, bool *read, bool *seen) {
    for (int i = 0; i < plan->state_count; i++) {
        if (plan->inputs[i].has_start) {
            read[plan->inputs[i].start] = true;
        }
    }
    plan_mark_operands(plan, read, seen);
}

int plan_operand_count(const Plan *plan, const PlanNode *node) {
    switch (node->kind) {
    case NODE_AFFINE:
        return node->affine.term_count;
    case NODE_DENSE:
        return plan->layers[node->dense.layer].columns;
    case NODE_ATOM:
        return node->count;
    case NODE_ARGMAX:
    case NODE_PICK:
    case NODE_FLOW:
        return node->list.count;
    case NODE_LOOKUP:
        return 1;
    case NODE_STEP:
        return 0;
    default:
        return 2;
    }
}

int plan_operand(const PlanNode *node, int i) {
    switch (node->kind) {
    case NODE_AFFINE:
        return node->affine.terms[i].value;
    case NODE_DENSE:
        return node->dense.inputs[i];
    case NODE_ATOM:
        return node->atom.input + i;
    case NODE_ARGMAX:
    case NODE_PICK:
    case NODE_FLOW:
        return node->list.values[i];
    case NODE_LOOKUP:
        return node->lookup.input;
    case NODE_SELECT:
        return i == 0 ? node->select.then : node->select.otherwise;
    default:
        return i == 0 ? node->pair.left : node->pair.right;
    }
}

void plan_clear(Plan *plan) {
    for (int i = 0; plan->inputs != NULL && i < plan_input_count(plan); i++) {
        free(plan->inputs[i].name);
        free(plan->inputs[i].members);
    }
    for (int i = 0; plan->nodes != NULL && i < plan->node_count; i++) {
        free(plan->nodes[i].at.operation);
        if (plan->nodes[i].kind == NODE_AFFINE) {
            free(plan->nodes[i].affine.terms);
        } else if (plan->nodes[i].kind == NODE_DENSE) {
            free(plan->nodes[i].dense.inputs);
        } else if (plan_has_list(&plan->nodes[i])) {
            free(plan->nodes[i].list.values);
        } else if (plan->nodes[i].kind == NODE_LOOKUP) {
            free(plan->nodes[i].lookup.table.points);
        }
    }
    for (int i = 0; plan->layers != NULL && i < plan->layer_count; i++) {
        free(plan->layers[i].weights);
        free(plan->layers[i].bias);
    }
    for (int i = 0; plan->outputs != NULL && i < plan->output_count; i++) {
        free(plan->outputs[i].name);
    }
    for (int i = 0; plan->actions != NULL && i < plan->action_count; i++) {
        free(plan->actions[i].name);
    }
    for (int i = 0; plan->specs != NULL && i < plan->spec_count; i++) {
        free(plan->specs[i].name);
        free(plan->specs[i].text);
    }
    for (int i = 0; plan->sources != NULL && i < plan->source_count; i++) {
        free(plan->sources[i].name);
        free(plan->sources[i].path);
    }
    if (plan->flow != NULL) {
        free(plan->flow->held);
    }
    free(plan->flow);
    free(plan->integrator);
    free(plan->inputs);
    free(plan->next);
    free(plan->nodes);
    free(plan->layers);
    free(plan->conditions);
    free(plan->outputs);
    free(plan->actions);
    free(plan->specs);
    free(plan->sources);
    *plan = (Plan){0};
}
