#include "report/result_fields.h"
#include "report/result_file.h"
#include "report/result_forever.h"
#include "report/result_shapes.h"
#include "support/file.h"

#include <limits.h>
#include <stdlib.h>

static const size_t largest_file = (size_t)256 << 20;

static int count_in(FieldReader *reader, const json_t *parent, const char *key, int least,
                    int most) {
    return fields_count(reader, json_object_get(parent, key), key, least, most);
}

static char *text_in(FieldReader *reader, const json_t *parent, const char *key) {
    return fields_text(reader, json_object_get(parent, key), key);
}

// Reads a list of any length into new memory. `*count` entries are there even after a fault.
static void *read_list(FieldReader *reader, Result *result, const json_t *parent, const char *key,
                       size_t size, int *count,
                       void (*read_entry)(FieldReader *, const Result *, const json_t *, void *)) {
    const json_t *list = fields_list(reader, parent, key, -1);
    char *entries = fields_allocate(reader, key, json_array_size(list), size);
    for (size_t i = 0; i < json_array_size(list) && !reader->failed; i++) {
        ++*count;
        read_entry(reader, result, json_array_get(list, i), entries + i * size);
    }
    return entries;
}

static Interval *read_new_box(FieldReader *reader, const json_t *object, int sides) {
    Interval *box = fields_allocate(reader, "lo", (size_t)sides, sizeof(Interval));
    fields_box(reader, object, "lo", "hi", box, sides);
    return box;
}

static void require_bounded(FieldReader *reader, const Result *result, const Interval *box,
                            const char *key) {
    for (int i = 0; i < result_map_sides(result) && !reader->failed; i++) {
        (void)fields_require(reader, interval_is_bounded(box[i]), key, "has an open end");
    }
}

static void read_names(FieldReader *reader, Result *result, const json_t *root) {
    static const char *const keys[] = {"states", "outputs", "params", "disturbances"};
    const json_t *lists[4];
    size_t total = 0;
    for (int kind = 0; kind < 4; kind++) {
        lists[kind] = fields_list(reader, root, keys[kind], -1);
        total += json_array_size(lists[kind]);
    }
    (void)fields_require(reader, json_array_size(lists[0]) > 0, "states", "is empty");
    (void)fields_require(reader, total - json_array_size(lists[1]) <= PLAN_MAX_INPUTS, "states",
                         "is too long");
    result->names = (char **)fields_allocate(reader, "states", total, sizeof(char *));
    if (!result->names) {
        return;
    }
    result->state_count = (int)json_array_size(lists[0]);
    result->columns = result->state_count + (int)json_array_size(lists[1]);
    result->param_count = (int)json_array_size(lists[2]);
    result->disturbance_count = (int)json_array_size(lists[3]);
    char **name = result->names;
    for (int kind = 0; kind < 4; kind++) {
        for (size_t i = 0; i < json_array_size(lists[kind]); i++) {
            *name++ = fields_text(reader, json_array_get(lists[kind], i), keys[kind]);
        }
    }
}

// A run's start is keyed by these names.
static void require_distinct_names(FieldReader *reader, const Result *result) {
    for (int i = 0; i < result_start_count(result); i++) {
        for (int other = 0; other < i && !reader->failed; other++) {
            const char *name = result_start_name(result, i);
            (void)fields_require(reader, strcmp(name, result_start_name(result, other)) != 0, name,
                                 "names two states or params");
        }
    }
}

