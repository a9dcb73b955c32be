#include "closure/walk.h"

#include "solver/flow/flow.h"
#include "solver/pass/objective.h"

#include <stdlib.h>

// What a step may lose to its linear bounds, and how closely a side of the tube is bounded, as
// shares of the resolution's shape. A march has the same.
#define STEP_SHARE 0.1
#define SIDE_SHARE 0.125

// No variable's scale is below this share of what the others suggest, or one that narrows for a
// moment would take all the effort. Nor is it below the next share of its size.
#define LEAST_SCALE_SHARE 0.05
#define ROUNDING_SHARE 1e-9

// A set has blown up once it is this many times as wide as the runs that were seen.
#define BLOW_UP 32

// Jumps get deeper while a piece takes fewer passes than the first, and shorter above the second.
enum { FEW_PASSES = 16, MANY_PASSES = 128 };

// A cheap jump leaves this share of the blur.
#define BLUR_FADING 0.75

// The parts of the memory for the passes and for the jumps.
enum { PASS_PART = 4, JUMP_PART = 2 };
#define LEAST_PASS_BYTES ((size_t)1 << 20)
#define MOST_PASS_BYTES ((size_t)32 << 20)

bool walker_init(Walker *walker, const Slice *slice, const Plan *plan, const Terrain *terrain,
                 WalkerTools tools) {
    *walker = (Walker){.slice = slice, .terrain = terrain, .deadline = tools.deadline};
    Program *program = &walker->program;
    Blocks *blocks = &walker->blocks;
    if (!program_init(program, plan, tools.kernel)) {
        return false;
    }
    size_t bytes = tools.bytes / PASS_PART / (size_t)tools.pool->size;
    bytes = (size_t)real_clamp((double)bytes, LEAST_PASS_BYTES, MOST_PASS_BYTES);
    Pass *passes = BLOCK_TAKE(blocks, tools.pool->size, Pass);
    Pass **each = BLOCK_TAKE(blocks, tools.pool->size, Pass *);
    walker->noise = BLOCK_TAKE(blocks, program->plan->disturbance_count, Interval);
    walker->aims = BLOCK_TAKE(blocks, SLICE_STEPS * objective_width(program), JumpAim);
    walker->suspects =
        BLOCK_TAKE(blocks, SLICE_STEPS * objective_width(program) * program->carried, double);
    walker->tube = BLOCK_TAKE(blocks, SLICE_STEPS * objective_width(program), double);
    for (int i = 0; i < tools.pool->size && !blocks->failed; i++) {
        each[i] = &passes[i];
        pass_init(each[i], blocks, program, bytes);
        each[i]->may_be_later = plan == &slice->steady;
    }
    if (blocks->failed || !jump_init(&walker->jumper, each, tools.pool, tools.lp)) {
        return false;
    }
    for (int i = program->carried; i < program->inputs; i++) {
        const PlanInput *input = &program->plan->inputs[i];
        walker->noise[i - program->carried] =
            (Interval){interval_of_ball(input->lo).lo, interval_of_ball(input->hi).hi};
    }
    jump_limit_memory(&walker->jumper, tools.bytes / JUMP_PART);
    return true;
}

void walker_clear(Walker *walker) {
    jump_clear(&walker->jumper);
    block_clear(&walker->blocks);
    program_clear(&walker->program);
}

void walk_clear(Walk *walk) {
    piece_union_clear(&walk->set);
}

// The scales shrink with the set, so that one which closes in on a point is followed all the way.
static void find_scales(const Walk *walk, const Walker *walker, const Interval *hull,
                        double *scale) {
    const Terrain *terrain = walker->terrain;
    double share = 0;
    for (int i = 0; i < terrain->size; i++) {
        if (walk->widest[i] > 0 && !walker->slice->stale[i]) {
            share = fmax(share, (hull[i].hi - hull[i].lo) / walk->widest[i]);
        }
    }
    for (int i = 0; i < terrain->size; i++) {
        double width = hull[i].hi - hull[i].lo;
        double expected = share * walk->widest[i] * (width > 0 ? LEAST_SCALE_SHARE : 1);
        scale[i] = fmax(width, fmax(expected, terrain->spread[i]));
        scale[i] = fmax(scale[i], fmax(walk->noise[i], walk->blur * walk->widest[i]));
        scale[i] = fmax(scale[i], ROUNDING_SHARE * (interval_magnitude(hull[i]) + walk->widest[i]));
        scale[i] = scale[i] > 1 / ROUND_HUGE ? scale[i] : 1;
    }
}

