#include "solver/relax.h"

#include "numeric/atom.h"
#include "solver/guard.h"
#include "solver/span.h"

double *relax_take_row(Pass *pass, int count) {
    size_t padded = (size_t)form_padded(count);
    if (pass->arena_used + padded > pass->arena_capacity) {
        return NULL;
    }
    double *row = pass->arena + pass->arena_used;
    pass->arena_used += padded;
    for (size_t s = 0; s < padded; s += FORM_PADDING) {
        memset(row + s, 0, FORM_PADDING * sizeof *row);
    }
    return row;
}

int relax_add_symbol(Pass *pass, const TapeVariable *symbol) {
    pass->radius[pass->variables] = pass->loose[pass->variables] = symbol->radius;
    tape_add_variable(&pass->tape, symbol);
    return pass->variables++;
}

double relax_loose_radius(const Pass *pass, const Form *form) {
    return pass->kernel->abs_dot(form->coef, pass->loose, form_padded(form->count)) + form->error;
}

static Interval form_range(const Pass *pass, const Form *form) {
    if (!form_is_usable(form)) {
        return INTERVAL_ENTIRE;
    }
    int terms = form->count + pass->set.count + pass->set.dimension + 4;
    double radius = zonotope_spread(&pass->set, form->coef, form->count) +
                    relax_loose_radius(pass, form) + round_slack(form->size, terms);
    return (Interval){form->centre - radius, form->centre + radius};
}

void relax_narrow(Pass *pass, int value, Interval range) {
    range = interval_meet(pass->ranges[value], range);
    if (interval_is_empty(range)) {
        pass->empty = true;
    } else {
        pass->ranges[value] = range;
    }
}

Interval relax_range(Pass *pass, int value) {
    if (!pass->sharp[value]) {
        pass->sharp[value] = true;
        relax_narrow(pass, value, form_range(pass, &pass->forms[value]));
    }
    return pass->ranges[value];
}

bool relax_tightens(const Pass *pass) {
    const Tape *tape = &pass->tape;
    return pass->request->tightens && !tape->full &&
           (tape->cut_count > 0 || (tape->hinge_count > 0 && pass->request->rounds > 0)) &&
           (tape->variable_count < 2000 || !deadline_passed(pass->request->deadline));
}

void relax_tighten(Pass *pass, const Form *forms, Interval *ranges, int count) {
    for (int i = 0; i < count && relax_tightens(pass);) {
        TapeGoal goals[TAPE_MAX_LANES];
        Interval *targets[TAPE_MAX_LANES];
        int lanes = 0;
        for (; i < count && lanes < pass->kernel->lanes; i++) {
            for (int side = 0; side < 2 && form_is_usable(&forms[i]); side++) {
                targets[lanes] = &ranges[i];
                goals[lanes++] = (TapeGoal){pass->scene.step, forms[i], .sign = side == 0 ? -1 : 1};
            }
        }
        if (lanes > 0) {
            pass->kernel->sweep(&pass->tape, goals, lanes, pass->request->rounds);
        }
        for (int lane = 0; lane < lanes; lane += 2) {
            Interval range = interval_meet(*targets[lane],
                                           (Interval){-goals[lane].bound, goals[lane + 1].bound});
            pass->empty |= interval_is_empty(range);
            *targets[lane] = interval_is_empty(range) ? *targets[lane] : range;
        }
    }
}

// A linear combination of forms in the making.
typedef struct {
    Pass *pass;
    double *coef; // NULL once the sum has failed
    Form form;
    int terms;
} Sum;

static Sum sum_begin(Pass *pass, int count, Ball offset) {
    double *coef = relax_take_row(pass, count);
    return (Sum){
        pass, coef, {coef, count, offset.mid, offset.rad, fabs(offset.mid) + offset.rad}, 1};
}

static void sum_add(Sum *sum, Ball weight, const Form *form) {
    if (sum->coef == NULL || !form_is_usable(form) || !(fabs(weight.mid) < ROUND_HUGE)) {
        sum->coef = NULL;
        return;
    }
    sum->pass->kernel->add_scaled(sum->coef, weight.mid, form->coef, form_padded(form->count));
    sum->form.centre += weight.mid * form->centre;
    sum->form.error += fabs(weight.mid) * form->error + 2 * weight.rad * form->size;
    sum->form.size += (fabs(weight.mid) + 2 * weight.rad) * form->size;
    sum->terms++;
}

// Adds weight * the symbol, to a sum with room for one more variable. An error that is no larger
// than the rounding so far is not worth a symbol.
static void sum_add_symbol(Sum *sum, double weight, const TapeVariable *symbol) {
    Pass *pass = sum->pass;
    double size = fabs(weight) * symbol->radius;
    if (sum->coef == NULL || !(size < ROUND_HUGE && symbol->radius < ROUND_HUGE)) {
        sum->coef = NULL;
        return;
    }
    sum->form.centre += weight * symbol->offset;
    sum->form.size += fabs(weight * symbol->offset) + size;
    sum->terms += 2;
    bool negligible = size <= 64 * ROUND_UNIT * sum->form.size && symbol->kind != TAPE_SELECT;
    if (negligible || pass->variables == pass->program->variable_limit) {
        sum->form.error += size;
    } else {
        sum->coef[relax_add_symbol(pass, symbol)] = weight;
    }
}

