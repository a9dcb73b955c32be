// Forward reachability in affine arithmetic. At each step every value gets a form
//
//     value = centre + the sum of coef[s] * v[s], give or take an error,
//
// over the step's variables v: its carried inputs, which lie in a zonotope, its disturbances, and a
// symbol for each relaxation. The forms of the next states then map the zonotope to the next step.
#include "solver/pass/pass.h"

#include "solver/flow/period.h"
#include "solver/pass/chain.h"
#include "solver/pass/choice.h"
#include "solver/pass/effort.h"
#include "solver/pass/origin.h"
#include "solver/pass/premise.h"
#include "solver/pass/relax.h"
#include "solver/pass/scalar.h"
#include "solver/pass/span.h"

#include <limits.h>

// Backward substitution and the LP look no further than this many choices.
enum { MOST_TAPE_CHOICES = 4096 };

// The rows of coefficients that a value takes, as a rule at most: a product's form and those of its
// two squares. A value that finds the arena full keeps only its range.
enum { ROWS_PER_VALUE = 3 };

// The parts of the memory allowance: a half for the tape, a quarter for the panel, and a quarter
// for the arena.
enum { TAPE_PART = 2, PANEL_PART = 4, ARENA_PART = 4 };

// A form gives way to its interval once its radius is this many times the interval's width, which
// outweighs the correlations that it keeps. A radius within the share of its size is only rounding.
#define OUTDONE_RATIO 2
#define OUTDONE_LEAST_SHARE 1e-9

// A carried form leaves this much room below ROUND_HUGE, since a reduction widens the zonotope.
#define MOST_CARRIED_SIZE (ROUND_HUGE / 4)

static void forget_node(Pass *pass, int n) {
    const PlanNode *last = &pass->program->plan->nodes[pass->program->chain_end[n]];
    for (int v = last->first; v < last->first + last->count; v++) {
        pass->ranges[v] = INTERVAL_UNDEFINED;
        pass->forms[v] = FORM_NONE;
        pass->sharp[v] = true;
        pass->excluded[v] = 0;
    }
}

void pass_init(Pass *pass, Blocks *blocks, const Program *program, size_t bytes) {
    const Plan *plan = program->plan;
    size_t row = (size_t)form_padded(program->variable_limit + 1);
    size_t unit = (size_t)form_padded(program->inputs);
    size_t arena = (ROWS_PER_VALUE * (size_t)plan->value_count + 2 * (size_t)TAPE_MAX_LANES) * row;
    size_t most_arena = bytes / ARENA_PART / sizeof(double);
    *pass = (Pass){
        .program = program,
        .kernel = program->kernel,
        .tape = {.carried = program->carried,
                 .disturbances = plan->disturbance_count,
                 .watched = program->watched_count},
        .seen = BLOCK_TAKE(blocks, (plan->horizon + 1) * (size_t)program->watched_count, Interval),
        .ranges = BLOCK_TAKE(blocks, plan->value_count, Interval),
        .forms = BLOCK_TAKE(blocks, plan->value_count, Form),
        .sharp = BLOCK_TAKE(blocks, plan->value_count, bool),
        .radius = BLOCK_TAKE(blocks, row, double),
        .loose = BLOCK_TAKE(blocks, row, double),
        .next = BLOCK_TAKE(blocks, program->carried, Form),
        .deviations = BLOCK_TAKE(blocks, program->carried, Form),
        .next_ranges = BLOCK_TAKE(blocks, program->carried, Interval),
        .units = BLOCK_TAKE(blocks, unit * unit, double),
        .arena_capacity = arena < most_arena ? arena : most_arena,
        .unassumed = BLOCK_TAKE(blocks, program->watched_count, Interval),
        .implied = BLOCK_TAKE(blocks, plan->value_count, Interval),
        .trail = BLOCK_TAKE(blocks, narrow_trail_capacity(program), NarrowEntry),
        .guard_work = BLOCK_TAKE(blocks, program->partial ? plan->value_count : 0, Interval),
        .excluded = BLOCK_TAKE(blocks, program->chooses ? plan->value_count : 0, uint64_t),
        .next_excluded = BLOCK_TAKE(blocks, plan->state_count, uint64_t),
        .places = BLOCK_TAKE(blocks, program->longest_list, int),
    };
    demand_init(&pass->demand, blocks, program);
    for (int n = 0; n < plan->node_count && !blocks->failed; n++) {
        if (program->lazy[n]) {
            forget_node(pass, n);
        }
    }
    pass->arena = block_take_raw(blocks, pass->arena_capacity, sizeof(double));
    int steps = MOST_TAPE_CHOICES / (plan->disturbance_count + 1) + 1;
    tape_init(&pass->tape, blocks, steps <= plan->horizon ? steps : plan->horizon + 1,
              program->variable_limit, bytes / TAPE_PART);
    zonotope_init(&pass->set, blocks, program->kernel, program->carried);
    chain_init(&pass->panel, blocks, program, bytes / PANEL_PART);
    curvature_init(&pass->curvature, blocks, program);
    pass->period = program->flow != NULL ? period_new(blocks, pass) : NULL;
    for (size_t i = 0; i < unit && !blocks->failed; i++) {
        pass->units[i * unit + i] = 1;
    }
}

