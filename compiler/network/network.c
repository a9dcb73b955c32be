#include "network/network.h"

#include <stdlib.h>
#include <string.h>

static bool same_names(NetworkNames a, NetworkNames b) {
    bool same = a.count == b.count;
    for (int i = 0; same && i < a.count; i++) {
        same = strcmp(a.items[i], b.items[i]) == 0;
    }
    return same;
}

bool network_same_options(const NetworkOptions *a, const NetworkOptions *b) {
    return same_names(a->outputs, b->outputs) && same_names(a->activations, b->activations) &&
           a->float32_accuracy == b->float32_accuracy;
}

int *network_operand(const Network *network, PlanNode *node, int index) {
    switch (node->kind) {
    case NODE_AFFINE:
        return index < node->affine.term_count ? &node->affine.terms[index].value : NULL;
    case NODE_DENSE:
        return index < network->layers[node->dense.layer].columns ? &node->dense.inputs[index]
                                                                  : NULL;
    case NODE_ATOM:
        return index == 0 ? &node->atom.input : NULL;
    case NODE_ARGMAX:
    case NODE_PICK:
        return index < node->list.count ? &node->list.values[index] : NULL;
    case NODE_SELECT:
        return (int *[]){&node->select.condition, &node->select.then, &node->select.otherwise,
                         NULL}[index];
    default:
        return (int *[]){&node->pair.left, &node->pair.right, NULL}[index];
    }
}

void network_clear(Network *network) {
    Plan parts = {.node_count = network->node_count,
                  .nodes = network->nodes,
                  .layer_count = network->layer_count,
                  .layers = network->layers};
    plan_clear(&parts);
    for (int i = 0; i < network->file_count; i++) {
        free(network->files[i].path);
    }
    for (int i = 0; i < network->warning_count; i++) {
        free(network->warnings[i]);
    }
    free(network->files);
    free(network->outputs);
    free(network->ranks);
    *network = (Network){0};
}
