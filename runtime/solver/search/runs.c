// The primal side of the branch and bound. The best run so far is the incumbent of each objective.
// Runs are simulated in plain floating point, so only a replay can make one a counterexample.
#include "solver/search/runs.h"

#include "solver/pass/effort.h"

// A run that fails `assume` is pulled to within a millionth of its way from the boundary.
enum { BISECTIONS = 20 };

// The count of fruitless batches stops here, far past where it makes a difference.
enum { MOST_FRUITLESS = 1000 };

// An explored run's share of choices at an end is drawn up to this, so that a third are corners.
#define MOST_TO_ENDS 1.5

// A run that doubles cannot follow may break a spec, which only a replay can tell. A spec gets this
// many of those, so that they do not hold up the real suspects.
enum { MOST_GUESSES = 4 };

// The clock is read once in this many steps of a batch, or at each where a step is long.
enum { STEPS_BETWEEN_READINGS = 16 };

static bool is_late(const Program *program, int step, Deadline deadline) {
    bool is_long = program->step_effort > STEPS_BETWEEN_READINGS * EFFORT_BETWEEN_READINGS;
    bool due = is_long ? step > 0 : (step + 1) % STEPS_BETWEEN_READINGS == 0;
    return due && deadline_passed(deadline);
}

// Moves each choice to one that a run surely can make. False where the box has no finite point.
static bool confine(Batch *batch, const Query *query, int depth) {
    const Evidence *evidence = query->evidence;
    const Program *program = batch->program;
    for (int z = 0; z < program_choice_count(program, depth); z++) {
        bool restarts = !query->start.is_real && z < program->plan->state_count;
        Interval range = restarts ? query->box[z] : evidence_real_range(evidence, z);
        if (!interval_is_bounded(range)) {
            return false;
        }
        for (int lane = 0; lane < batch->lanes; lane++) {
            batch_run(batch, lane)[z] = real_clamp(batch_run(batch, lane)[z], range.lo, range.hi);
        }
    }
    return true;
}

// A batch in the course of its simulation.
typedef struct {
    Batch *batch;
    Query *query;
    int lanes;
    int depth;
    bool fruitful;
    bool counts[SIMULATE_LANES];     // it meets `assume`
    bool defined[SIMULATE_LANES];    // so far
    bool overflowed[SIMULATE_LANES]; // a state or output has been infinite
} Trial;

// The choices past the batch's depth do not matter to what was found, so any real ones will do.
static void copy_run(const Trial *trial, int lane, double *choices) {
    const Evidence *evidence = trial->query->evidence;
    int count = program_choice_count(evidence->program, trial->depth);
    memcpy(choices, batch_run(trial->batch, lane), (size_t)count * sizeof *choices);
    for (int z = count; z < evidence->choice_count; z++) {
        choices[z] = interval_middle(evidence_real_range(evidence, z));
    }
}

static void accuse(const Trial *trial, int lane, Witness *witness, bool is_worst) {
    pthread_mutex_lock(&trial->query->evidence->lock);
    if (!witness->confirmed && (is_worst || !witness->pending)) {
        copy_run(trial, lane, witness->choices);
        witness->pending = true;
    }
    pthread_mutex_unlock(&trial->query->evidence->lock);
}

// Puts up the run that meets `assume` with most to spare.
static void offer_start(const Trial *trial) {
    Witness *witness = &trial->query->evidence->start_witness;
    Literal assumed = {trial->batch->program->plan->assumption, true};
    int best = -1;
    double most = 0;
    for (int lane = 0; lane < trial->lanes && !witness->confirmed; lane++) {
        double robustness = simulate_robustness(&trial->batch->simulator, assumed, lane);
        best = robustness > most ? lane : best;
        most = fmax(most, robustness);
    }
    if (best >= 0) {
        accuse(trial, best, witness, false);
    }
}

// Overflow makes NaNs too, as in inf - inf, and the real run goes on after those.
static void note_nan(Trial *trial, int lane, int step) {
    Query *query = trial->query;
    const Program *program = trial->batch->program;
    if (!program->partial) {
        return;
    }
    if (trial->defined[lane] && query->start.is_real) {
        accuse(trial, lane, &query->evidence->fault_witness, false);
    }
    if (!query->start.is_real) {
        record_raise(&query->target[objective_of_domain(program, step)], INFINITY);
    }
    trial->defined[lane] = trial->defined[lane] && trial->overflowed[lane];
}

