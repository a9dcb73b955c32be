// Guards form a tree of literals, and each node of the plan gets the deepest guard that all of its
// readers are under. Where an atom's argument reaches outside its domain, the literals of its guard
// are imposed by HC4 constraint propagation (narrow.c): each compared value is cut at its limit,
// the cut is projected down to the operands, and the argument is evaluated anew from those. A pole
// inside what is left is ruled out by refuting ever wider gaps around it.
#include "solver/pass/guard.h"

#include "numeric/atom.h"
#include "numeric/modulo.h"
#include "solver/pass/span.h"

// Guard 0 is the root, which always holds. UNUSED marks a node that nothing has read yet.
enum { UNUSED = -1 };

enum {
    GUARD_LIMIT = 4096, // past this many, or this deep, a node makes do with a weaker guard
    DEEPEST_GUARD = 16,
    GUARD_FUEL = 2048, // for one round over the literals; a failure here unbounds a whole cell
    GAP_TRIES = 12,    // bisections of the gap's exponent, which fix it to within a tenth
};

// No narrower gap than 2 to this power is tried, so that the image stays within a form's reach.
#define LEAST_GAP_EXPONENT (-300.0)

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
        int own = guard;
        if (node->kind == NODE_SELECT) {
            own = guard_below(finder, guard, (Literal){node->select.condition, i == 0});
        }
        use_value(finder, plan_operand(node, i), own);
    }
    if (node->kind == NODE_SELECT) {
        use_condition(finder, node->select.condition, guard);
    }
}

// `seen` has a flag for each condition that is known to compare no guarded value.
static bool compares_guarded(const Program *program, int index, bool *seen) {
    const PlanCondition *condition = &program->plan->conditions[index];
    if (!plan_is_join(condition)) {
        return program->guarded[condition->compare.value];
    }
    seen[index] = seen[index] || !(compares_guarded(program, condition->join.left, seen) ||
                                   compares_guarded(program, condition->join.right, seen));
    return !seen[index];
}

