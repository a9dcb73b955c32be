#include "report/zones.h"

#include <stdlib.h>

// A picture with more than this would show nothing.
enum { MAX_BOUNDS = 32, MAX_VISITS = 1024 };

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
    int round_bounds; // how many of them frame the latest ellipsoid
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
    bool is_round = walk->round_bounds > 0 && walk->round_bounds == walk->bound_count;
    if (walk->zones.count == RESULT_MAX_ZONES) {
        walk->overflowed = true;
        return;
    }
    if (walk->round_bounds > 0 && !is_round && walk->zones.forbidden) {
        return;
    }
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
    walk->zones.round[walk->zones.count++] = is_round;
    walk->overflowed |= !bounded;
}

static bool is_scaling(const PlanNode *node) {
    return node->kind == NODE_AFFINE && node->affine.term_count == 1 &&
           node->affine.terms[0].weight.mid != 0;
}

// The inputs of a scaling for which its value is in `range`.
static Interval unscale(const PlanNode *node, Interval range) {
    double a = (range.lo - node->affine.offset.mid) / node->affine.terms[0].weight.mid;
    double b = (range.hi - node->affine.offset.mid) / node->affine.terms[0].weight.mid;
    return (Interval){real_min(a, b), real_max(a, b)};
}

// What `value` is the square of, or -1.
static int root_of(const Plan *plan, int value) {
    const PlanNode *node = node_of(plan, value);
    if (node && node->kind == NODE_PRODUCT && node->pair.left == node->pair.right) {
        return node->pair.left;
    }
    bool is_square = node && node->kind == NODE_ATOM && node->atom.function.kind == ATOM_POW &&
                     node->atom.function.parameter.mid == 2;
    return is_square ? node->atom.input + value - node->first : -1;
}

// Where `sum in range` says that weighted squares of columns stay small, stacks the bounds of that
// ellipsoid's frame above the current ones and returns their number. Otherwise returns 0.
static int frame_ellipsoid(Walk *walk, const PlanNode *sum, Interval range) {
    int count = sum && sum->kind == NODE_AFFINE ? sum->affine.term_count : 0;
    if (count < 2 || walk->bound_count + count > MAX_BOUNDS) {
        return 0;
    }
    double sign = sum->affine.terms[0].weight.mid > 0 ? 1 : -1;
    range = interval_scale(interval_subtract(range, interval_point(sum->affine.offset.mid)), sign);
    Bound *frame = walk->bounds + walk->bound_count;
    for (int i = 0; i < count; i++) {
        double weight = sign * sum->affine.terms[i].weight.mid;
        int root = root_of(walk->plan, sum->affine.terms[i].value);
        if (root < 0 || weight <= 0 || range.lo > 0 || range.hi <= 0) {
            return 0;
        }
        double radius = sqrt(range.hi / weight);
        frame[i] = (Bound){column_of(walk->plan, root), {-radius, radius}};
        const PlanNode *node = node_of(walk->plan, root);
        if (frame[i].column < 0 && node && is_scaling(node)) {
            frame[i] = (Bound){column_of(walk->plan, node->affine.terms[0].value),
                               unscale(node, frame[i].range)};
        }
        bool is_usable = frame[i].column >= 0 && interval_is_bounded(frame[i].range);
        for (int earlier = 0; earlier < i; earlier++) {
            is_usable = is_usable && frame[earlier].column != frame[i].column;
        }
        if (!is_usable) {
            return 0;
        }
    }
    return count;
}

// Adds the bounds that `value in range` gives, and goes on to `rest`.
static void visit_bounds(Walk *walk, int value, Interval range, const Pending *rest) {
    int column = column_of(walk->plan, value);
    int framing = column < 0 ? frame_ellipsoid(walk, node_of(walk->plan, value), range) : 0;
    int bound_count = walk->bound_count;
    int round_bounds = walk->round_bounds;
    if (framing > 0) {
        walk->bound_count += framing;
        walk->round_bounds = framing;
    } else {
        walk->bounds[walk->bound_count++] = (Bound){column, range};
    }
    visit(walk, rest);
    walk->bound_count = bound_count;
    walk->round_bounds = round_bounds;
}

// Traces `value in range` back through scalings, `abs` and `sqrt`, then goes on to `rest`.
static void visit_range(Walk *walk, int value, Interval range, const Pending *rest) {
    walk->overflowed |= ++walk->visits > MAX_VISITS || walk->bound_count == MAX_BOUNDS;
    if (walk->overflowed) {
        return;
    }
    const PlanNode *node = column_of(walk->plan, value) < 0 ? node_of(walk->plan, value) : NULL;
    AtomKind atom = node && node->kind == NODE_ATOM ? node->atom.function.kind : ATOM_KIND_COUNT;
    if (node && is_scaling(node)) {
        visit_range(walk, node->affine.terms[0].value, unscale(node, range), rest);
    } else if (!node || (atom != ATOM_ABS && atom != ATOM_SQRT)) {
        visit_bounds(walk, value, range, rest);
    } else if (range.hi >= 0) {
        int input = node->atom.input + value - node->first;
        if (atom == ATOM_SQRT) {
            Interval squared = {range.lo > 0 ? range.lo * range.lo : -INFINITY,
                                range.hi * range.hi};
            visit_range(walk, input, squared, rest);
        } else if (range.lo > 0) {
            visit_range(walk, input, interval_negate(range), rest);
            visit_range(walk, input, range, rest);
        } else {
            visit_range(walk, input, (Interval){-range.hi, range.hi}, rest);
        }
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
    walk.zones.boxes = malloc(RESULT_MAX_ZONES * box_size);
    if (!walk.zones.boxes) {
        return false;
    }
    visit(&walk, &(Pending){spec->condition, NULL});
    *zones = walk.zones;
    zones->count = walk.overflowed ? 0 : zones->count;
    Interval *fitted = realloc(zones->boxes, (size_t)zones->count * box_size + 1);
    zones->boxes = fitted ? fitted : zones->boxes;
    return true;
}

bool zones_of_spec(ResultZones *zones, const Plan *plan, const PlanSpec *spec) {
    if (!find_zones(zones, plan, spec, false)) {
        return false;
    }
    if (spec->kind == SPEC_EVENTUALLY || (spec->settles && spec->kind == SPEC_ALWAYS)) {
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

bool zones_add(Result *result, const Plan *plan) {
    for (int i = 0; i < plan->spec_count; i++) {
        if (!zones_of_spec(&result->specs[i].zones, plan, &plan->specs[i])) {
            return false;
        }
    }
    return true;
}

bool zones_bound(const Result *result, const ResultSpec *spec, int column) {
    for (int zone = 0; zone < spec->zones.count; zone++) {
        Interval side = zones_box(result, spec, zone)[column];
        if (isfinite(side.lo) || isfinite(side.hi)) {
            return true;
        }
    }
    return false;
}
