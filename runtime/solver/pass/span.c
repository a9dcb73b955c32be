#include "solver/pass/span.h"

#include "numeric/angle.h"
#include "numeric/atom.h"
#include "numeric/lookup.h"
#include "numeric/modulo.h"
#include "solver/pass/whole.h"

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

static bool is_whole(const Valuation *valuation, int value) {
    return valuation->whole != NULL && valuation->whole[value];
}

Comparison span_riser(const Atom *atom, int input, double n) {
    double place = atom_riser(atom, n);
    return (Comparison){input, 1, place, .strict = atom_value(atom, place) == n};
}

// A strict decision leaves its limit in the range, and that may lie on the next tread.
static Interval span_atom(const Valuation *valuation, const PlanNode *node, int i) {
    const Atom *atom = &node->atom.function;
    int input = node->atom.input + i;
    Interval image = atom_image(atom, valuation->ranges[input]);
    if (valuation->decision_count == 0 || !atom_is_stairs(atom) ||
        !(interval_magnitude(image) < SPAN_LARGEST_COUNT)) {
        return image;
    }
    image.lo +=
        image.lo < image.hi && condition_is_sure(valuation, span_riser(atom, input, image.lo));
    image.hi -=
        image.lo < image.hi &&
        condition_is_sure(valuation, condition_negate(span_riser(atom, input, image.hi - 1)));
    return image;
}

static bool is_inner_decision(const Valuation *valuation, const Decision *decision, int value) {
    return decision->step == valuation->step && decision->comparison.inner &&
           decision->comparison.value == value;
}

Interval span_decided_turns(const Valuation *valuation, int value, Interval turns) {
    for (int i = 0; i < valuation->decision_count; i++) {
        Comparison test = valuation->decisions[i].comparison;
        if (is_inner_decision(valuation, &valuation->decisions[i], value)) {
            turns = interval_meet(turns, test.sign > 0 ? (Interval){test.mark, INFINITY}
                                                       : (Interval){-INFINITY, test.mark - 1});
        }
    }
    return turns;
}

static Interval span_mod(const Valuation *valuation, const PlanNode *node) {
    Interval x = valuation->ranges[node->pair.left];
    Interval y = valuation->ranges[node->pair.right];
    Interval turns = modulo_turns(x, y);
    Interval decided = span_decided_turns(valuation, node->first, turns);
    Interval image = modulo_image(x, y, interval_is_empty(decided) ? turns : decided);
    if (!is_whole(valuation, node->first) || interval_is_undefined(image)) {
        return image;
    }
    // It never reaches the divisor, so a whole one stays 1 short of it.
    Interval within = {real_min(round_add_down(y.lo, 1), 0), real_max(round_add_up(y.hi, -1), 0)};
    return interval_is_empty(interval_meet(image, within)) ? within : interval_meet(image, within);
}

static Interval span_atan2(const Valuation *valuation, const PlanNode *node) {
    Interval y = valuation->ranges[node->pair.left];
    Interval x = valuation->ranges[node->pair.right];
    Comparison below = {.value = node->pair.left, .sign = -1, .strict = true};
    Comparison left = {.value = node->pair.right, .sign = -1, .strict = true};
    if (y.lo == 0 && y.hi == 0 && x.lo < 0 && condition_is_sure(valuation, left)) {
        return interval_point(M_PI);
    }
    return angle_image(y, x, condition_is_sure(valuation, below));
}

static bool has_lost(const Valuation *valuation, const PlanNode *node, int place) {
    for (int i = 0; i < valuation->decision_count; i++) {
        Comparison test = valuation->decisions[i].comparison;
        if (is_inner_decision(valuation, &valuation->decisions[i], node->first)) {
            int pair = (int)test.mark;
            if (place == (test.sign > 0 ? pair % node->list.count : pair / node->list.count)) {
                return true;
            }
        }
    }
    return false;
}

// The first of the scores with the highest lower end beats all that cannot exceed that end, but for
// those that come before it and can tie.
int span_contenders(const Valuation *valuation, const PlanNode *node, int *places) {
    const int *scores = node->list.values;
    int leader = 0;
    for (int i = 1; i < node->list.count; i++) {
        if (valuation->ranges[scores[i]].lo > valuation->ranges[scores[leader]].lo) {
            leader = i;
        }
    }
    double bar = valuation->ranges[scores[leader]].lo;
    int count = 0;
    for (int i = 0; i < node->list.count; i++) {
        double top = valuation->ranges[scores[i]].hi;
        if (top > bar || (top == bar && i <= leader)) {
            places[count++] = i;
        }
    }
    return count;
}

int span_drop_losers(const Valuation *valuation, const PlanNode *node, int *places, int count) {
    int kept = 0;
    for (int i = 0; i < count; i++) {
        if (!has_lost(valuation, node, places[i])) {
            places[kept++] = places[i];
        }
    }
    return kept;
}

