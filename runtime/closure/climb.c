#include "closure/climb.h"

#include "solver/pass/objective.h"

#include <stdlib.h>

// The first rung has one piece for each mode. Each later one halves the shape, and has about four
// times the pieces.
#define FIRST_SHAPE 0.025
#define FIRST_GRAIN 1.2

// A round of a trial lasts for one part in so many of N, and has at least so many jumps: the ends
// of those in its second half make the next candidate.
enum { ROUND_PART = 2, JUMPS_OF_A_ROUND = 8 };

// A descent ends once a window narrows no state by the first share. While a spec or the gap waits
// for it, it ends only at the second, and not while the gains rise or within the first few periods.
#define WORTHY_GAIN 0.1
#define LEAST_GAIN 0.005
enum { FIRST_PERIODS = 4 };

// A gain is measured against the width, plus the first share of the state's extent; or while a spec
// waits, the second.
#define VISIBLE_SHARE 1e-2
#define ROUNDING_SHARE 1e-12

// A box is tight if no side is wider than this share of its extent, plus so many spreads.
#define TIGHT_SHARE 0.01
#define TIGHT_SPREADS 2

// Only a climb that has taken this long leaps to it: no step that is leapt over counts as settled.
#define LEAP_SECONDS 0.5

// It is worth going on from, for want of better, while it is within so many extents.
#define USABLE_EXTENTS 2

double climb_shape(int rung) {
    return ldexp(FIRST_SHAPE, -rung);
}

static JumpResolution resolution_of(const Climb *climb, const ClimbGround *ground) {
    const Walker *walker = &ground->timed;
    int dimensions = 0;
    for (int i = 0; i < walker->program.carried; i++) {
        dimensions += walker->terrain->extent[i] > 0 && !walker->terrain->is_mode[i] &&
                      !walker->slice->stale[i];
    }
    return (JumpResolution){climb_shape(climb->rung),
                            FIRST_GRAIN * exp2(-2 * climb->rung / fmax(dimensions, 2))};
}

// What the ledger has for the slice's runs at a step.
static void known_box(const ClimbGround *ground, int step, Interval *box) {
    const Ledger *ledger = ground->ledger;
    int states = ledger->plan->state_count;
    for (int i = 0; i < states; i++) {
        bool is_frozen = ground->timed.slice->stale[i];
        box[i] = is_frozen ? ledger->start[i] : ledger_range(ledger, i, step, step);
    }
    for (int i = states; i < ground->timed.program.carried; i++) {
        box[i] = ledger->start[i];
    }
}

void climb_clear(Climb *climb) {
    walk_clear(&climb->runs);
    walk_clear(&climb->probe);
    candidate_clear(&climb->candidate);
    free(climb->window);
    *climb = (Climb){.phase = CLIMB_OVER};
}

void climb_begin(Climb *climb, ClimbGround *ground, int rung, int entry) {
    climb_clear(climb);
    *climb = (Climb){.rung = rung, .phase = CLIMB_APPROACH, .entry = entry};
    climb->window = calloc((size_t)objective_width(&ground->steady.program), sizeof(double));
    if (climb->window == NULL ||
        !walk_begin(&climb->runs, &ground->timed, 0, ground->ledger->start, 1, 0)) {
        climb->phase = CLIMB_OVER;
    }
}

static void open_window(Climb *climb, const ClimbGround *ground) {
    climb->window_from = climb->probe.step;
    for (int o = 0; o < objective_width(&ground->steady.program); o++) {
        climb->window[o] = -INFINITY;
    }
}

static void approach_next_entry(Climb *climb) {
    walk_clear(&climb->probe);
    climb->entry *= 2;
    climb->phase = CLIMB_APPROACH;
}

