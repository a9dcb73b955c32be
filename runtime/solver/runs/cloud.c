#include "solver/runs/cloud.h"

// A restless survivor is continued about once for each corner of this many disturbances at most.
enum { MOST_CORNER_SIDES = 4 };

// Of the new disturbances, these shares are the last ones with one at its other end, and a random
// corner. The rest lie inside the box, where a network can be at its most extreme too.
static const double FLIPS[] = {[CLOUD_STEADY] = 0.85, [CLOUD_RESTLESS] = 0.1};
static const double CORNERS[] = {[CLOUD_STEADY] = 0.05, [CLOUD_RESTLESS] = 0.6};

// Of a sweep's starts, this share at the most are kept from the sweep before, and about this share
// of the rest are bred from those. A bred one moves by at least this share of the box.
#define KEPT_STARTS 0.25
#define BRED_STARTS 0.6
#define LEAST_REACH 1e-3

// With this, over half of the other starts are corners, and the rest lean to the faces.
#define CORNER_BIAS 1.5

// A step of less effort than this, some tens of microseconds, is not worth sharing out.
enum { SHARED_EFFORT = 8192 };

// The clock is read after about this much effort.
enum { EFFORT_BETWEEN_READINGS = 1 << 11 };

// The first try keeps the disturbances of the step before.
static int tries_for(const Program *program, CloudTemper temper) {
    int noises = program->plan->disturbance_count;
    if (noises == 0) {
        return 1;
    }
    if (temper == CLOUD_STEADY) {
        return noises == 1 ? 2 : 3;
    }
    return noises == 1 ? 3 : 1 << (noises < MOST_CORNER_SIDES ? noises : MOST_CORNER_SIDES);
}

static bool keeps_lineage(const Program *program) {
    return program->plan->disturbance_count > 0 &&
           (program->plan->spec_count > 0 || program->partial);
}

double cloud_bytes(const Program *program, int threads, int width) {
    double runs = width + 2.0 * program->carried * tries_for(program, CLOUD_RESTLESS);
    double survivors = runs / tries_for(program, CLOUD_STEADY);
    double row = 4 * program->inputs + 2 * harvest_suspect_count(program) + 3;
    double steps = keeps_lineage(program) ? program->plan->horizon + 1 : 1;
    return runs * row * sizeof(double) +
           survivors * (steps * sizeof(int) + (2 * threads + WHITENING_MAX_RANK) * sizeof(double));
}

static double *row_of(const Cloud *cloud, const Generation *generation, int number) {
    return generation->rows + (ptrdiff_t)number * cloud->stride;
}

static double *start_of(const Cloud *cloud, int origin) {
    return cloud->starts + (ptrdiff_t)origin * cloud->space.program->inputs;
}

static int *survivors_of(const Cloud *cloud, int step) {
    return cloud->survivors + (ptrdiff_t)step * cloud->survivors_stride;
}

static Random stream_of(const Cloud *cloud, int step, int number) {
    return random_fork((Random){cloud->sweep.seed}, (uint64_t)step << 32 | (uint64_t)number);
}

static void inherit_starts(Cloud *cloud, const Cloud *old) {
    size_t inputs = (size_t)cloud->space.program->inputs;
    int count = 0;
    for (int i = 0; i < old->start_count; i++) {
        count += old->spanning[i];
    }
    cloud->parents = BLOCK_TAKE(&cloud->blocks, (size_t)count * inputs, double);
    for (int i = 0; i < old->start_count && cloud->parents != NULL; i++) {
        if (old->spanning[i]) {
            memcpy(cloud->parents + (size_t)cloud->parent_count++ * inputs, start_of(old, i),
                   inputs * sizeof(double));
        }
    }
}

static void clear_sides(const Cloud *cloud, CloudHand *hand) {
    for (int side = 0; side < 2 * cloud->space.program->columns; side++) {
        hand->sides[side] = -INFINITY;
    }
}

