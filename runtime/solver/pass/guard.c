#include "solver/pass/guard.h"

#include "numeric/atom.h"
#include "solver/pass/span.h"

// Guard 0 is the root, which always holds. UNUSED marks a node that nothing has read yet.
enum { UNUSED = -1, GUARD_LIMIT = 4096, DEEPEST_GUARD = 16, MOST_REQUIRED = 32, GAP_TRIES = 12 };

typedef struct {
    Program *program;
    int count;
    int *condition_guard; // the guard that each condition was last walked under
} Finder;

static int guard_below(Finder *finder, int parent, Literal literal) {
    ProgramGuard *guards = finder->program->guards;
    for (int g = guards[parent].child; g >= 0; g = guards[g].sibling) {
        if (guards[g].condition == literal.condition && guards[g].truth == literal.truth) {
            return g;
        }
    }
    if (finder->count == GUARD_LIMIT || guards[parent].depth == DEEPEST_GUARD) {
        return parent;
    }
    guards[finder->count] =
        (ProgramGuard){literal.condition,   literal.truth, parent, guards[parent].depth + 1, -1,
                       guards[parent].child};
    guards[parent].child = finder->count;
    return finder->count++;
}

// The deepest guard that both imply.
static int common_guard(const ProgramGuard *guards, int a, int b) {
    while (a != UNUSED && a != b) {
        if (guards[a].depth > guards[b].depth) {
            a = guards[a].parent;
        } else {
            b = guards[b].parent;
        }
    }
    return b;
}

static void use_value(Finder *finder, int value, int guard) {
    Program *program = finder->program;
    int node = program->node_of[value];
    if (node >= 0) {
        program->guard_of[node] = common_guard(program->guards, program->guard_of[node], guard);
    }
}

// The right side of a join matters only where the left does not settle it.
static void use_condition(Finder *finder, int index, int guard) {
    const PlanCondition *condition = &finder->program->plan->conditions[index];
    guard = common_guard(finder->program->guards, finder->condition_guard[index], guard);
    if (guard == finder->condition_guard[index]) {
        return;
    }
    finder->condition_guard[index] = guard;
    if (!plan_is_join(condition)) {
        use_value(finder, condition->compare.value, guard);
        return;
    }
    Literal unsettled = {condition->join.left, condition->kind == CONDITION_AND};
    use_condition(finder, condition->join.left, guard);
    use_condition(finder, condition->join.right, guard_below(finder, guard, unsettled));
}

static void use_operands(Finder *finder, const PlanNode *node, int guard) {
    for (int i = 0; i < plan_operand_count(finder->program->plan, node); i++) {
        use_value(finder, plan_operand(node, i),
                  node->kind == NODE_SELECT
                      ? guard_below(finder, guard, (Literal){node->select.condition, i == 0})
                      : guard);
    }
    if (node->kind == NODE_SELECT) {
        use_condition(finder, node->select.condition, guard);
    }
}

void guard_find(Program *program) {
    const Plan *plan = program->plan;
    if (!program->partial) {
        return;
    }
    Finder finder = {program, 1, BLOCK_TAKE(&program->blocks, plan->condition_count, int)};
    program->guard_of = BLOCK_TAKE(&program->blocks, plan->node_count, int);
    program->guarded = BLOCK_TAKE(&program->blocks, plan->value_count, bool);
    program->guards = BLOCK_TAKE(&program->blocks, GUARD_LIMIT, ProgramGuard);
    if (program->blocks.failed) {
        return;
    }
    program->guards[0] = (ProgramGuard){.parent = -1, .child = -1, .sibling = -1};
    memset(program->guard_of, UNUSED, (size_t)plan->node_count * sizeof(int));
    memset(finder.condition_guard, UNUSED, (size_t)plan->condition_count * sizeof(int));
    for (int i = 0; i < plan->state_count; i++) {
        use_value(&finder, plan->next[i], 0);
    }
    for (int i = 0; i < plan->output_count; i++) {
        use_value(&finder, plan->outputs[i].value, 0);
    }
    for (int i = 0; i < plan->spec_count; i++) {
        use_condition(&finder, plan->specs[i].condition, 0);
    }
    if (plan->assumption >= 0) {
        use_condition(&finder, plan->assumption, 0);
    }
    for (int n = plan->node_count - 1; n >= 0; n--) {
        if (program->guard_of[n] != UNUSED) {
            use_operands(&finder, &plan->nodes[n], program->guard_of[n]);
        }
        memset(program->guarded + plan->nodes[n].first, program->guard_of[n] != 0,
               (size_t)plan->nodes[n].count);
    }
}

