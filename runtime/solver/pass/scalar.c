#include "solver/pass/scalar.h"

#include "numeric/atom.h"
#include "solver/pass/choice.h"
#include "solver/pass/effort.h"
#include "solver/pass/fork.h"
#include "solver/pass/guard.h"
#include "solver/pass/interp.h"
#include "solver/pass/relax.h"
#include "solver/pass/sawtooth.h"
#include "solver/pass/span.h"
#include "solver/pass/sum.h"

static Form affine_form(Pass *pass, const PlanNode *node) {
    int count = 0;
    for (int i = 0; i < node->affine.term_count; i++) {
        int own = pass->forms[node->affine.terms[i].value].count;
        count = own > count ? own : count;
    }
    Sum sum = sum_begin(pass, count, node->affine.offset);
    for (int i = 0; i < node->affine.term_count; i++) {
        sum_add(&sum, node->affine.terms[i].weight, &pass->forms[node->affine.terms[i].value]);
    }
    return sum_end(&sum);
}

static void relax_atom(Pass *pass, const PlanNode *node, int i) {
    const Atom *atom = &node->atom.function;
    int input = node->atom.input + i;
    int value = node->first + i;
    const Form *argument = &pass->forms[input];
    Interval range = relax_range(pass, input);
    double left = 0;
    bool is_relu = atom_is_relu_like(atom, &left);
    if (is_relu && range.lo < 0 && range.hi > 0) {
        relax_tighten(pass, argument, &pass->ranges[input], 1);
        range = pass->ranges[input];
    }
    pass->ranges[value] = atom_image(atom, range);
    pass->forms[value] = FORM_NONE;
    if (interval_is_undefined(pass->ranges[value])) {
        if (pass->program->partial) {
            pass->effort += value + EFFORT_BETWEEN_READINGS;
            pass->valuation.guarded = pass->program->guarded;
            pass->ranges[value] =
                guard_image(pass->program, &pass->valuation, value, pass->guard_work, pass->trail);
        }
    } else if (is_relu && (range.lo >= 0 || range.hi <= 0)) {
        bool is_zero = left == 0 && range.lo < 0;
        pass->forms[value] = range.lo >= 0 ? *argument
                             : is_zero     ? (Form){0}
                                           : sum_pair(pass, left, argument, 0, &(Form){0});
    } else if (form_is_usable(argument) && interval_is_bounded(pass->ranges[value])) {
        TapeVariable symbol =
            is_relu ? relax_relu(left, range) : relax_curve(atom, range, pass->ranges[value]);
        symbol.argument = *argument;
        symbol.value = input;
        pass->forms[value] = sum_relaxed(pass, NULL, 1, &symbol);
    }
}

// About the centres, xy = xc yc + yc dx + xc dy + dx dy. With dy scaled by k to the width of dx,
// the last term is ((dx + k dy)^2 - (dx - k dy)^2) / 4k, which sees how the two are correlated.
static Form product_form(Pass *pass, int left, int right) {
    Form dx = pass->forms[left];
    Form dy = pass->forms[right];
    if (!form_is_usable(&dx) || !form_is_usable(&dy)) {
        return FORM_NONE;
    }
    double xc = dx.centre;
    double yc = dy.centre;
    double rx = interval_radius_about(pass->ranges[left], xc);
    double ry = interval_radius_about(pass->ranges[right], yc);
    dx.centre = dy.centre = 0;
    double k = rx / ry;
    bool squares = rx * ry > 1e-13 * (dx.size * dy.size) && k > 1e-50 && k < 1e50;
    // The offset's two products are terms of the sum, whose slack pays for their rounding.
    Sum sum = sum_begin(pass, pass->variables + 1, (Ball){xc * yc, squares ? 0 : rx * ry});
    sum_add(&sum, (Ball){yc, 0}, &dx);
    sum_add(&sum, (Ball){xc, 0}, &dy);
    if (squares) {
        TapeVariable symbol = {TAPE_PRODUCT, .value = -1,
                               .argument = sum_pair(pass, 1, &dx, k, &dy)};
        Interval most = interval_around(0, round_sum_up(rx + k * ry, 2));
        symbol.second.form = sum_pair(pass, 1, &dx, -k, &dy);
        symbol.range = interval_meet(most, relax_form_range(pass, &symbol.argument));
        symbol.second.range = interval_meet(most, relax_form_range(pass, &symbol.second.form));
        double up = 0.25 * symbol.range.hi * symbol.range.hi;
        double down = 0.25 * symbol.second.range.hi * symbol.second.range.hi;
        symbol.offset = 0.5 * (up - down);
        symbol.radius = round_sum_up(0.5 * (up + down), 4);
        if (!form_is_usable(&symbol.argument) || !form_is_usable(&symbol.second.form)) {
            return FORM_NONE;
        }
        sum_add_symbol(&sum, 1 / k, &symbol);
    }
    return sum_end(&sum);
}

