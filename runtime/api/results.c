// The calls that read a result.
#include "api/call.h"
#include "report/axes.h"
#include "report/csv.h"
#include "report/page.h"
#include "report/result_file.h"
#include "report/summary.h"

#include <stdlib.h>

int nfl_result_horizon(const NflResult *result) {
    return result->result.horizon;
}

int nfl_result_state_count(const NflResult *result) {
    return result->result.state_count;
}

int nfl_result_column_count(const NflResult *result) {
    return result->result.columns;
}

const char *nfl_result_column(const NflResult *result, int column) {
    return column >= 0 && column < result->result.columns ? result->result.names[column] : NULL;
}

void nfl_result_sets(const NflResult *result, NflSide side, double *values) {
    const Result *all = &result->result;
    bool is_inner = side == NFL_INNER_LO || side == NFL_INNER_HI;
    bool is_lo = side == NFL_OUTER_LO || side == NFL_INNER_LO;
    const Interval *table = is_inner ? all->inner : all->outer;
    for (size_t i = 0; i < ((size_t)all->horizon + 1) * (size_t)all->columns; i++) {
        values[i] = is_lo ? table[i].lo : table[i].hi;
        if (is_inner && interval_is_empty(table[i])) {
            values[i] = NAN;
        }
    }
}

static const ResultSpec *spec_at(const NflResult *result, int spec) {
    return spec >= 0 && spec < result->result.spec_count ? &result->result.specs[spec] : NULL;
}

const char *nfl_result_spec(const NflResult *result, int spec) {
    return spec_at(result, spec) ? spec_at(result, spec)->name : NULL;
}

NflVerdict nfl_result_verdict(const NflResult *result, int spec) {
    static const NflVerdict verdicts[] = {[VERDICT_UNKNOWN] = NFL_UNKNOWN,
                                          [VERDICT_VERIFIED] = NFL_VERIFIED,
                                          [VERDICT_FALSIFIED] = NFL_FALSIFIED};
    return spec_at(result, spec) ? verdicts[spec_at(result, spec)->verdict] : NFL_UNKNOWN;
}

double nfl_result_margin(const NflResult *result, int spec) {
    return spec_at(result, spec) ? spec_at(result, spec)->margin.lo : NAN;
}

static bool write_figure(Call *call, const Result *result, const NflOptions *options) {
    FigureStyle style = options_style(options);
    PlotAxes axes;
    if (!axes_choose(&axes, options->axes, &style, result, &call->error)) {
        return false;
    }
    axes = axes.count > 0 ? axes : plot_default_axes(result, &style);
    plot_write(result, &axes, &style, call->stream);
    return true;
}

static bool write_result(Call *call, const Result *result, NflFormat format,
                         const NflOptions *options) {
    switch (format) {
    case NFL_SUMMARY:
        summary_print(&(Terminal){.stream = call->stream}, result);
        return true;
    case NFL_JSON:
        result_file_write(result, call->stream);
        return true;
    case NFL_CSV:
        csv_write(result, call->stream);
        return true;
    case NFL_SVG:
        return write_figure(call, result, options);
    case NFL_HTML:
        page_write(result, call->stream);
        return true;
    }
    return error_set(&call->error, "there is no format %d", (int)format);
}

char *nfl_result_text(const NflResult *result, NflFormat format, const NflOptions *options,
                      NflError **error) {
    Call call;
    call_begin(&call);
    bool done = call_open_text(&call) &&
                write_result(&call, &result->result, format, options_or_defaults(options));
    return call_end_text(&call, done, error);
}

void nfl_result_free(NflResult *result) {
    if (result) {
        result_clear(&result->result);
        free(result);
    }
}
