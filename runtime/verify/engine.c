#include "verify/engine.h"

#include "solver/emit.h"
#include "solver/search/ascent.h"
#include "solver/search/runs.h"
#include "solver/search/witness.h"
#include "solver/start.h"
#include "support/array.h"
#include "verify/jumping.h"
#include "verify/survey.h"

#define DEFAULT_GAP 0.01

// How closely a query is solved with --gap 0, as a share of a side's width. A schedule of many
// queries has to finish each of them; `auto` only stops where doubles give out.
#define FINE_TOLERANCE 1e-9
#define QUERY_TOLERANCE 5e-5

// Workers stop for a look at the whole after this long, or this share of the time so far.
#define SHORTEST_SLICE 2e-4
#define LONGEST_SLICE 0.1
#define SLICE_SHARE 0.05

// The share of the time for gradient steps and samples while a spec is undecided.
#define SEARCH_SHARE 0.04

// A query's first pass may run this far past the budget, since its steps are unbounded without it.
#define GRACE_SECONDS 0.01

// A first pass that has blown up may still bound a loop that saturates. Past this long, jumps do so
// sooner.
#define ROOT_PATIENCE_SECONDS 0.02

#define PROGRESS_SECONDS 0.05

enum { FIRST_BATCHES = 3, SCHEDULE_BATCHES = 32 };

void engine_starve(Engine *engine) {
    engine->outcome = VERIFY_INTERNAL_FAILURE;
    error_set(engine->error, "out of memory; a lower --memory or fewer --threads may help");
}

static Worker *first_worker(Engine *engine) {
    return engine->solver.workers;
}

static bool is_over(const Engine *engine) {
    return engine->satisfied || engine->outcome != VERIFY_DONE || engine->findings.empty ||
           deadline_interrupted(engine->solver.workers->deadline);
}

static QuerySettings settings_for(Engine *engine, int depth) {
    const VerifyOptions *options = engine->options;
    const Plan *plan = engine->solver.program.plan;
    bool is_auto = options->schedule == SCHEDULE_AUTO;
    // Both sides of each state add to the error, and so does each query of a chain.
    double queries = is_auto ? 1 : (plan->horizon + 1.0) / (depth + 1);
    double allowed = (engine->gap >= 0 ? engine->gap : DEFAULT_GAP) / queries;
    return (QuerySettings){
        .splits = (options->without & WITHOUT_SPLITTING) == 0,
        .substitutes = (options->without & WITHOUT_SUBSTITUTION) == 0,
        .wants_sets = engine->gap >= 0 || !is_auto,
        .patience = is_auto && jumping_offer(engine) != NULL ? ROOT_PATIENCE_SECONDS : INFINITY,
        .tolerance = fmax(fmin(allowed, 1) / (8 * plan->state_count),
                          is_auto ? FINE_TOLERANCE : QUERY_TOLERANCE),
    };
}

static bool open_tree(Engine *engine, Tree *tree, int start, int depth) {
    if (!tree_open(tree, &engine->findings, settings_for(engine, depth), start, depth)) {
        engine_starve(engine);
        return false;
    }
    return true;
}

// Gradient steps on each undecided spec, samples and the scout, each within its share of the time.
static void search_runs(Engine *engine) {
    const Findings *findings = &engine->findings;
    double began = deadline_now();
    bool undecided = findings_undecided_count(findings) > 0;
    double share = undecided ? SEARCH_SHARE : SEARCH_SHARE / 8;
    while (engine->search_seconds + deadline_now() - began <=
               share * (began - engine->options->started) &&
           !deadline_passed(deadline_by(first_worker(engine)->deadline, engine->deadline))) {
        int specs = findings->program->plan->spec_count;
        int turn = engine->searches++;
        int spec = turn % (specs + 1);
        if (spec < specs && !findings_decided(findings, spec)) {
            ascent_climb(first_worker(engine), &engine->main.query, spec,
                         turn / (specs + 1) % 4 != 0);
        } else if (spec == specs) {
            runs_explore(&first_worker(engine)->batch, &engine->main.query, 1,
                         first_worker(engine)->deadline);
        }
    }
    engine->search_seconds += deadline_now() - began;
    witness_examine(first_worker(engine), &engine->findings.evidence);
    ScoutingScene scene = {engine->options->started,
                           deadline_by(first_worker(engine)->deadline, engine->deadline),
                           engine->gap >= 0, &engine->main.query};
    scouting_take_turn(&engine->scouting, &engine->solver, &engine->findings, scene);
}

