#include "closure/herd.h"

// What holds for many steps is broken at an end of a range more often than inside it.
#define END_CHANCE 0.6

enum { MOST_DRAWS = 64 }; // of one start, under `assume`

// A steady push finds drifts, and a square wave resonances.
typedef enum { WAVE_STEADY, WAVE_SQUARE, WAVE_RANDOM, WAVE_COUNT } Wave;

void herd_init(Herd *herd, Blocks *blocks, const Program *program) {
    int whole = program_choice_count(program, HERD_LONGEST_CYCLE - 1);
    *herd = (Herd){
        .program = program,
        .choices = BLOCK_TAKE(blocks, SIMULATE_LANES * whole, double),
        .inputs = BLOCK_TAKE(blocks, SIMULATE_LANES * program_choice_count(program, 1), double)};
    simulate_init(&herd->simulator, blocks, program);
}

static double draw_in(Interval range, Random *random) {
    double share = random_share(random);
    share = random_chance(random, END_CHANCE) ? round(share) : share;
    return interval_is_empty(range)
               ? range.lo
               : real_clamp((1 - share) * range.lo + share * range.hi, range.lo, range.hi);
}

static void draw_disturbances(Herd *herd, int lane, Random *random) {
    const Program *program = herd->program;
    int count = program->plan->disturbance_count;
    Wave wave = count > 0 ? (Wave)random_below(random, WAVE_COUNT) : WAVE_STEADY;
    int cycle = (int)ceil(HERD_LONGEST_CYCLE * random_magnitude(random, 1.0 / HERD_LONGEST_CYCLE));
    herd->cycles[lane] = cycle = wave == WAVE_STEADY ? 1 : cycle;
    for (int i = program->carried; i < program->inputs; i++) {
        Interval range = herd_real_range(&program->plan->inputs[i]);
        double *row = herd_choices(herd, lane) + i;
        int phase = random_below(random, cycle);
        for (int t = 0; t < cycle; t++, row += count) {
            double square = 2 * ((t + phase) % cycle) < cycle ? range.lo : range.hi;
            *row = wave == WAVE_SQUARE ? square : draw_in(range, random);
        }
    }
}

static bool draw_start(Herd *herd, const Ledger *ledger, double *choices, Random *random) {
    const Program *program = herd->program;
    Literal assumed = {program->plan->assumption, true};
    for (int draws = 0; draws < MOST_DRAWS; draws++) {
        for (int i = 0; i < program->carried; i++) {
            choices[i] = draw_in(ledger->real[i], random);
        }
        if (assumed.condition < 0) {
            return true;
        }
        simulate_step(&herd->simulator, choices, 0, 1, 0, 0, true);
        if (simulate_robustness(&herd->simulator, assumed, 0) > 0) {
            return true;
        }
    }
    return false;
}

void herd_draw(Herd *herd, const Ledger *ledger, Random *random) {
    herd->lanes = 0;
    herd->step = -1;
    for (int tries = 0; tries < SIMULATE_LANES; tries++) {
        draw_disturbances(herd, herd->lanes, random);
        herd->lanes += draw_start(herd, ledger, herd_choices(herd, herd->lanes), random);
    }
}

// To the simulator, each step after the first is the second of a run that began a step earlier.
void herd_advance(Herd *herd) {
    const Program *program = herd->program;
    int count = program->plan->disturbance_count;
    int stride = program_choice_count(program, 1);
    if (++herd->step == 0) {
        simulate_step(&herd->simulator, herd->choices,
                      program_choice_count(program, HERD_LONGEST_CYCLE - 1), herd->lanes, 0, 0,
                      false);
        return;
    }
    for (int lane = 0; lane < herd->lanes && count > 0; lane++) {
        int row = program_choice_count(program, herd->step % herd->cycles[lane] - 1);
        memcpy(herd->inputs + (ptrdiff_t)lane * stride + program->inputs,
               herd_choices(herd, lane) + row, (size_t)count * sizeof(double));
    }
    simulate_step(&herd->simulator, herd->inputs, stride, herd->lanes, herd->step - 1, 1, false);
}
