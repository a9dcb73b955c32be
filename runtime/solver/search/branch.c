// Branching by sensitivity. Backward substitution says how much of each symbol's error reaches the
// goals. That amount is shared among the choices by how far each moves the symbol's argument, which
// tangents carried forward along the tape tell, and the choice with the most blame is halved.
#include "solver/search/branch.h"

#include "numeric/members.h"
#include "solver/search/goal.h"
#include "solver/search/instants.h"

#include <stdlib.h>

// Near zero the doubles go on for a thousand more halvings, to no purpose. A side is left alone
// once it is this narrow, both in itself and as a share of its first width.
#define FINEST_SIDE 0x1p-70

// Nor is a side halved that spans only a few doubles: this share of its size.
#define FEW_DOUBLES (4 * ROUND_UNIT)

// Halving never closes an `if` that the cell straddles, so one is decided once all of them together
// have this share of the blame.
#define SELECT_SHARE 0.2

// Blame cannot see every cause. So of every few levels in a row that gain nothing, one decides an
// `if` and the next halves the widest side.
enum { STALL_CYCLE = 4 };

typedef struct {
    Worker *worker;
    const Tape *tape;
    int inputs;
    int width;      // of a row of tangents
    double *rows;   // how each input of the step moves with each choice, across its radius
    double *next;   // the same for the next step
    double *moved;  // and for one form
    double total;   // of all blame
    double selects; // and of that on selects
    Decision decision;
    const TapeVariable *select;
} Blame;

// How the form moves with each choice, by the tangents or by their sizes.
static void follow(const Blame *blame, const Form *form, bool has_signs, double *out) {
    const Kernel *kernel = blame->worker->pass.kernel;
    KernelProduct product = {.left = form->coef,
                             .left_column = 1,
                             .rows = 1,
                             .depth = form->count < blame->inputs ? form->count : blame->inputs,
                             .right = blame->rows,
                             .right_row = blame->width,
                             .width = blame->width,
                             .out = out};
    if (has_signs) {
        kernel->multiply(&product);
    } else {
        kernel->multiply_abs(&product);
    }
}

// Shares `amount` among the choices by how far each moves the form. The argument of a plain symbol
// holds only sizes, so it is followed through the sizes of the tangents.
static void blame_form(Blame *blame, const Form *form, bool has_signs, double amount) {
    follow(blame, form, has_signs, blame->moved);
    double sum = DBL_MIN;
    for (int z = 0; z < blame->width; z++) {
        sum += fabs(blame->moved[z]);
    }
    double share = amount / sum;
    for (int z = 0; z < blame->width && share < INFINITY; z++) {
        blame->worker->scores[z] += share * fabs(blame->moved[z]);
    }
}

// The members of a choice are told apart by halving it, which uses up no decision.
static bool tests_choice(const Program *program, const TapeVariable *symbol) {
    int value = symbol->test.value;
    return value >= program->plan->state_count && value < program->inputs &&
           program->plan->inputs[value].member_count > 0;
}

static void blame_symbol(Blame *blame, const TapeVariable *symbol, int step, double weight) {
    double amount = fabs(weight) * symbol->radius;
    // The first open select is the one to decide, since its error blurs the tests of all later
    // ones.
    if (symbol->kind == TAPE_SELECT && !tests_choice(blame->worker->program, symbol)) {
        blame->selects += amount;
        if (blame->select == NULL) {
            blame->decision = (Decision){step, symbol->test};
            blame->select = symbol;
        }
    }
    if (amount == 0) {
        return;
    }
    blame->total += amount;
    if (symbol->kind == TAPE_PRODUCT || symbol->kind == TAPE_SELECT) {
        blame_form(blame, &symbol->argument, true, amount / 2);
        blame_form(blame, &symbol->second.form, true, amount / 2);
    } else {
        blame_form(blame, &symbol->argument, symbol->kind != TAPE_PLAIN, amount);
    }
}

static void blame_tape(Blame *blame, int last_step) {
    const Tape *tape = blame->tape;
    size_t row = (size_t)blame->width * sizeof(double);
    memset(blame->rows, 0, (size_t)blame->inputs * row);
    for (int z = 0; z < tape->carried; z++) {
        blame->rows[z * blame->width + z] = tape->choice_radius[z];
    }
    for (int t = 0; t <= last_step; t++) {
        const TapeStep *step = &tape->steps[t];
        for (int s = tape->carried, z = tape_choice_count(tape, t - 1); s < blame->inputs;
             s++, z++) {
            memset(blame->rows + (ptrdiff_t)s * blame->width, 0, row);
            blame->rows[s * blame->width + z] = tape->choice_radius[z];
        }
        for (int v = step->first + blame->inputs; v < step->first + step->count; v++) {
            blame_symbol(blame, &tape->variables[v], t, blame->worker->weights[v]);
        }
        for (ptrdiff_t i = 0; i < tape->carried && t < last_step; i++) {
            follow(blame, &step->next[i], true, blame->next + i * blame->width);
        }
        double *old = blame->rows;
        blame->rows = blame->next;
        blame->next = old;
    }
}

