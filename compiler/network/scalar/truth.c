#include "network/scalar/truth.h"

// Whole numbers are told apart half-way between, where no rounding of an enclosure can reach.
static Scalar exceeds_zero(Builder *builder, Scalar x) {
    Scalar test = builder_facts(builder, x).whole ? exact_shift(builder, x, -0.5) : x;
    return exact_select(builder, test, scalar_of(1), scalar_of(0));
}

Scalar truth_above(Builder *builder, Scalar a, Scalar b) {
    if (scalar_is_known(a) && scalar_is_known(b)) {
        return scalar_of(exact_order(a, b) > 0);
    }
    return exceeds_zero(builder, exact_subtract(builder, a, b));
}

Scalar truth_equal(Builder *builder, Scalar a, Scalar b) {
    if (scalar_is_known(a) && scalar_is_known(b)) {
        return scalar_of(exact_order(a, b) == 0);
    }
    Scalar distance = exact_function(builder, ATOM_ABS, exact_subtract(builder, a, b));
    return truth_not(builder, exceeds_zero(builder, distance));
}

Scalar truth_not(Builder *builder, Scalar truth) {
    return truth_choose(builder, truth, scalar_of(0), scalar_of(1));
}

Scalar truth_choose(Builder *builder, Scalar truth, Scalar then, Scalar otherwise) {
    const PlanNode *node = builder_definer(builder, truth, NODE_SELECT);
    if (node != NULL) {
        Scalar test = {.value = node->select.condition};
        Scalar above = builder_scalar(builder, node->select.then);
        Scalar below = builder_scalar(builder, node->select.otherwise);
        if (scalar_is(above, 1) && scalar_is(below, 0)) {
            return exact_select(builder, test, then, otherwise);
        }
        if (scalar_is(above, 0) && scalar_is(below, 1)) {
            return exact_select(builder, test, otherwise, then);
        }
    }
    return exact_select(builder, exact_shift(builder, truth, -0.5), then, otherwise);
}
