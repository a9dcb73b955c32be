#include "verify/merge.h"

#include "map/patch.h"
#include "shape/canvas.h"
#include "support/array.h"
#include "verify/beyond.h"
#include "verify/consistency.h"
#include "verify/map_view.h"

#include <stdlib.h>

enum { MAX_SAMPLES = 32 };

static bool have_one_plan(const Result *a, const Result *b) {
    return a->plan_identity == b->plan_identity && a->horizon == b->horizon &&
           a->state_count == b->state_count && a->columns == b->columns &&
           a->param_count == b->param_count && a->disturbance_count == b->disturbance_count &&
           a->spec_count == b->spec_count && a->flow.slices == b->flow.slices &&
           a->forever == b->forever;
}

static const char *mapped_spec(const Result *result) {
    return result->map.spec >= 0 ? result->specs[result->map.spec].name : "no spec";
}

static bool have_same_sides(const RegionMap *a, const RegionMap *b) {
    return a->over_count == b->over_count &&
           (a->over_count == 0 || !memcmp(a->over, b->over, (size_t)a->over_count * sizeof(int)));
}

static bool check_pair(const MergePart *a, const MergePart *b, Error *error) {
    if (!have_one_plan(&a->result, &b->result)) {
        return error_set(error,
                         "%s and %s come from different plans; run every shard on the same plan",
                         a->name, b->name);
    }
    if (a->result.shard_count != b->result.shard_count) {
        return error_set(error,
                         "%s is one part of %d, but %s is one of %d; give every shard the same N",
                         a->name, a->result.shard_count, b->name, b->result.shard_count);
    }
    if (a->result.map.spec != b->result.map.spec) {
        return error_set(error, "%s maps %s, but %s maps %s; give every shard the same --backward",
                         a->name, mapped_spec(&a->result), b->name, mapped_spec(&b->result));
    }
    if (!have_same_sides(&a->result.map, &b->result.map)) {
        return error_set(error, "%s and %s map different things; give every shard the same --over",
                         a->name, b->name);
    }
    if (a->result.shard == b->result.shard) {
        return error_set(error, "%s and %s are both part %d of %d; give each part once", a->name,
                         b->name, a->result.shard, a->result.shard_count);
    }
    return true;
}

static int compare_parts(const void *a, const void *b) {
    const MergePart *left = a;
    const MergePart *right = b;
    int order = left->result.shard - right->result.shard;
    return order != 0 ? order : strcmp(left->name, right->name);
}

static bool check_parts(const MergePart *parts, int count, Error *error) {
    for (int i = 0; count > 1 && i < count; i++) {
        if (parts[i].result.merged_count > 0) {
            return error_set(error, "%s is itself a merged result; merge the shards' own files",
                             parts[i].name);
        }
    }
    for (int i = 1; i < count; i++) {
        if (!check_pair(&parts[i - 1], &parts[i], error)) {
            return false;
        }
    }
    for (int i = 0; i < count; i++) {
        if (!consistency_check(&parts[i].result, parts[i].name, error)) {
            return false;
        }
    }
    return true;
}

static bool list_missing(Result *merged, const MergePart *others, int count) {
    merged->missing = calloc((size_t)merged->shard_count, sizeof(int));
    for (int shard = 1, next = 0; merged->missing && shard <= merged->shard_count; shard++) {
        if (next < count && others[next].result.shard == shard) {
            next++;
        } else if (shard != merged->shard) {
            merged->missing[merged->missing_count++] = shard;
        }
    }
    return merged->missing != NULL;
}

static void swap_specs(ResultSpec *a, ResultSpec *b) {
    ResultSpec kept = *a;
    *a = *b;
    *b = kept;
}

// Keeps the worse verdict with its evidence. The worst run of the whole is the worst of a part.
static void join_spec(ResultSpec *merged, ResultSpec *part) {
    static const int severity[] = {
        [VERDICT_VERIFIED] = 0, [VERDICT_UNKNOWN] = 1, [VERDICT_FALSIFIED] = 2};
    Interval margin = {real_min(merged->margin.lo, part->margin.lo),
                       real_min(merged->margin.hi, part->margin.hi)};
    bool is_further_off = part->verdict == VERDICT_FALSIFIED ? part->margin.hi < merged->margin.hi
                                                             : part->margin.lo < merged->margin.lo;
    if (part->verdict == merged->verdict ? is_further_off
                                         : severity[part->verdict] > severity[merged->verdict]) {
        swap_specs(merged, part);
    }
    merged->margin = margin;
}

