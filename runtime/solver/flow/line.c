#include "solver/flow/line.h"

#include "numeric/atom.h"
#include "numeric/lookup.h"

// Shares are multiples of this, so that one less a share is exact.
#define SHARE_GRAIN 0x1p-20

// A set that slides along a jump is drawn in until it is about as wide as the jump moves it in this
// part of a period. The substeps that a period takes grow as its inverse.
#define SLIDING_GRAIN (1.0 / 32)

// A select's tilt is made for a margin that grows by this factor during the substep.
#define MARGIN_GROWTH 1.25

enum { ANGLE_NONE, ANGLE_RIGHT, ANGLE_ABOVE, ANGLE_BELOW, ANGLE_LEFT_ABOVE, ANGLE_LEFT_BELOW };

static Interval range_of(const LineFacts *facts, int value) {
    return facts->valuation->ranges[value];
}

static Interval operand_range(const LineFacts *facts, int i) {
    return range_of(facts, plan_operand(facts->node, i));
}

// A term without weight is left out, since its value may be undefined.
static void add_term(Line *line, int value, double weight) {
    if (weight != 0) {
        line->terms[line->count++] = (PlanTerm){value, {weight, 0}};
    }
}

Line line_level(Interval range) {
    return (Line){.offset = {interval_is_bounded(range) ? interval_middle(range) : NAN, 0}};
}

static Line mix(const PlanNode *node, double share) {
    Line line = {.share = share};
    add_term(&line, plan_operand(node, 0), share);
    add_term(&line, plan_operand(node, 1), 1 - share);
    return line;
}

static Line atom_line(const LineFacts *facts, Interval range) {
    const Atom *atom = &facts->node->atom.function;
    Interval x = operand_range(facts, 0);
    double left = 0;
    double slope = 0;
    if (atom_is_relu_like(atom, &left)) {
        double above = x.lo >= 0 ? 1 : real_max(x.hi, 0) / (x.hi - x.lo + DBL_MIN);
        slope = above + (1 - above) * left;
    } else if (interval_is_bounded(x) && interval_is_bounded(atom_image(atom, x)) &&
               (!atom_is_stairs(atom) || x.hi - x.lo > 2)) {
        // Unlike a tangent, a chord is never much steeper than the range is high.
        slope = (atom_value(atom, x.hi) - atom_value(atom, x.lo)) / (x.hi - x.lo);
    }
    if (slope == 0 || !(fabs(slope) < ROUND_HUGE)) {
        return line_level(range);
    }
    Line line = {.offset = {interval_middle(atom_offset(atom, x, slope)), 0}};
    add_term(&line, facts->node->atom.input, slope);
    return line;
}

static Interval atom_residual(const LineFacts *facts, const Line *line) {
    const Atom *atom = &facts->node->atom.function;
    Interval x = operand_range(facts, 0);
    if (line->count == 0 || !interval_is_bounded(x) || interval_is_undefined(atom_image(atom, x))) {
        return INTERVAL_UNDEFINED;
    }
    return interval_subtract(atom_offset(atom, x, line->terms[0].weight.mid),
                             interval_point(line->offset.mid));
}

static Line lookup_line(const LineFacts *facts, Interval range) {
    const PlanTable *table = &facts->node->lookup.table;
    Interval x = operand_range(facts, 0);
    double slope = (lookup_value(table, x.hi) - lookup_value(table, x.lo)) / (x.hi - x.lo);
    if (!interval_is_bounded(x) || slope == 0 || !(fabs(slope) < ROUND_HUGE)) {
        return line_level(range);
    }
    Line line = {.offset = {interval_middle(lookup_offset(table, x, slope)), 0}};
    add_term(&line, facts->node->lookup.input, slope);
    return line;
}

static Interval lookup_residual(const LineFacts *facts, const Line *line) {
    Interval x = operand_range(facts, 0);
    if (!interval_is_bounded(x)) {
        return INTERVAL_UNDEFINED;
    }
    Interval offset = lookup_offset(&facts->node->lookup.table, x, line->terms[0].weight.mid);
    return interval_subtract(offset, interval_point(line->offset.mid));
}

// The difference d, turned so that the first operand is the result where d is positive.
static Interval lead_of(const LineFacts *facts) {
    return facts->node->kind == NODE_MAX ? facts->difference : interval_negate(facts->difference);
}

static Line extreme_line(const LineFacts *facts) {
    Interval lead = lead_of(facts);
    double share = lead.lo >= 0 ? 1 : real_max(lead.hi, 0) / (lead.hi - lead.lo + DBL_MIN);
    return mix(facts->node, round(share / SHARE_GRAIN) * SHARE_GRAIN);
}

