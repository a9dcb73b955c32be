#include "closure/ledger.h"

#include "support/array.h"

#include <stdlib.h>
#include <string.h>

bool ledger_init(Ledger *ledger, const Plan *plan, int most) {
    int columns = plan->state_count + plan->output_count;
    int carried = plan->state_count + plan->param_count;
    *ledger = (Ledger){.plan = plan,
                       .columns = columns,
                       .width = 2 * columns + plan->spec_count + 1,
                       .most = most,
                       .closed_at = -1};
    ledger->tail = BLOCK_TAKE(&ledger->blocks, ledger->width, double);
    ledger->specs = BLOCK_TAKE(&ledger->blocks, plan->spec_count, LedgerSpec);
    ledger->start = BLOCK_TAKE(&ledger->blocks, carried, Interval);
    ledger->real = BLOCK_TAKE(&ledger->blocks, carried, Interval);
    if (ledger->blocks.failed) {
        return false;
    }
    for (int entry = 0; entry < ledger->width; entry++) {
        ledger->tail[entry] = INFINITY;
    }
    for (int s = 0; s < plan->spec_count; s++) {
        ledger->specs[s] = (LedgerSpec){.worst = -INFINITY, .refuted_from = -1};
    }
    return true;
}

void ledger_clear_culprit(Culprit *culprit) {
    free(culprit->choices);
    free(culprit->ending);
    *culprit = (Culprit){0};
}

void ledger_clear(Ledger *ledger) {
    for (int s = 0; ledger->specs != NULL && s < ledger->plan->spec_count; s++) {
        ledger_clear_culprit(&ledger->specs[s].culprit);
    }
    free(ledger->rows);
    block_clear(&ledger->blocks);
    *ledger = (Ledger){0};
}

// Gives the steps up to this one rows of their own, which begin as the tail.
static bool extend(Ledger *ledger, int step) {
    size_t bytes = (size_t)ledger->width * sizeof(double);
    double *rows = step <= ledger->most
                       ? array_reserve(ledger->rows, &ledger->capacity, (size_t)step + 1, bytes)
                       : NULL;
    if (rows == NULL) {
        return false;
    }
    ledger->rows = rows;
    for (; ledger->count <= step; ledger->count++) {
        memcpy(rows + (ptrdiff_t)ledger->count * ledger->width, ledger->tail, bytes);
    }
    return true;
}

static void lower(double *bounds, const double *row, int width) {
    for (int entry = 0; entry < width; entry++) {
        bounds[entry] = row[entry] < bounds[entry] ? row[entry] : bounds[entry];
    }
}

void ledger_note(Ledger *ledger, int step, const double *row) {
    if (extend(ledger, step)) {
        lower(ledger->rows + (ptrdiff_t)step * ledger->width, row, ledger->width);
    }
}

void ledger_note_entry(Ledger *ledger, int step, int entry, double bound) {
    if (extend(ledger, step)) {
        lower(ledger->rows + (ptrdiff_t)step * ledger->width + entry, &bound, 1);
    }
}

bool ledger_note_tail(Ledger *ledger, int step, const double *row) {
    if (!extend(ledger, step)) {
        return false;
    }
    for (ptrdiff_t t = step; t < ledger->count; t++) {
        lower(ledger->rows + t * ledger->width, row, ledger->width);
    }
    lower(ledger->tail, row, ledger->width);
    return true;
}

double ledger_most(const Ledger *ledger, int entry, int from, int to) {
    double most = to >= ledger->count ? ledger->tail[entry] : -INFINITY;
    for (int step = from; step <= to && step < ledger->count && most < INFINITY; step++) {
        most = real_max(most, ledger_row(ledger, step)[entry]);
    }
    return most;
}

// Adding zero keeps a negated zero from showing as -0.
Interval ledger_range(const Ledger *ledger, int column, int from, int to) {
    return (Interval){-ledger_most(ledger, 2 * column, from, to) + 0.0,
                      ledger_most(ledger, 2 * column + 1, from, to) + 0.0};
}

int ledger_first_doubt(const Ledger *ledger, int entry, int from) {
    int step = from;
    while (step < ledger->count && ledger_row(ledger, step)[entry] <= 0) {
        step++;
    }
    return ledger_row(ledger, step)[entry] <= 0 ? PLAN_FOREVER : step;
}

int ledger_settled_by(const Ledger *ledger, int entry) {
    if (ledger->tail[entry] > 0) {
        return PLAN_FOREVER;
    }
    int step = ledger->count;
    while (step > 0 && ledger_row(ledger, step - 1)[entry] <= 0) {
        step--;
    }
    return step;
}

static double least(const Ledger *ledger, int entry, int from, int to) {
    double bound = to >= ledger->count ? ledger->tail[entry] : INFINITY;
    for (int step = from; step <= to && step < ledger->count; step++) {
        bound = real_min(bound, ledger_row(ledger, step)[entry]);
    }
    return bound;
}

double ledger_robustness(const Ledger *ledger, int spec) {
    const PlanSpec *window = &ledger->plan->specs[spec];
    int entry = ledger_of_spec(ledger, spec);
    int last = ledger_last_step(window);
    if (window->kind == SPEC_EVENTUALLY) {
        return least(ledger, entry, window->from, last);
    }
    int first = window->settles ? ledger_settled_by(ledger, entry) : window->from;
    return ledger_most(ledger, entry, first, last);
}

double ledger_violation(const Ledger *ledger, int spec) {
    int last = ledger_last_step(&ledger->plan->specs[spec]);
    return ledger_most(ledger, ledger->width - 1, 0, last) > 0 ? INFINITY
                                                               : ledger_robustness(ledger, spec);
}

bool ledger_wants(const Ledger *ledger, int spec) {
    return ledger->specs[spec].culprit.choices == NULL && ledger_violation(ledger, spec) > 0;
}