// The sign of the decision on which operand of a minimum or maximum is the larger, or 0.
static double decided_order(const Valuation *valuation, int value) {
    for (int i = 0; i < valuation->decision_count; i++) {
        const Decision *decision = &valuation->decisions[i];
        if (decision->step == valuation->step && decision->comparison.inner &&
            decision->comparison.value == value) {
            return decision->comparison.sign;
        }
    }
    return 0;
}

// max(a, b) = b + relu(a - b), and min(a, b) = a - relu(a - b).
static Form extreme_form(Pass *pass, const PlanNode *node) {
    const Form *a = &pass->forms[node->pair.left];
    const Form *b = &pass->forms[node->pair.right];
    bool is_max = node->kind == NODE_MAX;
    Form difference = FORM_NONE;
    Interval range =
        interval_subtract(pass->ranges[node->pair.left], pass->ranges[node->pair.right]);
    double order = decided_order(&pass->valuation, node->first);
    if (order != 0) {
        return (order > 0) == is_max ? *a : *b;
    }
    if (range.lo < 0 && range.hi > 0) {
        difference = sum_pair(pass, 1, a, -1, b);
        range = interval_meet(range, relax_form_range(pass, &difference));
    }
    if (range.lo < 0 && range.hi > 0) {
        relax_tighten(pass, &difference, &range, 1);
    }
    if (range.lo >= 0 || range.hi <= 0) {
        return (range.lo >= 0) == is_max ? *a : *b;
    }
    if (!form_is_usable(&difference)) {
        return FORM_NONE;
    }
    TapeVariable symbol = relax_relu(0, range);
    symbol.argument = difference;
    symbol.test = condition_inner(node->first, 0);
    return sum_relaxed(pass, is_max ? b : a, is_max ? 1 : -1, &symbol);
}

void scalar_sharpen(Pass *pass, const PlanCondition *condition) {
    int value = condition->compare.value;
    Interval range = relax_range(pass, value);
    if (range.lo < condition->compare.limit && condition->compare.limit < range.hi) {
        relax_tighten(pass, &pass->forms[value], &pass->ranges[value], 1);
    }
}

// The factor k for which k * y is nearest to x, by least squares.
static double nearest_multiple(const Pass *pass, const Form *x, const Form *y) {
    double xy = x->centre * y->centre;
    double yy = y->centre * y->centre;
    for (int s = 0; s < y->count; s++) {
        xy += form_coef(x, s) * pass->radius[s] * y->coef[s] * pass->radius[s];
        yy += y->coef[s] * pass->radius[s] * y->coef[s] * pass->radius[s];
    }
    return xy / yy;
}

// Branches that meet where the condition turns make a kink and not a jump. So the part of their gap
// that goes with the test's margin b becomes a multiple of |b|, which is bounded far better.
static void extract_kink(Pass *pass, Form *mean, TapeVariable *symbol) {
    const Form *margin = &symbol->second.form;
    double factor = nearest_multiple(pass, &symbol->argument, margin);
    Form rest = sum_pair(pass, 1, &symbol->argument, -factor, margin);
    Interval range = relax_form_range(pass, &rest);
    if (symbol->second.range.lo < 0 && symbol->second.range.hi > 0 &&
        interval_magnitude(range) < 0.5 * interval_magnitude(symbol->range)) {
        TapeVariable kink = relax_relu(-1, symbol->second.range);
        kink.argument = *margin;
        *mean = sum_relaxed(pass, mean, factor, &kink);
        symbol->argument = rest;
        symbol->range = range;
    }
}

