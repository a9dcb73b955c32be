// Branching by sensitivity. Backward substitution says how much of each symbol's error reaches the
// goals. That amount is shared among the choices by how far each moves the symbol's argument, which
// tangents carried forward along the tape tell, and the choice with the most blame is halved.
#include "solver/search/branch.h"

#include "numeric/members.h"
#include "solver/search/instants.h"
#include "solver/substitution/blame.h"

// Near zero the doubles go on for a thousand more halvings, to no purpose. A side is left alone
// once it is this narrow, both in itself and as a share of its first width.
#define FINEST_SIDE 0x1p-70

// Nor is a side halved that spans only a few doubles: this share of its size.
#define FEW_DOUBLES (4 * ROUND_UNIT)

// Halving never closes an `if` that the cell straddles, so one is decided once all of them together
// have this share of the blame.
#define SELECT_SHARE 0.2

// A blow-up is blamed at its onset, where a state is first this many times as wide as all real
// runs. Later, the bands are nearly flat, and their slopes no longer show what each choice does.
#define ONSET_SHARE 2

// Blame cannot see every cause. So of every few levels in a row that gain nothing, one decides an
// `if` and the next halves the widest side.
enum { STALL_CYCLE = 4 };

void branch_init(Brancher *brancher, Blocks *blocks, const Pass *pass, int row) {
    const Program *program = pass->program;
    *brancher = (Brancher){
        .weights = BLOCK_TAKE(blocks, pass->tape.variable_capacity, double),
        .tangents = BLOCK_TAKE(blocks, blame_work_count(program->inputs, row), double),
        .scores = BLOCK_TAKE(blocks, row, double),
        .limits = BLOCK_TAKE(blocks, program->plan->state_count, double),
        .halved = BLOCK_TAKE(blocks, program->inputs, bool),
    };
    for (int i = program->plan->state_count; i < program->inputs && !blocks->failed; i++) {
        brancher->halved[i] = program->plan->inputs[i].member_count > 0;
    }
}

// The input whose members a choice takes, or NULL. The last pass says where the choices start.
static const PlanInput *set_of(const Pass *pass, int choice) {
    return program_members(pass->program, pass->valuation.start, choice);
}

static double relative_width(const Pass *pass, Interval side, const Interval *whole, int z) {
    if (pass->valuation.start == 0 && program_choice_input(pass->program, z)->has_start) {
        return 0;
    }
    if (set_of(pass, z) != NULL) {
        MemberRun run = members_within(set_of(pass, z), side);
        return run.first < run.last ? interval_share(side, whole[z]) : 0;
    }
    double middle = interval_middle(side);
    bool splits = interval_is_bounded(side) && side.lo < middle && middle < side.hi &&
                  side.hi - side.lo > FEW_DOUBLES * interval_magnitude(side);
    double share = interval_share(side, whole[z]);
    return splits && fmax(share, side.hi - side.lo) > FINEST_SIDE ? share : 0;
}

typedef struct {
    const Pass *pass;
    const Cell *cell;
    const Interval *whole;
    const double *scores;
    int scored; // how many of the choices have one
} Candidates;

// The best of the first `count` choices by their scores, or else the widest.
// Among the first `count` choices; and unless `allowed` is NULL, among those that it marks.
static int best_choice(const Candidates *candidates, int count, const bool *allowed) {
    int best = -1;
    double best_score = 0;
    double best_width = 0;
    for (int z = 0; z < count; z++) {
        double width =
            relative_width(candidates->pass, candidates->cell->box[z], candidates->whole, z);
        double score = z < candidates->scored ? candidates->scores[z] : 0;
        if (width > 0 && (allowed == NULL || allowed[z]) &&
            (score > best_score || (best_score == 0 && width > best_width)) &&
            !instants_is_idle(candidates->pass->program, candidates->cell, z)) {
            best = z;
            best_score = fmax(score, 0);
            best_width = width;
        }
    }
    return best;
}

// The planes above the select's test and above its negation. They take the goals' place.
static void cut_cases(Goals *goals, BlameSuspect select, PassCut cuts[2]) {
    const Pass *pass = goals->pass;
    for (ptrdiff_t side = 0; side < 2; side++) {
        TapeGoal goal = {.step = select.step,
                         .form = select.symbol->second.form,
                         .sign = side == 0 ? 1 : -1,
                         .plane = goals->store + side * goals->row};
        crown_bound(pass->kernel, &pass->tape, &goal, 1, 0);
        if (goal.bound < INFINITY) {
            cuts[side] = goal_cut(&pass->tape, &goal, 0);
        }
    }
}

// Sums what a unit of each of the tape's variables costs the goals. Gives the last step of those
// that are bounded, or -1.
static int weigh_variables(Goals *goals, double *weights) {
    int last_step = -1;
    memset(weights, 0, (size_t)goals->pass->tape.variable_count * sizeof *weights);
    goal_weigh(goals, weights);
    for (const TapeGoal *goal = goals->items; goal < goals->items + goals->count; goal++) {
        if (goal->bound < INFINITY && goal->step > last_step) {
            last_step = goal->step;
        }
    }
    goals->count = 0;
    return last_step;
}

