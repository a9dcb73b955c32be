// Written by hand because a backward map, built as a tree of JSON values, would outlast the budget.
#include "report/decimal.h"
#include "report/result_file.h"

#include <inttypes.h>

#define MOST_LATE_DISTURBANCES 1e6 // numbers, which take some megabytes

typedef struct {
    const Result *result;
    FILE *stream;
    bool embedded;
} Writer;

static void put(const Writer *out, const char *text) {
    for (; *text; text++) { // most texts are so short that a call to fputs would cost more
        (void)putc_unlocked(*text, out->stream);
    }
}

// Each of these writes `before`, which holds the punctuation and any key, and then one value.
static void put_string(const Writer *out, const char *before, const char *text) {
    put(out, before);
    put(out, "\"");
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        if (*at == '"' || *at == '\\') {
            (void)fprintf(out->stream, "\\%c", *at);
        } else if (*at < ' ' || (*at == '<' && out->embedded)) {
            (void)fprintf(out->stream, "\\u%04x", *at);
        } else {
            (void)putc_unlocked(*at, out->stream);
        }
    }
    put(out, "\"");
}

static void put_count(const Writer *out, const char *before, long count) {
    (void)fprintf(out->stream, "%s%ld", before, count);
}

static void put_flag(const Writer *out, const char *before, bool flag) {
    put(out, before);
    put(out, flag ? "true" : "false");
}

static void put_number(const Writer *out, const char *before, double x) {
    put(out, before);
    if (!isfinite(x)) {
        put(out, "null");
        return;
    }
    Decimal decimal = decimal_exact(x);
    (void)fputs_unlocked(decimal.text, out->stream);
    if (fabs(x) < 1e17 && x == (double)(int64_t)x && !strchr(decimal.text, 'e')) {
        put(out, ".0"); // or typed readers would see an integer, and lose the sign of zero
    }
}

static void put_seconds(const Writer *out, const char *before, double seconds) {
    put_number(out, before, round(seconds * 1e6) / 1e6);
}

static void put_names(const Writer *out, const char *before, int first, int count) {
    put(out, before);
    put(out, "[");
    for (int i = 0; i < count; i++) {
        put_string(out, i > 0 ? ", " : "", out->result->names[first + i]);
    }
    put(out, "]");
}

static void put_ends(const Writer *out, const char *before, const Interval *box, int sides,
                     bool upper) {
    put(out, before);
    put(out, "[");
    for (int i = 0; i < sides; i++) {
        put_number(out, i > 0 ? ", " : "", upper ? box[i].hi : box[i].lo);
    }
    put(out, "]");
}

// Writes the fields "lo" and "hi", and leaves their object open.
static void put_box(const Writer *out, const char *before, const Interval *box, int sides) {
    put(out, before);
    put_ends(out, "\"lo\": ", box, sides, false);
    put_ends(out, ", \"hi\": ", box, sides, true);
}

static void put_rows(const Writer *out, const char *before, const double *values, int rows,
                     int width, int stride) {
    put(out, before);
    put(out, "[");
    for (int row = 0; width > 0 && row < rows; row++) {
        put(out, row > 0 ? ", [" : "[");
        for (int i = 0; i < width; i++) {
            put_number(out, i > 0 ? ", " : "", values[(size_t)row * (size_t)stride + (size_t)i]);
        }
        put(out, "]");
    }
    put(out, "]");
}

// Those of a late counterexample go on to its last step, if they are not too many.
static void put_disturbances(const Writer *out, const ResultRun *run, const ResultLate *late) {
    const Result *result = out->result;
    int count = result->disturbance_count;
    bool goes_on = late != NULL && (late->step + 1.0) * count <= MOST_LATE_DISTURBANCES;
    put(out, ", \"disturbances\": [");
    for (int step = 0; count > 0 && step <= (goes_on ? late->step : result->horizon); step++) {
        int row = late != NULL ? step % late->cycle : step;
        put(out, step > 0 ? ", [" : "[");
        for (int i = 0; i < count; i++) {
            put_number(out, i > 0 ? ", " : "", run->disturbances[row * count + i]);
        }
        put(out, "]");
    }
    put(out, "]");
}

