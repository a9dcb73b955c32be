// The third tier of bound: the LP relaxation of a pass, with a certificate from its duals. Several
// comparisons are taken together by an elastic LP, which maximises the margin that all of them have
// at once, and a disjunction by cases on its comparisons.
#include "solver/search/polish.h"

#include "solver/lp/certificate.h"
#include "solver/lp/milp.h"
#include "solver/search/runs.h"

// The shares of a worker's time that the LP gets while it does not pay.
#define TRIAL_SHARE 0.02
#define JOINT_SHARE 0.2

// A turn of the LP takes a time that goes with the square of its variables. The factor is measured,
// and each turn leaves this much of the weight of those before it.
#define PACE_MEMORY 0.9

// Until there is a measurement, the credit that a worker starts with buys an LP of this size.
#define FIRST_VARIABLES 35.0

enum {
    MOST_VARIABLES = 1500,                     // past this, one solve takes a good part of a second
    MOST_FIRST_VARIABLES = MOST_VARIABLES / 8, // in the turn that is not earned: milliseconds
    MOST_ROWS_OF_LITERAL = 48, // comparisons of one formula; leaving out the rest only loosens it
    MOST_CASES = 3,            // comparisons that are split on, each of which doubles the LPs
};

// An LP over the worker's rows.
typedef struct {
    Worker *worker;
    void *model; // NULL once it has failed
    int last_step;
    double began;
    Blocks blocks;
    double *objective;
    double *duals;
    double *point;
    Interval *work;
} Session;

static bool fits(const Worker *worker, int step, double variables) {
    const Pass *pass = &worker->pass;
    return step <= pass->reached && step < pass->tape.step_count &&
           pass->tape.steps[step].first + pass->tape.steps[step].count <= variables;
}

static int last_step_within(const Worker *worker, double variables) {
    int step = -1;
    while (worker->lp != NULL && fits(worker, step + 1, variables)) {
        step++;
    }
    return step;
}

static double affordable_variables(const Worker *worker, double share) {
    const Rows *rows = &worker->rows;
    double credit = fmax(worker_lp_credit(worker, share), 0);
    if (rows->seconds > 0) {
        return sqrt(credit * rows->squares / rows->seconds);
    }
    return FIRST_VARIABLES * sqrt(credit / fmax(worker_lp_credit(worker, 0), DBL_MIN));
}

int polish_affordable_step(const Worker *worker, bool joint) {
    double variables = affordable_variables(worker, joint ? JOINT_SHARE : TRIAL_SHARE);
    int last_step = last_step_within(worker, fmin(variables, MOST_VARIABLES));
    // It is measured once in any case, on one step at least.
    bool is_first = worker->lp != NULL && worker->lp_solves == 0;
    if (is_first && last_step < 1 && fits(worker, 1, MOST_FIRST_VARIABLES)) {
        return 1;
    }
    return last_step;
}

int polish_furthest(const Worker *worker) {
    return last_step_within(worker, MOST_VARIABLES);
}

static Session session_open(Worker *worker, int last_step) {
    const Rows *rows = &worker->rows;
    Session session = {.worker = worker, .last_step = last_step, .began = deadline_now()};
    session.objective = BLOCK_TAKE(&session.blocks, rows->column_count, double);
    session.duals = BLOCK_TAKE(&session.blocks, rows->row_count, double);
    session.point = BLOCK_TAKE(&session.blocks, rows->column_count, double);
    session.work = BLOCK_TAKE(&session.blocks, rows->column_count, Interval);
    if (!session.blocks.failed && !rows->failed && rows->row_count > 0) {
        session.model = worker->lp->open(rows);
    }
    return session;
}

static void session_close(Session *session) {
    if (session->model != NULL) {
        Rows *rows = &session->worker->rows;
        session->worker->lp->close(session->model);
        rows->seconds = PACE_MEMORY * rows->seconds + deadline_now() - session->began;
        rows->squares = PACE_MEMORY * rows->squares + pow(rows->column_count, 2);
        session->model = NULL;
    }
    block_clear(&session->blocks);
}

