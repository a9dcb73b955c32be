#include "solver/pass/span.h"

#include "numeric/atom.h"

static Interval span_affine(const Interval *ranges, const PlanNode *node) {
    Interval sum = interval_of_ball(node->affine.offset);
    for (int i = 0; i < node->affine.term_count; i++) {
        const PlanTerm *term = &node->affine.terms[i];
        Interval x = ranges[term->value];
        sum = interval_add(sum, interval_multiply(x, interval_of_ball(term->weight)));
    }
    return sum;
}

static Interval span_dense(const Valuation *valuation, const PlanNode *node, int row) {
    const PlanLayer *layer = &valuation->plan->layers[node->dense.layer];
    const double *weights = layer->weights + (ptrdiff_t)row * layer->columns;
    Interval sum = interval_point(layer->bias[row]);
    for (int k = 0; k < layer->columns; k++) {
        sum =
            interval_add(sum, interval_scale(valuation->ranges[node->dense.inputs[k]], weights[k]));
    }
    return sum;
}

static Interval span_select(const Valuation *valuation, const PlanNode *node) {
    Interval then = valuation->ranges[node->select.then];
    Interval otherwise = valuation->ranges[node->select.otherwise];
    if (condition_holds(valuation, (Literal){node->select.condition, true})) {
        return then;
    }
    if (condition_holds(valuation, (Literal){node->select.condition, false})) {
        return otherwise;
    }
    if (condition_undefined_value(valuation, node->select.condition) >= 0) {
        return INTERVAL_UNDEFINED;
    }
    return interval_hull(then, otherwise);
}

Interval span_value(const Valuation *valuation, const PlanNode *node, int i) {
    const Interval *ranges = valuation->ranges;
    switch (node->kind) {
    case NODE_AFFINE:
        return span_affine(ranges, node);
    case NODE_DENSE:
        return span_dense(valuation, node, i);
    case NODE_ATOM:
        return atom_image(&node->atom.function, ranges[node->atom.input + i]);
    case NODE_PRODUCT:
        return interval_multiply(ranges[node->pair.left], ranges[node->pair.right]);
    case NODE_MIN:
        return interval_min(ranges[node->pair.left], ranges[node->pair.right]);
    case NODE_MAX:
        return interval_max(ranges[node->pair.left], ranges[node->pair.right]);
    case NODE_SELECT:
        return span_select(valuation, node);
    default:
        return INTERVAL_UNDEFINED;
    }
}

static int undefined_operand(const Valuation *valuation, const PlanNode *node, bool *certain) {
    if (node->kind == NODE_SELECT) {
        int condition = node->select.condition;
        if (condition_holds(valuation, (Literal){condition, true})) {
            return node->select.then;
        }
        if (condition_holds(valuation, (Literal){condition, false})) {
            return node->select.otherwise;
        }
        int value = condition_undefined_value(valuation, condition);
        *certain &= value >= 0;
        if (value >= 0) {
            return value;
        }
    }
    for (int i = 0; i < plan_operand_count(valuation->plan, node); i++) {
        if (interval_is_undefined(valuation->ranges[plan_operand(node, i)])) {
            return plan_operand(node, i);
        }
    }
    return -1;
}

int span_culprit(const Program *program, const Valuation *valuation, int value, bool *certain) {
    *certain = true;
    while (value >= 0 && program->node_of[value] >= 0) {
        const PlanNode *node = &program->plan->nodes[program->node_of[value]];
        if (node->kind != NODE_ATOM) {
            value = undefined_operand(valuation, node, certain);
            continue;
        }
        int input = node->atom.input + value - node->first;
        if (!interval_is_undefined(valuation->ranges[input])) {
            *certain &= atom_excludes(&node->atom.function, valuation->ranges[input]);
            return value;
        }
        value = input;
    }
    *certain = false;
    return -1;
}
