#include "verify/sketch.h"

#include "shape/canvas.h"
#include "solver/jump/projection.h"
#include "verify/start_cover.h"

// The marches, in turn. Each takes up to about this many times as long as the one before.
typedef struct {
    JumpResolution resolution;
    int start_passes;
    double landing_shape; // the coarsest landing of the search that will do
} Fineness;
static const Fineness FINENESSES[] = {
    {{0.03, 1.2}, 256, INFINITY}, {{0.008, 0.3}, 1024, 0.016}, {{0.002, 0.08}, 4096, 0.004}};
#define GROWTH 6

// A finer march is begun only if it should end within this share of the time, and any is stopped at
// the next, which leaves time for tracing.
#define REFINING_SHARE 0.6
#define MARCHING_SHARE 0.8

// The shapes end where a set is further than this many widths outside the hull of all real runs. A
// figure shows no more.
#define ROOM 1.0

// Over time, a step's bar has this half-width where there are few enough steps to leave gaps.
#define BAR 0.3
enum { MOST_APART = 60 };

// The rasters' part of the trees' memory.
enum { RASTER_PART = 4 };

typedef struct {
    Solver *solver;
    Findings *findings;
    March *march;
    Shapes *shapes;
    Canvas blank;                    // with the planes
    Interval ranges[FRAME_MAX_SIZE]; // of the states that have planes, and all the line for others
    Projector projector;
} Sketch;

static Interval range_of(Hull hull, int horizon, int state) {
    Interval outer = INTERVAL_EMPTY;
    Interval inner = hull.outer[state];
    for (int step = 0; step <= horizon; step++) {
        outer = interval_hull(outer, hull.outer[step * hull.columns + state]);
        inner = interval_hull(inner, hull.inner[step * hull.columns + state]);
    }
    double room = ROOM * (inner.hi - inner.lo);
    return interval_meet(outer, (Interval){inner.lo - room, inner.hi + room});
}

static bool is_mode(const Shapes *shapes, int state) {
    for (int i = 0; i < shapes->mode_count; i++) {
        if (shapes->mode_states[i] == state) {
            return true;
        }
    }
    return false;
}

// The favoured states come first, then those that are no modes. Gives a bit for each.
static uint32_t choose_states(Sketch *sketch, uint32_t favoured) {
    const Plan *plan = sketch->solver->program.plan;
    Hull hull = findings_boxes(sketch->findings, 0, plan->horizon);
    uint32_t chosen = 0;
    for (int i = 0; i < plan->state_count; i++) {
        sketch->ranges[i] = INTERVAL_ENTIRE;
    }
    for (int turn = 0, count = 0; turn < 3 * plan->state_count && count < SHAPE_MAX_STATES;
         turn++) {
        int i = turn % plan->state_count;
        bool is_due[] = {favoured >> i & 1, !is_mode(sketch->shapes, i), true};
        if (is_due[turn / plan->state_count] && !(chosen >> i & 1) &&
            canvas_can_show(range_of(hull, plan->horizon, i))) {
            sketch->ranges[i] = range_of(hull, plan->horizon, i);
            chosen |= 1U << i;
            count++;
        }
    }
    return chosen;
}

// The planes among the states that have a bit, but for those within `done`. Over time the boxes
// already show all but the modes.
static void add_planes(Sketch *sketch, uint32_t states, uint32_t done) {
    const Plan *plan = sketch->solver->program.plan;
    Interval steps = {-1, plan->horizon + 1};
    for (int y = 0; y < plan->state_count; y++) {
        for (int x = 0; x < y; x++) {
            uint32_t pair = 1U << x | 1U << y;
            if ((states & pair) == pair && (done & pair) != pair) {
                canvas_add_plane(&sketch->blank, (Plane){x, y}, sketch->ranges[x],
                                 sketch->ranges[y]);
            }
        }
        if ((states & ~done) >> y & 1 && sketch->shapes->mode_count > 0) {
            canvas_add_plane(&sketch->blank, (Plane){SHAPE_STEP, y}, steps, sketch->ranges[y]);
        }
    }
}

static bool fits(const Sketch *sketch, const Union *set) {
    const Program *program = &sketch->solver->program;
    Interval hull[FRAME_MAX_SIZE];
    piece_union_hull(set, hull, program->carried);
    for (int i = 0; i < program->plan->state_count; i++) {
        if (!(hull[i].lo >= sketch->ranges[i].lo && hull[i].hi <= sketch->ranges[i].hi)) {
            return false;
        }
    }
    return set->count > 0;
}

