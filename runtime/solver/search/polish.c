// The third tier of bound: the LP relaxation of a pass, with a certificate from its duals. Several
// comparisons are taken together by an elastic LP, which maximises the margin that all of them have
// at once, and a disjunction by cases on its comparisons.
#include "solver/search/polish.h"

#include "solver/lp/certificate.h"
#include "solver/lp/milp.h"

// The shares of a thread's time that the LP gets while it does not pay.
#define TRIAL_SHARE 0.02
#define JOINT_SHARE 0.2

// A turn of the LP takes a time that goes with the square of its variables. The factor is measured,
// and each turn leaves this much of the weight of those before it.
#define PACE_MEMORY 0.9

// Until there is a measurement, the credit that a thread starts with buys an LP of this size.
#define FIRST_VARIABLES 35.0

enum {
    MOST_VARIABLES = 1500,                     // past this, one solve takes a good part of a second
    MOST_FIRST_VARIABLES = MOST_VARIABLES / 8, // in the turn that is not earned: milliseconds
    MOST_ROWS_OF_LITERAL = 48, // comparisons of one formula; leaving out the rest only loosens it
    MOST_CASES = 3,            // comparisons that are split on, each of which doubles the LPs
};

// While it does pay, it gets this many times the passes' time.
#define PAYING_SHARE 4

// What the LP may spend before anything has been measured.
#define FIRST_LP_SECONDS 2e-4

// Each measurement leaves this much of the weight of those before it.
#define METER_MEMORY 0.9

// An LP over the polisher's rows.
typedef struct {
    PolishTurn turn;
    void *model; // NULL once it has failed
    int last_step;
    double began;
    Blocks blocks;
    double *objective;
    double *duals;
    double *point;
    Interval *work;
} Session;

void polish_measure(Meter *meter, double gain, double seconds) {
    meter->gain = METER_MEMORY * meter->gain + gain;
    meter->seconds = METER_MEMORY * meter->seconds + seconds;
    meter->all_seconds += seconds;
}

// The seconds that the LP has earned. It gets most of the time while it gains more in a second than
// passes do, and otherwise this share, so that it is measured again now and then.
static double lp_credit(const Polisher *polisher, double share) {
    const Meter *lp = &polisher->lp_meter;
    const Meter *passes = &polisher->pass_meter;
    bool pays = lp->gain * passes->seconds > passes->gain * lp->seconds;
    return FIRST_LP_SECONDS + (pays ? PAYING_SHARE : share) * passes->all_seconds - lp->all_seconds;
}

static bool fits(const Pass *pass, int step, double variables) {
    return step <= pass->reached && step < pass->tape.step_count &&
           pass->tape.steps[step].first + pass->tape.steps[step].count <= variables;
}

static int last_step_within(PolishTurn turn, double variables) {
    int step = -1;
    while (turn.polisher->lp != NULL && fits(turn.pass, step + 1, variables)) {
        step++;
    }
    return step;
}

static double affordable_variables(PolishTurn turn, double share) {
    const Rows *rows = &turn.polisher->rows;
    double credit = fmax(lp_credit(turn.polisher, share), 0);
    if (rows->seconds > 0) {
        return sqrt(credit * rows->squares / rows->seconds);
    }
    return FIRST_VARIABLES * sqrt(credit / fmax(lp_credit(turn.polisher, 0), DBL_MIN));
}

int polish_affordable_step(PolishTurn turn, bool joint) {
    double variables = affordable_variables(turn, joint ? JOINT_SHARE : TRIAL_SHARE);
    int last_step = last_step_within(turn, fmin(variables, MOST_VARIABLES));
    // It is measured once in any case, on one step at least.
    bool is_first = turn.polisher->lp != NULL && turn.polisher->solves == 0;
    if (is_first && last_step < 1 && fits(turn.pass, 1, MOST_FIRST_VARIABLES)) {
        return 1;
    }
    return last_step;
}

