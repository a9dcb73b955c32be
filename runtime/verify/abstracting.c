#include "verify/abstracting.h"

#include <stdlib.h>

// The tiling reaches past the runs found by this many times their width. It is not a whole number,
// so that few cuts fall on the round numbers at which models switch.
#define ROOT_MARGIN 2.7

// The share of the scales by which the runs move in a transition, at their fastest.
#define TRANSITION_MOTION 0.35

enum {
    DEEPEST = 8,         // transition
    MOST_DIMENSIONS = 3, // that are not whole numbers; more take too many tiles
    MEMORY_PART = 3,     // of the trees'
};

// Gives false where the variable cannot be tiled.
static bool fit_side(Abstracting *abstracting, Findings *findings, Hull hull, int i) {
    const Program *program = findings->program;
    Interval start = findings->start[i];
    Interval known = start;
    Interval seen = start;
    if (i < hull.states) {
        known = seen = start = hull.outer[i];
        for (ptrdiff_t step = 1; step <= program->plan->horizon; step++) {
            known = interval_hull(known, hull.outer[step * hull.columns + i]);
            seen = interval_hull(seen, hull.inner[step * hull.columns + i]);
        }
    }
    double scale = hull_side_is_wide(seen) ? seen.hi - seen.lo : interval_magnitude(seen) + 1;
    Interval root = {seen.lo - ROOT_MARGIN * scale, seen.hi + ROOT_MARGIN * scale};
    root = interval_meet(root, known);
    double largest = ROUND_HUGE / 4;
    if (program->chooses && program->whole[i]) {
        root = (Interval){floor(root.lo), ceil(root.hi)};
        largest = 1 / DBL_EPSILON / 4; // so that the next whole number is a double
    }
    abstracting->start[i] = start;
    abstracting->known[i] = known;
    abstracting->root[i] = root;
    abstracting->scale[i] = scale;
    return interval_is_bounded(start) && !interval_is_empty(start) && interval_is_bounded(root) &&
           interval_magnitude(root) < largest;
}

// The end of each transition is rounded out to tiles, so one should take runs a fair way. But
// each step of disturbances would multiply its patches.
static int choose_depth(const Abstracting *abstracting, const Program *program, Hull hull) {
    double motion = 0;
    for (ptrdiff_t step = 1; step <= program->plan->horizon; step++) {
        for (int i = 0; i < hull.states; i++) {
            Interval side = hull.inner[step * hull.columns + i];
            Interval before = hull.inner[(step - 1) * hull.columns + i];
            double moved = fmax(fabs(side.lo - before.lo), fabs(side.hi - before.hi));
            motion = fmax(motion, moved / abstracting->scale[i]);
        }
    }
    double deepest =
        program->plan->disturbance_count > 0 ? 1 : fmin(DEEPEST, program->plan->horizon);
    return (int)real_clamp(TRANSITION_MOTION / motion, 1, deepest);
}

static bool set_up(Abstracting *abstracting, Solver *solver, Findings *findings) {
    const Program *program = findings->program;
    if (!abstraction_suits(program)) {
        return false;
    }
    Hull hull = findings_boxes(findings, 0, program->plan->horizon);
    int dimensions = 0;
    for (int i = 0; i < program->carried; i++) {
        if (!fit_side(abstracting, findings, hull, i)) {
            return false;
        }
        dimensions +=
            hull_side_is_wide(abstracting->root[i]) && !(program->chooses && program->whole[i]);
    }
    for (int z = program->carried; z < program->inputs; z++) {
        if (!(interval_magnitude(findings->start[z]) < ROUND_HUGE / 4)) {
            return false;
        }
    }
    Pass **passes = (Pass **)calloc((size_t)solver->worker_count, sizeof(Pass *));
    for (int i = 0; i < solver->worker_count && passes != NULL; i++) {
        passes[i] = &solver->workers[i].pass;
    }
    AbstractionSetting setting = {abstracting->root,    abstracting->known,
                                  abstracting->start,   findings->start + program->carried,
                                  abstracting->scale,   choose_depth(abstracting, program, hull),
                                  abstracting->aim - 1, solver->cell_bytes / MEMORY_PART};
    abstracting->open = calloc((size_t)program->plan->spec_count, sizeof(bool));
    bool is_ready = dimensions <= MOST_DIMENSIONS && passes != NULL && abstracting->open != NULL &&
                    abstraction_init(&abstracting->abstraction, passes, &solver->pool, setting);
    free((void *)passes);
    return is_ready;
}

