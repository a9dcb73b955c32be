#include "solver/tiles/abstraction.h"

#include "solver/pass/objective.h"
#include "solver/tiles/refinement.h"
#include "support/array.h"

#include <stdlib.h>

// Chances do not fall below this, so that a product of two is never zero.
#define LEAST_CHANCE 1e-140

// A rough tile is no sign of a path to a violation, and is cured where it is. So all the tiles
// before it together get this share of its score.
#define ROUGH_DANGER 0.1

// A tile gains from being halved as far as its successors differ in danger. Where all paths are
// dangerous none do, so the danger itself counts too, by this share.
#define PLAIN_SHARE 0.1

// Handing out transitions that take less than this together costs more than it saves.
#define LEAST_SHARED_SECONDS 2e-5

enum {
    WORKSPACE_PART = 8,      // of the memory, for all coverings together
    BATCH_SIZE = 256,        // transitions between two looks at the memory
    VISITS_PER_READING = 64, // of the clock and the memory
};

typedef struct {
    Abstraction *abstraction;
    const AbstractionWants *wants;
    int count;
    int tiles[BATCH_SIZE];
} Batch;

bool abstraction_suits(const Program *program) {
    return !program->reads_step && program->flow == NULL && program->carried <= FRAME_MAX_SIZE &&
           program->plan->disturbance_count <= PATCH_MAX_NOISE;
}

bool abstraction_init(Abstraction *abstraction, Pass *const *passes, Pool *pool,
                      AbstractionSetting setting) {
    const Program *program = passes[0]->program;
    int horizon = program->plan->horizon;
    size_t objectives =
        ((size_t)horizon + (size_t)setting.depth) * (size_t)objective_width(program);
    *abstraction = (Abstraction){.program = program,
                                 .pool = pool,
                                 .setting = setting,
                                 .stage = -1,
                                 .suspect = -1,
                                 .sunk = 1,
                                 .goal_bound = -INFINITY};
    Blocks *blocks = &abstraction->blocks;
    abstraction->coverings = BLOCK_TAKE(blocks, pool->size, Covering);
    abstraction->fathomed = BLOCK_TAKE(blocks, objectives, double);
    abstraction->tube = BLOCK_TAKE(blocks, objectives, double);
    abstraction->firsts = BLOCK_TAKE(blocks, horizon + 2, int);
    for (int i = 0; i < pool->size && !blocks->failed; i++) {
        covering_init(
            &abstraction->coverings[abstraction->covering_count++], blocks, passes[i],
            (PatchJump){.depth = setting.depth, .noise = setting.noise, .scale = setting.scale},
            setting.bytes / WORKSPACE_PART / (size_t)pool->size);
    }
    for (size_t o = 0; o < objectives && !blocks->failed; o++) {
        abstraction->fathomed[o] = -INFINITY;
    }
    for (int i = 0; i < program->carried; i++) {
        abstraction->whole[i] = program->chooses && program->whole[i];
    }
    return !blocks->failed &&
           tiling_init(&abstraction->tiling, setting.root, program->carried, abstraction->whole,
                       setting.known, horizon / setting.depth + 1);
}

void abstraction_clear(Abstraction *abstraction) {
    for (int i = 0; i < abstraction->covering_count; i++) {
        covering_clear(&abstraction->coverings[i]);
    }
    tiling_clear(&abstraction->tiling);
    free(abstraction->visits);
    block_clear(&abstraction->blocks);
    *abstraction = (Abstraction){0};
}

size_t abstraction_bytes(const Abstraction *abstraction) {
    size_t bytes = abstraction->blocks.bytes + abstraction->tiling.bytes +
                   abstraction->visit_capacity * sizeof(Visit);
    for (int i = 0; i < abstraction->covering_count; i++) {
        bytes += abstraction->coverings[i].memory.bytes;
    }
    return bytes;
}

long abstraction_passes(const Abstraction *abstraction) {
    long passes = 0;
    for (int i = 0; i < abstraction->covering_count; i++) {
        passes += abstraction->coverings[i].maker.passes;
    }
    return passes;
}

static bool is_full(const Abstraction *abstraction) {
    return abstraction->tiling.failed ||
           abstraction_bytes(abstraction) > abstraction->setting.bytes;
}

static bool is_late(const AbstractionWants *wants) {
    return deadline_passed(deadline_by(wants->deadline, wants->until));
}

static double transition_cost(const Abstraction *abstraction) {
    return abstraction->transition_seconds / (double)(abstraction->transitions + 1);
}

