#include "verify/scouting.h"

#include "solver/search/witness.h"

// A run that ends sooner than this has no use for a search, and would notice setting one up.
#define FIRST_SECONDS 0.01

// A shorter turn would go mostly to filling the caches.
#define SHORTEST_TURN 5e-4

// The shares of the time for the hull: while it grows, once it has settled, and where only verdicts
// are wanted. It grows if its widths have gained this share since it had had a quarter of its time.
#define GROWING_SHARE 0.09
#define SETTLED_SHARE 0.02
#define UNASKED_SHARE 0.0075
#define HULL_GAIN 1e-3
#define HULL_MEMORY 4

// The most of the time that hunts get: while the proofs progress, while they stall, and while the
// hunts close in. They do if they have closed this share of a margin since they had had an eighth
// of their time so far.
#define PROVING_SHARE 0.03
#define STALLED_SHARE 0.35
#define CLOSING_SHARE 0.5
#define MARGIN_GAIN 0.1
#define MARGIN_MEMORY 8

// Most proofs stall at first and then succeed. So the two larger shares are reached only as the run
// ages, at the rate of all the time in so many seconds, or in so many budgets if that is less.
#define STALLED_SECONDS 8.0
#define CLOSING_SECONDS 4.0
#define RAMP_BUDGETS 3

// The proofs are reviewed whenever the run has become this many times as old, and have progressed
// if a measure of their gap has fallen by this share.
#define REVIEW_GROWTH 1.5
#define PROOF_GAIN 0.05

// The search takes no more than this share of what the trees could have, nor more than this many
// bytes above the least that it needs.
#define MEMORY_SHARE 0.125
#define MOST_SPARE_BYTES 96e6

// After this many candidates have failed their replay, the next are likely to sit on a boundary
// too. A hunt then goes on to its best, and no more faults are put up.
enum { PATIENCE = 8 };

// False where a discrete input has no member in this shard.
static bool fit_box(const Findings *findings, Interval *box) {
    for (int z = 0; z < findings->choice_count; z++) {
        box[z] = space_fit(findings->program, z, findings->real[z]);
        if (interval_is_empty(box[z])) {
            return false;
        }
    }
    return true;
}

static bool set_up(Scouting *scouting, Solver *solver, Findings *findings) {
    const Program *program = &solver->program;
    double boxes = 2.0 * findings->choice_count * sizeof(Interval);
    double least = boxes + scout_least_bytes(program, solver->pool.size);
    double bytes = fmin(MEMORY_SHARE * (double)solver->cell_bytes, least + MOST_SPARE_BYTES);
    if (bytes < least) {
        return false;
    }
    Blocks *blocks = &scouting->blocks;
    Interval *box = BLOCK_TAKE(blocks, findings->choice_count, Interval);
    scouting->stuck_box = BLOCK_TAKE(blocks, findings->choice_count, Interval);
    scouting->leads = BLOCK_TAKE(blocks, program->plan->spec_count, Lead);
    scouting->points = BLOCK_TAKE(blocks, program->plan->spec_count * program->carried, double);
    Space space = {program, box,
                   program->plan->assumption >= 0 ? findings->evidence.start_witness.choices : NULL,
                   0};
    if (blocks->failed || !fit_box(findings, box) ||
        !scout_init(&scouting->scout, space, &solver->pool, bytes - boxes)) {
        return false;
    }
    solver->cell_bytes -= (size_t)bytes;
    return true;
}

// The search waits for a start that surely meets `assume`, and does without where memory is short.
static bool is_ready(Scouting *scouting, Solver *solver, Findings *findings) {
    bool has_start =
        solver->program.plan->assumption < 0 || findings->evidence.start_witness.confirmed;
    if (scouting->state == SCOUTING_WAITING && has_start) {
        scouting->state = set_up(scouting, solver, findings) ? SCOUTING_READY : SCOUTING_UNABLE;
    }
    return scouting->state == SCOUTING_READY;
}

void scouting_clear(Scouting *scouting) {
    scout_clear(&scouting->scout);
    block_clear(&scouting->blocks);
    *scouting = (Scouting){0};
}

// Gives the share by which that widens the hull, on average over all its sides.
static double take_hull(Findings *findings, const Harvest *harvest) {
    const Program *program = findings->program;
    double gain = 0;
    for (int step = harvest->first_step; step <= harvest->last_step; step++) {
        for (int c = 0; c < program->columns; c++) {
            Interval found = harvest->hull[(ptrdiff_t)step * program->columns + c];
            Record *sides = &findings->inner[objective_of_column(program, step, c)];
            double before = findings_read(&sides[0]) + findings_read(&sides[1]);
            findings_raise(&sides[0], -found.lo);
            findings_raise(&sides[1], found.hi);
            Interval after = {-findings_read(&sides[0]), findings_read(&sides[1])};
            if (hull_side_is_wide(after)) {
                gain += 1 - fmin(fmax(before, 0) / (after.hi - after.lo), 1);
            }
        }
    }
    return gain / (program->plan->horizon + 1) / program->columns;
}

