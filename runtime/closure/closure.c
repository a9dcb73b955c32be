#include "closure/closure.h"

#include <stdlib.h>

// The earliest step of a candidate. A rung gives way to a finer one at the next, which doubles with
// each rung.
enum { FIRST_ENTRY = 16, FIRST_REACH = 128, MOST_RUNGS = 14 };

// The finer climb gets this many times the time of the coarser.
#define FINE_WEIGHT 2

// A jump may last this many times the turn in which it begins.
#define JUMP_OVERRUN 2

// The survey of the terrain stops after this share of the time.
#define SURVEY_SHARE 0.05

// Sets are about this many times their shape too wide.
#define GAP_PER_SHAPE 4

static void clear_ground(Closure *closure) {
    for (int i = 0; i < CLOSURE_CLIMBS; i++) {
        climb_clear(&closure->climbs[i]);
    }
    walker_clear(&closure->ground.timed);
    walker_clear(&closure->ground.steady);
    free(closure->ground.row);
    slice_clear(&closure->slice);
    closure->ground = (ClimbGround){0};
}

void closure_clear(Closure *closure) {
    clear_ground(closure);
    terrain_clear(&closure->terrain);
    pool_clear(&closure->pool);
}

static bool lay_ground(Closure *closure, const bool *may_freeze) {
    const ClosureSettings *settings = &closure->settings;
    Slice *slice = &closure->slice;
    ClimbGround *ground = &closure->ground;
    WalkerTools tools = {settings->kernel, &closure->pool, settings->lp, settings->bytes / 2};
    clear_ground(closure);
    closure->rungs = 0;
    closure->closed_rung = -1;
    *ground = (ClimbGround){.ledger = closure->ledger,
                            .wants_sets = settings->gap >= 0,
                            .row = calloc((size_t)closure->ledger->width, sizeof(double))};
    return ground->row != NULL &&
           slice_init(slice, closure->ledger, closure->terrain.envelope, may_freeze) &&
           walker_init(&ground->timed, slice, &slice->timed, &closure->terrain, tools) &&
           walker_init(&ground->steady, slice, &slice->steady, &closure->terrain, tools) &&
           jump_deepest(&ground->timed.program) > 0 && jump_deepest(&ground->steady.program) > 0;
}

// The envelope holds for as long as the runs are defined. That is for ever where no value may be
// undefined, unless a flow escapes.
static void note_envelope(Closure *closure) {
    Ledger *ledger = closure->ledger;
    const Plan *plan = ledger->plan;
    const Interval *envelope = closure->terrain.envelope;
    double *row = closure->ground.row;
    bool is_defined = plan->flow == NULL;
    for (int v = 0; v < plan->value_count; v++) {
        is_defined &= !interval_is_undefined(envelope[v]);
    }
    if (!is_defined && ledger_most(ledger, ledger->width - 1, 0, PLAN_FOREVER) > 0) {
        return;
    }
    for (int entry = 0; entry < ledger->width; entry++) {
        row[entry] = entry < ledger->width - 1 ? INFINITY : 0;
    }
    for (ptrdiff_t c = 0; c < ledger->columns; c++) {
        int value = c < plan->state_count ? (int)c : plan->outputs[c - plan->state_count].value;
        row[2 * c] = -envelope[value].lo;
        row[2 * c + 1] = envelope[value].hi;
    }
    Valuation valuation = {.plan = plan, .ranges = envelope};
    for (int s = 0; s < plan->spec_count; s++) {
        row[ledger_of_spec(ledger, s)] =
            condition_robustness(&valuation, condition_violation(&plan->specs[s]));
    }
    ledger_note_tail(ledger, 0, row);
}

void closure_init(Closure *closure, Ledger *ledger, ClosureSettings settings) {
    const Plan *plan = ledger->plan;
    bool all[FRAME_MAX_SIZE];
    memset(all, true, sizeof all);
    *closure = (Closure){.settings = settings, .ledger = ledger, .closed_rung = -1};
    pool_init(&closure->pool, settings.threads);
    double now = deadline_now();
    Deadline survey =
        deadline_by(settings.deadline, now + SURVEY_SHARE * (settings.deadline.at - now));
    closure->is_ready = plan->state_count + plan->param_count <= FRAME_MAX_SIZE &&
                        terrain_survey(&closure->terrain, ledger, settings.kernel, survey) &&
                        lay_ground(closure, all);
    if (closure->is_ready) {
        note_envelope(closure);
    }
}

