#include "solver/jump/jump.h"

#include "solver/jump/join.h"
#include "solver/jump/tube.h"
#include "solver/pass/objective.h"

#include <stdlib.h>

// Handing out tasks that take less than this together costs more than it saves.
#define LEAST_SHARED_SECONDS 2e-5

// Costates merge within an angle whose square is this times the shape.
#define COSTATE_SQUARE_ANGLE 0.1

// A jump of several steps that divides a piece more often than the last is too deep.
enum { DEEPEST = 64, BOUNDS_PER_TASK = 16, DIVISIONS_OF_A_LONG_JUMP = 256 };

// The parts of the memory: for the two sets, for what lasts through a jump, and for the trees.
enum { SETS_PART = 4, LASTING_PART = 2, PASSING_PART = 4 };

typedef enum { PHASE_COVER, PHASE_BEGIN, PHASE_BOUND, PHASE_FINISH, PHASE_PULL } JumpPhase;

// Some bounds of a join.
typedef struct {
    Join *join;
    int first;
} BoundTask;

// A jump in progress.
typedef struct {
    Jumper *jumper;
    const JumpRequest *request;
    PatchJump jump;
    double *tube;
    atomic_int status;
    Patch **open; // that are being covered; NULL while the pieces are
    int root_count;
    Patch **roots;
    int join_count;
    Join *joins;
    int objective_count;
    BoundTask *tasks; // they follow the objectives
    Union end;
    Pull *pulls; // of the objectives, and then of the costates
} Leap;

int jump_deepest(const Program *program) {
    int noise = program->plan->disturbance_count;
    if (program->carried > FRAME_MAX_SIZE) {
        return 0;
    }
    return noise > 0 ? PATCH_MAX_NOISE / noise : DEEPEST;
}

bool jump_init(Jumper *jumper, Pass *const *passes, Pool *pool, const LpBackend *lp) {
    *jumper = (Jumper){.program = passes[0]->program, .pool = pool};
    jumper->hands = BLOCK_TAKE(&jumper->blocks, pool->size, JumpHand);
    for (int i = 0; i < pool->size && !jumper->blocks.failed; i++) {
        patch_init_maker(&jumper->hands[jumper->hand_count++].maker, &jumper->blocks, passes[i]);
        jumper->hands[i].maker.lp = i == 0 ? lp : NULL;
    }
    return !jumper->blocks.failed;
}

static void free_memory(JumpHand *hand) {
    bump_clear(&hand->lasting);
    bump_clear(&hand->passing);
    cover_clear(&hand->cover);
}

void jump_clear(Jumper *jumper) {
    for (int i = 0; i < jumper->hand_count; i++) {
        free_memory(&jumper->hands[i]);
    }
    block_clear(&jumper->blocks);
    *jumper = (Jumper){0};
}

void jump_limit_memory(Jumper *jumper, size_t bytes) {
    jumper->bytes = bytes / SETS_PART;
    for (JumpHand *hand = jumper->hands; hand < jumper->hands + jumper->hand_count; hand++) {
        hand->lasting.cap = bytes / LASTING_PART / (size_t)jumper->hand_count;
        hand->passing.cap = bytes / PASSING_PART / (size_t)jumper->hand_count;
        if (hand->lasting.bytes > hand->lasting.cap || hand->passing.bytes > hand->passing.cap) {
            free_memory(hand);
        }
    }
}

size_t jump_bytes(const Jumper *jumper) {
    size_t bytes = jumper->blocks.bytes;
    for (int i = 0; i < jumper->hand_count; i++) {
        bytes += jumper->hands[i].lasting.bytes + jumper->hands[i].passing.bytes;
    }
    return bytes;
}

static bool goes_on(const Leap *leap) {
    return atomic_load_explicit(&leap->status, memory_order_relaxed) == JUMP_DONE;
}

static void fail(Leap *leap, JumpStatus status) {
    int done = JUMP_DONE;
    atomic_compare_exchange_strong(&leap->status, &done, (int)status);
}

// The hand of a thread that is about to do a task, or NULL where the jump is over.
static JumpHand *hand_of(Leap *leap, int member) {
    if (deadline_passed(leap->request->deadline)) {
        fail(leap, JUMP_LATE);
    }
    return goes_on(leap) ? &leap->jumper->hands[member] : NULL;
}

static void use_passing_memory(JumpHand *hand) {
    bump_rewind(&hand->passing);
    hand->maker.memory = &hand->passing;
    hand->planted = NULL;
}

