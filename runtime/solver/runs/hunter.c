#include "solver/runs/hunter.h"

// Of the effort, against one another.
static const double SHARES[HUNT_KIND_COUNT] = {
    [HUNT_MARGIN] = 8, [HUNT_DWELL] = 1, [HUNT_BRANCH] = 2, [HUNT_DIVIDE] = 2,
    [HUNT_BEST] = 1,   [HUNT_BOX] = 2,   [HUNT_POINT] = 4,  [HUNT_BACK] = 2,
};

// The smallest hunt has this many climbers.
enum { LEAST_CLIMBERS = 2 };

// The first steps from a run that is good already, as a share of the box, are at least this.
#define LEAST_FIRST_REACH 1e-4

// This share of the hunts by the margin of an `always` or `never` leave out some of its first
// steps, at which a run may come near for reasons that lead nowhere.
#define LATE_WINDOWS 0.3

// Runs from a later step start in the hull of the real ones, widened on each side by between this
// share and all of its width, since the runs that matter have not been seen yet.
#define LEAST_WIDENING 0.03

// This share of the steps back go all the way to step 0.
#define STRAIGHT_BACK 0.5

static int choice_count(const Program *program) {
    return program_choice_count(program, program->plan->horizon);
}

double hunter_bytes(const Program *program, int climbers) {
    // The divide has three runs, and the box is as large as two.
    return (climbers + 5) * evolve_climber_bytes(program) +
           (SIMULATE_LANES + 2.0) * trial_path_size(program) * sizeof(double);
}

void hunter_init(Hunter *hunter, Blocks *blocks, const Program *program, int climbers) {
    *hunter = (Hunter){.box = BLOCK_TAKE(blocks, choice_count(program), Interval),
                       .point = BLOCK_TAKE(blocks, program->carried, double),
                       .scales = BLOCK_TAKE(blocks, program->carried, double)};
    evolve_init(&hunter->evolution, blocks, program, climbers);
    divide_init(&hunter->divide, blocks, program);
}

// The sequence 1, 1, 2, 1, 1, 2, 4, ... of Luby, Sinclair and Zuckerman, from place 1. Restarts of
// these sizes spend alike on every size, since nothing says which is best.
static int luby(int place) {
    int size = 1;
    while (2 * size - 1 < place) {
        size *= 2;
    }
    return place == 2 * size - 1 ? size : luby(place - size + 1);
}

static Quarry margin_of(const PlanSpec *spec) {
    return (Quarry){.kind = spec->kind == SPEC_EVENTUALLY ? QUARRY_THROUGHOUT : QUARRY_SOMETIME,
                    .literal = condition_violation(spec),
                    .from = spec->from,
                    .to = spec->to};
}

// A random `if` or argmax, or NULL.
static const PlanNode *random_branch(const Plan *plan, Random *random) {
    const PlanNode *branch = NULL;
    int seen = 0;
    for (const PlanNode *node = plan->nodes; node < plan->nodes + plan->node_count; node++) {
        bool branches = node->kind == NODE_SELECT || node->kind == NODE_ARGMAX;
        branch = branches && random_below(random, ++seen) == 0 ? node : branch;
    }
    return branch;
}

static Quarry random_side(const PlanNode *branch, int last_step, Random *random) {
    if (branch->kind == NODE_ARGMAX) {
        return (Quarry){.kind = QUARRY_WINNER,
                        .to = last_step,
                        .argmax = branch,
                        .entry = random_below(random, branch->list.count)};
    }
    return (Quarry){.kind = QUARRY_SOMETIME,
                    .literal = {branch->select.condition, random_chance(random, 0.5)},
                    .to = last_step};
}

static int random_open_spec(const Plan *plan, const Lead *leads, Random *random) {
    int spec = -1;
    for (int s = 0, seen = 0; s < plan->spec_count; s++) {
        spec = leads[s].open && random_below(random, ++seen) == 0 ? s : spec;
    }
    return spec;
}

