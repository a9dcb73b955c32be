#include "verify/beyond.h"

#include <assert.h>
#include <stdlib.h>

static_assert((int)CULPRIT_ENDING_STEPS == (int)RESULT_ENDING_STEPS, "an ending is copied whole");

static bool is_verified(const Ledger *ledger, int s) {
    return ledger->has_start && ledger_violation(ledger, s) <= 0;
}

int beyond_undecided_count(const Ledger *ledger) {
    int count = 0;
    for (int s = 0; s < ledger->plan->spec_count; s++) {
        count += ledger->specs[s].culprit.choices == NULL && !is_verified(ledger, s);
    }
    return count;
}

// A flow's period after the horizon is past it, so a run that ends there is late too.
static bool conclude_late(const Result *result, ResultSpec *spec, const Culprit *culprit) {
    if (culprit->ending == NULL || culprit->step + result_is_flow(result) <= result->horizon) {
        return true;
    }
    size_t bytes = RESULT_ENDING_STEPS * (size_t)result->columns * sizeof(double);
    spec->late = (ResultLate){.step = culprit->step,
                              .time = (culprit->step + culprit->part) * result->period,
                              .cycle = culprit->cycle,
                              .rows = malloc(bytes)};
    if (spec->late.rows != NULL) {
        memcpy(spec->late.rows, culprit->ending, bytes);
    }
    return spec->late.rows != NULL;
}

// A run that misses a goal so far says nothing of the margin, since it may meet it later.
static Interval margin_of(const Ledger *ledger, const ResultSpec *spec, int s) {
    const LedgerSpec *known = &ledger->specs[s];
    double proven = -ledger_violation(ledger, s) + 0.0;
    double found =
        plan_spec_waits(&ledger->plan->specs[s]) ? INFINITY : fmin(spec->margin.hi, -known->worst);
    if (known->culprit.choices != NULL) {
        proven = fmin(proven, fmin(found, 0));
    }
    return (Interval){proven, fmax(proven, found)};
}

static bool conclude_open_spec(Result *result, const Ledger *ledger, int s) {
    const PlanSpec *window = &ledger->plan->specs[s];
    const Culprit *culprit = &ledger->specs[s].culprit;
    ResultSpec *spec = &result->specs[s];
    int entry = ledger_of_spec(ledger, s);
    spec->is_open = true;
    spec->settles = window->settles;
    spec->from = window->from;
    spec->span.lo = window->settles ? 0 : spec->span.lo;
    spec->margin = margin_of(ledger, spec, s);
    if (culprit->choices != NULL) {
        return conclude_late(result, spec, culprit);
    }
    if (spec->verdict == VERDICT_FALSIFIED || is_verified(ledger, s)) {
        result_run_clear(&spec->counterexample);
        spec->stuck_step = -1;
    }
    spec->verdict = is_verified(ledger, s) ? VERDICT_VERIFIED : VERDICT_UNKNOWN;
    spec->settled_by = window->settles ? ledger_settled_by(ledger, entry) : 0;
    spec->proved_to = -1;
    if (!plan_spec_waits(window) && ledger->has_start && spec->verdict == VERDICT_UNKNOWN) {
        int doubt = (int)fmin(ledger_first_doubt(ledger, entry, window->from),
                              ledger_first_doubt(ledger, ledger->width - 1, 0));
        spec->proved_to = doubt > window->from ? doubt - 1 : -1;
    }
    return true;
}

// Interval arithmetic alone may have bounded every state, without a closure.
static bool has_beyond(const Result *result, const Ledger *ledger) {
    int bounded = 0;
    for (int i = 0; i < result->state_count; i++) {
        bounded += interval_is_bounded(ledger_range(ledger, i, result->horizon + 1, PLAN_FOREVER));
    }
    return ledger_most(ledger, ledger->width - 1, 0, PLAN_FOREVER) <= 0 &&
           (bounded == result->state_count || (ledger->closed_at >= 0 && bounded > 0));
}

bool beyond_conclude(Result *result, const Ledger *ledger, double offset) {
    result->forever = true;
    result->simulated = ledger->simulated;
    for (int i = 0; i < result->log.count; i++) {
        result->log.records[i].began += offset;
    }
    for (int i = 0; i < result->moment_count; i++) {
        result->moments[i].seconds += offset;
    }
    bool done = true;
    for (int s = 0; s < result->spec_count && done; s++) {
        const PlanSpec *window = &ledger->plan->specs[s];
        if (result->empty) {
            result->specs[s].is_open = window->is_open;
            result->specs[s].settles = window->settles;
            result->specs[s].from = window->from;
        } else if (window->is_open) {
            done = conclude_open_spec(result, ledger, s);
        }
    }
    if (!done || result->empty || !has_beyond(result, ledger)) {
        return done;
    }
    result->beyond = calloc((size_t)result->columns, sizeof(Interval));
    for (int c = 0; c < result->columns && result->beyond != NULL; c++) {
        result->beyond[c] = ledger_range(ledger, c, result->horizon + 1, PLAN_FOREVER);
    }
    return result->beyond != NULL;
}

// The last step up to which the part has proved an open spec.
static int proved_to(const ResultSpec *spec) {
    if (spec->verdict == VERDICT_VERIFIED) {
        return PLAN_FOREVER;
    }
    return spec->verdict == VERDICT_UNKNOWN ? spec->proved_to : -1;
}

void beyond_join(Result *merged, Result *part) {
    merged->simulated = part->simulated > merged->simulated ? part->simulated : merged->simulated;
    if (merged->empty || part->beyond == NULL) {
        free(merged->beyond);
        merged->beyond = part->beyond;
        part->beyond = NULL;
    }
    for (int c = 0; c < merged->columns && merged->beyond != NULL && part->beyond != NULL; c++) {
        merged->beyond[c] = interval_hull(merged->beyond[c], part->beyond[c]);
    }
    for (int s = 0; s < merged->spec_count && !merged->empty; s++) {
        ResultSpec *a = &merged->specs[s];
        ResultSpec *b = &part->specs[s];
        a->proved_to = b->proved_to = (int)fmin(proved_to(a), proved_to(b));
        a->settled_by = b->settled_by = (int)fmax(a->settled_by, b->settled_by);
    }
}
