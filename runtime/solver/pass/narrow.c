// Interval constraint propagation by HC4-revise.
// A comparison's value is evaluated upwards from its operands, cut at the limit, and projected back
// down: from z = f(x, y) in Z, x lies in {x : f(x, Y) meets Z}. A conjunction does so for each side
// in turn, and a disjunction keeps the hull of what its two sides leave.
//
// Only values that the kept runs read are visited, since the range of a guarded value holds for no
// others. All steps are in outward arithmetic, so a limit that is met exactly stays exact.
#include "solver/pass/narrow.h"

#include "numeric/preimage.h"
#include "solver/pass/span.h"
#include "solver/pass/whole.h"

enum {
    DEEPEST = 24,      // operations below a comparison or branch; it bounds the stack
    MOST_TERMS = 16,   // of a sum that is projected, which takes their square in time
    MOST_MERGED = 24,  // changes of one side of a disjunction that are remembered
    MOST_MATCHED = 32, // changes that are searched for a sum with the same terms
    SELECT_FUEL = 256, // enough for a few nested ifs; every open select of every pass pays it
    SPARE_TRAIL = 256, // beyond one change for each value
    MASK_BITS = 64,
};

int narrow_trail_capacity(const Program *program) {
    return program->plan->value_count + SPARE_TRAIL;
}

Narrower narrow_begin(const Program *program, const Valuation *valuation, Interval *ranges,
                      NarrowEntry *trail, int fuel) {
    Narrower narrower = {program, *valuation, ranges, trail, .fuel = fuel};
    narrower.valuation.ranges = ranges;
    narrower.valuation.slot = NULL;
    narrower.valuation.excluded = NULL; // it may be of values that the pass has yet to evaluate
    return narrower;
}

void narrow_undo(Narrower *narrower, int mark) {
    while (narrower->trail_count > mark) {
        NarrowEntry entry = narrower->trail[--narrower->trail_count];
        narrower->ranges[entry.value] = entry.range;
    }
}

static uint64_t bit_of(int value) {
    return (uint64_t)1 << (value % MASK_BITS);
}

// The range of a value that is known to be defined.
static Interval defined_range(const Narrower *n, int value) {
    return interval_meet(INTERVAL_ENTIRE, n->ranges[value]);
}

// Takes in a range within the value's own. False where that is no news, or there is no room.
static bool store(Narrower *n, int value, Interval range) {
    Interval old = n->ranges[value];
    if ((range.lo == old.lo && range.hi == old.hi) ||
        n->trail_count == narrow_trail_capacity(n->program)) {
        return false;
    }
    n->trail[n->trail_count++] = (NarrowEntry){value, old};
    n->ranges[value] = range;
    n->touched |= bit_of(value);
    return true;
}

static const PlanNode *node_of(const Narrower *n, int value) {
    int node = n->program->node_of[value];
    return node >= 0 ? &n->program->plan->nodes[node] : NULL;
}

// The node to visit for a value, or NULL for an input and where the fuel or the depth is spent.
static const PlanNode *visit(Narrower *n, int value) {
    const PlanNode *node = node_of(n, value);
    if (node == NULL || n->fuel <= 0 || n->depth == DEEPEST) {
        return NULL;
    }
    n->fuel--;
    return node;
}

static bool is_short_sum(const PlanNode *node) {
    return node != NULL && node->kind == NODE_AFFINE && node->affine.term_count <= MOST_TERMS;
}

// Downwards.

static bool project_sum(Narrower *n, const PlanNode *node, Interval result) {
    const PlanTerm *terms = node->affine.terms;
    n->fuel -= node->affine.term_count;
    for (int i = 0; i < node->affine.term_count; i++) {
        Interval rest = interval_subtract(result, interval_of_ball(node->affine.offset));
        for (int k = 0; k < node->affine.term_count; k++) {
            if (k != i) {
                Interval weight = interval_of_ball(terms[k].weight);
                rest = interval_subtract(
                    rest, interval_multiply(defined_range(n, terms[k].value), weight));
            }
        }
        if (!narrow_by_range(n, terms[i].value,
                             interval_divide(rest, interval_of_ball(terms[i].weight)))) {
            return false;
        }
    }
    return true;
}

// Where one operand of a product, minimum or maximum can be, given the other.
static Interval pair_preimage(PlanNodeKind kind, Interval result, Interval other) {
    if (kind == NODE_PRODUCT) {
        return interval_divide(result, other);
    }
    if (kind == NODE_MAX) {
        return other.hi < result.lo ? result : (Interval){-INFINITY, result.hi};
    }
    return other.lo > result.hi ? result : (Interval){result.lo, INFINITY};
}

static bool project_pair(Narrower *n, const PlanNode *node, Interval result) {
    int left = node->pair.left;
    int right = node->pair.right;
    return narrow_by_range(n, left, pair_preimage(node->kind, result, defined_range(n, right))) &&
           narrow_by_range(n, right, pair_preimage(node->kind, result, defined_range(n, left)));
}