bool pass_add_cut(Pass *pass, PassCut cut) {
    Tape *tape = &pass->tape;
    double offset = cut.offset;
    double size = fabs(offset);
    double spread = 0; // of the left side over the box
    for (int z = 0; z < cut.count; z++) {
        offset += cut.coef[z] * tape->choice_centre[z];
        size += fabs(cut.coef[z] * tape->choice_centre[z]);
        spread += fabs(cut.coef[z]) * tape->choice_radius[z];
    }
    // The offset is a sum of count + 1 terms. The slack's spare half pays for the rounding of the
    // spread too, which can empty the box only where it is below the size.
    offset += round_slack(size, cut.count + 1);
    if (offset < spread && size + spread < ROUND_HUGE && tape->cut_count < TAPE_MAX_CUTS) {
        tape->cuts[tape->cut_count++] =
            (TapeCut){cut.coef, cut.count, offset, fabs(offset) + spread};
    }
    return !(offset + spread < 0);
}

void pass_narrow(Pass *pass, int step, int slot, double sign, double bound) {
    Interval *seen = pass_seen(pass, step);
    Interval range = interval_meet(seen[slot], sign > 0 ? (Interval){-INFINITY, bound}
                                                        : (Interval){-bound, INFINITY});
    if (interval_is_empty(range)) {
        pass->empty = true;
        return;
    }
    seen[slot] = range;
}

// Makes input i the variable i about the centre of `around`, whose error is the variable's radius.
static void set_input(Pass *pass, int i, Form around, Interval range) {
    bool usable = form_is_usable(&around);
    pass->radius[i] = usable ? around.error : 0;
    pass->ranges[i] = range;
    pass->sharp[i] = true;
    pass->forms[i] = FORM_NONE;
    if (usable) {
        const double *unit = pass->units + (ptrdiff_t)i * form_padded(pass->program->inputs);
        pass->forms[i] = (Form){unit, i + 1, around.centre, 0, around.size};
    }
}

static void start_from_zonotope(Pass *pass, const PassStart *from) {
    Tape *tape = &pass->tape;
    zonotope_set(&pass->set, from->generators, from->loose, from->tracked, tape->disturbances);
    for (int i = 0; i < tape->carried; i++) {
        double centre = from->centre[i];
        double radius = pass->set.radius[i];
        Form around = {.centre = centre, .error = radius, .size = fabs(centre) + radius};
        Interval range = interval_meet(pass->request->box[i], interval_around(centre, radius));
        pass->empty |= interval_is_empty(range);
        set_input(pass, i, around, range);
        tape->choice_centre[i] = centre;
        tape->choice_radius[i] = pass->radius[i] = radius;
    }
}

static void begin_pass(Pass *pass) {
    const PassRequest *request = pass->request;
    const Program *program = pass->program;
    Tape *tape = &pass->tape;
    pass->empty = false;
    pass->late = pass->gave_up = false;
    pass->spent = 0;
    pass->effort = 0;
    pass->deadline = request->deadline;
    pass->assumed = request->assumes && request->start == 0 && program->plan->assumption >= 0;
    pass->reached = pass->sane = -1;
    pass->fault = (PassFault){.shows = INT_MAX, .node = -1};
    pass->valuation = (Valuation){.plan = program->plan,
                                  .ranges = pass->ranges,
                                  .decisions = request->decisions,
                                  .decision_count = request->decision_count,
                                  .open_ends = program->open_ends,
                                  .open_end_count = pass->assumed ? program->open_end_count : 0,
                                  .whole = program->whole,
                                  .excluded = program->chooses ? pass->excluded : NULL,
                                  .timed = !pass->may_be_later,
                                  .start = request->start};
    tape_rewind(tape);
    int depth = request->depth < tape->step_capacity ? request->depth : tape->step_capacity - 1;
    int choices = program_choice_count(program, depth);
    for (int c = 0; c < request->cut_count; c++) {
        choices = request->cuts[c].count > choices ? request->cuts[c].count : choices;
    }
    for (int z = 0; z < choices; z++) {
        Form around = form_of_range(request->box[z]);
        tape->choice_centre[z] = around.centre;
        tape->choice_radius[z] = form_is_usable(&around) ? around.error : 0;
        if (z < program->carried && request->resumes) {
            tape->choice_centre[z] = pass->forms[z].centre;
            tape->choice_radius[z] = pass->radius[z];
        } else if (z < program->carried) {
            set_input(pass, z, around, request->box[z]);
        }
    }
    if (request->from != NULL) {
        start_from_zonotope(pass, request->from);
    } else if (!request->resumes) {
        zonotope_set_box(&pass->set, pass->radius);
    }
    for (int c = 0; c < request->cut_count; c++) {
        pass->empty |= !pass_add_cut(pass, request->cuts[c]);
    }
}