int polish_furthest(PolishTurn turn) {
    return last_step_within(turn, MOST_VARIABLES);
}

static Session session_open(PolishTurn turn, int last_step) {
    const Rows *rows = &turn.polisher->rows;
    Session session = {.turn = turn, .last_step = last_step, .began = deadline_now()};
    session.objective = BLOCK_TAKE(&session.blocks, rows->column_count, double);
    session.duals = BLOCK_TAKE(&session.blocks, rows->row_count, double);
    session.point = BLOCK_TAKE(&session.blocks, rows->column_count, double);
    session.work = BLOCK_TAKE(&session.blocks, rows->column_count, Interval);
    if (!session.blocks.failed && !rows->failed && rows->row_count > 0) {
        session.model = turn.polisher->lp->open(rows);
    }
    return session;
}

static void session_close(Session *session) {
    if (session->model != NULL) {
        Rows *rows = &session->turn.polisher->rows;
        session->turn.polisher->lp->close(session->model);
        rows->seconds = PACE_MEMORY * rows->seconds + deadline_now() - session->began;
        rows->squares = PACE_MEMORY * rows->squares + pow(rows->column_count, 2);
        session->model = NULL;
    }
    block_clear(&session->blocks);
}

static void offer_point(const Session *session) {
    const Tape *tape = &session->turn.pass->tape;
    double *run = batch_offer(session->turn.batch, session->turn.cell);
    for (int z = 0; run != NULL && z < tape_choice_count(tape, session->last_step); z++) {
        run[z] = tape->choice_centre[z] + session->point[tape_choice_variable(tape, z)];
    }
}

// An upper bound on the row being built, in a session that has a model.
static double session_maximise(Session *session) {
    PolishTurn turn = session->turn;
    Interval rest = rows_take(&turn.polisher->rows, session->objective);
    turn.polisher->solves++;
    if (turn.polisher->rows.failed ||
        !turn.polisher->lp->solve(session->model, session->objective, turn.deadline, session->duals,
                                  session->point)) {
        session_close(session);
        return INFINITY;
    }
    offer_point(session);
    double bound =
        certificate_bound(&turn.polisher->rows, session->objective, session->duals, session->work);
    bound = round_add_up(bound, rest.hi);
    return isnan(bound) ? INFINITY : bound;
}

void polish_goals(PolishTurn turn, const Goals *goals, TapeGoal *const *chosen, int count) {
    Pass *pass = turn.pass;
    int last_step = 0;
    for (int i = 0; i < count; i++) {
        if (chosen[i]->step > last_step) {
            last_step = chosen[i]->step;
        }
    }
    milp_build(&turn.polisher->rows, pass, turn.pass->valuation.start, last_step, MILP_RELAXED);
    Session session = session_open(turn, last_step);
    for (int i = 0; i < count && session.model != NULL; i++) {
        const TapeGoal *goal = chosen[i];
        rows_add_form(&turn.polisher->rows, pass->tape.steps[goal->step].first, &goal->form,
                      goal->sign);
        pass_narrow(pass, goal->step, goals->slots[goal - goals->items], goal->sign,
                    session_maximise(&session));
    }
    session_close(&session);
}

static int last_step_of(PolishTurn turn, const DecisionList *list) {
    int last_step = 0;
    for (int i = 0; i < list->count; i++) {
        int step = list->items[i].step;
        if (step > last_step && fits(turn.pass, step, MOST_VARIABLES)) {
            last_step = step;
        }
    }
    return last_step;
}

static void build_with(PolishTurn turn, const DecisionList *list, int last_step,
                       double elasticity) {
    milp_build(&turn.polisher->rows, turn.pass, turn.pass->valuation.start, last_step,
               MILP_RELAXED);
    int elastic = -1;
    if (elasticity > 0) {
        elastic = rows_add_column(&turn.polisher->rows, interval_around(0, elasticity), false);
    }
    for (int i = 0; i < list->count; i++) {
        if (list->items[i].step <= last_step) {
            milp_require(&turn.polisher->rows, turn.pass, list->items[i], elastic);
        }
    }
}