// Puts up a run of which the simulation cannot tell whether it breaks the spec.
static void guess(const Trial *trial, int lane, int spec) {
    Witness *witness = &trial->query->evidence->specs[spec].witness;
    if (trial->query->start.is_real && witness->rejections < MOST_GUESSES) {
        accuse(trial, lane, witness, false);
    }
}

static void record_columns(Trial *trial, int step) {
    Query *query = trial->query;
    const Program *program = trial->batch->program;
    for (int c = 0; c < program->columns; c++) {
        int o = objective_of_column(program, step, c);
        double sides[2] = {-INFINITY, -INFINITY};
        bool finite = true;
        for (int lane = 0; lane < trial->lanes; lane++) {
            double x = simulate_value(&trial->batch->simulator, program->watched[c], lane);
            if (trial->counts[lane] && isfinite(x)) {
                sides[0] = real_max(sides[0], -x);
                sides[1] = real_max(sides[1], x);
            } else if (trial->counts[lane]) {
                finite = false;
                trial->overflowed[lane] |= isinf(x);
                if (isinf(x) && query->start.is_real && c < program->plan->state_count) {
                    query->evidence->overflows = true;
                }
                if (isnan(x)) {
                    note_nan(trial, lane, step);
                }
            }
        }
        for (int side = 0; side < 2; side++) {
            trial->fruitful |=
                query->aim == AIM_SETS && sides[side] > record_read(&query->target[o + side]);
            // No work can bound what a run makes undefined or infinite.
            record_raise(&query->target[o + side], finite ? sides[side] : INFINITY);
            if (query->start.is_real) {
                record_raise(&query->evidence->inner[o + side], sides[side]);
            }
        }
    }
}

static void record_spec(Trial *trial, int s, int step) {
    Query *query = trial->query;
    const Program *program = trial->batch->program;
    const PlanSpec *spec = &program->plan->specs[s];
    double *violations = trial->batch->violations + (ptrdiff_t)s * SIMULATE_LANES;
    bool every = spec->kind == SPEC_EVENTUALLY;
    bool inside = query->start.step + step >= spec->from && query->start.step + step <= spec->to;
    for (int lane = 0; lane < trial->lanes; lane++) {
        if (step == 0) {
            violations[lane] = every ? INFINITY : -INFINITY;
        }
        if (!inside || !trial->counts[lane]) {
            continue;
        }
        double robustness =
            simulate_robustness(&trial->batch->simulator, condition_violation(spec), lane);
        if (isnan(robustness)) {
            if (trial->defined[lane] && (!every || violations[lane] > 0)) {
                guess(trial, lane, s);
            }
            note_nan(trial, lane, step);
        }
        if (!trial->defined[lane] || isnan(robustness)) {
            violations[lane] = every ? -INFINITY : violations[lane];
            continue;
        }
        robustness = real_clamp(robustness, -DBL_MAX, DBL_MAX);
        violations[lane] =
            every ? fmin(violations[lane], robustness) : fmax(violations[lane], robustness);
        // A run that need not be real, or is cut short, only shows that this query cannot succeed.
        bool partial = !query->start.is_real || (every && step < spec->to);
        if (partial && (every ? violations[lane] : robustness) > 0 &&
            objective_exists(spec, query->start.step, query->depth, step)) {
            record_raise(&query->target[objective_of_spec(program, step, s)], INFINITY);
        }
    }
}

static void report_violations(Trial *trial, int s) {
    Evidence *evidence = trial->query->evidence;
    const PlanSpec *spec = &evidence->program->plan->specs[s];
    SpecEvidence *found = &evidence->specs[s];
    double *violations = trial->batch->violations + (ptrdiff_t)s * SIMULATE_LANES;
    for (int lane = 0; lane < trial->lanes; lane++) {
        if (!trial->counts[lane] || (spec->kind == SPEC_EVENTUALLY && trial->depth < spec->to)) {
            violations[lane] = -INFINITY;
        }
        bool is_worst = violations[lane] > record_read(&found->worst);
        if (is_worst) {
            trial->fruitful = true;
            pthread_mutex_lock(&evidence->lock);
            record_raise(&found->worst, violations[lane]);
            copy_run(trial, lane, found->worst_choices);
            pthread_mutex_unlock(&evidence->lock);
        }
        if (violations[lane] > 0) {
            accuse(trial, lane, &found->witness, is_worst);
        }
    }
}

