// One node of the branch and bound. The bounds come in three tiers, each dearer than the last:
// affine forms, backward substitution (alpha-CROWN) and the LP relaxation. A cell that stays open
// is then cut down to the runs that matter, split on an `if`, or halved.
#include "solver/search/bound.h"

#include "solver/search/branch.h"
#include "solver/search/entries.h"
#include "solver/search/focus.h"
#include "solver/search/goal.h"
#include "solver/search/instants.h"
#include "solver/search/limits.h"
#include "solver/search/polish.h"
#include "solver/search/refine.h"
#include "solver/search/runs.h"
#include "solver/search/tie.h"

// A pass has stalled if it leaves this share of a cell's priority, and has paid if it leaves less
// than the next. A focused cell whose pass paid gets another before it is halved.
#define STALLED 0.9
#define PAID 0.8

// An entry is swept if it has this share of the highest priority in the tree.
#define SWEEP_SHARE 0.1

// A cell that has stalled is isolated once its corner is no more than this share of it.
#define SMALL_CORNER 0.4

// Past this share a bound has blown up, and its plane cuts nothing off.
#define WIDEST_CORNER 100

// The LP goes to the cells that have this share of the highest priority in the tree.
#define POLISH_SHARE 0.5

// Even a small LP costs as much as several passes. So where sets are wanted only to this tolerance,
// it waits until the passes have had these seconds, by when many such searches are over.
#define ROUGH_TOLERANCE 1e-4
#define FIRST_LP_WAIT 4e-3

// How much a side's plain width counts beside its blame: where the cell must get clear of a
// boundary, and where it only breaks ties.
#define BOUNDARY_SPREAD 0.25
#define PLAIN_SPREAD 0.01

// Where too many entries are due a sweep, the threshold doubles, from this share of the highest.
#define LEAST_SWEEP_SHARE 1e-6

// Where `assume` cuts the cell, a random run has this share of its choices at an end.
#define ASSUMED_TO_ENDS 0.5

enum {
    ROUNDS = 4,         // of tuning, for an entry's bound
    FOCUSED_ROUNDS = 1, // and for each ReLU's range in a focused cell, of which there are many
    STALLS_TO_ISOLATE = 2,
    PEAKS = 2,         // the planes whose peaks are tried as runs, below the root
    MOST_LP_GOALS = 4, // that share one model

    // Runs rest for one more pass after this many batches that find nothing, and at most for the
    // last. Sets gain from any better run, and specs only from the worst, so they tire sooner.
    FRUITLESS_FOR_SETS = 32,
    FRUITLESS_FOR_SPECS = 4,
    LONGEST_REST = 8,
};

typedef struct {
    Query *query;
    Worker *worker;
    Cell *current;
    bool is_root;
    int depth;
    int rounds;
    bool assumption_open;
} Work;

// Takes in what the pass has seen. False where the cell needs no more work.
static bool update(const Work *work) {
    if (work->worker->pass.empty) {
        return false;
    }
    entries_update(work->query, &work->worker->hand, &work->worker->pass);
    // The root's first bounds are worth improving even where nothing asks for it.
    return work->is_root || query_review(work->query, work->current);
}

static void note_fault(Query *query, PassFault fault) {
    if (fault.node >= 0) {
        pthread_mutex_lock(&query->lock);
        query->faults[fault.shows] = fault;
        pthread_mutex_unlock(&query->lock);
    }
}

static double top_priority(const Work *work) {
    const CellEntry *top = entries_top(work->query, work->current, INFINITY, work->depth);
    return top != NULL ? query_entry_priority(work->query, *top) : 0;
}

static int count_above(const Work *work, double priority) {
    int count = 0;
    for (int e = 0; e < work->current->entry_count; e++) {
        count += query_entry_priority(work->query, work->current->entries[e]) > priority;
    }
    return count;
}

static void sweep_entries(const Work *work) {
    const Query *query = work->query;
    Worker *worker = work->worker;
    const Cell *current = work->current;
    int first = worker->goals.count;
    double highest = top_priority(work);
    double least = SWEEP_SHARE * real_min(query->urgency, highest);
    while (count_above(work, least) > GOAL_MAX_COUNT / 2) {
        least = 2 * least + LEAST_SWEEP_SHARE * highest + DBL_MIN;
    }
    for (int e = 0; e < current->entry_count; e++) {
        if (query_entry_priority(query, current->entries[e]) > least) {
            entries_goal(query, &worker->goals, current->entries[e]);
        }
    }
    TapeGoal *top = NULL;
    entries_top_goals(query, work->current, &worker->goals, &top, 1, work->depth);
    goal_sweep(&worker->goals, first, work->rounds);
}

