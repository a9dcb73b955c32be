#include "solver/runs/scout.h"

// Each sweep is this many times as wide as the last, so the last two take most of the time.
#define WIDENING 2.0

// Wider sweeps leave the caches, and gain less than more sweeps do.
#define MOST_WIDTH 65536.0

// A sweep is planned to take no more than this share of the time that is left, to be sure to end.
#define SURE_SHARE 0.8

enum { MOST_CLIMBERS = 512 };

// Small requests share blocks of this size.
#define CHUNK_BYTES ((size_t)256 << 10)

static double crew_bytes(const Program *program, int threads) {
    const Plan *plan = program->plan;
    double runs = SIMULATE_LANES + harvest_suspect_count(program);
    double values = plan->value_count + 2.0 * program->widest;
    return threads * (double)sizeof(double) *
           (2 * (plan->horizon + 1.0) * program->columns + values * SIMULATE_LANES +
            runs * program_choice_count(program, plan->horizon));
}

double scout_least_bytes(const Program *program, int threads) {
    double hull = cloud_bytes(program, threads, CLOUD_LEAST_WIDTH);
    double specs = program->plan->spec_count > 0 ? hull + threads * hunter_bytes(program, 1) : 0;
    return crew_bytes(program, threads) + hull + specs;
}

static double widest_within(const Program *program, int threads, double spare) {
    double least = cloud_bytes(program, threads, CLOUD_LEAST_WIDTH);
    double each = cloud_bytes(program, threads, CLOUD_LEAST_WIDTH + 1) - least;
    return fmin(CLOUD_LEAST_WIDTH + spare / each, MOST_WIDTH);
}

bool scout_init(Scout *scout, Space space, Pool *pool, double bytes) {
    const Program *program = space.program;
    bool hunts = program->plan->spec_count > 0;
    // Each cloud gets as much of what is to spare as the hunters do.
    double spare = fmax(bytes - scout_least_bytes(program, pool->size), 0) / (hunts ? 3 : 1);
    *scout = (Scout){.space = space, .blocks = {.chunk = CHUNK_BYTES}};
    scout->for_hull.most_width = widest_within(program, pool->size, spare);
    scout->for_specs.most_width = scout->for_hull.most_width;
    runner_init_crew(&scout->crew, &scout->blocks, program, pool);
    scout->hunters = BLOCK_TAKE(&scout->blocks, pool->size, Hunter);
    double climbers = fmin(1 + spare / pool->size / evolve_climber_bytes(program), MOST_CLIMBERS);
    for (int i = 0; i < pool->size && hunts && !scout->blocks.failed; i++) {
        hunter_init(&scout->hunters[i], &scout->blocks, program, (int)climbers);
    }
    return !scout->blocks.failed;
}

void scout_clear(Scout *scout) {
    cloud_clear(&scout->for_hull.cloud);
    cloud_clear(&scout->for_specs.cloud);
    block_clear(&scout->blocks);
    *scout = (Scout){0};
}

static int next_width(const Sweeper *sweeper, double seconds_left) {
    double last = sweeper->cloud.sweep.width;
    double affordable = last * SURE_SHARE * seconds_left / (sweeper->seconds + DBL_MIN);
    double width = fmin(fmin(WIDENING * last, affordable), sweeper->most_width);
    return (int)fmax(width, CLOUD_LEAST_WIDTH);
}

// Grows the sweep in progress, or a new one against this spec. False where memory ran out.
static bool sweep(Scout *scout, Sweeper *sweeper, ScoutTurn turn, int spec) {
    Cloud *cloud = &sweeper->cloud;
    double began = deadline_now();
    if (!cloud->growing) {
        Random random = {(uint64_t)spec << 32 | (uint64_t)sweeper->sweeps};
        CloudSweep next = {next_width(sweeper, turn.expected),
                           sweeper->sweeps % 2 == 0 ? CLOUD_STEADY : CLOUD_RESTLESS, spec,
                           random_bits(&random)};
        sweeper->sweeps++;
        sweeper->seconds = 0;
        if (!cloud_begin(cloud, scout->space, &scout->crew, next)) {
            sweeper->most_width = next.width / 2.0;
            return false;
        }
    }
    cloud_grow(cloud, turn.until, turn.deadline);
    sweeper->seconds += deadline_now() - began;
    return true;
}

static bool is_over(ScoutTurn turn) {
    return deadline_passed(deadline_by(turn.deadline, turn.until));
}

void scout_span(Scout *scout, ScoutTurn turn) {
    while (sweep(scout, &scout->for_hull, turn, -1) && !is_over(turn)) {
    }
}

static bool has_breach(const Harvest *harvest, const Lead *leads) {
    for (int s = 0; s < harvest->program->plan->spec_count; s++) {
        if (leads[s].open && harvest->suspects[s].violation > 0) {
            return true;
        }
    }
    return false;
}

typedef struct {
    Scout *scout;
    ScoutTurn turn;
    const Lead *leads;
    bool hasty;
    atomic_bool over;
} Hunt;

static void hunt(void *context, int member) {
    Hunt *state = context;
    Scout *scout = state->scout;
    Runner *runner = &scout->crew.runners[member];
    do {
        hunter_step(&scout->hunters[member], runner, scout->space, state->leads,
                    state->turn.deadline);
        if (is_over(state->turn) || (state->hasty && has_breach(&runner->harvest, state->leads))) {
            state->over = true;
        }
    } while (!state->over);
}

// The open specs take turns, each for a sweep of either temper.
static int spec_to_sweep(const Scout *scout, const Lead *leads) {
    int count = scout->space.program->plan->spec_count;
    const Sweeper *sweeper = &scout->for_specs;
    int spec = (sweeper->cloud.sweep.spec + (sweeper->sweeps % 2 == 0)) % count;
    while (!leads[spec].open) {
        spec = (spec + 1) % count;
    }
    return spec;
}

// Where disturbances steer the runs, a cloud gets half of the time. Otherwise it has no way to.
void scout_hunt(Scout *scout, ScoutTurn turn, const Lead *leads, bool hasty) {
    double began = deadline_now();
    bool steers = scout->space.program->plan->disturbance_count > 0;
    if (steers && scout->sweep_seconds <= scout->hunt_seconds) {
        Cloud *cloud = &scout->for_specs.cloud;
        cloud->growing = cloud->growing && leads[cloud->sweep.spec].open;
        turn.expected /= 2;
        while (sweep(scout, &scout->for_specs, turn, spec_to_sweep(scout, leads)) &&
               !is_over(turn) && !(hasty && has_breach(&scout->crew.runners->harvest, leads))) {
        }
        scout->sweep_seconds += deadline_now() - began;
    } else {
        pool_run(scout->crew.pool, hunt, &(Hunt){scout, turn, leads, hasty, false});
        scout->hunt_seconds += deadline_now() - began;
    }
}