static bool is_usable(const Interval *box, int size) {
    bool usable = true;
    for (int i = 0; i < size; i++) {
        usable &= interval_magnitude(box[i]) < ROUND_HUGE / 4 && !interval_is_empty(box[i]);
    }
    return usable;
}

// Simulated runs hold a varying disturbance through each period, and so may not show its effect at
// all. One step from a corner of the box does.
static void allow_for_varying(Walk *walk, const Walker *walker, const Interval *box) {
    const Program *program = &walker->program;
    if (program->flow == NULL || !field_varies(&program->flow->field)) {
        return;
    }
    Pass *pass = walker->jumper.hands->maker.pass;
    Interval choices[FRAME_MAX_SIZE + 2 * PATCH_MAX_NOISE];
    for (int z = 0; z < program_choice_count(program, 1); z++) {
        choices[z] = z < program->carried
                         ? interval_point(box[z].lo)
                         : walker->noise[(z - program->carried) % program->plan->disturbance_count];
    }
    pass_run(pass,
             &(PassRequest){
                 .start = walk->step, .depth = 1, .box = choices, .deadline = walker->deadline});
    for (int i = 0; i < program->plan->state_count && pass->reached == 1; i++) {
        Interval range = pass_seen(pass, 1)[i];
        walk->noise[i] = interval_is_bounded(range) ? range.hi - range.lo : 0;
        walk->widest[i] = fmax(walk->widest[i], walk->noise[i]);
    }
}

bool walk_begin(Walk *walk, const Walker *walker, int step, const Interval *boxes, int count,
                int stride) {
    int size = walker->program.carried;
    Interval hull[FRAME_MAX_SIZE];
    double scale[FRAME_MAX_SIZE] = {0};
    walk_clear(walk);
    *walk = (Walk){.step = step, .depth = 1};
    walk->set.pieces = (Piece **)calloc((size_t)count, sizeof(Piece *));
    bool fine = walk->set.pieces != NULL &&
                is_usable(walker->noise, walker->program.plan->disturbance_count);
    for (const Interval *box = boxes; fine && walk->set.count < count; box += stride) {
        Piece *piece = piece_new(size, 0, walker->program.plan->spec_count, (PieceZonotope){0});
        if (piece == NULL) {
            return false;
        }
        walk->set.pieces[walk->set.count++] = piece;
        memcpy(piece->box, box, (size_t)size * sizeof *box);
        fine = is_usable(box, size);
    }
    if (!fine) {
        return false;
    }
    piece_union_hull(&walk->set, hull, size);
    for (int i = 0; i < size; i++) {
        walk->extent[i] = walk->widest[i] = walker->terrain->extent[i];
    }
    allow_for_varying(walk, walker, boxes);
    find_scales(walk, walker, hull, scale);
    for (int p = 0; p < count; p++) {
        piece_enclose(walk->set.pieces[p], scale, NULL, 0);
    }
    return true;
}

void walk_narrow(Walk *walk, const Walker *walker, const Interval *box) {
    Interval hull[FRAME_MAX_SIZE];
    double scale[FRAME_MAX_SIZE] = {0};
    piece_union_hull(&walk->set, hull, walker->program.carried);
    find_scales(walk, walker, hull, scale);
    piece_union_narrow(&walk->set, box, scale);
}

static bool is_wanted(const Ledger *ledger, int spec, int step) {
    if (ledger == NULL || spec >= ledger->plan->spec_count) {
        return false;
    }
    return ledger->specs[spec].culprit.choices == NULL &&
           ledger_row(ledger, step)[ledger_of_spec(ledger, spec)] > 0;
}

