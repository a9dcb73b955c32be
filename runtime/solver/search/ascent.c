// Projected gradient ascent, with a line search across the lanes of a batch; and Newton steps onto
// the spec's limit where that gains nothing.
#include "solver/search/ascent.h"

#include "solver/search/limits.h"
#include "solver/search/runs.h"

// A step of length one takes the steepest choice across its side. Each lane divides the length by
// the ratio, so the first has about 100, and takes the far flatter choices to an end too.
#define FIRST_LENGTH 500
#define LENGTH_RATIO 5

// A climb is short, since its caller has it go on from the worst run again and again.
enum { ASCENT_STEPS = 4 };

static void take_whole(Cell *current, const Query *query) {
    current->choice_count = query->choice_count;
    current->decision_count = current->cut_count = current->lasting_cuts = 0;
    memcpy(current->box, query->box, (size_t)query->choice_count * sizeof(Interval));
}

// A pass over one point is a linearisation, and a sweep of it the gradient. Gives that of the
// comparison that is nearest to making the run break the spec, and how far it falls short.
static const TapeGoal *gradient_at(Worker *worker, const double *run, const PlanSpec *spec,
                                   double *shortfall) {
    Cell *current = &worker->hand.current;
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
    const TapeGoal *goal = goal_add(&worker->goals, step, slot, nearest.sign);
    goal_sweep(&worker->goals, 0, 0);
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
    double length = FIRST_LENGTH * (0.5 + random_share(&worker->batch.random));
    for (double *run = batch_offer(&worker->batch, &worker->hand.current); run != NULL;
         run = batch_offer(&worker->batch, &worker->hand.current)) {
        length /= LENGTH_RATIO;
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
    const double *violations = worker->batch.violations + (ptrdiff_t)spec * SIMULATE_LANES;
    double *run = worker->batch.ascent;
    size_t bytes = (size_t)query->choice_count * sizeof *run;
    double height = afresh ? -INFINITY : record_read(&found->worst);
    take_whole(&worker->hand.current, query);
    worker->batch.lanes = 0;
    memcpy(run, found->worst_choices, bytes);
    for (int step = 0; step <= ASCENT_STEPS && !deadline_passed(worker->deadline); step++) {
        double shortfall = 0;
        const TapeGoal *gradient =
            height > -INFINITY ? gradient_at(worker, run, plan_spec, &shortfall) : NULL;
        if (gradient != NULL && newton) {
            limits_offer_newton(&worker->batch, &worker->hand.current, &worker->pass.tape, run,
                                gradient, shortfall, query->box);
        } else if (gradient != NULL) {
            offer_steps(worker, query, run, gradient);
        }
        memcpy(worker->hand.current.box, query->box,
               (size_t)query->choice_count * sizeof(Interval));
        while (worker->batch.lanes < SIMULATE_LANES) {
            batch_offer_random(&worker->batch, &worker->hand.current,
                               random_share(&worker->batch.random));
        }
        runs_try(&worker->batch, query, query->depth, worker->deadline);
        int best = -1;
        for (int lane = 0; lane < SIMULATE_LANES; lane++) {
            best = violations[lane] > height ? lane : best;
            height = fmax(height, violations[lane]);
        }
        if (best < 0 || height > 0) {
            return;
        }
        memcpy(run, batch_run(&worker->batch, best), bytes);
    }
}

void ascent_climb(Worker *worker, Query *query, int spec, bool afresh) {
    const Record *worst = &query->evidence->specs[spec].worst;
    double before = record_read(worst);
    ascend(worker, query, spec, afresh, false);
    if (!afresh && before <= 0 && record_read(worst) == before) {
        ascend(worker, query, spec, false, true);
    }
}
