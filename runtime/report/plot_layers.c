#include "report/plot_layers.h"

#include "report/plot_shapes.h"
#include "report/zones.h"

// More steps than this are gathered, since no print could tell them apart.
enum { MAX_POINTS = 1000 };

// An exact flow's sets are drawn as at most so many bars, of so many pixels.
enum { MAX_BARS = 100 };
#define BAR_WIDTH 2.0

// The colours stay apart for colour-blind readers and in grey.
const LayerLook layer_looks[LAYER_COUNT] = {
    [LAYER_TUBE] = {"proven tube", "fill=\"#cfe3f3\" stroke=\"#cfe3f3\" stroke-width=\"0.7\"",
                    false},
    // The fill covers the strokes that lie inside, which leaves the outline of the union.
    [LAYER_OUTER] = {"proven set",
                     "fill=\"#cfe3f3\" stroke=\"#2a72ad\" stroke-width=\"1.4\" "
                     "paint-order=\"stroke\"",
                     false},
    [LAYER_OVERSIZE] = {"set past the frame",
                        "fill=\"none\" stroke=\"#2a72ad\" stroke-width=\"0.7\"", false},
    [LAYER_INNER] = {"hull of real runs", "fill=\"#8fbde0\"", false},
    [LAYER_BEYOND] =
        {"for ever after",
         "fill=\"#6a51a3\" fill-opacity=\"0.2\" stroke=\"#4b2e91\" stroke-width=\"1.6\"", false},
    [LAYER_SAMPLE] =
        {"sample run",
         "fill=\"none\" stroke=\"#14324d\" stroke-opacity=\"0.5\" stroke-width=\"0.5\"", true},
    [LAYER_COUNTEREXAMPLE] = {"counterexample",
                              "fill=\"none\" stroke=\"#c43c00\" stroke-width=\"1.7\"", true},
    [LAYER_FORBIDDEN] = {"forbidden",
                         "fill=\"#d55e00\" fill-opacity=\"0.16\" fill-rule=\"evenodd\" "
                         "stroke=\"#d55e00\" stroke-width=\"0.9\"",
                         false},
    [LAYER_SHADOW] =
        {"partly forbidden",
         "fill=\"none\" stroke=\"#d55e00\" stroke-width=\"0.9\" stroke-dasharray=\"4 3\"", true},
    [LAYER_TARGET] =
        {"goal", "fill=\"#009e73\" fill-opacity=\"0.15\" stroke=\"#00805d\" stroke-width=\"0.9\"",
         false},
    [LAYER_HOLDS] = {"holds", "fill=\"#8fd3bd\"", false},
    [LAYER_FAILS] = {"fails", "fill=\"#e0824a\"", false},
    [LAYER_UNKNOWN] = {"unknown", "fill=\"#6b7280\"", false},
    [LAYER_EXCLUDED] = {"excluded", "fill=\"#eeeeee\"", false},
    [LAYER_SAFE_BOX] = {"safe box", "fill=\"none\" stroke=\"#00402e\" stroke-width=\"1.5\"", false},
    [LAYER_SEARCH] =
        {"search query",
         "fill=\"#2a72ad\" fill-opacity=\"0.25\" stroke=\"#2a72ad\" stroke-width=\"0.6\"", false},
    [LAYER_JUMP] =
        {"jump from a box",
         "fill=\"#b0569a\" fill-opacity=\"0.25\" stroke=\"#b0569a\" stroke-width=\"0.6\"", false},
    [LAYER_EARLY] =
        {"stopped early",
         "fill=\"none\" stroke=\"#c43c00\" stroke-width=\"0.7\" stroke-dasharray=\"3 2\"", false},
    [LAYER_MARCH] = {"jumps between sets", "fill=\"none\" stroke=\"#8e2f76\" stroke-width=\"1.5\"",
                     true},
};

void layers_begin(Scene *scene, Layer layer) {
    scene->drawn[layer] = true;
    svg_path_begin(&scene->panel, layer_looks[layer].style);
}

