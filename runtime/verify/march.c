#include "verify/march.h"

#include <stdlib.h>

// What a step may lose to its linear bounds, as a share of the resolution's shape. Such losses add
// up over many steps, though seldom in full, so a jump may lose the root of its depth times this.
#define STEP_SHARE 0.1

// A side of the tube is bounded to this share of the shape: there are many, and all count.
#define SIDE_SHARE 0.125

// A variable's scale does not fall below this share of the widest that it has been, or one that
// narrows for a moment would take all the effort.
#define LEAST_SCALE_SHARE 0.05

// A set is loose once its sides are this many times as wide as real runs, on average.
#define LOOSE 2

// A march has blown up once most states are this many times as wide as real runs ever are.
#define BLOW_UP 16

// A step that a march has not reached counts this much in its looseness, which is a logarithm.
#define LOOSEST 3.0

// Costates matter from this many dimensions on. With more pieces than the next, most of a piece's
// surface is walls, which they do not see.
enum { CORNERED_RANK = 3, MOST_CORNERED_PIECES = 8 };

// The parts of the trees' memory that jumps and the remembered sets may take.
enum { JUMP_PART = 2, REMEMBERED_PART = 8 };

// Landings take no more than the remembered sets may, nor than a picture has time to project.
#define MOST_LANDING_BYTES 64e6

void march_init(March *march, Solver *solver, Findings *findings, bool wants_sets,
                Deadline deadline) {
    *march = (March){
        .solver = solver, .findings = findings, .wants_sets = wants_sets, .deadline = deadline};
}

static bool get_ready(March *march) {
    Solver *solver = march->solver;
    const Program *program = &solver->program;
    if (march->is_ready || march->blocks.failed) {
        return march->is_ready;
    }
    int objectives = jump_deepest(program) * objective_width(program);
    Pass **passes = BLOCK_TAKE(&march->blocks, solver->worker_count, Pass *);
    march->steps = BLOCK_TAKE(&march->blocks, program->plan->horizon + 1, MarchStep);
    march->aims = BLOCK_TAKE(&march->blocks, objectives, JumpAim);
    march->tube = BLOCK_TAKE(&march->blocks, objectives, double);
    march->suspects =
        BLOCK_TAKE(&march->blocks,
                   jump_deepest(program) * program->plan->spec_count * program->carried, double);
    march->leads = BLOCK_TAKE(&march->blocks, program->plan->spec_count, MarchLead);
    march->missed = BLOCK_TAKE(&march->blocks, program->plan->spec_count, bool);
    for (int i = 0; i < solver->worker_count && passes != NULL; i++) {
        passes[i] = &solver->workers[i].pass;
    }
    march->is_ready = !march->blocks.failed && jump_init(&march->jumper, passes, &solver->pool,
                                                         solver->workers->polisher.lp);
    march->blocks.failed = !march->is_ready;
    jump_limit_memory(&march->jumper, solver->cell_bytes / JUMP_PART);
    return march->is_ready;
}

static void forget_set(March *march, MarchStep *step) {
    march->remembered_bytes -= piece_union_bytes(&step->set);
    piece_union_clear(&step->set);
}

static void replace_costates(March *march, MarchStep *step, Costates *costates) {
    march->remembered_bytes -= step->costates != NULL ? step->costates->bytes : 0;
    march->remembered_bytes += costates != NULL ? costates->bytes : 0;
    free(step->costates);
    step->costates = costates;
}

void march_clear(March *march) {
    for (int t = 0; march->is_ready && t <= march->solver->program.plan->horizon; t++) {
        forget_set(march, &march->steps[t]);
        replace_costates(march, &march->steps[t], NULL);
        piece_union_clear(&march->steps[t].landing);
    }
    piece_union_clear(&march->set);
    jump_clear(&march->jumper);
    block_clear(&march->blocks);
}