// Ranges that hold for the runs that use one atom.
typedef struct {
    const Program *program;
    Valuation valuation;
    Interval *ranges;
    int node;
    int last; // the last node that is evaluated
    int literal_count;
    Literal literals[DEEPEST_GUARD];
} Narrowing;

// The last node that a condition reads. Clears `*defined` if one of its values may be undefined.
static int survey(const Narrowing *n, int index, bool *defined) {
    const PlanCondition *condition = &n->program->plan->conditions[index];
    if (!plan_is_join(condition)) {
        *defined &= !interval_is_undefined(n->ranges[condition->compare.value]);
        return n->program->node_of[condition->compare.value];
    }
    int left = survey(n, condition->join.left, defined);
    int right = survey(n, condition->join.right, defined);
    return left > right ? left : right;
}

// A value under another guard is known only for the runs that use it, which these need not be.
static bool is_shared(const Narrowing *n, int node) {
    const Program *program = n->program;
    int guard = program->guard_of[node];
    return guard != UNUSED &&
           common_guard(program->guards, guard, program->guard_of[n->node]) == guard;
}

// Narrows an operand of the node by the range of its result. False where nothing is left.
static bool narrow_operand(Narrowing *n, const PlanNode *node, int i) {
    Interval result = n->ranges[node->first];
    Interval bound = INTERVAL_ENTIRE;
    if (node->kind == NODE_AFFINE) {
        bound = interval_subtract(result, interval_of_ball(node->affine.offset));
        for (int k = 0; k < node->affine.term_count; k++) {
            const PlanTerm *term = &node->affine.terms[k];
            Interval part =
                interval_multiply(n->ranges[term->value], interval_of_ball(term->weight));
            bound = k == i ? bound : interval_subtract(bound, part);
        }
        bound = interval_divide(bound, interval_of_ball(node->affine.terms[i].weight));
    } else if (node->atom.function.kind == ATOM_ABS) {
        bound = (Interval){-result.hi, result.hi};
    } else if (node->atom.function.kind == ATOM_POW && node->atom.function.parameter.mid == 2 &&
               node->atom.function.parameter.rad == 0) {
        double root = atom_image(&(Atom){.kind = ATOM_SQRT}, (Interval){0, result.hi}).hi;
        bound = (Interval){-root, root};
    }
    Interval *operand = &n->ranges[plan_operand(node, i)];
    *operand = interval_meet(*operand, bound);
    return !interval_is_empty(*operand);
}

// Pushes what is known backwards and then forwards. False where no run can meet the guard.
static bool propagate(Narrowing *n) {
    const Plan *plan = n->program->plan;
    for (int k = n->last; k >= 0; k--) {
        const PlanNode *node = &plan->nodes[k];
        int count = plan_operand_count(plan, node);
        bool simple =
            node->kind == NODE_AFFINE ? count <= 8 : node->kind == NODE_ATOM && count == 1;
        for (int i = 0; simple && is_shared(n, k) && i < count; i++) {
            if (!narrow_operand(n, node, i)) {
                return false;
            }
        }
    }
    for (int k = 0; k <= n->last; k = n->program->chain_end[k] + 1) {
        const PlanNode *node = &plan->nodes[k];
        for (int i = 0; node->kind != NODE_DENSE && is_shared(n, k) && i < node->count; i++) {
            Interval *range = &n->ranges[node->first + i];
            *range = interval_meet(*range, span_value(&n->valuation, node, i));
            if (interval_is_empty(*range)) {
                return false;
            }
        }
    }
    for (int c = 0; c < n->literal_count; c++) {
        if (condition_robustness(&n->valuation, n->literals[c]) <= 0) {
            return false;
        }
    }
    return true;
}