static void offer_point(const Session *session) {
    const Tape *tape = &session->worker->pass.tape;
    double *run = runs_offer(session->worker);
    for (int z = 0; run != NULL && z < tape_choice_count(tape, session->last_step); z++) {
        run[z] = tape->choice_centre[z] + session->point[tape_choice_variable(tape, z)];
    }
}

// An upper bound on the row being built, in a session that has a model.
static double session_maximise(Session *session) {
    Worker *worker = session->worker;
    Interval rest = rows_take(&worker->rows, session->objective);
    worker->lp_solves++;
    if (worker->rows.failed ||
        !worker->lp->solve(session->model, session->objective, worker->deadline, session->duals,
                           session->point)) {
        session_close(session);
        return INFINITY;
    }
    offer_point(session);
    double bound =
        certificate_bound(&worker->rows, session->objective, session->duals, session->work);
    bound = round_add_up(bound, rest.hi);
    return isnan(bound) ? INFINITY : bound;
}

void polish_goals(Worker *worker, int start, TapeGoal *const *goals, int count) {
    Pass *pass = &worker->pass;
    int last_step = 0;
    for (int i = 0; i < count; i++) {
        if (goals[i]->step > last_step) {
            last_step = goals[i]->step;
        }
    }
    milp_build(&worker->rows, pass, start, last_step, MILP_RELAXED);
    Session session = session_open(worker, last_step);
    for (int i = 0; i < count && session.model != NULL; i++) {
        const TapeGoal *goal = goals[i];
        rows_add_form(&worker->rows, pass->tape.steps[goal->step].first, &goal->form, goal->sign);
        pass_narrow(pass, goal->step, worker->goal_slots[goal - worker->goals], goal->sign,
                    session_maximise(&session));
    }
    session_close(&session);
}

static int last_step_of(const Worker *worker, const DecisionList *list) {
    int last_step = 0;
    for (int i = 0; i < list->count; i++) {
        int step = list->items[i].step;
        if (step > last_step && fits(worker, step, MOST_VARIABLES)) {
            last_step = step;
        }
    }
    return last_step;
}

static void build_with(Worker *worker, int start, const DecisionList *list, int last_step,
                       double elasticity) {
    milp_build(&worker->rows, &worker->pass, start, last_step, MILP_RELAXED);
    int elastic = -1;
    if (elasticity > 0) {
        elastic = rows_add_column(&worker->rows, interval_around(0, elasticity), false);
    }
    for (int i = 0; i < list->count; i++) {
        if (list->items[i].step <= last_step) {
            milp_require(&worker->rows, &worker->pass, list->items[i], elastic);
        }
    }
}

// Bounds the margin by which all of the comparisons can hold at once; infinite for an empty list.
static double joint_robustness(Worker *worker, int start, const DecisionList *list) {
    double elasticity = 0;
    for (int i = 0; i < list->count; i++) {
        Decision decision = list->items[i];
        int slot = worker->program->slot[decision.comparison.value];
        Interval range = pass_seen(&worker->pass, decision.step)[slot];
        if (interval_is_bounded(range)) {
            elasticity = real_max(elasticity, range.hi - range.lo);
        }
    }
    if (!(elasticity > 0 && elasticity < ROUND_HUGE) || !fits(worker, 0, MOST_VARIABLES)) {
        return INFINITY;
    }
    int last_step = last_step_of(worker, list);
    build_with(worker, start, list, last_step, elasticity);
    Session session = session_open(worker, last_step);
    double robustness = INFINITY;
    if (session.model != NULL) {
        rows_add_term(&worker->rows, worker->rows.column_count - 1, 1);
        robustness = session_maximise(&session);
    }
    session_close(&session);
    // The elastic column's own ends say nothing about the margin.
    return robustness >= 0 ? INFINITY : real_max(robustness, -elasticity);
}