// The input whose members a choice takes, or NULL. The last pass says where the choices start.
static const PlanInput *set_of(const Worker *worker, int choice) {
    return program_members(worker->program, worker->pass.valuation.start, choice);
}

static double relative_width(const Worker *worker, const Interval *whole, int z) {
    Interval side = worker->current.box[z];
    if (worker->pass.valuation.start == 0 && program_choice_input(worker->program, z)->has_start) {
        return 0;
    }
    if (set_of(worker, z) != NULL) {
        MemberRun run = members_within(set_of(worker, z), side);
        return run.first < run.last ? interval_share(side, whole[z]) : 0;
    }
    double middle = interval_middle(side);
    bool splits = interval_is_bounded(side) && side.lo < middle && middle < side.hi &&
                  side.hi - side.lo > FEW_DOUBLES * interval_magnitude(side);
    double share = interval_share(side, whole[z]);
    return splits && fmax(share, side.hi - side.lo) > FINEST_SIDE ? share : 0;
}

// The best of the first `count` choices by their scores, of which there are `scored`; or else the
// widest.
static int best_choice(const Worker *worker, const Interval *whole, int count, int scored) {
    int best = -1;
    double best_score = 0;
    double best_width = 0;
    for (int z = 0; z < count; z++) {
        double width = relative_width(worker, whole, z);
        double score = z < scored ? worker->scores[z] : 0;
        if (width > 0 && (score > best_score || (best_score == 0 && width > best_width)) &&
            !instants_is_idle(worker, z)) {
            best = z;
            best_score = fmax(score, 0);
            best_width = width;
        }
    }
    return best;
}

static void cut_cases(Worker *worker, const Blame *blame, Branch *branch) {
    for (ptrdiff_t side = 0; side < 2; side++) {
        TapeGoal goal = {.step = blame->decision.step,
                         .form = blame->select->second.form,
                         .sign = side == 0 ? 1 : -1,
                         .plane = worker->goal_store + side * worker->tape_choices};
        crown_bound(worker->pass.kernel, blame->tape, &goal, 1, 0);
        if (goal.bound < INFINITY) {
            branch->cuts[side] = goal_cut(worker, &goal, 0);
        }
    }
}

// Scores the choices, and gives how many of them have a score.
static int score_choices(Blame *blame, double spread) {
    Worker *worker = blame->worker;
    const Tape *tape = blame->tape;
    int last_step = -1;
    memset(worker->weights, 0, (size_t)tape->variable_count * sizeof(double));
    for (int g = 0; g < worker->goal_count; g++) {
        worker->goals[g].weights = worker->weights;
    }
    goal_sweep(worker, 0, 0);
    for (const TapeGoal *goal = worker->goals; goal < worker->goals + worker->goal_count; goal++) {
        if (goal->bound < INFINITY && goal->step > last_step) {
            last_step = goal->step;
        }
    }
    if (last_step < 0) {
        return 0;
    }
    int count = tape_choice_count(tape, last_step);
    for (int z = 0; z < count; z++) {
        worker->scores[z] =
            spread * worker->weights[tape_choice_variable(tape, z)] * tape->choice_radius[z];
    }
    blame->width = form_padded(count);
    blame->rows = worker->tangents;
    blame->next = blame->rows + (ptrdiff_t)blame->inputs * blame->width;
    blame->moved = blame->next + (ptrdiff_t)blame->inputs * blame->width;
    blame_tape(blame, last_step);
    // The current cell's box may have been clipped since the pass.
    for (int z = 0; z < count; z++) {
        Interval side = worker->current.box[z];
        worker->scores[z] *= (side.hi - side.lo) / (2 * tape->choice_radius[z] + DBL_MIN);
    }
    return count;
}

