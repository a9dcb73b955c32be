#include "verify/result.h"

#include "support/file.h"

#include <stdlib.h>

// A period is cut into more tubes only while there are at most so many, which a picture can show.
enum { MOST_TUBES = 256 };

const char *const result_verdict_words[] = {"unknown", "verified", "falsified", NULL};
const char *const result_stopped_words[] = {"decided",   "gap",      "budget",
                                            "interrupt", "finished", NULL};
// Files know three verdicts. The spec holds in an excluded region, for want of a run to break it.
const char *const result_region_words[] = {"unknown", "holds", "fails", "holds", NULL};
const char *const result_kind_words[] = {"always", "never", "eventually", NULL};
const char *const result_settling_words[] = {"eventually always", "eventually never", NULL};
const char *const result_phase_words[] = {"search", "jump", NULL};
const char *const result_status_words[] = {"nominal", "stopped early", NULL};
const char *const result_kernel_words[] = {"portable", "avx2", "avx512", NULL};

bool result_leaves_a_domain(const Result *result, int step) {
    for (int i = 0; i < result->warning_count; i++) {
        if (result->warnings[i].run.initial && result->warnings[i].step <= step) {
            return true;
        }
    }
    return false;
}

int result_first_unbounded_step(const Result *result) {
    for (int step = 0; step <= result->horizon; step++) {
        for (int i = 0; i < result->state_count; i++) {
            if (!interval_is_bounded(result_row(result, result->outer, step)[i])) {
                return step;
            }
        }
    }
    return result->horizon + 1;
}

Interval result_tube_hull(const Result *result, int state, int first, int end) {
    Interval hull = INTERVAL_EMPTY;
    for (int tube = first; tube < end && tube < result_tube_count(result); tube++) {
        hull = interval_hull(hull, result_tube(result, tube)[state]);
    }
    return hull;
}

// Never asks for zero bytes, so that NULL always means that memory ran out.
static void *allocate(size_t count, size_t size) {
    return calloc(count > 0 ? count : 1, size);
}

static bool copy_names(Result *result, const Plan *plan) {
    result->names = (char **)allocate((size_t)result_name_count(result), sizeof(char *));
    if (!result->names) {
        return false;
    }
    for (int i = 0; i < result_name_count(result); i++) {
        bool is_output = i >= plan->state_count && i < result->columns;
        int input = i < plan->state_count ? i : i - plan->output_count;
        result->names[i] = strdup(is_output ? plan->outputs[i - plan->state_count].name
                                            : plan->inputs[input].name);
        if (!result->names[i]) {
            return false;
        }
    }
    return true;
}

static bool copy_start(Result *result, const Plan *plan) {
    result->start = allocate((size_t)result_start_count(result), sizeof(Interval));
    if (!result->start) {
        return false;
    }
    for (int i = 0; i < result_start_count(result); i++) {
        result->start[i] = (Interval){interval_of_ball(plan->inputs[i].lo).lo,
                                      interval_of_ball(plan->inputs[i].hi).hi};
    }
    return true;
}

static bool copy_specs(Result *result, const Plan *plan) {
    result->specs = allocate((size_t)plan->spec_count, sizeof(ResultSpec));
    if (!result->specs) {
        return false;
    }
    result->spec_count = plan->spec_count;
    for (int i = 0; i < plan->spec_count; i++) {
        const PlanSpec *source = &plan->specs[i];
        ResultSpec *spec = &result->specs[i];
        *spec = (ResultSpec){.name = strdup(source->name),
                             .text = strdup(source->text ? source->text : ""),
                             .kind = source->kind,
                             .from = source->from,
                             .to = source->to,
                             .span = {(source->from + source->from_part.mid) * plan->period,
                                      (source->to + source->to_part.mid) * plan->period},
                             .margin = INTERVAL_ENTIRE,
                             .stuck_step = -1};
        if (!spec->name || !spec->text) {
            return false;
        }
    }
    return true;
}

bool result_sets_init(Result *result) {
    size_t cells = ((size_t)result->horizon + 1) * (size_t)result->columns;
    result->outer = allocate(cells, sizeof(Interval));
    result->inner = allocate(cells, sizeof(Interval));
    if (!result->outer || !result->inner) {
        return false;
    }
    for (size_t i = 0; i < cells; i++) {
        result->outer[i] = INTERVAL_ENTIRE;
        result->inner[i] = INTERVAL_EMPTY;
    }
    return true;
}

