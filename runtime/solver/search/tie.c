#include "solver/search/tie.h"

#include "solver/search/limits.h"

// What rounding may add to a range in each step, as a share of the numbers involved.
#define ROUNDING_PER_STEP (64 * ROUND_UNIT)

// A probe costs a pass or two. Ties show early in a search, so later only some cells get one.
enum { EAGER_PASSES = 256, PASSES_PER_PROBE = 32 };

// A countdown that ends near zero carries the rounding of where it began. So beside the limit,
// `size` is that of the numbers that the value may have come from.
static bool is_rounding(Decision test, Interval range, double size) {
    size = fmax(size, fabs(test.comparison.limit));
    return size < INFINITY && range.hi - range.lo <= ROUNDING_PER_STEP * (test.step + 1) * size;
}

static double largest_start(const Pass *pass) {
    double size = 0;
    for (int i = 0; i < pass->program->plan->state_count; i++) {
        size = fmax(size, interval_magnitude(pass_seen(pass, 0)[i]));
    }
    return size;
}

bool tie_is_in_spec(const Query *query, const Worker *worker, CellEntry entry) {
    const Pass *pass = &worker->pass;
    Objective objective = objective_describe(worker->program, entry.objective);
    if (objective.kind != OBJECTIVE_SPEC || objective.step > pass->reached ||
        worker->hand.current.stalls == 0) {
        return false;
    }
    Decision test;
    DecisionList open = {.items = &test, .capacity = 1};
    temporal_collect(pass, objective_formula(worker->program, objective, query->start.step), false,
                     &open);
    if (open.count != 1 || open.overflowed || limits_is_thin(&worker->hand.current, query->box)) {
        return false;
    }
    int slot = worker->program->slot[test.comparison.value];
    Interval start = pass_seen(pass, 0)[slot];
    bool is_fixed = is_rounding(test, start, interval_magnitude(start));
    return is_rounding(test, pass_seen(pass, test.step)[slot],
                       is_fixed ? interval_magnitude(start) : 0);
}

// The first `if` that a pass over one run has left open, if only rounding has.
static bool find_tie(const Pass *pass, Decision *tie) {
    const Tape *tape = &pass->tape;
    for (int t = 0; t < tape->step_count && t <= pass->reached; t++) {
        const TapeVariable *first = &tape->variables[tape->steps[t].first];
        for (const TapeVariable *v = first; v < first + tape->steps[t].count; v++) {
            if (v->kind == TAPE_SELECT) {
                *tie = (Decision){t, v->test};
                return is_rounding(*tie, v->second.range,
                                   fmax(largest_start(pass), v->second.form.size));
            }
        }
    }
    return false;
}

static const Decision *decision_on(const Cell *cell, Decision test) {
    for (const Decision *d = cell->decisions; d < cell->decisions + cell->decision_count; d++) {
        if (d->step == test.step && d->comparison.value == test.comparison.value &&
            d->comparison.limit == test.comparison.limit) {
            return d;
        }
    }
    return NULL;
}

// The cell's decision on a tie, if a random run breaks the spec with it but not surely without.
static const Decision *probe(Worker *worker, Temporal violation) {
    const Cell *current = &worker->hand.current;
    Interval *run = worker->hand.boxes;
    for (int z = 0; z < current->choice_count; z++) {
        double share = random_share(&worker->batch.random);
        Interval side = current->box[z];
        run[z] =
            interval_point(real_clamp((1 - share) * side.lo + share * side.hi, side.lo, side.hi));
    }
    Decision tie;
    bool tied = limits_surely_does(worker, run, violation, current->decision_count) &&
                !limits_surely_does(worker, run, violation, 0) && find_tie(&worker->pass, &tie);
    return tied ? decision_on(current, tie) : NULL;
}

// A run that can be shown to break the spec does so whichever way the tie goes, so the cells that
// went the other way still hold it.
static bool repeats_known_tie(Evidence *evidence, int spec, const Cell *cell) {
    pthread_mutex_lock(&evidence->lock);
    const SpecEvidence *found = &evidence->specs[spec];
    const Decision *same = found->tied ? decision_on(cell, found->tie) : NULL;
    bool repeats = same != NULL && same->comparison.sign == found->tie.comparison.sign;
    pthread_mutex_unlock(&evidence->lock);
    return repeats;
}

bool tie_is_in_decisions(const Query *query, Worker *worker, CellEntry entry) {
    Evidence *evidence = query->evidence;
    const Cell *current = &worker->hand.current;
    Objective objective = objective_describe(worker->program, entry.objective);
    if (objective.kind != OBJECTIVE_SPEC || !query->start.is_real || current->decision_count == 0) {
        return false;
    }
    if (repeats_known_tie(evidence, objective.index, current)) {
        return true;
    }
    bool due = worker->passes < EAGER_PASSES || worker->passes % PASSES_PER_PROBE == 0;
    if (!due || current->stalls == 0 || limits_is_thin(current, query->box)) {
        return false;
    }
    const Decision *tie = probe(worker, objective_formula(worker->program, objective, 0));
    if (tie != NULL) {
        pthread_mutex_lock(&evidence->lock);
        evidence->specs[objective.index].tied = true;
        evidence->specs[objective.index].tie = *tie;
        pthread_mutex_unlock(&evidence->lock);
    }
    return tie != NULL;
}