static void find_implied(Pass *pass) {
    const Program *program = pass->program;
    bool assumes = pass->assumed && (pass->valuation.step == 0 || program->lasting != NULL);
    pass->has_premise = assumes || premise_has_decision(&pass->valuation);
    if (pass->has_premise) {
        memcpy(pass->implied, pass->ranges, (size_t)program->inputs * sizeof(Interval));
        pass->empty |=
            !premise_narrow(program, &pass->valuation, assumes, pass->implied, pass->trail);
        pass->effort += program->step_effort;
    }
}

// Narrows the ranges of some values by the step's premises.
static void take_implied(Pass *pass, int first, int count) {
    const Program *program = pass->program;
    for (int v = first; pass->has_premise && v < first + count; v++) {
        if (pass->assumed && pass->valuation.step == 0 && program->slot[v] >= 0) {
            pass->unassumed[program->slot[v]] = relax_range(pass, v);
        }
        if (!program->partial || !program->guarded[v]) {
            relax_narrow(pass, v, pass->implied[v]);
        }
    }
}

static void begin_step(Pass *pass, int step) {
    const Program *program = pass->program;
    const Interval *box = pass->request->box + program_choice_count(program, step - 1);
    pass->valuation.step = step;
    pass->arena_used = 0;
    pass->variables = program->inputs;
    tape_begin_step(&pass->tape);
    for (int i = 0; i < program->inputs; i++) {
        if (i >= program->carried) {
            set_input(pass, i, form_of_range(box[i - program->carried]), box[i - program->carried]);
        }
        pass->loose[i] = i < program->carried ? pass->set.loose[i] : pass->radius[i];
        tape_add_variable(&pass->tape,
                          &(TapeVariable){TAPE_INPUT, .value = -1, .radius = pass->radius[i]});
    }
    if (pass->tape.cut_count > 0) {
        relax_tighten(pass, pass->forms, pass->ranges, program->plan->state_count);
    }
    if (program->chooses) {
        choice_carry(pass);
        for (int i = 0; i < pass->demand.evaluated_count; i++) {
            forget_node(pass, pass->demand.evaluated[i]);
        }
        demand_forget(&pass->demand);
        choice_settle_inputs(pass);
    }
    find_implied(pass);
    take_implied(pass, 0, program->inputs);
    if (program->chooses && pass->has_premise) {
        choice_settle_inputs(pass);
    }
}

// Whether the deadline has passed, as far as it is time to look.
static bool is_late(Pass *pass) {
    if (pass->effort < EFFORT_BETWEEN_READINGS) {
        return false;
    }
    pass->effort = 0;
    return deadline_passed(pass->request->deadline);
}

// Evaluates a node, or the chain that starts with it.
static void evaluate_node(void *context, int n, DemandLanes lanes) {
    Pass *pass = context;
    const Program *program = pass->program;
    const PlanNode *node = &program->plan->nodes[n];
    const PlanNode *last = &program->plan->nodes[program->chain_end[n]];
    (void)lanes;
    if (pass->empty || pass->late) {
        return;
    }
    if (node->kind == NODE_DENSE) {
        chain_evaluate(pass, n);
    } else if (node->kind == NODE_FLOW) {
        period_evaluate(pass,
                        pass->valuation.step == pass->request->depth && !pass->request->moves_on);
    } else {
        scalar_evaluate(pass, node);
    }
    take_implied(pass, last->first, last->count);
    for (int v = last->first; program->chooses && v < last->first + last->count; v++) {
        if (program->whole[v]) {
            choice_settle(pass, v);
        }
    }
    for (int k = n; k <= program->chain_end[n]; k++) {
        pass->effort += program->node_effort[k];
    }
    pass->late = is_late(pass);
}

