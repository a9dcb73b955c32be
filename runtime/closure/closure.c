#include "closure/closure.h"

#include "closure/envelope.h"
#include "solver/flow/flow.h"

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

// The specs that depend on a state which seems to grow wait for at most this share of the time. A
// closure with such a state is unlikely, and would hold up the proofs of all the others.
#define SHUNNING_SHARE 0.5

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

// A varying disturbance, or a jump that runs slide along, leaves an error that no division removes.
// So such a flow gets a crude climb before the first rung.
static bool has_lasting_errors(const Flow *flow) {
    return flow != NULL && (flow->field.jumps || field_varies(&flow->field));
}

static int first_entry(const Closure *closure) {
    return (int)fmax(FIRST_ENTRY, closure->terrain.settling);
}

static bool lay_ground(Closure *closure, SliceWish wish) {
    const ClosureSettings *settings = &closure->settings;
    Slice *slice = &closure->slice;
    ClimbGround *ground = &closure->ground;
    WalkerTools tools = {settings->kernel, &closure->pool, settings->lp, settings->bytes / 2,
                         settings->deadline};
    wish.steady_from = first_entry(closure);
    clear_ground(closure);
    closure->rungs = 0;
    closure->closed_rung = -1;
    *ground = (ClimbGround){.ledger = closure->ledger,
                            .wants_sets = settings->gap >= 0,
                            .row = calloc((size_t)closure->ledger->width, sizeof(double))};
    bool is_laid = ground->row != NULL &&
                   slice_init(slice, closure->ledger, closure->terrain.envelope, wish) &&
                   walker_init(&ground->timed, slice, &slice->timed, &closure->terrain, tools) &&
                   walker_init(&ground->steady, slice, &slice->steady, &closure->terrain, tools) &&
                   jump_deepest(&ground->timed.program) > 0 &&
                   jump_deepest(&ground->steady.program) > 0;
    closure->is_crude = is_laid && has_lasting_errors(ground->steady.program.flow);
    return is_laid;
}

// An envelope holds for as long as the runs are defined. That is for ever where no value may be
// undefined, unless a flow escapes.
static void note_envelope(Closure *closure, const Interval *envelope, int step) {
    Ledger *ledger = closure->ledger;
    const Plan *plan = ledger->plan;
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
    ledger_note_tail(ledger, step, row);
}

// One that begins later knows how far a clock has got, and what has settled by then.
static void note_late_envelope(Closure *closure, int step, Interval *envelope) {
    const Ledger *ledger = closure->ledger;
    Interval box[FRAME_MAX_SIZE];
    Interval limits[FRAME_MAX_SIZE];
    memcpy(box, ledger->start, (size_t)closure->terrain.size * sizeof *box);
    for (int i = 0; i < ledger->plan->state_count; i++) {
        box[i] = ledger_range(ledger, i, step, step);
        limits[i] = ledger_range(ledger, i, step, PLAN_FOREVER);
        if (interval_is_empty(box[i])) {
            return;
        }
    }
    envelope_find(ledger->plan, (EnvelopeStart){step, box, limits}, envelope);
    note_envelope(closure, envelope, step);
}

// Late ones serve only the states that a closure has left out.
static void note_envelopes(Closure *closure) {
    const Ledger *ledger = closure->ledger;
    note_envelope(closure, closure->terrain.envelope, 0);
    closure->enveloped = ledger->searched;
    if (!closure->has_frozen) {
        return;
    }
    Interval *envelope = calloc((size_t)ledger->plan->value_count, sizeof *envelope);
    for (int step = ledger->searched; step > 0 && envelope != NULL; step /= 2) {
        note_late_envelope(closure, step, envelope);
    }
    free(envelope);
}

static int frozen_in(const Slice *slice) {
    return slice->frozen_count + slice->stops_clock;
}

// How many more states a new slice would freeze than the present one does.
static int more_frozen(const Closure *closure, SliceWish wish) {
    Slice other;
    bool is_made = slice_init(&other, closure->ledger, closure->terrain.envelope, wish);
    int more = is_made ? frozen_in(&other) - frozen_in(&closure->slice) : 0;
    slice_clear(&other);
    return more;
}

