// Domain reduction by objective cuts. Only a run that beats the best one found can move a bound, so
// the plane above an objective cuts the cell down to the corner in which such runs can lie.
#include "solver/search/focus.h"

#include "solver/search/entries.h"

// A spec's corner keeps the runs that come within this share of the closest one found, so that the
// proof has a margin to show.
#define MARGIN_SHARE 0.1

// An entry is isolated with the top one if it has this share of its priority.
#define ISOLATE_SHARE 0.5

// A side's cut lies this far into its slack: it cuts deeper than at the best run, and the level
// that is left behind still counts as done.
#define SLACK_SHARE 0.5

// Half of a cell's cuts are kept for its decisions.
enum { MOST_CUTS = CELL_MAX_CUTS / 2 };

// The margin to keep in a spec's corner; none unless the closest run has some to spare.
static double margin_to_keep(const SpecEvidence *found) {
    double worst = record_read(&found->worst);
    return isfinite(worst) && worst < 0 ? -MARGIN_SHARE * worst : 0;
}

bool focus_narrow(Query *query, Hand *hand, Goals *goals, int rounds) {
    int o = hand->current.entries[0].objective;
    Objective objective = objective_describe(query->program, o);
    Decision items[MOST_CUTS];
    DecisionList required = {.items = items, .capacity = MOST_CUTS};
    double level = record_read(&query->target[o]) + SLACK_SHARE * query->slack[o];
    double margin = 0;
    if (objective.kind == OBJECTIVE_SPEC) {
        Temporal formula = objective_formula(query->program, objective, query->start.step);
        margin = margin_to_keep(&query->evidence->specs[objective.index]);
        temporal_collect(goals->pass, formula, true, &required);
        level = temporal_robustness_without(goals->pass, formula, &required, margin);
    } else if (objective.kind == OBJECTIVE_SIDE && isfinite(level)) {
        Comparison beyond = {query->program->watched[objective.index], objective.sign,
                             objective.sign * level, .strict = false};
        condition_append(&required, (Decision){objective.step, beyond});
    }
    if (required.count == 0) {
        return true;
    }
    record_raise(&query->fathomed[o], level);
    return goal_require(goals, hand, &required, margin, rounds);
}

bool focus_clip(Query *query, Hand *hand, Goals *goals) {
    Cell *current = &hand->current;
    Interval *hull = hand->boxes;
    Interval *part = hand->boxes + current->choice_count;
    size_t bytes = (size_t)current->choice_count * sizeof(Interval);
    bool any = false;
    if (current->last_bounded < query->depth || current->entry_count > goals->count) {
        return true;
    }
    for (int e = 0; e < current->entry_count; e++) {
        int o = current->entries[e].objective;
        if (objective_describe(query->program, o).kind != OBJECTIVE_SIDE) {
            return true;
        }
        const TapeGoal *goal = entries_goal(query, goals, current->entries[e]);
        double level = record_read(&query->target[o]);
        if (goal == NULL || goal->bound == INFINITY || !isfinite(level)) {
            return true;
        }
        record_raise(&query->fathomed[o], level);
        memcpy(part, current->box, bytes);
        if (goal_clip(part, goal_cut(&goals->pass->tape, goal, level))) {
            cell_widen_box(hull, part, current->choice_count, !any);
            any = true;
        }
    }
    if (any) {
        memcpy(current->box, hull, bytes);
    }
    return any;
}

double focus_corner_share(const Query *query, Goals *goals, CellEntry entry) {
    const Tape *tape = &goals->pass->tape;
    const TapeGoal *goal = entries_goal(query, goals, entry);
    if (goal == NULL || goal->bound == INFINITY) {
        return INFINITY;
    }
    double width = 0;
    for (int z = 0; z < tape_choice_count(tape, goal->step); z++) {
        width += 2 * fabs(goal->plane[z]) * tape->choice_radius[z];
    }
    return (entry.bound - record_read(&query->target[entry.objective])) / width;
}

// Adds the focused cell of one entry, and leaves the hand as it was.
static bool isolate_entry(Query *query, Hand *hand, Goals *goals, CellEntry entry, int rounds) {
    Cell *current = &hand->current;
    Cell whole = *current;
    PassCut cuts[CELL_MAX_CUTS];
    int tape_cuts = goals->pass->tape.cut_count;
    int stored = hand->cuts_stored;
    current->cuts = memcpy(cuts, whole.cuts, sizeof cuts);
    current->box = memcpy(hand->boxes, whole.box, (size_t)whole.choice_count * sizeof(Interval));
    current->entries = &entry;
    current->entry_count = 1;
    current->focused = true;
    current->stalls = 0;
    current->last_bounded = query->depth;
    goals->count = 0;
    bool done = !focus_narrow(query, hand, goals, rounds) || !query_review(query, current) ||
                hand_keep(hand);
    *current = whole;
    goals->pass->tape.cut_count = tape_cuts;
    hand->cuts_stored = stored;
    return done;
}

bool focus_isolate(Query *query, Hand *hand, Goals *goals, int rounds) {
    Cell *current = &hand->current;
    int kept = 0;
    for (int e = 0; e < current->entry_count; e++) {
        CellEntry entry = current->entries[e];
        if (query_entry_priority(query, entry) < ISOLATE_SHARE * current->priority) {
            current->entries[kept++] = entry;
        } else if (!isolate_entry(query, hand, goals, entry, rounds)) {
            return false;
        }
    }
    current->entry_count = kept;
    return !query_review(query, current) || hand_keep(hand);
}
