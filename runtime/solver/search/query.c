// The tree's book-keeping. An objective's bound is the greatest of its entries in the open cells
// and of its fathomed bound, which covers every run that has left the tree.
#include "solver/search/query.h"

#include <stdlib.h>

// Any bounded entry has a lower priority than an unbounded one.
#define UNBOUNDED 1e30

// What a level of the tree takes off an unbounded cell's priority: so little that it only orders
// the cells that are unbounded from the same step.
#define LEVEL_PENALTY (1e-3 * UNBOUNDED)

static int objective_count(const Query *query) {
    return (query->depth + 1) * objective_width(query->program);
}

static bool plant_root(Query *query) {
    const Program *program = query->program;
    const Plan *plan = program->plan;
    Cell root = {.priority = UNBOUNDED,
                 .last_bounded = -1,
                 .choice_count = query->choice_count,
                 .box = query->box,
                 .entries = BLOCK_TAKE(&query->blocks, plan->spec_count, CellEntry)};
    for (int step = 0; step <= query->depth && root.entries != NULL; step++) {
        for (int s = 0; s < plan->spec_count; s++) {
            if (plan->specs[s].kind == SPEC_EVENTUALLY &&
                objective_exists(&plan->specs[s], query->start.step, query->depth, step)) {
                root.entries[root.entry_count++] =
                    (CellEntry){objective_of_spec(program, step, s), INFINITY};
            }
        }
    }
    Cell *cell = root.entries != NULL ? cell_copy(&root) : NULL;
    if (cell == NULL || !cell_push(&query->heap, cell)) {
        free(cell);
        return false;
    }
    query->bytes = cell->bytes;
    return true;
}

bool query_init(Query *query, const QueryRequest *request) {
    const Program *program = request->evidence->program;
    int depth = request->depth;
    *query = (Query){.program = program,
                     .evidence = request->evidence,
                     .settings = request->settings,
                     .start = request->start,
                     .depth = depth,
                     .limit = depth,
                     .choice_count = program_choice_count(program, depth),
                     .unbounded = -INFINITY,
                     .lock = PTHREAD_MUTEX_INITIALIZER};
    Blocks *blocks = &query->blocks;
    int count = objective_count(query);
    query->box = BLOCK_TAKE(blocks, query->choice_count, Interval);
    query->fathomed = BLOCK_TAKE(blocks, count, Record);
    query->target = BLOCK_TAKE(blocks, count, Record);
    query->slack = BLOCK_TAKE(blocks, count, double);
    query->weight = BLOCK_TAKE(blocks, count, double);
    query->spent = BLOCK_TAKE(blocks, count, atomic_int);
    query->highest = BLOCK_TAKE(blocks, count, double);
    query->tube = BLOCK_TAKE(blocks, count, double);
    query->faults = BLOCK_TAKE(blocks, depth + 1, PassFault);
    query->log_volumes = BLOCK_TAKE(blocks, depth + 1, double);
    query->scale = BLOCK_TAKE(blocks, program->plan->state_count, double);
    query->too_wide = BLOCK_TAKE(blocks, program->plan->state_count, double);
    outlook_init(&query->outlook, blocks, program->plan->state_count);
    if (blocks->failed) {
        return false;
    }
    for (int o = 0; o < count; o++) {
        bool is_side = objective_describe(program, o).kind == OBJECTIVE_SIDE;
        atomic_init(&query->fathomed[o], -INFINITY);
        atomic_init(&query->target[o], is_side ? -INFINITY : 0);
        query->tube[o] = INFINITY;
    }
    for (int step = 0; step <= depth; step++) {
        query->faults[step].node = -1;
    }
    memcpy(query->box, query->evidence->start, (size_t)query->choice_count * sizeof(Interval));
    query->start.states = memcpy(query->box, request->start.states,
                                 (size_t)program->plan->state_count * sizeof(Interval));
    return plant_root(query);
}

void query_clear(Query *query) {
    cell_clear_heap(&query->heap);
    block_clear(&query->blocks);
    *query = (Query){0};
}

// Among unbounded things the earliest comes first, and among equals the largest cell.
static double unbounded_priority(const Query *query, int step) {
    return UNBOUNDED * (2 + query->depth - step);
}

double query_entry_priority(const Query *query, CellEntry entry) {
    double weight = query->weight[entry.objective];
    if (weight == 0) {
        return 0;
    }
    double priority = weight * (entry.bound - record_read(&query->target[entry.objective]));
    if (priority < UNBOUNDED) {
        return real_max(priority, 0);
    }
    return unbounded_priority(query, entry.objective / objective_width(query->program));
}