static void put_ending(const Writer *out, const ResultLate *late) {
    const Result *result = out->result;
    put_count(out, ", \"cycle\": ", late->cycle);
    put_count(out, ", \"ending\": {\"from\": ", late->step + 1 - RESULT_ENDING_STEPS);
    put_rows(out, ", \"trace\": ", late->rows, RESULT_ENDING_STEPS, result->state_count,
             result->columns);
    put_rows(out, ", \"outputs\": ", late->rows + result->state_count, RESULT_ENDING_STEPS,
             result->columns - result->state_count, result->columns);
    put(out, "}");
}

// `late` is NULL unless the run ends past the horizon.
static void put_run(const Writer *out, const char *before, const ResultRun *run,
                    const ResultLate *late) {
    const Result *result = out->result;
    put(out, before);
    put_count(out, "{\"step\": ", late != NULL ? late->step : run->step);
    if (result_is_flow(result)) {
        put_number(out, ", \"time\": ", late != NULL ? late->time : run->time);
    }
    if (late != NULL) {
        put_ending(out, late);
    }
    put(out, ", \"initial\": {");
    for (int i = 0; i < result_start_count(result); i++) {
        put_string(out, i > 0 ? ", " : "", result_start_name(result, i));
        put_number(out, ": ", run->initial[i]);
    }
    put(out, "}");
    put_disturbances(out, run, late);
    put_rows(out, ", \"trace\": ", run->trace, run->step + 1, result->state_count, result->columns);
    put_rows(out, ", \"outputs\": ", run->trace + result->state_count, run->step + 1,
             result->columns - result->state_count, result->columns);
    for (int i = 0; i < run->action_count; i++) {
        put_string(out,
                   i > 0 ? ", {\"name\": " : ", \"actions\": [{\"name\": ", run->actions[i].name);
        for (int step = 0; step <= run->step; step++) {
            put_number(out, step > 0 ? ", " : ", \"values\": [", run->actions[i].values[step]);
        }
        put(out, i + 1 < run->action_count ? "]}" : "]}]");
    }
    if (result_is_flow(result)) {
        int width = result->state_count + 1;
        put_rows(out, ", \"path\": ", run->path, run->path_count, width, width);
    }
    put(out, "}");
}

// Writes a top-level list with an entry on each line.
static void put_list(const Writer *out, const char *key, int count,
                     void (*put_entry)(const Writer *, int)) {
    put_string(out, ",\n  ", key);
    put(out, ": [");
    for (int i = 0; i < count; i++) {
        put(out, i > 0 ? ",\n    " : "\n    ");
        put_entry(out, i);
    }
    put(out, count > 0 ? "\n  ]" : "]");
}

static void put_bounds(const Writer *out, const char *before, int step, int first, int count) {
    const Result *result = out->result;
    const Interval *inner = result_row(result, result->inner, step) + first;
    put_box(out, before, result_row(result, result->outer, step) + first, count);
    put_ends(out, ", \"inner_lo\": ", inner, count, false);
    put_ends(out, ", \"inner_hi\": ", inner, count, true);
}

static void put_set(const Writer *out, int step) {
    int states = out->result->state_count;
    put_count(out, "{\"step\": ", step);
    put_bounds(out, ", ", step, 0, states);
    if (out->result->columns > states) {
        put_bounds(out, ", \"outputs\": {", step, states, out->result->columns - states);
        put(out, "}");
    }
    put(out, "}");
}

static void put_beyond(const Writer *out) {
    const Result *result = out->result;
    int outputs = result->columns - result->state_count;
    put_count(out, ",\n  \"simulated\": ", result->simulated);
    if (result->beyond == NULL) {
        put(out, ",\n  \"beyond\": null");
        return;
    }
    put_box(out, ",\n  \"beyond\": {", result->beyond, result->state_count);
    if (outputs > 0) {
        put_box(out, ", \"outputs\": {", result->beyond + result->state_count, outputs);
    }
    put(out, outputs > 0 ? "}}" : "}");
}

