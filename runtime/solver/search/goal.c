// Bounds by backward substitution (CROWN), and the cuts that its planes give. Where a goal is at
// most height + plane . (z - centre), the runs on which it reaches a level lie in a half-space; a
// box is clipped to that by solving for each choice with the others at their best.
#include "solver/search/goal.h"

// Half of a cell's cuts are kept for its decisions and its focus.
enum { MOST_ASSUMED_CUTS = CELL_MAX_CUTS / 2 };

void goal_init(Goals *goals, Blocks *blocks, Pass *pass, int row) {
    goals->pass = pass;
    goals->count = 0;
    goals->store = BLOCK_TAKE(blocks, 2 * (size_t)GOAL_MAX_COUNT * (size_t)row, double);
    goals->row = row;
    goals->slopes = (GoalSlopes){.step = -1,
                                 .coef = BLOCK_TAKE(blocks, pass->program->variable_limit, double),
                                 .inputs = BLOCK_TAKE(blocks, pass->program->inputs, double)};
}

TapeGoal *goal_add(Goals *goals, int step, int slot, double sign) {
    for (int g = 0; g < goals->count; g++) {
        TapeGoal *goal = &goals->items[g];
        if (goal->step == step && goals->slots[g] == slot && goal->sign == sign) {
            return goal;
        }
    }
    const Form *form = pass_watched_form(goals->pass, step, slot);
    if (form == NULL || goals->count == GOAL_MAX_COUNT) {
        return NULL;
    }
    ptrdiff_t g = goals->count++;
    double *store = goals->store + 2 * g * goals->row;
    goals->slots[g] = slot;
    goals->items[g] = (TapeGoal){.step = step,
                                 .form = *form,
                                 .sign = sign,
                                 .bound = INFINITY,
                                 .plane = store,
                                 .peak = store + goals->row};
    return &goals->items[g];
}

static TapeGoal *add_comparison(Goals *goals, Decision decision) {
    int slot = goals->pass->program->slot[decision.comparison.value];
    if (slot < 0) {
        return NULL;
    }
    return goal_add(goals, decision.step, slot, decision.comparison.sign);
}

TapeGoal *goal_add_formula(Goals *goals, Temporal formula, int most) {
    Decision items[GOAL_MAX_COUNT];
    DecisionList open = {.items = items, .capacity = most};
    TapeGoal *first = NULL;
    temporal_collect(goals->pass, formula, false, &open);
    for (int i = 0; i < open.count; i++) {
        TapeGoal *goal = add_comparison(goals, items[i]);
        if (first == NULL) {
            first = goal;
        }
    }
    return first;
}

void goal_sweep(Goals *goals, int first, int rounds) {
    Pass *pass = goals->pass;
    int lanes = pass->kernel->lanes;
    for (int g = first; g < goals->count; g += lanes) {
        int count = goals->count - g < lanes ? goals->count - g : lanes;
        crown_bound(pass->kernel, &pass->tape, &goals->items[g], count, rounds);
    }
    for (int g = first; g < goals->count; g++) {
        const TapeGoal *goal = &goals->items[g];
        pass_narrow(pass, goal->step, goals->slots[g], goal->sign, goal->bound);
    }
}

// The slopes are no bound on anything, so only their weights are kept.
static void weigh_slopes(const Goals *goals, double *weights) {
    const GoalSlopes *slopes = &goals->slopes;
    const Pass *pass = goals->pass;
    TapeGoal goal = {.step = slopes->step,
                     .form = {slopes->coef, pass->tape.steps[slopes->step].count},
                     .sign = 1,
                     .weights = weights};
    crown_bound(pass->kernel, &pass->tape, &goal, 1, 0);
    memcpy(weights, slopes->inputs, (size_t)pass->program->inputs * sizeof *weights);
}

void goal_weigh(Goals *goals, double *weights) {
    const GoalSlopes *slopes = &goals->slopes;
    for (int g = 0; g < goals->count; g++) {
        TapeGoal *goal = &goals->items[g];
        goal->weights = weights;
        if (goal->step == slopes->step && goals->slots[g] == slopes->slot &&
            goal->sign == slopes->sign) {
            goal->weights = NULL;
            weigh_slopes(goals, weights);
        }
    }
    goal_sweep(goals, 0, 0);
}

PassCut goal_cut(const Tape *tape, const TapeGoal *goal, double level) {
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

static bool impose(Goals *goals, Hand *hand, PassCut cut) {
    Cell *current = &hand->current;
    if (current->cut_count < CELL_MAX_CUTS) {
        double *coef = hand->cut_store + (ptrdiff_t)hand->cuts_stored++ * goals->row;
        cut.coef = memcpy(coef, cut.coef, (size_t)cut.count * sizeof *coef);
        current->cuts[current->cut_count++] = cut;
        if (!pass_add_cut(goals->pass, cut)) {
            return false;
        }
    }
    return goal_clip(current->box, cut);
}

bool goal_require(Goals *goals, Hand *hand, const DecisionList *required, double margin,
                  int rounds) {
    int first = goals->count;
    for (int i = 0; i < required->count; i++) {
        add_comparison(goals, required->items[i]);
    }
    goal_sweep(goals, first, rounds);
    for (int i = 0; i < required->count; i++) {
        Comparison comparison = required->items[i].comparison;
        const TapeGoal *goal = add_comparison(goals, required->items[i]);
        double level = round_add_down(comparison.sign * comparison.limit, -margin);
        if (goal != NULL && goal->bound < INFINITY &&
            !impose(goals, hand, goal_cut(&goals->pass->tape, goal, level))) {
            return false;
        }
    }
    return true;
}

bool goal_assume(Goals *goals, Hand *hand) {
    Pass *pass = goals->pass;
    Literal assumed = {goals->pass->program->plan->assumption, true};
    Decision items[MOST_ASSUMED_CUTS];
    DecisionList required = {.items = items, .capacity = MOST_ASSUMED_CUTS};
    bool open = false;
    if (assumed.condition >= 0 && pass->reached >= 0 && !pass->empty) {
        Valuation valuation = pass_unassumed(pass);
        open = !condition_holds(&valuation, assumed);
        condition_collect(&valuation, assumed, true, &required);
        pass->empty |= !goal_require(goals, hand, &required, 0, 0);
    }
    return open;
}
