#include "verify/shortcut.h"

#include "closure/closure.h"
#include "verify/exchange.h"

#include <stdlib.h>

// A march over fewer steps than the first costs little more than a closure does. The closure's
// share of the time grows with the horizon, from the least to the most.
enum { LEAST_HORIZON = 2048 };
#define LEAST_SHARE 0.2
#define MOST_SHARE 0.6

// A closure must be found within one part in so many of the horizon, and of the memory.
enum { HORIZON_PART = 4, MEMORY_PART = 4 };

// A turn is not worth taking below this share of the time so far.
#define LEAST_TURN_SHARE 0.05

struct Shortcut {
    const VerifyOptions *options;
    double share;
    double seconds;
    bool has_begun;
    Ledger ledger;
    Closure closure;
};

Shortcut *shortcut_new(const Plan *plan, const VerifyOptions *options) {
    bool pays = plan->horizon >= LEAST_HORIZON && options->schedule == SCHEDULE_AUTO &&
                options->ledger == NULL && options->backward < 0 &&
                (options->without & (WITHOUT_JUMPS | WITHOUT_SPLITTING)) == 0;
    Shortcut *shortcut = pays ? calloc(1, sizeof *shortcut) : NULL;
    if (shortcut == NULL) {
        return NULL;
    }
    shortcut->options = options;
    shortcut->share = fmin(LEAST_SHARE * sqrt((double)plan->horizon / LEAST_HORIZON), MOST_SHARE);
    if (!ledger_init(&shortcut->ledger, plan, plan->horizon / HORIZON_PART)) {
        shortcut_free(shortcut);
        return NULL;
    }
    return shortcut;
}

void shortcut_free(Shortcut *shortcut) {
    if (shortcut != NULL && shortcut->has_begun) {
        closure_clear(&shortcut->closure);
    }
    if (shortcut != NULL) {
        ledger_clear(&shortcut->ledger);
    }
    free(shortcut);
}

static void begin(Shortcut *shortcut, const Findings *findings, double gap, Deadline deadline) {
    const VerifyOptions *options = shortcut->options;
    shortcut->has_begun = true;
    closure_init(&shortcut->closure, &shortcut->ledger,
                 (ClosureSettings){findings->program->kernel, verify_backend(options),
                                   options->threads, options->memory / MEMORY_PART, gap, deadline});
    if (gap >= 0) {
        closure_widen(&shortcut->closure);
    }
}

void shortcut_take_turn(Shortcut *shortcut, Findings *findings, double gap, Deadline deadline) {
    if (shortcut == NULL || (shortcut->has_begun && !closure_has_work(&shortcut->closure))) {
        return;
    }
    double began = deadline_now();
    double others = began - shortcut->options->started - shortcut->seconds;
    double turn = others * shortcut->share / (1 - shortcut->share) - shortcut->seconds;
    if (turn < LEAST_TURN_SHARE * others || deadline_passed(deadline)) {
        return;
    }
    exchange_take(&shortcut->ledger, findings);
    if (!shortcut->has_begun) {
        begin(shortcut, findings, gap, deadline);
    }
    closure_narrow(&shortcut->closure);
    closure_advance(&shortcut->closure, began + turn);
    exchange_give(&shortcut->ledger, findings);
    shortcut->seconds += deadline_now() - began;
}
