#include "solver/search/instants.h"

#include "solver/flow/flow.h"

// A run that needs more passes, or a shorter stretch, all but touches the condition.
enum { MOST_PASSES = 1024 };
#define SHORTEST_STRETCH 0x1p-24

static int instant_of(const Program *program, int step) {
    return program_choice_count(program, step) - 1;
}

// The step whose instant the choice is, or -1.
static int step_of(const Program *program, int choice) {
    if (program->flow == NULL || !program->flow->has_instant || choice < program->carried) {
        return -1;
    }
    int step = (choice - program->carried) / program->plan->disturbance_count;
    return choice == instant_of(program, step) ? step : -1;
}

// The step whose instant the entry is about, or -1.
static int step_of_entry(const Program *program, CellEntry entry) {
    Objective objective = objective_describe(program, entry.objective);
    return objective.kind == OBJECTIVE_SIDE ? -1 : objective.step;
}

// The cells of a backward map have no entries, and need every instant.
bool instants_is_idle(const Program *program, const Cell *current, int choice) {
    int step = step_of(program, choice);
    bool is_idle = step >= 0 && current->entry_count > 0;
    for (int e = 0; e < current->entry_count && is_idle; e++) {
        is_idle = step_of_entry(program, current->entries[e]) != step;
    }
    return is_idle;
}

// An objective depends on the run and on one instant, whatever the others are. So two cells serve
// for all objectives if each instant has a half in each. That fails once a decision about a view
// ties an instant to the run, for a half may then have no instant left for some runs.
bool instants_go_together(const Program *program, const Cell *current, int choice) {
    if (step_of(program, choice) < 0 || current->focused || current->entry_count == 0) {
        return false;
    }
    const Flow *flow = program->flow;
    int first_view = flow->plan.nodes[flow->node].first;
    for (int i = 0; i < current->decision_count; i++) {
        if (current->decisions[i].comparison.value >= first_view) {
            return false;
        }
    }
    return true;
}

void instants_take_halves(const Program *program, const Cell *current, bool later, Interval *half) {
    memcpy(half, current->box, (size_t)current->choice_count * sizeof *half);
    for (int e = 0; e < current->entry_count; e++) {
        int step = step_of_entry(program, current->entries[e]);
        if (step >= 0) {
            int z = instant_of(program, step);
            *(later ? &half[z].lo : &half[z].hi) = interval_middle(current->box[z]);
        }
    }
}

static Interval *stretch_of(const Worker *worker, int step) {
    return &worker->hand.current.box[instant_of(worker->program, step)];
}

// A period that is done keeps the instant 0, which costs nothing.
static bool is_done(Interval stretch) {
    return stretch.hi == 0;
}

static Interval next_stretch(Interval stretch, bool missed) {
    double length = stretch.hi - stretch.lo;
    if (!missed) {
        return (Interval){stretch.lo, stretch.lo + length / 2};
    }
    return stretch.hi == 1 ? interval_point(0)
                           : (Interval){stretch.hi, real_min(stretch.hi + 2 * length, 1)};
}

// Each period is swept from its start to its end by stretches that double after a success and halve
// after a failure. One pass tries the next stretch of every period at once.
bool instants_all_miss(Worker *worker, int spec) {
    const PlanSpec *window = &worker->program->plan->specs[spec];
    const Pass *pass = &worker->pass;
    Literal misses = {worker->program->flow->converses[spec], false};
    for (int step = window->from; step <= window->to; step++) {
        *stretch_of(worker, step) = (Interval){0, 1};
    }
    int last = window->to;
    for (int passes = 0; passes < MOST_PASSES && last >= window->from; passes++) {
        worker_pass(worker, (PassRequest){.depth = last, .holds_varying = true});
        if (pass->empty || pass->reached < last) {
            return false;
        }
        int depth = last;
        last = -1;
        for (int step = window->from; step <= depth; step++) {
            Interval *stretch = stretch_of(worker, step);
            if (is_done(*stretch)) {
                continue;
            }
            *stretch = next_stretch(*stretch, temporal_holds_at(pass, misses, step));
            if (!is_done(*stretch) && stretch->hi < 1 &&
                stretch->hi - stretch->lo < SHORTEST_STRETCH) {
                return false;
            }
            last = is_done(*stretch) ? last : step;
        }
    }
    return last < window->from;
}
