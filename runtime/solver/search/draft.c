#include "solver/search/draft.h"

#include "solver/search/goal.h"

enum { GOALS_OF_A_CLAIM = 8 };

int draft_needed_depth(const Query *query, const Cell *cell) {
    int width = objective_width(query->findings->program);
    int depth = query_blind_priority(query, cell) > 0 ? query_wanted_reach(query) : 0;
    for (int e = cell->entry_count - 1; e >= 0 && cell->entries[e].objective / width > depth; e--) {
        if (query_entry_priority(query, cell->entries[e]) > 0) {
            return cell->entries[e].objective / width;
        }
    }
    return depth;
}

// Whether the objective gets its entry when a pass first reaches its step.
static bool starts_with_step(const Query *query, Objective objective) {
    if (objective.kind != OBJECTIVE_SPEC) {
        return true;
    }
    const PlanSpec *spec = &query->findings->program->plan->specs[objective.index];
    return spec->kind != SPEC_EVENTUALLY &&
           objective_exists(spec, query->start, query->depth, objective.step);
}

static void extend_reach(const Query *query, Worker *worker, int reach) {
    Cell *draft = &worker->draft;
    int width = objective_width(worker->program);
    CellEntry *merged = worker->spare_entries;
    int count = 0;
    int e = 0;
    for (int o = (draft->reach + 1) * width; o < (reach + 1) * width; o++) {
        while (e < draft->entry_count && draft->entries[e].objective < o) {
            merged[count++] = draft->entries[e++];
        }
        if (starts_with_step(query, objective_describe(worker->program, o))) {
            merged[count++] = (CellEntry){o, INFINITY};
        }
    }
    while (e < draft->entry_count) {
        merged[count++] = draft->entries[e++];
    }
    worker->spare_entries = draft->entries;
    draft->entries = merged;
    draft->entry_count = count;
    draft->reach = reach;
}

void draft_update(const Query *query, Worker *worker) {
    const Pass *pass = &worker->pass;
    Cell *draft = &worker->draft;
    if (pass->sane > draft->reach) {
        extend_reach(query, worker, pass->sane);
    }
    for (CellEntry *entry = draft->entries; entry < draft->entries + draft->entry_count; entry++) {
        Objective objective = objective_describe(pass->program, entry->objective);
        entry->bound = real_min(entry->bound, objective_bound(pass, objective, query->start));
        // Halving never closes such an entry. The check takes time, so most levels skip it.
        if (objective.kind == OBJECTIVE_SPEC && entry->bound > 0 && draft->level % 8 == 0 &&
            window_contradicts(pass, objective_window(pass->program, objective, query->start))) {
            entry->bound = 0;
        }
    }
}

void draft_publish(const Query *query, const Worker *worker) {
    const Pass *pass = &worker->pass;
    int width = objective_width(pass->program);
    for (int o = 0; o < (pass->reached + 1) * width; o++) {
        Objective objective = objective_describe(pass->program, o);
        if (starts_with_step(query, objective)) {
            findings_publish(query->findings, query->start * width + o,
                             objective_bound(pass, objective, query->start));
        }
    }
}

CellEntry *draft_top(const Query *query, const Worker *worker, double below, int last_step) {
    const Cell *draft = &worker->draft;
    int end = (last_step + 1) * objective_width(worker->program);
    CellEntry *top = NULL;
    double most = 0;
    for (int e = 0; e < draft->entry_count && draft->entries[e].objective < end; e++) {
        double priority = query_entry_priority(query, draft->entries[e]);
        if (priority > most && priority < below) {
            top = &draft->entries[e];
            most = priority;
        }
    }
    return top;
}

TapeGoal *draft_goal(const Query *query, Worker *worker, CellEntry entry) {
    Objective objective = objective_describe(worker->program, entry.objective);
    if (objective.kind == OBJECTIVE_SIDE) {
        return goal_add(worker, objective.step, objective.index, objective.sign);
    }
    if (objective.kind == OBJECTIVE_DOMAIN) {
        return NULL;
    }
    return goal_add_window(worker, objective_window(worker->program, objective, query->start),
                           GOALS_OF_A_CLAIM);
}

int draft_top_goals(const Query *query, Worker *worker, TapeGoal **goals, int most, int last_step) {
    int count = 0;
    double below = INFINITY;
    for (int i = 0; i < most; i++) {
        const CellEntry *entry = draft_top(query, worker, below, last_step);
        if (entry == NULL) {
            break;
        }
        below = query_entry_priority(query, *entry);
        goals[count] = draft_goal(query, worker, *entry);
        count += goals[count] != NULL;
    }
    return count;
}

bool draft_is_joint(const Query *query, const Worker *worker, CellEntry entry) {
    Objective objective = objective_describe(worker->program, entry.objective);
    Decision first;
    DecisionList open = {.items = &first, .capacity = 1};
    if (objective.kind == OBJECTIVE_SPEC) {
        window_collect(&worker->pass, objective_window(worker->program, objective, query->start),
                       false, &open);
    }
    return open.overflowed;
}
