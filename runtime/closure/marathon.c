#include "closure/marathon.h"

// The second herd's runs begin at this length, and each draw adds one part in so many.
enum { FIRST_LENGTH = 512, LENGTH_PART = 8 };

// The steps between two looks at the clock.
enum { STRETCH = 64 };

// A simulation's rounding can break a spec early, so a replay goes on by a part of its length.
enum { OVERRUN_PART = 4, LAST_STEP = PLAN_FOREVER / 2 };

static void draw(Marathon *marathon, MarathonHerd *herd) {
    herd_draw(&herd->herd, marathon->ledger, &marathon->random);
    memset(herd->spared, 0, (size_t)marathon->ledger->plan->spec_count * sizeof *herd->spared);
}

bool marathon_init(Marathon *marathon, Ledger *ledger, const Kernel *kernel, size_t bytes) {
    *marathon = (Marathon){.ledger = ledger};
    if (!slice_init(&marathon->whole, ledger, NULL, (SliceWish){0}) ||
        !program_init(&marathon->program, &marathon->whole.timed, kernel)) {
        return false;
    }
    encore_init(&marathon->encore, &marathon->blocks, &marathon->program, bytes);
    for (MarathonHerd *herd = marathon->herds; herd < marathon->herds + MARATHON_HERDS; herd++) {
        herd_init(&herd->herd, &marathon->blocks, &marathon->program);
        herd->spared = BLOCK_TAKE(&marathon->blocks, ledger->plan->spec_count, unsigned);
        herd->length = herd == marathon->herds ? LAST_STEP : FIRST_LENGTH;
    }
    return !marathon->blocks.failed;
}

void marathon_clear(Marathon *marathon) {
    block_clear(&marathon->blocks);
    program_clear(&marathon->program);
    slice_clear(&marathon->whole);
}

static bool is_hunted(const Ledger *ledger, int s) {
    const PlanSpec *spec = &ledger->plan->specs[s];
    return spec->is_open && !plan_spec_waits(spec) && ledger->specs[s].culprit.choices == NULL &&
           ledger->tail[ledger_of_spec(ledger, s)] > 0;
}

bool marathon_has_work(const Marathon *marathon) {
    bool has_work = false;
    for (int s = 0; s < marathon->ledger->plan->spec_count; s++) {
        has_work |= is_hunted(marathon->ledger, s);
    }
    return has_work;
}

// Begins the replay of a run that seems to break the spec at the step in hand, if there is one.
static void accuse(Marathon *marathon, MarathonHerd *herd, int s) {
    const Herd *runs = &herd->herd;
    const PlanSpec *spec = &marathon->program.plan->specs[s];
    for (int lane = 0; lane < runs->lanes && runs->step >= spec->from; lane++) {
        if ((herd->spared[s] >> lane & 1) == 0 &&
            simulate_robustness(&runs->simulator, condition_violation(spec), lane) > 0) {
            herd->spared[s] |= 1U << lane;
            marathon->replays = true;
            encore_begin(&marathon->encore, herd_choices(runs, lane), runs->cycles[lane], s,
                         runs->step + runs->step / OVERRUN_PART);
            return;
        }
    }
}

static void simulate(Marathon *marathon, MarathonHerd *herd) {
    const Ledger *ledger = marathon->ledger;
    Herd *runs = &herd->herd;
    if (runs->lanes == 0 || runs->step >= herd->length) {
        int longer = herd->length + (runs->lanes > 0 ? herd->length / LENGTH_PART : 0);
        herd->length = longer < LAST_STEP ? longer : LAST_STEP;
        draw(marathon, herd);
    }
    herd->steps += STRETCH;
    for (int t = 0; t < STRETCH && runs->lanes > 0 && !marathon->replays; t++) {
        herd_advance(runs);
        for (int s = 0; s < ledger->plan->spec_count && !marathon->replays; s++) {
            if (is_hunted(ledger, s)) {
                accuse(marathon, herd, s);
            }
        }
    }
    marathon->farthest = runs->step > marathon->farthest ? runs->step : marathon->farthest;
}

// True where the run is confirmed.
static bool replay(Marathon *marathon, Deadline deadline) {
    Encore *encore = &marathon->encore;
    Ledger *ledger = marathon->ledger;
    EncoreStatus status = ENCORE_REJECTED;
    if (is_hunted(ledger, encore->spec)) {
        status = encore_advance(encore, ledger, deadline);
    }
    marathon->replays = status == ENCORE_GOES_ON;
    return status == ENCORE_CONFIRMED &&
           encore_conclude(encore, &ledger->specs[encore->spec].culprit);
}

void marathon_advance(Marathon *marathon, double until, Deadline deadline) {
    MarathonHerd *herds = marathon->herds;
    bool found = false;
    while (!found && marathon_has_work(marathon) &&
           !deadline_passed(deadline_by(deadline, until))) {
        if (marathon->replays) {
            found = replay(marathon, deadline);
        } else {
            simulate(marathon, &herds[herds[1].steps < herds[0].steps]);
        }
    }
}