double query_unbounded_priority(const Query *query, const Cell *cell) {
    return cell->last_bounded < query_wanted_step(query)
               ? unbounded_priority(query, cell->last_bounded + 1)
               : 0;
}

void query_retire(Query *query, Cell *cell) {
    for (int e = 0; e < cell->entry_count; e++) {
        record_raise(&query->fathomed[cell->entries[e].objective], cell->entries[e].bound);
    }
    record_raise(&query->unbounded, -cell->last_bounded);
    cell->entry_count = 0;
}

bool query_review(Query *query, Cell *cell) {
    const Program *program = query->program;
    int width = objective_width(program);
    bool has_spec_work = cell->last_bounded < query->open_until;
    double priority = query_unbounded_priority(query, cell);
    int kept = 0;
    for (int e = 0; e < cell->entry_count; e++) {
        CellEntry entry = cell->entries[e];
        int o = entry.objective;
        if (query->slack[o] == INFINITY ||
            entry.bound <= record_read(&query->target[o]) + query->slack[o]) {
            record_raise(&query->fathomed[o], entry.bound);
            continue;
        }
        cell->entries[kept++] = entry;
        priority = real_max(priority, query_entry_priority(query, entry));
        has_spec_work = has_spec_work || o % width >= 2 * program->columns;
    }
    cell->entry_count = kept;
    cell->priority = priority < UNBOUNDED ? priority : priority - LEVEL_PENALTY * cell->level;
    bool has_set_work = kept > 0 || cell->last_bounded < query->depth;
    if (query->settings.wants_sets ? has_set_work : has_spec_work) {
        return true;
    }
    query_retire(query, cell);
    return false;
}

QueryStuck query_find_stuck(const Query *query, int spec) {
    QueryStuck stuck = {0};
    const Program *program = query->program;
    const PlanSpec *plan_spec = &program->plan->specs[spec];
    int width = objective_width(program);
    double worst = 0;
    int last_step = plan_spec->to - query->start.step;
    int unbounded_step = last_step + 1;
    for (int i = 0; i < query->heap.count; i++) {
        const Cell *cell = query->heap.cells[i];
        if (cell->last_bounded + 1 < unbounded_step && cell->last_bounded < query->depth) {
            unbounded_step = cell->last_bounded + 1;
            worst = INFINITY;
            stuck = (QueryStuck){unbounded_step, cell->box};
        }
        for (int e = 0; e < cell->entry_count; e++) {
            CellEntry entry = cell->entries[e];
            int place = entry.objective % width;
            int step = entry.objective / width;
            bool matters = place == objective_of_spec(program, 0, spec) ||
                           (place == width - 1 && step <= last_step);
            if (matters && entry.bound > worst) {
                worst = entry.bound;
                stuck = (QueryStuck){step, cell->box};
            }
        }
    }
    return stuck;
}

QueryTube query_tube(Query *query) {
    const Program *program = query->program;
    QueryTube tube = {query->tube, query->faults, false};
    int count = objective_count(query);
    double last_step = -record_read(&query->unbounded);
    for (int o = 0; o < count; o++) {
        query->highest[o] = record_read(&query->fathomed[o]);
    }
    for (int i = 0; i < query->heap.count; i++) {
        const Cell *cell = query->heap.cells[i];
        last_step = real_min(last_step, cell->last_bounded);
        for (int e = 0; e < cell->entry_count; e++) {
            double *bound = &query->highest[cell->entries[e].objective];
            *bound = real_max(*bound, cell->entries[e].bound);
        }
    }
    for (int o = 0; o < count; o++) {
        Objective objective = objective_describe(program, o);
        bool covered = objective.step <= last_step;
        if (objective.kind == OBJECTIVE_SPEC) {
            const PlanSpec *spec = &program->plan->specs[objective.index];
            covered = (covered || spec->kind == SPEC_EVENTUALLY) &&
                      objective_exists(spec, query->start.step, query->depth, objective.step);
        }
        if (covered && objective.kind == OBJECTIVE_SIDE && query->highest[o] == -INFINITY) {
            tube.empty = true;
        } else if (covered) {
            query->tube[o] = real_min(query->tube[o], query->highest[o]);
        }
    }
    return tube;
}

void query_review_all(Query *query) {
    int kept = 0;
    for (int i = 0; i < query->heap.count; i++) {
        Cell *cell = query->heap.cells[i];
        // The root stays until it has been bounded, whatever the aim.
        if (cell_is_root(cell) || query_review(query, cell)) {
            query->heap.cells[kept++] = cell;
        } else {
            query->bytes -= cell->bytes;
            free(cell);
        }
    }
    query->heap.count = kept;
    cell_reorder(&query->heap);
    query->urgency = kept > 0 ? query->heap.cells[0]->priority : 0;
}
