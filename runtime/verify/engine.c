#include "verify/engine.h"

#include "solver/search/runs.h"
#include "solver/search/witness.h"
#include "solver/start.h"

// The error of the sets, less one, where the user gives no gap and there is no spec to decide.
#define DEFAULT_GAP 0.01

// How closely a query is solved with --gap 0, as a share of a side's width. A schedule of many
// queries has to finish each of them; `auto` only stops where doubles give out.
#define FINE_TOLERANCE 1e-9
#define QUERY_TOLERANCE 5e-5

// A first pass that has blown up may still bound a loop that saturates. Past this long, jumps do so
// sooner.
#define ROOT_PATIENCE_SECONDS 0.02

// The most of the budget for finding a start that meets `assume`, and for the first runs.
#define START_SHARE 0.25
#define FIRST_RUNS_SHARE 0.2

// A side's tolerance is one part in this many of its state's share of the gap. The two sides then
// use up a quarter of it, and the rest is left for the cells that are still open.
enum { TOLERANCE_PARTS = 8 };

// The batches of runs before the first query, under `auto` and under the other schedules.
enum { FIRST_BATCHES = 3, SCHEDULE_BATCHES = 32 };

void engine_starve(Engine *engine) {
    engine->outcome = VERIFY_INTERNAL_FAILURE;
    error_set(engine->error, "out of memory; a lower --memory or fewer --threads may help");
}

bool engine_is_over(const Engine *engine) {
    return engine->satisfied || engine->outcome != VERIFY_DONE || engine->findings.empty ||
           deadline_interrupted(engine->solver.workers->deadline);
}

bool engine_can_jump(const Engine *engine) {
    bool is_off = (engine->options->without & (WITHOUT_JUMPS | WITHOUT_SPLITTING)) != 0;
    return !is_off && jump_deepest(&engine->solver.program) > 0;
}

static QuerySettings settings_for(Engine *engine, int depth) {
    const VerifyOptions *options = engine->options;
    const Plan *plan = engine->solver.program.plan;
    bool is_auto = verify_is_anytime(options);
    // Both sides of each state add to the error, and so does each query of a chain.
    double queries = is_auto ? 1 : (plan->horizon + 1.0) / (depth + 1);
    double allowed = (engine->gap >= 0 ? engine->gap : DEFAULT_GAP) / queries;
    return (QuerySettings){
        .splits = (options->without & WITHOUT_SPLITTING) == 0,
        .substitutes = (options->without & WITHOUT_SUBSTITUTION) == 0,
        .wants_sets = engine->gap >= 0 || !is_auto,
        .patience = is_auto && engine_can_jump(engine) ? ROOT_PATIENCE_SECONDS : INFINITY,
        .tolerance = fmax(fmin(allowed, 1) / (TOLERANCE_PARTS * plan->state_count),
                          is_auto ? FINE_TOLERANCE : QUERY_TOLERANCE),
    };
}

bool engine_open_tree(Engine *engine, Tree *tree, int start, int depth) {
    if (!tree_open(tree, &engine->findings, settings_for(engine, depth), start, depth)) {
        engine_starve(engine);
        return false;
    }
    return true;
}

static void init_findings(Engine *engine) {
    const VerifyOptions *options = engine->options;
    Findings *findings = &engine->findings;
    const Program *program = findings->program;
    int states = program->plan->state_count;
    int sides = options->backward >= 0 ? states : program->carried;
    const int *over = NULL;
    if (options->over_count > 0) {
        sides = options->over_count;
        over = options->over;
    }
    findings_take_shard(findings, options->shard - 1, options->shard_count, over, sides);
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
                                          deadline_now() + START_SHARE * options->budget);
        findings->empty = start == START_NONE;
        if (start == START_NO_MEMORY) {
            engine_starve(engine);
        }
    }
}

void engine_init(Engine *engine, const Plan *plan, const VerifyOptions *options, Result *result,
                 Error *error) {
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
                               verify_backend(options),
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
               engine->gap >= 0 || !verify_is_anytime(options), settings.deadline);
    engine->shortcut = shortcut_new(plan, options);
    init_findings(engine);
    // The main query is opened even after an interrupt, since the schedules count on it.
    if (engine->outcome == VERIFY_DONE && !engine->findings.empty &&
        engine_open_tree(engine, &engine->main, 0, plan->horizon)) {
        // Under other schedules, no later query tries runs over the whole horizon.
        Worker *worker = engine->solver.workers;
        worker->deadline =
            deadline_by(settings.deadline, deadline_now() + FIRST_RUNS_SHARE * options->budget);
        runs_explore(&worker->batch, &engine->main.query,
                     verify_is_anytime(options) ? FIRST_BATCHES : SCHEDULE_BATCHES,
                     worker->deadline);
        worker->deadline = settings.deadline;
        witness_examine(worker, &engine->findings.evidence);
    }
}

void engine_clear(Engine *engine) {
    shortcut_free(engine->shortcut);
    scouting_clear(&engine->scouting);
    abstracting_clear(&engine->abstracting);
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
    if (engine_open_tree(engine, &engine->main, 0, engine->solver.program.plan->horizon)) {
        map_init(&engine->map, &engine->main.query, engine->options->backward,
                 engine->options->over, engine->options->over_count);
    }
}
