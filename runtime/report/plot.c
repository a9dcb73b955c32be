#include "report/plot.h"

#include "report/decimal.h"
#include "report/plot_schedule.h"
#include "report/plot_shapes.h"
#include "report/zones.h"
#include "verify/map_view.h"

// In pixels. The legend's room is for two lines, unless the user chooses the size.
enum { LINE = 16, LEGEND_MARGIN = 8, USUAL_LEGEND_LINES = 2, STRIP_HEIGHT = 60 };
enum { USUAL_PANEL_WIDTH = 482, MAX_NOTES = 3, NOTE = 104 };
#define LEGEND_SWATCH 32.0
#define LEGEND_LETTER 6.0
#define NOTE_LETTER 5.4

// The steps after the horizon are shown this wide, as a share of those before it.
#define BEYOND_SHARE 0.2

typedef struct {
    char lines[MAX_NOTES][NOTE];
    int count;
} Notes;

int plot_clock(const Result *result) {
    return result->period > 0 ? PLOT_TIME : PLOT_STEP;
}

const char *plot_label(const Result *result, const FigureStyle *style, int axis) {
    if (axis >= 0) {
        return figure_label(style, result->names[axis]);
    }
    if (axis == PLOT_TIME) {
        return figure_label(style, "time");
    }
    // Without a period `time` is another name for the step.
    const char *own = figure_label(style, "step");
    const char *other = figure_label(style, "time");
    return result->period > 0 || strcmp(own, "step") != 0 || strcmp(other, "time") == 0 ? own
                                                                                        : other;
}

static const ResultSpec *most_telling_spec(const Result *result) {
    static const int weight[] = {
        [VERDICT_VERIFIED] = 0, [VERDICT_UNKNOWN] = 1, [VERDICT_FALSIFIED] = 2};
    const ResultSpec *best = NULL;
    for (int i = 0; i < result->spec_count; i++) {
        const ResultSpec *spec = &result->specs[i];
        if (spec->zones.count > 0 && (!best || weight[spec->verdict] > weight[best->verdict])) {
            best = spec;
        }
    }
    return best;
}

static PlotAxes map_axes(const Result *result) {
    int chosen[2] = {0};
    int count = 0;
    for (int wide = 1; wide >= 0; wide--) {
        for (int state = 0; state < result->state_count && count < 2; state++) {
            if ((result->start[state].lo < result->start[state].hi) == wide) {
                chosen[count++] = state;
            }
        }
    }
    return (PlotAxes){.x = chosen[0], .y = {chosen[1]}, .count = 1};
}

PlotAxes plot_default_axes(const Result *result, const FigureStyle *style) {
    if (result->map.spec >= 0) {
        MapView view;
        PlotAxes axes = map_axes(map_view(&view, result));
        axes.of_map = result->map.over != NULL;
        return axes;
    }
    const ResultSpec *spec = most_telling_spec(result);
    PlotAxes axes = {.x = plot_clock(result)};
    for (int column = 0; column < result->columns && axes.count < 6; column++) {
        if (spec ? zones_bound(result, spec, column) : column < result->state_count) {
            axes.y[axes.count++] = column;
        }
    }
    axes.count += axes.count == 0;
    bool wants_plane = style->equal_aspect && result->columns > 1;
    if (wants_plane && axes.count == 1) {
        return (PlotAxes){.x = 0, .y = {axes.y[0] > 0 ? axes.y[0] : 1}, .count = 1};
    }
    if (wants_plane || axes.count == 2) {
        return (PlotAxes){.x = axes.y[0], .y = {axes.y[1]}, .count = 1};
    }
    return axes;
}

int plot_unbounded_step(const Result *result, int column) {
    int step = 0;
    while (step <= result->horizon &&
           interval_is_bounded(result_row(result, result->outer, step)[column])) {
        step++;
    }
    return step;
}

static bool shows_map(const Result *result, const PlotAxes *axes) {
    return result->map.spec >= 0 && result->map.over == NULL && axes->x >= 0 &&
           axes->x < result->state_count && axes->y[0] < result->state_count;
}

static void note_slice(Notes *notes, const Result *result, const PlotAxes *axes) {
    char *line = notes->lines[notes->count];
    size_t used = 0;
    for (int state = 0; state < result->state_count; state++) {
        if (state == axes->x || state == axes->y[0]) {
            continue;
        }
        const char *opening = used > 0 ? "," : "Slice at";
        if (used + strlen(result->names[state]) + 36 > NOTE) {
            (void)snprintf(line + used, NOTE - used, "%s \u2026", opening);
            break;
        }
        used +=
            (size_t)snprintf(line + used, NOTE - used, "%s %s = %s", opening, result->names[state],
                             decimal_near(layers_slice(result, state), 4).text);
    }
    notes->count += line[0] != '\0';
}

