#include "solver/pass/modes.h"
#include "verify/conclude.h"
#include "verify/exchange.h"
#include "verify/forever.h"
#include "verify/jumping.h"
#include "verify/sketch.h"
#include "verify/solving.h"

// Under --backward, the forward sets get at most the first of these shares of the budget, and
// tidying and writing the map get the last.
#define FORWARD_SHARE 0.05
#define TIDYING_SHARE 0.1

// Tables this small are allowed under any cap. The upper limit keeps an objective's number in an
// int.
#define SMALL_TABLE_BYTES 16e6
#define MOST_TABLE_BYTES 1e11

static void run_schedule(Engine *engine, double deadline) {
    static const int ONE_STEP = 1;
    const VerifyOptions *options = engine->options;
    Scheduler scheduler = solving_scheduler(engine, deadline);
    switch (options->schedule) {
    case SCHEDULE_AUTO:
        schedule_auto(&scheduler);
        jumping_flush(engine);
        tree_locate_stuck(&engine->main);
        break;
    case SCHEDULE_TTT:
        schedule_ttt(&scheduler);
        break;
    case SCHEDULE_NAIVE:
        schedule_fixed(&scheduler, &ONE_STEP, 1);
        break;
    case SCHEDULE_SYMBOLIC:
        schedule_symbolic(&scheduler);
        break;
    case SCHEDULE_TILES:
        schedule_tiles(&scheduler);
        tree_locate_stuck(&engine->main);
        break;
    case SCHEDULE_FIXED:
        schedule_fixed(&scheduler, options->depths, options->depth_count);
        break;
    }
}

static void draw_map(Engine *engine) {
    const VerifyOptions *options = engine->options;
    double tidying = TIDYING_SHARE * options->budget;
    engine_begin_map(engine);
    if (engine->outcome != VERIFY_DONE) {
        return;
    }
    Scheduler scheduler = solving_scheduler(engine, options->started + options->budget - tidying);
    schedule_auto(&scheduler);
    if (!conclude_map(engine, tidying / 2)) {
        engine_starve(engine);
    }
}

// A schedule that restarts from boxes is shown by its boxes.
static bool draws_shapes(Engine *engine) {
    const VerifyOptions *options = engine->options;
    bool shown = options->picture.shows_plane || engine->result->shapes.mode_count > 0;
    return options->picture.seconds > 0 && shown && options->backward < 0 &&
           jumping_offer(engine) != NULL &&
           (options->schedule == SCHEDULE_AUTO || options->carries_sets);
}

static void draw_shapes(Engine *engine) {
    const VerifyOptions *options = engine->options;
    if (draws_shapes(engine) && !engine->findings.empty) {
        tree_clear(&engine->main); // its tree would count against --memory
        Deadline deadline = deadline_by(engine->solver.workers->deadline,
                                        deadline_now() + options->picture.seconds);
        sketch_draw(&engine->result->shapes, &engine->march, options->picture.states, deadline);
    }
}

static Stopped reason_for_stopping(const Engine *engine) {
    bool decided = engine->gap < 0 && findings_undecided_count(&engine->findings) == 0;
    if (engine->satisfied || decided) {
        return engine->gap < 0 ? STOPPED_DECIDED : STOPPED_GAP;
    }
    if (deadline_interrupted(engine->solver.workers->deadline)) {
        return STOPPED_INTERRUPT;
    }
    bool late = engine->cut_short || deadline_now() >= engine->deadline;
    return late ? STOPPED_BUDGET : STOPPED_FINISHED;
}

static void run(Engine *engine) {
    const VerifyOptions *options = engine->options;
    Result *result = engine->result;
    bool maps = options->backward >= 0;
    if (options->ledger != NULL && !engine->findings.empty) {
        exchange_give(options->ledger, &engine->findings);
    }
    result->shapes.mode_count =
        modes_find(&engine->solver.program, result->shapes.mode_states, SHAPE_MAX_MODE_STATES);
    if (!engine->findings.empty) {
        engine->march.keeps_landings = draws_shapes(engine);
        double seconds = options->budget - (draws_shapes(engine) ? options->picture.seconds : 0);
        run_schedule(engine, options->started + seconds * (maps ? FORWARD_SHARE : 1));
    }
    if (engine->findings.empty && options->shard_count == 1) {
        engine->outcome = VERIFY_BAD_INPUT;
        error_set(engine->error, "the initial set is empty: no start within the ranges of the "
                                 "states and params meets `assume`");
    }
    result->stopped = reason_for_stopping(engine);
    if (engine->outcome == VERIFY_DONE && maps) {
        draw_map(engine);
        result->stopped = reason_for_stopping(engine);
    }
    if (engine->outcome == VERIFY_DONE && !conclude_findings(engine)) {
        engine_starve(engine);
    }
    if (engine->outcome == VERIFY_DONE && options->ledger != NULL && !engine->findings.empty) {
        exchange_take(options->ledger, &engine->findings);
    }
    if (engine->outcome == VERIFY_DONE) {
        draw_shapes(engine);
    }
    result->shard = options->shard;
    result->shard_count = options->shard_count;
    result->threads = options->threads;
    result->kernel = engine->solver.program.kernel->name;
    result->memory_capped = engine->solver.capped;
    result->fixed_schedule = options->schedule != SCHEDULE_AUTO;
    result->parts_off = options->without != 0;
}

static bool fits_in_memory(const Plan *plan, const VerifyOptions *options, Error *error) {
    double needed = solver_table_bytes(plan, options->threads);
    if (needed > MOST_TABLE_BYTES) {
        return error_set(
            error,
            "the sets of %d steps are too large to keep; shorten the horizon, or drop outputs",
            plan->horizon);
    }
    if (needed > (double)options->memory && needed > SMALL_TABLE_BYTES) {
        return error_set(error,
                         "the sets of %d steps need about %.0f MB, which is over --memory; raise "
                         "that, or shorten the horizon",
                         plan->horizon, needed / 1e6);
    }
    return true;
}

VerifyOutcome verify_run(const Plan *plan, const VerifyOptions *options, Result *result,
                         Error *error) {
    if (plan->forever) {
        return forever_run(plan, options, result, error);
    }
    if (!fits_in_memory(plan, options, error)) {
        *result = (Result){0};
        return VERIFY_BAD_INPUT;
    }
    if (!result_init(result, plan)) {
        error_set(error, "out of memory");
        return VERIFY_INTERNAL_FAILURE;
    }
    Engine engine;
    engine_init(&engine, plan, options, result, error);
    if (engine.outcome == VERIFY_DONE) {
        run(&engine);
    }
    VerifyOutcome outcome = engine.outcome;
    engine_clear(&engine);
    result->seconds = deadline_now() - options->started;
    return outcome;
}