static bool project(Narrower *n, const PlanNode *node, int value) {
    Interval result = n->ranges[value];
    if (is_short_sum(node)) {
        return project_sum(n, node, result);
    }
    if (node->kind == NODE_ATOM) {
        int input = node->atom.input + value - node->first;
        return narrow_by_range(
            n, input, preimage_of_atom(&node->atom.function, defined_range(n, input), result));
    }
    if (node->kind == NODE_PRODUCT || node->kind == NODE_MIN || node->kind == NODE_MAX) {
        return project_pair(n, node, result);
    }
    return true;
}

// Cuts the value's range, and projects it down if that is news or `again` is set.
static bool cut(Narrower *narrower, int value, Interval bound, bool again) {
    Interval range = interval_meet(defined_range(narrower, value), bound);
    if (narrower->valuation.whole != NULL && narrower->valuation.whole[value]) {
        range = whole_part(range);
    }
    if (interval_is_empty(range)) {
        return false;
    }
    bool news = store(narrower, value, range);
    bool due = news || (again && !interval_is_undefined(narrower->ranges[value]));
    const PlanNode *node = due ? visit(narrower, value) : NULL;
    if (node == NULL) {
        return true;
    }
    narrower->depth++;
    bool possible = project(narrower, node, value);
    narrower->depth--;
    return possible;
}

bool narrow_by_range(Narrower *narrower, int value, Interval bound) {
    return cut(narrower, value, bound, false);
}

// Upwards.

static Interval weight_in(const PlanNode *sum, int value) {
    Interval weight = interval_point(0);
    for (int i = 0; i < sum->affine.term_count; i++) {
        if (sum->affine.terms[i].value == value) {
            weight = interval_add(weight, interval_of_ball(sum->affine.terms[i].weight));
        }
    }
    return weight;
}

static bool is_repeated(const PlanNode *sum, int term) {
    for (int i = 0; i < term; i++) {
        if (sum->affine.terms[i].value == sum->affine.terms[term].value) {
            return true;
        }
    }
    return false;
}

// The compiler multiplies sums out, so 2 * (x + y) - 1 does not read x + y. For any k, a sum s is
// k t + (s - k t), and with the k that cancels a term, little or nothing is left of the bracket.
// Undefined where the sum lacks a term of t.
static Interval sum_by_way_of(const Narrower *n, const PlanNode *sum, const PlanNode *t) {
    PlanTerm first = t->affine.terms[0];
    double k = interval_middle(weight_in(sum, first.value)) / first.weight.mid;
    for (int i = 0; i < t->affine.term_count; i++) {
        if (!isfinite(k) || interval_magnitude(weight_in(sum, t->affine.terms[i].value)) == 0) {
            return INTERVAL_UNDEFINED;
        }
    }
    Interval total = interval_subtract(interval_of_ball(sum->affine.offset),
                                       interval_scale(interval_of_ball(t->affine.offset), k));
    for (int i = 0; i < sum->affine.term_count; i++) {
        int value = sum->affine.terms[i].value;
        if (is_repeated(sum, i)) {
            continue;
        }
        Interval left =
            interval_subtract(weight_in(sum, value), interval_scale(weight_in(t, value), k));
        total = interval_add(total, interval_multiply(n->ranges[value], left));
    }
    return interval_add(total, interval_scale(n->ranges[t->first], k));
}

// Narrows the range of a sum by each narrowed sum whose terms it has.
static Interval match_sums(const Narrower *n, const PlanNode *sum, Interval range) {
    int oldest = n->trail_count > MOST_MATCHED ? n->trail_count - MOST_MATCHED : 0;
    for (int i = oldest; i < n->trail_count; i++) {
        const PlanNode *known = node_of(n, n->trail[i].value);
        if (known != sum && is_short_sum(known) && known->affine.term_count > 0 &&
            known->affine.term_count <= sum->affine.term_count) {
            range = interval_meet(range, sum_by_way_of(n, sum, known));
        }
    }
    return range;
}

void narrow_sums(Narrower *narrower) {
    const Plan *plan = narrower->program->plan;
    for (const PlanNode *node = plan->nodes; node < plan->nodes + plan->node_count; node++) {
        if (is_short_sum(node)) {
            Interval *range = &narrower->ranges[node->first];
            *range = match_sums(narrower, node, *range);
        }
    }
}

// In a second round, what the right side of a join has shown reaches the left.
static bool narrow_to_branch(Narrower *n, Literal taken) {
    bool is_join = plan_is_join(&n->program->plan->conditions[taken.condition]);
    return narrow_by_literal(n, taken) && (!is_join || narrow_by_literal(n, taken));
}

static Interval evaluate_select(Narrower *n, const PlanNode *node) {
    if (condition_undefined_value(&n->valuation, node->select.condition) >= 0) {
        return INTERVAL_UNDEFINED;
    }
    n->fuel -= n->program->condition_effort[node->select.condition];
    Interval range = INTERVAL_EMPTY;
    for (int side = 0; side < 2; side++) {
        Literal taken = {node->select.condition, side == 0};
        int mark = n->trail_count;
        uint64_t touched = n->touched;
        if (condition_robustness(&n->valuation, taken) > 0 && narrow_to_branch(n, taken)) {
            range = interval_hull(range, narrow_value(n, plan_operand(node, side)));
        }
        narrow_undo(n, mark);
        n->touched = touched;
    }
    return range;
}