static size_t tube_cells(const Result *result) {
    return (size_t)result_tube_count(result) * (size_t)result->state_count;
}

static void join_findings(Result *merged, Result *part) {
    if (part->empty) {
        return;
    }
    beyond_join(merged, part);
    for (size_t i = 0; i < ((size_t)merged->horizon + 1) * (size_t)merged->columns; i++) {
        merged->outer[i] = interval_hull(merged->outer[i], part->outer[i]);
        merged->inner[i] = interval_hull(merged->inner[i], part->inner[i]);
    }
    for (size_t i = 0; i < tube_cells(merged); i++) {
        merged->flow.tubes[i] = interval_hull(merged->flow.tubes[i], part->flow.tubes[i]);
    }
    for (int i = 0; i < merged->spec_count; i++) {
        if (merged->empty) {
            swap_specs(&merged->specs[i], &part->specs[i]);
        } else {
            join_spec(&merged->specs[i], &part->specs[i]);
        }
    }
    merged->empty = false;
}

static bool is_same_place(const ResultWarning *a, const ResultWarning *b) {
    return a->line == b->line && a->column == b->column && strcmp(a->file, b->file) == 0 &&
           strcmp(a->operation, b->operation) == 0;
}

// Each place keeps one warning: one with a run if there is any, and then the earliest.
static bool join_warnings(Result *merged, Result *part) {
    size_t capacity = (size_t)merged->warning_count;
    ResultWarning *warnings = array_reserve(
        merged->warnings, &capacity, capacity + (size_t)part->warning_count, sizeof(ResultWarning));
    if (!warnings) {
        return false;
    }
    merged->warnings = warnings;
    for (int i = 0; i < part->warning_count; i++) {
        ResultWarning offered = part->warnings[i];
        int at = 0;
        while (at < merged->warning_count && !is_same_place(&warnings[at], &offered)) {
            at++;
        }
        if (at == merged->warning_count) {
            part->warnings[i] = (ResultWarning){0};
            warnings[merged->warning_count++] = offered;
        } else if (!offered.run.initial == !warnings[at].run.initial
                       ? offered.step < warnings[at].step
                       : offered.run.initial != NULL) {
            part->warnings[i] = warnings[at];
            warnings[at] = offered;
        }
    }
    return true;
}

static bool join_effort(Result *merged, const Result *part) {
    static const int severity[] = {[STOPPED_DECIDED] = 0,
                                   [STOPPED_GAP] = 1,
                                   [STOPPED_FINISHED] = 2,
                                   [STOPPED_BUDGET] = 3,
                                   [STOPPED_INTERRUPT] = 4};
    if (!part->empty && (merged->empty || severity[part->stopped] > severity[merged->stopped])) {
        merged->stopped = part->stopped;
    }
    merged->seconds = real_max(merged->seconds, part->seconds);
    merged->threads = part->threads > merged->threads ? part->threads : merged->threads;
    merged->memory_capped |= part->memory_capped;
    merged->fixed_schedule |= part->fixed_schedule;
    merged->parts_off |= part->parts_off;
    QueryLog *log = &merged->log;
    size_t capacity = (size_t)log->count;
    QueryRecord *records = array_reserve(log->records, &capacity,
                                         capacity + (size_t)part->log.count, sizeof(QueryRecord));
    if (!records) {
        return false;
    }
    log->records = records;
    for (int i = 0; i < part->log.count; i++) {
        records[log->count++] = part->log.records[i];
    }
    return true;
}

// Draws samples from all over the initial set, as many as a picture can show.
static bool join_samples(Result *merged, MergePart *others, int count) {
    ResultRun *samples = calloc(MAX_SAMPLES, sizeof(ResultRun));
    if (!samples) {
        return false;
    }
    int taken = 0;
    int stride = 1 + count / MAX_SAMPLES;
    for (int round = 0; round < MAX_SAMPLES; round++) {
        for (int i = 0; i <= count && taken < MAX_SAMPLES; i += stride) {
            Result *part = i == 0 ? merged : &others[i - 1].result;
            if (round < part->sample_count) {
                samples[taken++] = part->samples[round];
                part->samples[round] = (ResultRun){0};
            }
        }
    }
    for (int i = 0; i < merged->sample_count; i++) {
        result_run_clear(&merged->samples[i]);
    }
    free(merged->samples);
    merged->samples = samples;
    merged->sample_count = taken;
    return true;
}

