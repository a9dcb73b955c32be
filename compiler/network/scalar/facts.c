#include "network/scalar/facts.h"

#include "base/ball.h"
#include "numeric/atom.h"

// Masks use 1e8 and more. Up to this, a double keeps nine digits of what is added to the constant.
#define VAST 1e6

Facts facts_of_constant(Ball number) {
    return (Facts){.range = interval_of_ball(number),
                   .node = -1,
                   .whole = ball_is_whole(number),
                   .vast = fabs(number.mid) > VAST};
}

static void derive_affine(const PlanNode *node, const Facts *facts, Facts *result) {
    Facts offset = facts_of_constant(node->affine.offset);
    result->range = offset.range;
    result->whole &= offset.whole;
    result->vast |= offset.vast;
    for (int i = 0; i < node->affine.term_count; i++) {
        PlanTerm term = node->affine.terms[i];
        Facts weight = facts_of_constant(term.weight);
        result->range =
            interval_add(result->range, interval_multiply(weight.range, facts[term.value].range));
        result->whole &= weight.whole;
        result->vast |= weight.vast;
    }
}

static void derive_atom(const Atom *atom, Interval x, Facts *result) {
    result->range = atom_image(atom, x);
    result->whole = atom_is_stairs(atom) ||
                    (result->whole && (atom->kind == ATOM_ABS || atom->kind == ATOM_RELU ||
                                       atom->kind == ATOM_OVERFLOW_CHECK));
    if (interval_is_undefined(result->range)) {
        result->partial = true;
        result->range = INTERVAL_ENTIRE;
        if (atom->kind == ATOM_OVERFLOW_CHECK) {
            result->range = interval_around(0, atom->parameter.mid);
            result->range.lo = real_clamp(x.lo, result->range.lo, 0);
        }
    }
    result->vast &= !interval_is_bounded(result->range);
}

static Interval row_range(const Network *network, const PlanNode *node, int row,
                          const Facts *facts) {
    const PlanLayer *layer = &network->layers[node->dense.layer];
    const double *weights = layer->weights + (ptrdiff_t)row * layer->columns;
    double size = 0;
    for (int j = 0; j < layer->columns && size < INFINITY; j++) {
        size += fabs(weights[j]) * interval_magnitude(facts[node->dense.inputs[j]].range);
    }
    return size < INFINITY ? interval_around(0, round_sum_up(size, layer->columns))
                           : INTERVAL_ENTIRE;
}

static void derive_pick(const PlanNode *node, const Facts *facts, Facts *result) {
    const Facts *index = &facts[node->list.values[0]];
    result->partial |= !index->whole || index->range.lo < 1 || index->range.hi >= node->list.count;
    result->range = INTERVAL_EMPTY;
    for (int i = 1; i < node->list.count; i++) {
        result->range = interval_hull(result->range, facts[node->list.values[i]].range);
    }
}

static Interval pair_range(PlanNodeKind kind, Interval left, Interval right) {
    if (kind == NODE_PRODUCT) {
        return interval_multiply(left, right);
    }
    return kind == NODE_MIN ? interval_min(left, right) : interval_max(left, right);
}

void facts_derive(const Network *network, Facts *facts) {
    PlanNode *node = &network->nodes[network->node_count - 1];
    Facts result = {.node = network->node_count - 1, .whole = true};
    const int *operand = NULL;
    for (int i = 0; (operand = network_operand(network, node, i)) != NULL; i++) {
        result.varies |= facts[*operand].varies;
        result.partial |= facts[*operand].partial;
        result.vast |= facts[*operand].vast;
        result.whole &= facts[*operand].whole || (node->kind == NODE_SELECT && i == 0);
    }
    switch (node->kind) {
    case NODE_AFFINE:
        derive_affine(node, facts, &result);
        break;
    case NODE_DENSE:
        result.whole = false;
        break;
    case NODE_ATOM:
        derive_atom(&node->atom.function, facts[node->atom.input].range, &result);
        break;
    case NODE_SELECT:
        result.range =
            interval_hull(facts[node->select.then].range, facts[node->select.otherwise].range);
        break;
    case NODE_ARGMAX:
        result.range = (Interval){1, node->list.count};
        result.whole = true;
        result.vast = false;
        break;
    case NODE_PICK:
        derive_pick(node, facts, &result);
        break;
    default:
        result.range =
            pair_range(node->kind, facts[node->pair.left].range, facts[node->pair.right].range);
    }
    for (int i = 0; i < node->count; i++) {
        if (node->kind == NODE_DENSE) {
            result.range = row_range(network, node, i, facts);
        }
        facts[node->first + i] = result;
    }
}