static void init_hands(Cloud *cloud) {
    const Program *program = cloud->space.program;
    Blocks *blocks = &cloud->blocks;
    cloud->hands = BLOCK_TAKE(blocks, cloud->crew->count, CloudHand);
    for (int i = 0; i < cloud->crew->count && !blocks->failed; i++) {
        CloudHand *hand = &cloud->hands[i];
        hand->sides = BLOCK_TAKE(blocks, 2 * program->columns, double);
        hand->side_origins = BLOCK_TAKE(blocks, 2 * program->columns, int);
        hand->suspects = BLOCK_TAKE(blocks, harvest_suspect_count(program), CloudSuspect);
        if (blocks->failed) {
            return;
        }
        clear_sides(cloud, hand);
        for (int s = 0; s < harvest_suspect_count(program); s++) {
            hand->suspects[s].violation = -INFINITY;
        }
    }
}

bool cloud_begin(Cloud *cloud, Space space, Crew *crew, CloudSweep sweep) {
    const Program *program = space.program;
    const Plan *plan = program->plan;
    Cloud old = *cloud;
    *cloud = (Cloud){.space = space,
                     .crew = crew,
                     .sweep = sweep,
                     .last_step = sweep.spec < 0 ? plan->horizon : plan->specs[sweep.spec].to,
                     .tries = tries_for(program, sweep.temper),
                     .stride = program->inputs + harvest_suspect_count(program)};
    inherit_starts(cloud, &old);
    cloud_clear(&old);

    Blocks *blocks = &cloud->blocks;
    Random random = {sweep.seed};
    SieveShape shape = {program->carried, sweep.width / cloud->tries, cloud->tries, sweep.spec >= 0,
                        crew->count};
    sieve_init(&cloud->sieve, blocks, program->kernel, shape, &random);
    int most = cloud->sieve.capacity * cloud->tries;
    for (int i = 0; i < 2; i++) {
        cloud->generations[i].rows = BLOCK_TAKE(blocks, (size_t)most * cloud->stride, double);
        cloud->generations[i].origins = BLOCK_TAKE(blocks, most, int);
    }
    cloud->generations[0].count = shape.places * cloud->tries;
    cloud->merits = BLOCK_TAKE(blocks, most, double);
    cloud->survivors_stride = keeps_lineage(program) ? cloud->sieve.capacity : 0;
    cloud->survivors = BLOCK_TAKE(
        blocks, (size_t)cloud->last_step * cloud->survivors_stride + cloud->sieve.capacity, int);
    cloud->path = BLOCK_TAKE(blocks, cloud->last_step + 1, int);
    cloud->starts = BLOCK_TAKE(blocks, (size_t)most * program->inputs, double);
    cloud->spanning = BLOCK_TAKE(blocks, most, bool);
    init_hands(cloud);
    cloud->growing = !blocks->failed;
    cloud->start_count = cloud->growing ? cloud->generations[0].count : 0;
    return cloud->growing;
}

void cloud_clear(Cloud *cloud) {
    block_clear(&cloud->blocks);
    *cloud = (Cloud){0};
}

// Draws a start with its first disturbances. Gives the start that it was bred from, or NULL.
static const double *draw_start(const Cloud *cloud, int number, double *start) {
    const Space *space = &cloud->space;
    const Program *program = space->program;
    Random random = stream_of(cloud, 0, number);
    bool kept = number < cloud->parent_count && number < KEPT_STARTS * cloud->start_count;
    bool bred = !kept && cloud->parent_count > 0 && random_chance(&random, BRED_STARTS);
    const double *parent = NULL;
    if (kept || bred) {
        int index = kept ? number : random_below(&random, cloud->parent_count);
        parent = cloud->parents + (ptrdiff_t)index * program->inputs;
    }
    double to_ends = CORNER_BIAS * sqrt(random_share(&random));
    double reach = random_magnitude(&random, LEAST_REACH);
    double moved = fmax(random_share(&random), 1.0 / program->carried);
    for (int z = 0; z < program->inputs; z++) {
        if (parent == NULL || z >= program->carried) {
            start[z] = space_draw(space, z, &random, to_ends);
        } else if (bred && random_chance(&random, moved)) {
            start[z] = space_nudge(space, z, &random, parent[z], reach);
        } else {
            start[z] = parent[z];
        }
    }
    return parent;
}