static void init_findings(Engine *engine) {
    const VerifyOptions *options = engine->options;
    Findings *findings = &engine->findings;
    const Program *program = findings->program;
    int states = program->plan->state_count;
    findings_take_shard(findings, options->shard - 1, options->shard_count,
                        options->backward >= 0 ? states : program->carried);
    for (int i = 0; i < states; i++) {
        int o = objective_of_column(program, 0, i);
        if (program->plan->inputs[i].has_start) {
            continue; // only a pass can tell that it is defined
        }
        findings_publish(findings, o, -findings->start[i].lo);
        findings_publish(findings, o + 1, findings->start[i].hi);
    }
    findings->needs_run = program->plan->assumption >= 0 && options->shard_count == 1;
    if (program->plan->assumption >= 0 && !findings->empty) {
        StartOutcome start = start_search(&engine->solver, &findings->evidence,
                                          deadline_now() + 0.25 * options->budget);
        findings->empty = start == START_NONE;
        if (start == START_NO_MEMORY) {
            engine_starve(engine);
        }
    }
}

void engine_init(Engine *engine, const Plan *plan, const VerifyOptions *options, Result *result,
                 Error *error, const LpBackend *lp) {
    // Under --backward the user's gap is the map's, and the forward sets have the default.
    bool by_default = options->backward >= 0 || (options->gap < 0 && plan->spec_count == 0);
    *engine = (Engine){.options = options,
                       .result = result,
                       .error = error,
                       .gap = by_default ? DEFAULT_GAP : options->gap,
                       .deadline = options->started + options->budget};
    const Kernel *kernel = kernel_find(options->kernel);
    if (kernel == NULL) {
        engine->outcome = VERIFY_BAD_INPUT;
        error_set(error, "this processor cannot run the %s kernel; leave out --kernel",
                  options->kernel);
        return;
    }
    SolverSettings settings = {options->threads,
                               options->memory,
                               (options->without & WITHOUT_LP) == 0 ? lp : NULL,
                               {engine->deadline, options->stop}};
    bool ready = solver_init(&engine->solver, plan, kernel, settings);
    if (ready) {
        findings_init(&engine->findings, &engine->blocks, &engine->solver.program);
        solver_set_aside(&engine->solver, engine->blocks.bytes);
    }
    if (!ready || engine->blocks.failed) {
        engine_starve(engine);
        return;
    }
    march_init(&engine->march, &engine->solver, &engine->findings,
               engine->gap >= 0 || options->schedule != SCHEDULE_AUTO, settings.deadline);
    init_findings(engine);
    // The main query is opened even after an interrupt, since the schedules count on it.
    if (engine->outcome == VERIFY_DONE && !engine->findings.empty &&
        open_tree(engine, &engine->main, 0, plan->horizon)) {
        // Under other schedules, no later query tries runs over the whole horizon.
        Worker *worker = first_worker(engine);
        worker->deadline = deadline_by(settings.deadline, deadline_now() + 0.2 * options->budget);
        runs_explore(&worker->batch, &engine->main.query,
                     options->schedule == SCHEDULE_AUTO ? FIRST_BATCHES : SCHEDULE_BATCHES,
                     worker->deadline);
        worker->deadline = settings.deadline;
        witness_examine(worker, &engine->findings.evidence);
    }
}