void march_turn_private(March *march, Deadline deadline) {
    for (int t = 0; march->is_ready && t <= march->solver->program.plan->horizon; t++) {
        forget_set(march, &march->steps[t]);
        replace_costates(march, &march->steps[t], NULL);
    }
    march->is_private = true;
    march->deadline = deadline;
}

size_t march_bytes(const March *march) {
    return march->remembered_bytes + march->landing_bytes + piece_union_bytes(&march->set) +
           jump_bytes(&march->jumper);
}

static double width_of(Interval side) {
    return interval_is_bounded(side) && hull_side_is_wide(side) ? side.hi - side.lo : 0;
}

static Interval inner_side(const Findings *findings, int step, int column) {
    int o = objective_of_column(findings->program, step, column);
    return (Interval){-findings_read(&findings->inner[o]), findings_read(&findings->inner[o + 1])};
}

static Interval outer_side(const Findings *findings, int step, int column) {
    int o = objective_of_column(findings->program, step, column);
    return (Interval){-findings->outer[o], findings->outer[o + 1]};
}

// A variable's scale for a jump from the set to step `end`. One on which no runs differ yet gets
// what they come to differ by, or else its own size.
static void find_scales(March *march, const Union *set, int end, double *scale) {
    const Findings *findings = march->findings;
    const Program *program = findings->program;
    Interval hull[FRAME_MAX_SIZE];
    piece_union_hull(set, hull, program->carried);
    for (int i = 0; i < program->carried; i++) {
        double ahead = i < program->plan->state_count ? width_of(inner_side(findings, end, i)) : 0;
        double width = fmax(width_of(hull[i]), ahead);
        march->widest[i] = fmax(march->widest[i], width);
        scale[i] = fmax(width, LEAST_SCALE_SHARE * march->widest[i]);
        if (!(scale[i] > 0)) {
            scale[i] = march->extent[i] > 0 ? march->extent[i] : interval_magnitude(hull[i]) + 1;
        }
    }
}

// False where the start is too large for a form, or memory ran out.
static bool begin_march(March *march) {
    const Findings *findings = march->findings;
    const Program *program = findings->program;
    const Plan *plan = program->plan;
    Interval box[FRAME_MAX_SIZE];
    double scale[FRAME_MAX_SIZE];
    piece_union_clear(&march->set);
    for (int t = 0; t <= plan->horizon; t++) {
        forget_set(march, &march->steps[t]);
    }
    for (int z = 0; z < program->inputs; z++) {
        if (!(interval_magnitude(findings->start[z]) < ROUND_HUGE / 4)) {
            return false;
        }
    }
    for (int i = 0; i < program->carried; i++) {
        box[i] = findings->start[i];
        scale[i] = 1;
        march->widest[i] = 0;
        march->extent[i] = width_of(box[i]);
        for (int t = 0; t <= plan->horizon && i < plan->state_count; t++) {
            march->extent[i] = fmax(march->extent[i], width_of(inner_side(findings, t, i)));
        }
    }
    march->step = 0;
    march->pulled = plan->horizon + 1;
    march->outer_volume = march->inner_volume = -INFINITY;
    march->has_corners = false;
    memset(march->missed, 0, (size_t)plan->spec_count * sizeof *march->missed);
    return piece_union_of_box(&march->set, box, scale, program->carried, plan->spec_count);
}

static double *suspect_of(const March *march, int step_of_jump, int spec) {
    const Program *program = &march->solver->program;
    ptrdiff_t place = (ptrdiff_t)step_of_jump * program->plan->spec_count + spec;
    return march->suspects + place * program->carried;
}

