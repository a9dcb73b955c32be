// Bounds by backward substitution (CROWN), and the cuts that its planes give. Where a goal is at
// most height + plane . (z - centre), the runs on which it reaches a level lie in a half-space; a
// box is clipped to that by solving for each choice with the others at their best.
#include "solver/search/goal.h"

// Half of a cell's cuts are kept for its decisions and its focus.
enum { MOST_ASSUMED_CUTS = CELL_MAX_CUTS / 2 };

TapeGoal *goal_add(Worker *worker, int step, int slot, double sign) {
    for (int g = 0; g < worker->goal_count; g++) {
        TapeGoal *goal = &worker->goals[g];
        if (goal->step == step && worker->goal_slots[g] == slot && goal->sign == sign) {
            return goal;
        }
    }
    const Form *form = pass_watched_form(&worker->pass, step, slot);
    if (form == NULL || worker->goal_count == WORKER_MAX_GOALS) {
        return NULL;
    }
    ptrdiff_t g = worker->goal_count++;
    double *store = worker->goal_store + 2 * g * worker->tape_choices;
    worker->goal_slots[g] = slot;
    worker->goals[g] = (TapeGoal){.step = step,
                                  .form = *form,
                                  .sign = sign,
                                  .bound = INFINITY,
                                  .plane = store,
                                  .peak = store + worker->tape_choices};
    return &worker->goals[g];
}

static TapeGoal *add_comparison(Worker *worker, Decision decision) {
    int slot = worker->program->slot[decision.comparison.value];
    if (slot < 0) {
        return NULL;
    }
    return goal_add(worker, decision.step, slot, decision.comparison.sign);
}

TapeGoal *goal_add_formula(Worker *worker, Temporal formula, int most) {
    Decision items[WORKER_MAX_GOALS];
    DecisionList open = {.items = items, .capacity = most};
    TapeGoal *first = NULL;
    temporal_collect(&worker->pass, formula, false, &open);
    for (int i = 0; i < open.count; i++) {
        TapeGoal *goal = add_comparison(worker, items[i]);
        if (first == NULL) {
            first = goal;
        }
    }
    return first;
}

void goal_sweep(Worker *worker, int first, int rounds) {
    Pass *pass = &worker->pass;
    int lanes = pass->kernel->lanes;
    for (int g = first; g < worker->goal_count; g += lanes) {
        int count = worker->goal_count - g < lanes ? worker->goal_count - g : lanes;
        crown_bound(pass->kernel, &pass->tape, &worker->goals[g], count, rounds);
    }
    for (int g = first; g < worker->goal_count; g++) {
        const TapeGoal *goal = &worker->goals[g];
        pass_narrow(pass, goal->step, worker->goal_slots[g], goal->sign, goal->bound);
    }
}

PassCut goal_cut(const Worker *worker, const TapeGoal *goal, double level) {
    const Tape *tape = &worker->pass.tape;
    int count = tape_choice_count(tape, goal->step);
    double offset = goal->height - level;
    double size = fabs(goal->height) + fabs(level);
    for (int z = 0; z < count; z++) {
        offset -= goal->plane[z] * tape->choice_centre[z];
        size += fabs(goal->plane[z] * tape->choice_centre[z]);
    }
    return (PassCut){goal->plane, count, offset + round_slack(size, count + 2)};
}

// The most that the cut's left side can be over the box.
static double headroom(const Interval *box, PassCut cut) {
    double most = cut.offset;
    double size = fabs(most);
    for (int z = 0; z < cut.count; z++) {
        if (cut.coef[z] != 0) {
            double term = cut.coef[z] * (cut.coef[z] > 0 ? box[z].hi : box[z].lo);
            most += term;
            size += fabs(term);
        }
    }
    return most + round_slack(size, cut.count + 2);
}

bool goal_clip(Interval *box, PassCut cut) {
    double room = headroom(box, cut);
    for (int z = 0; z < cut.count && room >= 0; z++) {
        double length = round_sum_up(room / fabs(cut.coef[z]), 1);
        if (!(length < box[z].hi - box[z].lo)) {
            continue;
        }
        if (cut.coef[z] > 0) {
            box[z].lo = real_max(box[z].lo, round_add_down(box[z].hi, -length));
        } else {
            box[z].hi = real_min(box[z].hi, round_add_up(box[z].lo, length));
        }
    }
    return !(room < 0);
}

static bool impose(Worker *worker, PassCut cut) {
    Cell *current = &worker->current;
    if (current->cut_count < CELL_MAX_CUTS) {
        double *coef = worker->cut_store + (ptrdiff_t)worker->cuts_stored++ * worker->tape_choices;
        cut.coef = memcpy(coef, cut.coef, (size_t)cut.count * sizeof *coef);
        current->cuts[current->cut_count++] = cut;
        if (!pass_add_cut(&worker->pass, cut)) {
            return false;
        }
    }
    return goal_clip(current->box, cut);
}

bool goal_require(Worker *worker, const DecisionList *required, double margin, int rounds) {
    int first = worker->goal_count;
    for (int i = 0; i < required->count; i++) {
        add_comparison(worker, required->items[i]);
    }
    goal_sweep(worker, first, rounds);
    for (int i = 0; i < required->count; i++) {
        Comparison comparison = required->items[i].comparison;
        const TapeGoal *goal = add_comparison(worker, required->items[i]);
        double level = round_add_down(comparison.sign * comparison.limit, -margin);
        if (goal != NULL && goal->bound < INFINITY &&
            !impose(worker, goal_cut(worker, goal, level))) {
            return false;
        }
    }
    return true;
}

void goal_assume(Worker *worker, bool *open) {
    Pass *pass = &worker->pass;
    Literal assumed = {worker->program->plan->assumption, true};
    Decision items[MOST_ASSUMED_CUTS];
    DecisionList required = {.items = items, .capacity = MOST_ASSUMED_CUTS};
    *open = false;
    if (assumed.condition >= 0 && pass->reached >= 0 && !pass->empty) {
        Valuation valuation = pass_unassumed(pass);
        *open = !condition_holds(&valuation, assumed);
        condition_collect(&valuation, assumed, true, &required);
        pass->empty |= !goal_require(worker, &required, 0, 0);
    }
}
