#include "report/simulation_report.h"

#include "report/axes.h"
#include "report/csv.h"
#include "report/decimal.h"
#include "report/svg.h"

// In the table. A cell has room for a sign, the digits, a point and an exponent.
enum { DIGITS = 6, CELL = DIGITS + 6, TIME_DIGITS = 12 };

enum { TOP = 14 }; // pixels over the first panel

#define RUN_COLOUR "#1f5fa8"

// Whether to give the clock a column. A state or output of the same name takes its place.
static bool shows_clock(const Result *model, const char *name) {
    for (int c = 0; c < model->columns; c++) {
        if (strcmp(model->names[c], name) == 0) {
            return false;
        }
    }
    return model->period > 0 || strcmp(name, "time") != 0;
}

static bool is_param(const Result *model, int column) {
    return column >= model->columns && column < model->columns + model->param_count;
}

static void print_cell(const Terminal *terminal, Ink ink, const char *heading, const char *text) {
    int width = terminal_width(heading) > CELL ? terminal_width(heading) : CELL;
    terminal_print(terminal, ink, " %*s%s", width - terminal_width(text), "", text);
}

static void print_opening(const Terminal *terminal, const Simulation *simulation) {
    const Result *model = &simulation->model;
    terminal_print(terminal, INK_PLAIN, "A simulation of %s. It proves nothing.\n",
                   simulation->replayed ? simulation->replayed
                                        : "one run, from the middle of each range");
    if (simulation->is_other_plan) {
        terminal_print(terminal, INK_DOUBT,
                       "That was found in another plan, or with another --set.\n");
    }
    if (simulation->breaks_assume) {
        terminal_print(terminal, INK_DOUBT,
                       "This start does not meet `assume`. Choose another with --set.\n");
    }
    for (int c = model->columns; is_param(model, c); c++) {
        terminal_print(terminal, INK_PLAIN, "param %s = %s\n", model->names[c],
                       decimal_exact(simulation->values[c]).text);
    }
    terminal_print(terminal, INK_PLAIN, "\n");
}

void simulation_report_table(const Terminal *terminal, const Simulation *simulation) {
    const Result *model = &simulation->model;
    bool has_time = shows_clock(model, "time");
    print_opening(terminal, simulation);
    terminal_print(terminal, INK_BOLD, "%6s%s", "step", has_time ? "     time" : "");
    for (int c = 0; c < result_name_count(model); c++) {
        if (!is_param(model, c)) {
            print_cell(terminal, INK_BOLD, model->names[c], model->names[c]);
        }
    }
    terminal_print(terminal, INK_PLAIN, "\n");
    for (int step = 0; step <= model->horizon; step++) {
        terminal_print(terminal, INK_PLAIN, "%6d", step);
        if (has_time) {
            terminal_print(terminal, INK_PLAIN, " %8s",
                           decimal_near(step * model->period, DIGITS).text);
        }
        for (int c = 0; c < result_name_count(model); c++) {
            double value = simulation_row(simulation, step)[c];
            if (!is_param(model, c)) {
                print_cell(terminal, isnan(value) ? INK_DOUBT : INK_PLAIN, model->names[c],
                           isnan(value) ? "undefined" : decimal_near(value + 0.0, DIGITS).text);
            }
        }
        terminal_print(terminal, INK_PLAIN, "\n");
    }
}

void simulation_report_csv(const Simulation *simulation, FILE *stream) {
    const Result *model = &simulation->model;
    bool has_time = shows_clock(model, "time");
    (void)fputs(shows_clock(model, "step") ? "step" : "step number", stream);
    (void)fputs(has_time ? ",time" : "", stream);
    for (int c = 0; c < model->columns; c++) {
        csv_put_heading(stream, model->names[c], "");
    }
    for (int step = 0; step <= model->horizon; step++) {
        (void)fprintf(stream, "\n%d", step);
        if (has_time) {
            (void)fprintf(stream, ",%s", decimal_near(step * model->period, TIME_DIGITS).text);
        }
        for (int c = 0; c < model->columns; c++) {
            double value = simulation_row(simulation, step)[c];
            (void)fprintf(stream, ",%s", isnan(value) ? "" : decimal_exact(value).text);
        }
    }
    (void)fputs("\n", stream);
}

