#include "api/call.h"

#include <stdlib.h>

// Where there is not even room for an error. It is never written to, nor freed.
static const NflError starved = {.text = "out of memory", .internal = true};

void call_begin(Call *call) {
    *call = (Call){.plain = newlocale(LC_ALL_MASK, "C", (locale_t)0)};
    call->host_locale = uselocale(call->plain);
    (void)fegetenv(&call->host_mode);
    (void)fesetenv(FE_DFL_ENV);
}

bool call_starve(Call *call) {
    call->internal = true;
    return error_set(&call->error, "%s", starved.text);
}

bool call_outcome(Call *call, VerifyOutcome outcome) {
    call->internal = outcome == VERIFY_INTERNAL_FAILURE;
    return outcome == VERIFY_DONE;
}

static NflError *error_of(const Call *call) {
    NflError *error = malloc(sizeof *error);
    char *text = strdup(call->error.text);
    if (error == NULL || text == NULL) {
        free(error);
        free(text);
        return (NflError *)&starved;
    }
    *error = (NflError){.text = text, .internal = call->internal};
    return error;
}

bool call_end(Call *call, bool succeeded, NflError **error) {
    if (!succeeded && error != NULL) {
        *error = error_of(call);
    }
    (void)fesetenv(&call->host_mode);
    if (call->plain != (locale_t)0) {
        uselocale(call->host_locale);
        freelocale(call->plain);
    }
    return succeeded;
}

bool call_open_text(Call *call) {
    call->stream = open_memstream(&call->text, &call->size);
    return call->stream != NULL || call_starve(call);
}

char *call_end_text(Call *call, bool succeeded, NflError **error) {
    if (call->stream != NULL) {
        bool written = !ferror(call->stream);
        written &= fclose(call->stream) == 0;
        succeeded = succeeded && (written || call_starve(call));
    }
    if (!call_end(call, succeeded, error)) {
        free(call->text);
        return NULL;
    }
    return call->text;
}

const char *nfl_version(void) {
    return NFL_VERSION;
}

void nfl_free(char *text) {
    free(text);
}

const char *nfl_error_text(const NflError *error) {
    return error->text;
}

bool nfl_error_is_internal(const NflError *error) {
    return error->internal;
}

const NflDiagnostic *nfl_error_diagnostic(const NflError *error, int index) {
    return index >= 0 && index < error->diagnostic_count ? &error->diagnostics[index] : NULL;
}

void nfl_error_free(NflError *error) {
    if (error == NULL || error == &starved) {
        return;
    }
    for (int i = 0; i < error->diagnostic_count; i++) {
        free((char *)error->diagnostics[i].file);
        free((char *)error->diagnostics[i].message);
        free((char *)error->diagnostics[i].hint);
    }
    free(error->diagnostics);
    free(error->text);
    free(error);
}
