#include "solver/pass/choice.h"

#include "numeric/members.h"
#include "solver/pass/fork.h"
#include "solver/pass/guard.h"
#include "solver/pass/relax.h"
#include "solver/pass/span.h"
#include "solver/pass/sum.h"
#include "solver/pass/whole.h"

// Each score is compared, as a form, with at most this many of the highest.
enum { MOST_RIVALS = 8 };

// A table follows its index by a slope unless that makes its form this much wider.
#define MOST_SLOPE_LOSS 1.01

static uint64_t bit_of(int number) {
    return number >= 0 && number < VALUATION_BITS ? (uint64_t)1 << number : 0;
}

// The small whole numbers that a value cannot be.
static uint64_t excluded_from(const Pass *pass, int value) {
    Interval range = pass->ranges[value];
    uint64_t excluded = pass->excluded[value];
    if (range.lo > 0) {
        excluded |= range.lo > VALUATION_BITS - 1 ? UINT64_MAX : bit_of((int)ceil(range.lo)) - 1;
    }
    if (range.hi < VALUATION_BITS - 1) {
        excluded |= range.hi < 0 ? UINT64_MAX : ~(bit_of((int)range.hi + 1) - 1);
    }
    return excluded;
}

// Whole numbers.

void choice_settle(Pass *pass, int value) {
    if (pass->ranges[value].lo < pass->ranges[value].hi) {
        relax_narrow(pass, value, whole_part(relax_range(pass, value)));
    }
    if (pass->ranges[value].lo == pass->ranges[value].hi) {
        pass->forms[value] = form_of_range(pass->ranges[value]);
        pass->sharp[value] = true;
    }
}

void choice_note_select(Pass *pass, const PlanNode *node) {
    uint64_t excluded = UINT64_MAX;
    for (int side = 0; side < 2; side++) {
        Literal taken = {node->select.condition, side == 0};
        if (condition_robustness(&pass->valuation, taken) > 0) {
            excluded &= excluded_from(pass, plan_operand(node, side));
        }
    }
    pass->excluded[node->first] = excluded == UINT64_MAX ? 0 : excluded;
}

// Argmax.

// The places, from 0, of the scores that may still win, the highest first.
typedef struct {
    int *places;
    int count;
} Field;

static double height_of(const Pass *pass, const PlanNode *node, int place) {
    int value = node->list.values[place];
    return form_is_usable(&pass->forms[value]) ? pass->forms[value].centre : -INFINITY;
}

static Field gather_field(Pass *pass, const PlanNode *node) {
    Field field = {pass->places, span_contenders(&pass->valuation, node, pass->places)};
    for (int i = 1; i < field.count; i++) {
        int place = field.places[i];
        int k = i;
        for (; k > 0 && height_of(pass, node, field.places[k - 1]) < height_of(pass, node, place);
             k--) {
            field.places[k] = field.places[k - 1];
        }
        field.places[k] = place;
    }
    return field;
}

// Whether score a surely wins over score b. `tightly` pays for a backward substitution.
static bool beats(Pass *pass, const PlanNode *node, int a, int b, bool tightly) {
    const int *scores = node->list.values;
    if (scores[a] == scores[b]) {
        return a < b;
    }
    size_t mark = pass->arena_used;
    Form gap = sum_pair(pass, 1, &pass->forms[scores[a]], -1, &pass->forms[scores[b]]);
    Interval range = relax_form_range(pass, &gap);
    if (tightly && range.lo <= 0) {
        relax_tighten(pass, &gap, &range, 1);
    }
    pass->arena_used = mark;
    pass->effort++;
    return range.lo > 0;
}

// Drops each score that a higher one beats, trying the `rivals` highest.
static void thin_field(Pass *pass, const PlanNode *node, Field *field, int rivals, bool tightly) {
    int kept = 1;
    for (int i = 1; i < field->count; i++) {
        bool beaten = false;
        for (int k = 0; k < kept && k < rivals && !beaten; k++) {
            beaten = beats(pass, node, field->places[k], field->places[i], tightly);
        }
        if (!beaten) {
            field->places[kept++] = field->places[i];
        }
    }
    field->count = kept;
}