static void cover_task(void *context, int member, int task) {
    Leap *leap = context;
    JumpHand *hand = hand_of(leap, member);
    if (hand == NULL) {
        return;
    }
    JumpStatus status =
        leap->open != NULL
            ? cover_patch(&hand->maker, leap->open[task], &hand->cover)
            : cover_piece(&hand->maker, leap->request->from->pieces[task], &hand->cover);
    if (status != JUMP_DONE) {
        fail(leap, deadline_passed(leap->request->deadline) ? JUMP_LATE : status);
    }
}

static void begin_task(void *context, int member, int task) {
    Leap *leap = context;
    JumpHand *hand = hand_of(leap, member);
    if (hand == NULL) {
        return;
    }
    Join *join = &leap->joins[task];
    use_passing_memory(hand);
    NormalsWish wish = {leap->request->resolution.shape, leap->request->costates,
                        (uint64_t)leap->request->start << 32 | (uint64_t)task};
    if (!join_begin(join, &hand->maker, join->group, &wish, &hand->lasting)) {
        fail(leap, JUMP_TOO_FINE);
    }
}

// Gives the hand the trees of a group, or with NULL those of all roots, unless it has them. Trees
// that have used up their memory are planted afresh. False where there is no room.
static bool plant(Leap *leap, JumpHand *hand, const Cluster *group) {
    const void *source = group != NULL ? (const void *)group : (const void *)leap;
    if (hand->planted == source && !hand->passing.refused) {
        return true;
    }
    use_passing_memory(hand);
    hand->maker.keeps_tubes = group == NULL;
    bool planted =
        group != NULL
            ? support_plant(&hand->maker, &hand->forest, group->members, group->count, group->clip)
            : support_plant(&hand->maker, &hand->forest, leap->roots, leap->root_count, NULL);
    if (!planted) {
        fail(leap, JUMP_TOO_FINE);
    }
    hand->planted = planted ? source : NULL;
    return planted;
}

static double bound_spec(const Leap *leap, JumpHand *hand, Objective objective, JumpAim aim) {
    const PlanSpec *spec = &leap->jumper->program->plan->specs[objective.index];
    int step = leap->request->start + objective.step;
    if (spec->kind != SPEC_EVENTUALLY) {
        if (step < spec->from || step > spec->to) {
            return INFINITY;
        }
        return tube_bound_literal(&hand->maker, &hand->forest, objective.step,
                                  condition_violation(spec), aim.suspect);
    }
    double unmet = objective.step == patch_steps(&leap->jump) - 1 ? -INFINITY : INFINITY;
    for (int i = 0; i < leap->root_count && unmet < INFINITY; i++) {
        unmet = real_max(unmet, leap->roots[i]->unmet[objective.index]);
    }
    return unmet;
}

// No root is broken, so no run leaves a domain.
static double bound_objective(const Leap *leap, JumpHand *hand, int number) {
    const Program *program = leap->jumper->program;
    Objective objective = objective_describe(program, number);
    JumpAim aim = leap->request->aims[number];
    if (objective.kind != OBJECTIVE_SIDE) {
        return objective.kind == OBJECTIVE_SPEC ? bound_spec(leap, hand, objective, aim) : 0;
    }
    SupportGoal goal = {NULL,           objective.step * program->watched_count + objective.index,
                        objective.sign, aim.tolerance,
                        aim.enough,     NULL};
    return support_bound(&hand->maker, &hand->forest, &goal, NULL);
}

static void bound_task(void *context, int member, int task) {
    Leap *leap = context;
    JumpHand *hand = hand_of(leap, member);
    if (hand == NULL) {
        return;
    }
    if (task < leap->objective_count) {
        leap->tube[task] = plant(leap, hand, NULL) ? bound_objective(leap, hand, task) : INFINITY;
        return;
    }
    BoundTask bounds = leap->tasks[task - leap->objective_count];
    int end = bounds.first + BOUNDS_PER_TASK;
    end = end < join_bound_count(bounds.join) ? end : join_bound_count(bounds.join);
    if (plant(leap, hand, bounds.join->group)) {
        join_bound(bounds.join, &hand->maker, &hand->forest, bounds.first, end);
    }
}

static void finish_task(void *context, int member, int task) {
    Leap *leap = context;
    JumpHand *hand = hand_of(leap, member);
    if (hand != NULL && !join_finish(&leap->joins[task], &hand->maker, &leap->end.pieces[task])) {
        fail(leap, JUMP_TOO_FINE);
    }
}