static JumpAim aim_at(const March *march, int step, Objective objective, double shape,
                      bool wants_sets) {
    const Findings *findings = march->findings;
    const Program *program = findings->program;
    JumpAim aim = {-INFINITY, INFINITY, NULL};
    if (march->is_private) {
        return aim;
    }
    if (objective.kind == OBJECTIVE_SPEC && !findings_decided(findings, objective.index) &&
        findings->outer[objective_of_spec(program, step, objective.index)] > 0) {
        aim.suspect = suspect_of(march, objective.step, objective.index);
    } else if (objective.kind == OBJECTIVE_SIDE) {
        int o = objective_of_column(program, step, objective.index) + (objective.sign > 0);
        double tolerance =
            SIDE_SHARE * shape * width_of(inner_side(findings, step, objective.index));
        aim.enough = findings_read(&findings->inner[o]) + tolerance;
        if (wants_sets && tolerance > 0 && findings->outer[o] > aim.enough) {
            aim.tolerance = tolerance;
        }
    }
    return aim;
}

// A request, but for its deadlines. `scale` and `extent` receive what it points to.
static JumpRequest prepare(March *march, const Union *from, ScheduleJump jump, bool wants_sets,
                           double *scale, double *extent) {
    const Findings *findings = march->findings;
    const Program *program = findings->program;
    int steps = jump.depth > 0 ? jump.depth : 1;
    find_scales(march, from, jump.start + jump.depth, scale);
    for (int i = 0; i < program->carried; i++) {
        extent[i] = fmax(march->extent[i], scale[i]);
    }
    for (int o = 0; o < steps * objective_width(program); o++) {
        Objective objective = objective_describe(program, o);
        march->aims[o] = aim_at(march, jump.start + objective.step, objective,
                                jump.resolution.shape, wants_sets);
    }
    return (JumpRequest){.from = from,
                         .start = jump.start,
                         .depth = jump.depth,
                         .noise = findings->start + program->carried,
                         .scale = scale,
                         .extent = extent,
                         .resolution = jump.resolution,
                         .tolerance = STEP_SHARE * jump.resolution.shape * sqrt(steps),
                         .aims = march->aims,
                         .costates =
                             jump.depth > 0 ? march->steps[jump.start + jump.depth].costates : NULL,
                         .refine_until = jump.refine_until,
                         .deadline = deadline_by(march->deadline, jump.until)};
}

static void publish_specs(March *march, int step, const double *row) {
    Findings *findings = march->findings;
    const Program *program = findings->program;
    for (int s = 0; s < program->plan->spec_count; s++) {
        const PlanSpec *spec = &program->plan->specs[s];
        bool eventually = spec->kind == SPEC_EVENTUALLY;
        if (step < spec->from || (step > spec->to && !eventually)) {
            continue;
        }
        int o = objective_of_spec(program, step < spec->to ? step : spec->to, s);
        double bound = row[objective_of_spec(program, 0, s)];
        findings_publish(findings, o, bound);
        if (eventually) {
            march->missed[s] = step >= spec->to && bound > 0;
        } else if (!march->missed[s] && findings->outer[o] > 0) {
            march->missed[s] = true;
            march->leads[s] = (MarchLead){suspect_of(march, step - march->step, s), march->step};
        }
    }
}

static void publish_step(March *march, int step, const double *row) {
    Findings *findings = march->findings;
    const Program *program = findings->program;
    double outer = 0;
    double inner = 0;
    for (int c = 0; c < program->columns; c++) {
        const double *sides = row + objective_of_column(program, 0, c);
        findings_publish(findings, objective_of_column(program, step, c), sides[0]);
        findings_publish(findings, objective_of_column(program, step, c) + 1, sides[1]);
        double width = width_of(inner_side(findings, step, c));
        if (c < program->plan->state_count && width > 0) {
            outer += log(fmax(sides[0] + sides[1], width));
            inner += log(width);
        }
    }
    findings_publish(findings, objective_of_domain(program, step),
                     row[objective_of_domain(program, 0)]);
    publish_specs(march, step, row);
    march->outer_volume = hull_log_add(march->outer_volume, outer);
    march->is_loose = outer - inner > program->plan->state_count * log(LOOSE);
    march->inner_volume = hull_log_add(march->inner_volume, inner);
}

