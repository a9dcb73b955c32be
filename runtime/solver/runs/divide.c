#include "solver/runs/divide.h"

enum { PARTS = SIMULATE_LANES + 1 };

// Paths that have come this close, as a share of their first distance, have no divide between them.
#define SAME_WAY 0.02

// Doubles tell no shorter segment from a point.
#define SHORTEST 1e-15

static int choice_count(const Program *program) {
    return program_choice_count(program, program->plan->horizon);
}

void divide_init(Divide *divide, Blocks *blocks, const Program *program) {
    *divide = (Divide){.ends = BLOCK_TAKE(blocks, 2 * choice_count(program), double),
                       .paths = BLOCK_TAKE(blocks, (PARTS + 1) * trial_path_size(program), double),
                       .scales = BLOCK_TAKE(blocks, program->plan->state_count, double),
                       .best = BLOCK_TAKE(blocks, choice_count(program), double)};
}

void divide_begin(Divide *divide) {
    divide->length = 0;
    divide->best_length = 0;
}

static double *path_of(const Divide *divide, const Program *program, int point) {
    return divide->paths + point * trial_path_size(program);
}

// Each state's greatest spread over the lanes at a checkpoint.
static void measure_scales(Divide *divide, const Program *program) {
    int states = program->plan->state_count;
    for (int i = 0; i < states; i++) {
        divide->scales[i] = ROUND_TINY;
    }
    for (int i = 0; i < trial_path_size(program); i++) {
        Interval spread = INTERVAL_EMPTY;
        for (int point = 1; point < PARTS; point++) {
            double x = path_of(divide, program, point)[i];
            spread = (Interval){fmin(spread.lo, x), fmax(spread.hi, x)};
        }
        divide->scales[i % states] = fmax(divide->scales[i % states], spread.hi - spread.lo);
    }
}

// A run that has ended is one scale away from one that has not.
static double distance(const Divide *divide, const Program *program, int first, int second) {
    const double *a = path_of(divide, program, first);
    const double *b = path_of(divide, program, second);
    double sum = 0;
    for (int i = 0; i < trial_path_size(program); i++) {
        double offset = (a[i] - b[i]) / divide->scales[i % program->plan->state_count];
        sum += isnan(offset) ? isnan(a[i]) != isnan(b[i]) : offset * offset;
    }
    return sqrt(sum);
}

// Makes a point, which is an end or a lane, the first end or the second.
static void take_end(Divide *divide, const Runner *runner, int end, int point) {
    const Program *program = runner->simulator.program;
    if (point > 0 && point < PARTS) {
        size_t choices = (size_t)choice_count(program);
        memcpy(divide->ends + end * choices, runner_lane(runner->lanes, point - 1),
               choices * sizeof(double));
        memcpy(path_of(divide, program, end * PARTS), path_of(divide, program, point),
               (size_t)trial_path_size(program) * sizeof(double));
    }
}

static void simulate(Divide *divide, Runner *runner, const Space *space, const Quarry *quarry,
                     Deadline deadline) {
    const Program *program = runner->simulator.program;
    Score scores[SIMULATE_LANES];
    trial_run(runner, space, quarry, deadline, scores, path_of(divide, program, 1));
    for (int lane = 0; lane < SIMULATE_LANES; lane++) {
        if (divide->best_length == 0 || scores[lane].value > divide->best_score.value) {
            divide->best_score = scores[lane];
            divide->best_length = divide->length;
            memcpy(divide->best, runner_lane(runner->lanes, lane),
                   (size_t)choice_count(program) * sizeof(double));
        }
    }
}

// Pairs a random run with the one of its batch that is furthest from it.
static void choose_ends(Divide *divide, const Runner *runner) {
    const Program *program = runner->simulator.program;
    int furthest = 2;
    measure_scales(divide, program);
    for (int point = 3; point < PARTS; point++) {
        if (distance(divide, program, 1, point) > distance(divide, program, 1, furthest)) {
            furthest = point;
        }
    }
    divide->first_distance = distance(divide, program, 1, furthest);
    take_end(divide, runner, 0, 1);
    take_end(divide, runner, 1, furthest);
}

static void spread_lanes(const Divide *divide, Runner *runner, const Space *space) {
    int choices = choice_count(space->program);
    const double *homes[SIMULATE_LANES];
    for (int lane = 0; lane < SIMULATE_LANES; lane++) {
        double *run = runner_lane(runner->lanes, lane);
        double share = (lane + 1.0) / PARTS;
        for (int z = 0; z < choices; z++) {
            run[z] = space_between(space, z, divide->ends[z], divide->ends[choices + z], share);
        }
        homes[lane] = share < 0.5 ? divide->ends : divide->ends + choices;
    }
    runner_pull_inside(runner, space, runner->lanes, homes);
}

bool divide_step(Divide *divide, Runner *runner, const Space *space, const Quarry *quarry,
                 Deadline deadline) {
    if (divide->length == 0) {
        divide->length = 1;
        runner_draw(runner, space);
        simulate(divide, runner, space, quarry, deadline);
        choose_ends(divide, runner);
        return divide->first_distance > 0;
    }
    divide->length /= PARTS;
    spread_lanes(divide, runner, space);
    simulate(divide, runner, space, quarry, deadline);
    int widest = 0;
    double most = 0;
    for (int part = 0; part < PARTS; part++) {
        double apart = distance(divide, space->program, part, part + 1);
        widest = apart > most ? part : widest;
        most = fmax(most, apart);
    }
    take_end(divide, runner, 0, widest);
    take_end(divide, runner, 1, widest + 1);
    return most > SAME_WAY * divide->first_distance && divide->length > SHORTEST;
}