// With the condition open, the value is the mean of the branches, give or take half their gap.
static Form select_form(Pass *pass, const PlanNode *node) {
    const Form *then = &pass->forms[node->select.then];
    const Form *otherwise = &pass->forms[node->select.otherwise];
    Literal literal = {node->select.condition, true};
    if (condition_holds(&pass->valuation, literal)) {
        return *then;
    }
    if (condition_holds(&pass->valuation, condition_opposite(literal))) {
        return *otherwise;
    }
    Decision open = {0};
    DecisionList list = {.items = &open, .capacity = 1};
    condition_collect(&pass->valuation, literal, false, &list);
    Comparison test = open.comparison;
    Form mean = sum_pair(pass, 0.5, then, 0.5, otherwise);
    TapeVariable symbol = {TAPE_SELECT,
                           .value = -1,
                           .argument = sum_pair(pass, 0.5, then, -0.5, otherwise),
                           .second.form = fork_margin(pass, test),
                           .test = test,
                           .test_decides = !list.overflowed};
    symbol.range = relax_form_range(pass, &symbol.argument);
    symbol.second.range = interval_scale(
        interval_subtract(pass->ranges[test.value], interval_point(test.limit)), test.sign);
    if (list.count == 0 || !form_is_usable(&symbol.second.form)) {
        symbol.kind = TAPE_PLAIN;
    } else if (symbol.test_decides) {
        extract_kink(pass, &mean, &symbol);
    }
    symbol.radius = interval_magnitude(symbol.range);
    return sum_relaxed(pass, &mean, 1, &symbol);
}

// Sets the range of a node that has no jump, and gives its form.
static Form relax_plain(Pass *pass, const PlanNode *node) {
    pass->ranges[node->first] = span_value(&pass->valuation, node, 0);
    if (interval_is_undefined(pass->ranges[node->first])) {
        return FORM_NONE;
    }
    switch (node->kind) {
    case NODE_AFFINE:
        return affine_form(pass, node);
    case NODE_PRODUCT:
        return product_form(pass, node->pair.left, node->pair.right);
    case NODE_MIN:
    case NODE_MAX:
        return extreme_form(pass, node);
    case NODE_LOOKUP:
        return interp_form(pass, node);
    default:
        return FORM_NONE;
    }
}

// The same for a select. Its branches have been evaluated as far as its condition allows.
static Form relax_select(Pass *pass, const PlanNode *node) {
    pass->ranges[node->first] =
        narrow_select(pass->program, &pass->valuation, pass->ranges, pass->trail, node);
    if (pass->program->longest_list > 0) {
        choice_note_select(pass, node);
    }
    return interval_is_undefined(pass->ranges[node->first]) ? FORM_NONE : select_form(pass, node);
}

// Sets the range of a node that defines one value, and gives its form.
static Form relax_scalar(Pass *pass, const PlanNode *node) {
    bool needs_ranges = node->kind != NODE_AFFINE && node->kind != NODE_PICK;
    for (int i = 0; needs_ranges && i < plan_operand_count(pass->program->plan, node); i++) {
        relax_range(pass, plan_operand(node, i));
    }
    switch (node->kind) {
    case NODE_SELECT:
        return relax_select(pass, node);
    case NODE_ATAN2:
        return sawtooth_atan2(pass, node);
    case NODE_MOD:
        return sawtooth_mod(pass, node);
    case NODE_ARGMAX:
        return choice_argmax(pass, node);
    case NODE_PICK:
        return choice_pick(pass, node);
    default:
        return relax_plain(pass, node);
    }
}

void scalar_evaluate(Pass *pass, const PlanNode *node) {
    for (int i = 0; i < node->count; i++) {
        int value = node->first + i;
        if (node->kind != NODE_ATOM) {
            pass->forms[value] = relax_scalar(pass, node);
        } else if (pass->program->chooses && atom_is_stairs(&node->atom.function)) {
            pass->forms[value] = sawtooth_stairs(pass, node, i);
        } else {
            relax_atom(pass, node, i);
        }
        pass->sharp[value] = !form_is_usable(&pass->forms[value]);
        if (pass->sharp[value]) {
            pass->forms[value] = form_of_range(pass->ranges[value]);
        }
    }
}