bool simulation_report_axes(PlotAxes *axes, const char *text, const FigureStyle *style,
                            const Result *model, Error *error) {
    return axes_choose(axes, text, style, model, error) &&
           (axes->x >= PLOT_TIME || error_set(error, "a simulation has no %.80s to plot", text));
}

static double value_on(const Simulation *simulation, int axis, int step) {
    if (axis >= 0) {
        return simulation_row(simulation, step)[axis];
    }
    return axis == PLOT_TIME ? step * simulation->model.period : step;
}

static Interval view_of(const Simulation *simulation, int axis) {
    Interval seen = INTERVAL_EMPTY;
    for (int step = 0; step <= simulation->model.horizon; step++) {
        double value = value_on(simulation, axis, step);
        seen = isfinite(value) ? interval_hull(seen, interval_point(value)) : seen;
    }
    return svg_view(seen);
}

static void draw_run(const SvgPanel *panel, const Simulation *simulation, int x, int y) {
    svg_panel_begin(panel);
    svg_path_begin(panel, "fill=\"none\" stroke=\"" RUN_COLOUR "\" stroke-width=\"1.5\"");
    bool joined = false;
    for (int step = 0; step <= simulation->model.horizon; step++) {
        bool drawn =
            isfinite(value_on(simulation, x, step)) && isfinite(value_on(simulation, y, step));
        if (drawn) {
            svg_path_point(panel, !joined, value_on(simulation, x, step),
                           value_on(simulation, y, step));
        }
        joined = drawn;
    }
    svg_path_end(panel);
    if (isfinite(value_on(simulation, x, 0)) && isfinite(value_on(simulation, y, 0))) {
        svg_path_begin(panel, "fill=\"" RUN_COLOUR "\" stroke=\"" RUN_COLOUR "\"");
        svg_path_dot(panel, value_on(simulation, x, 0), value_on(simulation, y, 0));
        svg_path_end(panel);
    }
    svg_panel_end(panel);
}

static PlotAxes default_axes(const Result *model, const FigureStyle *style) {
    if (style->equal_aspect && model->columns > 1) {
        return (PlotAxes){.x = 0, .y = {1}, .count = 1};
    }
    PlotAxes axes = {.x = plot_clock(model)};
    for (; axes.count < model->columns && axes.count < PLOT_MAX_PANELS; axes.count++) {
        axes.y[axes.count] = axes.count;
    }
    return axes;
}

void simulation_report_plot(const Simulation *simulation, const PlotAxes *axes,
                            const FigureStyle *style, FILE *stream) {
    const Result *model = &simulation->model;
    PlotAxes shown = axes->count > 0 ? *axes : default_axes(model, style);
    Interval views[PLOT_MAX_PANELS] = {0};
    for (int i = 0; i < shown.count; i++) {
        views[i] = view_of(simulation, shown.y[i]);
    }
    SvgPanel panel = figure_place(style, &(FigurePanels){.x = view_of(simulation, shown.x),
                                                         .y = views,
                                                         .count = shown.count,
                                                         .is_plane = shown.x >= 0,
                                                         .above = TOP});
    panel.stream = stream;
    figure_begin(stream, style, figure_bottom(&panel, shown.count), "One run of ", model->model);
    for (int i = 0; i < shown.count; i++) {
        panel.y = i > 0 ? views[i] : panel.y;
        draw_run(&panel, simulation, shown.x, shown.y[i]);
        svg_x_axis(&panel, i + 1 == shown.count ? plot_label(model, style, shown.x) : NULL,
                   shown.x == PLOT_STEP);
        svg_y_axis(&panel, plot_label(model, style, shown.y[i]));
        panel.top += panel.height + FIGURE_GAP;
    }
    figure_end(stream);
}