// Narrows the pieces to what earlier queries have proved, and the findings to the pieces.
static void narrow_set(March *march, const double *scale) {
    Findings *findings = march->findings;
    Interval box[FRAME_MAX_SIZE];
    for (int i = 0; i < findings->program->carried; i++) {
        bool is_state = i < findings->program->plan->state_count;
        box[i] = is_state ? outer_side(findings, march->step, i) : findings->start[i];
    }
    piece_union_narrow(&march->set, box, scale);
    piece_union_hull(&march->set, box, findings->program->carried);
    bool publishes = march->set.count > 0 && !march->is_private;
    for (int i = 0; i < findings->program->plan->state_count && publishes; i++) {
        int o = objective_of_column(findings->program, march->step, i);
        findings_publish(findings, o, -box[i].lo);
        findings_publish(findings, o + 1, box[i].hi);
    }
}

// Keeps the set that a jump has left, if costates may be pulled back through it.
static void remember(March *march, Union *set, ScheduleJump jump) {
    size_t bytes = piece_union_bytes(set);
    bool fits = march->remembered_bytes + bytes <= march->solver->cell_bytes / REMEMBERED_PART;
    bool cornered = false;
    for (int p = 0; p < set->count && set->count <= MOST_CORNERED_PIECES; p++) {
        cornered |= set->pieces[p]->frame.rank >= CORNERED_RANK;
    }
    if (!fits || !cornered || march->is_private) {
        piece_union_clear(set);
        return;
    }
    march->has_corners |= jump.start > 0;
    march->remembered_bytes += bytes;
    march->steps[jump.start].set = *set;
    march->steps[jump.start].depth = jump.depth;
}

// Into an empty union, which stays so where memory runs out.
static bool copy_union(Union *copy, const Union *set) {
    copy->pieces = (Piece **)calloc((size_t)set->count + 1, sizeof(Piece *));
    while (copy->pieces != NULL && copy->count < set->count &&
           (copy->pieces[copy->count] = piece_copy(set->pieces[copy->count])) != NULL) {
        copy->count++;
    }
    if (copy->count < set->count || copy->count == 0) {
        piece_union_clear(copy);
    }
    return copy->count > 0;
}

static void keep_landing(March *march) {
    MarchStep *step = &march->steps[march->step];
    size_t others = march->landing_bytes - piece_union_bytes(&step->landing);
    double room = fmin((double)march->solver->cell_bytes / REMEMBERED_PART, MOST_LANDING_BYTES);
    bool is_finer = step->landing.count == 0 || march->resolution.shape * march->resolution.grain <=
                                                    step->resolution.shape * step->resolution.grain;
    if (is_finer && (double)(others + piece_union_bytes(&march->set)) <= room) {
        piece_union_clear(&step->landing);
        (void)copy_union(&step->landing, &march->set);
        step->resolution = march->resolution;
        march->landing_bytes = others + piece_union_bytes(&step->landing);
    }
}

bool march_resume(March *march, int step, double shape) {
    double scale[FRAME_MAX_SIZE];
    Union set = {0};
    if (!march->is_ready || march->steps[step].resolution.shape > shape ||
        !copy_union(&set, &march->steps[step].landing)) {
        return false;
    }
    piece_union_clear(&march->set);
    march->set = set;
    march->step = step;
    find_scales(march, &set, step, scale);
    narrow_set(march, scale);
    return true;
}

static bool has_blown_up(const March *march) {
    const Program *program = &march->solver->program;
    Interval hull[FRAME_MAX_SIZE];
    int votes = 0;
    piece_union_hull(&march->set, hull, program->carried);
    for (int i = 0; i < program->plan->state_count; i++) {
        if (march->extent[i] > 0) {
            votes += hull[i].hi - hull[i].lo > BLOW_UP * march->extent[i] ? 1 : -1;
        }
    }
    return votes > 0;
}