// For a layer that is one path in the whole figure, and may turn out to have no box.
static void add_box(Scene *scene, Layer layer, Interval x, Interval y) {
    if (!scene->drawn[layer]) {
        layers_begin(scene, layer);
    }
    svg_path_box(&scene->panel, x, y);
}

static void end_boxes(const Scene *scene, Layer layer) {
    if (scene->drawn[layer]) {
        svg_path_end(&scene->panel);
    }
}

// Widens `range` to each end of `more` that lies within `bounds`.
static Interval admit(Interval range, Interval more, Interval bounds) {
    double ends[] = {more.lo, more.hi};
    for (int i = 0; i < 2; i++) {
        if (isfinite(ends[i]) && ends[i] >= bounds.lo && ends[i] <= bounds.hi) {
            range = interval_hull(range, interval_point(ends[i]));
        }
    }
    return range;
}

static Interval surroundings(Interval range, double widths) {
    Interval view = svg_view(range);
    double room = widths * (view.hi - view.lo);
    return (Interval){view.lo - room, view.hi + room};
}

Interval layers_view_around(const Result *result, int column, Interval range) {
    Interval near = surroundings(range, 2);
    for (const ResultSpec *spec = result->specs; spec < result->specs + result->spec_count;
         spec++) {
        for (int zone = 0; zone < spec->zones.count; zone++) {
            range = admit(range, zones_box(result, spec, zone)[column], near);
        }
    }
    return svg_view(range);
}

Interval layers_view(const Result *result, int column) {
    Interval real = admit(INTERVAL_EMPTY, result->outer[column], INTERVAL_ENTIRE);
    for (int step = 0; step <= result->horizon; step++) {
        real = admit(real, result_row(result, result->inner, step)[column], INTERVAL_ENTIRE);
    }
    bool has_tubes = result_is_flow(result) && column < result->state_count;
    for (int i = 0; has_tubes && i < result->sample_count; i++) {
        const ResultRun *run = &result->samples[i];
        for (int row = 0; row < run->path_count; row++) {
            double value = result_path_row(result, run, row)[1 + column];
            real = admit(real, interval_point(value), INTERVAL_ENTIRE);
        }
    }
    bool has_runs = !interval_is_empty(result_row(result, result->inner, result->horizon)[column]);
    Interval near = surroundings(real, has_runs ? 1 : 100);
    Interval range = real;
    for (int step = 0; step <= result->horizon; step++) {
        range = admit(range, result_row(result, result->outer, step)[column], near);
    }
    for (int tube = 0; has_tubes && tube < result_tube_count(result); tube++) {
        range = admit(range, result_tube(result, tube)[column], near);
    }
    if (result->beyond != NULL) {
        range = admit(range, result->beyond[column], near);
    }
    return layers_view_around(result, column, range);
}

double layers_step_length(const Scene *scene) {
    return scene->x == PLOT_TIME ? scene->result->period : 1;
}

static bool meets(Interval a, Interval b) {
    return a.lo <= b.hi && a.hi >= b.lo;
}

static bool has_an_end(Interval side) {
    return isfinite(side.lo) || isfinite(side.hi);
}

// The steps that a spec covers, along a clock axis. A single step is given some width.
static Interval window_of(const Scene *scene, const ResultSpec *spec) {
    double half = real_max(0.3, 0.006 * scene->result->horizon);
    Interval steps = {spec->from - half, spec->to + half};
    bool is_whole = spec->from == 0 && spec->to == scene->result->horizon;
    if (result_is_flow(scene->result) && spec->span.lo < spec->span.hi) {
        double period = scene->result->period;
        is_whole &= spec->span.lo == 0;
        steps = (Interval){spec->span.lo / period, spec->span.hi / period};
    }
    if (spec->is_open) {
        is_whole &= !spec->settles;
        int settled = spec->verdict == VERDICT_VERIFIED ? spec->settled_by : spec->to;
        steps.lo = spec->settles ? settled - half : steps.lo;
        steps.hi = INFINITY;
    }
    return is_whole ? INTERVAL_ENTIRE : interval_scale(steps, layers_step_length(scene));
}

