// Compiles arbitrary text as a model. A model that lowers must give a valid plan, and that plan
// must read back. Run it from the top folder, where the language cases' files are found.
#include "compile.h"
#include "listing.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char folder[] = "/tmp/nfl-fuzz-XXXXXX";
static char model[sizeof folder + 16];

static void remove_folder(void) {
    unlink(model);
    rmdir(folder);
}

static void require(bool promise) {
    if (!promise) {
        abort();
    }
}

// Slashes between a quote and the end of its line are replaced, so that a model can name no file
// outside its own folder and the -I folder. The language cases' paths are shortened to fit. In text
// with a NUL, which may be UTF-16, a byte does not tell where a line ends.
static void write_model(const uint8_t *data, size_t size) {
    if (!model[0]) {
        require(mkdtemp(folder) != NULL && atexit(remove_folder) == 0);
        (void)snprintf(model, sizeof model, "%s/model.nfl", folder);
    }
    FILE *file = fopen(model, "wb");
    require(file != NULL);
    static const char PREFIX[] = "../files/";
    bool wide = memchr(data, 0, size) != NULL;
    bool after_quote = false;
    for (size_t i = 0; i < size; i++) {
        if (size - i >= strlen(PREFIX) && memcmp(data + i, PREFIX, strlen(PREFIX)) == 0) {
            i += strlen(PREFIX) - 1;
            continue;
        }
        after_quote = data[i] == '"' || (after_quote && (wide || data[i] != '\n'));
        (void)fputc(after_quote && data[i] == '/' ? '*' : data[i], file);
    }
    require(fclose(file) == 0);
}

static void check_round_trip(const Plan *plan) {
    char *bytes = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&bytes, &size);
    Error error = {{0}};
    require(stream != NULL && plan_write(plan, stream, &error) && fclose(stream) == 0);
    Plan copy = {0};
    require(plan_parse(&copy, bytes, size, &error) && copy.value_count == plan->value_count);
    plan_clear(&copy);
    free(bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    write_model(data, size);
    char *output = NULL;
    size_t length = 0;
    FILE *stream = open_memstream(&output, &length);
    require(stream != NULL);
    const char *files = "tests/language/files";
    CompileRequest request = {
        .model = model, .folders = &files, .folder_count = 1, .messages = stream};
    Plan plan = {0};
    bool compiled = compile_model(&request, &plan);
    require(fflush(stream) == 0 && (compiled || length > 0));
    char invalid[sizeof model + 32];
    int prefix = snprintf(invalid, sizeof invalid, "%s: error: cannot make a plan", model);
    // The one limit that only the plan's own check enforces.
    bool too_long = strstr(output, "shorten the horizon") != NULL;
    require(too_long || strncmp(output, invalid, (size_t)prefix) != 0);
    if (compiled) {
        listing_print(&plan, stream);
        require(compile_print_syntax(&request, stream));
        check_round_trip(&plan);
    }
    plan_clear(&plan);
    require(fclose(stream) == 0);
    free(output);
    return 0;
}
