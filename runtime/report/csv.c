#include "report/csv.h"

#include "report/decimal.h"
#include "verify/map_view.h"

static void put(FILE *stream, const char *text) {
    (void)fputs_unlocked(text, stream);
}

void csv_put_heading(FILE *stream, const char *name, const char *suffix) {
    bool quoted = strpbrk(name, ",;\"\r\n\t") != NULL;
    put(stream, quoted ? ",\"" : ",");
    // A spreadsheet would run a cell that begins like a formula.
    if (strspn(name, "=+-@\t\r\n ") > 0) {
        put(stream, "'");
    }
    for (; *name; name++) {
        if (*name == '"') {
            put(stream, "\"");
        }
        (void)putc_unlocked(*name, stream);
    }
    put(stream, suffix);
    put(stream, quoted ? "\"" : "");
}

static void put_range(FILE *stream, Interval range) {
    if (interval_is_empty(range) || interval_is_undefined(range)) {
        put(stream, ",,");
        return;
    }
    put(stream, ",");
    put(stream, decimal_exact(range.lo).text);
    put(stream, ",");
    put(stream, decimal_exact(range.hi).text);
}

static void put_sets(const Result *result, FILE *stream) {
    static const char *const suffixes[] = {"_lo", "_hi", "_inner_lo", "_inner_hi"};
    put(stream, result->period > 0 ? "step,time" : "step");
    for (int i = 0; i < 4 * result->columns; i++) {
        csv_put_heading(stream, result->names[i / 4], suffixes[i % 4]);
    }
    int tubes = result_is_flow(result) ? result->state_count : 0;
    for (int i = 0; i < tubes; i++) {
        csv_put_heading(stream, result->names[i], "_tube_lo");
        csv_put_heading(stream, result->names[i], "_tube_hi");
    }
    put(stream, "\n");
    for (int step = 0; step <= result->horizon; step++) {
        (void)fprintf(stream, "%d", step);
        if (result->period > 0) {
            (void)fprintf(stream, ",%s", decimal_near(step * result->period, 12).text);
        }
        for (int i = 0; i < result->columns; i++) {
            put_range(stream, result_row(result, result->outer, step)[i]);
            put_range(stream, result_row(result, result->inner, step)[i]);
        }
        for (int i = 0, first = step * result->flow.slices; i < tubes; i++) {
            put_range(stream, result_tube_hull(result, i, first, first + result->flow.slices));
        }
        put(stream, "\n");
    }
}

static void put_regions(const Result *result, FILE *stream) {
    put(stream, "verdict");
    for (int i = 0; i < result->state_count; i++) {
        csv_put_heading(stream, result->names[i], "_lo");
        csv_put_heading(stream, result->names[i], "_hi");
    }
    put(stream, "\n");
    for (int region = 0; region < result->map.count; region++) {
        RegionVerdict verdict = result->map.verdicts[region];
        put(stream, verdict == REGION_EXCLUDED ? "excluded" : result_region_words[verdict]);
        for (int i = 0; i < result->state_count; i++) {
            put_range(stream, result_region(result, region)[i]);
        }
        put(stream, "\n");
    }
}

void csv_write(const Result *result, FILE *stream) {
    if (result->map.spec >= 0) {
        MapView view;
        put_regions(map_view(&view, result), stream);
    } else {
        put_sets(result, stream);
    }
}
