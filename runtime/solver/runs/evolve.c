#include "solver/runs/evolve.h"

#include <stdlib.h>

// Each climber is the best of this many batches of random runs, and all take this many rounds
// before the worse half is dropped.
enum { BATCHES_PER_CLIMBER = 2, ROUNDS_PER_HALVING = 3 };

// The last climber has stalled once this many rounds have not closed this share of the distance
// from its score to zero.
enum { PATIENCE = 16 };
#define ENOUGH_GAIN 0.02

// A child's step is up to this many times longer or shorter than its parent's. Where no child is
// better, the parent's shrinks, and once it is down to rounding it starts over. On a plateau it
// grows.
#define REACH_SPREAD 4.0
#define SHRINKAGE 0.5
#define FIRST_REACH 0.05
#define LEAST_REACH 1e-13

// These shares of the children take a step of any length, to leave a small hill, and
// follow the trail, which leads along a ridge. A trail keeps this share at each step taken.
#define ANY_REACH 0.1
#define ON_TRAIL 0.3
#define TRAIL_MEMORY 0.7

// Where both can move, this share of the children move the start, and this share of those move the
// disturbances too. A stretch of those is set to an end of its range with this probability.
#define MOVES_START 0.4
#define MOVES_BOTH 0.25
#define SET_TO_END 0.7

static size_t run_bytes(const Program *program) {
    return (size_t)program_choice_count(program, program->plan->horizon) * sizeof(double);
}

void evolve_init(Evolution *evolution, Blocks *blocks, const Program *program, int capacity) {
    *evolution =
        (Evolution){.capacity = capacity, .climbers = BLOCK_TAKE(blocks, capacity, Climber)};
    for (int i = 0; i < capacity && !blocks->failed; i++) {
        evolution->climbers[i].run = block_take(blocks, run_bytes(program), 1);
        evolution->climbers[i].trail = BLOCK_TAKE(blocks, program->carried, double);
    }
}

void evolve_begin(Evolution *evolution, int climbers) {
    evolution->wanted = climbers < evolution->capacity ? climbers : evolution->capacity;
    evolution->draws_left = climbers * BATCHES_PER_CLIMBER;
    evolution->count = evolution->turn = evolution->rounds = 0;
    evolution->mark = -INFINITY;
}

static void place(Climber *climber, const Program *program, const double *run, Score score,
                  double reach) {
    climber->score = score;
    climber->reach = reach;
    memmove(climber->run, run, run_bytes(program));
    memset(climber->trail, 0, (size_t)program->carried * sizeof *climber->trail);
}

void evolve_begin_at(Evolution *evolution, const Program *program, const double *run,
                     double reach) {
    evolve_begin(evolution, 1);
    evolution->draws_left = 0;
    evolution->count = 1;
    place(evolution->climbers, program, run, (Score){-INFINITY, program->plan->horizon}, reach);
}

const Climber *evolve_best(const Evolution *evolution) {
    const Climber *best = evolution->climbers;
    for (int i = 1; i < evolution->count; i++) {
        best =
            evolution->climbers[i].score.value > best->score.value ? &evolution->climbers[i] : best;
    }
    return best;
}

static Climber *worst_of(Evolution *evolution) {
    Climber *worst = evolution->climbers;
    for (int i = 1; i < evolution->count; i++) {
        worst = evolution->climbers[i].score.value < worst->score.value ? &evolution->climbers[i]
                                                                        : worst;
    }
    return worst;
}

static void draw(Evolution *evolution, Runner *runner, const Space *space, const Quarry *quarry,
                 Deadline deadline) {
    Score scores[SIMULATE_LANES];
    runner_draw(runner, space);
    trial_run(runner, space, quarry, deadline, scores, NULL);
    for (int lane = 0; lane < SIMULATE_LANES; lane++) {
        bool has_room = evolution->count < evolution->wanted;
        Climber *climber =
            has_room ? &evolution->climbers[evolution->count++] : worst_of(evolution);
        if (has_room || scores[lane].value > climber->score.value) {
            place(climber, space->program, runner_lane(runner->lanes, lane), scores[lane],
                  FIRST_REACH);
        }
    }
    evolution->draws_left--;
}

// Moves all of the start, or a few of its sides.
static void move_start(const Space *space, Random *random, const Climber *parent, double reach,
                       double *run) {
    int carried = space->program->carried;
    double moved = random_chance(random, 0.5) ? 1 : random_magnitude(random, 1.0 / carried);
    int surely = random_below(random, carried);
    double ahead = 0;
    if (random_chance(random, ON_TRAIL)) {
        ahead = 2 * random_magnitude(random, 1 / (REACH_SPREAD * REACH_SPREAD));
        reach /= REACH_SPREAD;
    }
    for (int z = 0; z < carried; z++) {
        run[z] = space_confine(space, z, run[z] + ahead * parent->trail[z]);
        if (z == surely || random_chance(random, moved)) {
            run[z] = space_nudge(space, z, random, run[z], reach);
        }
    }
}