static void sharpen_comparison(void *context, int condition) {
    Pass *pass = context;
    scalar_sharpen(pass, &pass->program->plan->conditions[condition]);
}

static DemandLanes allows(void *context, Literal literal, DemandLanes lanes) {
    const Pass *pass = context;
    return !pass->empty && !pass->late && condition_robustness(&pass->valuation, literal) > 0
               ? lanes
               : 0;
}

static void demand_entries(void *context, const PlanNode *node, DemandLanes lanes) {
    (void)lanes;
    choice_demand_entries(context, node);
}

// See origin.h.
static void take_starts(Pass *pass) {
    const Plan *plan = pass->program->plan;
    origin_demand(&pass->demand, 1);
    for (int i = 0; i < plan->state_count && !pass->empty && !pass->late; i++) {
        if (plan->inputs[i].has_start) {
            pass->ranges[i] = relax_range(pass, plan->inputs[i].start);
            pass->forms[i] = pass->forms[plan->inputs[i].start];
            take_implied(pass, i, 1);
        }
    }
}

// False where time ran out.
static bool evaluate_nodes(Pass *pass, bool last_step) {
    static const DemandClient CLIENT = {evaluate_node, sharpen_comparison, allows, demand_entries};
    const Program *program = pass->program;
    pass->demand.client = &CLIENT;
    pass->demand.context = pass;
    if (program->has_starts && pass->request->start + pass->valuation.step == 0) {
        take_starts(pass);
    }
    for (int i = 0; i < program->eager_count && !pass->empty && !pass->late; i++) {
        int n = program->eager[i];
        const PlanNode *node = &program->plan->nodes[n];
        const PlanNode *last = &program->plan->nodes[program->chain_end[n]];
        if (last_step && !program->observed[program->chain_end[n]]) {
            // Nothing needs these, but a guard or a decision may look at them.
            for (int v = node->first;
                 (program->partial || program->chooses) && v < last->first + last->count; v++) {
                pass->ranges[v] = INTERVAL_UNDEFINED;
            }
            continue;
        }
        if (program->chooses) {
            demand_operands(&pass->demand, node, 1);
        }
        evaluate_node(pass, n, 1);
    }
    if (program->chooses && !pass->empty && !pass->late) {
        choice_fork_inputs(pass, last_step);
    }
    pass->effort += 1 + program->spec_effort;
    return !pass->late && !is_late(pass);
}

static void note_fault(Pass *pass, int value, int shows) {
    if (value < 0 || shows >= pass->fault.shows || !interval_is_undefined(pass->ranges[value])) {
        return;
    }
    int culprit = span_culprit(pass->program, &pass->valuation, value, &pass->fault.certain);
    pass->fault.shows = shows;
    pass->fault.step = pass->valuation.step;
    pass->fault.node = culprit >= 0 ? pass->program->node_of[culprit] : -1;
    bool in_flow = pass->period != NULL && pass->fault.node == pass->program->flow->node;
    pass->fault.within = in_flow ? pass->period->culprit : NULL;
}

static void look_for_faults(Pass *pass, bool last_step) {
    const Plan *plan = pass->program->plan;
    int step = pass->valuation.step;
    int absolute = pass->request->start + step;
    for (int i = 0; i < pass->program->columns; i++) {
        note_fault(pass, pass->program->watched[i], step);
    }
    for (const PlanSpec *spec = plan->specs; spec < plan->specs + plan->spec_count; spec++) {
        if (absolute >= spec->from && absolute <= spec->to) {
            note_fault(pass, condition_undefined_value(&pass->valuation, spec->condition), step);
        }
        // A condition that is met at one instant must still be defined at all of them.
        if (absolute >= spec->from && absolute <= spec->to && spec->kind == SPEC_EVENTUALLY &&
            pass->period != NULL) {
            int converse = program_converse(pass->program, (int)(spec - plan->specs));
            note_fault(pass, condition_undefined_value(&pass->valuation, converse), step);
        }
    }
    for (int i = 0; i < plan->state_count && !last_step; i++) {
        note_fault(pass, plan->next[i], step + 1);
    }
}

static void record_watched(Pass *pass) {
    const Program *program = pass->program;
    int step = pass->valuation.step;
    for (int i = 0; i < program->watched_count; i++) {
        int value = program->watched[i];
        pass_seen(pass, step)[i] = relax_range(pass, value);
        if (!pass->tape.full) {
            tape_keep(&pass->tape, &pass->tape.steps[step].watched[i], &pass->forms[value]);
        }
    }
    if (program->plan->assumption >= 0 && pass->request->start + step == 0) {
        pass->empty |=
            condition_holds(&pass->valuation, (Literal){program->plan->assumption, false});
    }
}