// Each call makes the first transition of its batch however late it is, so that none is in vain.
static void transition_task(void *context, int member, int task) {
    Batch *batch = context;
    Abstraction *abstraction = batch->abstraction;
    int tile = batch->tiles[task];
    if (task == 0 || !is_late(batch->wants)) {
        abstraction->tiling.tiles[tile].transition =
            transition_make(&abstraction->coverings[member], tiling_box(&abstraction->tiling, tile),
                            abstraction->tiling.tiles[tile].grid, batch->wants->deadline);
    }
}

// False unless all are made.
static bool make_batch(Batch *batch) {
    Abstraction *abstraction = batch->abstraction;
    Tiling *tiling = &abstraction->tiling;
    double began = deadline_now();
    bool shared =
        batch->count > 1 && batch->count * transition_cost(abstraction) > LEAST_SHARED_SECONDS;
    pool_share_out(shared ? abstraction->pool : NULL, transition_task, batch, batch->count);
    abstraction->transition_seconds += deadline_now() - began;
    int made = 0;
    for (int i = 0; i < batch->count; i++) {
        const Transition *transition = tiling->tiles[batch->tiles[i]].transition;
        tiling->bytes += transition != NULL ? transition->bytes : 0;
        made += transition != NULL;
    }
    abstraction->transitions += made;
    tiling->failed |= made == 0 && !deadline_passed(batch->wants->deadline);
    return made == batch->count && !is_full(abstraction);
}

// Gives each tile of the stage in hand its transition. False where that has to wait.
static bool make_transitions(Abstraction *abstraction, const AbstractionWants *wants) {
    Batch batch;
    batch.abstraction = abstraction;
    batch.wants = wants;
    batch.count = 0;
    for (int v = abstraction->firsts[abstraction->stage]; v < abstraction->visit_count; v++) {
        int tile = abstraction->visits[v].tile;
        if (abstraction->tiling.tiles[tile].transition == NULL) {
            batch.tiles[batch.count++] = tile;
        }
        if (batch.count == BATCH_SIZE) {
            if (!make_batch(&batch) || is_late(wants)) {
                return false;
            }
            batch.count = 0;
        }
    }
    return batch.count == 0 || make_batch(&batch);
}

static bool misses_proved_set(const Abstraction *abstraction, const double *proved, int tile,
                              int stage) {
    const Program *program = abstraction->program;
    const Interval *box = tiling_box(&abstraction->tiling, tile);
    const double *sides =
        proved + objective_of_column(program, stage * abstraction->setting.depth, 0);
    for (ptrdiff_t i = 0; i < program->plan->state_count; i++) {
        if (box[i].hi < -sides[2 * i] || box[i].lo > sides[2 * i + 1]) {
            return true;
        }
    }
    return false;
}

// Adds mass to a tile at the stage whose visits are being listed, which have room for it.
static void arrive(Abstraction *abstraction, const double *proved, int number, double mass) {
    Tiling *tiling = &abstraction->tiling;
    Tile *tile = &tiling->tiles[number];
    int stage = abstraction->stage;
    if (tile->visit >= abstraction->firsts[stage] && tile->visit < abstraction->visit_count &&
        abstraction->visits[tile->visit].tile == number) {
        abstraction->visits[tile->visit].mass += mass;
    } else if (!tiling_has_flag(tiling, number, stage) &&
               !misses_proved_set(abstraction, proved, number, stage)) {
        tile->visit = abstraction->visit_count++;
        abstraction->visits[tile->visit] = (Visit){.tile = number, .mass = mass};
    }
}

static bool reserve_visits(Abstraction *abstraction, int more) {
    Visit *visits =
        array_reserve(abstraction->visits, &abstraction->visit_capacity,
                      (size_t)abstraction->visit_count + (size_t)more + 1, sizeof(Visit));
    abstraction->visits = visits != NULL ? visits : abstraction->visits;
    abstraction->tiling.failed |= visits == NULL;
    return visits != NULL;
}

static void begin_round(Abstraction *abstraction, const double *proved) {
    Tiling *tiling = &abstraction->tiling;
    abstraction->stage = abstraction->visit_count = abstraction->firsts[0] = 0;
    abstraction->graph_seconds = 0;
    tiling->failed |= !tiling_cover(tiling, abstraction->setting.start);
    if (reserve_visits(abstraction, tiling->found_count)) {
        for (int k = 0; k < tiling->found_count; k++) {
            arrive(abstraction, proved, tiling->found[k], 1.0 / tiling->found_count);
        }
    }
}

