#include "solver/search/limits.h"

#include <stdlib.h>

// A side is thin at this share of its first width. Bounds have long converged by then, so what is
// still open is a matter of single points.
#define THIN_SHARE 0x1p-24

// A Newton step misses by the rounding of its gradient, which is less than this share of it.
#define NEWTON_ERROR 0x1p-40

// A side that cannot be halved holds about ten doubles at most.
enum { DOUBLES_TRIED = 12 };

bool limits_is_thin(const Cell *cell, const Interval *whole) {
    for (int z = 0; z < cell->choice_count; z++) {
        if (interval_share(cell->box[z], whole[z]) < THIN_SHARE) {
            return true;
        }
    }
    return false;
}

// The member of a bounded range that is a multiple of the highest power of the base, 2 or 10.
static double plainest(Interval range, double base) {
    double middle = interval_middle(range);
    if (range.lo <= 0 && range.hi >= 0) {
        return 0;
    }
    int highest = (int)ceil(log(fabs(middle)) / log(base));
    int digits = base == 2 ? DBL_MANT_DIG : DBL_DECIMAL_DIG;
    for (int power = highest; power >= highest - digits; power--) {
        double unit = pow(base, abs(power));
        double x = power < 0 ? round(middle * unit) / unit : round(middle / unit) * unit;
        if (x >= range.lo && x <= range.hi) {
            return x;
        }
    }
    return middle;
}

void limits_offer_plain(Batch *batch, const Cell *current) {
    static const double BASES[] = {10, 2};
    for (int b = 0; b < 2; b++) {
        double *run = batch_offer(batch, current);
        for (int z = 0; run != NULL && z < current->choice_count; z++) {
            if (interval_is_bounded(current->box[z])) {
                run[z] = plainest(current->box[z], BASES[b]);
            }
        }
    }
}

// The choice that gets there by the least share of its range, and stays within it; or -1.
static int handiest_choice(const double *from, const TapeGoal *gradient, int count,
                           double shortfall, const Interval *whole) {
    int best = -1;
    double most = 0;
    for (int z = 0; z < count; z++) {
        double to = from[z] + shortfall / gradient->plane[z];
        double reach = fabs(gradient->plane[z]) * (whole[z].hi - whole[z].lo);
        if (to >= whole[z].lo && to <= whole[z].hi && reach > most) {
            best = z;
            most = reach;
        }
    }
    return best;
}

void limits_offer_newton(Batch *batch, const Cell *current, const Tape *tape, const double *from,
                         const TapeGoal *gradient, double shortfall, const Interval *whole) {
    int count = tape_choice_count(tape, gradient->step);
    int z = handiest_choice(from, gradient, count, shortfall, whole);
    if (z < 0) {
        return;
    }
    double step = shortfall / gradient->plane[z];
    double to = from[z] + step;
    Interval near =
        interval_meet(interval_around(to, NEWTON_ERROR * (fabs(to) + fabs(step))), whole[z]);
    double ends[] = {plainest(near, 10), plainest(near, 2), to, round_next_up(to),
                     -round_next_up(-to)};
    for (size_t i = 0; i < sizeof ends / sizeof *ends; i++) {
        double *run = batch_offer(batch, current);
        if (run != NULL) {
            memcpy(run, from, (size_t)current->choice_count * sizeof *run);
            run[z] = ends[i];
        }
    }
}

bool limits_surely_does(Worker *worker, const Interval *run, Temporal formula, int decisions) {
    Pass *pass = &worker->pass;
    int assumption = worker->program->plan->assumption;
    pass_run(pass, &(PassRequest){.depth = formula.to,
                                  .box = run,
                                  .decisions = worker->hand.current.decisions,
                                  .decision_count = decisions,
                                  .deadline = worker->deadline});
    worker->passes++;
    return !pass->empty && pass->reached == formula.to &&
           (assumption < 0 || temporal_holds_at(pass, (Literal){assumption, true}, 0)) &&
           temporal_robustness(pass, temporal_opposite(formula), NULL) <= 0;
}

// Moves each side of the run on to its next double, or back to its first. False if all went back.
static bool advance(Interval *run, const Cell *cell) {
    bool moved = false;
    for (int z = 0; z < cell->choice_count; z++) {
        bool has_more = run[z].lo < cell->box[z].hi;
        run[z] = interval_point(has_more ? round_next_up(run[z].lo) : cell->box[z].lo);
        moved |= has_more;
    }
    return moved;
}

void limits_try_each(Worker *worker, Evidence *evidence, int spec, Temporal violation) {
    const Cell *current = &worker->hand.current;
    Interval *run = worker->hand.boxes;
    for (int z = 0; z < current->choice_count; z++) {
        run[z] = interval_point(current->box[z].lo);
    }
    for (int tries = 1; !limits_surely_does(worker, run, violation, 0); tries++) {
        if (tries == DOUBLES_TRIED || !advance(run, current)) {
            return;
        }
    }
    Witness *witness = &evidence->specs[spec].witness;
    pthread_mutex_lock(&evidence->lock);
    for (int z = 0; z < evidence->choice_count && !witness->confirmed; z++) {
        witness->choices[z] = z < current->choice_count ? run[z].lo : evidence->real[z].lo;
        witness->pending = true;
    }
    pthread_mutex_unlock(&evidence->lock);
}
