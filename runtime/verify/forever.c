#include "verify/forever.h"

#include "closure/closure.h"
#include "closure/marathon.h"
#include "solver/solver.h"
#include "verify/beyond.h"

#include <stdlib.h>

#define FIRST_TURN 0.02 // seconds
#define TURN_GROWTH 2

// The search for late counterexamples gets this share of a turn, or all of it once the closure has
// given up. The first steps get the next many turns while they are all that is left to prove,
// or even the fewest of them are not done.
#define MARATHON_SHARE 0.3
#define HURDLE_TURNS 2

// Those past a closure get only this share while it is being narrowed, which they cannot speed up.
#define SIDELINE_SHARE 0.3

// The shares of the budget that are kept for the last verification of the first steps, which makes
// the result: where it only has to put together what is known, and where sets are wanted.
#define RESULT_SHARE 0.05
#define SETS_SHARE 0.5

// With every spec verified, a closure is still looked for until the run has taken so many times as
// long, or at least these seconds.
#define GRACE_FACTOR 2
#define GRACE_SECONDS 0.5

// How tight the sets of a model without specs are to be.
#define DEFAULT_GAP 0.01

// While nothing closes, the first steps grow by this factor up to the next, which keeps a result
// small. Shards must agree on theirs, and so take the last.
enum { PREFIX_GROWTH = 4, LONGEST_OPEN_PREFIX = 6400, SHARD_PREFIX = 1000 };

// The parts of the memory for the closure, the replay, and the tables of the first steps.
enum { CLOSURE_PART = 4, MARATHON_PART = 64, TABLE_PART = 2 };
#define LEAST_REPLAY_BYTES ((size_t)1 << 20)

typedef struct {
    const Plan *plan;
    const VerifyOptions *options;
    Result *result; // of the latest verification of the first steps
    Error *error;
    VerifyOutcome outcome;
    double offset; // of that verification's clock
    PlanSpec *specs;
    Ledger ledger;
    Closure closure;
    Marathon marathon;
    bool has_closed; // with all the states that the specs depend on
    double until;    // when the turns end
} Endless;

static Deadline deadline_of(const Endless *endless) {
    return (Deadline){endless->until, endless->options->stop};
}

static void relay_progress(void *context, const VerifyProgress *progress) {
    const Endless *endless = context;
    VerifyProgress whole = *progress;
    whole.seconds += endless->offset;
    whole.undecided_specs = beyond_undecided_count(&endless->ledger);
    endless->options->progress(endless->options->context, &whole);
}

// The plan of the steps up to `horizon`. A spec that is to settle must have done so by then.
static Plan prefix_of(Endless *endless, int horizon) {
    Plan prefix = *endless->plan;
    prefix.forever = false;
    prefix.horizon = horizon;
    prefix.specs = endless->specs;
    for (int s = 0; s < prefix.spec_count; s++) {
        PlanSpec *spec = &prefix.specs[s];
        *spec = endless->plan->specs[s];
        spec->to = spec->is_open ? horizon : spec->to;
        spec->from = spec->settles ? horizon : spec->from;
        spec->is_open = spec->settles = false;
    }
    return prefix;
}

// Verifies the first steps afresh, but for what the ledger has. Only the last time are sets,
// pictures and files wanted.
static void verify_prefix(Endless *endless, int horizon, double until, bool is_last) {
    Plan prefix = prefix_of(endless, horizon);
    VerifyOptions options = *endless->options;
    options.started = deadline_now();
    options.budget = fmax(until - options.started, 0);
    options.memory -= options.memory / CLOSURE_PART;
    options.ledger = &endless->ledger;
    options.progress = options.progress != NULL ? relay_progress : NULL;
    options.context = endless;
    options.samples = (int)ceil((double)options.samples * endless->plan->horizon / horizon);
    if (!is_last) {
        options.gap = -1;
        options.samples = 0;
        options.skips_tubes = true;
        options.picture = (VerifyPicture){0};
        options.emit_lp = NULL;
    }
    endless->offset = options.started - endless->options->started;
    result_clear(endless->result);
    endless->outcome = verify_run(&prefix, &options, endless->result, endless->error);
}