static void put_tube(const Writer *out, int tube) {
    put_number(out, "{\"from\": ", result_tube_time(out->result, tube));
    put_number(out, ", \"to\": ", result_tube_time(out->result, tube + 1));
    put_box(out, ", ", result_tube(out->result, tube), out->result->state_count);
    put(out, "}");
}

static void put_zones(const Writer *out, const ResultZones *zones) {
    int columns = out->result->columns;
    put_flag(out, ",\n     \"zones\": {\"forbidden\": ", zones->forbidden);
    put(out, ", \"boxes\": [");
    for (int i = 0; i < zones->count; i++) {
        put_box(out, i > 0 ? ", {" : "{", zones->boxes + (size_t)i * (size_t)columns, columns);
        put(out, zones->round[i] ? ", \"round\": true}" : "}");
    }
    put(out, "]}");
}

static void put_open_spec(const Writer *out, const ResultSpec *spec) {
    put_flag(out, ", \"forever\": ", true);
    if (spec->settles && spec->verdict == VERDICT_VERIFIED) {
        put_count(out, ", \"settled_by\": ", spec->settled_by);
    }
    if (spec->verdict == VERDICT_UNKNOWN && spec->proved_to >= 0) {
        put_count(out, ", \"proved_to\": ", spec->proved_to);
    }
}

static void put_spec(const Writer *out, int index) {
    const ResultSpec *spec = &out->result->specs[index];
    put_string(out, "{\"name\": ", spec->name);
    put_string(out, ", \"verdict\": ", result_verdict_words[spec->verdict]);
    put_number(out, ", \"margin\": {\"lo\": ", spec->margin.lo);
    put_number(out, ", \"hi\": ", spec->margin.hi);
    put_string(out, "},\n     \"text\": ", spec->text);
    put_string(out, ", \"kind\": ",
               spec->settles ? result_settling_words[spec->kind] : result_kind_words[spec->kind]);
    put_count(out, ", \"from\": ", spec->from);
    put_count(out, ", \"to\": ", spec->to);
    if (spec->is_open) {
        put_open_spec(out, spec);
    }
    if (result_is_flow(out->result)) {
        put_number(out, ", \"span\": {\"from\": ", spec->span.lo);
        put_number(out, ", \"to\": ", spec->span.hi);
        put(out, "}");
    }
    put_zones(out, &spec->zones);
    if (spec->verdict == VERDICT_UNKNOWN && spec->stuck_step >= 0) {
        put_count(out, ",\n     \"stuck\": {\"step\": ", spec->stuck_step);
        if (spec->stuck_box) {
            put_box(out, ", ", spec->stuck_box, result_start_count(out->result));
        }
        put(out, "}");
    }
    if (spec->verdict == VERDICT_UNKNOWN && spec->tie.file) {
        put_string(out, ",\n     \"tie\": {\"file\": ", spec->tie.file);
        put_count(out, ", \"line\": ", spec->tie.line);
        put_count(out, ", \"column\": ", spec->tie.column);
        put_count(out, ", \"step\": ", spec->tie.step);
        put(out, "}");
    }
    if (spec->verdict == VERDICT_FALSIFIED && spec->counterexample.initial) {
        put_run(out, ",\n     \"counterexample\": ", &spec->counterexample,
                spec->late.rows != NULL ? &spec->late : NULL);
    }
    put(out, "}");
}

static void put_warning(const Writer *out, int index) {
    const ResultWarning *warning = &out->result->warnings[index];
    put_string(out, "{\"operation\": ", warning->operation);
    put_string(out, ", \"file\": ", warning->file);
    put_count(out, ", \"line\": ", warning->line);
    put_count(out, ", \"column\": ", warning->column);
    put_count(out, ", \"step\": ", warning->step);
    if (warning->run.initial) {
        put_run(out, ", \"run\": ", &warning->run, NULL);
    }
    put(out, "}");
}

static void put_sample(const Writer *out, int index) {
    put_run(out, "", &out->result->samples[index], NULL);
}

