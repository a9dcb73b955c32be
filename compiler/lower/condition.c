#include "lower/condition.h"

#include <math.h>
#include <stdlib.h>

// The same comparison with its sides exchanged.
static const PlanConditionKind MIRRORED[] = {
    [CONDITION_LESS] = CONDITION_GREATER,
    [CONDITION_LESS_EQUAL] = CONDITION_GREATER_EQUAL,
    [CONDITION_GREATER] = CONDITION_LESS,
    [CONDITION_GREATER_EQUAL] = CONDITION_LESS_EQUAL,
};

static const PlanConditionKind NEGATED[] = {
    [CONDITION_LESS] = CONDITION_GREATER_EQUAL,
    [CONDITION_LESS_EQUAL] = CONDITION_GREATER,
    [CONDITION_GREATER] = CONDITION_LESS_EQUAL,
    [CONDITION_GREATER_EQUAL] = CONDITION_LESS,
    [CONDITION_AND] = CONDITION_OR,
    [CONDITION_OR] = CONDITION_AND,
};

static bool is_upper_limit(PlanConditionKind kind) {
    return kind == CONDITION_LESS || kind == CONDITION_LESS_EQUAL;
}

static bool is_strict(PlanConditionKind kind) {
    return kind == CONDITION_LESS || kind == CONDITION_GREATER;
}

static int intern(Graph *graph, GraphCondition condition, double first, double second) {
    arena_spend(graph->arena, 1);
    double key[] = {condition.plan.kind, first, second};
    int *index = table_slot(&graph->condition_table, graph->arena, key, sizeof key);
    if (*index == TABLE_ABSENT) {
        condition.negation = TABLE_ABSENT;
        graph->conditions =
            arena_grow(graph->arena, graph->conditions, graph->condition_count, sizeof condition);
        graph->conditions[graph->condition_count] = condition;
        *index = graph->condition_count++;
    }
    return *index;
}

static bool is_exact(Linear x) {
    return linear_is_constant(x) && x.offset.id == 0;
}

static bool is_mod_by(const Graph *graph, int value, double divisor) {
    const GraphNode *node = graph->nodes[value];
    if (node->origin != ORIGIN_MODEL || node->plan.kind != NODE_MOD) {
        return false;
    }
    const GraphNode *right = graph->nodes[node->plan.pair.right];
    return right->origin == ORIGIN_MODEL && right->plan.kind == NODE_AFFINE &&
           is_exact(right->sum) && right->sum.offset.ball.mid == divisor;
}

static int limit_value(Graph *graph, PlanConditionKind kind, int value, double limit) {
    // mod never reaches its divisor, so strictness is free there. Its closed range does reach it,
    // and settles the comparison only if the divisor counts with the values on the side of zero.
    if (is_mod_by(graph, value, limit)) {
        PlanConditionKind upper = limit > 0 ? CONDITION_LESS_EQUAL : CONDITION_LESS;
        kind = is_upper_limit(kind) ? upper : NEGATED[upper];
    }
    GraphCondition condition = {.plan = {.kind = kind, .compare = {value, limit}},
                                .traits = graph->nodes[value]->traits,
                                .depth = 1,
                                .size = 1};
    return intern(graph, condition, value, limit);
}

int condition_compare(Graph *graph, PlanConditionKind kind, Linear a, Linear b) {
    if (linear_is_constant(a) && linear_is_constant(b)) {
        ConstantOrder order = constant_order(a.offset, b.offset);
        if (order != ORDER_UNKNOWN) {
            bool holds = order == ORDER_EQUAL ? !is_strict(kind)
                                              : (order == ORDER_BELOW) == is_upper_limit(kind);
            return holds ? TRUTH_ALWAYS : TRUTH_NEVER;
        }
    }
    if (is_exact(b)) {
        return limit_value(graph, kind, linear_to_value(graph, a), b.offset.ball.mid);
    }
    if (is_exact(a)) {
        return limit_value(graph, MIRRORED[kind], linear_to_value(graph, b), a.offset.ball.mid);
    }
    // One sign is chosen for the difference, so that `a < b` and `b <= a` compare the same value.
    Linear gap = linear_subtract(graph, a, b);
    if (constant_leans_negative(gap.count ? gap.terms[0].weight : gap.offset)) {
        gap = linear_subtract(graph, b, a);
        kind = MIRRORED[kind];
    }
    return condition_compare(graph, kind, gap, linear_constant(constant_exact(0)));
}