static void begin_round(Climb *climb, const ClimbGround *ground) {
    int depth = climb->probe.depth;
    double blur = fmax(climb->probe.blur, climb->runs.blur);
    climb->phase = CLIMB_TRIAL;
    if (!candidate_launch(&climb->candidate, &climb->probe, climb->entry)) {
        approach_next_entry(climb);
    }
    climb->probe.depth = depth > 1 ? depth : 1;
    climb->probe.blur = blur;
    open_window(climb, ground);
}

static void begin_trial(Climb *climb, const ClimbGround *ground) {
    climb->entry = climb->runs.step;
    if (climb->entry >= ground->steady.slice->steady_from &&
        candidate_begin(&climb->candidate, &ground->steady, &climb->runs, ground->ledger,
                        resolution_of(climb, ground).grain)) {
        begin_round(climb, ground);
    } else {
        approach_next_entry(climb);
    }
}

// The bound of an `eventually` spec stays as it was at the spec's last step.
static void note_runs(const Climb *climb, ClimbGround *ground, int start) {
    Ledger *ledger = ground->ledger;
    const double *row = ground->timed.tube;
    for (int step = start; step < climb->runs.step; step++) {
        slice_translate(ground->timed.slice, row, ground->row);
        ledger_note(ledger, step, ground->row);
        row += objective_width(&ground->timed.program);
    }
}

// A jump ends on the last step of an `eventually` spec, since only there does it bound that.
static int steps_to_stop(const Climb *climb, const Ledger *ledger, int target) {
    for (const PlanSpec *spec = ledger->plan->specs;
         spec < ledger->plan->specs + ledger->plan->spec_count; spec++) {
        int after = ledger_last_step(spec) + 1;
        if (spec->kind == SPEC_EVENTUALLY && after > climb->runs.step && after < target) {
            target = after;
        }
    }
    return target - climb->runs.step;
}

// A walk that begins at a step vouches for the frozen states there, which it cannot see.
static bool is_defined_by(const Ledger *ledger, int step) {
    return ledger_most(ledger, ledger->width - 1, 0, step) <= 0;
}

// A search from step 0 may have got through where jumps blow up.
static bool restart(Climb *climb, const ClimbGround *ground, int reached) {
    Interval box[FRAME_MAX_SIZE];
    int step = ground->ledger->searched;
    bool may = !climb->has_restarted && climb->period == 0 && step > reached &&
               is_defined_by(ground->ledger, step);
    climb->has_restarted = true;
    known_box(ground, step, box);
    for (int i = 0; i < ground->ledger->plan->state_count; i++) {
        may &= ground->timed.slice->stale[i] ||
               box[i].hi - box[i].lo <= USABLE_EXTENTS * ground->timed.terrain->extent[i] ||
               ground->timed.terrain->extent[i] == 0;
    }
    return may && walk_begin(&climb->runs, &ground->timed, step, box, 1, 0);
}

// Or it may have got to where the runs have drawn together, which spares the way there. Only
// one climb takes each such box, since a box fills the hole of a cycle.
static void leap(Climb *climb, ClimbGround *ground) {
    const Walker *walker = &ground->timed;
    Interval box[FRAME_MAX_SIZE];
    int step = ground->ledger->searched;
    bool is_tight =
        step > ground->leapt_to && step >= climb->runs.step && climb->seconds > LEAP_SECONDS;
    known_box(ground, step, box);
    for (int i = 0; i < ground->ledger->plan->state_count && is_tight; i++) {
        double room =
            TIGHT_SHARE * walker->terrain->extent[i] + TIGHT_SPREADS * walker->terrain->spread[i];
        is_tight = walker->slice->stale[i] || box[i].hi - box[i].lo <= room;
    }
    if (is_tight && is_defined_by(ground->ledger, step)) {
        ground->leapt_to = step;
        bool is_begun = walk_begin(&climb->runs, walker, step, box, 1, 0);
        climb->phase = is_begun ? CLIMB_APPROACH : CLIMB_OVER;
    }
}