// Before the findings are joined, while `empty` is still the first part's own.
static bool join_shapes(Result *merged, MergePart *others, int count) {
    Shapes **parts = (Shapes **)calloc((size_t)count + 1, sizeof(Shapes *));
    int taken = 0;
    for (int i = 0; parts != NULL && i <= count; i++) {
        Result *part = i == 0 ? merged : &others[i - 1].result;
        parts[taken] = &part->shapes;
        taken += !part->empty;
    }
    bool done = parts != NULL && (taken == 0 || canvas_unite(parts, taken));
    if (done && taken > 0) {
        Shapes whole = *parts[0];
        *parts[0] = merged->shapes;
        merged->shapes = whole;
    }
    free((void *)parts);
    return done;
}

// Runs that were found are still real, but every proof has a hole.
static void withdraw_proofs(Result *merged) {
    merged->empty = false;
    shapes_clear(&merged->shapes);
    free(merged->beyond);
    merged->beyond = NULL;
    for (size_t i = 0; i < ((size_t)merged->horizon + 1) * (size_t)merged->columns; i++) {
        merged->outer[i] = INTERVAL_ENTIRE;
    }
    for (size_t i = 0; i < tube_cells(merged); i++) {
        merged->flow.tubes[i] = INTERVAL_ENTIRE;
    }
    for (int i = 0; i < merged->spec_count; i++) {
        ResultSpec *spec = &merged->specs[i];
        spec->verdict = spec->verdict == VERDICT_FALSIFIED ? VERDICT_FALSIFIED : VERDICT_UNKNOWN;
        spec->margin.lo = -INFINITY;
        spec->proved_to = -1;
    }
    if (merged->stopped == STOPPED_DECIDED || merged->stopped == STOPPED_GAP) {
        merged->stopped = STOPPED_FINISHED;
    }
}

// A part may verify a spec without knowing that it has a start. The whole has to know.
static void doubt_vacuous_proofs(Result *merged) {
    for (int i = 0; i < merged->spec_count && result_may_lack_a_start(merged); i++) {
        if (merged->specs[i].verdict == VERDICT_VERIFIED) {
            merged->specs[i].verdict = VERDICT_UNKNOWN;
            merged->specs[i].proved_to = -1;
            merged->stopped =
                merged->stopped == STOPPED_DECIDED ? STOPPED_FINISHED : merged->stopped;
        }
    }
}

static bool join_maps(Result *merged, const MergePart *others, int count) {
    MapView view;
    const Result *mapped = map_view(&view, merged);
    Patchwork patchwork = patch_begin(mapped->start, mapped->state_count);
    patch_add(&patchwork, &merged->map);
    for (int i = 0; i < count; i++) {
        patch_add(&patchwork, &others[i].result.map);
    }
    return patch_finish(&patchwork, &merged->map);
}

static bool join_all(Result *merged, MergePart *others, int count) {
    if (!list_missing(merged, others, count) || !join_samples(merged, others, count) ||
        !join_shapes(merged, others, count) ||
        (merged->map.spec >= 0 && !join_maps(merged, others, count))) {
        return false;
    }
    for (int i = 0; i < count; i++) {
        if (!join_effort(merged, &others[i].result) || !join_warnings(merged, &others[i].result)) {
            return false;
        }
        join_findings(merged, &others[i].result);
    }
    if (merged->missing_count > 0) {
        withdraw_proofs(merged);
    }
    doubt_vacuous_proofs(merged);
    merged->error = hull_error(result_hull(merged), 1, merged->horizon);
    merged->moment_count = 0; // each part's error was against its own runs
    merged->merged_count = merged->shard_count;
    merged->shard = 1;
    merged->shard_count = 1;
    return true;
}

VerifyOutcome merge_results(MergePart *parts, int count, Result *merged, Error *error) {
    *merged = (Result){0};
    qsort(parts, (size_t)count, sizeof(MergePart), compare_parts);
    if (!check_parts(parts, count, error)) {
        return VERIFY_BAD_INPUT;
    }
    *merged = parts[0].result;
    parts[0].result = (Result){0};
    if (merged->shard_count > 1 && !join_all(merged, parts + 1, count - 1)) {
        (void)error_set(error, "out of memory while merging");
        return VERIFY_INTERNAL_FAILURE;
    }
    if (merged->empty) {
        (void)error_set(error, "`assume` leaves no start in any part of the initial set, so there "
                               "is nothing to prove; check it against the states' ranges");
        return VERIFY_BAD_INPUT;
    }
    return VERIFY_DONE;
}
