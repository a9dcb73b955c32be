// Whatever the reader accepts must write a file that reads back the same, and must be fit for every
// report and for a merge.
#include "report/csv.h"
#include "report/page.h"
#include "report/plot.h"
#include "report/result_file.h"
#include "verify/merge.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void write_figure(const Result *result, FILE *stream) {
    FigureStyle usual = {0};
    FigureStyle small = {.size = {.width = 200, .height = 150}, .equal_aspect = true};
    PlotAxes axes = plot_default_axes(result, &usual);
    plot_write(result, &axes, &usual, stream);
    axes = plot_default_axes(result, &small);
    plot_write(result, &axes, &small, stream);
    plot_write(result, &(PlotAxes){.x = plot_clock(result), .count = 1}, &usual, stream);
}

static char *text_of(void (*write)(const Result *, FILE *), const Result *result) {
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    if (!stream) {
        abort();
    }
    write(result, stream);
    (void)fclose(stream);
    return text;
}

static void read_back(Result *copy, const Result *result) {
    char *text = text_of(result_file_write, result);
    Error error;
    if (!result_file_parse(copy, text, strlen(text), &error)) {
        (void)fprintf(stderr, "%s\n", error.text);
        abort();
    }
    char *again = text_of(result_file_write, copy);
    if (strcmp(text, again) != 0) {
        abort();
    }
    free(again);
    free(text);
}

static void report(const Result *result) {
    free(text_of(csv_write, result));
    free(text_of(write_figure, result));
    free(text_of(page_write, result));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    MergePart parts[2] = {{.name = "a"}, {.name = "b"}};
    Error error;
    if (!result_file_parse(&parts[0].result, (const char *)data, size, &error)) {
        return 0;
    }
    report(&parts[0].result);
    read_back(&parts[1].result, &parts[0].result);
    parts[1].result.shard = parts[0].result.shard % parts[0].result.shard_count + 1;
    Result merged;
    if (merge_results(parts, 2, &merged, &error) == VERIFY_DONE) {
        report(&merged);
        result_clear(&parts[0].result);
        read_back(&parts[0].result, &merged);
    }
    result_clear(&merged);
    result_clear(&parts[0].result);
    result_clear(&parts[1].result);
    return 0;
}