static void draw_zone(Scene *scene, const ResultSpec *spec, int zone) {
    const Result *result = scene->result;
    const Interval *box = zones_box(result, spec, zone);
    bool over_time = scene->x < 0;
    Interval x = over_time ? window_of(scene, spec) : box[scene->x];
    Interval y = box[scene->y];
    bool is_bounded_here = has_an_end(y) || (!over_time && has_an_end(x));
    if (!is_bounded_here || !meets(x, scene->panel.x) || !meets(y, scene->panel.y)) {
        return;
    }
    bool lasts = spec->kind != SPEC_EVENTUALLY && !spec->settles && spec->from == 0 &&
                 spec->to == result->horizon;
    // An obstacle is filled only where no hidden axis or step lets a run pass it.
    bool is_solid = over_time || lasts;
    for (int column = 0; column < result->columns; column++) {
        is_solid &= column == scene->x || column == scene->y || !has_an_end(box[column]);
    }
    if (spec->zones.forbidden) {
        layers_begin(scene, is_solid ? LAYER_FORBIDDEN : LAYER_SHADOW);
    } else if (lasts && spec->zones.count == 1) {
        if (y.lo < scene->panel.y.lo && y.hi > scene->panel.y.hi && x.lo < scene->panel.x.lo &&
            x.hi > scene->panel.x.hi && !spec->zones.round[zone]) {
            return;
        }
        layers_begin(scene, LAYER_FORBIDDEN);
        svg_path_box(&scene->panel, INTERVAL_ENTIRE, INTERVAL_ENTIRE);
    } else {
        layers_begin(scene, LAYER_TARGET);
    }
    if (spec->zones.round[zone] && !over_time && interval_is_bounded(x) && interval_is_bounded(y)) {
        svg_path_ellipse(&scene->panel, x, y);
    } else {
        svg_path_box(&scene->panel, x, y);
    }
    svg_path_end(&scene->panel);
}

static int stride_of(const Result *result) {
    return 1 + result->horizon / MAX_POINTS;
}

// The hull of one column over the steps that are gathered with `step`.
static Interval gather(const Result *result, Interval *table, int step, int column) {
    Interval hull = INTERVAL_EMPTY;
    for (int end = step + stride_of(result); step < end && step <= result->horizon; step++) {
        hull = interval_hull(hull, result_row(result, table, step)[column]);
    }
    return hull;
}

// The band goes on for as long as its sets are not empty.
static void draw_band(Scene *scene, Interval *table, Layer layer) {
    const Result *result = scene->result;
    int stride = stride_of(result);
    int end = 0;
    while (end <= result->horizon && !interval_is_empty(gather(result, table, end, scene->y))) {
        end += stride;
    }
    if (end == 0) {
        return;
    }
    layers_begin(scene, layer);
    double length = layers_step_length(scene);
    for (int step = 0; step < end; step += stride) {
        svg_path_point(&scene->panel, step == 0, step * length,
                       gather(result, table, step, scene->y).hi);
    }
    for (int step = end - stride; step >= 0; step -= stride) {
        svg_path_point(&scene->panel, false, step * length,
                       gather(result, table, step, scene->y).lo);
    }
    svg_path_point(&scene->panel, false, 0, gather(result, table, 0, scene->y).hi);
    svg_path_end(&scene->panel);
}

static bool is_within(Interval side, Interval view) {
    return side.lo >= view.lo && side.hi <= view.hi;
}

// The steps that no shape shows. A box that has blown up would hide the others if it were filled.
static void draw_boxes(Scene *scene, Interval *table, Layer layer) {
    const Result *result = scene->result;
    if (layer == LAYER_OUTER) {
        plot_shapes_add_plain(scene, layer);
    }
    for (int step = plot_shapes_steps(scene); step <= result->horizon; step += stride_of(result)) {
        Interval x = gather(result, table, step, scene->x);
        Interval y = gather(result, table, step, scene->y);
        bool fits = is_within(x, scene->panel.x) && is_within(y, scene->panel.y);
        if (interval_is_bounded(x) && interval_is_bounded(y) && fits != (layer == LAYER_OVERSIZE)) {
            add_box(scene, layer, x, y);
        }
    }
    end_boxes(scene, layer);
}

