#include "solver/pass/sawtooth.h"

#include "numeric/angle.h"
#include "numeric/atom.h"
#include "numeric/modulo.h"
#include "solver/pass/fork.h"
#include "solver/pass/guard.h"
#include "solver/pass/relax.h"
#include "solver/pass/span.h"
#include "solver/pass/sum.h"
#include "solver/pass/whole.h"

// Across one jump, a form follows its argument only while that is narrower than this share of a
// tooth. A wider one would add more to the form's range than its correlation is worth.
#define MOST_TOOTH_SHARE 0.5

// Surely less than half a turn.
#define WIDEST_ANGLES 3.0

// Whether every whole number of the range, and its neighbours' halves, are doubles.
static bool is_countable(Interval numbers) {
    return interval_magnitude(numbers) < SPAN_LARGEST_COUNT;
}

// For several whole numbers: the first of their upper half.
static double upper_half(Interval numbers) {
    return floor(interval_middle(numbers)) + 1;
}

static void tighten(Pass *pass, int value) {
    relax_tighten(pass, &pass->forms[value], &pass->ranges[value], 1);
}

Form sawtooth_stairs(Pass *pass, const PlanNode *node, int i) {
    const Atom *atom = &node->atom.function;
    int input = node->atom.input + i;
    Interval *treads = &pass->ranges[node->first + i];
    relax_range(pass, input);
    *treads = span_value(&pass->valuation, node, i);
    if (treads->lo < treads->hi) {
        tighten(pass, input);
        *treads = span_value(&pass->valuation, node, i);
    }
    if (!(treads->lo < treads->hi) || !is_countable(*treads)) {
        return FORM_NONE;
    }
    Comparison test = span_riser(atom, input, upper_half(*treads) - 1);
    if (treads->hi - treads->lo > 1) {
        return fork_within(pass, test, &pass->forms[input],
                           atom_offset(atom, pass->ranges[input], 1));
    }
    Form lower = form_of_range(interval_point(treads->lo));
    Form upper = form_of_range(interval_point(treads->hi));
    return fork_between(pass, test, &upper, &lower);
}

// The value x - turns * period, where `turns` holds the whole numbers that are still possible.
typedef struct {
    int value;
    Form x;
    Form period;
    Interval turns;
} Saw;

// An angle is clamped to M_PI. That moves it by under one rounding of pi, and only where the sum's
// size is at least pi. So it counts as the rounding of the offset, which is zero and has none.
static Form tooth_form(Pass *pass, const Saw *saw, double turns) {
    Sum sum = sum_begin(pass, pass->variables, (Ball){0});
    sum_add(&sum, (Ball){1, 0}, &saw->x);
    sum_add(&sum, (Ball){-turns, 0}, &saw->period);
    return sum_end(&sum);
}

// `test` says that the turns are in their upper half. The value's range must have been set.
static Form saw_form(Pass *pass, const Saw *saw, Comparison test) {
    if (saw->turns.lo == saw->turns.hi) {
        return tooth_form(pass, saw, saw->turns.lo);
    }
    Interval x = relax_form_range(pass, &saw->x);
    if (saw->turns.hi - saw->turns.lo == 1 &&
        x.hi - x.lo < MOST_TOOTH_SHARE * fabs(saw->period.centre)) {
        Form before = tooth_form(pass, saw, saw->turns.lo);
        Form after = tooth_form(pass, saw, saw->turns.hi);
        return fork_between(pass, test, &after, &before);
    }
    return fork_within(pass, test, NULL, pass->ranges[saw->value]);
}

// Drops an outermost number of turns whose test the forms settle, which they can where the
// intervals cannot.
static Interval trim_turns(Pass *pass, int value, Interval turns) {
    size_t mark = pass->arena_used;
    for (int end = 0; end < 2 && turns.lo < turns.hi; end++) {
        Form margin = fork_margin(pass, condition_inner(value, end == 0 ? turns.lo + 1 : turns.hi));
        Interval range = relax_form_range(pass, &margin);
        if (range.lo < 0 && range.hi > 0 && turns.hi - turns.lo == 1) {
            relax_tighten(pass, &margin, &range, 1);
        }
        turns.lo += end == 0 && range.lo > 0;
        turns.hi -= end == 1 && range.hi < 0;
    }
    pass->arena_used = mark;
    return turns;
}