void engine_clear(Engine *engine) {
    scouting_clear(&engine->scouting);
    march_clear(&engine->march);
    map_clear(&engine->map);
    tree_clear(&engine->main);
    block_clear(&engine->blocks);
    solver_clear(&engine->solver);
}

void engine_begin_map(Engine *engine) {
    tree_clear(&engine->main);
    engine->gap = engine->options->gap >= 0 ? engine->options->gap : DEFAULT_GAP;
    engine->satisfied = false;
    if (open_tree(engine, &engine->main, 0, engine->solver.program.plan->horizon)) {
        map_init(&engine->map, &engine->main.query, engine->options->backward);
    }
}

// The array with room for one more item, unless the engine has starved.
static void *extend(Engine *engine, void *items, size_t *capacity, int count, size_t size) {
    void *grown = array_reserve(items, capacity, (size_t)count + 1, size);
    if (grown == NULL) {
        engine_starve(engine);
    }
    return grown != NULL ? grown : items;
}

static void note_moment(Engine *engine, double seconds, double volume_error) {
    Result *result = engine->result;
    const ResultMoment *last =
        result->moment_count > 0 ? &result->moments[result->moment_count - 1] : NULL;
    if (volume_error == INFINITY || (last != NULL && seconds < 1.1 * last->seconds)) {
        return;
    }
    result->moments = extend(engine, result->moments, &engine->moment_capacity,
                             result->moment_count, sizeof *last);
    if (engine->outcome == VERIFY_DONE) {
        result->moments[result->moment_count++] = (ResultMoment){seconds, volume_error};
    }
}

static void tell_progress(Engine *engine, double now) {
    const VerifyOptions *options = engine->options;
    if (options->progress == NULL || now < engine->reported + PROGRESS_SECONDS) {
        return;
    }
    VerifyProgress progress = survey_progress(&engine->findings);
    progress.seconds = now - options->started;
    progress.undecided_share =
        engine->main.query.map != NULL ? map_undecided_share(&engine->main.query) : NAN;
    options->progress(options->context, &progress);
    engine->reported = now;
}

// Takes in what the query has found, and sees whether that is enough.
static void take_stock(Engine *engine, Tree *tree) {
    Query *query = &tree->query;
    Findings *findings = &engine->findings;
    int horizon = findings->program->plan->horizon;
    double now = deadline_now();
    if (query->map != NULL) {
        engine->satisfied = engine->gap > 0 && map_undecided_share(query) <= engine->gap;
    } else {
        witness_examine(first_worker(engine), &engine->findings.evidence);
        tree_publish(tree);
        double error = INFINITY;
        if (query->start.step + query->depth == horizon) {
            Hull hull = findings_boxes(findings, 0, horizon);
            error = hull_error(hull, 1, horizon).volume;
            note_moment(engine, now - engine->options->started, error);
            if (error <= 1 + engine->gap) {
                error = fmax(error, 1 + hull_hidden_share(hull, 1, horizon));
            }
            double outputs = hull_output_error(hull, horizon);
            tree->outputs_lag = outputs > error;
            error = fmax(error, outputs);
        }
        // A warning that more work could clear is worth that work.
        bool clear =
            findings->defined_steps > horizon || findings->evidence.fault_witness.confirmed;
        engine->satisfied |= engine->gap < 0 ? findings_undecided_count(findings) == 0
                                             : engine->gap > 0 && error <= 1 + engine->gap && clear;
    }
    tell_progress(engine, now);
}

static void bound_root(Engine *engine, Tree *tree) {
    Query *query = &tree->query;
    Worker *worker = first_worker(engine);
    const char *folder = engine->options->emit_lp;
    if (folder != NULL && !emit_query(worker, query, folder, ++engine->emitted, engine->error)) {
        engine->outcome = VERIFY_BAD_INPUT;
        return;
    }
    if (!query->start.is_real) {
        runs_explore(&worker->batch, query, FIRST_BATCHES, worker->deadline);
    }
    tree_aim(tree, AIM_SETS);
    worker->deadline.at += GRACE_SECONDS;
    solver_step(&engine->solver, query);
    worker->deadline.at = engine->options->started + engine->options->budget;
    take_stock(engine, tree);
}