// Whether the panel shows only states of an exact flow, which are known between the samples too.
static bool shows_flow(const Scene *scene) {
    const Result *result = scene->result;
    return result_is_flow(result) && scene->x < result->state_count &&
           scene->y < result->state_count;
}

// A place along a clock axis, from a time in seconds.
static double clock_at(const Scene *scene, double time) {
    return time / scene->result->period * layers_step_length(scene);
}

static void draw_tubes(Scene *scene) {
    const Result *result = scene->result;
    int count = result_tube_count(result);
    int stride = 1 + count / MAX_POINTS;
    scene->drawn[LAYER_TUBE] = false;
    for (int tube = 0; tube < count; tube += stride) {
        int end = tube + stride < count ? tube + stride : count;
        Interval y = result_tube_hull(result, scene->y, tube, end);
        Interval x = {clock_at(scene, result_tube_time(result, tube)),
                      clock_at(scene, result_tube_time(result, end))};
        bool fits = !interval_is_empty(y);
        if (scene->x >= 0) {
            x = result_tube_hull(result, scene->x, tube, end);
            fits = fits && is_within(x, scene->panel.x) && is_within(y, scene->panel.y);
        }
        if (fits) {
            add_box(scene, LAYER_TUBE, x, y);
        }
    }
    end_boxes(scene, LAYER_TUBE);
}

// Between its samples a flow's sets say nothing, so no band joins them.
static void draw_bars(Scene *scene, Interval *table, Layer layer) {
    const Result *result = scene->result;
    double half = BAR_WIDTH / 2 * (scene->panel.x.hi - scene->panel.x.lo) / scene->panel.width;
    int stride = 1 + result->horizon / MAX_BARS;
    scene->drawn[layer] = false;
    for (int step = 0; step <= result->horizon; step += stride) {
        Interval y = result_row(result, table, step)[scene->y];
        if (interval_is_bounded(y)) {
            add_box(scene, layer, interval_around(step * layers_step_length(scene), half), y);
        }
    }
    end_boxes(scene, layer);
}

static void draw_path(Scene *scene, const ResultRun *run, Layer layer) {
    layers_begin(scene, layer);
    double x = NAN;
    double y = NAN;
    for (int row = 0; row < run->path_count; row++) {
        if (row % (1 + run->path_count / MAX_POINTS) != 0 && row != run->path_count - 1) {
            continue;
        }
        const double *point = result_path_row(scene->result, run, row);
        bool begins_line = isunordered(x, y);
        x = scene->x < 0 ? clock_at(scene, point[0]) : point[1 + scene->x];
        y = point[1 + scene->y];
        if (!isunordered(x, y)) {
            svg_path_point(&scene->panel, begins_line, x, y);
        }
    }
    if (layer == LAYER_COUNTEREXAMPLE && !isunordered(x, y)) {
        svg_path_dot(&scene->panel, x, y);
    }
    svg_path_end(&scene->panel);
}

static void draw_run(Scene *scene, const ResultRun *run, Layer layer) {
    const Result *result = scene->result;
    if (shows_flow(scene)) {
        draw_path(scene, run, layer);
        return;
    }
    layers_begin(scene, layer);
    double x = NAN;
    double y = NAN;
    for (int step = 0; step <= run->step; step++) {
        if (step % stride_of(result) != 0 && step != run->step) {
            continue;
        }
        const double *row = run->trace + (size_t)step * (size_t)result->columns;
        bool begins_line = isunordered(x, y);
        x = scene->x < 0 ? step * layers_step_length(scene) : row[scene->x];
        y = row[scene->y];
        if (!isunordered(x, y)) {
            svg_path_point(&scene->panel, begins_line, x, y);
        }
    }
    if (layer == LAYER_COUNTEREXAMPLE && !isunordered(x, y)) {
        svg_path_dot(&scene->panel, x, y);
    }
    svg_path_end(&scene->panel);
}