// How many more states a new slice would freeze than the present one does.
static int more_frozen(const Closure *closure, const bool *may_freeze) {
    Slice other;
    bool is_made = slice_init(&other, closure->ledger, closure->terrain.envelope, may_freeze);
    int more = is_made ? other.frozen_count - closure->slice.frozen_count : 0;
    slice_clear(&other);
    return more;
}

void closure_narrow(Closure *closure) {
    bool all[FRAME_MAX_SIZE];
    memset(all, true, sizeof all);
    if (closure->is_ready && closure->ledger->closed_at < 0 && !closure->is_widened &&
        more_frozen(closure, all) > 0) {
        closure->is_ready = lay_ground(closure, all);
    }
}

bool closure_widen(Closure *closure) {
    bool keeps_more = closure->is_ready && !closure->is_widened &&
                      more_frozen(closure, closure->terrain.grows) < 0;
    closure->is_widened = true;
    if (keeps_more) {
        closure->is_ready = lay_ground(closure, closure->terrain.grows);
    }
    return keeps_more;
}

static bool wants_finer(const Closure *closure) {
    const Ledger *ledger = closure->ledger;
    double gap = closure->settings.gap;
    bool wants = closure->closed_rung < 0 ||
                 (gap >= 0 && GAP_PER_SHAPE * climb_shape(closure->closed_rung) > gap &&
                  closure->slice.frozen_count < ledger->plan->state_count);
    for (int s = 0; s < ledger->plan->spec_count && !wants; s++) {
        wants = ledger->specs[s].refuted_from < 0 && ledger_wants(ledger, s);
    }
    return wants;
}

bool closure_has_work(const Closure *closure) {
    return closure->is_ready && wants_finer(closure) &&
           (closure->rungs < MOST_RUNGS || closure->climbs[0].phase != CLIMB_OVER ||
            closure->climbs[1].phase != CLIMB_OVER);
}

// A finer climb begins its trials later than the last that closed, which may have been too early.
static void begin_rung(Closure *closure, Climb *climb) {
    int first = (int)fmax(FIRST_ENTRY, closure->terrain.settling);
    int entry = climb->period > 0 ? climb->entry + climb->entry / 2 : first;
    double seconds = climb->seconds;
    climb_begin(climb, &closure->ground, closure->rungs++, entry);
    climb->seconds = seconds;
}

// The climb whose turn it is, or NULL where all are over.
static Climb *choose(Closure *closure) {
    bool is_swapped = closure->climbs[0].rung > closure->climbs[1].rung;
    Climb *coarse = &closure->climbs[is_swapped];
    Climb *fine = &closure->climbs[!is_swapped];
    bool may_refine = closure->rungs < MOST_RUNGS;
    if (may_refine && fine->phase == CLIMB_OVER) {
        begin_rung(closure, fine);
        return fine;
    }
    bool is_far = fine->phase == CLIMB_APPROACH && fine->entry > 2 * closure->terrain.settling &&
                  fine->runs.step >= FIRST_REACH << fine->rung && fine->runs.step < fine->entry;
    if (may_refine && is_far) {
        Climb *next = coarse->phase == CLIMB_OVER ? coarse : fine;
        begin_rung(closure, next);
        coarse->seconds = fine->seconds = 0;
        return next;
    }
    if (coarse->phase == CLIMB_OVER) {
        return fine->phase != CLIMB_OVER ? fine : NULL;
    }
    bool is_due = fine->phase == CLIMB_OVER || coarse->period > 0 ||
                  FINE_WEIGHT * coarse->seconds < fine->seconds;
    return is_due ? coarse : fine;
}

void closure_advance(Closure *closure, double until) {
    double now = deadline_now();
    Deadline deadline = deadline_by(closure->settings.deadline, now + JUMP_OVERRUN * (until - now));
    while (closure->is_ready && !deadline_passed(deadline_by(deadline, until))) {
        Climb *climb = choose(closure);
        if (climb == NULL) {
            return;
        }
        climb_advance(climb, &closure->ground, deadline);
        climb->seconds += deadline_now() - now;
        now = deadline_now();
        if (climb->phase == CLIMB_OVER && climb->period > 0) {
            closure->closed_rung = (int)fmax(closure->closed_rung, climb->rung);
            note_envelope(closure);
            return;
        }
    }
}
