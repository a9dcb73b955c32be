#include "report/result_forever.h"

void result_forever_read(FieldReader *reader, Result *result, const json_t *root) {
    const json_t *beyond = json_object_get(root, "beyond");
    result->forever = beyond != NULL;
    if (!result->forever) {
        return;
    }
    result->simulated =
        fields_count(reader, json_object_get(root, "simulated"), "simulated", 0, PLAN_FOREVER);
    if (json_is_null(beyond)) {
        return;
    }
    int outputs = result->columns - result->state_count;
    result->beyond = fields_allocate(reader, "beyond", (size_t)result->columns, sizeof(Interval));
    fields_box(reader, beyond, "lo", "hi", result->beyond, result->state_count);
    if (outputs > 0 && !reader->failed) {
        fields_box(reader, fields_object(reader, beyond, "outputs"), "lo", "hi",
                   result->beyond + result->state_count, outputs);
    }
    for (int c = 0; c < result->columns && !reader->failed; c++) {
        (void)fields_require(reader, !interval_is_empty(result->beyond[c]), "beyond",
                             "ends before it begins");
    }
}

void result_forever_read_kind(FieldReader *reader, const json_t *object, ResultSpec *spec) {
    const char *word = json_string_value(json_object_get(object, "kind"));
    spec->is_open = fields_flag(reader, object, "forever");
    spec->settles = spec->is_open && word != NULL && strchr(word, ' ') != NULL;
    spec->kind = (PlanSpecKind)fields_word(
        reader, object, "kind", spec->settles ? result_settling_words : result_kind_words);
}

void result_forever_read_spec(FieldReader *reader, const Result *result, const json_t *object,
                              ResultSpec *spec) {
    const json_t *proved_to = json_object_get(object, "proved_to");
    (void)fields_require(reader, result->forever || !spec->is_open, "forever",
                         "marks a spec, but the result has no \"beyond\"");
    spec->proved_to =
        proved_to != NULL ? fields_count(reader, proved_to, "proved_to", 0, PLAN_FOREVER) : -1;
    if (spec->settles && spec->verdict == VERDICT_VERIFIED) {
        spec->settled_by = fields_count(reader, json_object_get(object, "settled_by"), "settled_by",
                                        0, PLAN_FOREVER);
    }
}

static void read_ending(FieldReader *reader, const Result *result, const json_t *run,
                        ResultLate *late) {
    const json_t *ending = fields_object(reader, run, "ending");
    int least = result->horizon > RESULT_ENDING_STEPS ? result->horizon : RESULT_ENDING_STEPS;
    late->step = fields_count(reader, json_object_get(run, "step"), "step", least, PLAN_FOREVER);
    late->time = result_is_flow(result) ? fields_number(reader, run, "time", 0) : 0;
    late->cycle =
        fields_count(reader, json_object_get(run, "cycle"), "cycle", 1, result->horizon + 1);

    late->rows = fields_allocate(reader, "ending", RESULT_ENDING_STEPS * (size_t)result->columns,
                                 sizeof(double));
    if (late->rows != NULL) {
        fields_rows(reader, ending, "trace", late->rows, RESULT_ENDING_STEPS, result->state_count,
                    result->columns);
        fields_rows(reader, ending, "outputs", late->rows + result->state_count,
                    RESULT_ENDING_STEPS, result->columns - result->state_count, result->columns);
    }
}

json_t *result_forever_read_late(FieldReader *reader, const Result *result, json_t *run,
                                 ResultSpec *spec) {
    if (!spec->is_open || json_object_get(run, "ending") == NULL) {
        return json_incref(run);
    }
    read_ending(reader, result, run, &spec->late);
    json_t *cut = json_copy(run);
    json_t *rows = json_array();
    const json_t *all = json_object_get(run, "disturbances");
    for (size_t i = 0; i < json_array_size(all) && i <= (size_t)result->horizon; i++) {
        (void)json_array_append(rows, json_array_get(all, i));
    }
    (void)json_object_set_new(cut, "disturbances", rows);
    (void)json_object_set_new(cut, "step", json_integer(result->horizon));
    (void)json_object_set_new(cut, "time", json_real(result->horizon * result->period));
    return cut;
}