static bool carry_runs(Climb *climb, ClimbGround *ground, int target, Deadline deadline) {
    Interval box[FRAME_MAX_SIZE];
    int start = climb->runs.step;
    WalkWish wish = {resolution_of(climb, ground),
                     steps_to_stop(climb, ground->ledger, target),
                     ground->wants_sets,
                     ground->ledger,
                     deadline,
                     climb->is_crude};
    WalkStatus status = walk_jump(&climb->runs, &ground->timed, wish);
    if (status == WALK_ON) {
        note_runs(climb, ground, start);
        known_box(ground, climb->runs.step, box);
        walk_narrow(&climb->runs, &ground->timed, box);
    }
    if ((status == WALK_LOST || climb->runs.set.count == 0) && !restart(climb, ground, start)) {
        climb->phase = CLIMB_OVER;
    }
    return status != WALK_LATE;
}

// Whether a spec that is still wanted waits for a tighter tail.
static bool tail_is_wanted(const Climb *climb, const ClimbGround *ground) {
    const Ledger *ledger = ground->ledger;
    for (int s = 0; s < ledger->plan->spec_count; s++) {
        if (ledger->tail[ledger_of_spec(ledger, s)] > 0 && ledger->specs[s].refuted_from < 0 &&
            ledger_last_step(&ledger->plan->specs[s]) >= climb->probe.step &&
            !ground->steady.slice->stale_specs[s] && ledger_wants(ledger, s)) {
            return true;
        }
    }
    return false;
}

// By how much the row narrows a state at most, beside these widths, which it then replaces.
static double measure_gain(const ClimbGround *ground, const double *row, double *widths,
                           double least_share) {
    double gain = 0;
    for (ptrdiff_t i = 0; i < ground->ledger->plan->state_count; i++) {
        double width = row[2 * i] + row[2 * i + 1];
        double unit = widths[i] + least_share * ground->timed.terrain->extent[i];
        if (width < widths[i]) {
            gain = fmax(gain, widths[i] < INFINITY ? (widths[i] - width) / unit : 1);
        }
        widths[i] = width;
    }
    return gain;
}

// Whether the row is a clearly better tail than the ledger's.
static bool is_better(const ClimbGround *ground, const double *row) {
    const Ledger *ledger = ground->ledger;
    double widths[FRAME_MAX_SIZE];
    for (ptrdiff_t i = 0; i < ledger->plan->state_count; i++) {
        widths[i] = ledger->tail[2 * i] + ledger->tail[2 * i + 1];
    }
    bool better =
        ledger->closed_at < 0 || measure_gain(ground, row, widths, VISIBLE_SHARE) > LEAST_GAIN;
    for (int entry = ledger_of_spec(ledger, 0); entry < ledger->width; entry++) {
        better |= row[entry] <= 0 && ledger->tail[entry] > 0;
    }
    return better;
}

// The window spans a period, and so bounds all steps from its first on. False past the ledger's
// last step.
static bool note_window(const Climb *climb, ClimbGround *ground) {
    Ledger *ledger = ground->ledger;
    const Slice *slice = ground->steady.slice;
    slice_translate(slice, climb->window, ground->row);
    bool better = is_better(ground, ground->row);
    if (!ledger_note_tail(ledger, climb->window_from, ground->row)) {
        return false;
    }
    for (int s = 0; s < ledger->plan->spec_count; s++) {
        if (slice->converses[s] >= 0 && ledger->specs[s].refuted_from < 0 &&
            climb->window[objective_of_spec(&ground->steady.program, 0, slice->converses[s])] <=
                0) {
            ledger->specs[s].refuted_from = climb->window_from;
            better = true;
        }
    }
    ground->has_closed = true;
    if (better && climb->window_from > ledger->closed_at) {
        ledger->closed_at = climb->window_from;
    }
    return true;
}

