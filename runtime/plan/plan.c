#include "plan/plan.h"

#include "plan/format.h"

#include <stdlib.h>

const char *plan_atom_name(AtomKind kind) {
    return format_atoms[kind];
}

void plan_clear(Plan *plan) {
    for (int i = 0; plan->inputs != NULL && i < plan_input_count(plan); i++) {
        free(plan->inputs[i].name);
    }
    for (int i = 0; plan->nodes != NULL && i < plan->node_count; i++) {
        if (plan->nodes[i].kind == NODE_AFFINE) {
            free(plan->nodes[i].affine.terms);
        } else if (plan->nodes[i].kind == NODE_DENSE) {
            free(plan->nodes[i].dense.inputs);
        }
    }
    for (int i = 0; plan->layers != NULL && i < plan->layer_count; i++) {
        free(plan->layers[i].weights);
        free(plan->layers[i].bias);
    }
    for (int i = 0; plan->outputs != NULL && i < plan->output_count; i++) {
        free(plan->outputs[i].name);
    }
    for (int i = 0; plan->specs != NULL && i < plan->spec_count; i++) {
        free(plan->specs[i].name);
        free(plan->specs[i].text);
    }
    for (int i = 0; plan->sources != NULL && i < plan->source_count; i++) {
        free(plan->sources[i].name);
        free(plan->sources[i].path);
    }
    free(plan->integrator);
    free(plan->inputs);
    free(plan->next);
    free(plan->nodes);
    free(plan->layers);
    free(plan->conditions);
    free(plan->outputs);
    free(plan->specs);
    free(plan->sources);
    *plan = (Plan){0};
}
