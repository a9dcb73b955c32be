#include "solver/search/focus.h"

#include "solver/search/branch.h"
#include "solver/search/draft.h"
#include "solver/search/goal.h"

// A spec's corner keeps the runs that come within this share of the closest one found, so that the
// proof has a margin to show.
#define MARGIN_SHARE 0.1

// An entry is peeled off with the top one if it has this share of its priority.
#define PEEL_SHARE 0.5

bool focus_narrow(Query *query, Worker *worker, int rounds) {
    int o = worker->draft.entries[0].objective;
    Objective objective = objective_describe(worker->program, o);
    Decision items[CELL_MAX_CUTS / 2];
    DecisionList required = {.items = items, .capacity = CELL_MAX_CUTS / 2};
    double level = findings_read(&query->target[o]) + 0.5 * query->slack[o];
    double margin = 0;
    if (objective.kind == OBJECTIVE_SPEC) {
        Window window = objective_window(worker->program, objective, query->start);
        double worst = findings_read(&query->findings->specs[objective.index].worst);
        margin = isfinite(worst) && worst < 0 ? -MARGIN_SHARE * worst : 0;
        window_collect(&worker->pass, window, true, &required);
        level = window_excess_without(&worker->pass, window, &required, margin);
    } else if (objective.kind == OBJECTIVE_SIDE && isfinite(level)) {
        Comparison beyond = {worker->program->watched[objective.index], objective.sign,
                             objective.sign * level, false};
        condition_append(&required, (Decision){objective.step, beyond});
    }
    if (required.count == 0) {
        return true;
    }
    findings_raise(&query->floor[o], level);
    return goal_require(worker, &required, margin, rounds);
}

bool focus_clip(Query *query, Worker *worker) {
    Cell *draft = &worker->draft;
    Interval *hull = worker->boxes;
    Interval *part = worker->boxes + draft->choice_count;
    size_t bytes = (size_t)draft->choice_count * sizeof(Interval);
    bool any = false;
    if (draft->reach < query->depth || draft->entry_count > worker->goal_count) {
        return true;
    }
    for (int e = 0; e < draft->entry_count; e++) {
        int o = draft->entries[e].objective;
        bool is_side = objective_describe(worker->program, o).kind == OBJECTIVE_SIDE;
        const TapeGoal *goal = is_side ? draft_goal(query, worker, draft->entries[e]) : NULL;
        double level = findings_read(&query->target[o]);
        if (goal == NULL || goal->bound == INFINITY || !isfinite(level)) {
            return true;
        }
        findings_raise(&query->floor[o], level);
        memcpy(part, draft->box, bytes);
        if (goal_clip(part, goal_cut(worker, goal, level))) {
            for (int z = 0; z < draft->choice_count; z++) {
                hull[z] = any ? interval_hull(hull[z], part[z]) : part[z];
            }
            any = true;
        }
    }
    memcpy(draft->box, hull, any ? bytes : 0);
    return any;
}

double focus_corner_share(const Query *query, Worker *worker, CellEntry entry) {
    const Tape *tape = &worker->pass.tape;
    const TapeGoal *goal = draft_goal(query, worker, entry);
    if (goal == NULL || goal->bound == INFINITY) {
        return INFINITY;
    }
    double width = 0;
    for (int z = 0; z < tape_choice_count(tape, goal->step); z++) {
        width += 2 * fabs(goal->plane[z]) * tape->choice_radius[z];
    }
    return (entry.bound - findings_read(&query->target[entry.objective])) / width;
}

// Adds the focused cell of one entry, and leaves the worker as it was.
static bool peel_entry(Query *query, Worker *worker, CellEntry entry, int rounds) {
    Cell *draft = &worker->draft;
    Cell whole = *draft;
    PassCut cuts[CELL_MAX_CUTS];
    int tape_cuts = worker->pass.tape.cut_count;
    int stored = worker->cuts_stored;
    draft->cuts = memcpy(cuts, whole.cuts, sizeof cuts);
    draft->box = memcpy(worker->boxes, whole.box, (size_t)whole.choice_count * sizeof(Interval));
    draft->entries = &entry;
    draft->entry_count = 1;
    draft->focused = true;
    draft->stalls = 0;
    draft->reach = query->depth;
    worker->goal_count = 0;
    bool done =
        !focus_narrow(query, worker, rounds) || !query_review(query, draft) || branch_keep(worker);
    *draft = whole;
    worker->pass.tape.cut_count = tape_cuts;
    worker->cuts_stored = stored;
    return done;
}

bool focus_peel(Query *query, Worker *worker, int rounds) {
    Cell *draft = &worker->draft;
    int kept = 0;
    for (int e = 0; e < draft->entry_count; e++) {
        CellEntry entry = draft->entries[e];
        if (query_entry_priority(query, entry) < PEEL_SHARE * draft->priority) {
            draft->entries[kept++] = entry;
        } else if (!peel_entry(query, worker, entry, rounds)) {
            return false;
        }
    }
    draft->entry_count = kept;
    return !query_review(query, draft) || branch_keep(worker);
}