// For a divisor that may be zero: the value's range over the runs that read it.
static Interval guarded_mod(Pass *pass, const PlanNode *node) {
    const Program *program = pass->program;
    if (!program->partial) {
        return INTERVAL_UNDEFINED;
    }
    pass->valuation.guarded = program->guarded;
    return guard_mod(program, &pass->valuation, node, pass->guard_work, pass->trail);
}

Form sawtooth_mod(Pass *pass, const PlanNode *node) {
    int left = node->pair.left;
    int right = node->pair.right;
    Interval *range = &pass->ranges[node->first];
    *range = span_value(&pass->valuation, node, 0);
    if (interval_is_undefined(*range)) {
        *range = guarded_mod(pass, node);
        return FORM_NONE;
    }
    Interval turns = modulo_turns(pass->ranges[left], pass->ranges[right]);
    Saw saw = {node->first, pass->forms[left], pass->forms[right],
               .turns = span_decided_turns(&pass->valuation, node->first, turns)};
    if (interval_is_empty(saw.turns)) {
        fork_rule_out(pass, node->first);
        return FORM_NONE;
    }
    if (!is_countable(saw.turns)) {
        return FORM_NONE;
    }
    saw.turns = trim_turns(pass, node->first, saw.turns);
    Interval image = modulo_image(pass->ranges[left], pass->ranges[right], saw.turns);
    if (!interval_is_empty(interval_meet(*range, image))) {
        *range = interval_meet(*range, image);
    }
    return saw_form(pass, &saw, condition_inner(node->first, upper_half(saw.turns)));
}

// The turns by which an angle in `angle` exceeds a value of atan2 in `image`. The clamp to M_PI
// needs no term. With k turns, it moves their product by half of what ANGLE_TURN's ends allow for
// each. With none, the angle is the value, and no double lies between M_PI and pi.
static Interval turns_between(Interval angle, Interval image) {
    Interval turns =
        whole_part(interval_divide(interval_subtract(angle, image), interval_of_ball(ANGLE_TURN)));
    // The quotient's rounding would find a turn in an angle that just reaches pi.
    return interval_meet(
        turns, (Interval){angle.lo >= -M_PI ? 0 : -INFINITY, angle.hi <= M_PI ? 0 : INFINITY});
}

static Saw angle_saw(int value, Form angle, Interval turns) {
    return (Saw){value, angle, form_of_range(interval_of_ball(ANGLE_TURN)), turns};
}

static const PlanNode *atom_behind(const Program *program, int value, AtomKind kind) {
    const PlanNode *node =
        program->node_of[value] < 0 ? NULL : &program->plan->nodes[program->node_of[value]];
    bool fits = node != NULL && node->kind == NODE_ATOM && node->count == 1 &&
                node->atom.function.kind == kind;
    return fits ? node : NULL;
}

// The a of atan2(sin(a), cos(a)), or -1.
static int wound_angle(const Program *program, const PlanNode *node) {
    const PlanNode *sine = atom_behind(program, node->pair.left, ATOM_SIN);
    const PlanNode *cosine = atom_behind(program, node->pair.right, ATOM_COS);
    bool fits = sine != NULL && cosine != NULL && sine->atom.input == cosine->atom.input;
    return fits ? sine->atom.input : -1;
}

// atan2(sin(a), cos(a)) is a less some whole turns, so its form is a's own.
static Form wrapped_form(Pass *pass, const PlanNode *node, int angle) {
    Interval *range = &pass->ranges[node->first];
    Interval turns = turns_between(relax_range(pass, angle), *range);
    turns = span_decided_turns(&pass->valuation, node->first, turns);
    if (interval_is_empty(turns)) {
        fork_rule_out(pass, node->first);
        return FORM_NONE;
    }
    if (!is_countable(turns)) {
        return FORM_NONE;
    }
    Saw saw = angle_saw(node->first, pass->forms[angle], trim_turns(pass, node->first, turns));
    Interval rest = interval_subtract(pass->ranges[angle],
                                      interval_multiply(interval_of_ball(ANGLE_TURN), saw.turns));
    if (!interval_is_empty(interval_meet(*range, rest))) {
        *range = interval_meet(*range, rest);
    }
    return saw_form(pass, &saw, condition_inner(node->first, upper_half(saw.turns)));
}