static void put_shape(const Writer *out, const char *before, const Shape *shape) {
    const Result *result = out->result;
    const Outline *outline = &shape->outline;
    put(out, before);
    if (shape->plane.x != SHAPE_STEP) {
        put_string(out, "\"x\": ", result->names[shape->plane.x]);
        put(out, ", ");
    }
    put_string(out, "\"y\": ", result->names[shape->plane.y]);
    for (int i = 0; shape->mode.known && i < result->shapes.mode_count; i++) {
        put_number(out, i > 0 ? ", " : ", \"mode\": [", shape->mode.values[i]);
    }
    put(out, shape->mode.known ? "], \"rings\": [" : ", \"rings\": [");
    for (int ring = 0; ring < outline->ring_count; ring++) {
        put(out, ring > 0 ? ", [" : "[");
        for (int first = shapes_ring_start(outline, ring), k = first; k < outline->ends[ring];
             k++) {
            put_number(out, k > first ? ", [" : "[", outline->points[k].x);
            put_number(out, ", ", outline->points[k].y);
            put(out, "]");
        }
        put(out, "]");
    }
    put(out, "]}");
}

static void put_shapes(const Writer *out) {
    const Shapes *shapes = &out->result->shapes;
    for (int i = 0; i < shapes->mode_count; i++) {
        put_string(out, i > 0 ? ", " : ",\n  \"modes\": [",
                   out->result->names[shapes->mode_states[i]]);
    }
    put(out, shapes->mode_count > 0 ? "]" : "");
    if (shapes->count > 0) {
        put_count(out, ",\n  \"shapes\": {\"last_step\": ", shapes->last_step);
        put(out, ", \"outlines\": [");
        for (int i = 0; i < shapes->count; i++) {
            put_shape(out, i > 0 ? ",\n    {" : "\n    {", &shapes->items[i]);
        }
        put(out, "\n  ]}");
    }
}

static void put_query(const Writer *out, int index) {
    const QueryRecord *query = &out->result->log.records[index];
    put_count(out, "{\"start\": ", query->start);
    put_count(out, ", \"depth\": ", query->depth);
    put_string(out, ", \"phase\": ", result_phase_words[query->phase]);
    put_string(out, ", \"status\": ", result_status_words[query->status]);
    put_seconds(out, ", \"began\": ", query->began);
    put_seconds(out, ", \"seconds\": ", query->seconds);
    put_count(out, ", \"lp_solves\": ", query->lp_solves);
    put_count(out, ", \"passes\": ", query->passes);
    if (query->jumps > 0) {
        put_count(out, ", \"jumps\": ", query->jumps);
        put_count(out, ", \"pieces\": ", query->pieces);
    }
    put(out, "}");
}

static void put_moment(const Writer *out, int index) {
    put_seconds(out, "{\"seconds\": ", out->result->moments[index].seconds);
    put_number(out, ", \"volume\": ", out->result->moments[index].volume_error);
    put(out, "}");
}

static void put_region(const Writer *out, int index) {
    RegionVerdict verdict = out->result->map.verdicts[index];
    put_box(out, "{", result_region(out->result, index), result_map_sides(out->result));
    put_string(out, ", \"verdict\": ", result_region_words[verdict]);
    put(out, verdict == REGION_EXCLUDED ? ", \"excluded\": true}" : "}");
}

static void put_map(const Writer *out) {
    const RegionMap *map = &out->result->map;
    put_string(out, ",\n  \"backward\": {\"spec\": ", out->result->specs[map->spec].name);
    for (int side = 0; side < map->over_count; side++) {
        put_string(out, side == 0 ? ", \"over\": [" : ", ",
                   result_start_name(out->result, map->over[side]));
    }
    put(out, map->over_count > 0 ? "]" : "");
    put_number(out, ", \"holds\": ", map->share[REGION_HOLDS]);
    put_number(out, ", \"fails\": ", map->share[REGION_FAILS]);
    put_number(out, ", \"unknown\": ", map->share[REGION_UNKNOWN]);
    if (map->safe_box) {
        put_box(out, ", \"safe_box\": {", map->safe_box, result_map_sides(out->result));
        put(out, "}");
    }
    put(out, "}");
    put_list(out, "regions", map->count, put_region);
}