// Whether the interval beside a form is so much narrower that the form does more harm than good.
static bool is_outdone(Pass *pass, int value) {
    const Form *form = &pass->forms[value];
    double width = pass->ranges[value].hi - pass->ranges[value].lo;
    if (!(form->size < MOST_CARRIED_SIZE)) {
        return true;
    }
    // The loose part alone is a cheap lower bound on the form's radius.
    return pass->tape.cut_count == 0 && pass->valuation.decision_count == 0 &&
           relax_loose_radius(pass, form) >
               OUTDONE_RATIO * width + OUTDONE_LEAST_SHARE * form->size;
}

// Sets the forms and ranges that the carried values take to the next step. A param stays itself.
static void collect_next(Pass *pass) {
    const Program *program = pass->program;
    Form *deviations = pass->deviations;
    for (int i = 0; i < program->carried; i++) {
        int value = i < program->plan->state_count ? program->plan->next[i] : i;
        pass->next_ranges[i] = pass->ranges[value];
        pass->next[i] =
            is_outdone(pass, value) ? form_of_range(pass->ranges[value]) : pass->forms[value];
        deviations[i] = form_is_usable(&pass->next[i]) ? pass->next[i] : (Form){0};
        deviations[i].centre = 0;
        if (!pass->tape.full) {
            tape_keep(&pass->tape, &pass->tape.steps[pass->valuation.step].next[i], &deviations[i]);
        }
    }
}

static void advance(Pass *pass) {
    collect_next(pass);
    zonotope_advance(&pass->set, pass->deviations, pass->radius, pass->variables);
    for (int i = 0; i < pass->program->carried; i++) {
        Form around = FORM_NONE;
        Interval range = pass->next_ranges[i];
        if (form_is_usable(&pass->next[i])) {
            double centre = pass->next[i].centre;
            double radius = pass->set.radius[i];
            around = (Form){.centre = centre, .error = radius, .size = fabs(centre) + radius};
            range = interval_meet(range, interval_around(centre, radius));
            pass->empty |= interval_is_empty(range);
        }
        set_input(pass, i, around, range);
        // The tape ties this variable to the last step even where no form reads it.
        pass->radius[i] = pass->set.radius[i];
    }
}

// Whether most of the states that have a limit are wider than it.
static bool has_blown_up(const Pass *pass) {
    const double *too_wide = pass->request->too_wide;
    int votes = 0;
    for (int i = 0; too_wide != NULL && i < pass->program->plan->state_count; i++) {
        if (too_wide[i] < INFINITY) {
            votes += pass->ranges[i].hi - pass->ranges[i].lo <= too_wide[i] ? -1 : 1;
        }
    }
    return votes > 0;
}

static bool is_past_limits(const Pass *pass) {
    const double *widths = pass->request->limits.widths;
    for (int i = 0; widths != NULL && i < pass->program->plan->state_count; i++) {
        if (pass->ranges[i].hi - pass->ranges[i].lo > widths[i]) {
            return true;
        }
    }
    return false;
}

static bool is_patient(const PassRequest *request, double *blew_up_at) {
    if (request->patience == 0 || request->patience == INFINITY) {
        return request->patience > 0;
    }
    double now = deadline_now();
    *blew_up_at = fmin(*blew_up_at, now);
    return now < *blew_up_at + request->patience;
}

void pass_run(Pass *pass, const PassRequest *request) {
    pass->request = request;
    begin_pass(pass);
    double blew_up_at = NAN;
    int within = -1; // the last step before a state passed its limit
    for (int step = 0; step <= request->depth && !pass->empty; step++) {
        bool sane = pass->sane == step - 1 && (step < 2 || !has_blown_up(pass));
        if (!sane && !is_patient(request, &blew_up_at)) {
            break;
        }
        within += within == step - 1 && (step == 0 || !is_past_limits(pass));
        if (within < step && pass->spent > request->limits.variables) {
            pass->gave_up = true;
            pass->sane = within < pass->sane ? within : pass->sane;
            break;
        }
        bool last_step = step == request->depth && !request->moves_on;
        begin_step(pass, step);
        if (!evaluate_nodes(pass, last_step) || pass->empty) {
            break;
        }
        record_watched(pass);
        if (pass->program->partial) {
            look_for_faults(pass, last_step);
        }
        pass->reached = step;
        pass->sane += sane;
        pass->spent += pass->variables;
        if (request->observe != NULL && !pass->empty) {
            request->observe(request->context, pass);
        }
        if (!last_step) {
            advance(pass);
        }
    }
    pass->request = NULL;
}