static void read_model(FieldReader *reader, Result *result, const json_t *root) {
    const char *identity = json_string_value(json_object_get(root, "plan"));
    bool is_hash = identity && strlen(identity) == 16 && strspn(identity, "0123456789abcdef") == 16;
    if (fields_require(reader, is_hash, "plan", "is missing or not 16 hexadecimal digits") &&
        identity) {
        result->plan_identity = strtoull(identity, NULL, 16);
    }
    result->model = text_in(reader, root, "model");
    result->horizon = count_in(reader, root, "horizon", 0, PLAN_MAX_HORIZON);
    result->assumes = fields_flag(reader, root, "assumes");
    read_names(reader, result, root);
    require_distinct_names(reader, result);
    result->start =
        read_new_box(reader, fields_object(reader, root, "start"), result_start_count(result));
    require_bounded(reader, result, result->start, "start");
    const json_t *discretised = json_object_get(root, "discretised");
    if (discretised) {
        result->integrator = text_in(reader, discretised, "integrator");
        result->period = fields_number(reader, discretised, "period", 0);
        (void)fields_require(reader, result->period > 0, "period", "is not above zero");
    }
}

static void read_parts(FieldReader *reader, Result *result, const json_t *root) {
    const json_t *shard = json_object_get(root, "shard");
    const json_t *merged = json_object_get(root, "merged");
    (void)fields_require(reader, !shard || !merged, "shard", "cannot stand beside \"merged\"");
    if (shard) {
        result->shard_count = count_in(reader, shard, "count", 2, RESULT_MAX_SHARDS);
        result->shard = count_in(reader, shard, "index", 1, result->shard_count);
        result->empty = fields_flag(reader, shard, "empty");
    }
    if (merged) {
        result->merged_count = count_in(reader, merged, "count", 2, RESULT_MAX_SHARDS);
        const json_t *missing = fields_list(reader, merged, "missing", -1);
        result->missing = fields_allocate(reader, "missing", json_array_size(missing), sizeof(int));
        for (int last = 0;
             !reader->failed && (size_t)result->missing_count < json_array_size(missing);) {
            last = fields_count(reader, json_array_get(missing, (size_t)result->missing_count),
                                "missing", last + 1, result->merged_count);
            result->missing[result->missing_count++] = last;
        }
    }
}

static void read_bounds(FieldReader *reader, Result *result, const json_t *object, int step,
                        int first, int count) {
    Interval *outer = result_row(result, result->outer, step) + first;
    Interval *inner = result_row(result, result->inner, step) + first;
    fields_box(reader, object, "lo", "hi", outer, count);
    fields_box(reader, object, "inner_lo", "inner_hi", inner, count);
    for (int i = 0; i < count; i++) {
        outer[i] = result->empty ? INTERVAL_EMPTY : outer[i];
        inner[i] = isinf(inner[i].lo) && isinf(inner[i].hi) ? INTERVAL_EMPTY : inner[i];
    }
}

static void read_sets(FieldReader *reader, Result *result, const json_t *root) {
    const json_t *sets = fields_list(reader, root, "sets", result->horizon + 1);
    if (fields_allow(reader, "sets", 4 * json_array_size(sets) * (size_t)result->columns)) {
        (void)fields_require(reader, result_sets_init(result), "sets", "does not fit in memory");
    }
    for (int step = 0; step <= result->horizon && !reader->failed; step++) {
        const json_t *set = json_array_get(sets, (size_t)step);
        (void)count_in(reader, set, "step", step, step);
        read_bounds(reader, result, set, step, 0, result->state_count);
        if (result->columns > result->state_count) {
            read_bounds(reader, result, fields_object(reader, set, "outputs"), step,
                        result->state_count, result->columns - result->state_count);
        }
    }
}

