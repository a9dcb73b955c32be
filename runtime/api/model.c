#include "api/call.h"

#include <stdlib.h>

char *nfl_model_text(const NflModel *model, NflError **error) {
    Call call;
    call_begin(&call);
    bool done = call_open_text(&call) && plan_write(&model->plan, call.stream, &call.error);
    return call_end_text(&call, done, error);
}

NflModel *nfl_model_parse(const char *text, size_t size, NflError **error) {
    Call call;
    call_begin(&call);
    NflModel *model = calloc(1, sizeof *model);
    bool done = model ? plan_parse(&model->plan, text, size, &call.error) : call_starve(&call);
    if (!call_end(&call, done, error)) {
        nfl_model_free(model);
        return NULL;
    }
    return model;
}

const NflError *nfl_model_warnings(const NflModel *model) {
    return model->warnings;
}

void nfl_model_free(NflModel *model) {
    if (model) {
        plan_clear(&model->plan);
        nfl_error_free(model->warnings);
        free(model);
    }
}
