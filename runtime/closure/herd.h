// A few simulated runs that go on side by side for as long as is wanted, in constant memory: the
// disturbances of each repeat in a cycle.
#ifndef NFL_HERD_H
#define NFL_HERD_H

#include "closure/ledger.h"
#include "solver/pass/simulate.h"
#include "support/random.h"

enum { HERD_LONGEST_CYCLE = 512 };

typedef struct {
    const Program *program;
    Simulator simulator;
    int lanes; // the runs that seem to meet `assume`
    int step;  // that the simulator has evaluated, or -1
    int cycles[SIMULATE_LANES];
    double *choices; // for each lane, as in a Culprit
    double *inputs;  // for each lane, the choices of a run of two steps
} Herd;

void herd_init(Herd *herd, Blocks *blocks, const Program *program);

// Begins new runs, from starts within the ledger's. There may be none where `assume` is narrow.
void herd_draw(Herd *herd, const Ledger *ledger, Random *random);

// Evaluates the next step.
void herd_advance(Herd *herd);

static inline double *herd_choices(const Herd *herd, int lane) {
    return herd->choices +
           (ptrdiff_t)lane * program_choice_count(herd->program, HERD_LONGEST_CYCLE - 1);
}

// The doubles that surely lie in a disturbance's range, of which there may be none.
static inline Interval herd_real_range(const PlanInput *input) {
    return (Interval){interval_of_ball(input->lo).hi, interval_of_ball(input->hi).lo};
}

#endif