static bool may_break_a_spec(const Abstraction *abstraction, const AbstractionWants *wants,
                             const Transition *transition, int stage) {
    const Program *program = abstraction->program;
    int first = stage * abstraction->setting.depth;
    int last = first + abstraction->setting.depth - 1;
    for (int s = 0; s < program->plan->spec_count; s++) {
        const PlanSpec *spec = &program->plan->specs[s];
        for (int step = first > spec->from ? first : spec->from;
             wants->open[s] && step <= last && step <= spec->to; step++) {
            if (wants->proved[objective_of_spec(program, step, s)] > 0 &&
                transition->tube[objective_of_spec(program, step - first, s)] > 0) {
                return true;
            }
        }
    }
    return false;
}

// A bound on how far the tile's runs miss the goal at their best step of the stage.
static double miss_of(const Abstraction *abstraction, const Transition *transition, int stage) {
    const Program *program = abstraction->program;
    const PlanSpec *goal = &program->plan->specs[abstraction->setting.goal];
    int first = stage * abstraction->setting.depth;
    double miss = INFINITY;
    for (int k = 0; k < abstraction->setting.depth; k++) {
        if (first + k >= goal->from && first + k <= goal->to) {
            miss = real_min(
                miss, transition->tube[objective_of_spec(program, k, abstraction->setting.goal)]);
        }
    }
    return miss;
}

static int last_stage(const Abstraction *abstraction, const AbstractionWants *wants) {
    return wants->last_step / abstraction->setting.depth;
}

static bool has_runs(const Transition *transition, int stage) {
    return stage > 0 || transition->may_start;
}

// Says whether the visit is a sink, and whether its paths go on, as far as its tube tells.
static void classify(Abstraction *abstraction, const AbstractionWants *wants, Visit *visit,
                     int stage) {
    const Transition *transition = abstraction->tiling.tiles[visit->tile].transition;
    bool is_last = stage == last_stage(abstraction, wants);
    bool has_met = false;
    if (transition->is_rough) {
        visit->is_sink = true;
    } else if (abstraction->setting.goal < 0) {
        visit->is_sink = may_break_a_spec(abstraction, wants, transition, stage);
    } else {
        double miss = miss_of(abstraction, transition, stage);
        has_met = miss <= 0;
        visit->is_sink = is_last && !has_met;
        abstraction->goal_bound = real_max(abstraction->goal_bound, has_met ? miss : -INFINITY);
    }
    visit->goes_on = !visit->is_sink && !has_met && !is_last;
}

// Follows the edges of the stage in hand, and moves on to the next.
static void follow_stage(Abstraction *abstraction, const AbstractionWants *wants) {
    Tiling *tiling = &abstraction->tiling;
    int stage = abstraction->stage++;
    int end = abstraction->firsts[stage + 1] = abstraction->visit_count;
    for (int v = abstraction->firsts[stage]; v < end && !tiling->failed; v++) {
        Visit *visit = &abstraction->visits[v];
        if (v % VISITS_PER_READING == 0 &&
            (is_full(abstraction) || deadline_passed(wants->deadline))) {
            tiling->failed = true;
        }
        if (has_runs(tiling->tiles[visit->tile].transition, stage)) {
            classify(abstraction, wants, visit, stage);
        }
        if (!visit->goes_on) {
            continue;
        }
        tiling_link(tiling, visit->tile);
        const Tile *tile = &tiling->tiles[visit->tile];
        int count = tile->successor_count;
        visit->is_sink = count == TILING_LEAVES;
        double mass = real_max(visit->mass / real_max(count, 1), LEAST_CHANCE);
        bool has_room = count > 0 && reserve_visits(abstraction, count); // which may move them
        for (int k = 0; k < count && has_room; k++) {
            arrive(abstraction, wants->proved, tile->successors[k], mass);
        }
    }
}

typedef struct {
    double mean; // zero only where no path ends in a sink
    double deviation;
} Danger;

// The chance that a random path from one of the tile's successors ends in a sink.
static Danger danger_ahead(const Tiling *tiling, const Tile *tile, int stage) {
    double sum = 0;
    double squares = 0;
    int count = tile->successor_count;
    for (int k = 0; k < count; k++) {
        double danger = tiling->tiles[tile->successors[k]].danger[(stage + 1) % 2];
        sum += danger;
        squares += danger * danger;
    }
    if (sum == 0) {
        return (Danger){0};
    }
    return (Danger){real_max(sum / count, LEAST_CHANCE),
                    sqrt(real_max(squares * count - sum * sum, 0)) / count};
}