static Interval span_argmax(const Valuation *valuation, const PlanNode *node) {
    for (int i = 0; i < node->list.count; i++) {
        if (interval_is_undefined(valuation->ranges[node->list.values[i]])) {
            return INTERVAL_UNDEFINED;
        }
    }
    int places[PLAN_MAX_SCORES];
    int count = span_drop_losers(valuation, node, places, span_contenders(valuation, node, places));
    if (count == 0) {
        return (Interval){1, node->list.count};
    }
    return (Interval){places[0] + 1, places[count - 1] + 1};
}

bool span_is_index(const Valuation *valuation, const PlanNode *node, Interval index) {
    bool whole = is_whole(valuation, node->list.values[0]) ||
                 (index.lo == index.hi && index.lo == floor(index.lo));
    return whole && index.lo > 0 && index.hi < node->list.count;
}

SpanWalk span_walk(const Valuation *valuation, const PlanNode *node, Interval index) {
    index = whole_part(interval_meet((Interval){1, node->list.count - 1}, index));
    if (interval_is_empty(index)) {
        return (SpanWalk){0};
    }
    uint64_t excluded = valuation->excluded != NULL ? valuation->excluded[node->list.values[0]] : 0;
    return (SpanWalk){(int)index.lo - 1, (int)index.hi, excluded};
}

bool span_walk_on(SpanWalk *walk) {
    do {
        walk->place++;
    } while (walk->place < VALUATION_BITS && (walk->excluded >> walk->place & 1) != 0);
    return walk->place <= walk->last;
}

Interval span_entries(const Valuation *valuation, const PlanNode *node, Interval index) {
    Interval hull = INTERVAL_EMPTY;
    for (SpanWalk walk = span_walk(valuation, node, index); span_walk_on(&walk);) {
        hull = interval_hull(hull, valuation->ranges[node->list.values[walk.place]]);
    }
    return hull;
}

static Interval span_pick(const Valuation *valuation, const PlanNode *node) {
    Interval index = valuation->ranges[node->list.values[0]];
    Interval hull = span_entries(valuation, node, index);
    bool defined = span_is_index(valuation, node, index) && !interval_is_empty(hull);
    return defined ? hull : INTERVAL_UNDEFINED;
}

Interval span_value(const Valuation *valuation, const PlanNode *node, int i) {
    const Interval *ranges = valuation->ranges;
    switch (node->kind) {
    case NODE_AFFINE:
        return span_affine(ranges, node);
    case NODE_DENSE:
        return span_dense(valuation, node, i);
    case NODE_ATOM:
        return span_atom(valuation, node, i);
    case NODE_PRODUCT:
        return interval_multiply(ranges[node->pair.left], ranges[node->pair.right]);
    case NODE_MIN:
        return interval_min(ranges[node->pair.left], ranges[node->pair.right]);
    case NODE_MAX:
        return interval_max(ranges[node->pair.left], ranges[node->pair.right]);
    case NODE_SELECT:
        return span_select(valuation, node);
    case NODE_ATAN2:
        return span_atan2(valuation, node);
    case NODE_MOD:
        return span_mod(valuation, node);
    case NODE_ARGMAX:
        return span_argmax(valuation, node);
    case NODE_PICK:
        return span_pick(valuation, node);
    case NODE_LOOKUP:
        return lookup_image(&node->lookup.table, ranges[node->lookup.input]);
    case NODE_STEP:
        return (Interval){valuation->start + valuation->step,
                          valuation->timed ? valuation->start + valuation->step : INFINITY};
    default:
        return INTERVAL_UNDEFINED;
    }
}

static int undefined_entry(const Valuation *valuation, const PlanNode *node, bool *certain) {
    Interval index = valuation->ranges[node->list.values[0]];
    if (interval_is_undefined(index)) {
        return node->list.values[0];
    }
    for (SpanWalk walk = span_walk(valuation, node, index); span_walk_on(&walk);) {
        *certain &= index.lo == index.hi;
        if (interval_is_undefined(valuation->ranges[node->list.values[walk.place]])) {
            return node->list.values[walk.place];
        }
    }
    return -1;
}

static int undefined_operand(const Valuation *valuation, const PlanNode *node, bool *certain) {
    if (node->kind == NODE_PICK) {
        return undefined_entry(valuation, node, certain);
    }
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
    while (value >= 0) {
        if (program->node_of[value] < 0) {
            const PlanInput *input = &program->plan->inputs[value];
            value = input->has_start && valuation->start + valuation->step == 0 ? input->start : -1;
            continue;
        }
        const PlanNode *node = &program->plan->nodes[program->node_of[value]];
        if (node->kind != NODE_ATOM) {
            int operand = undefined_operand(valuation, node, certain);
            *certain &= node->kind != NODE_FLOW;
            if (operand < 0 && node->kind == NODE_MOD) {
                *certain &= interval_magnitude(valuation->ranges[node->pair.right]) == 0;
            }
            if (operand < 0 && program->may_fail[program->node_of[value]]) {
                return value;
            }
            value = operand;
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