static Form sum_end(Sum *sum) {
    if (sum->coef == NULL) {
        return FORM_NONE;
    }
    double slack = round_slack(sum->form.size, sum->terms);
    sum->form.error += slack;
    sum->form.size += slack;
    sum->form.count =
        sum->form.count < sum->pass->variables ? sum->form.count : sum->pass->variables;
    return sum->form;
}

static Form combine(Pass *pass, double a, const Form *x, double b, const Form *y) {
    Sum sum = sum_begin(pass, x->count > y->count ? x->count : y->count, (Ball){0});
    sum_add(&sum, (Ball){a, 0}, x);
    sum_add(&sum, (Ball){b, 0}, y);
    return sum_end(&sum);
}

// base + weight * (slope * argument + offset + the symbol)
static Form relaxed(Pass *pass, const Form *base, double weight, const TapeVariable *symbol) {
    Sum sum = sum_begin(pass, pass->variables + 1, (Ball){0});
    if (base != NULL) {
        sum_add(&sum, (Ball){1, 0}, base);
    }
    sum_add(&sum, (Ball){weight * symbol->slope, 0}, &symbol->argument);
    sum_add_symbol(&sum, weight, symbol);
    return sum_end(&sum);
}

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

TapeVariable relax_hinge(double left, Interval range) {
    double slope = real_clamp((range.hi - left * range.lo) / (range.hi - range.lo), left, 1);
    double top = real_max((slope - left) * -range.lo, (1 - slope) * range.hi);
    double radius = round_sum_up(0.5 * top, 2);
    // Pulling the tilts in by an ulp keeps them valid whichever way the differences were rounded.
    Interval tilt = {(left - slope) * (1 - ROUND_UNIT), (1 - slope) * (1 - ROUND_UNIT)};
    return (TapeVariable){TAPE_HINGE,     .value = -1,      .radius = radius,     .range = range,
                          .slope = slope, .offset = radius, .hinge = {left, tilt}};
}

TapeVariable relax_curve(const Atom *atom, Interval range, Interval image) {
    AtomBand band = atom_band(atom, range);
    // Over a very wide range the slope buys little, and the band would overshoot the image.
    double width = band.offset.hi - band.offset.lo;
    if (!(width <= 0.8 * (image.hi - image.lo) +
                       1e-12 * (interval_magnitude(image) + fabs(band.slope * range.lo)) +
                       DBL_MIN * 64)) {
        band = (AtomBand){0, image};
    }
    Form around = form_of_range(band.offset);
    return (TapeVariable){TAPE_CURVE,     .value = -1,         .radius = around.error,
                          .range = range, .slope = band.slope, .offset = around.centre,
                          .atom = atom};
}

static void relax_atom(Pass *pass, const PlanNode *node, int i) {
    const Atom *atom = &node->atom.function;
    int input = node->atom.input + i;
    int value = node->first + i;
    const Form *argument = &pass->forms[input];
    Interval range = relax_range(pass, input);
    double left = 0;
    bool is_hinge = atom_is_hinge(atom, &left);
    if (is_hinge && range.lo < 0 && range.hi > 0) {
        relax_tighten(pass, argument, &pass->ranges[input], 1);
        range = pass->ranges[input];
    }
    pass->ranges[value] = atom_image(atom, range);
    pass->forms[value] = FORM_NONE;
    if (interval_is_undefined(pass->ranges[value])) {
        if (pass->program->partial) {
            pass->ranges[value] = guard_image(pass->program, &pass->scene, value, pass->guard_work);
        }
    } else if (is_hinge && (range.lo >= 0 || range.hi <= 0)) {
        bool is_zero = left == 0 && range.lo < 0;
        pass->forms[value] = range.lo >= 0 ? *argument
                             : is_zero     ? (Form){0}
                                           : combine(pass, left, argument, 0, &(Form){0});
    } else if (form_is_usable(argument) && interval_is_bounded(pass->ranges[value])) {
        TapeVariable symbol =
            is_hinge ? relax_hinge(left, range) : relax_curve(atom, range, pass->ranges[value]);
        symbol.argument = *argument;
        symbol.value = input;
        pass->forms[value] = relaxed(pass, NULL, 1, &symbol);
    }
}