static void raise_row(double *row, const double *bounds, int width) {
    for (int o = 0; o < width; o++) {
        row[o] = real_max(row[o], bounds[o]);
    }
}

static void forget_dangers(Abstraction *abstraction, int stage) {
    for (int v = abstraction->firsts[stage]; v < abstraction->firsts[stage + 1]; v++) {
        abstraction->tiling.tiles[abstraction->visits[v].tile].danger[stage % 2] = 0;
    }
}

// Scores the visits of one stage that may lead to a sink, and retires the others for good: all that
// follows from them is in the fathomed bounds by now.
static void judge_stage(Abstraction *abstraction, int stage, bool is_last) {
    Tiling *tiling = &abstraction->tiling;
    int depth = abstraction->setting.depth;
    int width = depth * objective_width(abstraction->program);
    double *fathomed = abstraction->fathomed + (ptrdiff_t)stage * width;
    double *tube = abstraction->tube + (ptrdiff_t)stage * width;
    double worst = 0;
    memcpy(tube, fathomed, (size_t)width * sizeof *tube);
    for (int v = abstraction->firsts[stage]; v < abstraction->firsts[stage + 1]; v++) {
        Visit visit = abstraction->visits[v];
        Tile *tile = &tiling->tiles[visit.tile];
        if (!has_runs(tile->transition, stage)) {
            continue;
        }
        Danger danger = {0};
        if (visit.is_sink) {
            bool is_rough = tile->transition->is_rough;
            int bounded = (is_rough ? stage : stage + 1) * depth;
            abstraction->bounded_steps = (int)fmin(abstraction->bounded_steps, bounded);
            abstraction->sunk += visit.mass;
            danger = (Danger){is_rough ? ROUGH_DANGER / (stage + 1) : 1, 1};
        } else if (visit.goes_on && !is_last) {
            danger = danger_ahead(tiling, tile, stage);
        }
        tile->danger[stage % 2] = danger.mean;
        tile->score += visit.mass * (danger.deviation + PLAIN_SHARE * danger.mean);
        if (danger.mean == 0) {
            tiling_set_flag(tiling, visit.tile, stage);
            raise_row(fathomed, tile->transition->tube, width);
        } else if (stage == 0 && danger.mean > worst) {
            worst = danger.mean;
            abstraction->suspect = visit.tile;
        }
        raise_row(tube, tile->transition->tube, width);
    }
}

static AbstractionStatus end_round(Abstraction *abstraction, const AbstractionWants *wants) {
    double began = deadline_now();
    int last = abstraction->stage - 1;
    abstraction->bounded_steps =
        (int)fmin((last + 1) * abstraction->setting.depth, abstraction->program->plan->horizon + 1);
    abstraction->suspect = abstraction->stage = -1;
    abstraction->sunk = 0;
    for (int stage = last; stage >= 0; stage--) {
        if (deadline_passed(wants->deadline)) {
            return ABSTRACTION_FAILED;
        }
        judge_stage(abstraction, stage, stage == last);
        if (stage < last) {
            forget_dangers(abstraction, stage + 1);
        }
    }
    forget_dangers(abstraction, 0);
    if (abstraction->setting.goal >= 0) {
        abstraction->bounded_steps = 0;
    }
    abstraction->graph_seconds += deadline_now() - began;
    // The graph costs the same however few tiles are new, so as much time goes to those.
    Refinement refinement = {abstraction->setting.scale,
                             abstraction->graph_seconds / transition_cost(abstraction),
                             abstraction->setting.bytes};
    bool goes_on = refinement_halve(&abstraction->tiling, refinement);
    return goes_on ? ABSTRACTION_BOUNDED : ABSTRACTION_FINISHED;
}

AbstractionStatus abstraction_advance(Abstraction *abstraction, const AbstractionWants *wants) {
    if (abstraction->stage < 0) {
        begin_round(abstraction, wants->proved);
    }
    while (abstraction->stage <= last_stage(abstraction, wants) && !is_full(abstraction)) {
        if (!make_transitions(abstraction, wants)) {
            break;
        }
        double began = deadline_now();
        follow_stage(abstraction, wants);
        abstraction->graph_seconds += deadline_now() - began;
        if (is_late(wants)) {
            break;
        }
    }
    if (is_full(abstraction)) {
        return ABSTRACTION_FAILED;
    }
    return abstraction->stage > last_stage(abstraction, wants) ? end_round(abstraction, wants)
                                                               : ABSTRACTION_WORKING;
}
