#include "solver/runs/runner.h"

// A pulled start ends within a millionth of its way from the boundary.
enum { BISECTIONS = 20 };

// Pulling favours the boundary and the anchor's side of it, so a random start is first drawn again
// up to this many times.
enum { MOST_DRAWS = 32 };

// This share of the random runs are uniform over the box. The others favour its faces.
#define UNIFORM_RUNS 0.5

void runner_init_crew(Crew *crew, Blocks *blocks, const Program *program, Pool *pool) {
    *crew = (Crew){pool, pool->size, BLOCK_TAKE(blocks, pool->size, Runner)};
    for (int i = 0; i < crew->count && !blocks->failed; i++) {
        Runner *runner = &crew->runners[i];
        simulate_init(&runner->simulator, blocks, program);
        harvest_init(&runner->harvest, blocks, program);
        int choices = program_choice_count(program, program->plan->horizon);
        runner->random = random_fork((Random){0}, (uint64_t)i);
        runner->lanes = (Lanes){BLOCK_TAKE(blocks, (size_t)choices * SIMULATE_LANES, double),
                                choices, SIMULATE_LANES};
        runner->tallies =
            BLOCK_TAKE(blocks, SIMULATE_LANES * harvest_suspect_count(program), double);
        runner->far = BLOCK_TAKE(blocks, SIMULATE_LANES * program->carried, double);
    }
}

// A bit for each run that does not meet `assume`.
static unsigned outsiders_of(Runner *runner, const Space *space, Lanes lanes) {
    Literal assumed = {space->program->plan->assumption, true};
    unsigned outsiders = 0;
    if (assumed.condition >= 0 && space->start == 0) {
        runner_step(runner, lanes, 0, true);
        for (int lane = 0; lane < lanes.count; lane++) {
            outsiders |= !(simulate_robustness(&runner->simulator, assumed, lane) > 0) << lane;
        }
    }
    return outsiders;
}

static void place(const Space *space, double *start, const double *home, const double *far,
                  double share) {
    for (int z = 0; z < space->program->carried; z++) {
        start[z] = share == 0 ? home[z] : space_between(space, z, home[z], far[z], share);
    }
}

void runner_pull_inside(Runner *runner, const Space *space, Lanes lanes,
                        const double *const *homes) {
    unsigned pulled = outsiders_of(runner, space, lanes);
    int carried = space->program->carried;
    double inside[SIMULATE_LANES] = {0};
    double stride = 1;
    for (int round = 0; round <= BISECTIONS && pulled != 0; round++) {
        stride = round < BISECTIONS ? stride / 2 : 0;
        for (int lane = 0; lane < lanes.count; lane++) {
            double *far = runner->far + lane * carried;
            if (round == 0) {
                memcpy(far, runner_lane(lanes, lane), (size_t)carried * sizeof *far);
            }
            if (pulled >> lane & 1) {
                const double *home = homes[lane] != NULL ? homes[lane] : space->anchor;
                place(space, runner_lane(lanes, lane), home, far, inside[lane] + stride);
            }
        }
        unsigned outsiders = stride > 0 ? outsiders_of(runner, space, lanes) : 0;
        for (int lane = 0; lane < lanes.count; lane++) {
            inside[lane] += outsiders >> lane & 1 ? 0 : stride;
        }
    }
}

// Each is held for a while, which is what moves a slow loop.
static void draw_disturbances(const Space *space, Random *random, double to_ends, double *run) {
    const Program *program = space->program;
    int noises = program->plan->disturbance_count;
    int count = program_choice_count(program, program->plan->horizon);
    double changes = random_magnitude(random, 1 / (program->plan->horizon + 1.0));
    for (int z = program->carried; z < count; z++) {
        run[z] = z < program->inputs || random_chance(random, changes)
                     ? space_draw(space, z, random, to_ends)
                     : space_confine(space, z, run[z - noises]);
    }
}

void runner_draw(Runner *runner, const Space *space) {
    Random *random = &runner->random;
    double to_ends[SIMULATE_LANES];
    for (int lane = 0; lane < SIMULATE_LANES; lane++) {
        to_ends[lane] = random_chance(random, UNIFORM_RUNS) ? 0 : random_share(random);
        draw_disturbances(space, random, to_ends[lane], runner_lane(runner->lanes, lane));
    }
    unsigned outsiders = (1U << SIMULATE_LANES) - 1;
    for (int draw = 0; draw < MOST_DRAWS && outsiders != 0; draw++) {
        for (int lane = 0; lane < SIMULATE_LANES; lane++) {
            for (int z = 0; outsiders >> lane & 1 && z < space->program->carried; z++) {
                runner_lane(runner->lanes, lane)[z] = space_draw(space, z, random, to_ends[lane]);
            }
        }
        outsiders = outsiders_of(runner, space, runner->lanes);
    }
    if (outsiders != 0) {
        runner_pull_inside(runner, space, runner->lanes, (const double *[SIMULATE_LANES]){NULL});
    }
}