static void read_flow(FieldReader *reader, Result *result, const json_t *root) {
    const json_t *flow = json_object_get(root, "flow");
    if (!flow || !fields_require(reader, !result->integrator && result->horizon > 0, "flow",
                                 "needs a horizon, and cannot stand beside \"discretised\"")) {
        return;
    }
    result->period = fields_number(reader, flow, "period", 0);
    (void)fields_require(reader, result->period > 0, "period", "is not above zero");
    result->flow.held = text_in(reader, flow, "held");
    result->flow.varying = text_in(reader, flow, "varying");
    const json_t *tubes = fields_list(reader, root, "tubes", -1);
    size_t slices = json_array_size(tubes) / (size_t)result->horizon;
    bool tiles = slices >= 1 && slices <= RESULT_MAX_SLICES &&
                 slices * (size_t)result->horizon == json_array_size(tubes);
    if (fields_require(reader, tiles, "tubes", "do not tile the horizon") &&
        fields_allow(reader, "tubes", 2 * json_array_size(tubes) * (size_t)result->state_count)) {
        (void)fields_require(reader, result_tubes_init(result, (int)slices), "tubes",
                             "does not fit in memory");
    }
    for (int tube = 0; tube < result_tube_count(result) && !reader->failed; tube++) {
        Interval *box = result_tube(result, tube);
        fields_box(reader, json_array_get(tubes, (size_t)tube), "lo", "hi", box,
                   result->state_count);
        for (int i = 0; i < result->state_count && result->empty; i++) {
            box[i] = INTERVAL_EMPTY;
        }
    }
}

static void read_path(FieldReader *reader, const Result *result, const json_t *object,
                      ResultRun *run) {
    size_t rows = json_array_size(fields_list(reader, object, "path", -1));
    int width = result->state_count + 1;
    run->time = fields_number(reader, object, "time", 0);
    (void)fields_require(reader, rows > 0, "path", "is empty");
    run->path = fields_allocate(reader, "path", rows * (size_t)width, sizeof(double));
    run->path_count = reader->failed ? 0 : (int)rows;
    fields_rows(reader, object, "path", run->path, run->path_count, width, width);
}

static void read_actions(FieldReader *reader, const json_t *object, ResultRun *run) {
    const json_t *list = fields_list(reader, object, "actions", -1);
    run->actions = fields_allocate(reader, "actions", json_array_size(list), sizeof(ResultAction));
    for (size_t i = 0; i < json_array_size(list) && !reader->failed; i++) {
        const json_t *entry = json_array_get(list, i);
        const json_t *values = fields_list(reader, entry, "values", run->step + 1);
        ResultAction *action = &run->actions[run->action_count++];
        action->name = fields_text(reader, json_object_get(entry, "name"), "name");
        action->values = fields_allocate(reader, "values", (size_t)run->step + 1, sizeof(double));
        for (int step = 0; step <= run->step && !reader->failed; step++) {
            const json_t *value = json_array_get(values, (size_t)step);
            fields_require(reader, json_is_number(value) || json_is_null(value), "values",
                           "is not a list of numbers");
            action->values[step] = json_is_number(value) ? json_number_value(value) : NAN;
        }
    }
}

static void read_run(FieldReader *reader, const Result *result, const json_t *object, void *entry) {
    ResultRun *run = entry;
    int step = count_in(reader, object, "step", 0, result->horizon);
    size_t numbers = ((size_t)step + 1) * (size_t)result->columns + (size_t)result->param_count +
                     ((size_t)result->horizon + 1) * (size_t)result->disturbance_count;
    if (!fields_allow(reader, "trace", numbers) ||
        !fields_require(reader, result_run_init(run, result, step), "trace",
                        "does not fit in memory")) {
        return;
    }
    const json_t *initial = fields_object(reader, object, "initial");
    for (int i = 0; i < result_start_count(result); i++) {
        run->initial[i] = fields_number(reader, initial, result_start_name(result, i), 0);
    }
    fields_rows(reader, object, "disturbances", run->disturbances, result->horizon + 1,
                result->disturbance_count, result->disturbance_count);
    fields_rows(reader, object, "trace", run->trace, step + 1, result->state_count,
                result->columns);
    fields_rows(reader, object, "outputs", run->trace + result->state_count, step + 1,
                result->columns - result->state_count, result->columns);
    if (json_object_get(object, "actions") != NULL) {
        read_actions(reader, object, run);
    }
    if (result_is_flow(result)) {
        read_path(reader, result, object, run);
    }
}