static SliceWish narrowest(const Closure *closure) {
    return (SliceWish){.may_freeze = closure->all,
                       .shunned = closure->shuns ? closure->terrain.grows : NULL};
}

void closure_init(Closure *closure, Ledger *ledger, ClosureSettings settings) {
    const Plan *plan = ledger->plan;
    double now = deadline_now();
    double seconds = settings.deadline.at - now;
    *closure = (Closure){.settings = settings,
                         .ledger = ledger,
                         .closed_rung = -1,
                         .shuns = true,
                         .shuns_until = now + SHUNNING_SHARE * seconds};
    memset(closure->all, true, sizeof closure->all);
    pool_init(&closure->pool, settings.threads);
    Deadline survey = deadline_by(settings.deadline, now + SURVEY_SHARE * seconds);
    closure->is_ready = plan->state_count + plan->param_count <= FRAME_MAX_SIZE &&
                        terrain_survey(&closure->terrain, ledger, settings.kernel, survey) &&
                        lay_ground(closure, narrowest(closure));
    if (closure->is_ready) {
        closure->shuns = more_frozen(closure, (SliceWish){.may_freeze = closure->all}) < 0;
        note_envelopes(closure);
    }
}

void closure_narrow(Closure *closure) {
    if (closure->is_ready && closure->ledger->searched > closure->enveloped) {
        note_envelopes(closure);
    }
    if (closure->is_ready && !closure->ground.has_closed && !closure->is_widened &&
        more_frozen(closure, narrowest(closure)) > 0) {
        closure->is_ready = lay_ground(closure, narrowest(closure));
    }
}

// Begins anew with the wish, if that keeps more states.
static bool thaw(Closure *closure, SliceWish wish) {
    bool keeps_more = closure->is_ready && more_frozen(closure, wish) < 0;
    closure->shuns = false;
    if (keeps_more) {
        closure->is_ready = lay_ground(closure, wish);
    }
    return keeps_more;
}

bool closure_widen(Closure *closure) {
    bool is_new = !closure->is_widened;
    closure->is_widened = true;
    return is_new && thaw(closure, (SliceWish){.may_freeze = closure->terrain.grows});
}

static bool spec_wants_finer(const Closure *closure) {
    const Ledger *ledger = closure->ledger;
    bool wants = closure->closed_rung < 0;
    for (int s = 0; s < ledger->plan->spec_count && !wants; s++) {
        wants = ledger->specs[s].refuted_from < 0 && !closure->slice.stale_specs[s] &&
                ledger_wants(ledger, s);
    }
    return wants;
}

static bool wants_finer(const Closure *closure) {
    double gap = closure->settings.gap;
    return spec_wants_finer(closure) ||
           (gap >= 0 && GAP_PER_SHAPE * climb_shape(closure->closed_rung) > gap &&
            closure->slice.frozen_count < closure->ledger->plan->state_count);
}

static bool can_climb(const Closure *closure) {
    return closure->rungs < MOST_RUNGS || closure->climbs[0].phase != CLIMB_OVER ||
           closure->climbs[1].phase != CLIMB_OVER;
}

bool closure_has_work(const Closure *closure) {
    return closure->is_ready && (closure->shuns || (wants_finer(closure) && can_climb(closure)));
}

// A finer climb begins its trials later than the last that closed, which may have been too early.
static void begin_rung(Closure *closure, Climb *climb) {
    int entry = climb->period > 0 ? climb->entry + climb->entry / 2 : first_entry(closure);
    double seconds = climb->seconds;
    climb_begin(climb, &closure->ground, closure->rungs, entry);
    climb->is_crude = closure->is_crude;
    closure->rungs += !closure->is_crude;
    closure->is_crude = false;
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
    if (closure->shuns &&
        (now > closure->shuns_until || !spec_wants_finer(closure) || !can_climb(closure))) {
        thaw(closure, (SliceWish){.may_freeze = closure->all});
    }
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
            closure->has_frozen |= frozen_in(&closure->slice) > 0;
            note_envelopes(closure);
            return;
        }
    }
}
