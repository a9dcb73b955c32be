// A cell has an entry for each objective that is open in it, so that one tree serves them all. Its
// children inherit the entries, and each pass can only lower them.
#include "solver/search/entries.h"

// The open comparisons of a spec that get a goal: one sweep's worth.
enum { GOALS_OF_A_LITERAL = 8 };

// Halving never closes an entry whose formula contradicts itself. The check for that takes time, so
// it is made on one level of the tree in this many.
enum { LEVELS_PER_CHECK = 8 };

// A pass for the sets ends at the last entry that has this share of the cell's priority. Where runs
// converge, the later steps would be most of its cost and little of its gain.
#define DEPTH_SHARE 0.3

int entries_needed_depth(const Query *query, const Cell *cell) {
    int width = objective_width(query->program);
    int depth = query_unbounded_priority(query, cell) > 0 ? query_wanted_step(query) : 0;
    const CellEntry *top = query->aim == AIM_SETS && depth == 0
                               ? entries_top(query, cell, INFINITY, query->depth)
                               : NULL;
    double least = top != NULL ? DEPTH_SHARE * query_entry_priority(query, *top) : 0;
    for (int e = cell->entry_count - 1; e >= 0 && cell->entries[e].objective / width > depth; e--) {
        if (query_entry_priority(query, cell->entries[e]) > least) {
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
    const PlanSpec *spec = &query->program->plan->specs[objective.index];
    return spec->kind != SPEC_EVENTUALLY &&
           objective_exists(spec, query->start.step, query->depth, objective.step);
}

static void extend_entries(const Query *query, Hand *hand, int last_step) {
    Cell *current = &hand->current;
    int width = objective_width(query->program);
    CellEntry *merged = hand->spare_entries;
    int count = 0;
    int e = 0;
    for (int o = (current->last_bounded + 1) * width; o < (last_step + 1) * width; o++) {
        while (e < current->entry_count && current->entries[e].objective < o) {
            merged[count++] = current->entries[e++];
        }
        if (starts_with_step(query, objective_describe(query->program, o))) {
            merged[count++] = (CellEntry){o, INFINITY};
        }
    }
    while (e < current->entry_count) {
        merged[count++] = current->entries[e++];
    }
    hand->spare_entries = current->entries;
    current->entries = merged;
    current->entry_count = count;
    current->last_bounded = last_step;
}

void entries_update(const Query *query, Hand *hand, const Pass *pass) {
    Cell *current = &hand->current;
    if (pass->sane > current->last_bounded) {
        extend_entries(query, hand, pass->sane);
    }
    for (CellEntry *entry = current->entries; entry < current->entries + current->entry_count;
         entry++) {
        Objective objective = objective_describe(pass->program, entry->objective);
        entry->bound = real_min(entry->bound, objective_bound(pass, objective, query->start.step));
        if (objective.kind == OBJECTIVE_SPEC && entry->bound > 0 &&
            current->level % LEVELS_PER_CHECK == 0 &&
            temporal_contradicts(pass,
                                 objective_formula(pass->program, objective, query->start.step))) {
            entry->bound = 0;
        }
    }
}

void entries_give_up(Query *query, Cell *cell, const CellEntry *entry) {
    record_raise(&query->fathomed[entry->objective], entry->bound);
    ptrdiff_t place = entry - cell->entries;
    cell->entry_count--;
    memmove(cell->entries + place, entry + 1, (size_t)(cell->entry_count - place) * sizeof *entry);
}

void entries_bound_tube(Query *query, const Pass *pass) {
    int width = objective_width(pass->program);
    for (int o = 0; o < (pass->reached + 1) * width; o++) {
        Objective objective = objective_describe(pass->program, o);
        if (starts_with_step(query, objective)) {
            double bound = objective_bound(pass, objective, query->start.step);
            if (bound < query->tube[o]) {
                query->tube[o] = bound;
            }
        }
    }
}

CellEntry *entries_top(const Query *query, const Cell *current, double below, int last_step) {
    int end = (last_step + 1) * objective_width(query->program);
    CellEntry *top = NULL;
    double most = 0;
    for (int e = 0; e < current->entry_count && current->entries[e].objective < end; e++) {
        double priority = query_entry_priority(query, current->entries[e]);
        if (priority > most && priority < below) {
            top = &current->entries[e];
            most = priority;
        }
    }
    return top;
}

TapeGoal *entries_goal(const Query *query, Goals *goals, CellEntry entry) {
    Objective objective = objective_describe(query->program, entry.objective);
    if (objective.kind == OBJECTIVE_SIDE) {
        return goal_add(goals, objective.step, objective.index, objective.sign);
    }
    if (objective.kind == OBJECTIVE_DOMAIN) {
        return NULL;
    }
    return goal_add_formula(goals, objective_formula(query->program, objective, query->start.step),
                            GOALS_OF_A_LITERAL);
}

int entries_top_goals(const Query *query, const Cell *current, Goals *goals, TapeGoal **top,
                      int most, int last_step) {
    int count = 0;
    double below = INFINITY;
    for (int i = 0; i < most; i++) {
        const CellEntry *entry = entries_top(query, current, below, last_step);
        if (entry == NULL) {
            break;
        }
        below = query_entry_priority(query, *entry);
        top[count] = entries_goal(query, goals, *entry);
        count += top[count] != NULL;
    }
    return count;
}

bool entries_is_joint(const Query *query, const Pass *pass, CellEntry entry) {
    Objective objective = objective_describe(query->program, entry.objective);
    Decision first;
    DecisionList open = {.items = &first, .capacity = 1};
    if (objective.kind == OBJECTIVE_SPEC) {
        temporal_collect(pass, objective_formula(query->program, objective, query->start.step),
                         false, &open);
    }
    return open.overflowed;
}
