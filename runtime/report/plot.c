#include "report/plot.h"

#include "report/decimal.h"
#include "report/plot_schedule.h"
#include "report/plot_shapes.h"
#include "report/zones.h"
#include "verify/map_view.h"

// In pixels. The figure is about as wide as a page of one column.
enum { WIDTH = 560, RIGHT = 18, LINE = 16, GAP = 12, X_AXIS = 44, LEGEND = 2 * LINE + 8 };
enum { USUAL_LEFT = 60, PLANE_HEIGHT = 380, MAX_NOTES = 3, NOTE = 104 };

// The steps after the horizon are shown this wide, as a share of those before it.
#define BEYOND_SHARE 0.2

typedef struct {
    char lines[MAX_NOTES][NOTE];
    int count;
} Notes;

int plot_clock(const Result *result) {
    return result->period > 0 ? PLOT_TIME : PLOT_STEP;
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

PlotAxes plot_default_axes(const Result *result) {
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
    if (axes.count == 2) {
        return (PlotAxes){.x = axes.y[0], .y = {axes.y[1]}, .count = 1};
    }
    axes.count += axes.count == 0;
    return axes;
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

static Notes make_notes(const Result *result, const PlotAxes *axes) {
    Notes notes = {0};
    if (result->shard_count > 1) {
        (void)snprintf(notes.lines[notes.count++], NOTE, "Part %d of %d of the initial set only.",
                       result->shard, result->shard_count);
    } else if (result->missing_count > 0) {
        (void)snprintf(notes.lines[notes.count++], NOTE, "Incomplete: %d of %d parts are missing.",
                       result->missing_count, result->merged_count);
    }
    int unbounded = result_first_unbounded_step(result);
    if (shows_map(result, axes)) {
        note_slice(&notes, result, axes);
    } else if (unbounded <= result->horizon && !result->empty && axes->x != PLOT_SCHEDULE) {
        (void)snprintf(notes.lines[notes.count++], NOTE, "The sets are unbounded from step %d%s.",
                       unbounded, axes->x < 0 ? "" : ", and such sets are not drawn");
    }
    return notes;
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

// The legend stands on the panels, on two lines if it needs them.
static void draw_legend(const Scene *scene) {
    double widths[LAYER_COUNT] = {0};
    double total = 0;
    for (Layer layer = 0; layer < LAYER_COUNT; layer++) {
        widths[layer] = 38 + 5.1 * (double)strlen(layer_looks[layer].label);
        total += scene->drawn[layer] ? widths[layer] : 0;
    }
    FILE *stream = scene->panel.stream;
    double left = real_min(scene->panel.left, 90);
    double x = left;
    double y = LEGEND - 10 - (left + total > WIDTH ? LINE : 0);
    for (Layer layer = 0; layer < LAYER_COUNT; layer++) {
        if (!scene->drawn[layer]) {
            continue;
        }
        if (x + widths[layer] > WIDTH) {
            x = left;
            y += LINE;
        }
        const LayerLook *look = &layer_looks[layer];
        (void)fprintf(stream, "<path %s d=\"M%.1f %.1f%s\"/>\n", look->style, x, y,
                      look->is_line ? "m0 -4h16" : "h16v-9h-16z");
        svg_text(stream, x + 21, y, "text-anchor=\"start\"", look->label);
        x += widths[layer];
    }
}

static void draw_panel(Scene *scene, bool is_map, bool is_last) {
    const Result *result = scene->result;
    svg_panel_begin(&scene->panel);
    if (scene->x == PLOT_SCHEDULE) {
        plot_schedule_draw(scene);
        svg_panel_end(&scene->panel);
        svg_x_axis(&scene->panel, "seconds", false);
        svg_y_axis(&scene->panel, "step");
        return;
    }
    if (is_map) {
        layers_draw_map(scene);
    } else {
        layers_draw_sets(scene);
    }
    svg_panel_end(&scene->panel);
    const char *clock = scene->x == PLOT_TIME ? "time" : "step";
    const char *name = scene->x < 0 ? clock : result->names[scene->x];
    svg_x_axis(&scene->panel, is_last ? name : NULL, scene->x == PLOT_STEP);
    if (scene->y != scene->x) {
        svg_y_axis(&scene->panel, result->names[scene->y]);
    }
}

// Where a spec has a round zone, both axes get the same scale if that is within reason.
static double plane_height(const Result *result, int x, int y) {
    Interval across = plot_shapes_view(result, x, y);
    Interval up = plot_shapes_view(result, y, x);
    double true_height = (WIDTH - RIGHT - USUAL_LEFT) * (up.hi - up.lo) / (across.hi - across.lo);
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
    return PLANE_HEIGHT;
}

static double panel_height(const Result *result, const PlotAxes *axes) {
    if (shows_map(result, axes)) {
        return axes->x == axes->y[0] ? 60 : PLANE_HEIGHT;
    }
    if (axes->x == PLOT_SCHEDULE) {
        return PLANE_HEIGHT;
    }
    if (axes->x >= 0) {
        return plane_height(result, axes->x, axes->y[0]);
    }
    return real_max(100, 280.0 / axes->count);
}

void plot_write(const Result *result, const PlotAxes *axes, FILE *stream) {
    MapView view;
    result = axes->of_map ? map_view(&view, result) : result;
    bool is_map = shows_map(result, axes);
    Scene scene = {.result = result,
                   .x = axes->x,
                   .panel = {.stream = stream,
                             .top = LEGEND,
                             .height = panel_height(result, axes),
                             .left = USUAL_LEFT}};
    if (!is_map && axes->x != PLOT_SCHEDULE) {
        scene.palette = modes_palette(result);
    }
    Interval views[PLOT_MAX_PANELS];
    for (int i = 0; i < axes->count; i++) {
        views[i] = view_of(&scene, axes->y[i], axes->x, is_map);
        scene.panel.left =
            real_max(scene.panel.left, 34 + svg_label_width(views[i], scene.panel.height));
    }
    scene.panel.width = WIDTH - RIGHT - scene.panel.left;
    scene.panel.x = view_of(&scene, axes->x, axes->y[0], is_map);

    Notes notes = make_notes(result, axes);
    double bottom = LEGEND + axes->count * (scene.panel.height + GAP) - GAP + X_AXIS;
    double key = modes_write_key(&scene.palette, result, NULL, WIDTH, bottom);
    double height = ceil(bottom + key + notes.count * LINE);
    (void)fprintf(stream,
                  "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
                  "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%.0f\" "
                  "viewBox=\"0 0 %d %.0f\" font-family=\"Helvetica, Arial, sans-serif\" "
                  "font-size=\"11\" fill=\"#111\" stroke-linejoin=\"round\">\n<title>",
                  WIDTH, height, WIDTH, height);
    svg_escape(stream, result->model);
    (void)fputs("</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n", stream);
    for (int i = 0; i < axes->count; i++) {
        scene.y = axes->y[i];
        scene.panel.y = views[i];
        draw_panel(&scene, is_map, i + 1 == axes->count);
        scene.panel.top += scene.panel.height + GAP;
    }
    draw_legend(&scene);
    (void)modes_write_key(&scene.palette, result, stream, WIDTH, bottom);
    for (int i = 0; i < notes.count; i++) {
        svg_text(stream, WIDTH / 2.0, bottom + key + i * LINE + 10,
                 "text-anchor=\"middle\" font-size=\"10\" fill=\"#555\"", notes.lines[i]);
    }
    (void)fputs("</svg>\n", stream);
}