// The fewest steps that show all that is known.
static int least_horizon(const Endless *endless) {
    const Ledger *ledger = &endless->ledger;
    int horizon = endless->plan->horizon;
    if (endless->options->shard_count > 1) {
        return horizon > SHARD_PREFIX ? horizon : SHARD_PREFIX;
    }
    horizon = ledger->closed_at > horizon ? ledger->closed_at : horizon;
    for (int s = 0; s < endless->plan->spec_count; s++) {
        const Culprit *culprit = &ledger->specs[s].culprit;
        int last = culprit->step + (endless->plan->flow != NULL);
        last = last <= ledger->most ? last : (int)fmin(culprit->cycle, ledger->most);
        horizon = last > horizon ? last : horizon;
        int settled = ledger_settled_by(ledger, ledger_of_spec(ledger, s));
        if (endless->plan->specs[s].settles && settled > horizon && settled <= ledger->most) {
            horizon = settled;
        }
    }
    return horizon;
}

// Whether each undecided spec has all that it needs of the late steps.
static bool has_its_tail(const Ledger *ledger) {
    bool has = ledger->closed_at >= 0;
    for (int s = 0; s < ledger->plan->spec_count && has; s++) {
        const PlanSpec *spec = &ledger->plan->specs[s];
        has = !spec->is_open || !ledger_wants(ledger, s) || ledger->specs[s].refuted_from >= 0 ||
              ledger->tail[ledger_of_spec(ledger, s)] <= 0;
    }
    return has;
}

// False where there is nothing to do.
static bool take_prefix_turn(Endless *endless, double turn) {
    const Result *last = endless->result;
    bool was_cut_short = last->stopped == STOPPED_BUDGET;
    bool is_last_hurdle = has_its_tail(&endless->ledger);
    int horizon = least_horizon(endless);
    if (!is_last_hurdle && endless->options->shard_count == 1) {
        int longer = last->horizon * (was_cut_short ? 1 : PREFIX_GROWTH);
        longer = (int)fmin(longer, fmin(LONGEST_OPEN_PREFIX, endless->ledger.most));
        horizon = longer > horizon ? longer : horizon;
    }
    bool is_refuted = false;
    for (int s = 0; s < endless->plan->spec_count; s++) {
        is_refuted |= endless->ledger.specs[s].refuted_from >= 0 &&
                      last->specs[s].verdict == VERDICT_FALSIFIED &&
                      endless->ledger.specs[s].refuted_from <= horizon &&
                      ledger_wants(&endless->ledger, s);
    }
    if (horizon == last->horizon && !was_cut_short && !is_refuted) {
        return false;
    }
    bool is_stuck_early = was_cut_short && horizon == endless->plan->horizon;
    if (is_last_hurdle || is_stuck_early) {
        turn *= HURDLE_TURNS;
    } else if (horizon > least_horizon(endless) && endless->closure.ground.has_closed &&
               closure_has_work(&endless->closure)) {
        turn *= SIDELINE_SHARE;
    }
    verify_prefix(endless, horizon, fmin(deadline_now() + turn, endless->until), false);
    return true;
}

static bool is_undecided(const Endless *endless) {
    return endless->outcome == VERIFY_DONE && !endless->result->empty &&
           beyond_undecided_count(&endless->ledger) > 0 && !deadline_passed(deadline_of(endless));
}

// False where there is nothing to do.
static bool take_closure_turn(Endless *endless, double until, bool for_specs) {
    Closure *closure = &endless->closure;
    Deadline deadline = deadline_by(deadline_of(endless), until);
    bool has_work = closure_has_work(closure);
    while (closure_has_work(closure) && !deadline_passed(deadline) &&
           (!for_specs || is_undecided(endless))) {
        closure_advance(closure, deadline.at);
    }
    return has_work;
}

static void decide(Endless *endless) {
    bool has_work = true;
    double turn = FIRST_TURN;
    while (has_work && is_undecided(endless)) {
        closure_narrow(&endless->closure);
        bool closes = take_closure_turn(endless, deadline_now() + turn, true);
        bool hunts = is_undecided(endless) && marathon_has_work(&endless->marathon);
        if (hunts) {
            marathon_advance(&endless->marathon,
                             deadline_now() + turn * (closes ? MARATHON_SHARE : 1),
                             deadline_of(endless));
        }
        has_work = (is_undecided(endless) && take_prefix_turn(endless, turn)) || closes || hunts;
        turn *= TURN_GROWTH;
    }
}

static bool wants_sets(const Endless *endless) {
    return endless->options->gap >= 0 || endless->plan->spec_count == 0;
}