// The step is the summary's. What a plane shows may be lost at another. The report says the same.
static void note_unbounded(Notes *notes, const Result *result, const PlotAxes *axes) {
    int first = result_first_unbounded_step(result);
    int column = axes->y[0];
    if (axes->x >= 0 &&
        plot_unbounded_step(result, axes->x) <= plot_unbounded_step(result, column)) {
        column = axes->x;
    }
    int own = axes->x >= 0 ? plot_unbounded_step(result, column) : result->horizon + 1;
    if (first <= result->horizon) {
        (void)snprintf(notes->lines[notes->count++], NOTE, "The sets are unbounded from step %d%s.",
                       first, own == first ? ", and such sets are not drawn" : "");
    }
    if (own <= result->horizon && own != first) {
        const char *name = result->names[column];
        (void)snprintf(notes->lines[notes->count++], NOTE,
                       "%s has no bound at step %d, and such sets are not drawn.",
                       strlen(name) < NOTE / 3 ? name : "One axis", own);
    }
}

static Notes make_notes(const Result *result, const PlotAxes *axes) {
    Notes notes = {0};
    if (result->shard_count > 1) {
        (void)snprintf(notes.lines[notes.count++], NOTE, "Part %d of %d of the initial set only.",
                       result->shard, result->shard_count);
    } else if (result->missing_count > 0) {
        (void)snprintf(notes.lines[notes.count++], NOTE, "Incomplete: %d of %d parts are missing.",
                       result->missing_count, result->merged_count);
    }
    if (shows_map(result, axes)) {
        note_slice(&notes, result, axes);
    } else if (!result->empty && axes->x != PLOT_SCHEDULE) {
        note_unbounded(&notes, result, axes);
    }
    return notes;
}

// Breaks each note between words. Returns their height, and writes nothing if `stream` is NULL.
static double write_notes(const Notes *notes, FILE *stream, double width, double top) {
    size_t most = (size_t)(width / NOTE_LETTER);
    int lines = 0;
    for (int i = 0; i < notes->count; i++) {
        for (const char *rest = notes->lines[i]; *rest != '\0'; lines++) {
            size_t length = strcspn(rest, " ");
            while (rest[length] != '\0' && length + 1 + strcspn(rest + length + 1, " ") <= most) {
                length += 1 + strcspn(rest + length + 1, " ");
            }
            char line[NOTE];
            (void)snprintf(line, sizeof line, "%.*s", (int)length, rest);
            if (stream != NULL) {
                svg_text(stream, width / 2, top + lines * LINE + 10,
                         "text-anchor=\"middle\" font-size=\"10\" fill=\"#555\"", line);
            }
            rest += length + (rest[length] != '\0');
        }
    }
    return lines * LINE;
}

// Of one axis of a panel, whose other axis is `other`.
static Interval view_of(const Scene *scene, int axis, int other, bool is_map) {
    const Result *result = scene->result;
    if (scene->x == PLOT_SCHEDULE) {
        return axis == PLOT_SCHEDULE ? plot_schedule_seconds(result) : plot_schedule_steps(result);
    }
    if (axis < 0) {
        double end = real_clamp(result->horizon * layers_step_length(scene), 1e-90, 1e300);
        double later = result->beyond != NULL ? BEYOND_SHARE : 0.015;
        return result->horizon > 0 ? (Interval){-0.015 * end, (1 + later) * end}
                                   : (Interval){-1, 1};
    }
    if (!is_map) {
        return other < 0 ? layers_view(result, axis) : plot_shapes_view(result, axis, other);
    }
    Interval start = result->start[axis];
    Interval view = svg_view(start);
    bool is_wide =
        view.hi - view.lo < 1.2 * (start.hi - start.lo) && view.lo < start.lo && view.hi > start.hi;
    return is_wide ? start : view;
}

// Returns how many lines it takes, and writes nothing if `stream` is NULL. `y` is the first's.
static int write_legend(const Scene *scene, FILE *stream, double width, double y) {
    double left = real_min(scene->panel.left, width / 6);
    double x = left;
    int lines = 1;
    for (Layer layer = 0; layer < LAYER_COUNT; layer++) {
        const LayerLook *look = &layer_looks[layer];
        double length = LEGEND_SWATCH + LEGEND_LETTER * (double)strlen(look->label);
        if (!scene->drawn[layer]) {
            continue;
        }
        if (x > left && x + length > width) {
            x = left;
            y += LINE;
            lines++;
        }
        if (stream != NULL) {
            (void)fprintf(stream, "<path %s d=\"M%.1f %.1f%s\"/>\n", look->style, x, y,
                          look->is_line ? "m0 -4h16" : "h16v-9h-16z");
            svg_text(stream, x + 21, y, "text-anchor=\"start\"", look->label);
        }
        x += length;
    }
    return lines;
}

static void draw_panel(Scene *scene, const FigureStyle *style, bool is_map, bool is_last) {
    const Result *result = scene->result;
    svg_panel_begin(&scene->panel);
    if (scene->x == PLOT_SCHEDULE) {
        plot_schedule_draw(scene);
        svg_panel_end(&scene->panel);
        svg_x_axis(&scene->panel, figure_label(style, "seconds"), false);
        svg_y_axis(&scene->panel, figure_label(style, "step"));
        return;
    }
    if (is_map) {
        layers_draw_map(scene);
    } else {
        layers_draw_sets(scene);
    }
    svg_panel_end(&scene->panel);
    svg_x_axis(&scene->panel, is_last ? plot_label(result, style, scene->x) : NULL,
               scene->x == PLOT_STEP);
    if (scene->y != scene->x) {
        svg_y_axis(&scene->panel, plot_label(result, style, scene->y));
    }
}

