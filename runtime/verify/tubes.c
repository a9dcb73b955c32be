// The search bounds the samples. Each period is then crossed once more, from the box at its start,
// and period.h ties what it finds to the boxes at both ends. A box that is too wide to be followed
// over a period is halved.
#include "verify/tubes.h"

#include "solver/flow/period.h"

#include <stdlib.h>

enum { MOST_HALVINGS = 6 };

typedef struct {
    Result *result;
    Worker *worker;
    const Interval *start; // holds every choice
    const Flow *flow;
    PeriodSlices slices;
    Deadline deadline;
    int step;
    Interval *box;   // of the pass's choices
    Interval *tubes; // the step's
} Crossing;

static int cell_count(const Result *result) {
    return result->flow.slices * result->state_count;
}

// Whether the pass has bounded every moving state over every slice.
static bool cross(const Crossing *crossing) {
    const Result *result = crossing->result;
    Pass *pass = &crossing->worker->pass;
    for (int i = 0; i < cell_count(result); i++) {
        crossing->slices.boxes[i] = INTERVAL_ENTIRE;
    }
    pass_run(pass, &(PassRequest){.start = crossing->step,
                                  .depth = 1,
                                  .box = crossing->box,
                                  .assumes = true,
                                  .slices = &crossing->slices,
                                  .deadline = crossing->deadline});
    bool is_void = pass->empty && pass->reached < 0;
    bool bounded = true;
    for (int i = 0; i < cell_count(result); i++) {
        Interval *side = &crossing->slices.boxes[i];
        *side = is_void ? INTERVAL_EMPTY : *side;
        bounded &= is_void || interval_is_bounded(*side) ||
                   !crossing->flow->source->inputs[i % result->state_count].continuous;
    }
    return bounded;
}

// Halves the states and params in turn, at most so many times.
static void cover(const Crossing *crossing, int halvings, int side) {
    int sides = crossing->worker->program->carried;
    bool is_last = cross(crossing) || halvings == 0 || deadline_passed(crossing->deadline);
    for (int tried = 0; tried < sides && !is_last; tried++, side = (side + 1) % sides) {
        Interval whole = crossing->box[side];
        double middle = interval_middle(whole);
        if (whole.lo < middle && middle < whole.hi) {
            crossing->box[side].hi = middle;
            cover(crossing, halvings - 1, (side + 1) % sides);
            crossing->box[side] = (Interval){middle, whole.hi};
            cover(crossing, halvings - 1, (side + 1) % sides);
            crossing->box[side] = whole;
            return;
        }
    }
    for (int i = 0; i < cell_count(crossing->result); i++) {
        Interval found = crossing->slices.boxes[i];
        crossing->tubes[i] = interval_hull(crossing->tubes[i],
                                           interval_is_undefined(found) ? INTERVAL_ENTIRE : found);
    }
}

// A state with a `next` keeps its value until the very end of the last slice.
static void fill_held(const Crossing *crossing) {
    const Result *result = crossing->result;
    const Interval *before = result_row(result, result->outer, crossing->step);
    for (int i = 0; i < cell_count(result); i++) {
        int state = i % result->state_count;
        bool is_last = i >= cell_count(result) - result->state_count;
        if (!crossing->flow->source->inputs[state].continuous) {
            crossing->tubes[i] = is_last
                                     ? interval_hull(before[state], before[result->columns + state])
                                     : before[state];
        } else if (interval_is_empty(crossing->tubes[i])) {
            crossing->tubes[i] = before[state]; // there is no run, so any box will do
        }
    }
}

// Whether the moving states' set is bounded at this step.
static bool is_bounded_at(const Crossing *crossing, int step) {
    const Result *result = crossing->result;
    bool bounded = true;
    for (int i = 0; i < result->state_count; i++) {
        bounded &= interval_is_bounded(result_row(result, result->outer, step)[i]) ||
                   !crossing->flow->source->inputs[i].continuous;
    }
    return bounded;
}

static void cross_period(Crossing *crossing) {
    const Result *result = crossing->result;
    memcpy(crossing->box, crossing->start,
           (size_t)program_choice_count(crossing->worker->program, 1) * sizeof(Interval));
    for (int i = 0; i < result->state_count; i++) {
        Interval side = result_row(result, result->outer, crossing->step)[i];
        crossing->box[i] = interval_is_bounded(side) ? side : INTERVAL_UNDEFINED;
    }
    crossing->tubes = result_tube(result, crossing->step * result->flow.slices);
    if (is_bounded_at(crossing, crossing->step) && !deadline_passed(crossing->deadline)) {
        for (int i = 0; i < cell_count(result); i++) {
            crossing->tubes[i] = INTERVAL_EMPTY;
        }
        cover(crossing, is_bounded_at(crossing, crossing->step + 1) ? MOST_HALVINGS : 0, 0);
    }
    fill_held(crossing);
}

bool tubes_conclude(Result *result, Worker *worker, const Interval *start, Deadline deadline) {
    Crossing crossing = {
        .result = result,
        .worker = worker,
        .start = start,
        .flow = worker->program->flow,
        .slices = {result->flow.slices, result->outer, result->columns,
                   calloc((size_t)cell_count(result), sizeof(Interval))},
        .deadline = deadline,
        .box = calloc((size_t)program_choice_count(worker->program, 1), sizeof(Interval)),
    };
    bool has_room = crossing.slices.boxes != NULL && crossing.box != NULL;
    for (; has_room && crossing.step < result->horizon; crossing.step++) {
        cross_period(&crossing);
    }
    free(crossing.slices.boxes);
    free(crossing.box);
    return has_room;
}

bool tubes_begin_path(const Result *result, ResultRun *run, double part) {
    size_t rows = ((size_t)run->step + 1) * (size_t)result->flow.slices + 1;
    run->time = (run->step + part) * result->period;
    run->path = calloc(rows * ((size_t)result->state_count + 1), sizeof(double));
    return run->path != NULL;
}

void tubes_extend_path(const Result *result, ResultRun *run, Simulator *simulator, int step,
                       double part) {
    Trace *trace = simulator->trace;
    const Flow *flow = trace->flow;
    bool is_last = step == run->step;
    trace_load(simulator);
    orbit_begin(&trace->orbit, trace->start);
    double until[SIMULATE_LANES] = {0};
    for (int slice = 1;; slice++) {
        while (orbit_step(&trace->orbit, until)) {
        }
        double *row = result_path_row(result, run, run->path_count++);
        row[0] = (step + until[0]) * result->period;
        for (int i = 0; i < result->state_count; i++) {
            row[1 + i] = simulate_value(simulator, i, 0);
        }
        for (ptrdiff_t i = 0; i < flow->field.states; i++) {
            if (flow->state_of[i] >= 0) {
                row[1 + flow->state_of[i]] = trace->orbit.point[i * SIMULATE_LANES];
            }
        }
        if (is_last ? until[0] == part : slice == result->flow.slices) {
            return;
        }
        until[0] = real_min((double)slice / result->flow.slices, is_last ? part : 1);
    }
}