// The test is between the two highest survivors, so either outcome leaves one fewer.
Form choice_argmax(Pass *pass, const PlanNode *node) {
    pass->ranges[node->first] = span_value(&pass->valuation, node, 0);
    pass->excluded[node->first] = 0;
    if (interval_is_undefined(pass->ranges[node->first])) {
        return FORM_NONE;
    }
    Field field = gather_field(pass, node);
    thin_field(pass, node, &field, MOST_RIVALS, false); // a loser still beats what lies below it
    field.count = span_drop_losers(&pass->valuation, node, field.places, field.count);
    if (field.count == 0) {
        fork_rule_out(pass, node->first);
        return FORM_NONE;
    }
    if (relax_tightens(pass)) {
        thin_field(pass, node, &field, 1, true);
    }
    Interval range = INTERVAL_EMPTY;
    uint64_t possible = 0;
    for (int i = 0; i < field.count; i++) {
        range = interval_hull(range, interval_point(field.places[i] + 1));
        possible |= bit_of(field.places[i] + 1);
    }
    pass->ranges[node->first] = range;
    pass->excluded[node->first] = ~possible;
    if (field.count == 1) {
        return form_of_range(range);
    }
    int early = field.places[field.places[0] > field.places[1]];
    int late = field.places[field.places[0] < field.places[1]];
    Comparison test = condition_inner(node->first, early * node->list.count + late);
    if (field.count > 2) {
        return fork_within(pass, test, NULL, range);
    }
    Form first = form_of_range(interval_point(early + 1));
    Form second = form_of_range(interval_point(late + 1));
    return fork_between(pass, test, &first, &second);
}

// Picks.

void choice_demand_entries(Pass *pass, const PlanNode *node) {
    Interval index = relax_range(pass, node->list.values[0]);
    SpanWalk walk = span_walk(&pass->valuation, node, index);
    while (!interval_is_undefined(index) && span_walk_on(&walk)) {
        demand_value(&pass->demand, node->list.values[walk.place], 1);
    }
}

// The index's range over the runs that read the pick; undefined where it may be no index.
static Interval index_range(Pass *pass, const PlanNode *node) {
    const Program *program = pass->program;
    int index = node->list.values[0];
    Interval range = pass->ranges[index];
    if (!program->may_fail[program->node_of[node->first]]) {
        return interval_meet(range, (Interval){1, node->list.count - 1});
    }
    if (!span_is_index(&pass->valuation, node, range)) {
        pass->valuation.guarded = program->guarded;
        range =
            guard_operand(program, &pass->valuation, node, index, pass->guard_work, pass->trail);
    }
    bool fits = interval_is_empty(range) || span_is_index(&pass->valuation, node, range);
    return fits ? range : INTERVAL_UNDEFINED;
}

// Contains entry - base - slope * index, whichever of the `count` places is picked.
static Interval residual_of(Pass *pass, const PlanNode *node, int count, const Form *base,
                            double slope) {
    Interval residual = INTERVAL_EMPTY;
    for (int i = 0; i < count; i++) {
        int entry = node->list.values[pass->places[i]];
        Interval rest =
            interval_subtract(pass->ranges[entry], interval_around(base->centre, base->error));
        if (base->count > 0) {
            size_t mark = pass->arena_used;
            Form gap = sum_pair(pass, 1, &pass->forms[entry], -1, base);
            rest = relax_form_range(pass, &gap);
            pass->arena_used = mark;
        }
        Interval line = interval_scale(interval_point(pass->places[i]), slope);
        residual = interval_hull(residual, interval_subtract(rest, line));
    }
    return residual;
}

// The mean of the outermost entries, and a band for the rest. Where the entries lie along a line,
// as two constants do, the form follows the index's, and so stays tied to all else that it picks.
static Form open_pick(Pass *pass, const PlanNode *node, int count) {
    int index = node->list.values[0];
    const int *places = pass->places;
    const Form *first = &pass->forms[node->list.values[places[0]]];
    const Form *last = &pass->forms[node->list.values[places[count - 1]]];
    int middle = places[count / 2];
    Comparison test = {.value = index, .sign = 1, .limit = middle - 0.5};
    Form base = sum_pair(pass, 0.5, first, 0.5, last);
    double slope = (last->centre - first->centre) / (places[count - 1] - places[0]);
    Interval flat = residual_of(pass, node, count, &base, 0);
    Interval sloped = residual_of(pass, node, count, &base, slope);
    Interval moves = relax_form_range(pass, &pass->forms[index]);
    if (sloped.hi - sloped.lo + fabs(slope) * (moves.hi - moves.lo) <
        MOST_SLOPE_LOSS * (flat.hi - flat.lo)) {
        base = sum_pair(pass, 1, &base, slope, &pass->forms[index]);
        return fork_within(pass, test, &base, sloped);
    }
    if (count == 2) {
        return fork_between(pass, test, last, first);
    }
    return fork_within(pass, test, &base, flat);
}