// Reads the box of each entry in the list into one block.
static Interval *read_boxes(FieldReader *reader, const json_t *list, const char *key, int sides) {
    Interval *boxes =
        fields_allocate(reader, key, json_array_size(list) * (size_t)sides, sizeof(Interval));
    for (size_t i = 0; i < json_array_size(list) && !reader->failed; i++) {
        fields_box(reader, json_array_get(list, i), "lo", "hi", boxes + i * (size_t)sides, sides);
    }
    return boxes;
}

static void read_zones(FieldReader *reader, const Result *result, const json_t *object,
                       ResultZones *zones) {
    const json_t *boxes = fields_list(reader, object, "boxes", -1);
    zones->forbidden = fields_flag(reader, object, "forbidden");
    zones->boxes = read_boxes(reader, boxes, "boxes", result->columns);
    for (; (size_t)zones->count < json_array_size(boxes) && zones->count < RESULT_MAX_ZONES;
         zones->count++) {
        zones->round[zones->count] =
            fields_flag(reader, json_array_get(boxes, (size_t)zones->count), "round");
    }
}

static void read_spec(FieldReader *reader, const Result *result, const json_t *object,
                      void *entry) {
    ResultSpec *spec = entry;
    spec->name = text_in(reader, object, "name");
    spec->text = text_in(reader, object, "text");
    result_forever_read_kind(reader, object, spec);
    spec->from = count_in(reader, object, "from", 0, result->horizon);
    spec->to = count_in(reader, object, "to", spec->from, result->horizon);
    if (result_is_flow(result)) {
        const json_t *span = fields_object(reader, object, "span");
        spec->span.lo = fields_number(reader, span, "from", 0);
        spec->span.hi = fields_number(reader, span, "to", 0);
    }
    spec->verdict = (Verdict)fields_word(reader, object, "verdict", result_verdict_words);
    (void)fields_require(reader, result->missing_count == 0 || spec->verdict != VERDICT_VERIFIED,
                         "verdict", "is \"verified\" while a part is missing");
    const json_t *margin = fields_object(reader, object, "margin");
    spec->margin.lo = fields_number(reader, margin, "lo", -INFINITY);
    spec->margin.hi = fields_number(reader, margin, "hi", INFINITY);
    read_zones(reader, result, fields_object(reader, object, "zones"), &spec->zones);
    const json_t *stuck = json_object_get(object, "stuck");
    spec->stuck_step = stuck ? count_in(reader, stuck, "step", 0, result->horizon) : -1;
    if (json_object_get(stuck, "lo")) {
        spec->stuck_box = read_new_box(reader, stuck, result_start_count(result));
    }
    const json_t *tie = json_object_get(object, "tie");
    if (tie) {
        spec->tie.file = text_in(reader, tie, "file");
        spec->tie.line = count_in(reader, tie, "line", 0, INT_MAX);
        spec->tie.column = count_in(reader, tie, "column", 0, INT_MAX);
        spec->tie.step = count_in(reader, tie, "step", 0, result->horizon);
    }
    if (spec->verdict == VERDICT_FALSIFIED || json_object_get(object, "counterexample")) {
        json_t *run = result_forever_read_late(
            reader, result, fields_object(reader, object, "counterexample"), spec);
        read_run(reader, result, run, &spec->counterexample);
        json_decref(run);
    }
    result_forever_read_spec(reader, result, object, spec);
}

static void read_warning(FieldReader *reader, const Result *result, const json_t *object,
                         void *entry) {
    ResultWarning *warning = entry;
    warning->operation = text_in(reader, object, "operation");
    warning->file = text_in(reader, object, "file");
    warning->line = count_in(reader, object, "line", 0, INT_MAX);
    warning->column = count_in(reader, object, "column", 0, INT_MAX);
    warning->step = count_in(reader, object, "step", 0, result->horizon);
    if (json_object_get(object, "run")) {
        read_run(reader, result, fields_object(reader, object, "run"), &warning->run);
    }
}

