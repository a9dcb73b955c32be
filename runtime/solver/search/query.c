#include "solver/search/query.h"

#include <stdlib.h>

// A pass whose states are this many times as wide as all real runs has blown up.
#define BLOW_UP 16

// Any bounded entry has a lower priority than an unbounded one.
#define UNBOUNDED 1e30

// The error weighs steps by their volume. This much of the effort goes to all steps alike.
#define EVEN_SHARE 0.05

// The cells divided for an objective, after which its priority has halved.
#define PATIENCE 128.0

static int objective_count(const Query *query) {
    return (query->depth + 1) * objective_width(query->findings->program);
}

static void init_box(Query *query) {
    const Findings *findings = query->findings;
    const Program *program = findings->program;
    memcpy(query->box, findings->start, (size_t)query->choice_count * sizeof(Interval));
    for (int i = 0; i < program->plan->state_count && query->start > 0; i++) {
        int o = objective_of_column(program, query->start, i);
        query->box[i] = (Interval){-findings->outer[o], findings->outer[o + 1]};
        if (!interval_is_bounded(query->box[i]) && query->start >= findings->defined_steps) {
            query->box[i] = INTERVAL_UNDEFINED;
        }
    }
}

static bool plant_root(Query *query) {
    const Program *program = query->findings->program;
    const Plan *plan = program->plan;
    Cell root = {.priority = UNBOUNDED,
                 .last_bounded = -1,
                 .choice_count = query->choice_count,
                 .box = query->box,
                 .entries = BLOCK_TAKE(&query->blocks, plan->spec_count, CellEntry)};
    for (int step = 0; step <= query->depth && root.entries != NULL; step++) {
        for (int s = 0; s < plan->spec_count; s++) {
            if (plan->specs[s].kind == SPEC_EVENTUALLY &&
                objective_exists(&plan->specs[s], query->start, query->depth, step)) {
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

bool query_init(Query *query, Findings *findings, QuerySettings settings, int start, int depth) {
    const Program *program = findings->program;
    *query = (Query){.findings = findings,
                     .settings = settings,
                     .start = start,
                     .depth = depth,
                     .limit = depth,
                     .choice_count = program_choice_count(program, depth),
                     .unbounded = -INFINITY};
    Blocks *blocks = &query->blocks;
    int count = objective_count(query);
    query->box = BLOCK_TAKE(blocks, query->choice_count, Interval);
    query->fathomed = BLOCK_TAKE(blocks, count, Record);
    query->target = BLOCK_TAKE(blocks, count, Record);
    query->slack = BLOCK_TAKE(blocks, count, double);
    query->weight = BLOCK_TAKE(blocks, count, double);
    query->spent = BLOCK_TAKE(blocks, count, atomic_int);
    query->bound = BLOCK_TAKE(blocks, count, double);
    query->scale = BLOCK_TAKE(blocks, program->plan->state_count, double);
    query->too_wide = BLOCK_TAKE(blocks, program->plan->state_count, double);
    if (blocks->failed) {
        return false;
    }
    for (int o = 0; o < count; o++) {
        bool is_side = objective_describe(program, o).kind == OBJECTIVE_SIDE;
        atomic_init(&query->fathomed[o], -INFINITY);
        atomic_init(&query->target[o], is_side ? -INFINITY : 0);
    }
    init_box(query);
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
    double priority = weight * (entry.bound - findings_read(&query->target[entry.objective]));
    if (priority < UNBOUNDED) {
        return real_max(priority, 0);
    }
    return unbounded_priority(query, entry.objective / objective_width(query->findings->program));
}

double query_unbounded_priority(const Query *query, const Cell *cell) {
    return cell->last_bounded < query_wanted_step(query)
               ? unbounded_priority(query, cell->last_bounded + 1)
               : 0;
}

void query_retire(Query *query, Cell *cell) {
    for (int e = 0; e < cell->entry_count; e++) {
        findings_raise(&query->fathomed[cell->entries[e].objective], cell->entries[e].bound);
    }
    findings_raise(&query->unbounded, -cell->last_bounded);
    cell->entry_count = 0;
}

bool query_review(Query *query, Cell *cell) {
    const Program *program = query->findings->program;
    int width = objective_width(program);
    bool has_spec_work = cell->last_bounded < query->open_until;
    double priority = query_unbounded_priority(query, cell);
    int kept = 0;
    for (int e = 0; e < cell->entry_count; e++) {
        CellEntry entry = cell->entries[e];
        int o = entry.objective;
        if (query->slack[o] == INFINITY ||
            entry.bound <= findings_read(&query->target[o]) + query->slack[o]) {
            findings_raise(&query->fathomed[o], entry.bound);
            continue;
        }
        cell->entries[kept++] = entry;
        priority = real_max(priority, query_entry_priority(query, entry));
        has_spec_work = has_spec_work || o % width >= 2 * program->columns;
    }
    cell->entry_count = kept;
    cell->priority = priority < UNBOUNDED ? priority : priority - 1e-3 * UNBOUNDED * cell->level;
    if (query->settings.wants_sets ? kept > 0 || cell->last_bounded < query->depth
                                   : has_spec_work) {
        return true;
    }
    query_retire(query, cell);
    return false;
}

// Notes where the spec's proof is furthest off.
static void note_stuck(const Query *query, const Cell *cell, int spec, int step) {
    SpecFinding *finding = &query->findings->specs[spec];
    finding->stuck_step = step;
    memcpy(finding->stuck_box, cell->box,
           (size_t)query->findings->program->carried * sizeof(Interval));
}

static void find_stuck(const Query *query, int spec) {
    const Program *program = query->findings->program;
    const PlanSpec *plan_spec = &program->plan->specs[spec];
    int width = objective_width(program);
    double worst = 0;
    int unbounded_step = plan_spec->to + 1;
    for (int i = 0; i < query->heap.count; i++) {
        const Cell *cell = query->heap.cells[i];
        if (cell->last_bounded + 1 < unbounded_step && cell->last_bounded < query->depth) {
            unbounded_step = cell->last_bounded + 1;
            worst = INFINITY;
            note_stuck(query, cell, spec, unbounded_step);
        }
        for (int e = 0; e < cell->entry_count; e++) {
            CellEntry entry = cell->entries[e];
            int place = entry.objective % width;
            int step = entry.objective / width;
            bool matters = place == objective_of_spec(program, 0, spec) ||
                           (place == width - 1 && step <= plan_spec->to);
            if (matters && entry.bound > worst) {
                worst = entry.bound;
                note_stuck(query, cell, spec, step);
            }
        }
    }
}

void query_locate_stuck(const Query *query) {
    for (int s = 0; s < query->findings->program->plan->spec_count; s++) {
        if (!findings_decided(query->findings, s)) {
            find_stuck(query, s);
        }
    }
}

void query_publish(Query *query) {
    Findings *findings = query->findings;
    const Program *program = findings->program;
    int count = objective_count(query);
    double last_step = -findings_read(&query->unbounded);
    for (int o = 0; o < count; o++) {
        query->bound[o] = findings_read(&query->fathomed[o]);
    }
    for (int i = 0; i < query->heap.count; i++) {
        const Cell *cell = query->heap.cells[i];
        last_step = real_min(last_step, cell->last_bounded);
        for (int e = 0; e < cell->entry_count; e++) {
            double *bound = &query->bound[cell->entries[e].objective];
            *bound = real_max(*bound, cell->entries[e].bound);
        }
    }
    for (int o = 0; o < count; o++) {
        Objective objective = objective_describe(program, o);
        bool covered = objective.step <= last_step;
        if (objective.kind == OBJECTIVE_SPEC) {
            const PlanSpec *spec = &program->plan->specs[objective.index];
            covered = (covered || spec->kind == SPEC_EVENTUALLY) &&
                      objective_exists(spec, query->start, query->depth, objective.step);
        }
        if (covered && objective.kind == OBJECTIVE_SIDE && query->bound[o] == -INFINITY) {
            findings->empty = true;
        } else if (covered) {
            findings_publish(findings, query->start * objective_width(program) + o,
                             query->bound[o]);
        }
    }
    findings_settle(findings);
}

// The span of the runs found from the query's box; empty where there is none.
static Interval target_range(const Query *query, int step, int column) {
    int o = objective_of_column(query->findings->program, step, column);
    return (Interval){-findings_read(&query->target[o]), findings_read(&query->target[o + 1])};
}

// Sets the slacks of a step's sides, and their weights but for the step's share. Gives the
// logarithm of its volume.
static double weigh_sides(Query *query, int step) {
    const Findings *findings = query->findings;
    const Program *program = findings->program;
    double volume = 0;
    for (int c = 0; c < program->columns; c++) {
        int o = objective_of_column(program, step, c);
        int absolute = objective_of_column(program, query->start + step, c);
        findings_raise(&query->target[o], findings_read(&findings->inner[absolute]));
        findings_raise(&query->target[o + 1], findings_read(&findings->inner[absolute + 1]));
        Interval inner = target_range(query, step, c);
        Interval outer = {-findings->outer[absolute], findings->outer[absolute + 1]};
        bool wide = interval_is_bounded(inner) && hull_side_is_wide(inner);
        double size = interval_is_bounded(inner) ? interval_magnitude(inner) : 0;
        double width = wide ? inner.hi - inner.lo : 0;
        double slack = query->settings.tolerance * width + 1e-11 * size + 1e9 * ROUND_TINY;
        // A side on which the runs do not differ is outside the error, and gets little.
        double weight = wide ? 1 / width : 1e-3 / real_min(outer.hi - outer.lo + slack, 1e9);
        for (int side = o; side < o + 2; side++) {
            double known = findings->outer[absolute + side - o];
            bool done = known <= findings_read(&query->target[side]) + slack;
            query->slack[side] = done ? INFINITY : slack;
            // A gap that falls as a power of the work done falls by about gap / work in one more
            // pass.
            double returns = 1 + query->spent[side] / PATIENCE;
            query->weight[side] =
                query->aim == AIM_SETS && step <= query->limit ? weight / returns : 0;
        }
        if (c < program->plan->state_count && wide) {
            volume += log(width);
            query->scale[c] = real_max(query->scale[c], width);
        }
    }
    return volume;
}

// The summed widths of the runs found, over the steps that get work.
static double summed_width(const Query *query, int column) {
    double sum = 0;
    for (int step = 0; step <= query->limit; step++) {
        Interval inner = target_range(query, step, column);
        sum += interval_is_bounded(inner) ? inner.hi - inner.lo : 0;
    }
    return sum;
}

// An output's error is a ratio of summed widths, to which all of its sides add alike.
static void weigh_outputs(Query *query) {
    const Program *program = query->findings->program;
    for (int c = program->plan->state_count; c < program->columns; c++) {
        double sum = summed_width(query, c);
        for (int step = 0; step <= query->limit && sum > 0; step++) {
            int first = objective_of_column(program, step, c);
            for (int o = first; o < first + 2; o++) {
                double weight = 1 / (sum * (1 + query->spent[o] / PATIENCE));
                query->weight[o] = real_max(query->weight[o], weight);
            }
        }
    }
}

static void weigh_sets(Query *query) {
    const Program *program = query->findings->program;
    int states = program->plan->state_count;
    double *volumes = query->bound;
    double largest = -INFINITY;
    for (int i = 0; i < states; i++) {
        query->scale[i] = 0;
    }
    for (int step = 0; step <= query->depth; step++) {
        volumes[step] = weigh_sides(query, step);
        largest = step > 0 && step <= query->limit ? real_max(largest, volumes[step]) : largest;
    }
    double total = 0;
    for (int step = 0; step <= query->limit; step++) {
        volumes[step] = step > 0 ? exp(volumes[step] - largest) : 0;
        total += volumes[step];
    }
    for (int step = 0; step <= query->limit; step++) {
        // The last set of a query in a chain is where all later ones start.
        bool seeds = step == query->depth && query->start + step < program->plan->horizon;
        double even = seeds ? 1 : EVEN_SHARE / (query->limit + 1);
        for (int side = 0; side < 2 * program->columns; side++) {
            query->weight[objective_of_column(program, step, 0) + side] *=
                even + (side < 2 * states && step > 0 ? volumes[step] / total : 0);
        }
    }
    if (query->outputs_lag && query->aim == AIM_SETS) {
        weigh_outputs(query);
    }
    // A state that hardly varies may be bounded very loosely, and do no harm.
    double least = 0;
    for (int i = 0; i < states; i++) {
        least = fmax(least, 0.05 * query->scale[i]);
    }
    for (int i = 0; i < states; i++) {
        double width = query->box[i].hi - query->box[i].lo;
        query->scale[i] = query->scale[i] > 0 ? fmax(query->scale[i], width) : INFINITY;
        query->too_wide[i] = BLOW_UP * fmax(query->scale[i], least);
        // No pass is too wide for runs that overflow themselves.
        if (query->findings->overflows) {
            query->too_wide[i] = INFINITY;
        }
    }
}

static void weigh_literal(Query *query, int o, bool wanted, bool weighs) {
    const Program *program = query->findings->program;
    int step = o / objective_width(program);
    wanted = wanted && findings_read(&query->target[o]) < INFINITY;
    query->slack[o] = wanted ? 0 : INFINITY;
    query->weight[o] = wanted && weighs && step <= query->limit ? 1 : 0;
}

static void weigh_specs(Query *query) {
    const Findings *findings = query->findings;
    const Program *program = findings->program;
    const Plan *plan = program->plan;
    int needed = -1; // the last step of an undecided spec
    int hopeless = findings->fault_witness.confirmed ? findings->fault.shows : plan->horizon + 1;
    query->open_until = -1;
    for (int s = 0; s < plan->spec_count; s++) {
        const PlanSpec *spec = &plan->specs[s];
        bool open = !findings_decided(findings, s);
        needed = open && spec->to > needed ? spec->to : needed;
        open = open && !findings_proved(findings, s);
        for (int step = 0; step <= query->depth; step++) {
            int absolute = query->start + step;
            int o = objective_of_spec(program, step, s);
            weigh_literal(query, o,
                          open && absolute < hopeless &&
                              objective_exists(spec, query->start, query->depth, step) &&
                              findings->outer[objective_of_spec(program, absolute, s)] > 0,
                          query->aim == AIM_SPECS);
            if (query->slack[o] == 0 && spec->kind != SPEC_EVENTUALLY && step > query->open_until) {
                query->open_until = step;
            }
        }
    }
    for (int step = 0; step <= query->depth; step++) {
        int absolute = query->start + step;
        int o = objective_of_domain(program, step);
        weigh_literal(query, o,
                      absolute < hopeless && (absolute <= needed || query->settings.wants_sets) &&
                          findings->outer[objective_of_domain(program, absolute)] > 0,
                      absolute <= needed || query->aim == AIM_SETS);
        if (query->slack[o] == 0 && absolute <= needed && step > query->open_until) {
            query->open_until = step;
        }
    }
}

void query_reweigh(Query *query) {
    weigh_sets(query);
    weigh_specs(query);
    if (query->map != NULL) {
        return;
    }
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