// Bounds the margin by which all of the comparisons can hold at once; infinite for an empty list.
static double joint_robustness(PolishTurn turn, const DecisionList *list) {
    double elasticity = 0;
    for (int i = 0; i < list->count; i++) {
        Decision decision = list->items[i];
        int slot = turn.pass->program->slot[decision.comparison.value];
        Interval range = pass_seen(turn.pass, decision.step)[slot];
        if (interval_is_bounded(range)) {
            elasticity = real_max(elasticity, range.hi - range.lo);
        }
    }
    if (!(elasticity > 0 && elasticity < ROUND_HUGE) || !fits(turn.pass, 0, MOST_VARIABLES)) {
        return INFINITY;
    }
    int last_step = last_step_of(turn, list);
    build_with(turn, list, last_step, elasticity);
    Session session = session_open(turn, last_step);
    double robustness = INFINITY;
    if (session.model != NULL) {
        rows_add_term(&turn.polisher->rows, turn.polisher->rows.column_count - 1, 1);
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
static double robustness_by_cases(PolishTurn turn, Temporal formula, DecisionList *cases,
                                  DecisionList taken, int depth) {
    Pass *pass = turn.pass;
    Decision items[MOST_ROWS_OF_LITERAL];
    DecisionList open = {.items = items, .capacity = MOST_ROWS_OF_LITERAL};
    Decision rows[MOST_ROWS_OF_LITERAL];
    DecisionList required = {.items = rows, .capacity = MOST_ROWS_OF_LITERAL};
    pass->valuation.decision_count = cases->count;
    double robustness = temporal_robustness(pass, formula, NULL);
    if (robustness <= 0 || deadline_passed(turn.deadline)) {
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
    double joint = joint_robustness(turn, &required);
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
    double worst = robustness_by_cases(turn, formula, cases, taken, depth + 1);
    if (worst <= 0) {
        taken.count--;
        added->comparison = condition_negate(added->comparison);
        worst = real_max(worst, robustness_by_cases(turn, formula, cases, taken, depth + 1));
    }
    cases->count--;
    return worst <= 0 ? 0 : robustness;
}

double polish_formula(PolishTurn turn, Temporal formula) {
    Valuation *valuation = &turn.pass->valuation;
    Valuation saved = *valuation;
    Decision items[CELL_MAX_DECISIONS + MOST_CASES];
    Decision taken[MOST_CASES];
    DecisionList cases = {.items = items, .capacity = CELL_MAX_DECISIONS + MOST_CASES};
    for (int i = 0; i < saved.decision_count; i++) {
        condition_append(&cases, saved.decisions[i]);
    }
    valuation->decisions = items;
    double robustness = robustness_by_cases(
        turn, formula, &cases, (DecisionList){.items = taken, .capacity = MOST_CASES}, 0);
    *valuation = saved;
    return robustness;
}

// An upper bound on sign * the choice.
static double highest_choice(Session *session, int choice, double sign) {
    if (session->model == NULL) {
        return INFINITY;
    }
    PolishTurn turn = session->turn;
    rows_add_term(&turn.polisher->rows, choice, sign);
    return round_add_up(sign * turn.pass->tape.choice_centre[choice], session_maximise(session));
}

void polish_box(PolishTurn turn, const DecisionList *required, Interval *box, int sides) {
    const Tape *tape = &turn.pass->tape;
    int last_step = last_step_of(turn, required);
    build_with(turn, required, last_step, 0);
    Session session = session_open(turn, last_step);
    for (int z = 0; z < sides; z++) {
        if (tape->choice_radius[z] > 0) {
            double lo = -highest_choice(&session, z, -1);
            box[z] = interval_meet(box[z], (Interval){lo, highest_choice(&session, z, 1)});
        }
    }
    session_close(&session);
}
