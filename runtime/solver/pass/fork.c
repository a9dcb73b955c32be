#include "solver/pass/fork.h"

#include "numeric/angle.h"
#include "solver/pass/relax.h"
#include "solver/pass/sum.h"

// The angle a has made k turns or more where a is above k - 1/2 turns.
static Form winding_margin(Pass *pass, const PlanNode *node, Comparison test) {
    const Program *program = pass->program;
    const Form *angle =
        &pass->forms[program->plan->nodes[program->node_of[node->pair.left]].atom.input];
    Form turn = form_of_range(interval_of_ball(ANGLE_TURN));
    return sum_pair(pass, test.sign, angle, test.sign * (0.5 - test.mark), &turn);
}

static Form inner_margin(Pass *pass, Comparison test) {
    const PlanNode *node = &pass->program->plan->nodes[pass->program->node_of[test.value]];
    const Form *forms = pass->forms;
    if (interval_is_undefined(pass->ranges[test.value])) {
        return FORM_NONE;
    }
    if (node->kind == NODE_ARGMAX) {
        const int *scores = node->list.values;
        return sum_pair(pass, test.sign, &forms[scores[(int)test.mark / node->list.count]],
                        -test.sign, &forms[scores[(int)test.mark % node->list.count]]);
    }
    if (node->kind == NODE_MIN || node->kind == NODE_MAX) {
        return sum_pair(pass, test.sign, &forms[node->pair.left], -test.sign,
                        &forms[node->pair.right]);
    }
    if (node->kind == NODE_ATAN2) {
        return winding_margin(pass, node, test);
    }
    Interval divisor = pass->ranges[node->pair.right];
    if (divisor.lo <= 0 && divisor.hi >= 0) {
        return FORM_NONE;
    }
    double sign = divisor.lo > 0 ? test.sign : -test.sign;
    return sum_pair(pass, sign, &forms[node->pair.left], -sign * test.mark,
                    &forms[node->pair.right]);
}

Form fork_margin(Pass *pass, Comparison test) {
    if (test.inner) {
        return inner_margin(pass, test);
    }
    Form limit = form_of_range(interval_point(test.limit));
    return sum_pair(pass, test.sign, &pass->forms[test.value], -test.sign, &limit);
}

// The symbol goes on the tape even where it is too small for the form to need it: the outcome may
// still be a mode, or an index.
static Form add_symbol(Pass *pass, const Form *base, TapeVariable *symbol) {
    symbol->second.form = fork_margin(pass, symbol->test);
    symbol->second.range = relax_form_range(pass, &symbol->second.form);
    symbol->radius = interval_magnitude(symbol->range);
    if (!form_is_usable(&symbol->second.form)) {
        symbol->kind = TAPE_PLAIN;
    }
    int before = pass->variables;
    Form form = sum_relaxed(pass, base, 1, symbol);
    if (pass->variables == before && before < pass->program->variable_limit &&
        symbol->kind == TAPE_SELECT && form_is_usable(&form)) {
        relax_add_symbol(pass, symbol);
    }
    return form;
}

Form fork_between(Pass *pass, Comparison test, const Form *then, const Form *otherwise) {
    Form mean = sum_pair(pass, 0.5, then, 0.5, otherwise);
    TapeVariable symbol = {TAPE_SELECT, .value = -1, .test = test, .test_decides = true,
                           .argument = sum_pair(pass, 0.5, then, -0.5, otherwise)};
    symbol.range = relax_form_range(pass, &symbol.argument);
    return add_symbol(pass, &mean, &symbol);
}

// The argument is known only to lie within the radius, and so then is plus or minus the argument.
Form fork_within(Pass *pass, Comparison test, const Form *base, Interval band) {
    Form around = form_of_range(band);
    if (!form_is_usable(&around)) {
        return FORM_NONE;
    }
    TapeVariable symbol = {TAPE_SELECT,
                           .value = -1,
                           .argument = {.error = around.error, .size = around.error},
                           .range = interval_around(0, around.error),
                           .offset = around.centre,
                           .test = test};
    return add_symbol(pass, base, &symbol);
}

void fork_rule_out(Pass *pass, int value) {
    pass->empty |= !pass->program->partial || !pass->program->guarded[value];
}
