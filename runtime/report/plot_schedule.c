#include "report/plot_schedule.h"

// The clock's axis is never shorter than this, and both axes go this much past their data.
#define LEAST_SECONDS 1e-4
#define HEADROOM 1.03

// The landings of jumps are marked where they are this many pixels apart, by ticks half as long.
#define TICK 5.0

Interval plot_schedule_seconds(const Result *result) {
    double end = fmax(result->seconds, LEAST_SECONDS);
    for (int i = 0; i < result->log.count; i++) {
        end = fmax(end, result->log.records[i].began + result->log.records[i].seconds);
    }
    return (Interval){0, HEADROOM * end};
}

Interval plot_schedule_steps(const Result *result) {
    return (Interval){0, HEADROOM * fmax(result->horizon, 1)};
}

static void draw_march(const SvgPanel *panel, const QueryRecord *query) {
    double half = TICK / 2 * (panel->x.hi - panel->x.lo) / panel->width;
    double apart = query->depth * panel->height / (panel->y.hi - panel->y.lo) / query->jumps;
    svg_path_point(panel, true, query->began, query->start);
    svg_path_point(panel, false, query->began + query->seconds, query->start + query->depth);
    for (int jump = 1; jump <= query->jumps && apart >= TICK; jump++) {
        double share = (double)jump / query->jumps;
        double time = query->began + share * query->seconds;
        svg_path_point(panel, true, time - half, query->start + share * query->depth);
        svg_path_point(panel, false, time + half, query->start + share * query->depth);
    }
}

static bool belongs(const QueryRecord *query, Layer layer) {
    if (query->jumps > 0) {
        return layer == LAYER_MARCH;
    }
    return layer == (query->phase == PHASE_JUMP ? LAYER_JUMP : LAYER_SEARCH) ||
           (layer == LAYER_EARLY && query->status == QUERY_STOPPED_EARLY);
}

void plot_schedule_draw(Scene *scene) {
    const QueryLog *log = &scene->result->log;
    for (Layer layer = LAYER_SEARCH; layer <= LAYER_MARCH; layer++) {
        for (const QueryRecord *query = log->records; query < log->records + log->count; query++) {
            if (!belongs(query, layer)) {
                continue;
            }
            if (!scene->drawn[layer]) {
                layers_begin(scene, layer);
            }
            if (layer == LAYER_MARCH) {
                draw_march(&scene->panel, query);
            } else {
                svg_path_box(&scene->panel, (Interval){query->began, query->began + query->seconds},
                             (Interval){query->start, query->start + query->depth});
            }
        }
        if (scene->drawn[layer]) {
            svg_path_end(&scene->panel);
        }
    }
}