// The kind that is furthest behind its share. One that cannot be tried does not save up its share.
static HuntKind choose_kind(Hunter *hunter, const Lead *lead, bool branches) {
    bool barred[HUNT_KIND_COUNT] = {[HUNT_BRANCH] = !branches,
                                    [HUNT_BEST] = lead->best == NULL,
                                    [HUNT_BOX] = lead->box == NULL,
                                    [HUNT_POINT] = lead->point == NULL};
    HuntKind chosen = HUNT_MARGIN;
    for (HuntKind kind = 0; kind < HUNT_KIND_COUNT; kind++) {
        if (!barred[kind] &&
            hunter->batches[kind] / SHARES[kind] < hunter->batches[chosen] / SHARES[chosen]) {
            chosen = kind;
        }
    }
    for (HuntKind kind = 0; kind < HUNT_KIND_COUNT; kind++) {
        long due = (long)(hunter->batches[chosen] / SHARES[chosen] * SHARES[kind]);
        hunter->batches[kind] = due > hunter->batches[kind] ? due : hunter->batches[kind];
    }
    return chosen;
}

// Distances are measured against the spread of the runs so far, or else against the way to go.
static Quarry aim_at_point(Hunter *hunter, const Runner *runner, const double *point, int step) {
    const Program *program = hunter->space.program;
    const Interval *hull = runner->harvest.hull + (ptrdiff_t)step * program->columns;
    for (int i = 0; i < program->carried; i++) {
        Interval spread = i < program->plan->state_count ? hull[i] : hunter->space.box[i];
        spread = interval_hull(spread, interval_point(point[i]));
        hunter->point[i] = point[i];
        hunter->scales[i] = spread.hi > spread.lo ? spread.hi - spread.lo : 1;
    }
    return (Quarry){.kind = QUARRY_POINT,
                    .from = step,
                    .to = step,
                    .point = hunter->point,
                    .scales = hunter->scales};
}

// The runs from a step, near the real ones and within the proven set. Where no real run has got
// that far, it is the whole space.
static Space space_from(Hunter *hunter, Runner *runner, Space whole, const Lead *lead, int step) {
    const Program *program = whole.program;
    ptrdiff_t row = (ptrdiff_t)step * program->columns;
    const Interval *hull = runner->harvest.hull + row;
    if (step == 0 || interval_is_empty(hull[0])) {
        return whole;
    }
    double widening = random_magnitude(&runner->random, LEAST_WIDENING);
    memcpy(hunter->box, whole.box, (size_t)choice_count(program) * sizeof(Interval));
    for (int i = 0; i < program->plan->state_count; i++) {
        double room = widening * hull[i].hi - widening * hull[i].lo;
        Interval side = {fmax(hull[i].lo - room, -DBL_MAX), fmin(hull[i].hi + room, DBL_MAX)};
        side = lead->sets != NULL ? interval_meet(side, lead->sets[row + i]) : side;
        hunter->box[i] = interval_hull(hull[i], interval_is_empty(side) ? hull[i] : side);
    }
    return (Space){program, hunter->box, NULL, step};
}

// This step or one before it, more likely near than far.
static int step_before(int step, Random *random) {
    return step + 1 - (int)((step + 1.0) * random_magnitude(random, 1 / (step + 1.0)));
}

static void begin_hunt(Hunter *hunter, Runner *runner, Space space, const Lead *leads) {
    const Program *program = space.program;
    Random *random = &runner->random;
    const PlanNode *branch = random_branch(program->plan, random);
    hunter->spec = random_open_spec(program->plan, leads, random);
    const Lead *lead = &leads[hunter->spec];
    Quarry *quarry = &hunter->quarry;
    *quarry = margin_of(&program->plan->specs[hunter->spec]);
    hunter->kind = choose_kind(hunter, lead, branch != NULL);
    hunter->space = space;
    hunter->stage = HUNTER_APPROACHING;
    evolve_begin(&hunter->evolution, LEAST_CLIMBERS * luby(++hunter->hunts[hunter->kind]));
    switch (hunter->kind) {
    case HUNT_MARGIN:
        hunter->stage = HUNTER_CLOSING;
        if (quarry->kind == QUARRY_SOMETIME && random_chance(random, LATE_WINDOWS)) {
            quarry->from += random_below(random, quarry->to - quarry->from + 1);
        }
        break;
    case HUNT_DWELL:
        quarry->kind = QUARRY_DWELL;
        quarry->from = 0;
        break;
    case HUNT_BRANCH:
        *quarry = random_side(branch, quarry->to, random);
        break;
    case HUNT_DIVIDE:
        divide_begin(&hunter->divide);
        break;
    case HUNT_BEST:
        hunter->stage = HUNTER_CLOSING;
        evolve_begin_at(&hunter->evolution, program, lead->best,
                        random_magnitude(random, LEAST_FIRST_REACH));
        break;
    case HUNT_BOX:
        memcpy(hunter->box, lead->box, (size_t)choice_count(program) * sizeof(Interval));
        hunter->space.box = hunter->box;
        break;
    case HUNT_POINT:
        *quarry = aim_at_point(hunter, runner, lead->point, lead->point_step);
        break;
    default:
        hunter->stage = HUNTER_CLOSING;
        hunter->space = space_from(hunter, runner, space, lead, step_before(quarry->to, random));
    }
}