static double read_seconds(FieldReader *reader, const json_t *object, const char *key) {
    double seconds = fields_number(reader, object, key, 0);
    (void)fields_require(reader, seconds >= 0 && seconds < 1e9, key, "is out of range");
    return seconds;
}

static void read_query(FieldReader *reader, const Result *result, const json_t *object,
                       void *entry) {
    QueryRecord *query = entry;
    query->start = count_in(reader, object, "start", 0, result->horizon);
    query->depth = count_in(reader, object, "depth", 0, PLAN_MAX_HORIZON);
    query->phase = (QueryPhase)fields_word(reader, object, "phase", result_phase_words);
    query->status = (QueryStatus)fields_word(reader, object, "status", result_status_words);
    query->began = read_seconds(reader, object, "began");
    query->seconds = read_seconds(reader, object, "seconds");
    query->lp_solves = fields_tally(reader, object, "lp_solves");
    query->passes = fields_tally(reader, object, "passes");
    if (json_object_get(object, "jumps")) {
        query->jumps = count_in(reader, object, "jumps", 1, INT_MAX);
        query->pieces = count_in(reader, object, "pieces", 0, INT_MAX);
    }
}

static void read_moment(FieldReader *reader, const Result *result, const json_t *object,
                        void *entry) {
    (void)result;
    ResultMoment *moment = entry;
    moment->seconds = read_seconds(reader, object, "seconds");
    moment->volume_error = fields_number(reader, object, "volume", INFINITY);
}

static void read_region_verdict(FieldReader *reader, const Result *result, const json_t *object,
                                void *entry) {
    (void)result;
    RegionVerdict verdict =
        (RegionVerdict)fields_word(reader, object, "verdict", result_region_words);
    bool excluded = fields_flag(reader, object, "excluded");
    (void)fields_require(reader, !excluded || verdict == REGION_HOLDS, "excluded",
                         "marks a region that does not hold");
    *(RegionVerdict *)entry = excluded ? REGION_EXCLUDED : verdict;
}

static void read_over(FieldReader *reader, Result *result, const json_t *backward) {
    if (!json_object_get(backward, "over")) {
        return;
    }
    const json_t *names = fields_list(reader, backward, "over", -1);
    size_t count = json_array_size(names);
    (void)fields_require(reader, count > 0 && count <= PLAN_MAX_INPUTS, "over",
                         "has a wrong length");
    int *over = result->map.over = fields_allocate(reader, "over", count, sizeof(int));
    for (size_t side = 0; side < count && !reader->failed; side++) {
        const char *name = json_string_value(json_array_get(names, side));
        over[side] = -1;
        for (int entry = 0; name && entry < result_start_count(result); entry++) {
            over[side] = strcmp(name, result_start_name(result, entry)) == 0 ? entry : over[side];
        }
        result->map.over_count +=
            fields_require(reader, over[side] >= 0, "over", "names no state or param");
    }
}

static void read_map(FieldReader *reader, Result *result, const json_t *root) {
    const json_t *backward = json_object_get(root, "backward");
    if (!backward || reader->failed) {
        return;
    }
    RegionMap *map = &result->map;
    const char *name = json_string_value(json_object_get(backward, "spec"));
    for (int i = 0; name && i < result->spec_count && map->spec < 0; i++) {
        map->spec = strcmp(name, result->specs[i].name) == 0 ? i : -1;
    }
    (void)fields_require(reader, map->spec >= 0, "backward", "names no spec of the result");
    for (int verdict = 0; verdict < REGION_EXCLUDED; verdict++) {
        const char *key = result_region_words[verdict];
        map->share[verdict] = fields_number(reader, backward, key, 0);
        (void)fields_require(reader, map->share[verdict] >= 0 && map->share[verdict] <= 1, key,
                             "is no share");
    }
    read_over(reader, result, backward);
    if (json_object_get(backward, "safe_box")) {
        map->safe_box = read_new_box(reader, fields_object(reader, backward, "safe_box"),
                                     result_map_sides(result));
        require_bounded(reader, result, map->safe_box, "safe_box");
    }
    map->boxes = read_boxes(reader, fields_list(reader, root, "regions", -1), "regions",
                            result_map_sides(result));
    map->verdicts = read_list(reader, result, root, "regions", sizeof(RegionVerdict), &map->count,
                              read_region_verdict);
    for (int region = 0; region < map->count && !reader->failed; region++) {
        require_bounded(reader, result, result_region(result, region), "regions");
    }
}