static void take_aim(Walker *walker, const JumpRequest *request, WalkWish wish) {
    const Program *program = &walker->program;
    bool is_steady = walker->jumper.hands->maker.pass->may_be_later;
    for (int o = 0; o < request->depth * objective_width(program); o++) {
        Objective objective = objective_describe(program, o);
        int step = is_steady ? PLAN_FOREVER : request->start + objective.step;
        walker->aims[o] = (JumpAim){.enough = -INFINITY, .tolerance = INFINITY};
        if (objective.kind == OBJECTIVE_SPEC && is_wanted(wish.ledger, objective.index, step)) {
            walker->aims[o].tolerance = 0;
            walker->aims[o].suspect = walker->suspects + (ptrdiff_t)o * program->carried;
        } else if (objective.kind == OBJECTIVE_SIDE && wish.wants_sides &&
                   objective.index < program->plan->state_count) {
            walker->aims[o].tolerance =
                SIDE_SHARE * wish.resolution.shape * request->scale[objective.index];
        }
    }
}

static bool has_blown_up(const Walk *walk, const Walker *walker) {
    Interval hull[FRAME_MAX_SIZE];
    piece_union_hull(&walk->set, hull, walker->program.carried);
    int votes = 0;
    for (int i = 0; i < walker->program.plan->state_count; i++) {
        if (walk->widest[i] > 0 && !walker->slice->stale[i] && !walker->terrain->is_mode[i]) {
            votes += hull[i].hi - hull[i].lo > BLOW_UP * walk->widest[i] ? 2 : -1;
        }
    }
    return votes > 0 || !is_usable(hull, walker->program.carried);
}

// Some errors do not shrink with the set, as that of a flow which slides. So a tiny set is followed
// closely only while that is cheap.
static void slow_down(Walk *walk, int depth, double shape) {
    walk->depth = depth > 1 ? depth / 2 : 1;
    walk->blur = depth > 1 ? walk->blur : shape;
}

static void set_pace(Walk *walk, int depth, long passes, double shape) {
    if (passes > (long)MANY_PASSES * walk->set.count) {
        slow_down(walk, depth, shape);
    } else if (passes < (long)FEW_PASSES * walk->set.count) {
        walk->depth = depth == walk->depth ? 2 * depth : walk->depth;
        walk->blur *= BLUR_FADING;
    }
}

WalkStatus walk_jump(Walk *walk, Walker *walker, WalkWish wish) {
    Interval hull[FRAME_MAX_SIZE];
    double scale[FRAME_MAX_SIZE] = {0};
    double extent[FRAME_MAX_SIZE];
    piece_union_hull(&walk->set, hull, walker->program.carried);
    find_scales(walk, walker, hull, scale);
    for (int i = 0; i < walker->program.carried; i++) {
        // A frozen state is never worth a wall.
        extent[i] = fmax(walk->extent[i], scale[i]) /
                    (walker->slice->stale[i] ? fmin(wish.resolution.grain, 1) : 1);
    }
    int deepest = (int)fmin(fmin(wish.deepest, SLICE_STEPS), jump_deepest(&walker->program));
    int depth = walk->depth < deepest ? walk->depth : deepest;
    JumpRequest request = {.from = &walk->set,
                           .start = walk->step,
                           .depth = depth,
                           .noise = walker->noise,
                           .scale = scale,
                           .extent = extent,
                           .resolution = wish.resolution,
                           .tolerance = STEP_SHARE * wish.resolution.shape * sqrt(depth),
                           .aims = walker->aims,
                           .refine_until = wish.is_crude ? 0 : wish.deadline.at,
                           .deadline = wish.deadline};
    take_aim(walker, &request, wish);
    JumpOutcome outcome = jump_run(&walker->jumper, &request, walker->tube);
    if (outcome.status != JUMP_DONE) {
        slow_down(walk, depth, wish.resolution.shape);
        if (outcome.status == JUMP_LATE) {
            return WALK_LATE;
        }
        return depth > 1 ? WALK_STAYS : WALK_LOST;
    }
    set_pace(walk, depth, outcome.passes, wish.resolution.shape);
    piece_union_clear(&walk->set);
    walk->set = outcome.end;
    walk->step += depth;
    // With no run left, it is for the search of the start to say that there never was one.
    return walk->set.count == 0 || has_blown_up(walk, walker) ? WALK_LOST : WALK_ON;
}
