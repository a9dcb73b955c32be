#include "closure/encore.h"

#include "closure/herd.h"
#include "closure/slice.h"
#include "numeric/members.h"
#include "solver/flow/flow.h"
#include "solver/pass/temporal.h"

#include <limits.h>
#include <stdlib.h>

void encore_init(Encore *encore, Blocks *blocks, const Program *program, size_t bytes) {
    *encore = (Encore){
        .box = BLOCK_TAKE(blocks, program_choice_count(program, SLICE_STEPS), Interval),
        .recent = BLOCK_TAKE(blocks, CULPRIT_ENDING_STEPS * program->columns, double),
    };
    pass_init(&encore->pass, blocks, program, bytes);
}

void encore_begin(Encore *encore, const double *choices, int cycle, int spec, int last) {
    encore->choices = choices;
    encore->cycle = cycle;
    encore->spec = spec;
    encore->step = 0;
    encore->last = last;
}

// Where the range is too narrow to surely hold a double, the replay covers all of it.
static Interval enclose(const PlanInput *input, Interval real, Interval whole, double value) {
    if (input->member_count > 0) {
        return interval_of_ball(members_nearest(input, value));
    }
    Interval point = interval_meet(interval_point(value), real);
    return interval_is_empty(point) ? whole : point;
}

static void fill_box(Encore *encore, const Ledger *ledger) {
    const Program *program = encore->pass.program;
    const PlanInput *inputs = program->plan->inputs;
    Interval *side = encore->box;
    for (int i = 0; i < program->carried; i++) {
        *side++ = enclose(&inputs[i], ledger->real[i], ledger->start[i], encore->choices[i]);
    }
    for (int t = encore->step; t < encore->step + SLICE_STEPS; t++) {
        const double *row = encore->choices + program_choice_count(program, t % encore->cycle - 1);
        for (int i = program->carried; i < program->inputs; i++) {
            Interval whole = {interval_of_ball(inputs[i].lo).lo, interval_of_ball(inputs[i].hi).hi};
            *side++ = enclose(&inputs[i], herd_real_range(&inputs[i]), whole, *row++);
        }
    }
}

static double *recent_row(const Encore *encore, int step) {
    return encore->recent +
           (ptrdiff_t)(step % CULPRIT_ENDING_STEPS) * encore->pass.program->columns;
}

// Whether the run surely breaks the spec at this step of the pass.
static bool take_step(Encore *encore, int t) {
    const Pass *pass = &encore->pass;
    const PlanSpec *spec = &pass->program->plan->specs[encore->spec];
    int step = encore->step++;
    for (int c = 0; c < pass->program->columns; c++) {
        recent_row(encore, step)[c] = interval_middle(pass_seen(pass, t)[c]);
    }
    if (step < spec->from || !temporal_holds_at(pass, condition_violation(spec), t)) {
        return false;
    }
    Valuation valuation = pass_valuation(pass, t);
    encore->violation =
        -condition_robustness(&valuation, condition_opposite(condition_violation(spec)));
    return true;
}

EncoreStatus encore_advance(Encore *encore, const Ledger *ledger, Deadline deadline) {
    Pass *pass = &encore->pass;
    Literal assumed = {pass->program->plan->assumption, true};
    fill_box(encore, ledger);
    pass_run(pass, &(PassRequest){.start = encore->step,
                                  .depth = SLICE_STEPS - 1,
                                  .box = encore->box,
                                  .resumes = encore->step > 0,
                                  .moves_on = true,
                                  .holds_varying = true,
                                  .deadline = deadline});
    if (pass->empty || pass->reached < 0 ||
        (encore->step == 0 && assumed.condition >= 0 && !temporal_holds_at(pass, assumed, 0))) {
        return ENCORE_REJECTED;
    }
    for (int t = 0; t <= pass->reached && t < pass->fault.shows; t++) {
        if (take_step(encore, t)) {
            return ENCORE_CONFIRMED;
        }
    }
    bool is_whole = pass->reached == SLICE_STEPS - 1 && pass->fault.shows == INT_MAX;
    return is_whole && encore->step <= encore->last ? ENCORE_GOES_ON : ENCORE_REJECTED;
}

// The hidden instant of a flow is the last of a step's choices.
static double breaking_part(const Encore *encore) {
    const Program *program = encore->pass.program;
    const PlanSpec *spec = &program->plan->specs[encore->spec];
    int step = encore->step - 1;
    if (program_converse(program, encore->spec) == spec->condition) {
        return 0;
    }
    return flow_instant(spec, step,
                        encore->choices[program_choice_count(program, step % encore->cycle) - 1]);
}

bool encore_conclude(const Encore *encore, Culprit *culprit) {
    const Program *program = encore->pass.program;
    size_t choices = (size_t)program_choice_count(program, encore->cycle - 1) * sizeof(double);
    size_t row = (size_t)program->columns * sizeof(double);
    *culprit = (Culprit){.step = encore->step - 1,
                         .violation = encore->violation,
                         .cycle = encore->cycle,
                         .choices = malloc(choices),
                         .part = breaking_part(encore),
                         .ending = malloc(CULPRIT_ENDING_STEPS * row)};
    if (culprit->choices == NULL || culprit->ending == NULL) {
        ledger_clear_culprit(culprit);
        return false;
    }
    memcpy(culprit->choices, encore->choices, choices);
    for (int i = 0; i < CULPRIT_ENDING_STEPS; i++) {
        memcpy(culprit->ending + (ptrdiff_t)i * program->columns,
               recent_row(encore, encore->step + i), row);
    }
    return true;
}