static void paint_piece(Sketch *sketch, Canvas *canvas, const Piece *piece, int step) {
    Mode mode = shapes_mode_of_box(sketch->shapes, piece->box);
    double half = sketch->solver->program.plan->horizon <= MOST_APART ? BAR : 0.5;
    projection_take(&sketch->projector, piece);
    for (Sheet *sheet = canvas->sheets; sheet < canvas->sheets + canvas->sheet_count; sheet++) {
        Interval y = piece->box[sheet->plane.y];
        Projection polygon = {
            4,
            {{step - half, y.lo}, {step + half, y.lo}, {step + half, y.hi}, {step - half, y.hi}}};
        if (sheet->plane.x != SHAPE_STEP) {
            projection_make(&sketch->projector, sheet->plane, canvas_cell(sheet), &polygon);
        }
        canvas_paint(canvas, sheet, mode, &(Outline){1, &polygon.count, polygon.corners});
    }
}

// False where the deadline came first.
static bool paint_set(Sketch *sketch, Canvas *canvas, const March *march) {
    for (int p = 0; p < march->set.count; p++) {
        if (deadline_passed(march->deadline)) {
            return false;
        }
        paint_piece(sketch, canvas, march->set.pieces[p], march->step);
    }
    return true;
}

typedef struct {
    Sketch *sketch;
    Canvas *canvas;
} Easel;

static void paint_start(void *context, const Interval *states) {
    const Easel *easel = context;
    const Findings *findings = easel->sketch->findings;
    const Program *program = findings->program;
    Interval box[FRAME_MAX_SIZE];
    for (int i = 0; i < program->carried; i++) {
        box[i] = i < program->plan->state_count ? interval_meet(findings->outer_boxes[i], states[i])
                                                : findings->start[i];
        if (interval_is_empty(box[i])) {
            return;
        }
    }
    paint_piece(easel->sketch, easel->canvas, &(Piece){.size = program->carried, .box = box}, 0);
}

// Paints one march, and gives the last step that it has painted whole.
static int paint_march(Sketch *sketch, Canvas *canvas, Fineness fineness) {
    March *march = sketch->march;
    double until = march->deadline.at;
    int step = 0;
    canvas->failed |=
        !start_cover(sketch->solver->workers, sketch->findings->start, fineness.start_passes,
                     march->deadline, paint_start, &(Easel){sketch, canvas});
    for (; step < sketch->solver->program.plan->horizon && !canvas->failed; step++) {
        ScheduleJump jump = {step, 1, fineness.resolution, until, until};
        bool landed = march_resume(march, step + 1, fineness.landing_shape) ||
                      march_jump(march, jump).status == JUMP_DONE;
        if (!landed || !fits(sketch, &march->set) || !paint_set(sketch, canvas, march)) {
            break;
        }
    }
    return step;
}

// Keeps the last of the marches that get furthest.
static void paint_ever_finer(Sketch *sketch, Deadline deadline) {
    double began = deadline_now();
    double seconds = deadline.at - began;
    Canvas best = {0};
    int best_step = 0;
    march_turn_private(sketch->march, deadline_by(deadline, began + MARCHING_SHARE * seconds));
    for (size_t i = 0; i < sizeof FINENESSES / sizeof *FINENESSES; i++) {
        Canvas canvas = sketch->blank;
        double before = deadline_now();
        int step = paint_march(sketch, &canvas, FINENESSES[i]);
        if (step >= best_step && !canvas.failed) {
            canvas_clear(&best);
            best = canvas;
            best_step = step;
        } else {
            canvas_clear(&canvas);
        }
        double now = deadline_now();
        if (now + GROWTH * (now - before) > began + REFINING_SHARE * seconds) {
            break;
        }
    }
    if (best_step > 0 && canvas_finish(&best, sketch->shapes, deadline)) {
        sketch->shapes->last_step = best_step;
    }
    canvas_clear(&best);
}

void sketch_draw(Shapes *shapes, March *march, uint32_t favoured, Deadline deadline) {
    Solver *solver = march->solver;
    Blocks blocks = {0};
    Sketch sketch = {
        .solver = solver, .findings = march->findings, .march = march, .shapes = shapes};
    // Two canvases are in hand at a time.
    sketch.blank.rasters_left =
        (int)fmin((double)solver->cell_bytes / RASTER_PART / 2 / sizeof(Raster), INT32_MAX);
    uint32_t chosen = choose_states(&sketch, favoured);
    add_planes(&sketch, chosen & favoured, 0);
    add_planes(&sketch, chosen, favoured);
    projection_init(&sketch.projector, &blocks, solver->program.kernel, solver->program.carried);
    if (sketch.blank.sheet_count > 0 && !blocks.failed) {
        paint_ever_finer(&sketch, deadline);
    }
    block_clear(&blocks);
}