// Turning the plane by a fixed direction (c, s) takes the point to u = c x + s y, v = c y - s x.
// Where u is positive, the angle is that of the direction plus atan(v / u), up to whole turns. With
// the direction of the centre, u and v are forms that keep the correlation of x and y, and
// atan(v / u) is nearly linear in v. Sets the angle's range; not usable near the origin.
static Form unwound_angle(Pass *pass, const PlanNode *node, Interval *angle) {
    const Form *y = &pass->forms[node->pair.left];
    const Form *x = &pass->forms[node->pair.right];
    Interval rise = pass->ranges[node->pair.left];
    Interval run = pass->ranges[node->pair.right];
    double length = hypot(x->centre, y->centre);
    if (!form_is_usable(x) || !form_is_usable(y) || !(length > 1 / ROUND_HUGE)) {
        return FORM_NONE;
    }
    double c = x->centre / length;
    double s = y->centre / length;
    Form outwards = sum_pair(pass, c, x, s, y);
    Form across = sum_pair(pass, c, y, -s, x);
    Interval u = interval_meet(relax_form_range(pass, &outwards),
                               interval_add(interval_scale(run, c), interval_scale(rise, s)));
    Interval v = interval_meet(relax_form_range(pass, &across),
                               interval_subtract(interval_scale(rise, c), interval_scale(run, s)));
    if (!(u.lo > 0 && u.lo <= u.hi && v.lo <= v.hi && u.hi + interval_magnitude(v) < ROUND_HUGE)) {
        return FORM_NONE;
    }
    Interval direction = interval_add(angle_image(interval_point(s), interval_point(c), false),
                                      interval_around(0, ANGLE_PI_ERROR));
    *angle = interval_add(direction, angle_image(v, u, false));
    // The mean of the chords' slopes at the nearest and the furthest u.
    double reach = interval_magnitude(v);
    double slope = 1 / interval_middle(u);
    if (reach > 0) {
        slope = 0.5 * (atan(reach / u.lo) + atan(reach / u.hi)) / reach;
    }
    return sum_banded(pass, slope, &across, interval_add(direction, angle_offset(v, u, slope)), x,
                      y);
}

// Without a form, the test that the value jumps at: y's sign, or along the x axis that of x.
static Form blind_angle(Pass *pass, const PlanNode *node) {
    Interval range = pass->ranges[node->first];
    Interval y = pass->ranges[node->pair.left];
    Comparison above = {.value = node->pair.left, .sign = 1};
    Comparison right = {.value = node->pair.right, .sign = 1};
    if (range.lo < 0 && range.hi > 0 && pass->ranges[node->pair.right].lo <= 0) {
        return fork_within(pass, above, NULL, range);
    }
    if (y.lo == 0 && y.hi == 0 && range.lo < range.hi) {
        return fork_within(pass, right, NULL, range);
    }
    return sum_banded(pass, 0, &(Form){0}, range, &pass->forms[node->pair.left],
                      &pass->forms[node->pair.right]);
}

Form sawtooth_atan2(Pass *pass, const PlanNode *node) {
    Interval *range = &pass->ranges[node->first];
    *range = span_value(&pass->valuation, node, 0);
    if (interval_is_undefined(*range)) {
        return FORM_NONE;
    }
    int wound = wound_angle(pass->program, node);
    if (wound >= 0) {
        return wrapped_form(pass, node, wound);
    }
    if (range->lo == -M_PI && range->hi == M_PI) {
        tighten(pass, node->pair.left);
        *range = span_value(&pass->valuation, node, 0);
    }
    Interval angle = INTERVAL_ENTIRE;
    Form unwound = unwound_angle(pass, node, &angle);
    Saw saw = angle_saw(node->first, unwound, turns_between(angle, *range));
    if (!form_is_usable(&unwound) || interval_is_empty(saw.turns)) {
        return blind_angle(pass, node);
    }
    Interval rest =
        interval_subtract(angle, interval_multiply(interval_of_ball(ANGLE_TURN), saw.turns));
    if (!interval_is_empty(interval_meet(*range, rest))) {
        *range = interval_meet(*range, rest);
    }
    // The angles span less than half a turn. So if they cross the cut they do not reach the
    // positive x axis, and the points below the axis are just those with the greater number of
    // turns.
    Comparison below = {.value = node->pair.left, .sign = -1, .strict = true};
    if (saw.turns.lo < saw.turns.hi && !(angle.hi - angle.lo < WIDEST_ANGLES)) {
        return blind_angle(pass, node);
    }
    return saw_form(pass, &saw, below);
}