static void accuse(const Findings *findings, Witness *witness, const Suspect *suspect) {
    memcpy(witness->choices, suspect->choices, (size_t)findings->choice_count * sizeof(double));
    witness->pending = true;
}

// Gives the share of the spec's margin that the suspect closes.
static double take_suspect(Findings *findings, int spec, const Suspect *suspect) {
    SpecEvidence *found = &findings->evidence.specs[spec];
    double worst = findings_read(&found->worst);
    bool is_worst = suspect->violation > worst;
    if (suspect->violation > 0 && !found->witness.confirmed &&
        (is_worst || !found->witness.pending)) {
        accuse(findings, &found->witness, suspect);
    }
    if (!is_worst) {
        return 0;
    }
    findings_raise(&found->worst, suspect->violation);
    memcpy(found->worst_choices, suspect->choices, (size_t)findings->choice_count * sizeof(double));
    return worst < 0 && !findings_decided(findings, spec) ? fmin(1 - suspect->violation / worst, 1)
                                                          : 0;
}

static void reap(Scouting *scouting, Solver *solver, Findings *findings) {
    const Crew *crew = &scouting->scout.crew;
    int specs = solver->program.plan->spec_count;
    for (Runner *runner = crew->runners; runner < crew->runners + crew->count; runner++) {
        Harvest *harvest = &runner->harvest;
        scouting->span.gain += take_hull(findings, harvest);
        for (int s = 0; s < specs; s++) {
            scouting->hunt.gain += take_suspect(findings, s, &harvest->suspects[s]);
        }
        Witness *fault = &findings->evidence.fault_witness;
        if (harvest->suspects[specs].violation > 0 && !fault->confirmed &&
            fault->rejections < PATIENCE) {
            accuse(findings, fault, &harvest->suspects[specs]);
        }
        harvest_restart(harvest);
    }
    witness_examine(solver->workers, &findings->evidence);
}

static bool is_open_for_specs(const Query *tree, const Cell *cell) {
    const Program *program = tree->program;
    bool open = cell->last_bounded < tree->open_until;
    for (int e = cell->entry_count - 1; e >= 0 && !open; e--) {
        open = objective_describe(program, cell->entries[e].objective).kind == OBJECTIVE_SPEC;
    }
    return open;
}

static ProofGap measure_gap(const Findings *findings, const Query *tree) {
    const Plan *plan = findings->program->plan;
    ProofGap gap = {0};
    for (int s = 0; s < plan->spec_count; s++) {
        if (!findings_decided(findings, s)) {
            double robustness = findings_robustness(findings, s);
            gap.steps += plan->specs[s].to + 1 - findings->specs[s].open_step;
            gap.robustness += isfinite(robustness) ? fmax(robustness, 0) : 0;
        }
    }
    for (int i = 0; tree != NULL && i < tree->heap.count; i++) {
        const Cell *cell = tree->heap.cells[i];
        gap.volume += is_open_for_specs(tree, cell) ? ldexp(1, -cell->level) : 0;
    }
    return gap;
}

static void review_proofs(Scouting *scouting, const Findings *findings, ScoutingScene scene,
                          double age) {
    ProofGap old = scouting->gap;
    ProofGap gap = measure_gap(findings, scene.tree);
    gap.danger = scene.danger;
    double kept = 1 - PROOF_GAIN;
    bool progressed = gap.steps < kept * old.steps || gap.robustness < kept * old.robustness ||
                      gap.volume < kept * old.volume || gap.danger < kept * old.danger;
    scouting->stalled = !progressed;
    scouting->gap = gap;
    scouting->next_review = REVIEW_GROWTH * age;
}

// The runs of one of the tree's most urgent cells, or NULL.
static const Interval *pick_stuck_box(Scouting *scouting, const Query *tree) {
    if (tree == NULL || tree->heap.count < 2) {
        return NULL;
    }
    const Space *space = &scouting->scout.space;
    int count = tree->heap.count;
    double place = count * random_magnitude(&scouting->scout.crew.runners->random, 1.0 / count);
    const Cell *cell = tree->heap.cells[(int)fmax(place - 1, 0)];
    for (int z = 0; z < cell->choice_count; z++) {
        Interval side = interval_meet(space->box[z], cell->box[z]);
        scouting->stuck_box[z] =
            interval_is_empty(side) ? side : space_fit(space->program, z, side);
        if (interval_is_empty(scouting->stuck_box[z])) {
            return NULL;
        }
    }
    return is_open_for_specs(tree, cell) ? scouting->stuck_box : NULL;
}

