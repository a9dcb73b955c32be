#include "solver/search/batch.h"

// A picture's runs are mostly typical ones, with this share of their choices at an end.
#define SAMPLE_TO_ENDS 0.2

// The step of SplitMix64, which spreads small seeds over its states.
#define SEED_SPREAD 0x9e3779b97f4a7c15U

void batch_init(Batch *batch, Blocks *blocks, const Program *program, uint64_t seed) {
    int stride = program_choice_count(program, program->plan->horizon);
    *batch = (Batch){
        .program = program,
        .random = {seed * SEED_SPREAD},
        .stride = stride,
        .choices = BLOCK_TAKE(blocks, SIMULATE_LANES * (size_t)stride, double),
        .far_runs = BLOCK_TAKE(blocks, SIMULATE_LANES * program->carried, double),
        .violations = BLOCK_TAKE(blocks, SIMULATE_LANES * program->plan->spec_count, double),
        .ascent = BLOCK_TAKE(blocks, stride, double),
    };
    simulate_init(&batch->simulator, blocks, program);
}

double *batch_offer(Batch *batch, const Cell *cell) {
    if (batch->lanes == SIMULATE_LANES) {
        return NULL;
    }
    double *run = batch_run(batch, batch->lanes++);
    for (int z = 0; z < cell->choice_count; z++) {
        run[z] = interval_middle(cell->box[z]);
    }
    return run;
}

void batch_offer_peak(Batch *batch, const Cell *cell, const Tape *tape, const TapeGoal *goal) {
    double *run = goal->bound < INFINITY ? batch_offer(batch, cell) : NULL;
    if (run == NULL) {
        return;
    }
    const Interval *box = cell->box;
    size_t count = (size_t)tape_choice_count(tape, goal->step);
    for (size_t z = 0; z < count; z++) {
        if (goal->peak[z] != 0) {
            run[z] = goal->peak[z] > 0 ? box[z].hi : box[z].lo;
        }
    }
    for (int lane = 0; lane < batch->lanes - 1; lane++) {
        size_t same = 0;
        while (same < count && batch_run(batch, lane)[same] == run[same]) {
            same++;
        }
        if (same == count) {
            batch->lanes--;
            return;
        }
    }
}

static double random_point(Random *random, Interval side, double to_ends) {
    double share = random_share(random);
    if (random_chance(random, to_ends)) {
        share = round(share);
    }
    return real_clamp((1 - share) * side.lo + share * side.hi, side.lo, side.hi);
}

void batch_offer_random(Batch *batch, const Cell *cell, double to_ends) {
    double *run = batch_offer(batch, cell);
    for (int z = 0; run != NULL && z < cell->choice_count; z++) {
        run[z] = random_point(&batch->random, cell->box[z], to_ends);
    }
}

const double *batch_sample(Batch *batch, const Evidence *evidence) {
    batch->lanes = 0;
    for (int z = 0; z < batch->stride; z++) {
        batch->choices[z] =
            random_point(&batch->random, evidence_real_range(evidence, z), SAMPLE_TO_ENDS);
    }
    return batch->choices;
}