// Where only the worst entry matters, the others wait until it has been swept and is no longer the
// worst. Each turn sweeps twice as many goals as the last.
static void sweep_lazily(const Work *work) {
    Worker *worker = work->worker;
    Goals *goals = &worker->goals;
    for (int wanted = worker->pass.kernel->lanes; !worker->pass.empty; wanted *= 2) {
        int first = goals->count;
        const CellEntry *entry = entries_top(work->query, work->current, INFINITY, work->depth);
        for (int n = 0; n < wanted && entry != NULL && goals->count - first < wanted; n++) {
            entries_goal(work->query, goals, *entry);
            if (goals->count == first) {
                return;
            }
            entry = entries_top(work->query, work->current,
                                query_entry_priority(work->query, *entry), work->depth);
        }
        if (goals->count == first) {
            return;
        }
        goal_sweep(goals, first, work->rounds);
        entries_update(work->query, &worker->hand, &worker->pass);
    }
}

static void try_runs(const Work *work) {
    Worker *worker = work->worker;
    int patience = work->query->aim == AIM_SPECS ? FRUITLESS_FOR_SPECS : FRUITLESS_FOR_SETS;
    int rest = worker->batch.fruitless / patience;
    bool due = worker->passes % (1 + (rest < LONGEST_REST ? rest : LONGEST_REST)) == 0;
    bool thin = work->query->aim == AIM_SPECS && limits_is_thin(work->current, work->query->box);
    if (!work->is_root && !due && !thin) {
        return;
    }
    if (thin) {
        limits_offer_plain(&worker->batch, work->current);
        batch_offer_random(&worker->batch, work->current, 0);
    }
    TapeGoal *goals[SIMULATE_LANES];
    int count = entries_top_goals(work->query, work->current, &worker->goals, goals,
                                  work->is_root ? SIMULATE_LANES : PEAKS, work->depth);
    for (int i = 0; i < count; i++) {
        batch_offer_peak(&worker->batch, work->current, &worker->pass.tape, goals[i]);
    }
    if (worker->batch.lanes == 0 || work->assumption_open || work->current->stalls > 0) {
        batch_offer(&worker->batch, work->current);
    }
    if (work->assumption_open) {
        batch_offer_random(&worker->batch, work->current, ASSUMED_TO_ENDS);
    }
    runs_try(&worker->batch, work->query, work->depth, worker->deadline);
}

// False where the cell needs no more work.
static bool bound_cell(Work *work) {
    Worker *worker = work->worker;
    Query *query = work->query;
    if (query->start.assumes && !(worker_contract(worker) && refine_box(worker))) {
        worker->pass.empty = true;
        return false;
    }
    PassLimits limits = outlook_limits(&query->outlook, query->scale, worker->brancher.limits);
    worker_pass(worker, (PassRequest){.start = query->start.step,
                                      .depth = work->depth,
                                      .assumes = query->start.assumes,
                                      .tightens = query->settings.substitutes && !work->is_root,
                                      .rounds = work->current->focused ? FOCUSED_ROUNDS : 0,
                                      .too_wide = query->too_wide,
                                      .patience = work->is_root ? query->settings.patience : 0,
                                      .limits = limits});
    if (query->start.assumes) {
        work->assumption_open = goal_assume(&worker->goals, &worker->hand);
    }
    note_fault(query, worker->pass.fault);
    if (!update(work)) {
        return false;
    }
    // A cell that is not yet bounded to the end will be divided, whatever its entries come to.
    bool unbounded = query_unbounded_priority(query, work->current) > 0;
    if (!work->is_root && (unbounded || !query->settings.wants_sets)) {
        sweep_lazily(work);
    } else {
        sweep_entries(work);
    }
    if (!update(work)) {
        return false;
    }
    if (worker->refiner.is_curved && query->settings.substitutes) {
        refine_entries(query, worker, work->depth);
        if (!update(work)) {
            return false;
        }
    }
    try_runs(work);
    return work->is_root || query_review(query, work->current);
}