// Changes the disturbances over a stretch of steps. Short stretches just before the step that sets
// the score are likeliest, since a stable loop forgets the earlier ones.
static void move_disturbances(const Space *space, Random *random, int last_step, double reach,
                              double *run) {
    const Program *program = space->program;
    int count = program->plan->disturbance_count;
    double steps = last_step + 1;
    int end = last_step + 1 - (int)((steps + 1) * random_magnitude(random, 1 / (steps + 1)));
    int begin = end + 1 - (int)((steps + 1) * random_magnitude(random, 1 / (steps + 1)));
    int only = random_chance(random, 0.5) ? random_below(random, count) : -1;
    enum { SET, SHIFT, SCATTER, KIND_COUNT } kind = random_below(random, KIND_COUNT);
    for (int i = 0; i < count; i++) {
        // The same stream at each step makes the same draw or the same move.
        Random common = {random_bits(random)};
        for (int step = begin > 0 ? begin : 0; step <= end && (only < 0 || i == only); step++) {
            int z = program->carried + step * count + i;
            Random again = common;
            if (kind == SET) {
                run[z] = space_draw(space, z, &again, SET_TO_END);
            } else {
                run[z] = space_nudge(space, z, kind == SHIFT ? &again : random, run[z], reach);
            }
        }
    }
}

static bool start_is_free(const Space *space) {
    for (int z = 0; z < space->program->carried; z++) {
        if (space_is_free(space, z)) {
            return true;
        }
    }
    return false;
}

// Gives the reach of the step.
static double breed(const Space *space, Random *random, const Climber *parent, double *run) {
    double spread = REACH_SPREAD * random_magnitude(random, 1 / (REACH_SPREAD * REACH_SPREAD));
    double reach = random_chance(random, ANY_REACH)
                       ? random_magnitude(random, real_min(parent->reach, FIRST_REACH))
                       : real_min(parent->reach * spread, 1);
    bool disturbed = space->program->plan->disturbance_count > 0;
    bool moves_start = !disturbed || (start_is_free(space) && random_chance(random, MOVES_START));
    memcpy(run, parent->run, run_bytes(space->program));
    if (moves_start) {
        move_start(space, random, parent, reach, run);
    }
    if (disturbed && (!moves_start || random_chance(random, MOVES_BOTH))) {
        move_disturbances(space, random, parent->score.step, reach, run);
    }
    return reach;
}

static void climb(Climber *climber, Runner *runner, const Space *space, const Quarry *quarry,
                  Deadline deadline) {
    const Program *program = space->program;
    double reaches[SIMULATE_LANES];
    const double *homes[SIMULATE_LANES];
    Score scores[SIMULATE_LANES];
    for (int lane = 0; lane < SIMULATE_LANES; lane++) {
        reaches[lane] = breed(space, &runner->random, climber, runner_lane(runner->lanes, lane));
        homes[lane] = climber->run;
    }
    if (climber->score.value == -INFINITY) {
        memcpy(runner->lanes.rows, climber->run, run_bytes(program));
    }
    runner_pull_inside(runner, space, runner->lanes, homes);
    trial_run(runner, space, quarry, deadline, scores, NULL);
    int best = 0;
    bool level = true;
    for (int lane = 0; lane < SIMULATE_LANES; lane++) {
        best = scores[lane].value > scores[best].value ? lane : best;
        level = level && scores[lane].value == climber->score.value;
    }
    const double *child = runner_lane(runner->lanes, best);
    if (scores[best].value > climber->score.value) {
        for (int z = 0; z < program->carried; z++) {
            climber->trail[z] = TRAIL_MEMORY * climber->trail[z] + (child[z] - climber->run[z]);
        }
        climber->reach = reaches[best];
    } else if (level) {
        climber->reach = real_min(climber->reach * REACH_SPREAD, 1);
    } else {
        climber->reach = climber->reach > LEAST_REACH ? climber->reach * SHRINKAGE : FIRST_REACH;
    }
    // An equal child is taken too, so that a climber wanders over a plateau.
    if (scores[best].value >= climber->score.value) {
        climber->score = scores[best];
        memcpy(climber->run, child, run_bytes(program));
    }
}

static int by_falling_score(const void *left, const void *right) {
    double a = ((const Climber *)left)->score.value;
    double b = ((const Climber *)right)->score.value;
    return (a < b) - (a > b);
}

// False once the last climber has stalled.
static bool end_round(Evolution *evolution) {
    evolution->turn = 0;
    evolution->rounds++;
    if (evolution->count > 1) {
        if (evolution->rounds == ROUNDS_PER_HALVING) {
            qsort(evolution->climbers, (size_t)evolution->count, sizeof(Climber), by_falling_score);
            evolution->count /= 2;
            evolution->rounds = 0;
        }
        return true;
    }
    double score = evolution->climbers->score.value;
    if (score - evolution->mark > ENOUGH_GAIN * fabs(score)) {
        evolution->mark = score;
        evolution->rounds = 0;
    }
    return evolution->rounds < PATIENCE;
}

bool evolve_step(Evolution *evolution, Runner *runner, const Space *space, const Quarry *quarry,
                 Deadline deadline) {
    if (evolution->draws_left > 0) {
        draw(evolution, runner, space, quarry, deadline);
        return true;
    }
    climb(&evolution->climbers[evolution->turn++], runner, space, quarry, deadline);
    return evolution->turn < evolution->count || end_round(evolution);
}
