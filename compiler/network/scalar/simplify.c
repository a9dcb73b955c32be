#include "network/scalar/simplify.h"

#include "base/ball.h"

#include <math.h>
#include <stdlib.h>

// What is known of one value.
typedef struct {
    int uses;
    const PlanNode *user; // one of them; NULL for the network's outputs
    bool folded;          // a layer now computes it, so its affine node is a mere copy
    int renamed;
} Usage;

static bool is_used(const PlanNode *node, const Usage *usage) {
    for (int i = 0; i < node->count; i++) {
        if (usage[node->first + i].uses > 0) {
            return true;
        }
    }
    return false;
}

static void count_uses(const Network *network, Usage *usage) {
    for (int i = 0; i < network->output_count; i++) {
        usage[network->outputs[i]].uses++;
        usage[network->ranks[i].key].uses += network->ranks[i].family != 0;
    }
    for (int i = network->node_count - 1; i >= 0; i--) {
        PlanNode *node = &network->nodes[i];
        if (!is_used(node, usage)) {
            continue;
        }
        const int *value = NULL;
        for (int j = 0; (value = network_operand(network, node, j)) != NULL; j++) {
            usage[*value].uses++;
            usage[*value].user = node;
        }
    }
}

// The node that scales and shifts a value, if nothing else reads that value.
static const PlanNode *sole_scaling(const Usage *usage) {
    const PlanNode *user = usage->uses == 1 ? usage->user : NULL;
    return user != NULL && user->kind == NODE_AFFINE && user->affine.term_count == 1 ? user : NULL;
}

static bool scales_exactly(const PlanLayer *layer, int row, const PlanNode *scaling) {
    Ball scale = scaling->affine.terms[0].weight;
    const double *weights = layer->weights + (ptrdiff_t)row * layer->columns;
    for (int j = 0; (scale.mid != 1 || scale.rad != 0) && j < layer->columns; j++) {
        Ball product = ball_multiply(scale, (Ball){weights[j], 0});
        if (product.rad != 0 || !isfinite(product.mid)) {
            return false;
        }
    }
    return scaling->affine.offset.rad == 0;
}

// Layers are built with a bias of zero, so a shift always fits. Folding only some of the rows would
// gain nothing, and would scatter the values that the next atom reads.
static void fold_scalings(PlanLayer *layer, int first, Usage *usage) {
    for (int i = 0; i < layer->rows; i++) {
        const PlanNode *scaling = sole_scaling(&usage[first + i]);
        if (scaling != NULL && !scales_exactly(layer, i, scaling)) {
            return;
        }
    }
    for (int i = 0; i < layer->rows; i++) {
        const PlanNode *scaling = sole_scaling(&usage[first + i]);
        if (scaling == NULL) {
            continue;
        }
        for (int j = 0; j < layer->columns; j++) {
            layer->weights[(ptrdiff_t)i * layer->columns + j] *=
                scaling->affine.terms[0].weight.mid;
        }
        layer->bias[i] = scaling->affine.offset.mid;
        usage[scaling->first].folded = true;
    }
}

static bool continues(const PlanNode *last, const PlanNode *node) {
    if (last->kind != NODE_ATOM || node->kind != NODE_ATOM) {
        return false;
    }
    Atom a = last->atom.function;
    Atom b = node->atom.function;
    return a.kind == b.kind && a.parameter.mid == b.parameter.mid &&
           a.parameter.rad == b.parameter.rad &&
           node->atom.input == last->atom.input + last->count && node->atom.input < last->first;
}

static void discard(Network *network, PlanNode *node) {
    if (node->kind == NODE_AFFINE) {
        free(node->affine.terms);
    } else if (node->kind == NODE_DENSE) {
        free(network->layers[node->dense.layer].weights);
        free(network->layers[node->dense.layer].bias);
        free(node->dense.inputs);
    } else if (plan_has_list(node)) {
        free(node->list.values);
    }
}

// Drops the nodes that are unused or folded, joins runs of atoms, and numbers the values afresh.
static void compact(Network *network, Usage *usage) {
    int count = network->node_count;
    network->node_count = 0;
    network->layer_count = 0;
    network->value_count = network->input_count;
    for (int i = 0; i < network->input_count; i++) {
        usage[i].renamed = i;
    }
    for (int i = 0; i < count; i++) {
        PlanNode node = network->nodes[i];
        int *value = NULL;
        for (int j = 0; (value = network_operand(network, &node, j)) != NULL; j++) {
            *value = usage[*value].renamed;
        }
        if (usage[node.first].folded) {
            usage[node.first].renamed = node.affine.terms[0].value;
        }
        if (usage[node.first].folded || !is_used(&node, usage)) {
            discard(network, &node);
            continue;
        }
        for (int j = 0; j < node.count; j++) {
            usage[node.first + j].renamed = network->value_count++;
        }
        node.first = network->value_count - node.count;
        if (node.kind == NODE_DENSE) {
            network->layers[network->layer_count] = network->layers[node.dense.layer];
            node.dense.layer = network->layer_count++;
        }
        if (network->node_count > 0 && continues(&network->nodes[network->node_count - 1], &node)) {
            network->nodes[network->node_count - 1].count++;
        } else {
            network->nodes[network->node_count++] = node;
        }
    }
    for (int i = 0; i < network->output_count; i++) {
        network->outputs[i] = usage[network->outputs[i]].renamed;
        network->ranks[i].key = usage[network->ranks[i].key].renamed;
    }
}

bool simplify_network(Network *network) {
    Usage *usage = calloc((size_t)network->value_count, sizeof *usage);
    if (usage == NULL) {
        return false;
    }
    count_uses(network, usage);
    for (int i = 0; i < network->node_count; i++) {
        const PlanNode *node = &network->nodes[i];
        if (node->kind == NODE_DENSE) {
            fold_scalings(&network->layers[node->dense.layer], node->first, usage);
        }
    }
    compact(network, usage);
    free(usage);
    return true;
}