// Evaluates the guard's conditions, which may come after the atom, and keeps those that are
// defined.
static void gather_literals(Narrowing *n) {
    const Program *program = n->program;
    const Plan *plan = program->plan;
    for (int g = program->guard_of[n->node]; g > 0; g = program->guards[g].parent) {
        bool defined = true;
        int last = survey(n, program->guards[g].condition, &defined);
        for (; n->last < last; n->last++) {
            const PlanNode *node = &plan->nodes[n->last + 1];
            for (int i = 0; i < node->count; i++) {
                n->ranges[node->first + i] = span_value(&n->valuation, node, i);
            }
        }
        defined = true;
        survey(n, program->guards[g].condition, &defined);
        if (defined) {
            n->literals[n->literal_count++] =
                (Literal){program->guards[g].condition, program->guards[g].truth};
        }
    }
}

static bool impose_literals(Narrowing *n) {
    Decision items[MOST_REQUIRED];
    DecisionList required = {.items = items, .capacity = MOST_REQUIRED};
    for (int c = 0; c < n->literal_count; c++) {
        condition_collect(&n->valuation, n->literals[c], true, &required);
    }
    for (int i = 0; i < required.count; i++) {
        Interval *range = &n->ranges[items[i].comparison.value];
        *range = interval_meet(*range, condition_range(items[i].comparison));
        if (interval_is_empty(*range)) {
            return false;
        }
    }
    return propagate(n);
}

// Whether no run that meets the guard has the value in `part`.
static bool avoids(const Narrowing *n, int value, Interval part, Interval *work) {
    Narrowing trial = *n;
    memcpy(work, n->ranges, (size_t)n->program->plan->value_count * sizeof *work);
    trial.valuation.ranges = trial.ranges = work;
    work[value] = interval_meet(work[value], part);
    return interval_is_empty(work[value]) || !propagate(&trial);
}

// For an argument that may lie on both sides of a pole at zero, as under `abs(x) > 0.1`.
static Interval image_around_gap(const Narrowing *n, const Atom *atom, int input, Interval *work) {
    Interval x = n->ranges[input];
    if (!avoids(n, input, interval_point(0), work)) {
        return INTERVAL_UNDEFINED;
    }
    Interval exponents = {-300, log2(real_min(interval_magnitude(x), ROUND_HUGE)) + 1};
    double gap = 0;
    for (int i = 0; i < GAP_TRIES && exponents.lo < exponents.hi; i++) {
        double exponent = interval_middle(exponents);
        bool clear = avoids(n, input, interval_around(0, exp2(exponent)), work);
        gap = clear ? exp2(exponent) : gap;
        *(clear ? &exponents.lo : &exponents.hi) = exponent;
    }
    Interval image = INTERVAL_EMPTY;
    if (x.lo < -gap) {
        image = atom_image_beside_zero(atom, (Interval){x.lo, -gap});
    }
    if (x.hi > gap) {
        image = interval_hull(image, atom_image_beside_zero(atom, (Interval){gap, x.hi}));
    }
    return interval_is_empty(image) ? interval_point(0) : image;
}

Interval guard_image(const Program *program, const Valuation *valuation, int value,
                     Interval *work) {
    const Plan *plan = program->plan;
    Narrowing n = {.program = program, .valuation = *valuation, .node = program->node_of[value]};
    const PlanNode *node = &plan->nodes[n.node];
    const Atom *atom = &node->atom.function;
    int input = node->atom.input + value - node->first;
    if (program->guard_of[n.node] <= 0 || interval_is_undefined(valuation->ranges[input])) {
        return INTERVAL_UNDEFINED;
    }
    n.valuation.ranges = n.ranges = work;
    n.last = n.node - 1;
    memcpy(work, valuation->ranges, (size_t)node->first * sizeof *work);
    gather_literals(&n);
    if (!impose_literals(&n)) {
        return interval_point(0); // no run uses the value, so any will do
    }
    Interval image = atom_image(atom, work[input]);
    if (interval_is_undefined(image) && work[input].lo <= 0 && work[input].hi >= 0 &&
        atom->kind != ATOM_TAN) {
        image = image_around_gap(&n, atom, input, work + plan->value_count);
    }
    return image;
}