static double slice_at(const Engine *engine, double now) {
    double slice = fmin(SLICE_SHARE * (now - engine->options->started), LONGEST_SLICE);
    return fmax(fmax(slice, SHORTEST_SLICE), 30 * engine->scan_seconds);
}

void engine_look_up(Engine *engine, bool urgent) {
    double now = deadline_now();
    if (urgent || now > engine->looked_up + slice_at(engine, now)) {
        take_stock(engine, &engine->main);
        if (!is_over(engine)) {
            search_runs(engine);
        }
        engine->looked_up = deadline_now();
    }
}

void engine_log(Engine *engine, QueryRecord record) {
    QueryLog *log = &engine->result->log;
    log->records = extend(engine, log->records, &engine->log_capacity, log->count, sizeof record);
    if (engine->outcome == VERIFY_DONE) {
        log->records[log->count++] = record;
    }
}

static QueryStatus refine(Engine *engine, Tree *tree, double until) {
    Query *query = &tree->query;
    Solver *solver = &engine->solver;
    size_t held =
        march_bytes(&engine->march) + (tree == &engine->main ? 0 : engine->main.query.bytes);
    size_t bytes = solver->cell_bytes > held ? solver->cell_bytes - held : 0;
    while (!is_over(engine)) {
        double began = deadline_now();
        // Freeing a large tree takes about as long as a few looks at it.
        until = fmin(until, engine->deadline - 2 * engine->scan_seconds);
        if (!tree_take_turns(tree)) {
            return QUERY_NOMINAL;
        }
        double now = deadline_now();
        if (now >= until) {
            return QUERY_STOPPED_EARLY;
        }
        solver_grow(solver, query, fmin(now + slice_at(engine, now), until), bytes);
        double grown = deadline_now();
        take_stock(engine, tree);
        double scan = now - began + deadline_now() - grown;
        engine->scan_seconds = fmin(scan, 2 * engine->last_scan + 1e-4);
        engine->last_scan = scan;
        if (query->map == NULL && !is_over(engine)) {
            search_runs(engine);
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
                          .lp_solves = -first_worker(engine)->polisher.solves,
                          .passes = -solver_passes(solver)};
    jumping_flush(engine);
    if (engine->outcome != VERIFY_DONE || engine->findings.empty ||
        (deadline_interrupted(first_worker(engine)->deadline) && request.start > 0)) {
        return record.status;
    }
    if (engine->options->carries_sets && !request.resumes &&
        jumping_solve(engine, request, &record.status)) {
        engine->cut_short = record.status == QUERY_STOPPED_EARLY;
        return record.status;
    }
    if (request.resumes || open_tree(engine, tree, request.start, request.depth)) {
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
    record.lp_solves += first_worker(engine)->polisher.solves;
    record.passes += solver_passes(solver);
    engine_log(engine, record);
    return record.status;
}

static double now(void *context) {
    const Engine *engine = context;
    return deadline_now() + 2 * engine->scan_seconds;
}

static bool satisfied(void *context) {
    return is_over(context);
}

static ScheduleSurvey survey(void *context) {
    Engine *engine = context;
    return survey_sets(&engine->findings);
}

Scheduler engine_scheduler(Engine *engine, double deadline) {
    bool maps = engine->main.query.map != NULL;
    engine->deadline = deadline;
    return (Scheduler){.horizon = engine->solver.program.plan->horizon,
                       .deadline = deadline,
                       .wants_sets = engine->gap >= 0 && !maps,
                       .jumps = maps ? NULL : jumping_offer(engine),
                       .context = engine,
                       .now = now,
                       .solve = solve,
                       .satisfied = satisfied,
                       .survey = survey};
}