static void hunt(Scouting *scouting, Findings *findings, const Query *tree, ScoutTurn turn) {
    const Interval *box = pick_stuck_box(scouting, tree);
    const Interval *sets = findings_boxes(findings, 0, findings->program->plan->horizon).outer;
    bool hasty = true;
    for (int s = 0; s < findings->program->plan->spec_count; s++) {
        const SpecEvidence *found = &findings->evidence.specs[s];
        Lead *lead = &scouting->leads[s];
        lead->open = !findings_decided(findings, s) && !findings_proved(findings, s);
        lead->best = findings_read(&found->worst) > -INFINITY ? found->worst_choices : NULL;
        lead->box = box;
        lead->sets = sets;
        hasty = hasty && (!lead->open || found->witness.rejections < PATIENCE);
    }
    scout_hunt(&scouting->scout, turn, scouting->leads, hasty);
}

static bool has_quarry(const Findings *findings) {
    for (int s = 0; s < findings->program->plan->spec_count; s++) {
        if (!findings_decided(findings, s) && !findings_proved(findings, s)) {
            return true;
        }
    }
    return false;
}

static double span_share(const Scouting *scouting, ScoutingScene scene) {
    const Allowance *span = &scouting->span;
    bool grows = span->spent <= HULL_MEMORY * span->gained_at;
    if (!scene.wants_sets) {
        return UNASKED_SHARE;
    }
    return grows ? GROWING_SHARE : SETTLED_SHARE;
}

static double hunt_share(const Scouting *scouting, ScoutingScene scene, double age) {
    double ramp = RAMP_BUDGETS * (scene.deadline.at - scene.started);
    double share = 0;
    if (scouting->hunt.spent < MARGIN_MEMORY * scouting->hunt.gained_at) {
        share = fmin(age / fmin(ramp, CLOSING_SECONDS), CLOSING_SHARE);
    } else if (scouting->stalled) {
        share = fmin(age / fmin(ramp, STALLED_SECONDS), STALLED_SHARE);
    }
    return fmax(share, PROVING_SHARE);
}

// Credits a search with its share of the other work's time. Gives its turn, which ends at once if
// none is due.
static ScoutTurn earn(Allowance *allowance, double share, double worked, Deadline deadline) {
    double now = deadline_now();
    allowance->credit += worked * share / (1 - share);
    double seconds = allowance->credit >= SHORTEST_TURN ? allowance->credit : -INFINITY;
    return (ScoutTurn){now + seconds, allowance->credit + share * (deadline.at - now), deadline};
}

static void pay(Allowance *allowance, double seconds, double enough_gain) {
    allowance->credit -= seconds;
    allowance->spent += seconds;
    if (allowance->gain >= enough_gain) {
        allowance->gain = 0;
        allowance->gained_at = allowance->spent;
    }
}

void scouting_take_turn(Scouting *scouting, Solver *solver, Findings *findings,
                        ScoutingScene scene) {
    double now = deadline_now();
    if (now < scene.started + FIRST_SECONDS || scouting->state == SCOUTING_UNABLE ||
        findings->empty || deadline_passed(scene.deadline)) {
        return;
    }
    double worked = now - fmax(scouting->paid_until, scene.started + FIRST_SECONDS);
    if (has_quarry(findings)) {
        double age = now - scene.started;
        if (age >= scouting->next_review) {
            review_proofs(scouting, findings, scene, age);
        }
        double share = hunt_share(scouting, scene, age);
        ScoutTurn turn = earn(&scouting->hunt, share, worked, scene.deadline);
        if (turn.until > now && is_ready(scouting, solver, findings)) {
            hunt(scouting, findings, scene.tree, turn);
            reap(scouting, solver, findings);
            pay(&scouting->hunt, deadline_now() - now, MARGIN_GAIN);
        }
    }
    now = deadline_now();
    ScoutTurn turn = earn(&scouting->span, span_share(scouting, scene), worked, scene.deadline);
    bool is_over = deadline_passed(scene.deadline) ||
                   (!scene.wants_sets && findings_undecided_count(findings) == 0);
    if (turn.until > now && !is_over && is_ready(scouting, solver, findings)) {
        scout_span(&scouting->scout, turn);
        reap(scouting, solver, findings);
        pay(&scouting->span, deadline_now() - now, HULL_GAIN);
    }
    scouting->paid_until = deadline_now();
}

void scouting_aim(Scouting *scouting, Solver *solver, Findings *findings, int spec, int step,
                  const double *point) {
    size_t carried = (size_t)solver->program.carried;
    for (size_t i = 0; i < carried; i++) {
        if (!isfinite(point[i])) {
            return;
        }
    }
    if (is_ready(scouting, solver, findings)) {
        scouting->leads[spec].point =
            memcpy(scouting->points + (size_t)spec * carried, point, carried * sizeof *point);
        scouting->leads[spec].point_step = step;
    }
}