static void draw_starts(Cloud *cloud, Runner *runner, int first, Lanes lanes) {
    const Program *program = cloud->space.program;
    const double *homes[SIMULATE_LANES];
    for (int lane = 0; lane < lanes.count; lane++) {
        homes[lane] = draw_start(cloud, first + lane, runner_lane(lanes, lane));
    }
    runner_pull_inside(runner, &cloud->space, lanes, homes);
    for (int lane = 0; lane < lanes.count; lane++) {
        double *row = runner_lane(lanes, lane);
        memcpy(start_of(cloud, first + lane), row, (size_t)program->inputs * sizeof *row);
        harvest_begin_tally(program, row + program->inputs);
        cloud->generations[0].origins[first + lane] = first + lane;
    }
}

// Turns the disturbances of the step before into those of this run at this step.
static void disturb(const Cloud *cloud, int step, int number, double *noise) {
    const Space *space = &cloud->space;
    int count = space->program->plan->disturbance_count;
    int first = space->program->carried + step * count;
    if (number % cloud->tries == 0) {
        return;
    }
    Random random = stream_of(cloud, step, number);
    double kind = random_share(&random) - FLIPS[cloud->sweep.temper];
    if (kind < 0) {
        int i = random_below(&random, count);
        noise[i] = space_far_end(space, first + i, noise[i]);
        return;
    }
    double to_ends = kind < CORNERS[cloud->sweep.temper] ? 1 : 1 - 1 / sqrt(count);
    for (int i = 0; i < count; i++) {
        noise[i] = space_draw(space, first + i, &random, to_ends);
    }
}

// Without disturbances nothing is sieved, and each run keeps its number.
static int parent_of(const Cloud *cloud, int step, int number) {
    return cloud->tries == 1 ? number : survivors_of(cloud, step - 1)[number / cloud->tries];
}

static void continue_runs(Cloud *cloud, int first, Lanes lanes) {
    int step = cloud->step;
    const Generation *before = &cloud->generations[(step + 1) % 2];
    for (int lane = 0; lane < lanes.count; lane++) {
        int parent = parent_of(cloud, step, first + lane);
        double *row = runner_lane(lanes, lane);
        memcpy(row, row_of(cloud, before, parent), (size_t)cloud->stride * sizeof *row);
        disturb(cloud, step, first + lane, row + cloud->space.program->carried);
        cloud->generations[step % 2].origins[first + lane] = before->origins[parent];
    }
}

static void note_sides(CloudHand *hand, const Simulator *simulator, int lane, int origin) {
    const Program *program = simulator->program;
    for (int side = 0; side < 2 * program->columns; side++) {
        double x = simulate_value(simulator, program->watched[side / 2], lane);
        x = side % 2 == 0 ? -x : x;
        if (x > hand->sides[side]) {
            hand->sides[side] = x;
            hand->side_origins[side] = origin;
        }
    }
}

// How promising a run is against the sweep's spec; NaN where it can no longer break that.
static double merit_of(const Cloud *cloud, const Simulator *simulator, int lane,
                       const double *tally) {
    const PlanSpec *spec = &simulator->program->plan->specs[cloud->sweep.spec];
    if (spec->kind == SPEC_EVENTUALLY && tally[cloud->sweep.spec] <= 0) {
        return NAN;
    }
    return simulate_robustness(simulator, condition_violation(spec), lane);
}