void abstracting_clear(Abstracting *abstracting) {
    abstraction_clear(&abstracting->abstraction);
    free(abstracting->open);
    abstracting->open = NULL;
    abstracting->state = ABSTRACTING_OVER;
}

static bool is_open(const Findings *findings, int spec) {
    return findings->program->plan->specs[spec].kind != SPEC_EVENTUALLY &&
           !findings_decided(findings, spec);
}

// The last step that the aim needs, or -1 where it has nothing to prove. An `eventually` spec needs
// all runs defined too, which is the first aim's work.
static int last_open_step(const Findings *findings, int aim) {
    const Plan *plan = findings->program->plan;
    if (aim > 0) {
        bool is_wanted = plan->specs[aim - 1].kind == SPEC_EVENTUALLY &&
                         !findings_decided(findings, aim - 1) &&
                         !findings_proved(findings, aim - 1);
        return is_wanted ? plan->specs[aim - 1].to : -1;
    }
    int last = -1;
    for (int s = 0; s < plan->spec_count; s++) {
        int to = plan->specs[s].to;
        bool may_fail = !findings_decided(findings, s) && findings->defined_steps <= to;
        last = (is_open(findings, s) || may_fail) && to > last ? to : last;
    }
    return last;
}

// With no run left, it is for the search of the start to say that there never was one.
static void publish(const Abstraction *abstraction, Findings *findings) {
    const Program *program = findings->program;
    int width = objective_width(program);
    for (int o = 0; o < abstraction->bounded_steps * width; o++) {
        Objective objective = objective_describe(program, o);
        bool exists = abstraction->tube[(ptrdiff_t)objective.step * width] > -INFINITY;
        if (objective.kind == OBJECTIVE_SPEC) {
            const PlanSpec *spec = &program->plan->specs[objective.index];
            exists &= objective.step >= spec->from && objective.step <= spec->to;
        }
        if (exists) {
            findings_publish(findings, o, abstraction->tube[o]);
        }
    }
    int goal = abstraction->setting.goal;
    if (goal >= 0 && abstraction->sunk == 0 && abstraction->goal_bound > -INFINITY) {
        findings_publish(findings, objective_of_spec(program, program->plan->specs[goal].to, goal),
                         abstraction->goal_bound);
    }
    findings_settle(findings);
}

static void take_next_aim(Abstracting *abstracting, const Plan *plan) {
    abstracting_clear(abstracting);
    if (++abstracting->aim <= plan->spec_count) {
        abstracting->state = ABSTRACTING_WAITING;
    }
}

void abstracting_take_turn(Abstracting *abstracting, Solver *solver, Findings *findings,
                           double until, Deadline deadline) {
    Abstraction *abstraction = &abstracting->abstraction;
    int last_step = last_open_step(findings, abstracting->aim);
    if (abstracting->state == ABSTRACTING_WAITING && last_step >= 0 &&
        set_up(abstracting, solver, findings)) {
        abstracting->state = ABSTRACTING_READY;
    }
    if (abstracting->state != ABSTRACTING_READY || last_step < 0) {
        take_next_aim(abstracting, findings->program->plan);
        return;
    }
    for (int s = 0; s < findings->program->plan->spec_count; s++) {
        abstracting->open[s] =
            abstracting->aim == 0 ? is_open(findings, s) : s == abstracting->aim - 1;
    }
    AbstractionWants wants = {findings->outer, abstracting->open, last_step, until, deadline};
    abstracting->passes -= abstraction_passes(abstraction);
    AbstractionStatus status = abstraction_advance(abstraction, &wants);
    abstracting->passes += abstraction_passes(abstraction);
    solver->capped |= abstraction_bytes(abstraction) > abstraction->setting.bytes;
    if (status == ABSTRACTION_BOUNDED || status == ABSTRACTION_FINISHED) {
        publish(abstraction, findings);
    }
    if (status == ABSTRACTION_FINISHED || status == ABSTRACTION_FAILED) {
        take_next_aim(abstracting, findings->program->plan);
    }
}

bool abstracting_take_suspect(Abstracting *abstracting, double *point) {
    Abstraction *abstraction = &abstracting->abstraction;
    if (abstracting->state != ABSTRACTING_READY || abstraction->suspect < 0) {
        return false;
    }
    const Interval *box = tiling_box(&abstraction->tiling, abstraction->suspect);
    for (int i = 0; i < abstraction->tiling.size; i++) {
        point[i] = interval_middle(interval_meet(box[i], abstracting->start[i]));
    }
    abstraction->suspect = -1;
    return true;
}

double abstracting_danger(const Abstracting *abstracting) {
    return abstracting->state == ABSTRACTING_READY ? abstracting->abstraction.sunk : 1;
}