bool result_tubes_init(Result *result, int slices) {
    result->flow.slices = slices;
    size_t cells = (size_t)result_tube_count(result) * (size_t)result->state_count;
    result->flow.tubes = allocate(cells, sizeof(Interval));
    for (size_t i = 0; result->flow.tubes && i < cells; i++) {
        result->flow.tubes[i] = INTERVAL_ENTIRE;
    }
    return result->flow.tubes != NULL;
}

// The names of the varying disturbances, with commas between.
static char *list_varying(const Plan *plan) {
    size_t size = 1;
    for (int i = plan->state_count; i < plan_input_count(plan); i++) {
        size += strlen(plan->inputs[i].name) + 2;
    }
    char *list = allocate(size, 1);
    char *end = list;
    for (int i = plan->state_count; list && i < plan_input_count(plan); i++) {
        if (plan->inputs[i].continuous) {
            end = stpcpy(stpcpy(end, end > list ? ", " : ""), plan->inputs[i].name);
        }
    }
    return list;
}

static bool copy_flow(Result *result, const Plan *plan) {
    int slices = RESULT_MAX_SLICES;
    while (slices > 1 && slices * plan->horizon > MOST_TUBES) {
        slices /= 2;
    }
    result->flow.held = strdup(plan->flow->held);
    result->flow.varying = list_varying(plan);
    return result->flow.held && result->flow.varying && result_tubes_init(result, slices);
}

bool result_init(Result *result, const Plan *plan) {
    const char *model = plan->source_count > 0 ? plan->sources[0].name : "";
    *result = (Result){.plan_identity = plan->identity,
                       .model = strdup(file_name(model)),
                       .integrator = plan->integrator ? strdup(plan->integrator) : NULL,
                       .period = plan->period,
                       .assumes = plan->assumption >= 0,
                       .horizon = plan->horizon,
                       .state_count = plan->state_count,
                       .param_count = plan->param_count,
                       .disturbance_count = plan->disturbance_count,
                       .columns = plan->state_count + plan->output_count,
                       .error = {INFINITY, INFINITY},
                       .map = {.spec = -1},
                       .shard = 1,
                       .shard_count = 1,
                       .threads = 1,
                       .stopped = STOPPED_FINISHED};
    return result->model && (result->integrator || !plan->integrator) && copy_names(result, plan) &&
           copy_start(result, plan) && result_sets_init(result) && copy_specs(result, plan) &&
           (!plan->flow || copy_flow(result, plan));
}

bool result_run_init(ResultRun *run, const Result *result, int step) {
    size_t disturbances = ((size_t)result->horizon + 1) * (size_t)result->disturbance_count;
    *run = (ResultRun){
        .step = step,
        .initial = allocate((size_t)result_start_count(result), sizeof(double)),
        .disturbances = allocate(disturbances, sizeof(double)),
        .trace = allocate(((size_t)step + 1) * (size_t)result->columns, sizeof(double)),
    };
    if (!run->initial || !run->disturbances || !run->trace) {
        result_run_clear(run);
        return false;
    }
    return true;
}

void result_run_clear(ResultRun *run) {
    free(run->initial);
    free(run->disturbances);
    free(run->trace);
    for (int i = 0; i < run->action_count; i++) {
        free(run->actions[i].name);
        free(run->actions[i].values);
    }
    free(run->actions);
    free(run->path);
    *run = (ResultRun){0};
}

void result_clear(Result *result) {
    for (int i = 0; result->names && i < result_name_count(result); i++) {
        free(result->names[i]);
    }
    for (int i = 0; result->specs && i < result->spec_count; i++) {
        free(result->specs[i].name);
        free(result->specs[i].text);
        free(result->specs[i].zones.boxes);
        free(result->specs[i].stuck_box);
        free(result->specs[i].tie.file);
        free(result->specs[i].late.rows);
        result_run_clear(&result->specs[i].counterexample);
    }
    for (int i = 0; result->warnings && i < result->warning_count; i++) {
        free(result->warnings[i].operation);
        free(result->warnings[i].file);
        result_run_clear(&result->warnings[i].run);
    }
    for (int i = 0; result->samples && i < result->sample_count; i++) {
        result_run_clear(&result->samples[i]);
    }
    free(result->model);
    free(result->integrator);
    free(result->flow.held);
    free(result->flow.varying);
    free(result->flow.tubes);
    free((void *)result->names);
    free(result->start);
    free(result->outer);
    free(result->inner);
    free(result->beyond);
    free(result->specs);
    free(result->warnings);
    free(result->samples);
    shapes_clear(&result->shapes);
    regions_clear(&result->map);
    free(result->log.records);
    free(result->moments);
    free(result->missing);
    *result = (Result){0};
}
