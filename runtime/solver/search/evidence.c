#include "solver/search/evidence.h"

void evidence_init(Evidence *evidence, Blocks *blocks, const Program *program,
                   const Interval *start, const Interval *real, Record *inner) {
    const Plan *plan = program->plan;
    int choices = program_choice_count(program, plan->horizon);
    *evidence = (Evidence){
        .program = program,
        .choice_count = choices,
        .start = start,
        .real = real,
        .inner = inner,
        .start_witness = {.choices = BLOCK_TAKE(blocks, choices, double)},
        .specs = BLOCK_TAKE(blocks, plan->spec_count, SpecEvidence),
        .fault_witness = {.choices = BLOCK_TAKE(blocks, choices, double)},
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
    for (int s = 0; s < plan->spec_count && !blocks->failed; s++) {
        evidence->specs[s] = (SpecEvidence){
            .worst = -INFINITY,
            .worst_choices = BLOCK_TAKE(blocks, choices, double),
            .witness = {.choices = BLOCK_TAKE(blocks, choices, double)},
        };
    }
}

Interval evidence_real_range(const Evidence *evidence, int choice) {
    Interval range = evidence->real[choice];
    if (interval_is_empty(range)) {
        return interval_point(program_choice_input(evidence->program, choice)->lo.mid);
    }
    return range;
}
