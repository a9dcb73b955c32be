#include "verify/solving.h"

#include "solver/emit.h"
#include "solver/search/runs.h"
#include "verify/journal.h"
#include "verify/jumping.h"
#include "verify/stock.h"
#include "verify/survey.h"

// A query's first pass may run this far past the budget, since its steps are unbounded without it.
#define GRACE_SECONDS 0.01

// A scan that another process held up must not stretch the slices. So it counts for no more than
// twice the one before, and this much.
#define SCAN_GROWTH_SECONDS 1e-4

// Freeing a large tree takes about as long as this many scans of it.
enum { SCANS_TO_FREE = 2 };

// The batches of runs that give a restarted query its first targets.
enum { RESTART_BATCHES = 3 };

static void bound_root(Engine *engine, Tree *tree) {
    Query *query = &tree->query;
    Worker *worker = engine->solver.workers;
    const char *folder = engine->options->emit_lp;
    if (folder != NULL && !emit_query(worker, query, folder, ++engine->emitted, engine->error)) {
        engine->outcome = VERIFY_BAD_INPUT;
        return;
    }
    if (!query->start.is_real) {
        runs_explore(&worker->batch, query, RESTART_BATCHES, worker->deadline);
    }
    tree_aim(tree, AIM_SETS);
    worker->deadline.at += GRACE_SECONDS;
    solver_step(&engine->solver, query);
    worker->deadline.at = engine->options->started + engine->options->budget;
    stock_take(engine, tree);
}

static QueryStatus refine(Engine *engine, Tree *tree, double until) {
    Query *query = &tree->query;
    Solver *solver = &engine->solver;
    size_t held = march_bytes(&engine->march) +
                  abstraction_bytes(&engine->abstracting.abstraction) +
                  (tree == &engine->main ? 0 : engine->main.query.bytes);
    size_t bytes = solver->cell_bytes > held ? solver->cell_bytes - held : 0;
    while (!engine_is_over(engine)) {
        double began = deadline_now();
        until = fmin(until, engine->deadline - SCANS_TO_FREE * engine->scan_seconds);
        if (!tree_take_turns(tree)) {
            return QUERY_NOMINAL;
        }
        double now = deadline_now();
        if (now >= until) {
            return QUERY_STOPPED_EARLY;
        }
        solver_grow(solver, query, fmin(now + stock_slice(engine, now), until), bytes);
        double grown = deadline_now();
        stock_take(engine, tree);
        double scan = now - began + deadline_now() - grown;
        engine->scan_seconds = fmin(scan, 2 * engine->last_scan + SCAN_GROWTH_SECONDS);
        engine->last_scan = scan;
        if (query->map == NULL && !engine_is_over(engine)) {
            stock_search_runs(engine);
        }
    }
    return engine->satisfied ? QUERY_NOMINAL : QUERY_STOPPED_EARLY;
}

static QueryStatus solve(void *context, ScheduleQuery request) {
    Engine *engine = context;
    Solver *solver = &engine->solver;
    Tree fresh = {0};
    Tree *tree = request.resumes ? &engine->main : &fresh;
    Query *query = &tree->query;
    QueryRecord record = {.start = request.start,
                          .depth = request.depth,
                          .phase = request.phase,
                          .status = QUERY_STOPPED_EARLY,
                          .began = deadline_now(),
                          .lp_solves = -engine->solver.workers->polisher.solves,
                          .passes = -solver_passes(solver)};
    jumping_flush(engine);
    if (engine->outcome != VERIFY_DONE || engine->findings.empty ||
        (deadline_interrupted(engine->solver.workers->deadline) && request.start > 0)) {
        return record.status;
    }
    if (engine->options->carries_sets && !request.resumes &&
        jumping_solve(engine, request, &record.status)) {
        engine->cut_short = record.status == QUERY_STOPPED_EARLY;
        return record.status;
    }
    if (request.resumes || engine_open_tree(engine, tree, request.start, request.depth)) {
        query->limit = request.depth;
        if (query->map == NULL && query->heap.count == 1 && cell_is_root(query->heap.cells[0])) {
            bound_root(engine, tree);
        }
        record.status = refine(engine, tree, request.until);
        if (query->start.is_real && query->map == NULL && !request.resumes) {
            tree_locate_stuck(tree);
        }
    }
    tree_clear(&fresh);
    engine->cut_short = record.status == QUERY_STOPPED_EARLY;
    record.seconds = deadline_now() - record.began;
    record.began -= engine->options->started;
    record.lp_solves += engine->solver.workers->polisher.solves;
    record.passes += solver_passes(solver);
    journal_log_query(engine, record);
    return record.status;
}

static void pass_on_suspect(Engine *engine) {
    double point[FRAME_MAX_SIZE];
    Abstracting *abstracting = &engine->abstracting;
    bool has_suspect = abstracting_take_suspect(abstracting, point);
    for (int s = 0; has_suspect && s < engine->solver.program.plan->spec_count; s++) {
        if (abstracting->open[s]) {
            scouting_aim(&engine->scouting, &engine->solver, &engine->findings, s, 0, point);
        }
    }
}

static bool abstract(void *context, double until) {
    Engine *engine = context;
    Abstracting *abstracting = &engine->abstracting;
    Deadline deadline = deadline_by(engine->solver.workers->deadline, engine->deadline);
    double began = deadline_now();
    jumping_flush(engine);
    abstracting->passes = 0;
    double now = began;
    while (now < until && abstracting->state != ABSTRACTING_OVER && !engine_is_over(engine)) {
        abstracting_take_turn(abstracting, &engine->solver, &engine->findings,
                              fmin(now + stock_slice(engine, now), until), deadline);
        pass_on_suspect(engine);
        stock_look_up(engine, abstracting->state != ABSTRACTING_READY);
        now = deadline_now();
    }
    if (abstracting->passes > 0) {
        journal_log_query(engine, (QueryRecord){.depth = engine->solver.program.plan->horizon,
                                                .phase = PHASE_SEARCH,
                                                .status = QUERY_STOPPED_EARLY,
                                                .began = began - engine->options->started,
                                                .seconds = deadline_now() - began,
                                                .passes = abstracting->passes});
    }
    return abstracting->state != ABSTRACTING_OVER;
}

static double now(void *context) {
    const Engine *engine = context;
    return deadline_now() + SCANS_TO_FREE * engine->scan_seconds;
}

static bool satisfied(void *context) {
    return engine_is_over(context);
}

static ScheduleSurvey survey(void *context) {
    Engine *engine = context;
    return survey_sets(&engine->findings, &engine->main.query);
}

Scheduler solving_scheduler(Engine *engine, double deadline) {
    bool maps = engine->main.query.map != NULL;
    engine->deadline = deadline;
    return (Scheduler){.horizon = engine->solver.program.plan->horizon,
                       .deadline = deadline,
                       .wants_sets = engine->gap >= 0 && !maps,
                       .jumps = maps ? NULL : jumping_offer(engine),
                       .context = engine,
                       .now = now,
                       .solve = solve,
                       .abstract = !maps && engine_can_jump(engine) ? abstract : NULL,
                       .satisfied = satisfied,
                       .survey = survey};
}