static void read_effort(FieldReader *reader, Result *result, const json_t *root) {
    const json_t *error = fields_object(reader, root, "error");
    result->error.volume = fields_number(reader, error, "volume", INFINITY);
    result->error.radius = fields_number(reader, error, "radius", INFINITY);
    result->seconds = read_seconds(reader, root, "seconds");
    result->stopped = (Stopped)fields_word(reader, root, "stopped", result_stopped_words);
    result->threads = count_in(reader, root, "threads", 1, INT_MAX);
    result->memory_capped = fields_flag(reader, root, "memory_capped");
    result->fixed_schedule = fields_flag(reader, root, "fixed_schedule");
    result->parts_off = fields_flag(reader, root, "parts_off");
    // A later version may have kernels that this one has never heard of.
    const char *kernel = json_string_value(json_object_get(root, "kernel"));
    for (const char *const *word = result_kernel_words; kernel && *word; word++) {
        result->kernel = strcmp(kernel, *word) == 0 ? *word : result->kernel;
    }
    result->log.records = read_list(reader, result, root, "queries", sizeof(QueryRecord),
                                    &result->log.count, read_query);
    result->moments = read_list(reader, result, root, "progress", sizeof(ResultMoment),
                                &result->moment_count, read_moment);
}

static bool read_root(Result *result, const json_t *root, size_t size, Error *error) {
    double format = json_number_value(json_object_get(root, "format"));
    if (format > RESULT_FILE_FORMAT) {
        return error_set(error,
                         "the file has format %g, but this nflrun reads results up to format %d; "
                         "use a newer one",
                         format, RESULT_FILE_FORMAT);
    }
    if (format != RESULT_FILE_FORMAT || !json_object_get(root, "sets")) {
        return error_set(error, "this is no result file; nflrun writes those with --json");
    }
    FieldReader reader = {.error = error, .allowance = size};
    *result = (Result){.map = {.spec = -1}, .shard = 1, .shard_count = 1};
    read_model(&reader, result, root);
    read_parts(&reader, result, root);
    read_sets(&reader, result, root);
    read_flow(&reader, result, root);
    result_forever_read(&reader, result, root);
    result->specs = read_list(&reader, result, root, "specs", sizeof(ResultSpec),
                              &result->spec_count, read_spec);
    result->warnings = read_list(&reader, result, root, "warnings", sizeof(ResultWarning),
                                 &result->warning_count, read_warning);
    result->samples = read_list(&reader, result, root, "samples", sizeof(ResultRun),
                                &result->sample_count, read_run);
    result_shapes_read(&reader, result, root);
    read_map(&reader, result, root);
    read_effort(&reader, result, root);
    return !reader.failed;
}

bool result_file_parse(Result *result, const char *bytes, size_t size, Error *error) {
    *result = (Result){0};
    json_t *root = fields_load(bytes, size, error);
    bool done = root && read_root(result, root, size, error);
    json_decref(root);
    if (!done) {
        result_clear(result);
    }
    return done;
}

bool result_file_read(Result *result, const char *path, Error *error) {
    *result = (Result){0};
    char *bytes = NULL;
    size_t size = 0;
    if (!file_read(path, largest_file, &bytes, &size, error)) {
        return false;
    }
    Error cause;
    bool done = result_file_parse(result, bytes, size, &cause);
    free(bytes);
    return done || error_set(error, "%s: %s", path, cause.text);
}