static void polish_spec(const Work *work, CellEntry *entry, Objective objective) {
    Temporal formula = objective_formula(work->query->program, objective, work->query->start.step);
    entry->bound = real_min(entry->bound, polish_formula(worker_lp_turn(work->worker), formula));
}

// Hands the current cell's most urgent entries to the LP, as far as it has earned the time. False
// where the cell needs no more work.
static bool polish(const Work *work) {
    Query *query = work->query;
    Worker *worker = work->worker;
    CellEntry *entry = entries_top(query, work->current, INFINITY, work->depth);
    if (entry == NULL) {
        return true;
    }
    bool joint = entries_is_joint(query, &worker->pass, *entry);
    bool rough = query->settings.wants_sets && query->settings.tolerance > ROUGH_TOLERANCE;
    if (rough && !joint && worker->polisher.pass_meter.all_seconds < FIRST_LP_WAIT) {
        return true;
    }
    int last_step = polish_affordable_step(worker_lp_turn(worker), joint);
    // After its first turn, the LP waits until it can afford what matters most.
    if (worker->polisher.solves == 0) {
        entry = entries_top(query, work->current, INFINITY, last_step);
    }
    if (entry == NULL) {
        return true;
    }
    Objective objective = objective_describe(worker->program, entry->objective);
    if (objective.kind == OBJECTIVE_DOMAIN || objective.step > last_step) {
        return true;
    }
    double began = deadline_now();
    double before = top_priority(work);
    if (objective.kind == OBJECTIVE_SPEC) {
        polish_spec(work, entry, objective);
    } else {
        TapeGoal *goals[MOST_LP_GOALS];
        int count = entries_top_goals(query, work->current, &worker->goals, goals, MOST_LP_GOALS,
                                      last_step);
        polish_goals(worker_lp_turn(worker), &worker->goals, goals, count);
    }
    runs_try(&worker->batch, query, work->depth, worker->deadline);
    bool open = update(work);
    polish_measure(&worker->polisher.lp_meter, open ? 1 - top_priority(work) / before : 1,
                   deadline_now() - began);
    return open;
}

// Gives up on a cell that may not be divided, once the LP has had a turn at each of its entries.
static void exhaust(const Work *work) {
    Query *query = work->query;
    Worker *worker = work->worker;
    Cell *current = work->current;
    int last_step = polish_furthest(worker_lp_turn(worker));
    for (int e = 0; e < current->entry_count && !deadline_passed(worker->deadline);) {
        TapeGoal *goals[GOAL_MAX_COUNT];
        int count = worker->goals.count = 0;
        for (; e < current->entry_count && count < GOAL_MAX_COUNT; e++) {
            CellEntry *entry = &current->entries[e];
            Objective objective = objective_describe(worker->program, entry->objective);
            if (objective.step <= last_step && objective.kind == OBJECTIVE_SPEC) {
                polish_spec(work, entry, objective);
            } else if (objective.step <= last_step && query->settings.wants_sets) {
                goals[count] = entries_goal(query, &worker->goals, *entry);
                count += goals[count] != NULL;
            }
        }
        if (count > 0) {
            polish_goals(worker_lp_turn(worker), &worker->goals, goals, count);
        }
    }
    runs_try(&worker->batch, query, work->depth, worker->deadline);
    if (update(work)) {
        query_retire(query, current);
    }
}

static Branch choose(const Work *work, const CellEntry *top) {
    Worker *worker = work->worker;
    bool boundary = work->assumption_open || work->current->decision_count > 0;
    worker->goals.count = 0;
    if (top != NULL) {
        boundary |= entries_is_joint(work->query, &worker->pass, *top);
        entries_goal(work->query, &worker->goals, *top);
    }
    if (worker->goals.count == 0) {
        branch_add_widest_goal(&worker->goals, work->query->scale);
        boundary |= worker->pass.fault.node >= 0;
    }
    return branch_choose(&worker->brancher, &worker->goals, work->current,
                         boundary ? BOUNDARY_SPREAD : PLAIN_SPREAD, work->query->box);
}

// Leaves the current cell to its other entries.
static bool give_up(Query *query, Worker *worker, const CellEntry *entry) {
    entries_give_up(query, &worker->hand.current, entry);
    return !query_review(query, &worker->hand.current) || hand_keep(&worker->hand);
}