// Scores the choices up to the last step.
static Blame score_choices(const Brancher *brancher, const Pass *pass, const Interval *box,
                           int last_step, double spread) {
    const Tape *tape = &pass->tape;
    double *scores = brancher->scores;
    int count = tape_choice_count(tape, last_step);
    for (int z = 0; z < count; z++) {
        scores[z] =
            spread * brancher->weights[tape_choice_variable(tape, z)] * tape->choice_radius[z];
    }
    BlameRequest request = {.kernel = pass->kernel,
                            .tape = tape,
                            .last_step = last_step,
                            .weights = brancher->weights,
                            .halved = brancher->halved,
                            // Passing them on saves the tree no passes, and at times costs some.
                            .keeps_costs = true,
                            .work = brancher->tangents};
    Blame blame = blame_choices(&request, scores);
    // The box may have been clipped since the pass.
    for (int z = 0; z < count; z++) {
        scores[z] *= (box[z].hi - box[z].lo) / (2 * tape->choice_radius[z] + DBL_MIN);
    }
    return blame;
}

Branch branch_choose(const Brancher *brancher, Goals *goals, const Cell *current, double spread,
                     const Interval *whole) {
    return branch_choose_side(brancher, goals, current, spread, whole, (BranchSides){0});
}

Branch branch_choose_side(const Brancher *brancher, Goals *goals, const Cell *current,
                          double spread, const Interval *whole, BranchSides sides) {
    const Pass *pass = goals->pass;
    Candidates candidates = {pass, current, whole, brancher->scores, 0};
    Blame blame = {0};
    int count = current->choice_count;
    int last_step = weigh_variables(goals, brancher->weights);
    if (last_step >= 0) {
        blame = score_choices(brancher, pass, current->box, last_step, spread);
        count = candidates.scored = tape_choice_count(&pass->tape, last_step);
    }
    if (current->stalls > 0 && current->stalls % STALL_CYCLE == 0) {
        candidates.scored = 0;
    }
    Branch branch = {.choice = best_choice(&candidates, count, NULL),
                     .side_choice = best_choice(&candidates, sides.count, sides.flags)};
    if (blame.select.symbol == NULL || current->decision_count >= CELL_MAX_DECISIONS) {
        return branch;
    }
    branch.decision = (Decision){blame.select.step, blame.select.symbol->test};
    branch.decides = blame.selects > SELECT_SHARE * blame.total || branch.choice < 0 ||
                     current->stalls % STALL_CYCLE == STALL_CYCLE - 1;
    // A guarded value's form says nothing of the runs that do not read it, which a cut would drop.
    if (branch.decides &&
        !condition_is_guarded(&pass->valuation, branch.decision.comparison.value)) {
        cut_cases(goals, blame.select, branch.cuts);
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

typedef struct {
    int state;    // or -1
    double share; // its width over its scale
} Widest;

// Among the states that have a form at this step.
static Widest widest_state(const Pass *pass, int step, const double *scale) {
    Widest widest = {-1, 0};
    for (int i = 0; i < pass->program->plan->state_count; i++) {
        Interval range = pass_seen(pass, step)[i];
        double share = (range.hi - range.lo) / scale[i];
        if (share > widest.share && pass_watched_form(pass, step, i) != NULL) {
            widest = (Widest){i, share};
        }
    }
    return widest;
}

void branch_add_widest_goal(Goals *goals, const double *scale) {
    int last = last_sound_step(goals->pass);
    for (int step = 0; step <= last; step++) {
        Widest widest = widest_state(goals->pass, step, scale);
        if (widest.state >= 0 && (step == last || (step > 0 && widest.share > ONSET_SHARE))) {
            goal_add(goals, step, widest.state, 1);
            return;
        }
    }
}

// A cut between members is on none of them, unless no double lies between the two.
void branch_halves(const Pass *pass, const Interval *box, int choice, Interval halves[2]) {
    Interval side = box[choice];
    const PlanInput *set = set_of(pass, choice);
    MemberRun run = set != NULL ? members_within(set, side) : (MemberRun){0};
    double cut = run.first < run.last ? members_cut(set, run, 0.5) : interval_middle(side);
    halves[0] = (Interval){side.lo, cut};
    halves[1] = (Interval){cut, side.hi};
    if (run.first < run.last && interval_of_ball(members_nearest(set, cut)).hi == cut) {
        halves[1].lo = round_next_up(cut);
    }
}

static bool halve_instants(Hand *hand, const Program *program) {
    Cell child = hand->current;
    child.level++;
    child.box = hand->boxes;
    bool kept = true;
    for (int later = 0; later < 2 && kept; later++) {
        instants_take_halves(program, &hand->current, later, child.box);
        kept = hand_add_child(hand, &child);
    }
    return kept;
}

bool branch_halve(Hand *hand, const Pass *pass, int choice) {
    if (instants_go_together(pass->program, &hand->current, choice)) {
        return halve_instants(hand, pass->program);
    }
    Cell *current = &hand->current;
    Interval side = current->box[choice];
    Interval halves[2];
    branch_halves(pass, current->box, choice, halves);
    current->level++;
    current->box[choice] = halves[0];
    bool kept = hand_keep(hand);
    current->box[choice] = halves[1];
    kept = kept && hand_keep(hand);
    current->box[choice] = side;
    return kept;
}

bool branch_decide(Hand *hand, const Branch *branch) {
    Cell child = hand->current;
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
    child.box = hand->boxes;
    for (int side = 0; side < 2; side++) {
        bool has_cut = branch->cuts[side].coef != NULL;
        cuts[0] = branch->cuts[side];
        child.cuts = cuts + !has_cut;
        child.cut_count = inherited + has_cut;
        child.lasting_cuts = lasting + has_cut;
        memcpy(child.box, hand->current.box, (size_t)child.choice_count * sizeof(Interval));
        if ((!has_cut || goal_clip(child.box, cuts[0])) && !hand_add_child(hand, &child)) {
            return false;
        }
        decision->comparison = condition_negate(decision->comparison);
    }
    return true;
}