static void run_phase(Leap *leap, JumpPhase phase, PoolTask *task, int count) {
    double *seconds = &leap->jumper->task_seconds[phase];
    if (!goes_on(leap) || count == 0) {
        return;
    }
    double began = deadline_now();
    bool shared = count > 1 && count * *seconds > LEAST_SHARED_SECONDS;
    pool_share_out(shared ? leap->jumper->pool : NULL, task, leap, count);
    *seconds = (deadline_now() - began) / count * (shared ? leap->jumper->hand_count : 1);
}

static void *take(Leap *leap, size_t count, size_t size) {
    void *items = goes_on(leap) ? bump_try(&leap->jumper->hands->lasting, count * size) : NULL;
    if (items == NULL) {
        fail(leap, JUMP_TOO_FINE);
    }
    return items;
}

// Empties the hands' roots, or their open patches, into one array. Gives their number.
static int gather(Leap *leap, bool roots, Patch ***all) {
    const Jumper *jumper = leap->jumper;
    size_t count = 0;
    for (const JumpHand *hand = jumper->hands; hand < jumper->hands + jumper->hand_count; hand++) {
        count += roots ? hand->cover.roots.count : hand->cover.open.count;
    }
    Patch **next = *all = (Patch **)take(leap, count, sizeof(Patch *));
    for (JumpHand *hand = jumper->hands; hand < jumper->hands + jumper->hand_count; hand++) {
        PatchList *list = roots ? &hand->cover.roots : &hand->cover.open;
        for (size_t i = 0; i < list->count && next != NULL; i++) {
            *next++ = list->items[i];
        }
        list->count = 0;
    }
    return next != NULL ? (int)count : 0;
}

static void cover_start(Leap *leap) {
    const Jumper *jumper = leap->jumper;
    int pieces = leap->request->from->count;
    for (int count = pieces; count > 0; count = gather(leap, false, &leap->open)) {
        long divisions = 0;
        for (int i = 0; i < jumper->hand_count; i++) {
            divisions += jumper->hands[i].cover.divisions;
        }
        if (leap->jump.depth > 1 && divisions > (long)pieces * DIVISIONS_OF_A_LONG_JUMP) {
            fail(leap, JUMP_TOO_DEEP);
        }
        run_phase(leap, PHASE_COVER, cover_task, count);
    }
    leap->root_count = gather(leap, true, &leap->roots);
}

static void form_groups(Leap *leap) {
    const Jumper *jumper = leap->jumper;
    int size = jumper->program->carried;
    size_t least_piece = sizeof(Piece) + frame_double_count(size) * sizeof(double);
    ClusterRequest request = {size, leap->request->extent, leap->request->resolution.grain,
                              (int)fmin((double)jumper->bytes / 2 / (double)least_piece, 1 << 24),
                              &jumper->hands->lasting};
    Cluster *group = NULL;
    int count = cluster_patches(&request, leap->roots, leap->root_count, &group);
    if (count < 0) {
        fail(leap, JUMP_TOO_FINE);
        return;
    }
    leap->joins = take(leap, (size_t)count, sizeof(Join));
    for (; group != NULL && leap->joins != NULL; group = group->next) {
        leap->joins[leap->join_count++].group = group;
    }
}

// Gives the number of tasks.
static int list_bound_tasks(Leap *leap) {
    size_t count = 0;
    for (int i = 0; i < leap->join_count && goes_on(leap); i++) {
        count += (size_t)(join_bound_count(&leap->joins[i]) - 1) / BOUNDS_PER_TASK + 1;
    }
    BoundTask *task = leap->tasks = take(leap, count, sizeof(BoundTask));
    for (int i = 0; i < leap->join_count && task != NULL; i++) {
        for (int first = 0; first < join_bound_count(&leap->joins[i]); first += BOUNDS_PER_TASK) {
            *task++ = (BoundTask){&leap->joins[i], first};
        }
    }
    return leap->objective_count + (int)count;
}

static void make_end(Leap *leap) {
    Union *end = &leap->end;
    end->pieces = (Piece **)calloc((size_t)leap->join_count + 1, sizeof(Piece *));
    if (end->pieces == NULL) {
        fail(leap, JUMP_TOO_FINE);
        return;
    }
    run_phase(leap, PHASE_FINISH, finish_task, leap->join_count);
    for (int i = 0; i < leap->join_count; i++) {
        end->pieces[end->count] = end->pieces[i];
        end->count += end->pieces[i] != NULL;
    }
    if (piece_union_bytes(end) > leap->jumper->bytes / 2) {
        fail(leap, JUMP_TOO_FINE);
    }
    if (!goes_on(leap)) {
        piece_union_clear(end);
    }
}

