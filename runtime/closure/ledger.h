// What is known of runs that have no end: a row of bounds for each of the first steps, and one
// more, the tail, for all the steps after those. Bounds only ever tighten.
//
// A row is laid out as in solver/pass/objective.h. The bound of an `eventually` spec at a step is
// on how far a run may have missed it by then.
#ifndef NFL_LEDGER_H
#define NFL_LEDGER_H

#include "numeric/interval.h"
#include "support/block.h"

enum { CULPRIT_ENDING_STEPS = 8 };

// A run that is known to break a spec. It is absent where `choices` is NULL.
typedef struct {
    int step;
    double violation;
    int cycle;       // its disturbances repeat after so many steps
    double *choices; // the states and params, then a row of disturbances for each of those steps
    double part;     // in an exact flow: how far into the period after its step it ends
    double *ending;  // a row of the states and outputs for each of its last few steps, or NULL
} Culprit;

typedef struct {
    double worst;     // the largest violation by a simulated run, of an `always` or `never`
    int refuted_from; // from this step on, no run is on the right side of its condition; or -1
    Culprit culprit;
} LedgerSpec;

typedef struct Ledger {
    const Plan *plan;
    int columns;
    int width;
    int most; // the last step that may have a row
    int count;
    size_t capacity;
    double *rows;
    double *tail;
    int closed_at; // from this step on the tail is about as tight as it gets; -1 before a closure
    int searched;  // the last step that a search from step 0 has bounded
    int simulated; // the most steps that a run was simulated for
    LedgerSpec *specs;

    // The ranges of the states and params at step 0, as in Findings.
    Interval *start;
    Interval *real;
    bool has_start; // some run is known to meet `assume`, or nothing hangs on that
    Blocks blocks;
} Ledger;

// It knows nothing yet. False where memory ran out; it needs ledger_clear either way.
bool ledger_init(Ledger *ledger, const Plan *plan, int most);

void ledger_clear(Ledger *ledger);

static inline int ledger_of_spec(const Ledger *ledger, int spec) {
    return 2 * ledger->columns + spec;
}

static inline const double *ledger_row(const Ledger *ledger, int step) {
    return step < ledger->count ? ledger->rows + (ptrdiff_t)step * ledger->width : ledger->tail;
}

// The last step of a spec, which is PLAN_FOREVER where it has none.
static inline int ledger_last_step(const PlanSpec *spec) {
    return spec->is_open ? PLAN_FOREVER : spec->to;
}

// Takes in bounds that hold at this step. It does nothing past `most`, or without memory.
void ledger_note(Ledger *ledger, int step, const double *row);

// The same for one of them.
void ledger_note_entry(Ledger *ledger, int step, int entry, double bound);

// Takes in bounds that hold at this step and at all later ones. False where it has done nothing.
bool ledger_note_tail(Ledger *ledger, int step, const double *row);

// A bound on an entry of the rows over all these steps.
double ledger_most(const Ledger *ledger, int entry, int from, int to);

// The same for both sides of a state or an output.
Interval ledger_range(const Ledger *ledger, int column, int from, int to);

// The first step from `from` on at which the entry may be positive, or PLAN_FOREVER.
int ledger_first_doubt(const Ledger *ledger, int entry, int from);

// The first step from which the entry is never positive, or PLAN_FOREVER.
int ledger_settled_by(const Ledger *ledger, int entry);

// A bound on the spec's violation by the runs that stay in every domain.
double ledger_robustness(const Ledger *ledger, int spec);

// The same, but infinite where a run may leave a domain by the spec's last step.
double ledger_violation(const Ledger *ledger, int spec);

// Whether the spec waits for bounds that could prove it.
bool ledger_wants(const Ledger *ledger, int spec);

// Frees what the run owns and leaves it absent.
void ledger_clear_culprit(Culprit *culprit);

#endif
