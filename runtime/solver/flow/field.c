#include "solver/flow/field.h"

#include "numeric/atom.h"
#include "solver/flow/series.h"

// Past this many, a remainder loses its direction. Each costs a column in every value's row.
enum { MOST_SYMBOLS = 128 };

// A coefficient of an atom's polynomial passes through a sum for each power of its argument, each
// of up to FIELD_MOST_TERMS terms, and then through the sum of the powers, the product with a
// gradient and Horner's rule. The rest pays for the few operations that join the bounds.
enum { POLYNOMIAL_TERMS = FIELD_MOST_TERMS * (FIELD_MOST_TERMS + 3) + 24 };

bool field_multiplies(const PlanNode *node, int *left, int *right) {
    if (node->kind == NODE_PRODUCT) {
        *left = node->pair.left;
        *right = node->pair.right;
        return true;
    }
    if (node->kind != NODE_ATOM) {
        return false;
    }
    const Atom *atom = &node->atom.function;
    *left = *right = node->atom.input;
    return atom->kind == ATOM_POW && atom->parameter.mid == 2 && atom->parameter.rad == 0;
}

static void gauge(Field *field, int value) {
    if (field->values[value].gauge < 0) {
        field->values[value].gauge = field->gauges++;
    }
}

static void give_symbol(Field *field, int value) {
    if (field->symbols < MOST_SYMBOLS) {
        field->values[value].symbol = field->symbols++;
    }
}

static void survey_node(Field *field, const PlanNode *node) {
    int left = 0;
    int right = 0;
    give_symbol(field, node->first);
    for (int i = 0; i < plan_operand_count(&field->plan, node); i++) {
        gauge(field, plan_operand(node, i));
    }
    if (field_multiplies(node, &left, &right)) {
        return;
    }
    bool is_atom = node->kind == NODE_ATOM;
    bool is_curve = is_atom && series_exists(&node->atom.function);
    if (is_curve) {
        field->values[node->first].curve = field->curves++;
    }
    field->plain &= is_curve && !atom_is_partial(&node->atom.function);
    bool is_kink = node->kind == NODE_MIN || node->kind == NODE_MAX || node->kind == NODE_LOOKUP;
    field->jumps |= is_atom ? atom_is_stairs(&node->atom.function) : !is_kink;
}

bool field_prepare(Field *field, Blocks *blocks, const Kernel *kernel) {
    const Plan *plan = &field->plan;
    field->states = plan->state_count;
    field->inputs = plan_input_count(plan);
    field->plain = true;
    field->values = BLOCK_TAKE(blocks, plan->value_count, FieldValue);
    if (blocks->failed || !program_init(&field->program, plan, kernel)) {
        return false;
    }
    for (int v = 0; v < plan->value_count; v++) {
        field->values[v] = (FieldValue){-1, -1, -1};
    }
    for (int i = 0; i < field->states; i++) {
        gauge(field, i);
    }
    for (int i = field->first_varying; i < field->inputs; i++) {
        give_symbol(field, i);
    }
    int longest_sum = 0;
    for (const PlanNode *node = plan->nodes; node < plan->nodes + plan->node_count; node++) {
        if (node->kind != NODE_AFFINE) {
            survey_node(field, node);
        } else if (node->affine.term_count > longest_sum) {
            longest_sum = node->affine.term_count;
        }
    }
    for (int c = 0; c < plan->condition_count; c++) {
        if (!plan_is_join(&plan->conditions[c])) {
            gauge(field, plan->conditions[c].compare.value);
        }
    }
    field->generators = 2 * field->symbols;
    // A number may also pass through a sum node, and three sums over the inputs and one over
    // the generators.
    int terms = POLYNOMIAL_TERMS + longest_sum + 3 * field->inputs + field->generators;
    field->unit = terms * ROUND_UNIT;
    return true;
}
