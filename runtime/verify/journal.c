#include "verify/journal.h"

#include "support/array.h"
#include "verify/survey.h"

// Often enough for a line on a terminal to look alive.
#define PROGRESS_SECONDS 0.05

// Moments are drawn on a logarithmic axis, so each is this many times as late as the last.
#define MOMENT_GROWTH 1.1

// The array with room for one more item, unless the engine has starved.
static void *extend(Engine *engine, void *items, size_t *capacity, int count, size_t size) {
    void *grown = array_reserve(items, capacity, (size_t)count + 1, size);
    if (grown == NULL) {
        engine_starve(engine);
    }
    return grown != NULL ? grown : items;
}

void journal_note_error(Engine *engine, double seconds, double volume_error) {
    Result *result = engine->result;
    const ResultMoment *last =
        result->moment_count > 0 ? &result->moments[result->moment_count - 1] : NULL;
    if (volume_error == INFINITY || (last != NULL && seconds < MOMENT_GROWTH * last->seconds)) {
        return;
    }
    result->moments = extend(engine, result->moments, &engine->journal.moment_capacity,
                             result->moment_count, sizeof *last);
    if (engine->outcome == VERIFY_DONE) {
        result->moments[result->moment_count++] = (ResultMoment){seconds, volume_error};
    }
}

void journal_tell_progress(Engine *engine, double now) {
    const VerifyOptions *options = engine->options;
    if (options->progress == NULL || now < engine->journal.reported + PROGRESS_SECONDS) {
        return;
    }
    VerifyProgress progress = survey_progress(&engine->findings);
    progress.seconds = now - options->started;
    progress.undecided_share =
        engine->main.query.map != NULL ? map_undecided_share(&engine->main.query) : NAN;
    options->progress(options->context, &progress);
    engine->journal.reported = now;
}

void journal_log_query(Engine *engine, QueryRecord record) {
    QueryLog *log = &engine->result->log;
    log->records =
        extend(engine, log->records, &engine->journal.log_capacity, log->count, sizeof record);
    if (engine->outcome == VERIFY_DONE) {
        log->records[log->count++] = record;
    }
}
