// The calls that make a result: by a run, by a merge, or from a file's text.
#include "api/call.h"
#include "report/result_file.h"
#include "report/zones.h"
#include "verify/merge.h"

#include <stdlib.h>

static NflResult *hand_over(Call *call, bool done, Result *result, NflError **error) {
    NflResult *handle = done ? malloc(sizeof *handle) : NULL;
    if (handle) {
        handle->result = *result;
    } else {
        result_clear(result);
    }
    (void)call_end(call, done && (handle || call_starve(call)), error);
    return handle;
}

static bool has_its_evidence(Call *call, const Result *result) {
    for (int i = 0; i < result->spec_count; i++) {
        const ResultSpec *spec = &result->specs[i];
        if (spec->verdict == VERDICT_FALSIFIED && !spec->counterexample.initial) {
            call->internal = true;
            return error_set(&call->error, "%s was called falsified without a run", spec->name);
        }
    }
    return true;
}

NflResult *nfl_verify(const NflModel *model, const NflOptions *options, NflError **error) {
    Call call;
    call_begin(&call);
    options = options_or_defaults(options);
    Plan plan;
    VerifyOptions run;
    Result result = {0};
    bool done = override_plan(&plan, &model->plan, options->overrides, options->override_count,
                              &call.error) &&
                options_resolve(options, &plan, &run, &call.error) &&
                call_outcome(&call, verify_run(&plan, &run, &result, &call.error)) &&
                (zones_add(&result, &plan) || call_starve(&call)) &&
                has_its_evidence(&call, &result);
    override_clear(&plan);
    return hand_over(&call, done, &result, error);
}

NflResult *nfl_result_parse(const char *json, size_t size, NflError **error) {
    Call call;
    call_begin(&call);
    Result result = {0};
    return hand_over(&call, result_file_parse(&result, json, size, &call.error), &result, error);
}

// A merge takes its parts apart, so it gets copies.
static bool copy_result(Call *call, Result *copy, const NflResult *part) {
    char *text = nfl_result_text(part, NFL_JSON, NULL, NULL);
    bool done =
        text ? result_file_parse(copy, text, strlen(text), &call->error) : call_starve(call);
    free(text);
    return done;
}

// Where a part begins, counted in the parts of the finest sharding.
static int first_finest(const Result *part) {
    return (part->shard - 1) * (RESULT_MAX_SHARDS / part->shard_count);
}

static int compare_places(const void *a, const void *b) {
    return first_finest(&((const MergePart *)a)->result) -
           first_finest(&((const MergePart *)b)->result);
}

// Sharding by a power of two halves the box again and again, in an order that does not depend on
// the power. So parts of several such shardings are the leaves of one tree, and once they are seen
// to tile it they can be numbered as the parts of one.
static bool renumber(MergePart *parts, int count, Error *error) {
    bool are_alike = true;
    bool are_halvings = true;
    for (int i = 0; i < count; i++) {
        are_alike &= parts[i].result.shard_count == parts[0].result.shard_count;
        int shards = parts[i].result.shard_count;
        are_halvings &= shards > 0 && RESULT_MAX_SHARDS % shards == 0;
    }
    if (are_alike || !are_halvings) {
        return true;
    }
    qsort(parts, (size_t)count, sizeof *parts, compare_places);
    int covered = 0;
    int tiled = 0;
    for (; tiled < count && first_finest(&parts[tiled].result) == covered; tiled++) {
        covered += RESULT_MAX_SHARDS / parts[tiled].result.shard_count;
        parts[tiled].result.shard = tiled + 1;
        parts[tiled].result.shard_count = count;
    }
    return (tiled == count && covered == RESULT_MAX_SHARDS) ||
           error_set(error, "parts of different N must tile the initial set, but these overlap or "
                            "leave a gap");
}

typedef struct {
    char text[32];
} PartName;

NflResult *nfl_merge(const NflResult *const *parts, int count, NflError **error) {
    Call call;
    call_begin(&call);
    Result merged = {0};
    if (count < 1) {
        (void)error_set(&call.error, "a merge needs at least one result");
        return hand_over(&call, false, &merged, error);
    }
    MergePart *copies = calloc((size_t)count, sizeof *copies);
    PartName *names = calloc((size_t)count, sizeof *names);
    bool done = (copies && names) || call_starve(&call);
    for (int i = 0; done && copies && names && i < count; i++) {
        (void)snprintf(names[i].text, sizeof names[i].text, "result %d", i + 1);
        copies[i].name = names[i].text;
        done = copy_result(&call, &copies[i].result, parts[i]);
    }
    done = done && copies && renumber(copies, count, &call.error) &&
           call_outcome(&call, merge_results(copies, count, &merged, &call.error));
    for (int i = 0; copies && i < count; i++) {
        result_clear(&copies[i].result);
    }
    free(copies);
    free(names);
    return hand_over(&call, done, &merged, error);
}
