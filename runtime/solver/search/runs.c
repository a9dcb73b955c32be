#include "solver/search/runs.h"

#include "solver/pass/effort.h"
#include "solver/search/goal.h"
#include "solver/search/limits.h"

enum { ASCENT_STEPS = 4, BISECTIONS = 20 };

// A run that doubles cannot follow may break a spec, which only a replay can tell. A spec gets this
// many of those, so that they do not hold up the real suspects.
enum { MOST_GUESSES = 4 };

// The clock is read once in this many steps of a batch, or at each where a step is long.
enum { STEPS_BETWEEN_READINGS = 16 };

static bool is_late(const Worker *worker, int step) {
    bool is_long = worker->program->step_effort > STEPS_BETWEEN_READINGS * EFFORT_BETWEEN_READINGS;
    bool due = is_long ? step > 0 : (step + 1) % STEPS_BETWEEN_READINGS == 0;
    return due && deadline_passed(worker->deadline);
}

static double *row_of(const Worker *worker, int lane) {
    return worker->choices + (ptrdiff_t)lane * worker->choice_count;
}

double *runs_offer(Worker *worker) {
    if (worker->lanes == SIMULATE_LANES) {
        return NULL;
    }
    double *run = row_of(worker, worker->lanes++);
    for (int z = 0; z < worker->current.choice_count; z++) {
        run[z] = interval_middle(worker->current.box[z]);
    }
    return run;
}

void runs_offer_peak(Worker *worker, const TapeGoal *goal) {
    double *run = goal->bound < INFINITY ? runs_offer(worker) : NULL;
    if (run == NULL) {
        return;
    }
    const Interval *box = worker->current.box;
    size_t count = (size_t)tape_choice_count(&worker->pass.tape, goal->step);
    for (size_t z = 0; z < count; z++) {
        run[z] = goal->peak[z] == 0 ? run[z] : goal->peak[z] > 0 ? box[z].hi : box[z].lo;
    }
    for (int lane = 0; lane < worker->lanes - 1; lane++) {
        size_t same = 0;
        while (same < count && row_of(worker, lane)[same] == run[same]) {
            same++;
        }
        if (same == count) {
            worker->lanes--;
            return;
        }
    }
}

void runs_offer_random(Worker *worker, double to_ends) {
    double *run = runs_offer(worker);
    for (int z = 0; run != NULL && z < worker->current.choice_count; z++) {
        double share = worker_random(worker);
        share = worker_random(worker) < to_ends ? round(share) : share;
        Interval side = worker->current.box[z];
        run[z] = real_clamp((1 - share) * side.lo + share * side.hi, side.lo, side.hi);
    }
}

const double *runs_sample(Worker *worker, const Evidence *evidence) {
    Cell *current = &worker->current;
    current->choice_count = evidence->choice_count;
    for (int z = 0; z < current->choice_count; z++) {
        current->box[z] = evidence_real_range(evidence, z);
    }
    worker->lanes = 0;
    runs_offer_random(worker, 0.2);
    worker->lanes = 0;
    return worker->choices;
}

// Moves each choice to one that a real run surely can make. False where the box has no finite
// point.
static bool confine(Worker *worker, const Query *query, int depth) {
    const Evidence *evidence = query->evidence;
    const Program *program = worker->program;
    for (int z = 0; z < program_choice_count(program, depth); z++) {
        bool restarts = !query->start.is_real && z < program->plan->state_count;
        Interval range = restarts ? query->box[z] : evidence_real_range(evidence, z);
        if (!interval_is_bounded(range)) {
            return false;
        }
        for (int lane = 0; lane < worker->lanes; lane++) {
            row_of(worker, lane)[z] = real_clamp(row_of(worker, lane)[z], range.lo, range.hi);
        }
    }
    return true;
}

// A batch of runs in progress.
typedef struct {
    Worker *worker;
    Query *query;
    int lanes;
    int depth;
    bool fruitful;
    bool counts[SIMULATE_LANES];     // it meets `assume`
    bool defined[SIMULATE_LANES];    // so far
    bool overflowed[SIMULATE_LANES]; // a state or output has been infinite
} Batch;

// The choices past the batch's depth do not matter to what was found, so any real ones will do.
static void copy_run(const Batch *batch, int lane, double *choices) {
    const Evidence *evidence = batch->query->evidence;
    int count = program_choice_count(evidence->program, batch->depth);
    memcpy(choices, row_of(batch->worker, lane), (size_t)count * sizeof *choices);
    for (int z = count; z < evidence->choice_count; z++) {
        choices[z] = interval_middle(evidence_real_range(evidence, z));
    }
}

static void accuse(const Batch *batch, int lane, Witness *witness, bool is_worst) {
    pthread_mutex_lock(&batch->query->evidence->lock);
    if (!witness->confirmed && (is_worst || !witness->pending)) {
        copy_run(batch, lane, witness->choices);
        witness->pending = true;
    }
    pthread_mutex_unlock(&batch->query->evidence->lock);
}