static void ready_hands(Leap *leap) {
    const Jumper *jumper = leap->jumper;
    for (JumpHand *hand = jumper->hands; hand < jumper->hands + jumper->hand_count; hand++) {
        bump_rewind(&hand->lasting);
        hand->cover.divisions = 0;
        hand->planted = NULL;
        hand->maker.jump = &leap->jump;
        hand->maker.memory = &hand->lasting;
        hand->maker.keeps_tubes = true;
        hand->maker.passes = hand->maker.lp_solves = hand->maker.simplex.solves = 0;
    }
}

static double grain_by_scale(const JumpRequest *request, int size) {
    double grain = 1;
    for (int i = 0; i < size; i++) {
        grain = fmin(grain, request->resolution.grain * request->extent[i] / request->scale[i]);
    }
    return grain;
}

// Covers the start with roots.
static void begin_leap(Leap *leap, Jumper *jumper, const JumpRequest *request) {
    const Program *program = jumper->program;
    int steps = request->depth > 0 ? request->depth : 1;
    *leap = (Leap){.jumper = jumper,
                   .request = request,
                   .jump = {.start = request->start,
                            .depth = request->depth,
                            .coordinates = program_choice_count(program, steps - 1),
                            .noise = request->noise,
                            .scale = request->scale,
                            .tolerance = request->tolerance,
                            .grain = grain_by_scale(request, program->carried),
                            .refine_until = deadline_by(request->deadline, request->refine_until),
                            .deadline = request->deadline},
                   .status = JUMP_DONE,
                   .objective_count = steps * objective_width(program)};
    ready_hands(leap);
    cover_start(leap);
}

static void pull_task(void *context, int member, int task) {
    Leap *leap = context;
    const JumpRequest *request = leap->request;
    const Program *program = leap->jumper->program;
    JumpHand *hand = hand_of(leap, member);
    SupportGoal goal = {.index = -1, .enough = -INFINITY, .tolerance = INFINITY};
    if (task >= leap->objective_count) {
        goal.normal = request->costates->normals +
                      (ptrdiff_t)(task - leap->objective_count) * program->carried;
        goal.tolerance = support_tolerance(&leap->jump, goal.normal, program->carried);
    } else if (objective_describe(program, task).kind == OBJECTIVE_SIDE) {
        Objective side = objective_describe(program, task);
        goal = (SupportGoal){NULL,      side.step * program->watched_count + side.index,
                             side.sign, request->aims[task].tolerance,
                             -INFINITY, NULL};
    }
    if (hand != NULL && goal.tolerance < INFINITY && plant(leap, hand, NULL)) {
        support_pull(&hand->maker, &hand->forest, &goal, &leap->pulls[task]);
    }
}

Costates *jump_pull_back(Jumper *jumper, const JumpRequest *request) {
    Leap leap;
    begin_leap(&leap, jumper, request);
    size_t n = (size_t)jumper->program->carried;
    int count = leap.objective_count + (request->costates != NULL ? request->costates->count : 0);
    double *store = take(&leap, 2 * (size_t)count * n, sizeof(double));
    leap.pulls = take(&leap, (size_t)count, sizeof(Pull));
    for (size_t i = 0; i < (size_t)count && goes_on(&leap); i++) {
        leap.pulls[i] = (Pull){NULL, store + 2 * i * n, store + (2 * i + 1) * n};
    }
    run_phase(&leap, PHASE_PULL, pull_task, count);
    use_passing_memory(jumper->hands);
    return goes_on(&leap) ? costate_gather(&jumper->hands->maker, leap.pulls, count,
                                           COSTATE_SQUARE_ANGLE * request->resolution.shape)
                          : NULL;
}

JumpOutcome jump_run(Jumper *jumper, const JumpRequest *request, double *tube) {
    Leap leap;
    begin_leap(&leap, jumper, request);
    leap.tube = tube;
    if (goes_on(&leap) && request->depth > 0) {
        form_groups(&leap);
    }
    run_phase(&leap, PHASE_BEGIN, begin_task, leap.join_count);
    run_phase(&leap, PHASE_BOUND, bound_task, list_bound_tasks(&leap));
    make_end(&leap);
    JumpOutcome outcome = {
        .status = (JumpStatus)leap.status, .end = leap.end, .roots = leap.root_count};
    for (JumpHand *hand = jumper->hands; hand < jumper->hands + jumper->hand_count; hand++) {
        outcome.passes += hand->maker.passes;
        outcome.lp_solves += hand->maker.lp_solves;
        outcome.dense_solves += hand->maker.simplex.solves;
    }
    return outcome;
}
