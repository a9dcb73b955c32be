#include "verify/result_zones.h"

#include <stdlib.h>

// A picture with more than this would show nothing.
enum { MAX_BOXES = 32, MAX_BOUNDS = 32, MAX_VISITS = 1024 };

typedef struct {
    int column; // -1 for a comparison that no box expresses
    Interval range;
} Bound;

// Walks the condition's disjunctive form, one conjunction at a time.
typedef struct {
    const Plan *plan;
    int columns;
    bool negated;
    int visits;
    Bound bounds[MAX_BOUNDS];
    int bound_count;
    ResultZones zones;
    bool overflowed;
} Walk;

// The conditions that the current conjunction has yet to meet.
typedef struct Pending {
    int condition;
    const struct Pending *next;
} Pending;

static void visit(Walk *walk, const Pending *pending);

static int column_of(const Plan *plan, int value) {
    if (value < plan->state_count) {
        return value;
    }
    for (int i = 0; i < plan->output_count; i++) {
        if (plan->outputs[i].value == value) {
            return plan->state_count + i;
        }
    }
    return -1;
}

static int compare_with_node(const void *key, const void *entry) {
    int value = *(const int *)key;
    const PlanNode *node = entry;
    return (value >= node->first + node->count) - (value < node->first);
}

static const PlanNode *node_of(const Plan *plan, int value) {
    if (plan->node_count == 0) {
        return NULL;
    }
    return bsearch(&value, plan->nodes, (size_t)plan->node_count, sizeof(PlanNode),
                   compare_with_node);
}

static void add_box(Walk *walk) {
    Interval *box = walk->zones.boxes + (size_t)walk->zones.count * (size_t)walk->columns;
    for (int i = 0; i < walk->columns; i++) {
        box[i] = INTERVAL_ENTIRE;
    }
    bool bounded = false;
    for (int i = 0; i < walk->bound_count; i++) {
        Bound bound = walk->bounds[i];
        if (bound.column < 0) {
            if (walk->zones.forbidden) {
                return;
            }
            continue;
        }
        box[bound.column] = interval_meet(box[bound.column], bound.range);
        if (interval_is_empty(box[bound.column])) {
            return;
        }
        bounded = true;
    }
    walk->zones.count++;
    walk->overflowed |= !bounded || walk->zones.count > MAX_BOXES;
}

// Traces `value in range` back through scalings and `abs` to a column, then goes on to `rest`.
static void visit_range(Walk *walk, int value, Interval range, const Pending *rest) {
    walk->overflowed |= ++walk->visits > MAX_VISITS || walk->bound_count == MAX_BOUNDS;
    if (walk->overflowed) {
        return;
    }
    int column = column_of(walk->plan, value);
    const PlanNode *node = column < 0 ? node_of(walk->plan, value) : NULL;
    if (node && node->kind == NODE_AFFINE && node->affine.term_count == 1 &&
        node->affine.terms[0].weight.mid != 0) {
        PlanTerm term = node->affine.terms[0];
        double a = (range.lo - node->affine.offset.mid) / term.weight.mid;
        double b = (range.hi - node->affine.offset.mid) / term.weight.mid;
        visit_range(walk, term.value, (Interval){real_min(a, b), real_max(a, b)}, rest);
    } else if (node && node->kind == NODE_ATOM && node->atom.function.kind == ATOM_ABS) {
        int input = node->atom.input + value - node->first;
        if (range.lo > 0) {
            visit_range(walk, input, interval_negate(range), rest);
            visit_range(walk, input, range, rest);
        } else if (range.hi >= 0) {
            visit_range(walk, input, (Interval){-range.hi, range.hi}, rest);
        }
    } else {
        walk->bounds[walk->bound_count++] = (Bound){column, range};
        visit(walk, rest);
        walk->bound_count--;
    }
}

static void visit(Walk *walk, const Pending *pending) {
    walk->overflowed |= ++walk->visits > MAX_VISITS;
    if (walk->overflowed) {
        return;
    }
    if (!pending) {
        add_box(walk);
        return;
    }
    const PlanCondition *condition = &walk->plan->conditions[pending->condition];
    if (condition->kind != CONDITION_AND && condition->kind != CONDITION_OR) {
        bool below = condition->kind == CONDITION_LESS || condition->kind == CONDITION_LESS_EQUAL;
        double limit = condition->compare.limit;
        Interval range =
            below != walk->negated ? (Interval){-INFINITY, limit} : (Interval){limit, INFINITY};
        visit_range(walk, condition->compare.value, range, pending->next);
        return;
    }
    Pending right = {condition->join.right, pending->next};
    if ((condition->kind == CONDITION_AND) != walk->negated) {
        visit(walk, &(Pending){condition->join.left, &right});
    } else {
        visit(walk, &(Pending){condition->join.left, pending->next});
        visit(walk, &right);
    }
}

static bool find_zones(ResultZones *zones, const Plan *plan, const PlanSpec *spec, bool forbidden) {
    Walk walk = {.plan = plan,
                 .columns = plan->state_count + plan->output_count,
                 .negated = forbidden != (spec->kind == SPEC_NEVER),
                 .zones = {.forbidden = forbidden}};
    size_t box_size = (size_t)walk.columns * sizeof(Interval);
    walk.zones.boxes = malloc((MAX_BOXES + 1) * box_size);
    if (!walk.zones.boxes) {
        return false;
    }
    visit(&walk, &(Pending){spec->condition, NULL});
    *zones = (ResultZones){.forbidden = forbidden, .count = walk.overflowed ? 0 : walk.zones.count};
    if (zones->count > 0) {
        zones->boxes = malloc((size_t)zones->count * box_size);
    }
    if (zones->boxes) {
        memcpy(zones->boxes, walk.zones.boxes, (size_t)zones->count * box_size);
    }
    free(walk.zones.boxes);
    return zones->boxes || zones->count == 0;
}

bool result_zones_init(ResultZones *zones, const Plan *plan, const PlanSpec *spec) {
    if (!find_zones(zones, plan, spec, false)) {
        return false;
    }
    if (spec->kind == SPEC_EVENTUALLY) {
        return true;
    }
    // The simpler of the two descriptions is the one that the user had in mind.
    ResultZones forbidden = {0};
    if (!find_zones(&forbidden, plan, spec, true)) {
        return false;
    }
    if (forbidden.count > 0 && (zones->count == 0 || forbidden.count <= zones->count)) {
        free(zones->boxes);
        *zones = forbidden;
    } else {
        free(forbidden.boxes);
    }
    return true;
}