// Puts up the run that meets `assume` with most to spare.
static void offer_start(const Batch *batch) {
    Witness *witness = &batch->query->evidence->start_witness;
    Literal assumed = {batch->worker->program->plan->assumption, true};
    int best = -1;
    double most = 0;
    for (int lane = 0; lane < batch->lanes && !witness->confirmed; lane++) {
        double robustness = simulate_robustness(&batch->worker->simulator, assumed, lane);
        best = robustness > most ? lane : best;
        most = fmax(most, robustness);
    }
    if (best >= 0) {
        accuse(batch, best, witness, false);
    }
}

// Overflow makes NaNs too, as in inf - inf, and the real run goes on after those.
static void note_nan(Batch *batch, int lane, int step) {
    Query *query = batch->query;
    const Program *program = batch->worker->program;
    if (!program->partial) {
        return;
    }
    if (batch->defined[lane] && query->start.is_real) {
        accuse(batch, lane, &query->evidence->fault_witness, false);
    }
    if (!query->start.is_real) {
        record_raise(&query->target[objective_of_domain(program, step)], INFINITY);
    }
    batch->defined[lane] = batch->defined[lane] && batch->overflowed[lane];
}

// Puts up a run of which the simulation cannot tell whether it breaks the spec.
static void guess(const Batch *batch, int lane, int spec) {
    Witness *witness = &batch->query->evidence->specs[spec].witness;
    if (batch->query->start.is_real && witness->rejections < MOST_GUESSES) {
        accuse(batch, lane, witness, false);
    }
}

static void record_columns(Batch *batch, int step) {
    Query *query = batch->query;
    const Program *program = batch->worker->program;
    for (int c = 0; c < program->columns; c++) {
        int o = objective_of_column(program, step, c);
        double sides[2] = {-INFINITY, -INFINITY};
        bool finite = true;
        for (int lane = 0; lane < batch->lanes; lane++) {
            double x = simulate_value(&batch->worker->simulator, program->watched[c], lane);
            if (batch->counts[lane] && isfinite(x)) {
                sides[0] = real_max(sides[0], -x);
                sides[1] = real_max(sides[1], x);
            } else if (batch->counts[lane]) {
                finite = false;
                batch->overflowed[lane] |= isinf(x);
                if (isinf(x) && query->start.is_real && c < program->plan->state_count) {
                    query->evidence->overflows = true;
                }
                if (isnan(x)) {
                    note_nan(batch, lane, step);
                }
            }
        }
        for (int side = 0; side < 2; side++) {
            batch->fruitful |=
                query->aim == AIM_SETS && sides[side] > record_read(&query->target[o + side]);
            // No work can bound what a run makes undefined or infinite.
            record_raise(&query->target[o + side], finite ? sides[side] : INFINITY);
            if (query->start.is_real) {
                record_raise(&query->evidence->inner[o + side], sides[side]);
            }
        }
    }
}

