#include "solver/bound.h"

#include "solver/branch.h"
#include "solver/goal.h"
#include "solver/polish.h"
#include "solver/runs.h"

#include <stdlib.h>
static double K(const char *n, double d) {
    const char *s = getenv(n);
    return s ? atof(s) : d;
}
#define KNOB(n, d)                                                                                 \
    __extension__({                                                                                \
        static double v = NAN;                                                                     \
        if (isnan(v))                                                                              \
            v = K(n, d);                                                                           \
        v;                                                                                         \
    })

enum { MOST_REQUIRED = 8, MOST_LP_GOALS = 4 };

typedef struct {
    Query *query;
    Worker *worker;
    Cell *draft;
    bool is_root;
    int depth;
    int rounds;
    bool assumption_open;
} Work;

// The last step that the present aim needs of the cell.
static int needed_depth(const Query *query, const Cell *cell) {
    int width = objective_width(query->findings->program);
    int depth = 0;
    if (query_blind_priority(query, cell) > 0) {
        depth = query->aim == AIM_SPECS && query->open_until < query->limit ? query->open_until
                                                                            : query->limit;
    }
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

// Gives the draft an entry for each objective of the steps that it had not reached before.
static void extend_reach(const Work *work) {
    Worker *worker = work->worker;
    Cell *draft = work->draft;
    int width = objective_width(worker->program);
    int reach = worker->pass.sane;
    if (reach <= draft->reach) {
        return;
    }
    CellEntry *merged = worker->spare_entries;
    int count = 0;
    int e = 0;
    for (int o = (draft->reach + 1) * width; o < (reach + 1) * width; o++) {
        while (e < draft->entry_count && draft->entries[e].objective < o) {
            merged[count++] = draft->entries[e++];
        }
        if (starts_with_step(work->query, objective_describe(worker->program, o))) {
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

// Lowers the entries to what the pass has seen. False where the cell needs no more work.
static bool update(const Work *work) {
    const Pass *pass = &work->worker->pass;
    if (pass->empty) {
        return false;
    }
    for (int e = 0; e < work->draft->entry_count; e++) {
        CellEntry *entry = &work->draft->entries[e];
        Objective objective = objective_describe(pass->program, entry->objective);
        entry->bound = real_min(entry->bound, objective_bound(pass, objective, work->query->start));
    }
    // The root's first bounds are worth improving even where nothing asks for it.
    return work->is_root || query_review(work->query, work->draft);
}

static void publish_root(const Work *work) {
    const Query *query = work->query;
    const Pass *pass = &work->worker->pass;
    int width = objective_width(pass->program);
    for (int o = 0; o < (pass->reached + 1) * width && !pass->empty; o++) {
        Objective objective = objective_describe(pass->program, o);
        if (starts_with_step(query, objective)) {
            findings_publish(query->findings, query->start * width + o,
                             objective_bound(pass, objective, query->start));
        }
    }
}

static void note_fault(const Work *work) {
    Findings *findings = work->query->findings;
    PassFault fault = work->worker->pass.fault;
    if (fault.node >= 0) {
        fault.step += work->query->start;
        fault.shows += work->query->start;
        pthread_mutex_lock(&findings->lock);
        findings->faults[fault.shows] = fault;
        pthread_mutex_unlock(&findings->lock);
    }
}

bool bound_assume(Worker *worker, bool *open) {
    int assumption = worker->program->plan->assumption;
    Decision items[CELL_MAX_CUTS];
    DecisionList required = {.items = items, .capacity = CELL_MAX_CUTS - 2};
    *open = false;
    if (assumption < 0 || worker->pass.reached < 0) {
        return true;
    }
    Scene scene = pass_scene(&worker->pass, 0);
    *open = !condition_holds(&scene, (Claim){assumption, true});
    condition_collect(&scene, (Claim){assumption, true}, true, &required);
    return goal_require(worker, &required, 0, 0);
}

static TapeGoal *goal_of(const Work *work, CellEntry entry) {
    Worker *worker = work->worker;
    Objective objective = objective_describe(worker->program, entry.objective);
    if (objective.kind == OBJECTIVE_SIDE) {
        return goal_add(worker, objective.step, objective.index, objective.sign);
    }
    if (objective.kind == OBJECTIVE_DOMAIN) {
        return NULL;
    }
    return goal_add_window(worker, objective_window(worker->program, objective, work->query->start),
                           MOST_REQUIRED);
}

// The draft's entry of the highest priority below `below`, or -1.
static int top_entry(const Work *work, double below) {
    int top = -1;
    double most = 0;
    for (int e = 0; e < work->draft->entry_count; e++) {
        double priority = query_entry_priority(work->query, work->draft->entries[e]);
        if (priority > most && priority < below) {
            top = e;
            most = priority;
        }
    }
    return top;
}

// The goals of the draft's `most` highest entries, as far as they have any.
static int top_goals(const Work *work, TapeGoal **goals, int most) {
    int count = 0;
    double below = INFINITY;
    for (int i = 0, e = top_entry(work, below); i < most && e >= 0;
         i++, e = top_entry(work, below)) {
        below = query_entry_priority(work->query, work->draft->entries[e]);
        goals[count] = goal_of(work, work->draft->entries[e]);
        count += goals[count] != NULL;
    }
    return count;
}

// Sweeps the entries that are near enough to the top of the whole tree to matter.
static void sweep_entries(const Work *work) {
    Worker *worker = work->worker;
    const Cell *draft = work->draft;
    int first = worker->goal_count;
    double least = KNOB("LEAST", 0.1) * real_min(work->query->urgency, draft->priority);
    int wanted = INT32_MAX;
    for (least /= 2; wanted > WORKER_MAX_GOALS / 2;) {
        least = 2 * least + DBL_MIN;
        wanted = 0;
        for (int e = 0; e < draft->entry_count; e++) {
            wanted += query_entry_priority(work->query, draft->entries[e]) > least;
        }
    }
    for (int e = 0; e < draft->entry_count; e++) {
        if (query_entry_priority(work->query, draft->entries[e]) > least) {
            goal_of(work, draft->entries[e]);
        }
    }
    TapeGoal *top = NULL;
    top_goals(work, &top, 1);
    goal_sweep(worker, first, work->rounds);
}

static void try_runs(const Work *work) {
    Worker *worker = work->worker;
    TapeGoal *goals[SIMULATE_LANES];
    int count = top_goals(work, goals, work->is_root ? SIMULATE_LANES : (int)KNOB("PEAKS", 2));
    for (int i = 0; i < count; i++) {
        runs_offer_peak(worker, goals[i]);
    }
    if (worker->lanes == 0 || work->assumption_open || work->draft->stalls > 0) {
        runs_offer(worker);
    }
    if (work->assumption_open) {
        runs_offer_random(worker, 0.5);
    }
    runs_try(worker, work->query, work->depth);
}

// Hands the draft's most urgent entries to the LP. False where the cell needs no more work.
static bool polish(const Work *work) {
    Worker *worker = work->worker;
    Cell *draft = work->draft;
    int top = top_entry(work, INFINITY);
    if (top < 0) {
        return true;
    }
    CellEntry *entry = &draft->entries[top];
    Objective objective = objective_describe(worker->program, entry->objective);
    if (objective.kind == OBJECTIVE_DOMAIN || !polish_fits(worker, objective.step)) {
        return true;
    }
    double began = deadline_now();
    double before = query_entry_priority(work->query, *entry);
    if (objective.kind == OBJECTIVE_SPEC) {
        Window window = objective_window(worker->program, objective, work->query->start);
        entry->bound = real_min(entry->bound, polish_window(worker, work->query->start, window));
    } else {
        TapeGoal *goals[MOST_LP_GOALS];
        int count = top_goals(work, goals, MOST_LP_GOALS);
        while (count > 0 && !polish_fits(worker, goals[count - 1]->step)) {
            count--;
        }
        polish_goals(worker, work->query->start, goals, count);
    }
    bool open = update(work);
    top = open ? top_entry(work, INFINITY) : -1;
    double after = top >= 0 ? query_entry_priority(work->query, draft->entries[top]) : 0;
    worker_measure(&worker->lp_meter, 1 - after / before, deadline_now() - began);
    runs_try(worker, work->query, work->depth);
    return open;
}

// Drops the runs of a focused cell that cannot take its one objective past the target. False where
// none is left.
static bool narrow_focus(const Work *work) {
    Worker *worker = work->worker;
    Query *query = work->query;
    CellEntry entry = work->draft->entries[0];
    Objective objective = objective_describe(worker->program, entry.objective);
    Decision items[MOST_REQUIRED];
    DecisionList required = {.items = items, .capacity = CELL_MAX_CUTS / 2};
    double level = findings_read(&query->target[entry.objective]);
    double margin = 0;
    if (objective.kind == OBJECTIVE_SPEC) {
        // Keeping the runs that come close leaves the proof with a margin to show.
        Window window = objective_window(worker->program, objective, query->start);
        double worst = findings_read(&query->findings->specs[objective.index].worst);
        margin = isfinite(worst) && worst < 0 ? -0.1 * worst : 0;
        window_collect(&worker->pass, window, true, &required);
        level = window_excess_without(&worker->pass, window, &required, margin);
    } else if (objective.kind == OBJECTIVE_SIDE && isfinite(level)) {
        level += 0.5 * query->slack[entry.objective];
        Comparison beyond = {worker->program->watched[objective.index], objective.sign,
                             objective.sign * level, false};
        condition_append(&required, (Decision){objective.step, beyond});
    }
    if (required.count == 0) {
        return true;
    }
    findings_raise(&query->floor[entry.objective], level);
    work->draft->cut_count =
        work->draft->cut_count < KNOB("KEEP", 1) ? work->draft->cut_count : (int)KNOB("KEEP", 1);
    return goal_require(worker, &required, margin, work->rounds);
}

// Shrinks the box to the runs that can take some entry past its target. False where there is none.
static bool clip_to_entries(const Work *work) {
    Worker *worker = work->worker;
    Query *query = work->query;
    Cell *draft = work->draft;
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
        const TapeGoal *goal = is_side ? goal_of(work, draft->entries[e]) : NULL;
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

// Gives each of the draft's urgent entries a focused cell of its own, and keeps the rest together.
static bool peel(const Work *work) {
    Worker *worker = work->worker;
    Cell *draft = work->draft;
    Cell whole = *draft;
    PassCut cuts[CELL_MAX_CUTS];
    Interval *box = worker->boxes;
    size_t bytes = (size_t)draft->choice_count * sizeof(Interval);
    int tape_cuts = worker->pass.tape.cut_count;
    int stored = worker->cuts_stored;
    memcpy(cuts, draft->cuts, sizeof cuts);
    memcpy(box, draft->box, bytes);
    int kept = 0;
    bool done = true;
    for (int e = 0; e < whole.entry_count && done; e++) {
        if (query_entry_priority(work->query, whole.entries[e]) <
            KNOB("PEELSHARE", 0.5) * whole.priority) {
            worker->spare_entries[kept++] = whole.entries[e];
            continue;
        }
        draft->entries = &whole.entries[e];
        draft->entry_count = 1;
        draft->focused = true;
        draft->stalls = 0;
        draft->reach = work->query->depth;
        done = !narrow_focus(work) || !query_review(work->query, draft) || branch_keep(worker);
        *draft = whole;
        memcpy(draft->cuts, cuts, sizeof cuts);
        memcpy(draft->box, box, bytes);
        worker->pass.tape.cut_count = tape_cuts;
        worker->cuts_stored = stored;
        worker->goal_count = 0;
    }
    memcpy(draft->entries, worker->spare_entries, (size_t)kept * sizeof(CellEntry));
    draft->entry_count = kept;
    return done && (!query_review(work->query, draft) || branch_keep(worker));
}

static bool divide(const Work *work) {
    Worker *worker = work->worker;
    Query *query = work->query;
    const Cell *draft = work->draft;
    const Pass *pass = &worker->pass;
    int top = top_entry(work, INFINITY);
    const TapeGoal *goal = NULL;
    double spread =
        work->assumption_open || draft->decision_count > 0 ? 0.25 : KNOB("SPREAD", 0.01);
    if (top >= 0 && query_blind_priority(query, draft) == 0) {
        int goals = worker->goal_count = 0;
        goal = goal_of(work, draft->entries[top]);
        spread = worker->goal_count > goals + 1 ? 0.25 : spread;
    }
    if (goal == NULL) {
        goal = branch_widest_goal(worker, query->scale);
        spread = pass->fault.node >= 0 ? 0.25 : spread;
    }
    Branch branch = branch_choose(worker, goal, spread, query->box);
    if (branch.decides) {
        return branch_decide(worker, &branch);
    }
    if (branch.choice < 0) {
        query_retire(query, work->draft);
        return true;
    }
    return branch_halve(worker, branch.choice);
}

// False where the cell needs no more work.
static bool bound_cell(Work *work) {
    Worker *worker = work->worker;
    Query *query = work->query;
    bool substitutes = query->settings.substitutes;
    worker_pass(worker, (PassRequest){.start = query->start,
                                      .depth = work->depth,
                                      .tightens = substitutes && !work->is_root,
                                      .rounds = work->draft->focused ? (int)KNOB("FROUNDS", 2)
                                                                     : (int)KNOB("IROUNDS", 0),
                                      .too_wide = query->too_wide,
                                      .patient = work->is_root});
    if (worker->pass.empty ||
        (query->start == 0 && !bound_assume(worker, &work->assumption_open))) {
        worker->pass.empty = true;
        return false;
    }
    note_fault(work);
    extend_reach(work);
    if (!update(work)) {
        return false;
    }
    sweep_entries(work);
    if (!update(work)) {
        return false;
    }
    try_runs(work);
    return work->is_root || query_review(query, work->draft);
}

bool bound_expand(Query *query, Worker *worker) {
    Cell *draft = &worker->draft;
    Work work = {.query = query,
                 .worker = worker,
                 .draft = draft,
                 .is_root = draft->reach < 0 && draft->level == 0};
    work.depth = work.is_root ? query->depth : needed_depth(query, draft);
    work.rounds = query->settings.substitutes ? (int)KNOB("ROUNDS", 4) : 0;
    double began = deadline_now();
    double before = draft->priority;
    bool open = bound_cell(&work);
    double left = open ? draft->priority / before : 0;
    worker_measure(&worker->pass_meter, 1 - real_min(left, 1), deadline_now() - began);
    if (open && (work.is_root || draft->priority > 0.5 * query->urgency) &&
        worker_wants_lp(worker)) {
        open = polish(&work);
    }
    if (work.is_root) {
        publish_root(&work);
        open = open && query_review(query, draft);
    }
    if (!open) {
        return true;
    }
    draft->stalls = left > KNOB("STALL", 0.9) ? draft->stalls + 1 : 0;
    if (deadline_passed(worker->deadline) || draft->priority == 0) {
        return branch_keep(worker);
    }
    if (!query->settings.splits) {
        query_retire(query, draft);
        return true;
    }
    if (draft->focused) {
        if (!narrow_focus(&work)) {
            return true;
        }
        if (left < KNOB("AGAIN", 0.7)) {
            return branch_keep(worker);
        }
    } else if (draft->stalls >= KNOB("PEEL", 2) && draft->priority < 1e29 &&
               query->settings.substitutes) {
        return peel(&work);
    } else if (KNOB("CLIP", 1) && !clip_to_entries(&work)) {
        return true;
    }
    return divide(&work);
}