int condition_join(Graph *graph, PlanConditionKind kind, int left, int right) {
    int neutral = kind == CONDITION_AND ? TRUTH_ALWAYS : TRUTH_NEVER;
    if (left == neutral || right == neutral || left == right) {
        return left == neutral ? right : left;
    }
    if (left < 0 || right < 0) {
        return left < 0 ? left : right;
    }
    const GraphCondition *a = &graph->conditions[left];
    const GraphCondition *b = &graph->conditions[right];
    GraphCondition condition = {.plan = {.kind = kind, .join = {left, right}},
                                .traits = a->traits | b->traits,
                                .depth = 1 + (a->depth > b->depth ? a->depth : b->depth),
                                .size = a->size + b->size};
    if (condition.depth > PLAN_MAX_CONDITION_DEPTH || condition.size > PLAN_MAX_CONDITION_SIZE) {
        diagnostic_fatal(graph->arena->diagnostics,
                         "this condition is too large: it may hold %d comparisons, nested %d deep",
                         PLAN_MAX_CONDITION_SIZE, PLAN_MAX_CONDITION_DEPTH);
    }
    return intern(graph, condition, left < right ? left : right, left < right ? right : left);
}

int condition_join_all(Graph *graph, PlanConditionKind kind, const int *conditions, int count) {
    if (count == 1) {
        return conditions[0];
    }
    int half = (count + 1) / 2;
    int left = condition_join_all(graph, kind, conditions, half);
    int right = condition_join_all(graph, kind, conditions + half, count - half);
    return condition_join(graph, kind, left, right);
}

int condition_negate(Graph *graph, int condition) {
    if (condition < 0) {
        return condition == TRUTH_ALWAYS ? TRUTH_NEVER : TRUTH_ALWAYS;
    }
    int negation = graph->conditions[condition].negation;
    if (negation != TABLE_ABSENT) {
        return negation;
    }
    PlanCondition plan = graph->conditions[condition].plan;
    if (plan.kind < CONDITION_AND) {
        negation = limit_value(graph, NEGATED[plan.kind], plan.compare.value, plan.compare.limit);
    } else {
        int left = condition_negate(graph, plan.join.left);
        int right = condition_negate(graph, plan.join.right);
        negation = condition_join(graph, NEGATED[plan.kind], left, right);
    }
    graph->conditions[condition].negation = negation;
    return negation;
}

int condition_to_index(Graph *graph, int condition) {
    if (condition >= 0) {
        return condition;
    }
    int zero = graph_affine(graph, linear_constant(constant_exact(0)));
    return limit_value(graph, condition == TRUTH_ALWAYS ? CONDITION_LESS : CONDITION_GREATER, zero,
                       1);
}

static bool is_atom_of(const Graph *graph, int value, AtomKind kind, int input) {
    const GraphNode *node = graph->nodes[value];
    return node->origin == ORIGIN_MODEL && node->plan.kind == NODE_ATOM &&
           node->plan.atom.function.kind == kind && node->plan.atom.input == input;
}

// `if abs(a) <= pi then a else atan2(sin(a), cos(a))` is its second branch, which is a where the
// first is taken. The `if` keeps a constant exact, but would only add a jump to a value that
// varies.
static bool is_wrapping(const Graph *graph, int condition, int then, int otherwise) {
    PlanCondition test = graph->conditions[condition].plan;
    const GraphNode *angle = graph->nodes[otherwise];
    return is_upper_limit(test.kind) && test.compare.limit <= M_PI &&
           is_atom_of(graph, test.compare.value, ATOM_ABS, then) && angle->origin == ORIGIN_MODEL &&
           angle->plan.kind == NODE_ATAN2 &&
           is_atom_of(graph, angle->plan.pair.left, ATOM_SIN, then) &&
           is_atom_of(graph, angle->plan.pair.right, ATOM_COS, then);
}