static void record_spec(Batch *batch, int s, int step) {
    Query *query = batch->query;
    const Program *program = batch->worker->program;
    const PlanSpec *spec = &program->plan->specs[s];
    double *violations = batch->worker->violations + (ptrdiff_t)s * SIMULATE_LANES;
    bool every = spec->kind == SPEC_EVENTUALLY;
    bool inside = query->start.step + step >= spec->from && query->start.step + step <= spec->to;
    for (int lane = 0; lane < batch->lanes; lane++) {
        if (step == 0) {
            violations[lane] = every ? INFINITY : -INFINITY;
        }
        if (!inside || !batch->counts[lane]) {
            continue;
        }
        double robustness =
            simulate_robustness(&batch->worker->simulator, condition_violation(spec), lane);
        if (isnan(robustness)) {
            if (batch->defined[lane] && (!every || violations[lane] > 0)) {
                guess(batch, lane, s);
            }
            note_nan(batch, lane, step);
        }
        if (!batch->defined[lane] || isnan(robustness)) {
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

static void report_violations(Batch *batch, int s) {
    Evidence *evidence = batch->query->evidence;
    const PlanSpec *spec = &evidence->program->plan->specs[s];
    SpecEvidence *found = &evidence->specs[s];
    double *violations = batch->worker->violations + (ptrdiff_t)s * SIMULATE_LANES;
    for (int lane = 0; lane < batch->lanes; lane++) {
        if (!batch->counts[lane] || (spec->kind == SPEC_EVENTUALLY && batch->depth < spec->to)) {
            violations[lane] = -INFINITY;
        }
        bool is_worst = violations[lane] > record_read(&found->worst);
        if (is_worst) {
            batch->fruitful = true;
            pthread_mutex_lock(&evidence->lock);
            record_raise(&found->worst, violations[lane]);
            copy_run(batch, lane, found->worst_choices);
            pthread_mutex_unlock(&evidence->lock);
        }
        if (violations[lane] > 0) {
            accuse(batch, lane, &found->witness, is_worst);
        }
    }
}

// Moves each run that fails `assume` towards one that meets it, as far as the boundary between
// them.
static void pull_inside(Worker *worker, const double *anchor) {
    const Program *program = worker->program;
    Literal assumed = {program->plan->assumption, true};
    double outside[SIMULATE_LANES];
    double inside[SIMULATE_LANES] = {0};
    double *far = worker->far_runs;
    for (int lane = 0; lane < worker->lanes; lane++) {
        memcpy(far + lane * program->carried, row_of(worker, lane),
               (size_t)program->carried * sizeof *far);
        outside[lane] = 1;
    }
    bool moving = true;
    for (int round = 0; round <= BISECTIONS && moving && !is_late(worker, round); round++) {
        simulate_step(&worker->simulator, worker->choices, worker->choice_count, worker->lanes, 0,
                      0, true);
        moving = false;
        for (int lane = 0; lane < worker->lanes; lane++) {
            double share = round == 0 ? 1 : 0.5 * (inside[lane] + outside[lane]);
            *(simulate_robustness(&worker->simulator, assumed, lane) > 0 ? &inside[lane]
                                                                         : &outside[lane]) = share;
            share = round < BISECTIONS ? 0.5 * (inside[lane] + outside[lane]) : inside[lane];
            for (int z = 0; z < program->carried && inside[lane] < 1; z++) {
                double end = far[lane * program->carried + z];
                row_of(worker, lane)[z] = real_clamp(anchor[z] + share * (end - anchor[z]),
                                                     fmin(anchor[z], end), fmax(anchor[z], end));
                moving = true;
            }
        }
    }
}

void runs_try(Worker *worker, Query *query, int depth) {
    const Plan *plan = worker->program->plan;
    Batch batch = {.worker = worker, .query = query, .lanes = worker->lanes, .depth = depth};
    bool usable = worker->lanes > 0 && confine(worker, query, depth);
    if (usable && query->start.assumes && query->evidence->start_witness.confirmed) {
        pull_inside(worker, query->evidence->start_witness.choices);
    }
    worker->lanes = 0;
    for (int step = 0; step <= depth && usable; step++) {
        if (is_late(worker, step)) {
            batch.depth = step - 1;
            break;
        }
        simulate_step(&worker->simulator, worker->choices, worker->choice_count, batch.lanes,
                      query->start.step, step, step == depth);
        for (int lane = 0; lane < batch.lanes && step == 0; lane++) {
            batch.defined[lane] = true;
            batch.counts[lane] = plan->assumption < 0 || !query->start.assumes ||
                                 simulate_robustness(&worker->simulator,
                                                     (Literal){plan->assumption, true}, lane) > 0;
        }
        if (step == 0 && plan->assumption >= 0 && query->start.is_real) {
            offer_start(&batch);
        }
        record_columns(&batch, step);
        for (int s = 0; s < plan->spec_count; s++) {
            record_spec(&batch, s, step);
        }
    }
    for (int s = 0; s < plan->spec_count && usable && query->start.is_real; s++) {
        report_violations(&batch, s);
    }
    worker->fruitless = batch.fruitful ? 0 : worker->fruitless + (worker->fruitless < 1000);
}

static void take_whole(Worker *worker, const Query *query) {
    Cell *current = &worker->current;
    current->choice_count = query->choice_count;
    current->decision_count = current->cut_count = current->lasting_cuts = 0;
    memcpy(current->box, query->box, (size_t)query->choice_count * sizeof(Interval));
    worker->lanes = 0;
}

// Offers the corner whose number has a bit for each wide input; a disturbance stays at one end
// throughout. False once the numbers have run out.
static bool offer_corner(Worker *worker, uint64_t corner) {
    const Program *program = worker->program;
    const Cell *current = &worker->current;
    double *run = runs_offer(worker);
    for (int z = 0; z < current->choice_count; z++) {
        if (z >= program->inputs) {
            run[z] = run[z - program->plan->disturbance_count];
        } else if (current->box[z].lo < current->box[z].hi) {
            run[z] = corner % 2 == 0 ? current->box[z].lo : current->box[z].hi;
            corner /= 2;
        }
    }
    worker->lanes -= corner > 0;
    return corner == 0;
}

void runs_explore(Worker *worker, Query *query, int batches) {
    take_whole(worker, query);
    bool first = record_read(&query->target[0]) == -INFINITY || !query->start.is_real;
    // Corners are worth listing only where they all fit.
    bool corners = first && !offer_corner(worker, (uint64_t)batches * SIMULATE_LANES);
    uint64_t corner = 0;
    worker->lanes = 0;
    for (int b = 0; b < batches && (b == 0 || !deadline_passed(worker->deadline)); b++) {
        while (worker->lanes < SIMULATE_LANES) {
            if (corners && !offer_corner(worker, corner++)) {
                corners = false;
                runs_offer(worker);
            } else if (!corners) {
                runs_offer_random(worker, 1.5 * worker_random(worker));
            }
        }
        runs_try(worker, query, query->depth);
    }
}

// A pass over one point is a linearisation, and a sweep of it the gradient. Gives that of the
// comparison that is nearest to making the run break the spec, and how far it falls short.
static const TapeGoal *gradient_at(Worker *worker, const double *run, const PlanSpec *spec,
                                   double *shortfall) {
    Cell *current = &worker->current;
    for (int z = 0; z < current->choice_count; z++) {
        current->box[z] = interval_point(run[z]);
    }
    worker_pass(worker, (PassRequest){.depth = spec->to, .holds_varying = true});
    Temporal formula = temporal_violation(spec);
    int step = 0;
    temporal_robustness(&worker->pass, formula, &step);
    if (worker->pass.empty || step > worker->pass.reached) {
        return NULL;
    }
    Valuation valuation = pass_valuation(&worker->pass, step);
    Comparison nearest = condition_critical(&valuation, formula.literal);
    int slot = worker->program->slot[nearest.value];
    *shortfall = nearest.sign * (nearest.limit - interval_middle(valuation.ranges[slot]));
    const TapeGoal *goal = goal_add(worker, step, slot, nearest.sign);
    goal_sweep(worker, 0, 0);
    return goal != NULL && goal->bound < INFINITY ? goal : NULL;
}

// Offers steps of many lengths along the gradient, scaled to the box. The longest reach a corner.
static void offer_steps(Worker *worker, const Query *query, const double *from,
                        const TapeGoal *gradient) {
    int count = tape_choice_count(&worker->pass.tape, gradient->step);
    double steepest = DBL_MIN;
    for (int z = 0; z < count; z++) {
        Interval side = query->box[z];
        bool blocked = gradient->plane[z] > 0 ? from[z] >= side.hi : from[z] <= side.lo;
        steepest = fmax(steepest, blocked ? 0 : fabs(gradient->plane[z]) * (side.hi - side.lo));
    }
    double length = 500 * (0.5 + worker_random(worker));
    for (double *run = runs_offer(worker); run != NULL; run = runs_offer(worker)) {
        length /= 5;
        for (int z = 0; z < count; z++) {
            double width = query->box[z].hi - query->box[z].lo;
            run[z] = from[z] + length * width * (gradient->plane[z] * width / steepest);
        }
    }
}

// With `newton`, the steps end on the nearest limit rather than go as far as they can.
static void ascend(Worker *worker, Query *query, int spec, bool afresh, bool newton) {
    const SpecEvidence *found = &query->evidence->specs[spec];
    const PlanSpec *plan_spec = &worker->program->plan->specs[spec];
    const double *violations = worker->violations + (ptrdiff_t)spec * SIMULATE_LANES;
    double *run = worker->ascent;
    size_t bytes = (size_t)query->choice_count * sizeof *run;
    double height = afresh ? -INFINITY : record_read(&found->worst);
    take_whole(worker, query);
    memcpy(run, found->worst_choices, bytes);
    for (int step = 0; step <= ASCENT_STEPS && !deadline_passed(worker->deadline); step++) {
        double shortfall = 0;
        const TapeGoal *gradient =
            height > -INFINITY ? gradient_at(worker, run, plan_spec, &shortfall) : NULL;
        if (gradient != NULL && newton) {
            limits_offer_newton(worker, run, gradient, shortfall, query->box);
        } else if (gradient != NULL) {
            offer_steps(worker, query, run, gradient);
        }
        memcpy(worker->current.box, query->box, (size_t)query->choice_count * sizeof(Interval));
        while (worker->lanes < SIMULATE_LANES) {
            runs_offer_random(worker, worker_random(worker));
        }
        runs_try(worker, query, query->depth);
        int best = -1;
        for (int lane = 0; lane < SIMULATE_LANES; lane++) {
            best = violations[lane] > height ? lane : best;
            height = fmax(height, violations[lane]);
        }
        if (best < 0 || height > 0) {
            return;
        }
        memcpy(run, row_of(worker, best), bytes);
    }
}

void runs_ascend(Worker *worker, Query *query, int spec, bool afresh) {
    const Record *worst = &query->evidence->specs[spec].worst;
    double before = record_read(worst);
    ascend(worker, query, spec, afresh, false);
    if (!afresh && before <= 0 && record_read(worst) == before) {
        ascend(worker, query, spec, false, true);
    }
}