// Goes on by the spec's margin from the best run of the approach, and may leave a stuck box.
static void close_in(Hunter *hunter, Space space) {
    const Program *program = space.program;
    if (hunter->kind == HUNT_DIVIDE) {
        evolve_begin_at(&hunter->evolution, program, hunter->divide.best,
                        hunter->divide.best_length);
    } else {
        const Climber *best = evolve_best(&hunter->evolution);
        evolve_begin_at(&hunter->evolution, program, best->run,
                        fmax(best->reach, LEAST_FIRST_REACH));
    }
    hunter->quarry = margin_of(&program->plan->specs[hunter->spec]);
    hunter->space = hunter->kind == HUNT_BOX ? space : hunter->space;
    hunter->stage = HUNTER_CLOSING;
}

// Takes out of the distance to the run's start each side that can go to its far end while the run
// still meets the quarry.
static void free_idle_sides(Hunter *hunter, Runner *runner, const double *run, const Quarry *quarry,
                            Deadline deadline) {
    const Space *space = &hunter->space;
    int carried = space->program->carried;
    for (int first = 0; first < carried && !deadline_passed(deadline); first += SIMULATE_LANES) {
        Score scores[SIMULATE_LANES];
        for (int lane = 0; lane < SIMULATE_LANES; lane++) {
            double *moved = runner_lane(runner->lanes, lane);
            int side = (first + lane) % carried;
            memcpy(moved, run, (size_t)choice_count(space->program) * sizeof *run);
            moved[side] = space_confine(space, side, space_far_end(space, side, run[side]));
        }
        trial_run(runner, space, quarry, deadline, scores, NULL);
        for (int lane = 0; lane < SIMULATE_LANES; lane++) {
            if (scores[lane].value > 0) {
                hunter->scales[(first + lane) % carried] = INFINITY;
            }
        }
    }
}

// The best run breaks the spec from a later step. Aims at its start from an earlier one.
static void step_back(Hunter *hunter, Runner *runner, Space space, const Lead *lead,
                      Deadline deadline) {
    Random *random = &runner->random;
    const double *run = evolve_best(&hunter->evolution)->run;
    int step = hunter->space.start;
    int earlier = random_chance(random, STRAIGHT_BACK) ? 0 : random_below(random, step);
    Quarry aim = aim_at_point(hunter, runner, run, step);
    free_idle_sides(hunter, runner, run, &hunter->quarry, deadline);
    hunter->quarry = aim;
    hunter->space = space_from(hunter, runner, space, lead, earlier);
    hunter->stage = HUNTER_APPROACHING;
    evolve_begin(&hunter->evolution, LEAST_CLIMBERS);
}

void hunter_step(Hunter *hunter, Runner *runner, Space space, const Lead *leads,
                 Deadline deadline) {
    if (hunter->stage == HUNTER_IDLE || !leads[hunter->spec].open) {
        begin_hunt(hunter, runner, space, leads);
    }
    hunter->batches[hunter->kind]++;
    bool closing = hunter->stage == HUNTER_CLOSING;
    if (hunter->kind == HUNT_DIVIDE && !closing) {
        if (!divide_step(&hunter->divide, runner, &hunter->space, &hunter->quarry, deadline)) {
            close_in(hunter, space);
        }
        return;
    }
    bool first = hunter->evolution.count == 0;
    bool stalled =
        !evolve_step(&hunter->evolution, runner, &hunter->space, &hunter->quarry, deadline);
    bool met = evolve_best(&hunter->evolution)->score.value > 0;
    bool branched = hunter->kind == HUNT_BRANCH && !closing && met;
    if (closing && met && hunter->space.start > 0) {
        step_back(hunter, runner, space, &leads[hunter->spec], deadline);
    } else if ((branched && first) || (closing && stalled)) {
        hunter->stage = HUNTER_IDLE;
    } else if (branched || stalled) {
        close_in(hunter, space);
    }
}