static void put_model(const Writer *out) {
    const Result *result = out->result;
    put_string(out, ",\n  \"model\": ", result->model);
    (void)fprintf(out->stream, ",\n  \"plan\": \"%016" PRIx64 "\"", result->plan_identity);
    put_names(out, ",\n  \"states\": ", 0, result->state_count);
    put_names(out, ",\n  \"outputs\": ", result->state_count,
              result->columns - result->state_count);
    put_names(out, ",\n  \"params\": ", result->columns, result->param_count);
    put_names(out, ",\n  \"disturbances\": ", result->columns + result->param_count,
              result->disturbance_count);
    put_box(out, ",\n  \"start\": {", result->start, result_start_count(result));
    put_flag(out, "},\n  \"assumes\": ", result->assumes);
    put_count(out, ",\n  \"horizon\": ", result->horizon);
    if (result->integrator) {
        put_string(out, ",\n  \"discretised\": {\"integrator\": ", result->integrator);
        put_number(out, ", \"period\": ", result->period);
        put(out, "}");
    }
    if (result_is_flow(result)) {
        put_number(out, ",\n  \"flow\": {\"period\": ", result->period);
        put_string(out, ", \"held\": ", result->flow.held);
        put_string(out, ", \"varying\": ", result->flow.varying);
        put(out, "}");
    }
}

static void put_parts(const Writer *out) {
    const Result *result = out->result;
    if (result->shard_count > 1) {
        put_count(out, ",\n  \"shard\": {\"index\": ", result->shard);
        put_count(out, ", \"count\": ", result->shard_count);
        put_flag(out, ", \"empty\": ", result->empty);
        put(out, "}");
    }
    if (result->merged_count > 0) {
        put_count(out, ",\n  \"merged\": {\"count\": ", result->merged_count);
        put(out, ", \"missing\": [");
        for (int i = 0; i < result->missing_count; i++) {
            put_count(out, i > 0 ? ", " : "", result->missing[i]);
        }
        put(out, "]}");
    }
}

static void put_result(const Writer *out) {
    const Result *result = out->result;
    put_count(out, "{\n  \"format\": ", RESULT_FILE_FORMAT);
    put_model(out);
    put_parts(out);
    put_list(out, "specs", result->spec_count, put_spec);
    put_list(out, "warnings", result->warning_count, put_warning);
    put_number(out, ",\n  \"error\": {\"volume\": ", result->error.volume);
    put_number(out, ", \"radius\": ", result->error.radius);
    put_number(out, ", \"outputs\": ", hull_output_error(result_hull(result), result->horizon));
    put_seconds(out, "},\n  \"seconds\": ", result->seconds);
    put_string(out, ",\n  \"stopped\": ", result_stopped_words[result->stopped]);
    put_count(out, ",\n  \"threads\": ", result->threads);
    if (result->kernel) {
        put_string(out, ",\n  \"kernel\": ", result->kernel);
    }
    put_flag(out, ",\n  \"memory_capped\": ", result->memory_capped);
    if (result->fixed_schedule) {
        put_flag(out, ",\n  \"fixed_schedule\": ", true);
    }
    if (result->parts_off) {
        put_flag(out, ",\n  \"parts_off\": ", true);
    }
    put_list(out, "sets", result->horizon + 1, put_set);
    if (result->forever) {
        put_beyond(out);
    }
    if (result_is_flow(result)) {
        put_list(out, "tubes", result_tube_count(result), put_tube);
    }
    put_list(out, "samples", result->sample_count, put_sample);
    put_shapes(out);
    put_list(out, "queries", result->log.count, put_query);
    put_list(out, "progress", result->moment_count, put_moment);
    if (result->map.spec >= 0) {
        put_map(out);
    }
    put(out, "\n}\n");
}

void result_file_write(const Result *result, FILE *stream) {
    put_result(&(Writer){result, stream, false});
}

void result_file_embed(const Result *result, FILE *stream) {
    put_result(&(Writer){result, stream, true});
}