// Takes in the step that a lane has simulated, and moves its run on. False where the run ends.
static bool settle(Cloud *cloud, int member, int lane, int number) {
    const Simulator *simulator = &cloud->crew->runners[member].simulator;
    const Program *program = simulator->program;
    const Generation *generation = &cloud->generations[cloud->step % 2];
    CloudHand *hand = &cloud->hands[member];
    double *row = row_of(cloud, generation, number);
    double *tally = row + program->inputs;
    bool goes_on = harvest_add_step(simulator, lane, cloud->step, tally);
    for (int s = 0; s < harvest_suspect_count(program); s++) {
        double violation = harvest_violation(program->plan, tally, s, cloud->step);
        if (violation > hand->suspects[s].violation) {
            hand->suspects[s] = (CloudSuspect){violation, cloud->step, number};
        }
    }
    if (!goes_on) {
        return false;
    }
    note_sides(hand, simulator, lane, generation->origins[number]);
    for (int i = 0; i < program->plan->state_count; i++) {
        row[i] = simulate_value(simulator, program->plan->next[i], lane);
        // The sieve would drop it, a step before its NaN shows in a column.
        if (isnan(row[i]) && program->partial && cloud->step < cloud->last_step) {
            hand->suspects[program->plan->spec_count] = (CloudSuspect){1, cloud->step, number};
        }
    }
    if (cloud->sweep.spec < 0) {
        return true;
    }
    cloud->merits[number] = merit_of(cloud, simulator, lane, tally);
    return !isnan(cloud->merits[number]);
}

static void advance(Cloud *cloud, int member, int first, int count) {
    Runner *runner = &cloud->crew->runners[member];
    Generation *generation = &cloud->generations[cloud->step % 2];
    Lanes lanes = {row_of(cloud, generation, first), cloud->stride, count};
    if (cloud->step == 0) {
        draw_starts(cloud, runner, first, lanes);
    } else {
        continue_runs(cloud, first, lanes);
    }
    runner_step(runner, lanes, cloud->step, cloud->step == cloud->last_step);
    for (int lane = 0; lane < count; lane++) {
        int *origin = &generation->origins[first + lane];
        if (*origin >= 0 && !settle(cloud, member, lane, first + lane)) {
            *origin = -1;
        }
    }
}

static Crowd crowd_of(const Cloud *cloud) {
    const Generation *generation = &cloud->generations[cloud->step % 2];
    return (Crowd){generation->rows, generation->origins, cloud->stride, generation->count};
}

// One pass over the runs of a step, in chunks.
typedef struct {
    Cloud *cloud;
    Deadline deadline;
    atomic_bool late;
} Round;

static int chunk_end(const Cloud *cloud, int chunk) {
    int count = crowd_of(cloud).count;
    return (chunk + 1) * SIEVE_CHUNK < count ? (chunk + 1) * SIEVE_CHUNK : count;
}

static void advance_chunk(void *context, int member, int chunk) {
    Round *round = context;
    long effort = SIMULATE_LANES * round->cloud->space.program->step_effort;
    long batches_between_readings = 1 + EFFORT_BETWEEN_READINGS / effort;
    int end = chunk_end(round->cloud, chunk);
    for (int first = chunk * SIEVE_CHUNK; first < end && !round->late; first += SIMULATE_LANES) {
        advance(round->cloud, member, first,
                end - first < SIMULATE_LANES ? end - first : SIMULATE_LANES);
        if ((first / SIMULATE_LANES + 1) % batches_between_readings == 0 &&
            deadline_passed(round->deadline)) {
            round->late = true;
        }
    }
}

static void sieve_chunk(void *context, int member, int chunk) {
    Round *round = context;
    Cloud *cloud = round->cloud;
    if (round->late || deadline_passed(round->deadline)) {
        round->late = true;
        return;
    }
    int first = chunk * SIEVE_CHUNK;
    sieve_enter(&cloud->sieve, member, crowd_of(cloud), cloud->merits, first,
                chunk_end(cloud, chunk) - first);
}

// False where the deadline cut it short.
static bool run_round(Cloud *cloud, PoolTask *task, Deadline deadline) {
    Round round = {.cloud = cloud, .deadline = deadline};
    int count = crowd_of(cloud).count;
    bool shared = count * cloud->space.program->step_effort >= SHARED_EFFORT;
    pool_share_out(shared ? cloud->crew->pool : NULL, task, &round,
                   (count + SIEVE_CHUNK - 1) / SIEVE_CHUNK);
    return !round.late;
}