static bool may_prove_more(const March *march) {
    const Findings *findings = march->findings;
    const Plan *plan = findings->program->plan;
    for (int s = 0; s < plan->spec_count; s++) {
        if (!findings_decided(findings, s) && !march->missed[s] &&
            march->step <= plan->specs[s].to) {
            return true;
        }
    }
    return false;
}

static ScheduleLanding land(const March *march, JumpStatus status, int steps_bounded) {
    const Plan *plan = march->solver->program.plan;
    double excess = steps_bounded > 0 ? march->outer_volume - march->inner_volume : 0;
    ScheduleLanding landing = {.status = status,
                               .looseness = fmin(excess / plan->state_count, LOOSEST) +
                                            LOOSEST * (plan->horizon + 1 - steps_bounded) /
                                                (plan->horizon + 1),
                               .is_loose = march->is_loose,
                               .futile = march->set.count == 0 || has_blown_up(march) ||
                                         (!march->wants_sets && !may_prove_more(march)),
                               .has_corners = march->has_corners};
    int deepest = jump_deepest(&march->solver->program);
    for (int ahead = deepest; ahead > 0 && march->steps != NULL; ahead--) {
        if (march->step + ahead <= plan->horizon && march->steps[march->step + ahead].costates) {
            landing.stop = ahead;
        }
    }
    return landing;
}

ScheduleLanding march_jump(March *march, ScheduleJump jump) {
    Findings *findings = march->findings;
    double scale[FRAME_MAX_SIZE];
    double extent[FRAME_MAX_SIZE];
    if (!get_ready(march) || (jump.start == 0 && !begin_march(march))) {
        return (ScheduleLanding){.status = JUMP_BROKEN, .looseness = LOOSEST};
    }
    JumpRequest request = prepare(march, &march->set, jump, march->wants_sets, scale, extent);
    JumpOutcome outcome = jump_run(&march->jumper, &request, march->tube);
    march->passes += outcome.passes;
    march->lp_solves += outcome.lp_solves;
    march->dense_solves += outcome.dense_solves;
    march->solver->capped |= outcome.status == JUMP_TOO_FINE && !march->is_private;
    if (outcome.status != JUMP_DONE) {
        return land(march, outcome.status, jump.start);
    }
    int steps = jump.depth > 0 ? jump.depth : 1;
    int published = march->is_private ? 0 : steps;
    // With no run left, it is for the search of the start to say that there never was one.
    for (ptrdiff_t t = 0;
         t < published && march->tube[t * objective_width(findings->program)] > -INFINITY; t++) {
        publish_step(march, jump.start + (int)t,
                     march->tube + t * objective_width(findings->program));
    }
    findings_settle(findings);
    march->jump_count++;
    march->most_pieces = (int)fmax(march->most_pieces, march->set.count);
    march->resolution = jump.resolution;
    remember(march, &march->set, jump);
    march->set = outcome.end;
    march->step = jump.start + jump.depth;
    narrow_set(march, scale);
    if (march->keeps_landings && !march->is_private && jump.depth > 0) {
        keep_landing(march);
    }
    return land(march, JUMP_DONE, jump.start + steps);
}

bool march_pull_back(March *march, double until) {
    double scale[FRAME_MAX_SIZE];
    double extent[FRAME_MAX_SIZE];
    while (march->pulled > 1 && !deadline_passed(deadline_by(march->deadline, until))) {
        MarchStep *step = &march->steps[--march->pulled];
        Costates *costates = NULL;
        if (step->set.count > 0) {
            ScheduleJump jump = {march->pulled, step->depth, march->resolution, INFINITY, INFINITY};
            memcpy(march->widest, march->extent, sizeof march->widest);
            JumpRequest request = prepare(march, &step->set, jump, true, scale, extent);
            costates = jump_pull_back(&march->jumper, &request);
            forget_set(march, step);
        }
        replace_costates(march, step, costates);
    }
    return march->pulled > 1;
}