// With d = a - b, the line is a - (1 - share) d = b + share d. So the residual is (1 - share) d
// where the node takes a, and -share d where it takes b.
static Interval extreme_residual(const LineFacts *facts, const Line *line) {
    Interval lead = lead_of(facts);
    if (interval_is_undefined(lead)) {
        return lead;
    }
    Interval residual = INTERVAL_EMPTY;
    if (lead.hi >= 0) {
        residual = interval_scale((Interval){real_max(lead.lo, 0), lead.hi}, 1 - line->share);
    }
    if (lead.lo < 0) {
        Interval behind = {lead.lo, real_min(lead.hi, 0)};
        residual = interval_hull(residual, interval_scale(behind, -line->share));
    }
    return facts->node->kind == NODE_MAX ? residual : interval_negate(residual);
}

static bool may_take(const LineFacts *facts, bool truth) {
    return !condition_holds(facts->valuation, (Literal){facts->node->select.condition, !truth});
}

static Comparison test_of(const LineFacts *facts) {
    return condition_comparison(&facts->field->plan,
                                (Literal){facts->node->select.condition, true});
}

static Interval margin_of(const LineFacts *facts, Comparison test) {
    Interval beyond = interval_subtract(range_of(facts, test.value), interval_point(test.limit));
    return interval_scale(beyond, test.sign);
}

static bool is_switch(const Field *field, int value) {
    return value >= field->first_switch && value < field->first_varying;
}

// A jump of `gap` at a margin m in [-r, r] is within gap / 2 of its mean plus tilt * m, for every
// tilt from 0 to gap / r. The steepest costs nothing, and where both sides drive the margin towards
// zero it draws the set in, as sliding does. A switch is 0 or 1, so a line meets both of its cases.
static double select_tilt(const LineFacts *facts, Comparison test, double feedback) {
    double gap = interval_middle(facts->difference);
    if (is_switch(facts->field, test.value)) {
        return gap;
    }
    double pull = -test.sign * feedback * gap;
    double radius = MARGIN_GROWTH * interval_magnitude(margin_of(facts, test));
    return pull > 0 ? gap / real_max(radius, SLIDING_GRAIN * pull) : 0;
}

static Line select_line(const LineFacts *facts, double feedback) {
    if (!may_take(facts, true) || !may_take(facts, false)) {
        return mix(facts->node, may_take(facts, true) ? 1 : 0);
    }
    Line line = mix(facts->node, 0.5);
    if (!plan_is_join(&facts->field->plan.conditions[facts->node->select.condition])) {
        Comparison test = test_of(facts);
        line.tilt = select_tilt(facts, test, feedback);
        add_term(&line, test.value, test.sign * line.tilt);
        line.offset.mid = -test.sign * line.tilt * test.limit;
    }
    return line;
}

// The node less the line, over the points where the condition has this truth.
static Interval branch_residual(const LineFacts *facts, const Line *line, bool truth) {
    double weight = truth ? 1 - line->share : -line->share;
    Interval residual = weight == 0 ? interval_point(0) : interval_scale(facts->difference, weight);
    if (line->tilt == 0) {
        return residual;
    }
    Comparison test = test_of(facts);
    Interval margin = margin_of(facts, test);
    if (is_switch(facts->field, test.value)) {
        margin = interval_point(truth ? 1 - test.limit : -test.limit);
    } else if (truth) {
        margin.lo = real_min(real_max(margin.lo, 0), margin.hi);
    } else {
        margin.hi = real_max(real_min(margin.hi, 0), margin.lo);
    }
    return interval_subtract(residual, interval_scale(margin, line->tilt));
}

// An interval is convex, so the hull also holds every mixture of the two sides (Filippov).
static Interval select_residual(const LineFacts *facts, const Line *line) {
    Interval residual = INTERVAL_EMPTY;
    for (int truth = 0; truth < 2; truth++) {
        if (may_take(facts, truth)) {
            residual = interval_hull(residual, branch_residual(facts, line, truth));
        }
    }
    return interval_is_empty(residual) ? INTERVAL_UNDEFINED : residual;
}

static bool follows_piece(const LineFacts *facts, int piece) {
    Interval y = operand_range(facts, 0);
    Interval x = operand_range(facts, 1);
    const bool follows[] = {
        [ANGLE_RIGHT] = x.lo > 0,
        [ANGLE_ABOVE] = y.lo > 0,
        [ANGLE_BELOW] = y.hi < 0,
        [ANGLE_LEFT_ABOVE] = x.hi < 0 && y.lo >= 0,
        [ANGLE_LEFT_BELOW] = x.hi < 0 && y.hi < 0,
    };
    return follows[piece];
}