// Looks for the bounds that no verdict has needed.
static void bound_the_rest(Endless *endless) {
    const VerifyOptions *options = endless->options;
    double now = deadline_now();
    double until = now + fmax((GRACE_FACTOR - 1) * (now - options->started), GRACE_SECONDS);
    if (wants_sets(endless)) {
        until = fmax(until, options->started + (1 - SETS_SHARE) * options->budget);
    }
    until = fmin(until, now + (1 - SETS_SHARE) * (endless->until - now));
    for (int s = 0; s < endless->plan->spec_count && !wants_sets(endless); s++) {
        if (endless->ledger.specs[s].culprit.choices != NULL) {
            return;
        }
    }
    closure_widen(&endless->closure);
    take_closure_turn(endless, until, false);
}

// False where memory ran out.
static bool search_beyond(Endless *endless) {
    const VerifyOptions *options = endless->options;
    const Kernel *kernel = kernel_find(options->kernel);
    double gap = options->gap < 0 && wants_sets(endless) ? DEFAULT_GAP : options->gap;
    closure_init(&endless->closure, &endless->ledger,
                 (ClosureSettings){kernel, verify_backend(options), options->threads,
                                   options->memory / CLOSURE_PART, gap, deadline_of(endless)});
    endless->closure.is_ready &= (options->without & (WITHOUT_JUMPS | WITHOUT_SPLITTING)) == 0;
    bool is_ready = marathon_init(&endless->marathon, &endless->ledger, kernel,
                                  options->memory / MARATHON_PART + LEAST_REPLAY_BYTES);
    if (is_ready) {
        decide(endless);
    }
    if (is_ready && endless->outcome == VERIFY_DONE && !endless->result->empty) {
        bound_the_rest(endless);
    }
    endless->ledger.simulated = endless->marathon.farthest;
    endless->has_closed = endless->closure.ground.has_closed;
    marathon_clear(&endless->marathon);
    closure_clear(&endless->closure);
    return is_ready;
}

static Stopped reason_for_stopping(const Endless *endless, bool was_late) {
    if (beyond_undecided_count(&endless->ledger) == 0 || endless->result->empty) {
        return endless->result->stopped;
    }
    if (deadline_interrupted(deadline_of(endless))) {
        return STOPPED_INTERRUPT;
    }
    return was_late ? STOPPED_BUDGET : STOPPED_FINISHED;
}

// False where memory ran out.
static bool run(Endless *endless) {
    const VerifyOptions *options = endless->options;
    double end = options->started + options->budget;
    endless->until = end - RESULT_SHARE * options->budget - options->picture.seconds;
    verify_prefix(endless, least_horizon(endless), fmin(deadline_now() + FIRST_TURN, end), false);
    if (endless->outcome == VERIFY_DONE && !endless->result->empty && !search_beyond(endless)) {
        return false;
    }
    if (endless->outcome != VERIFY_DONE) {
        return true;
    }
    bool was_late = deadline_passed(deadline_of(endless));
    int horizon = least_horizon(endless);
    if (beyond_undecided_count(&endless->ledger) > 0 && !endless->has_closed &&
        endless->result->horizon > horizon) {
        horizon = endless->result->horizon;
    }
    verify_prefix(endless, horizon, end, true);
    if (endless->outcome != VERIFY_DONE) {
        return true;
    }
    endless->result->stopped = reason_for_stopping(endless, was_late);
    return beyond_conclude(endless->result, &endless->ledger, endless->offset);
}

// The most steps whose tables fit in memory.
static int most_steps(const Plan *plan, const VerifyOptions *options) {
    double step_bytes = solver_table_bytes(plan, options->threads) / (plan->horizon + 1);
    double steps = (double)options->memory / TABLE_PART / step_bytes;
    return (int)real_clamp(steps, fmax(plan->horizon, SHARD_PREFIX), PLAN_MAX_HORIZON);
}

VerifyOutcome forever_run(const Plan *plan, const VerifyOptions *options, Result *result,
                          Error *error) {
    *result = (Result){0};
    if (options->backward >= 0) {
        error_set(error, "--backward maps runs of a given length; give the model a horizon such as "
                         "100 in place of `forever`");
        return VERIFY_BAD_INPUT;
    }
    Endless endless = {.plan = plan,
                       .options = options,
                       .result = result,
                       .error = error,
                       .specs = calloc((size_t)plan->spec_count + 1, sizeof(PlanSpec))};
    if (!ledger_init(&endless.ledger, plan, most_steps(plan, options)) || endless.specs == NULL ||
        !run(&endless)) {
        endless.outcome = VERIFY_INTERNAL_FAILURE;
        error_set(error, "out of memory; a lower --memory or fewer --threads may help");
    }
    ledger_clear(&endless.ledger);
    free(endless.specs);
    result->seconds = deadline_now() - options->started;
    return endless.outcome;
}