// Where a spec has a round zone, both axes get about the same scale if that is within reason.
static double plane_height(const Result *result, int x, int y) {
    Interval across = plot_shapes_view(result, x, y);
    Interval up = plot_shapes_view(result, y, x);
    double true_height = USUAL_PANEL_WIDTH * (up.hi - up.lo) / (across.hi - across.lo);
    for (int i = 0; i < result->spec_count; i++) {
        const ResultSpec *spec = &result->specs[i];
        for (int zone = 0; zone < spec->zones.count; zone++) {
            const Interval *box = zones_box(result, spec, zone);
            if (spec->zones.round[zone] && interval_is_bounded(box[x]) &&
                interval_is_bounded(box[y]) && true_height > 150 && true_height < 700) {
                return true_height;
            }
        }
    }
    return 0;
}

static double wanted_height(const Result *result, const PlotAxes *axes) {
    if (shows_map(result, axes)) {
        return axes->x == axes->y[0] ? STRIP_HEIGHT : 0;
    }
    if (axes->x == PLOT_SCHEDULE) {
        return FIGURE_PLANE_HEIGHT;
    }
    return axes->x >= 0 ? plane_height(result, axes->x, axes->y[0]) : 0;
}

// Draws each of them, the first being `scene.panel`. Returns the scene as it is afterwards.
static Scene draw_panels(Scene scene, const PlotAxes *axes, const FigureStyle *style,
                         const Interval *views) {
    for (int i = 0; i < axes->count; i++) {
        scene.y = axes->y[i];
        scene.panel.y = i > 0 ? views[i] : scene.panel.y;
        draw_panel(&scene, style, shows_map(scene.result, axes), i + 1 == axes->count);
        scene.panel.top += scene.panel.height + FIGURE_GAP;
    }
    return scene;
}

// What enters the legend shows only in drawing, so this draws to nowhere until the legend fits.
static int count_legend_lines(Scene scene, const PlotAxes *axes, const FigureStyle *style,
                              FigurePanels panels) {
    FILE *nowhere = fopencookie(NULL, "w", (cookie_io_functions_t){0});
    if (nowhere == NULL) {
        return USUAL_LEGEND_LINES;
    }
    int lines = 0;
    for (int needed = 1; needed > lines;) {
        lines = needed;
        panels.above = lines * LINE + LEGEND_MARGIN;
        scene.panel = figure_place(style, &panels);
        scene.panel.stream = nowhere;
        Scene drawn = draw_panels(scene, axes, style, panels.y);
        needed = write_legend(&drawn, NULL, figure_width(style), 0);
    }
    (void)fclose(nowhere);
    return lines;
}

void plot_write(const Result *result, const PlotAxes *axes, const FigureStyle *style,
                FILE *stream) {
    MapView view;
    result = axes->of_map ? map_view(&view, result) : result;
    bool is_map = shows_map(result, axes);
    Scene scene = {.result = result, .x = axes->x};
    if (!is_map && axes->x != PLOT_SCHEDULE) {
        scene.palette = modes_palette(result);
    }
    Interval views[PLOT_MAX_PANELS] = {0};
    for (int i = 0; i < axes->count; i++) {
        views[i] = view_of(&scene, axes->y[i], axes->x, is_map);
    }
    double width = figure_width(style);
    Notes notes = make_notes(result, axes);
    double key = modes_write_key(&scene.palette, result, NULL, width, 0);
    FigurePanels panels = {.x = view_of(&scene, axes->x, axes->y[0], is_map),
                           .y = views,
                           .count = axes->count,
                           .is_plane = axes->x >= 0 && axes->x != axes->y[0],
                           .height = wanted_height(result, axes),
                           .below = key + write_notes(&notes, NULL, width, 0)};
    int lines = USUAL_LEGEND_LINES;
    if (style->size.width > 0) {
        lines = count_legend_lines(scene, axes, style, panels);
    }
    panels.above = lines * LINE + LEGEND_MARGIN;
    scene.panel = figure_place(style, &panels);
    scene.panel.stream = stream;

    double bottom = figure_bottom(&scene.panel, axes->count);
    figure_begin(stream, style, bottom + panels.below, "", result->model);
    scene = draw_panels(scene, axes, style, views);
    // The legend stands on the panels.
    int used = write_legend(&scene, NULL, width, 0);
    (void)write_legend(&scene, stream, width, (real_max(lines - used, 0) + 1) * LINE - 2);
    (void)modes_write_key(&scene.palette, result, stream, width, bottom);
    (void)write_notes(&notes, stream, width, bottom + key);
    figure_end(stream);
}