// Evaluates the operands that a value needs in every run. Undefined where none has changed.
static Interval evaluate_operation(Narrower *n, const PlanNode *node, int value) {
    int entry = value - node->first;
    int count = node->kind == NODE_ATOM ? 1 : plan_operand_count(n->program->plan, node);
    bool stale = interval_is_undefined(n->ranges[value]);
    n->fuel -= count;
    for (int i = 0; i < count; i++) {
        int operand = plan_operand(node, entry + i);
        if (interval_is_empty(narrow_value(n, operand))) {
            return INTERVAL_EMPTY;
        }
        stale |= (n->touched & bit_of(operand)) != 0;
    }
    return stale ? span_value(&n->valuation, node, entry) : INTERVAL_UNDEFINED;
}

static Interval evaluate(Narrower *n, const PlanNode *node, int value) {
    switch (node->kind) {
    case NODE_SELECT:
        return evaluate_select(n, node);
    case NODE_AFFINE:
    case NODE_ATOM:
    case NODE_PRODUCT:
    case NODE_MIN:
    case NODE_MAX:
    case NODE_ATAN2:
    case NODE_MOD:
    case NODE_LOOKUP:
        return evaluate_operation(n, node, value);
    default:
        return INTERVAL_UNDEFINED;
    }
}

Interval narrow_value(Narrower *narrower, int value) {
    Interval old = narrower->ranges[value];
    bool is_current = narrower->touched == 0 && !interval_is_undefined(old);
    const PlanNode *node = is_current ? NULL : visit(narrower, value);
    if (node == NULL) {
        return old;
    }
    narrower->depth++;
    Interval fresh = evaluate(narrower, node, value);
    narrower->depth--;
    Interval range = interval_is_undefined(old) ? fresh : interval_meet(old, fresh);
    if (is_short_sum(node)) {
        range = match_sums(narrower, node, range);
    }
    if (interval_is_empty(range)) {
        return INTERVAL_EMPTY;
    }
    if (!interval_is_undefined(range)) {
        store(narrower, value, range);
    }
    return range;
}

// Conditions.

// A range that was cut before may say more of one operand, now that another has changed.
static bool narrow_by_comparison(Narrower *n, Literal literal) {
    Comparison comparison = condition_comparison(n->program->plan, literal);
    return !interval_is_empty(narrow_value(n, comparison.value)) &&
           condition_robustness(&n->valuation, literal) > 0 &&
           cut(n, comparison.value, condition_bound(&n->valuation, comparison), n->touched != 0);
}

// The right side is needed only for the runs that the left does not settle, and those read it.
static bool narrow_by_either(Narrower *n, Literal left, Literal right) {
    int mark = n->trail_count;
    if (!narrow_by_literal(n, left)) {
        narrow_undo(n, mark);
        return narrow_by_literal(n, right);
    }
    NarrowEntry kept[MOST_MERGED];
    int count = 0;
    for (int i = n->trail_count - 1; i >= mark && count < MOST_MERGED; i--) {
        kept[count++] = (NarrowEntry){n->trail[i].value, n->ranges[n->trail[i].value]};
    }
    narrow_undo(n, mark);
    if (narrow_by_literal(n, right)) {
        for (int i = 0; i < count; i++) {
            kept[i].range = interval_hull(kept[i].range, n->ranges[kept[i].value]);
        }
    }
    narrow_undo(n, mark);
    for (int i = 0; i < count; i++) {
        if (!interval_is_undefined(kept[i].range)) {
            store(n, kept[i].value, kept[i].range);
        }
    }
    return true;
}

bool narrow_by_literal(Narrower *narrower, Literal literal) {
    const Plan *plan = narrower->program->plan;
    if (narrower->fuel-- <= 0) {
        return true;
    }
    if (!plan_is_join(&plan->conditions[literal.condition])) {
        return narrow_by_comparison(narrower, literal);
    }
    Literal left = condition_side(plan, literal, 0);
    Literal right = condition_side(plan, literal, 1);
    if (condition_needs_both(plan, literal)) {
        return narrow_by_literal(narrower, left) && narrow_by_literal(narrower, right);
    }
    return narrow_by_either(narrower, left, right);
}

static bool is_single(Interval range) {
    return range.lo == range.hi;
}

Interval narrow_select(const Program *program, const Valuation *valuation, Interval *ranges,
                       NarrowEntry *trail, const PlanNode *node) {
    Interval plain = span_value(valuation, node, 0);
    Literal literal = {node->select.condition, true};
    // A guarded value's stand-in, on the runs that do not read it, need not obey its operations.
    if (condition_is_guarded(valuation, node->first) ||
        (is_single(ranges[node->select.then]) && is_single(ranges[node->select.otherwise])) ||
        !condition_is_open(valuation, literal)) {
        return plain;
    }
    Narrower narrower = narrow_begin(program, valuation, ranges, trail, SELECT_FUEL);
    Interval range = evaluate_select(&narrower, node);
    return interval_is_empty(range) ? plain : range;
}
