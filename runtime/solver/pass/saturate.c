#include "solver/pass/saturate.h"

#include "solver/pass/span.h"

// The ranges of a dense layer, as W centre + b, give or take |W| radius. Each is a sum over the
// inputs and the bias, and three more additions bring in the slack and make an end. False, with
// nothing done, where an input is too large for that.
static bool span_layer(Pass *pass, const PlanNode *node) {
    const ProgramLayer *layer = &pass->program->layers[node->dense.layer];
    Panel *panel = &pass->panel;
    int terms = layer->columns + 4;
    for (int k = 0; k < layer->columns; k++) {
        Form around = form_of_range(pass->ranges[node->dense.inputs[k]]);
        if (!form_is_usable(&around)) {
            return false;
        }
        panel->rows[k] = around.centre;
        panel->incoming[k] = around.error + round_slack(around.size, terms);
    }
    KernelProduct product = {.left = panel->rows,
                             .left_column = 1,
                             .rows = 1,
                             .depth = layer->columns,
                             .right = layer->weights,
                             .right_row = layer->width,
                             .width = layer->width,
                             .out = panel->next_rows};
    pass->kernel->multiply(&product);
    product.left = panel->incoming;
    product.out = panel->spread;
    pass->kernel->multiply_abs(&product);
    for (int i = 0; i < node->count; i++) {
        double centre = panel->next_rows[i] + layer->bias[i];
        double radius = panel->spread[i] + round_slack(fabs(layer->bias[i]), 2);
        bool fits = fabs(centre) + radius < ROUND_HUGE;
        pass->ranges[node->first + i] = fits ? (Interval){centre - radius, centre + radius}
                                             : span_value(&pass->valuation, node, i);
    }
    return true;
}

static bool reads_undefined(const Pass *pass, const PlanNode *node) {
    for (int k = 0; k < plan_operand_count(pass->program->plan, node); k++) {
        if (interval_is_undefined(pass->ranges[node->dense.inputs[k]])) {
            return true;
        }
    }
    return false;
}

void saturate_chain(Pass *pass, int first_node, int last_node) {
    const PlanNode *nodes = pass->program->plan->nodes;
    for (const PlanNode *node = &nodes[first_node]; node <= &nodes[last_node]; node++) {
        bool undefined = node->kind == NODE_DENSE && reads_undefined(pass, node);
        bool spanned = node->kind == NODE_DENSE && span_layer(pass, node);
        for (int i = 0; i < node->count; i++) {
            int value = node->first + i;
            if (undefined) {
                pass->ranges[value] = INTERVAL_UNDEFINED;
            } else if (!spanned) {
                pass->ranges[value] = span_value(&pass->valuation, node, i);
            }
            pass->forms[value] = form_of_range(pass->ranges[value]);
            pass->sharp[value] = true;
        }
    }
}