static void end_window(Climb *climb, ClimbGround *ground) {
    bool goes_on = note_window(climb, ground);
    bool is_wanted = tail_is_wanted(climb, ground);
    double gain = measure_gain(ground, ground->row, climb->widths,
                               is_wanted ? ROUNDING_SHARE : VISIBLE_SHARE);
    if (is_wanted || ground->wants_sets) {
        goes_on &= gain > LEAST_GAIN || (gain > climb->gain && gain > ROUNDING_SHARE) ||
                   climb->probe.step - climb->entry <= FIRST_PERIODS * climb->period;
    } else {
        goes_on &= gain > WORTHY_GAIN;
    }
    climb->gain = gain;
    climb->phase = goes_on ? CLIMB_DESCENT : CLIMB_CATCH_UP;
    open_window(climb, ground);
}

static void judge_candidate(Climb *climb, ClimbGround *ground) {
    int steps = climb->probe.step - climb->entry;
    int round = climb->entry / ROUND_PART;
    if (candidate_holds(&climb->candidate, &climb->probe.set)) {
        climb->period = steps;
        for (int i = 0; i < FRAME_MAX_SIZE; i++) {
            climb->widths[i] = INFINITY;
        }
        end_window(climb, ground);
        return;
    }
    bool goes_on = 2 * steps <= round || candidate_grow(&climb->candidate, &climb->probe.set);
    if (goes_on && steps >= round && candidate_retry(&climb->candidate)) {
        begin_round(climb, ground);
    } else if (!goes_on || steps >= round) {
        approach_next_entry(climb);
    }
}

static bool carry_probe(Climb *climb, ClimbGround *ground, Deadline deadline) {
    bool descends = climb->phase == CLIMB_DESCENT;
    int start = climb->probe.step;
    int deepest = (int)fmax((double)climb->entry / ROUND_PART / JUMPS_OF_A_ROUND, 1);
    WalkWish wish = {resolution_of(climb, ground),     deepest,  descends && ground->wants_sets,
                     descends ? ground->ledger : NULL, deadline, climb->is_crude};
    WalkStatus status = walk_jump(&climb->probe, &ground->steady, wish);
    if (status == WALK_LOST && descends) {
        climb->phase = CLIMB_CATCH_UP;
    } else if (status == WALK_LOST) {
        approach_next_entry(climb);
    }
    if (status != WALK_ON) {
        return status != WALK_LATE;
    }
    int width = objective_width(&ground->steady.program);
    for (int o = 0; o < (climb->probe.step - start) * width; o++) {
        double bound = isnan(ground->steady.tube[o]) ? INFINITY : ground->steady.tube[o];
        climb->window[o % width] = real_max(climb->window[o % width], bound);
    }
    // Windows lengthen as the descent goes on, so that a slow one shows its gain.
    int length = climb->probe.step - climb->window_from;
    if (!descends) {
        judge_candidate(climb, ground);
    } else if (length >= climb->period && 2 * length >= climb->window_from - climb->entry) {
        end_window(climb, ground);
    }
    return true;
}

bool climb_advance(Climb *climb, ClimbGround *ground, Deadline deadline) {
    const Ledger *ledger = ground->ledger;
    if (!ground->has_closed && climb->phase <= CLIMB_TRIAL) {
        leap(climb, ground);
    }
    if (climb->phase == CLIMB_TRIAL || climb->phase == CLIMB_DESCENT) {
        return carry_probe(climb, ground, deadline);
    }
    int target = climb->phase == CLIMB_APPROACH ? climb->entry : ledger->closed_at + 1;
    target = target < ledger->most ? target : ledger->most;
    if (climb->phase != CLIMB_OVER && climb->runs.step < target) {
        return carry_runs(climb, ground, target, deadline);
    }
    if (climb->phase == CLIMB_APPROACH && climb->entry / 2 < ledger->most) {
        begin_trial(climb, ground);
    } else {
        climb->phase = CLIMB_OVER;
    }
    return true;
}