Linear condition_select(Graph *graph, int condition, Linear then, Linear otherwise) {
    if (condition < 0) {
        return condition == TRUTH_ALWAYS ? then : otherwise;
    }
    int first = linear_to_value(graph, then);
    int second = linear_to_value(graph, otherwise);
    if (first == second && !(graph->conditions[condition].traits & TRAIT_PARTIAL)) {
        return then;
    }
    if (is_wrapping(graph, condition, first, second)) {
        return otherwise;
    }
    return linear_of_value(graph, graph_select(graph, condition, first, second));
}

// The comparisons of one conjunction.
typedef struct {
    PlanCondition *items;
    int count;
} Limits;

// Reads `2 * x + 1 < 0` as a limit on x.
static PlanCondition solve(const Graph *graph, PlanCondition plan) {
    const GraphNode *node = graph->nodes[plan.compare.value];
    if (node->origin == ORIGIN_MODEL && node->plan.kind == NODE_AFFINE && node->sum.count == 1 &&
        constant_excludes_zero(node->sum.terms[0].weight)) {
        double weight = node->sum.terms[0].weight.ball.mid;
        plan.kind = weight < 0 ? MIRRORED[plan.kind] : plan.kind;
        plan.compare.value = node->sum.terms[0].value;
        plan.compare.limit = (plan.compare.limit - node->sum.offset.ball.mid) / weight;
    }
    return plan;
}

static bool is_never_negative(const GraphNode *node) {
    if (node->origin == ORIGIN_INPUT || node->plan.kind != NODE_ATOM) {
        return false;
    }
    Atom atom = node->plan.atom.function;
    return atom.kind == ATOM_ABS || atom.kind == ATOM_SQRT || atom.kind == ATOM_RELU ||
           (atom.kind == ATOM_POW && fmod(atom.parameter.mid, 2) == 0);
}

static void add_limit(Graph *graph, Limits *limits, PlanCondition limit) {
    limits->items = arena_grow(graph->arena, limits->items, limits->count, sizeof limit);
    limits->items[limits->count++] = limit;
}

// Returns whether a disjunction that it meets on the way has an empty part.
static bool gather(Graph *graph, int condition, Limits *limits) {
    arena_spend(graph->arena, 1);
    PlanCondition plan = graph->conditions[condition].plan;
    if (plan.kind == CONDITION_AND) {
        return gather(graph, plan.join.left, limits) || gather(graph, plan.join.right, limits);
    }
    if (plan.kind == CONDITION_OR) {
        return condition_has_empty_part(graph, plan.join.left) ||
               condition_has_empty_part(graph, plan.join.right);
    }
    plan = solve(graph, plan);
    add_limit(graph, limits, plan);
    if (is_never_negative(graph->nodes[plan.compare.value])) {
        add_limit(graph, limits,
                  (PlanCondition){CONDITION_GREATER_EQUAL, .compare = {plan.compare.value, 0}});
    }
    return false;
}

// By value and then by place on the line, where `x < 1` ends before `x >= 1` starts, and that
// before `x <= 1` ends.
static int compare_limits(const void *left, const void *right) {
    static const int RANKS[] = {[CONDITION_LESS] = 0,
                                [CONDITION_GREATER_EQUAL] = 1,
                                [CONDITION_LESS_EQUAL] = 2,
                                [CONDITION_GREATER] = 3};
    const PlanCondition *a = left;
    const PlanCondition *b = right;
    if (a->compare.value != b->compare.value) {
        return a->compare.value - b->compare.value;
    }
    if (a->compare.limit != b->compare.limit) {
        return a->compare.limit < b->compare.limit ? -1 : 1;
    }
    return RANKS[a->kind] - RANKS[b->kind];
}

bool condition_has_empty_part(Graph *graph, int condition) {
    if (condition < 0) {
        return condition == TRUTH_NEVER;
    }
    Limits limits = {0};
    if (gather(graph, condition, &limits)) {
        return true;
    }
    if (limits.count > 1) {
        qsort(limits.items, (size_t)limits.count, sizeof *limits.items, compare_limits);
    }
    for (int i = 1; i < limits.count; i++) {
        const PlanCondition *before = &limits.items[i - 1];
        if (before->compare.value == limits.items[i].compare.value &&
            is_upper_limit(before->kind) && !is_upper_limit(limits.items[i].kind)) {
            return true;
        }
    }
    return false;
}
