#include "solver/runs/hunter.h"

// Of the effort, against one another.
static const double SHARES[HUNT_KIND_COUNT] = {
    [HUNT_MARGIN] = 8, [HUNT_DWELL] = 1, [HUNT_BRANCH] = 2, [HUNT_DIVIDE] = 2,
    [HUNT_BEST] = 1,   [HUNT_BOX] = 2,   [HUNT_POINT] = 4,
};

// The smallest hunt has this many climbers.
enum { LEAST_CLIMBERS = 2 };

// The first steps from a run that is good already, as a share of the box, are at least this.
#define LEAST_FIRST_REACH 1e-4

// This share of the hunts by the margin of an `always` or `never` leave out some of its first
// steps, at which a run may come near for reasons that lead nowhere.
#define LATE_WINDOWS 0.3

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

// The condition of a random `if`, or -1.
static int random_branch(const Plan *plan, Random *random) {
    int condition = -1;
    for (int n = 0, seen = 0; n < plan->node_count; n++) {
        if (plan->nodes[n].kind == NODE_SELECT && random_below(random, ++seen) == 0) {
            condition = plan->nodes[n].select.condition;
        }
    }
    return condition;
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
static Quarry aim_at_point(Hunter *hunter, const Runner *runner, const Lead *lead) {
    const Program *program = hunter->space.program;
    const Interval *hull = runner->harvest.hull + (ptrdiff_t)lead->point_step * program->columns;
    for (int i = 0; i < program->carried; i++) {
        Interval spread = i < program->plan->state_count ? hull[i] : hunter->space.box[i];
        spread = interval_hull(spread, interval_point(lead->point[i]));
        hunter->point[i] = lead->point[i];
        hunter->scales[i] = spread.hi > spread.lo ? spread.hi - spread.lo : 1;
    }
    return (Quarry){.kind = QUARRY_POINT,
                    .from = lead->point_step,
                    .to = lead->point_step,
                    .point = hunter->point,
                    .scales = hunter->scales};
}

static void begin_hunt(Hunter *hunter, Runner *runner, Space space, const Lead *leads) {
    const Program *program = space.program;
    Random *random = &runner->random;
    int branch = random_branch(program->plan, random);
    hunter->spec = random_open_spec(program->plan, leads, random);
    const Lead *lead = &leads[hunter->spec];
    Quarry *quarry = &hunter->quarry;
    *quarry = margin_of(&program->plan->specs[hunter->spec]);
    hunter->kind = choose_kind(hunter, lead, branch >= 0);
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
        *quarry = (Quarry){QUARRY_SOMETIME, {branch, random_chance(random, 0.5)}, .to = quarry->to};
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
    default:
        *quarry = aim_at_point(hunter, runner, lead);
    }
}

// Goes on by the spec's margin, over the whole space, from the best run of the approach.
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
    hunter->space = space;
    hunter->stage = HUNTER_CLOSING;
}

void hunter_step(Hunter *hunter, Runner *runner, Space space, const Lead *leads,
                 Deadline deadline) {
    if (hunter->stage == HUNTER_IDLE || !leads[hunter->spec].open) {
        begin_hunt(hunter, runner, space, leads);
    }
    hunter->batches[hunter->kind]++;
    bool approaching = hunter->stage == HUNTER_APPROACHING;
    bool first = hunter->evolution.count == 0;
    bool goes_on =
        approaching && hunter->kind == HUNT_DIVIDE
            ? divide_step(&hunter->divide, runner, &hunter->space, &hunter->quarry, deadline)
            : evolve_step(&hunter->evolution, runner, &hunter->space, &hunter->quarry, deadline);
    bool branched = approaching && hunter->kind == HUNT_BRANCH &&
                    evolve_best(&hunter->evolution)->score.value > 0;
    if ((branched && first) || (!goes_on && !approaching)) {
        hunter->stage = HUNTER_IDLE;
    } else if (branched || !goes_on) {
        close_in(hunter, space);
    }
}