static void gather_sides(Cloud *cloud) {
    Interval *hull = harvest_row(&cloud->crew->runners->harvest, cloud->step);
    for (int side = 0; side < 2 * cloud->space.program->columns; side++) {
        const CloudHand *best = cloud->hands;
        for (int i = 1; i < cloud->crew->count; i++) {
            best = cloud->hands[i].sides[side] > best->sides[side] ? &cloud->hands[i] : best;
        }
        if (best->sides[side] > -INFINITY) {
            double x = side % 2 == 0 ? -best->sides[side] : best->sides[side];
            hull[side / 2] = interval_hull(hull[side / 2], interval_point(x));
            cloud->spanning[best->side_origins[side]] = true;
        }
    }
    for (int i = 0; i < cloud->crew->count; i++) {
        clear_sides(cloud, &cloud->hands[i]);
    }
}

// Notes the survivors of this step, and gives how many they are. All survive while there is room.
static int thin_out(Cloud *cloud, Deadline deadline) {
    Crowd crowd = crowd_of(cloud);
    int *survivors = survivors_of(cloud, cloud->step);
    int count = 0;
    for (int i = 0; i < crowd.count; i++) {
        if (crowd.origins[i] >= 0 && count == cloud->sieve.capacity) {
            Random random = stream_of(cloud, cloud->step, crowd.count);
            sieve_begin(&cloud->sieve, crowd, &random);
            bool whole = run_round(cloud, sieve_chunk, deadline);
            return whole ? sieve_finish(&cloud->sieve, crowd, survivors) : 0;
        }
        if (crowd.origins[i] >= 0) {
            survivors[count++] = i;
        }
    }
    return count;
}

static void take_step(Cloud *cloud, Deadline deadline) {
    bool whole = run_round(cloud, advance_chunk, deadline);
    gather_sides(cloud);
    int count = whole && cloud->step < cloud->last_step ? crowd_of(cloud).count : 0;
    if (count > 0 && cloud->tries > 1) {
        count = cloud->tries * thin_out(cloud, deadline);
    }
    cloud->generations[++cloud->step % 2].count = count;
    cloud->growing = count > 0;
}

// Writes the choices of a run. It keeps its last disturbances from then on.
static void trace_back(Cloud *cloud, CloudSuspect suspect, double *choices) {
    const Program *program = cloud->space.program;
    size_t noises = (size_t)program->plan->disturbance_count;
    cloud->path[suspect.step] = suspect.number;
    for (int step = suspect.step; step > 0; step--) {
        cloud->path[step - 1] = parent_of(cloud, step, cloud->path[step]);
    }
    cloud->spanning[cloud->path[0]] = true;
    memcpy(choices, start_of(cloud, cloud->path[0]), (size_t)program->inputs * sizeof *choices);
    for (int step = 1; step <= program->plan->horizon && noises > 0; step++) {
        double *noise = choices + program->carried + (size_t)step * noises;
        memcpy(noise, noise - noises, noises * sizeof *noise);
        if (step <= suspect.step) {
            disturb(cloud, step, cloud->path[step], noise);
        }
    }
}

static void gather_suspects(Cloud *cloud) {
    for (int s = 0; s < harvest_suspect_count(cloud->space.program); s++) {
        CloudSuspect best = {.violation = -INFINITY};
        for (CloudHand *hand = cloud->hands; hand < cloud->hands + cloud->crew->count; hand++) {
            best = hand->suspects[s].violation > best.violation ? hand->suspects[s] : best;
            hand->suspects[s].violation = -INFINITY;
        }
        Suspect *suspect = &cloud->crew->runners->harvest.suspects[s];
        if (best.violation > suspect->violation) {
            suspect->violation = best.violation;
            trace_back(cloud, best, suspect->choices);
        }
    }
}

void cloud_grow(Cloud *cloud, double until, Deadline deadline) {
    do {
        take_step(cloud, deadline);
    } while (cloud->growing && !deadline_passed(deadline_by(deadline, until)));
    gather_suspects(cloud);
}