// About the centres, xy = yc x + xc y - xc yc + dx dy. With dy scaled by k to the width of dx, the
// last term is ((dx + k dy)^2 - (dx - k dy)^2) / 4k, which sees how the two are correlated.
static Form product_form(Pass *pass, int left, int right) {
    Form dx = pass->forms[left];
    Form dy = pass->forms[right];
    if (!form_is_usable(&dx) || !form_is_usable(&dy)) {
        return FORM_NONE;
    }
    double xc = dx.centre;
    double yc = dy.centre;
    double rx = interval_reach(pass->ranges[left], xc);
    double ry = interval_reach(pass->ranges[right], yc);
    dx.centre = dy.centre = 0;
    double k = rx / ry;
    bool squares = rx * ry > 1e-13 * (dx.size * dy.size) && k > 1e-50 && k < 1e50;
    Sum sum = sum_begin(pass, pass->variables + 1,
                        (Ball){xc * yc, squares ? 0 : round_sum_up(rx * ry, 1)});
    sum_add(&sum, (Ball){yc, 0}, &dx);
    sum_add(&sum, (Ball){xc, 0}, &dy);
    if (squares) {
        TapeVariable symbol = {TAPE_PRODUCT, .value = -1,
                               .argument = combine(pass, 1, &dx, k, &dy)};
        Interval most = interval_around(0, round_sum_up(rx + k * ry, 2));
        symbol.second.form = combine(pass, 1, &dx, -k, &dy);
        symbol.range = interval_meet(most, form_range(pass, &symbol.argument));
        symbol.second.range = interval_meet(most, form_range(pass, &symbol.second.form));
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

// max(a, b) = b + relu(a - b), and min(a, b) = a - relu(a - b).
static Form extreme_form(Pass *pass, const PlanNode *node) {
    const Form *a = &pass->forms[node->pair.left];
    const Form *b = &pass->forms[node->pair.right];
    bool is_max = node->kind == NODE_MAX;
    Form difference = FORM_NONE;
    Interval range =
        interval_subtract(pass->ranges[node->pair.left], pass->ranges[node->pair.right]);
    if (range.lo < 0 && range.hi > 0) {
        difference = combine(pass, 1, a, -1, b);
        range = interval_meet(range, form_range(pass, &difference));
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
    TapeVariable symbol = relax_hinge(0, range);
    symbol.argument = difference;
    return relaxed(pass, is_max ? b : a, is_max ? 1 : -1, &symbol);
}

static void sharpen_condition(Pass *pass, int index) {
    const PlanCondition *condition = &pass->program->plan->conditions[index];
    if (condition_is_join(condition)) {
        sharpen_condition(pass, condition->join.left);
        sharpen_condition(pass, condition->join.right);
    } else {
        relax_range(pass, condition->compare.value);
    }
}

// With the condition open, the value is the mean of the branches, give or take half their gap.
static Form select_form(Pass *pass, const PlanNode *node) {
    const Form *then = &pass->forms[node->select.then];
    const Form *otherwise = &pass->forms[node->select.otherwise];
    Claim claim = {node->select.condition, true};
    if (condition_holds(&pass->scene, claim)) {
        return *then;
    }
    if (condition_holds(&pass->scene, condition_opposite(claim))) {
        return *otherwise;
    }
    Form mean = combine(pass, 0.5, then, 0.5, otherwise);
    TapeVariable symbol = {TAPE_SELECT, .value = -1,
                           .argument = combine(pass, 0.5, then, -0.5, otherwise)};
    symbol.range = form_range(pass, &symbol.argument);
    symbol.radius = interval_magnitude(symbol.range);
    Decision open = {0};
    DecisionList list = {.items = &open, .capacity = 1};
    condition_collect(&pass->scene, claim, false, &list);
    if (list.count == 1) {
        const Form *compared = &pass->forms[open.comparison.value];
        Form limit = form_of_range(interval_point(open.comparison.limit));
        double sign = open.comparison.sign;
        symbol.second.form = combine(pass, sign, compared, -sign, &limit);
        symbol.second.range = form_range(pass, &symbol.second.form);
        symbol.test = open.comparison;
        symbol.test_decides = !list.overflowed;
    }
    if (list.count == 0 || !form_is_usable(&symbol.second.form)) {
        symbol =
            (TapeVariable){TAPE_PLAIN, .value = -1, symbol.radius, symbol.argument, symbol.range};
    }
    return relaxed(pass, &mean, 1, &symbol);
}

static Form scalar_form(Pass *pass, const PlanNode *node) {
    switch (node->kind) {
    case NODE_AFFINE:
        return affine_form(pass, node);
    case NODE_PRODUCT:
        return product_form(pass, node->pair.left, node->pair.right);
    case NODE_SELECT:
        return select_form(pass, node);
    default:
        return extreme_form(pass, node);
    }
}

static void relax_scalar(Pass *pass, const PlanNode *node) {
    if (node->kind != NODE_AFFINE) {
        relax_range(pass, program_operand(node, 0));
        relax_range(pass, program_operand(node, 1));
    }
    if (node->kind == NODE_SELECT) {
        sharpen_condition(pass, node->select.condition);
    }
    pass->ranges[node->first] = span_value(&pass->scene, node, 0);
    pass->forms[node->first] =
        interval_is_undefined(pass->ranges[node->first]) ? FORM_NONE : scalar_form(pass, node);
}

void relax_node(Pass *pass, const PlanNode *node) {
    for (int i = 0; i < node->count; i++) {
        int value = node->first + i;
        if (node->kind == NODE_ATOM) {
            relax_atom(pass, node, i);
        } else {
            relax_scalar(pass, node);
        }
        pass->sharp[value] = !form_is_usable(&pass->forms[value]);
        if (pass->sharp[value]) {
            pass->forms[value] = form_of_range(pass->ranges[value]);
        }
    }
}
