// Any bytes give an error, or a plan that reads back the same after it is written.
#include "plan/plan.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    Plan plan;
    Error error;
    if (!plan_parse(&plan, (const char *)data, size, &error)) {
        return 0;
    }
    char *bytes = NULL;
    size_t length = 0;
    FILE *stream = open_memstream(&bytes, &length);
    Plan again;
    if (stream == NULL || !plan_write(&plan, stream, &error) || fclose(stream) != 0 ||
        !plan_parse(&again, bytes, length, &error) || again.identity != plan.identity) {
        abort();
    }
    free(bytes);
    plan_clear(&again);
    plan_clear(&plan);
    return 0;
}