// For a cell that cannot be divided, and that is given up with this entry open.
static void try_last_runs(const Query *query, Worker *worker, const CellEntry *entry) {
    if (entry == NULL || !query->start.is_real) {
        return;
    }
    Objective objective = objective_describe(worker->program, entry->objective);
    if (objective.kind == OBJECTIVE_SPEC) {
        limits_try_each(worker, query->evidence, objective.index,
                        objective_formula(worker->program, objective, 0));
    }
}

// Drops the runs that cannot matter to the current cell's entries. False where none is left.
static bool cut_down(const Work *work) {
    Worker *worker = work->worker;
    if (work->current->focused) {
        return focus_narrow(work->query, &worker->hand, &worker->goals, work->rounds);
    }
    return focus_clip(work->query, &worker->hand, &worker->goals);
}

// `left` is the share of the current cell's priority that its pass has left.
static bool divide(const Work *work, double left) {
    Worker *worker = work->worker;
    Query *query = work->query;
    Cell *current = work->current;
    bool unbounded = query_unbounded_priority(query, current) > 0;
    const CellEntry *top = unbounded ? NULL : entries_top(query, current, INFINITY, query->depth);
    if (top != NULL && top->objective / objective_width(worker->program) > work->depth) {
        return hand_keep(&worker->hand); // for a pass that goes so far
    }
    if (top != NULL && tie_is_in_spec(query, worker, *top)) {
        return give_up(query, worker, top);
    }
    if (top != NULL) {
        query->spent[top->objective]++;
    }
    bool focuses = query->settings.substitutes;
    if (focuses && !cut_down(work)) {
        return true;
    }
    if (current->focused && left < PAID) {
        return hand_keep(&worker->hand);
    }
    double corner = INFINITY;
    if (focuses && !current->focused && top != NULL) {
        corner = focus_corner_share(query, &worker->goals, *top);
    }
    Branch branch = choose(work, top);
    if (branch.decides) {
        return branch_decide(&worker->hand, &branch);
    }
    // Halving a disturbance helps few of the entries, and doubles the work of all.
    bool helps_few = branch.choice >= worker->program->carried &&
                     !instants_go_together(worker->program, current, branch.choice);
    if ((helps_few && corner < WIDEST_CORNER) ||
        (current->stalls >= STALLS_TO_ISOLATE && corner < SMALL_CORNER)) {
        return focus_isolate(query, &worker->hand, &worker->goals, work->rounds);
    }
    if (branch.choice < 0 && worker->pass.gave_up) {
        return hand_keep(&worker->hand); // until a pass goes on to the end
    }
    if (branch.choice < 0) {
        try_last_runs(query, worker, top);
        query_retire(query, current);
        return true;
    }
    return branch_halve(&worker->hand, &worker->pass, branch.choice);
}

bool bound_expand(Query *query, Worker *worker) {
    Cell *current = &worker->hand.current;
    if (current->decision_count > 0) {
        const CellEntry *top = entries_top(query, current, INFINITY, query->depth);
        if (top != NULL && tie_is_in_decisions(query, worker, *top)) {
            return give_up(query, worker, top);
        }
    }
    Work work = {
        .query = query, .worker = worker, .current = current, .is_root = cell_is_root(current)};
    work.depth = work.is_root ? query->depth : entries_needed_depth(query, current);
    work.rounds = query->settings.substitutes ? ROUNDS : 0;
    double began = deadline_now();
    double before = current->priority;
    bool open = bound_cell(&work);
    double left = open && !work.is_root ? real_min(current->priority / before, 1) : 0;
    polish_measure(&worker->polisher.pass_meter, 1 - left, deadline_now() - began);
    if (open && (work.is_root || current->priority > POLISH_SHARE * query->urgency)) {
        open = polish(&work);
    }
    if (work.is_root && !worker->pass.empty) {
        entries_bound_tube(query, &worker->pass);
        open = query_review(query, current);
    }
    if (!query->settings.wants_sets) {
        outlook_note(&query->outlook, &worker->pass, !open);
    }
    if (!open) {
        return true;
    }
    current->stalls = left > STALLED ? current->stalls + 1 : 0;
    if (deadline_passed(worker->deadline) || (current->priority == 0 && query->settings.splits)) {
        return hand_keep(&worker->hand);
    }
    if (!query->settings.splits) {
        exhaust(&work);
        return true;
    }
    return divide(&work, left);
}
