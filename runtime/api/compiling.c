// The only file of the runtime that calls the compiler. nflrun does not link it: it has nflc
// compile a model, and so starts sooner.
#include "api/call.h"
#include "compile.h"
#include "plan/digest.h"

#include <stdlib.h>

typedef struct {
    NflError *messages;
    bool starved;
} Gathering;

static void gather(void *context, const DiagnosticData *message) {
    Gathering *gathering = context;
    NflError *messages = gathering->messages;
    NflDiagnostic *all =
        realloc(messages->diagnostics, ((size_t)messages->diagnostic_count + 1) * sizeof *all);
    if (!all) {
        gathering->starved = true;
        return;
    }
    messages->diagnostics = all;
    NflDiagnostic *added = &all[messages->diagnostic_count++];
    *added = (NflDiagnostic){strdup(message->file), message->line, message->column,
                             strdup(message->text), strdup(message->hint)};
    gathering->starved |= !added->file || !added->message || !added->hint;
}

static Substitute *list_networks(const NflOptions *options) {
    Substitute *networks = calloc((size_t)options->network_count + 1, sizeof *networks);
    for (int i = 0; networks && i < options->network_count; i++) {
        const OptionsNetwork *given = &options->networks[i];
        networks[i] = (Substitute){given->name, given->path, given->bytes, given->size};
    }
    return networks;
}

// Fills in the plan, if it compiles, and in any case the messages. False where memory ran out.
static bool run_compiler(NflModel *model, const char *path, const char *text,
                         const NflOptions *options, bool *compiled) {
    Gathering gathering = {.messages = model->warnings};
    Substitute *networks = list_networks(options);
    size_t size = 0;
    FILE *stream = networks ? open_memstream(&model->warnings->text, &size) : NULL;
    CompileRequest request = {
        .model = path,
        .text = text,
        .folders = (const char *const *)options->folders.items,
        .folder_count = options->folders.count,
        .definitions = (const char *const *)options->definitions.items,
        .definition_count = options->definitions.count,
        .networks = {networks, options->network_count, options->converter,
                     options->converter_context},
        .messages = stream,
        .listener = gather,
        .context = &gathering,
    };
    *compiled = stream && compile_model(&request, &model->plan);
    free(networks);
    if (!stream || fclose(stream) != 0 || !model->warnings->text) {
        return false;
    }
    if (size > 0) {
        model->warnings->text[size - 1] = '\0'; // the last line's end
    }
    return !gathering.starved && (*compiled || model->warnings->diagnostic_count > 0);
}

static NflModel *compile(const char *path, const char *text, const NflOptions *options,
                         NflError **error) {
    Call call;
    call_begin(&call);
    NflModel *model = calloc(1, sizeof *model);
    if (model) {
        model->warnings = calloc(1, sizeof *model->warnings);
    }
    bool compiled = false;
    bool ran = model && model->warnings &&
               run_compiler(model, path, text, options_or_defaults(options), &compiled);
    (void)call_end(&call, ran || call_starve(&call), error);
    if (ran && !compiled && error) {
        *error = model->warnings;
        model->warnings = NULL;
    }
    if (!ran || !compiled) {
        nfl_model_free(model);
        return NULL;
    }
    if (model->warnings->diagnostic_count == 0) {
        nfl_error_free(model->warnings);
        model->warnings = NULL;
    }
    model->plan.identity = digest_identity(&model->plan);
    return model;
}

NflModel *nfl_compile_file(const char *path, const NflOptions *options, NflError **error) {
    return compile(path, NULL, options, error);
}

NflModel *nfl_compile_text(const char *text, const char *name, const NflOptions *options,
                           NflError **error) {
    return compile(name ? name : "model.nfl", text, options, error);
}