// Only what is computed from a partial node under a guard can have a range from this file. Any
// other value has a range that holds for all runs, whichever of them read it.
static void mark_guarded(Program *program, bool *seen) {
    const Plan *plan = program->plan;
    for (int n = 0; n < plan->node_count; n++) {
        const PlanNode *node = &plan->nodes[n];
        bool guarded = program->may_fail[n];
        for (int i = 0; i < plan_operand_count(plan, node); i++) {
            guarded |= program->guarded[plan_operand(node, i)];
        }
        if (node->kind == NODE_SELECT) {
            guarded |= compares_guarded(program, node->select.condition, seen);
        }
        memset(program->guarded + node->first, guarded && program->guard_of[n] != 0,
               (size_t)node->count);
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
    bool *seen = BLOCK_TAKE(&program->blocks, plan->condition_count, bool);
    if (program->blocks.failed) {
        return;
    }
    program->guards[0] = (ProgramGuard){.parent = -1, .child = -1, .sibling = -1};
    memset(program->guard_of, UNUSED, (size_t)plan->node_count * sizeof(int));
    memset(finder.condition_guard, UNUSED, (size_t)plan->condition_count * sizeof(int));
    for (int i = 0; i < plan->state_count; i++) {
        use_value(&finder, plan->next[i], 0);
        if (plan->inputs[i].has_start) {
            use_value(&finder, plan->inputs[i].start, 0);
        }
    }
    for (int i = 0; i < plan->output_count; i++) {
        use_value(&finder, plan->outputs[i].value, 0);
    }
    for (int i = 0; i < plan->spec_count; i++) {
        use_condition(&finder, plan->specs[i].condition, 0);
        use_condition(&finder, program_converse(program, i), 0);
    }
    if (plan->assumption >= 0) {
        use_condition(&finder, plan->assumption, 0);
    }
    for (int n = plan->node_count - 1; n >= 0; n--) {
        if (program->guard_of[n] != UNUSED) {
            use_operands(&finder, &plan->nodes[n], program->guard_of[n]);
        }
    }
    mark_guarded(program, seen);
}

// The runs that read one atom.
typedef struct {
    Narrower narrower;
    int last; // the last node that is evaluated
    int literal_count;
    Literal literals[DEEPEST_GUARD]; // the innermost first
} Readers;

// The last node that a condition reads. Clears `*defined` if one of its values may be undefined.
static int survey(const Narrower *narrower, int index, bool *defined) {
    const PlanCondition *condition = &narrower->program->plan->conditions[index];
    if (!plan_is_join(condition)) {
        *defined &= !interval_is_undefined(narrower->ranges[condition->compare.value]);
        return narrower->program->node_of[condition->compare.value];
    }
    int left = survey(narrower, condition->join.left, defined);
    int right = survey(narrower, condition->join.right, defined);
    return left > right ? left : right;
}

// Evaluates the guard's conditions, which may come after the atom, and keeps those that are
// defined.
static void gather_literals(Readers *readers, int guard) {
    Narrower *narrower = &readers->narrower;
    const Program *program = narrower->program;
    for (int g = guard; g > 0; g = program->guards[g].parent) {
        Literal literal = {program->guards[g].condition, program->guards[g].truth};
        bool defined = true;
        int last = survey(narrower, literal.condition, &defined);
        for (; readers->last < last; readers->last++) {
            const PlanNode *node = &program->plan->nodes[readers->last + 1];
            for (int i = 0; i < node->count; i++) {
                narrower->ranges[node->first + i] = span_value(&narrower->valuation, node, i);
            }
        }
        defined = true;
        survey(narrower, literal.condition, &defined);
        if (defined) {
            readers->literals[readers->literal_count++] = literal;
        }
    }
}

// One round over the literals. False where no run meets them.
static bool impose_literals(Readers *readers) {
    readers->narrower.fuel = GUARD_FUEL;
    for (int i = readers->literal_count - 1; i >= 0; i--) {
        if (!narrow_by_literal(&readers->narrower, readers->literals[i])) {
            return false;
        }
    }
    return true;
}

// Whether no run that meets the guard has the value in `part`.
static bool avoids(Readers *readers, int value, Interval part) {
    int mark = readers->narrower.trail_count;
    readers->narrower.fuel = GUARD_FUEL;
    bool possible = narrow_by_range(&readers->narrower, value, part) && impose_literals(readers);
    narrow_undo(&readers->narrower, mark);
    return !possible;
}

static bool avoids_zero(Readers *readers, int value) {
    return condition_excludes_zero(&readers->narrower.valuation, value) ||
           avoids(readers, value, interval_point(0));
}

// For an argument that may lie on both sides of a pole at zero, as under `abs(x) > 0.1`.
static Interval image_around_gap(Readers *readers, const Atom *atom, int input, Interval x) {
    if (!avoids_zero(readers, input)) {
        return INTERVAL_UNDEFINED;
    }
    Interval exponents = {LEAST_GAP_EXPONENT,
                          log2(real_min(interval_magnitude(x), ROUND_HUGE)) + 1};
    double gap = 0;
    for (int i = 0; i < GAP_TRIES && exponents.lo < exponents.hi; i++) {
        double exponent = interval_middle(exponents);
        if (avoids(readers, input, interval_around(0, exp2(exponent)))) {
            gap = exp2(exponent);
            exponents.lo = exponent;
        } else {
            exponents.hi = exponent;
        }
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

// The argument's range over the runs that meet the guard; empty where there are none.
static Interval guarded_argument(Readers *readers, int input) {
    // In the second round, what an inner literal showed reaches the outer ones.
    for (int round = 0; round < 2; round++) {
        if (!impose_literals(readers)) {
            return INTERVAL_EMPTY;
        }
    }
    readers->narrower.fuel = GUARD_FUEL;
    return narrow_value(&readers->narrower, input);
}

// Gives the operand's range over the readers of the node.
static Interval find_readers(Readers *readers, const Program *program, const Valuation *valuation,
                             int index, int operand, Interval *work, NarrowEntry *trail) {
    if (program->guard_of[index] <= 0 || interval_is_undefined(valuation->ranges[operand])) {
        return INTERVAL_UNDEFINED;
    }
    memcpy(work, valuation->ranges, (size_t)program->plan->nodes[index].first * sizeof *work);
    *readers = (Readers){narrow_begin(program, valuation, work, trail, 0), .last = index - 1};
    gather_literals(readers, program->guard_of[index]);
    return guarded_argument(readers, operand);
}

Interval guard_operand(const Program *program, const Valuation *valuation, const PlanNode *node,
                       int operand, Interval *work, NarrowEntry *trail) {
    Readers readers = {0};
    return find_readers(&readers, program, valuation, program->node_of[node->first], operand, work,
                        trail);
}

Interval guard_mod(const Program *program, const Valuation *valuation, const PlanNode *node,
                   Interval *work, NarrowEntry *trail) {
    int divisor = node->pair.right;
    Readers readers = {0};
    Interval x = valuation->ranges[node->pair.left];
    Interval y = find_readers(&readers, program, valuation, program->node_of[node->first], divisor,
                              work, trail);
    if (interval_is_undefined(y)) {
        bool is_defined = !interval_is_undefined(x) && condition_excludes_zero(valuation, divisor);
        return is_defined ? interval_hull(valuation->ranges[divisor], interval_point(0)) : y;
    }
    if (interval_is_empty(y)) {
        return interval_point(0); // no run reads the value, so any will do
    }
    Interval image = modulo_image(x, y, modulo_turns(x, y));
    if (interval_is_undefined(image) && !interval_is_undefined(x) &&
        avoids_zero(&readers, divisor)) {
        return y; // it holds zero and the divisor, between which the value lies
    }
    return image;
}

Interval guard_image(const Program *program, const Valuation *valuation, int value, Interval *work,
                     NarrowEntry *trail) {
    int index = program->node_of[value];
    const PlanNode *node = &program->plan->nodes[index];
    const Atom *atom = &node->atom.function;
    int input = node->atom.input + value - node->first;
    Readers readers = {0};
    Interval x = find_readers(&readers, program, valuation, index, input, work, trail);
    if (interval_is_undefined(x)) {
        bool is_beside = condition_excludes_zero(valuation, input);
        return is_beside ? atom_image_beside_zero(atom, valuation->ranges[input]) : x;
    }
    if (interval_is_empty(x)) {
        return interval_point(0); // no run reads the value, so any will do
    }
    Interval image = atom_image(atom, x);
    if (interval_is_undefined(image) && x.lo <= 0 && x.hi >= 0 && atom->kind != ATOM_TAN) {
        return image_around_gap(&readers, atom, input, x);
    }
    return image;
}