static void draw_beyond(Scene *scene) {
    const Result *result = scene->result;
    Interval later = {result->horizon * layers_step_length(scene), INFINITY};
    Interval x = scene->x < 0 ? later : result->beyond[scene->x];
    if (has_an_end(x) && has_an_end(result->beyond[scene->y])) {
        layers_begin(scene, LAYER_BEYOND);
        svg_path_box(&scene->panel, x, result->beyond[scene->y]);
        svg_path_end(&scene->panel);
    }
}

void layers_draw_sets(Scene *scene) {
    const Result *result = scene->result;
    void (*draw)(Scene *, Interval *, Layer) = scene->x < 0 ? draw_band : draw_boxes;
    if (shows_flow(scene)) {
        draw_tubes(scene);
    }
    if (result_is_flow(result) && scene->x < 0) {
        draw = draw_bars;
    }
    draw(scene, result->outer, LAYER_OUTER);
    if (scene->x >= 0) {
        draw_boxes(scene, result->outer, LAYER_OVERSIZE);
    }
    // In a plane the runs' boxes would stick out of the shapes.
    if (plot_shapes_steps(scene) <= (scene->x < 0 ? result->horizon : 0)) {
        draw(scene, result->inner, LAYER_INNER);
    }
    plot_shapes_draw_modes(scene);
    for (int i = 0; i < result->spec_count; i++) {
        for (int zone = 0; zone < result->specs[i].zones.count; zone++) {
            draw_zone(scene, &result->specs[i], zone);
        }
    }
    for (int i = 0; i < result->sample_count; i++) {
        if (scene->palette.count == 0 || shows_flow(scene)) {
            draw_run(scene, &result->samples[i], LAYER_SAMPLE);
        } else {
            scene->drawn[LAYER_SAMPLE] = true;
            plot_shapes_draw_run(scene, &result->samples[i], MODES_LINE);
        }
    }
    if (result->beyond != NULL) {
        draw_beyond(scene);
    }
    for (int i = 0; i < result->spec_count; i++) {
        if (result->specs[i].counterexample.initial) {
            draw_run(scene, &result->specs[i].counterexample, LAYER_COUNTEREXAMPLE);
            plot_shapes_draw_run(scene, &result->specs[i].counterexample, MODES_DOTS);
        }
    }
}

double layers_slice(const Result *result, int state) {
    const RegionMap *map = &result->map;
    const Interval *box = result->shard_count > 1 && map->count > 0 ? map->boxes : result->start;
    return interval_middle((map->safe_box ? map->safe_box : box)[state]);
}

static bool is_in_slice(const Scene *scene, const Interval *box) {
    for (int state = 0; state < scene->result->state_count; state++) {
        if (state != scene->x && state != scene->y &&
            !meets(box[state], interval_point(layers_slice(scene->result, state)))) {
            return false;
        }
    }
    return true;
}

static void add_region(Scene *scene, Layer layer, const Interval *box) {
    Interval x = box[scene->x];
    Interval y = box[scene->y];
    add_box(scene, layer, x.lo < x.hi ? x : scene->panel.x,
            y.lo < y.hi && scene->y != scene->x ? y : scene->panel.y);
}

// One path for each verdict, so that no seams show between regions.
void layers_draw_map(Scene *scene) {
    static const Layer layers[] = {[REGION_UNKNOWN] = LAYER_UNKNOWN,
                                   [REGION_HOLDS] = LAYER_HOLDS,
                                   [REGION_FAILS] = LAYER_FAILS,
                                   [REGION_EXCLUDED] = LAYER_EXCLUDED};
    const RegionMap *map = &scene->result->map;
    for (int verdict = REGION_EXCLUDED; verdict >= 0; verdict--) {
        for (int region = 0; region < map->count; region++) {
            const Interval *box = result_region(scene->result, region);
            if ((int)map->verdicts[region] == verdict && is_in_slice(scene, box)) {
                add_region(scene, layers[verdict], box);
            }
        }
        end_boxes(scene, layers[verdict]);
    }
    if (map->safe_box) {
        add_region(scene, LAYER_SAFE_BOX, map->safe_box);
        end_boxes(scene, LAYER_SAFE_BOX);
    }
}