// Bisects between each run that fails `assume` and the anchor, which meets it, for the boundary.
static void pull_inside(Batch *batch, const double *anchor, Deadline deadline) {
    const Program *program = batch->program;
    Literal assumed = {program->plan->assumption, true};
    double outside[SIMULATE_LANES];
    double inside[SIMULATE_LANES] = {0};
    double *far = batch->far_runs;
    for (int lane = 0; lane < batch->lanes; lane++) {
        memcpy(far + lane * program->carried, batch_run(batch, lane),
               (size_t)program->carried * sizeof *far);
        outside[lane] = 1;
    }
    bool moving = true;
    for (int round = 0; round <= BISECTIONS && moving && !is_late(program, round, deadline);
         round++) {
        simulate_step(&batch->simulator, batch->choices, batch->stride, batch->lanes, 0, 0, true);
        moving = false;
        for (int lane = 0; lane < batch->lanes; lane++) {
            double share = round == 0 ? 1 : 0.5 * (inside[lane] + outside[lane]);
            if (simulate_robustness(&batch->simulator, assumed, lane) > 0) {
                inside[lane] = share;
            } else {
                outside[lane] = share;
            }
            share = round < BISECTIONS ? 0.5 * (inside[lane] + outside[lane]) : inside[lane];
            for (int z = 0; z < program->carried && inside[lane] < 1; z++) {
                double end = far[lane * program->carried + z];
                batch_run(batch, lane)[z] = real_clamp(anchor[z] + share * (end - anchor[z]),
                                                       fmin(anchor[z], end), fmax(anchor[z], end));
                moving = true;
            }
        }
    }
}

void runs_try(Batch *batch, Query *query, int depth, Deadline deadline) {
    const Plan *plan = batch->program->plan;
    Trial trial = {.batch = batch, .query = query, .lanes = batch->lanes, .depth = depth};
    bool usable = batch->lanes > 0 && confine(batch, query, depth);
    if (usable && query->start.assumes && query->evidence->start_witness.confirmed) {
        pull_inside(batch, query->evidence->start_witness.choices, deadline);
    }
    batch->lanes = 0;
    for (int step = 0; step <= depth && usable; step++) {
        if (is_late(query->program, step, deadline)) {
            trial.depth = step - 1;
            break;
        }
        simulate_step(&batch->simulator, batch->choices, batch->stride, trial.lanes,
                      query->start.step, step, step == depth);
        for (int lane = 0; lane < trial.lanes && step == 0; lane++) {
            trial.defined[lane] = true;
            trial.counts[lane] =
                plan->assumption < 0 || !query->start.assumes ||
                simulate_robustness(&batch->simulator, (Literal){plan->assumption, true}, lane) > 0;
        }
        if (step == 0 && plan->assumption >= 0 && query->start.is_real) {
            offer_start(&trial);
        }
        record_columns(&trial, step);
        for (int s = 0; s < plan->spec_count; s++) {
            record_spec(&trial, s, step);
        }
    }
    for (int s = 0; s < plan->spec_count && usable && query->start.is_real; s++) {
        report_violations(&trial, s);
    }
    batch->fruitless = trial.fruitful ? 0 : batch->fruitless + (batch->fruitless < MOST_FRUITLESS);
}

// Offers the corner whose number has a bit for each wide input; a disturbance stays at one end
// throughout. False once the numbers have run out.
static bool offer_corner(Batch *batch, const Cell *current, uint64_t corner) {
    const Program *program = batch->program;
    double *run = batch_offer(batch, current);
    for (int z = 0; z < current->choice_count; z++) {
        if (z >= program->inputs) {
            run[z] = run[z - program->plan->disturbance_count];
        } else if (current->box[z].lo < current->box[z].hi) {
            run[z] = corner % 2 == 0 ? current->box[z].lo : current->box[z].hi;
            corner /= 2;
        }
    }
    batch->lanes -= corner > 0;
    return corner == 0;
}

void runs_explore(Batch *batch, Query *query, int batches, Deadline deadline) {
    const Cell whole = {.choice_count = query->choice_count, .box = query->box};
    batch->lanes = 0;
    bool first = record_read(&query->target[0]) == -INFINITY || !query->start.is_real;
    // Corners are worth listing only where they all fit.
    bool corners = first && !offer_corner(batch, &whole, (uint64_t)batches * SIMULATE_LANES);
    uint64_t corner = 0;
    batch->lanes = 0;
    for (int b = 0; b < batches && (b == 0 || !deadline_passed(deadline)); b++) {
        while (batch->lanes < SIMULATE_LANES) {
            if (corners && !offer_corner(batch, &whole, corner++)) {
                corners = false;
                batch_offer(batch, &whole);
            } else if (!corners) {
                batch_offer_random(batch, &whole, MOST_TO_ENDS * random_share(&batch->random));
            }
        }
        runs_try(batch, query, query->depth, deadline);
    }
}