Form choice_pick(Pass *pass, const PlanNode *node) {
    Interval index = index_range(pass, node);
    Interval *range = &pass->ranges[node->first];
    pass->excluded[node->first] = 0;
    *range = INTERVAL_UNDEFINED;
    if (interval_is_undefined(index)) {
        return FORM_NONE;
    }
    int count = 0;
    bool same = true;
    uint64_t excluded = UINT64_MAX;
    *range = INTERVAL_EMPTY;
    for (SpanWalk walk = span_walk(&pass->valuation, node, index); span_walk_on(&walk); count++) {
        int entry = node->list.values[walk.place];
        pass->places[count] = walk.place;
        same &= entry == node->list.values[pass->places[0]];
        *range = interval_hull(*range, relax_range(pass, entry));
        excluded &= excluded_from(pass, entry);
    }
    if (count == 0) {
        fork_rule_out(pass, node->first);
        *range = interval_point(0); // no run reads the value, so any will do
        return FORM_NONE;
    }
    pass->excluded[node->first] = excluded;
    if (interval_is_undefined(*range) || range->lo == range->hi) {
        return FORM_NONE;
    }
    return same ? pass->forms[node->list.values[pass->places[0]]] : open_pick(pass, node, count);
}

// Inputs.

void choice_carry(Pass *pass) {
    const Plan *plan = pass->program->plan;
    for (int i = 0; i < plan->state_count; i++) {
        pass->next_excluded[i] = pass->valuation.step > 0 ? pass->excluded[plan->next[i]] : 0;
    }
    memcpy(pass->excluded, pass->next_excluded, (size_t)plan->state_count * sizeof(uint64_t));
}

static const PlanInput *set_of(const Pass *pass, int input) {
    return program_members(pass->program, pass->valuation.start + pass->valuation.step, input);
}

static void settle_member(Pass *pass, const PlanInput *set, int input) {
    MemberRun run = members_within(set, pass->ranges[input]);
    if (run.first < run.last) {
        // A strict decision leaves its limit in the range, and that may be a member.
        Comparison above = {input, 1, interval_of_ball(set->members[run.first]).hi, .strict = true};
        Comparison below = {input, -1, interval_of_ball(set->members[run.last]).lo, .strict = true};
        run.first += condition_is_sure(&pass->valuation, above);
        run.last -= condition_is_sure(&pass->valuation, below);
    }
    if (run.first > run.last) {
        pass->empty = true;
        return;
    }
    relax_narrow(pass, input,
                 (Interval){interval_of_ball(set->members[run.first]).lo,
                            interval_of_ball(set->members[run.last]).hi});
    if (run.first == run.last) {
        pass->forms[input] = form_of_range(pass->ranges[input]);
    }
    uint64_t possible = 0;
    for (int k = run.first; k <= run.last && pass->program->whole[input]; k++) {
        possible |= bit_of((int)real_clamp(set->members[k].mid, -1, VALUATION_BITS));
    }
    pass->excluded[input] = pass->program->whole[input] ? ~possible : 0;
}

void choice_settle_inputs(Pass *pass) {
    const Program *program = pass->program;
    for (int i = 0; i < program->inputs && !pass->empty; i++) {
        const PlanInput *set = set_of(pass, i);
        if (set != NULL) {
            settle_member(pass, set, i);
        } else if (program->plan->inputs[i].has_start &&
                   pass->valuation.start + pass->valuation.step == 0) {
            pass->ranges[i] =
                program->invariant[program->plan->inputs[i].start]; // until it is evaluated
        } else if (program->whole[i] && i < program->plan->state_count) {
            relax_narrow(pass, i, program->invariant[i]);
            choice_settle(pass, i);
        }
    }
}

// A value that has lost its form may depend on anything.
static bool may_depend(const Pass *pass, int value, int input) {
    const Form *form = &pass->forms[value];
    bool is_lost = form->count == 0 && !(pass->ranges[value].lo == pass->ranges[value].hi);
    return is_lost || form_coef(form, input) != 0;
}

static bool step_depends_on(const Pass *pass, int input, bool last_step) {
    const Program *program = pass->program;
    const Tape *tape = &pass->tape;
    bool depends = false;
    for (int i = 0; i < program->watched_count; i++) {
        depends |= may_depend(pass, program->watched[i], input);
    }
    for (int i = 0; i < program->plan->state_count && !last_step; i++) {
        depends |= may_depend(pass, program->plan->next[i], input);
    }
    for (int v = tape->steps[tape->step_count - 1].first; v < tape->variable_count; v++) {
        const TapeVariable *symbol = &tape->variables[v];
        bool has_second = symbol->kind == TAPE_SELECT || symbol->kind == TAPE_PRODUCT;
        depends |= form_coef(&symbol->argument, input) != 0 ||
                   (has_second && form_coef(&symbol->second.form, input) != 0);
    }
    return depends;
}

void choice_fork_inputs(Pass *pass, bool last_step) {
    for (int i = 0; i < pass->program->inputs && !pass->tape.full; i++) {
        const PlanInput *set = set_of(pass, i);
        MemberRun run = set != NULL ? members_within(set, pass->ranges[i]) : (MemberRun){0};
        if (run.first < run.last && step_depends_on(pass, i, last_step)) {
            Comparison test = {i, 1, members_cut(set, run, 0.5), .strict = true};
            fork_within(pass, test, NULL, interval_point(0));
        }
    }
}