// Away from its cut, atan2(y, x) is atan(y / x) or -atan(x / y), plus some quarter turns.
static Line angle_line(const LineFacts *facts, Interval range) {
    static const int QUARTERS[] = {
        [ANGLE_ABOVE] = 1, [ANGLE_BELOW] = -1, [ANGLE_LEFT_ABOVE] = 2, [ANGLE_LEFT_BELOW] = -2};
    double y = interval_middle(operand_range(facts, 0));
    double x = interval_middle(operand_range(facts, 1));
    bool is_steep = fabs(y) > fabs(x);
    int piece = ANGLE_RIGHT;
    if (is_steep) {
        piece = y > 0 ? ANGLE_ABOVE : ANGLE_BELOW;
    } else if (x < 0) {
        piece = y < 0 ? ANGLE_LEFT_BELOW : ANGLE_LEFT_ABOVE;
    }
    if (!follows_piece(facts, piece)) {
        return line_level(range);
    }
    Line line = {.offset = {QUARTERS[piece] * M_PI_2, 0}, .piece = piece};
    int back = is_steep ? FIELD_STEEP_ANGLE : FIELD_FLAT_ANGLE;
    add_term(&line, facts->node->first - back, is_steep ? -1 : 1);
    return line;
}

static Interval wraps_of(const LineFacts *facts) {
    Interval quotient = interval_divide(operand_range(facts, 0), operand_range(facts, 1));
    return (Interval){floor(quotient.lo), floor(quotient.hi)};
}

// mod(a, b) less the line a - share * b is (share - floor(a / b)) * b.
static Line mod_line(const LineFacts *facts, Interval range) {
    Interval wraps = wraps_of(facts);
    if (wraps.lo != wraps.hi || !(fabs(wraps.lo) < ROUND_HUGE)) {
        return line_level(range);
    }
    Line line = {.share = wraps.lo};
    add_term(&line, facts->node->pair.left, 1);
    add_term(&line, facts->node->pair.right, -line.share);
    return line;
}

// The entry that a pick surely takes, or -1.
static int picked_value(const LineFacts *facts) {
    Interval index = operand_range(facts, 0);
    bool is_sure = index.lo == index.hi && index.lo == floor(index.lo) && index.lo > 0 &&
                   index.lo < facts->node->list.count;
    return is_sure ? facts->node->list.values[(int)index.lo] : -1;
}

static Line pick_line(const LineFacts *facts, Interval range) {
    Line line = {0};
    if (picked_value(facts) < 0) {
        return line_level(range);
    }
    add_term(&line, picked_value(facts), 1);
    return line;
}

Line line_choose(const LineFacts *facts, Interval range, double feedback) {
    if (!interval_is_bounded(range)) {
        return line_level(range);
    }
    switch (facts->node->kind) {
    case NODE_ATOM:
        return atom_line(facts, range);
    case NODE_MIN:
    case NODE_MAX:
        return extreme_line(facts);
    case NODE_SELECT:
        return select_line(facts, feedback);
    case NODE_ATAN2:
        return angle_line(facts, range);
    case NODE_MOD:
        return mod_line(facts, range);
    case NODE_PICK:
        return pick_line(facts, range);
    case NODE_LOOKUP:
        return lookup_line(facts, range);
    default:
        return line_level(range);
    }
}

Interval line_residual(const LineFacts *facts, const Line *line) {
    if (line->count == 0) {
        return INTERVAL_UNDEFINED;
    }
    switch (facts->node->kind) {
    case NODE_ATOM:
        return atom_residual(facts, line);
    case NODE_MIN:
    case NODE_MAX:
        return extreme_residual(facts, line);
    case NODE_SELECT:
        return select_residual(facts, line);
    case NODE_ATAN2:
        return follows_piece(facts, line->piece) ? interval_point(0) : INTERVAL_UNDEFINED;
    case NODE_MOD:
        return interval_multiply(interval_subtract(interval_point(line->share), wraps_of(facts)),
                                 operand_range(facts, 1));
    case NODE_PICK:
        return picked_value(facts) == line->terms[0].value ? interval_point(0) : INTERVAL_UNDEFINED;
    case NODE_LOOKUP:
        return lookup_residual(facts, line);
    default:
        return INTERVAL_UNDEFINED;
    }
}

static double width_of(Interval range) {
    return interval_is_bounded(range) ? range.hi - range.lo : 0;
}

static double condition_breadth(const LineFacts *facts, int index) {
    const PlanCondition *condition = &facts->field->plan.conditions[index];
    if (plan_is_join(condition)) {
        return condition_breadth(facts, condition->join.left) +
               condition_breadth(facts, condition->join.right);
    }
    Interval range = range_of(facts, condition->compare.value);
    double limit = condition->compare.limit;
    return range.lo <= limit && limit <= range.hi ? width_of(range) : 0;
}

double line_breadth(const LineFacts *facts) {
    const PlanNode *node = facts->node;
    if (node->kind == NODE_SELECT) {
        return condition_breadth(facts, node->select.condition);
    }
    if (line_has_difference(node)) {
        return width_of(facts->difference);
    }
    int count = node->kind == NODE_PICK ? 1 : plan_operand_count(&facts->field->plan, node);
    double breadth = 0;
    for (int i = 0; i < count; i++) {
        breadth += width_of(operand_range(facts, i));
    }
    return breadth;
}