Branch branch_choose(Worker *worker, double spread, const Interval *whole) {
    const Cell *current = &worker->current;
    Blame blame = {.worker = worker, .tape = &worker->pass.tape, .inputs = worker->program->inputs};
    int scored = score_choices(&blame, spread);
    int count = scored > 0 ? scored : current->choice_count;
    worker->goal_count = 0;
    if (current->stalls > 0 && current->stalls % STALL_CYCLE == 0) {
        scored = 0;
    }
    int states = worker->program->plan->state_count;
    Branch branch = {.choice = best_choice(worker, whole, count, scored),
                     .state_choice = best_choice(worker, whole, states, scored),
                     .decision = blame.decision};
    branch.decides = blame.select != NULL && current->decision_count < CELL_MAX_DECISIONS &&
                     (blame.selects > SELECT_SHARE * blame.total || branch.choice < 0 ||
                      current->stalls % STALL_CYCLE == STALL_CYCLE - 1);
    // A guarded value's form says nothing of the runs that do not read it, which a cut would drop.
    if (branch.decides &&
        !condition_is_guarded(&worker->pass.valuation, blame.decision.comparison.value)) {
        cut_cases(worker, &blame, &branch);
    }
    return branch;
}

// The last step on the tape before the pass blew up, or the one at which it may have left a domain.
static int last_sound_step(const Pass *pass) {
    int step = pass->sane;
    if (pass->fault.node >= 0 && pass->fault.step < step) {
        step = pass->fault.step;
    }
    return step < pass->tape.step_count ? step : pass->tape.step_count - 1;
}

void branch_add_widest_goal(Worker *worker, const double *scale) {
    const Pass *pass = &worker->pass;
    int step = last_sound_step(pass);
    int widest = -1;
    double most = 0;
    for (int i = 0; step >= 0 && i < worker->program->plan->state_count; i++) {
        Interval range = pass_seen(pass, step)[i];
        double width = (range.hi - range.lo) / scale[i];
        if (width > most && pass_watched_form(pass, step, i) != NULL) {
            widest = i;
            most = width;
        }
    }
    if (widest >= 0) {
        goal_add(worker, step, widest, 1);
    }
}

static bool keep(Worker *worker, Cell *child) {
    if (child == NULL || !cell_push(&worker->children, child)) {
        free(child);
        return false;
    }
    return true;
}

bool branch_keep(Worker *worker) {
    return keep(worker, cell_copy(&worker->current));
}

// A cut between members is on none of them, unless no double lies between the two.
void branch_halves(const Worker *worker, int choice, Interval halves[2]) {
    Interval side = worker->current.box[choice];
    const PlanInput *set = set_of(worker, choice);
    MemberRun run = set != NULL ? members_within(set, side) : (MemberRun){0};
    double cut = run.first < run.last ? members_cut(set, run, 0.5) : interval_middle(side);
    halves[0] = (Interval){side.lo, cut};
    halves[1] = (Interval){cut, side.hi};
    if (run.first < run.last && interval_of_ball(members_nearest(set, cut)).hi == cut) {
        halves[1].lo = round_next_up(cut);
    }
}

static bool halve_instants(Worker *worker) {
    Cell child = worker->current;
    child.level++;
    child.box = worker->boxes;
    bool kept = true;
    for (int later = 0; later < 2 && kept; later++) {
        instants_take_halves(worker, later, child.box);
        kept = keep(worker, cell_copy(&child));
    }
    return kept;
}

bool branch_halve(Worker *worker, int choice) {
    if (instants_go_together(worker, choice)) {
        return halve_instants(worker);
    }
    Cell *current = &worker->current;
    Interval side = current->box[choice];
    Interval halves[2];
    branch_halves(worker, choice, halves);
    current->level++;
    current->box[choice] = halves[0];
    bool kept = branch_keep(worker);
    current->box[choice] = halves[1];
    kept = kept && branch_keep(worker);
    current->box[choice] = side;
    return kept;
}

bool branch_decide(Worker *worker, const Branch *branch) {
    Cell child = worker->current;
    PassCut cuts[CELL_MAX_CUTS];
    // The new cut goes first, and where there are too many the oldest lasting one makes way.
    int dropped = child.lasting_cuts == CELL_MAX_CUTS / 2;
    int lasting = child.lasting_cuts - dropped;
    int inherited = 0;
    for (int c = 0; c < child.cut_count && inherited < CELL_MAX_CUTS - 1; c++) {
        if (c != lasting || !dropped) {
            cuts[++inherited] = child.cuts[c];
        }
    }
    Decision *decision = &child.decisions[child.decision_count++];
    *decision = branch->decision;
    child.level++;
    child.box = worker->boxes;
    for (int side = 0; side < 2; side++) {
        bool has_cut = branch->cuts[side].coef != NULL;
        cuts[0] = branch->cuts[side];
        child.cuts = cuts + !has_cut;
        child.cut_count = inherited + has_cut;
        child.lasting_cuts = lasting + has_cut;
        memcpy(child.box, worker->current.box, (size_t)child.choice_count * sizeof(Interval));
        if ((!has_cut || goal_clip(child.box, cuts[0])) && !keep(worker, cell_copy(&child))) {
            return false;
        }
        decision->comparison = condition_negate(decision->comparison);
    }
    return true;
}