static bool is_listed(const DecisionList *list, Decision decision) {
    for (int i = 0; i < list->count; i++) {
        Comparison c = list->items[i].comparison;
        if (list->items[i].step == decision.step && c.value == decision.comparison.value &&
            c.sign == decision.comparison.sign && c.limit == decision.comparison.limit) {
            return true;
        }
    }
    return false;
}

// Where the formula has a choice of comparisons, takes one of them as true and then as false. The
// valuation's decisions hold the cases so far, and `taken` those of them that were taken as true.
static double robustness_by_cases(Worker *worker, int start, Temporal formula, DecisionList *cases,
                                  DecisionList taken, int depth) {
    Pass *pass = &worker->pass;
    Decision items[MOST_ROWS_OF_LITERAL];
    DecisionList open = {.items = items, .capacity = MOST_ROWS_OF_LITERAL};
    Decision rows[MOST_ROWS_OF_LITERAL];
    DecisionList required = {.items = rows, .capacity = MOST_ROWS_OF_LITERAL};
    pass->valuation.decision_count = cases->count;
    double robustness = temporal_robustness(pass, formula, NULL);
    if (robustness <= 0 || deadline_passed(worker->deadline)) {
        return robustness;
    }
    if (temporal_contradicts(pass, formula)) {
        return 0;
    }
    for (int i = 0; i < taken.count; i++) {
        condition_append(&required, taken.items[i]);
    }
    temporal_collect(pass, formula, true, &required);
    temporal_collect(pass, formula, false, &open);
    double joint = joint_robustness(worker, start, &required);
    if (joint <= 0) {
        return temporal_robustness_without(pass, formula, &required, -joint);
    }
    int i = 0;
    while (i < open.count && is_listed(&required, items[i])) {
        i++;
    }
    if (i == open.count || depth == MOST_CASES) {
        return robustness;
    }
    Decision *added = &cases->items[cases->count++];
    *added = taken.items[taken.count++] = items[i];
    double worst = robustness_by_cases(worker, start, formula, cases, taken, depth + 1);
    if (worst <= 0) {
        taken.count--;
        added->comparison = condition_negate(added->comparison);
        worst =
            real_max(worst, robustness_by_cases(worker, start, formula, cases, taken, depth + 1));
    }
    cases->count--;
    return worst <= 0 ? 0 : robustness;
}

double polish_formula(Worker *worker, int start, Temporal formula) {
    Valuation *valuation = &worker->pass.valuation;
    Valuation saved = *valuation;
    Decision items[CELL_MAX_DECISIONS + MOST_CASES];
    Decision taken[MOST_CASES];
    DecisionList cases = {.items = items, .capacity = CELL_MAX_DECISIONS + MOST_CASES};
    for (int i = 0; i < saved.decision_count; i++) {
        condition_append(&cases, saved.decisions[i]);
    }
    valuation->decisions = items;
    double robustness = robustness_by_cases(
        worker, start, formula, &cases, (DecisionList){.items = taken, .capacity = MOST_CASES}, 0);
    *valuation = saved;
    return robustness;
}

// An upper bound on sign * the choice.
static double highest_choice(Session *session, int choice, double sign) {
    if (session->model == NULL) {
        return INFINITY;
    }
    Worker *worker = session->worker;
    rows_add_term(&worker->rows, choice, sign);
    return round_add_up(sign * worker->pass.tape.choice_centre[choice], session_maximise(session));
}

void polish_box(Worker *worker, const DecisionList *required, Interval *box, int sides) {
    const Tape *tape = &worker->pass.tape;
    int last_step = last_step_of(worker, required);
    build_with(worker, 0, required, last_step, 0);
    Session session = session_open(worker, last_step);
    for (int z = 0; z < sides; z++) {
        if (tape->choice_radius[z] > 0) {
            double lo = -highest_choice(&session, z, -1);
            box[z] = interval_meet(box[z], (Interval){lo, highest_choice(&session, z, 1)});
        }
    }
    session_close(&session);
}
