// The choices that real runs can make, and moves that stay among them.
#ifndef NFL_SPACE_H
#define NFL_SPACE_H

#include "solver/pass/program.h"
#include "support/random.h"

// A run is a row of choices: its start, its params, and the disturbances of each step. Only runs
// from step 0 are real. Those from a later step show where real ones would have to go.
typedef struct {
    const Program *program;
    const Interval *box;  // for each choice of the horizon, as space_fit leaves it
    const double *anchor; // a start and params that meet `assume`; NULL where there is no `assume`
    int start;            // the step
} Space;

// Makes the range of a choice one that runs can be drawn from. A discrete input's then runs from
// one member to another. `real` holds only real choices, and is empty where no double is sure to be
// one. The result is empty where it has no member.
Interval space_fit(const Program *program, int choice, Interval real);

static inline bool space_is_free(const Space *space, int choice) {
    return space->box[choice].lo < space->box[choice].hi;
}

// The nearest value that the choice can have.
double space_confine(const Space *space, int choice, double x);

// A random value, which is at an end with this probability.
double space_draw(const Space *space, int choice, Random *random, double to_ends);

// A value near x: about `reach` of the range away or, with that probability, another member.
double space_nudge(const Space *space, int choice, Random *random, double x, double reach);

// The value that is this share of the way from one to another.
static inline double space_between(const Space *space, int choice, double from, double to,
                                   double share) {
    return from == to ? from : space_confine(space, choice, (1 - share) * from + share * to);
}

// The end of the range that is further from x.
static inline double space_far_end(const Space *space, int choice, double x) {
    Interval range = space->box[choice];
    return x - range.lo < range.hi - x ? range.hi : range.lo;
}

#endif
