// Set inversion by branch and bound (SIVIA), with contractors. A pass over a box shows that the
// spec holds or fails on all of it, or else its planes cut off the slabs that are decided, and the
// rest is halved. The largest undecided box goes first.
#include "map/map.h"

#include "map/tidy.h"
#include "numeric/members.h"
#include "solver/search/branch.h"
#include "solver/search/goal.h"
#include "solver/search/polish.h"

// A cell is cut down only where that decides this share of it, since each cut adds regions.
#define WORTH_CUTTING 0.2

// Nor is a slab cut off that is thinner than this share of its side.
#define THINNEST_SLAB 0.02

// A cell that has been cut down to this share gets a new pass before it is halved.
#define WORTH_ANOTHER_PASS 0.4

// A map must get clear of a boundary, so a side's plain width counts as much as its error.
#define SPREAD 1

enum {
    ROUNDS = 2,     // of tuning the planes; more gain less than halving does
    MOST_OPEN = 16, // comparisons of a formula that get a plane

    // The passes that a cell may spend on cases of its hidden choices; many times that
    // where no side is left to halve. Where states are hidden, halving the sides cannot stand in
    // for halving them, so a cell gets more the smaller it is.
    CASE_PASSES = 32,
    LAST_RESORT = 1024,
    DEEPEST_CASE = 24, // it bounds the recursion

    PARAM_TRIES = 6,    // at found params that meet `assume`: both corners, then random ones
    TIDYING_BYTES = 64, // of the tables that tidying needs, for each region
};

// The verdict that a cell has once no run can do what each of its formulas asks.
static const RegionVerdict VERDICT_WITHOUT[] = {REGION_HOLDS, REGION_FAILS};

typedef struct {
    Query *query;
    Worker *worker;
    Map *map;
    Temporal formulas[2]; // what a run must do to break the spec, and to satisfy it
    bool usable[2];       // the pass can tell
    int passes_left;
} Work;

// Whether a choice is one that a region cannot show.
static bool is_hidden(const Map *map, int choice) {
    return choice >= map->side_end || (choice >= 0 && !map->is_side[choice]);
}

static double volume_of(const Query *query, const Interval *box) {
    double volume = 1;
    for (int k = 0; k < query->map->sides; k++) {
        int i = query->map->choices[k];
        const Interval *real = &query->evidence->real[i];
        if (real->lo < real->hi) {
            volume *= interval_share(box[i], query->box[i]);
        }
    }
    return volume;
}

static void add_region(Query *query, const Interval *box, RegionVerdict verdict) {
    Map *map = query->map;
    size_t bytes = (size_t)map->sides * sizeof(Interval);
    Interval sides[PLAN_MAX_INPUTS];
    for (int k = 0; k < map->sides; k++) {
        sides[k] = box[map->choices[k]];
    }
    pthread_mutex_lock(&map->lock);
    if (map->failed || !regions_append(&map->regions, map->sides, sides, verdict)) {
        map->failed = true;
    }
    map->volume[verdict] += volume_of(query, box);
    pthread_mutex_unlock(&map->lock);
    // The array of boxes has room to spare, and moves when it grows.
    query->other_bytes += 2 * bytes + TIDYING_BYTES;
}

// Gives the current cell's box a verdict, which under `assume` has to wait for `conclude`.
static void add_slab(Query *query, Worker *worker, RegionVerdict verdict) {
    Cell *current = &worker->hand.current;
    if (verdict == REGION_EXCLUDED || worker->program->plan->assumption < 0) {
        add_region(query, current->box, verdict);
        return;
    }
    current->verdict = verdict;
    current->priority = volume_of(query, current->box) + DBL_MIN;
    query->map->failed |= !hand_keep(&worker->hand);
    current->verdict = REGION_UNKNOWN;
}

// Shrinks the current cell's box to `kept` on the map's sides if that is worth it, and gives the
// slabs between the two a verdict. Gives the share that it took off.
static double carve(Query *query, Worker *worker, const Interval *kept, RegionVerdict verdict) {
    Interval *box = worker->hand.current.box;
    double share = 1 - volume_of(query, kept) / volume_of(query, box);
    for (int k = 0; k < query->map->sides; k++) {
        int i = query->map->choices[k];
        if (interval_is_empty(kept[i])) {
            return 0;
        }
    }
    if (!(share >= WORTH_CUTTING)) {
        return 0;
    }
    for (int k = 0; k < query->map->sides; k++) {
        int i = query->map->choices[k];
        Interval side = box[i];
        double thin = THINNEST_SLAB * (side.hi - side.lo);
        Interval rest = side;
        if (kept[i].lo - side.lo > thin) {
            rest.lo = kept[i].lo;
            box[i] = (Interval){side.lo, rest.lo};
            add_slab(query, worker, verdict);
        }
        if (side.hi - kept[i].hi > thin) {
            rest.hi = kept[i].hi;
            box[i] = (Interval){rest.hi, side.hi};
            add_slab(query, worker, verdict);
        }
        box[i] = rest;
    }
    return share;
}

static RegionVerdict verdict_so_far(const Work *work) {
    const Pass *pass = &work->worker->pass;
    if (pass->empty) {
        return REGION_EXCLUDED;
    }
    for (int i = 0; i < 2; i++) {
        if (work->usable[i] && temporal_robustness(pass, work->formulas[i], NULL) <= 0) {
            return VERDICT_WITHOUT[i];
        }
    }
    return REGION_UNKNOWN;
}

// A spec holds only where all of its steps are defined. It fails once it is broken, whatever
// follows.
static void set_formulas(Work *work) {
    const Pass *pass = &work->worker->pass;
    Temporal violation = temporal_violation(&pass->program->plan->specs[work->map->regions.spec]);
    int defined = pass->reached;
    if (pass->fault.shows <= defined) {
        defined = pass->fault.shows - 1;
    }
    Temporal *kept = &work->formulas[1];
    work->formulas[0] = violation;
    work->usable[0] = defined >= violation.to ||
                      (violation.every && !pass->program->partial && defined >= violation.from);
    *kept = temporal_opposite(violation);
    if (kept->every && defined < kept->to) {
        kept->to = defined;
    }
    kept->literal.condition = program_converse(pass->program, work->map->regions.spec);
    work->usable[1] = defined >= kept->to && kept->from <= kept->to;
}

// Shrinks the current cell's box to `assume`, but for one double on each side. Regions are closed,
// so what is cut off must not share a face with the starts. False where no start is left.
static bool contract_strictly(Worker *worker, const Interval *whole) {
    Interval *box = worker->hand.current.box;
    bool any = worker_contract(worker);
    for (int z = 0; z < worker->program->inputs; z++) {
        Interval wider = {-round_next_up(-box[z].lo), round_next_up(box[z].hi)};
        box[z] = interval_meet(whole[z], wider);
    }
    return any;
}

// Runs a pass over the current cell. The part of its box that may meet `assume` is left in the
// worker's first spare box.
static void pass_over(Worker *worker, PassRequest request) {
    Cell *current = &worker->hand.current;
    Interval *own = current->box;
    current->cut_count = 0;
    current->box = memcpy(worker->hand.boxes, own, (size_t)current->choice_count * sizeof *own);
    bool any = !request.assumes || contract_strictly(worker, own);
    worker_pass(worker, request);
    if (!request.assumes) {
        any = contract_strictly(worker, own);
    }
    worker->pass.empty |= !any;
    goal_assume(&worker->goals, &worker->hand);
    current->box = own;
}

static RegionVerdict judge(Work *work) {
    Worker *worker = work->worker;
    const PlanSpec *spec = &worker->program->plan->specs[work->map->regions.spec];
    pass_over(worker, (PassRequest){.depth = spec->to,
                                    .assumes = worker->program->plan->assumption >= 0,
                                    .too_wide = work->query->too_wide,
                                    .converses = true});
    set_formulas(work);
    RegionVerdict verdict = verdict_so_far(work);
    if (verdict != REGION_UNKNOWN) {
        return verdict;
    }
    int first = worker->goals.count;
    for (int i = 0; i < 2; i++) {
        goal_add_formula(&worker->goals, work->formulas[i], MOST_OPEN);
    }
    goal_sweep(&worker->goals, first, work->query->settings.substitutes ? ROUNDS : 0);
    return verdict_so_far(work);
}

static Branch choose_for_goals(const Query *query, Worker *worker) {
    BranchSides sides = {query->map->is_side, query->map->side_end};
    return branch_choose_side(&worker->brancher, &worker->goals, &worker->hand.current, SPREAD,
                              query->box, sides);
}

static Branch choose(const Work *work) {
    Worker *worker = work->worker;
    worker->goals.count = 0;
    if (!work->usable[0] || goal_add_formula(&worker->goals, work->formulas[0], 1) == NULL) {
        branch_add_widest_goal(&worker->goals, work->query->scale);
    }
    return choose_for_goals(work->query, worker);
}

// A half without starts agrees with anything.
static RegionVerdict verdict_of_both(RegionVerdict a, RegionVerdict b) {
    if (a == REGION_EXCLUDED) {
        return b;
    }
    return b == REGION_EXCLUDED || b == a ? a : REGION_UNKNOWN;
}

// Halves a hidden choice. The halves must agree.
static RegionVerdict judge_by_cases(Work *work, int choice, int depth) {
    Interval *side = &work->worker->hand.current.box[choice];
    Interval whole = *side;
    Interval halves[2];
    branch_halves(&work->worker->pass, work->worker->hand.current.box, choice, halves);
    RegionVerdict agreed = REGION_EXCLUDED;
    for (int half = 0; half < 2 && agreed != REGION_UNKNOWN; half++) {
        *side = halves[half];
        RegionVerdict verdict = judge(work);
        if (verdict == REGION_UNKNOWN && --work->passes_left > 0 && depth < DEEPEST_CASE &&
            !deadline_passed(work->worker->deadline)) {
            Branch branch = choose(work);
            if (is_hidden(work->map, branch.choice)) {
                verdict = judge_by_cases(work, branch.choice, depth + 1);
            }
        }
        agreed = verdict_of_both(agreed, verdict);
    }
    *side = whole;
    return agreed;
}

// The current cell's box, less what the plane of the comparison's goal rules out. False where
// nothing is left.
static bool clip(Worker *worker, Decision decision, Interval *box) {
    Comparison c = decision.comparison;
    const TapeGoal *goal =
        goal_add(&worker->goals, decision.step, worker->program->slot[c.value], c.sign);
    return goal == NULL || goal->bound == INFINITY ||
           goal_clip(box, goal_cut(&worker->pass.tape, goal, c.sign * c.limit));
}

// Sets `kept` to a box around the runs that can do what the formula asks. False where there are
// none.
static bool enclose(const Work *work, Temporal formula, Interval *kept, DecisionList *required) {
    Worker *worker = work->worker;
    int count = worker->hand.current.choice_count;
    size_t bytes = (size_t)count * sizeof(Interval);
    memcpy(kept, worker->hand.current.box, bytes);
    temporal_collect(&worker->pass, formula, true, required);
    for (int i = 0; i < required->count; i++) {
        if (!clip(worker, required->items[i], kept)) {
            return false;
        }
    }
    Decision items[MOST_OPEN];
    DecisionList open = {.items = items, .capacity = MOST_OPEN};
    temporal_collect(&worker->pass, formula, false, &open);
    if (required->count > 0 || open.overflowed || open.count == 0) {
        return true;
    }
    // With nothing required, a run must still meet one of the open comparisons.
    Interval *part = worker->hand.boxes;
    bool any = false;
    for (int i = 0; i < open.count; i++) {
        memcpy(part, worker->hand.current.box, bytes);
        if (clip(worker, items[i], part)) {
            cell_widen_box(kept, part, count, !any);
            any = true;
        }
    }
    return any;
}

// False where no run can do what the formula of this number asks. `kept` is room for a box.
static bool cut_down_by_lp(const Work *work, int formula, const DecisionList *required,
                           Interval *kept) {
    Worker *worker = work->worker;
    double began = deadline_now();
    bool possible = polish_formula(worker_lp_turn(worker), work->formulas[formula]) > 0;
    double gain = 1;
    if (possible) {
        memcpy(kept, worker->hand.current.box, (size_t)work->map->side_end * sizeof *kept);
        polish_box(worker_lp_turn(worker), required, kept, work->map->side_end);
        gain = carve(work->query, worker, kept, VERDICT_WITHOUT[formula]);
    }
    worker->batch.lanes = 0;
    polish_measure(&worker->polisher.lp_meter, gain, deadline_now() - began);
    return possible;
}

// Cuts off the parts of the current cell that are decided already: by the planes, which solve the
// LP of one row, and by lp_solve where that has been paying. Gives the verdict of the whole, if it
// has one.
static RegionVerdict cut_down(const Work *work) {
    Worker *worker = work->worker;
    Interval *kept = worker->hand.boxes + worker->hand.current.choice_count;
    carve(work->query, worker, worker->hand.boxes, REGION_EXCLUDED);
    for (int i = 0; i < 2; i++) {
        Decision items[MOST_OPEN];
        DecisionList required = {.items = items, .capacity = MOST_OPEN};
        if (!work->usable[i]) {
            continue;
        }
        if (!enclose(work, work->formulas[i], kept, &required)) {
            return VERDICT_WITHOUT[i];
        }
        carve(work->query, worker, kept, VERDICT_WITHOUT[i]);
        if (required.count > 0 &&
            polish_affordable_step(worker_lp_turn(worker), false) >= required.items[0].step) {
            if (!cut_down_by_lp(work, i, &required, kept)) {
                return VERDICT_WITHOUT[i];
            }
        }
    }
    return REGION_UNKNOWN;
}

static bool halve(Query *query, Worker *worker, int choice) {
    worker->hand.current.cut_count = 0;
    worker->hand.current.priority = volume_of(query, worker->hand.current.box) / 2 + DBL_MIN;
    query->map->failed |= !branch_halve(&worker->hand, &worker->pass, choice);
    return true;
}

// A value that a hidden choice surely can take, or else all of `side`. The first two tries are at
// the ends of its range, and so is every other of the rest.
static Interval param_to_try(Worker *worker, const Evidence *evidence, int choice, Interval side,
                             int attempt) {
    Interval real = evidence->real[choice];
    double share =
        attempt < 2 ? attempt : real_clamp(2 * random_share(&worker->batch.random) - 0.5, 0, 1);
    double value = real_clamp((1 - share) * real.lo + share * real.hi, real.lo, real.hi);
    const PlanInput *set = program_members(worker->program, 0, choice);
    if (set != NULL) {
        return interval_of_ball(members_nearest(set, value));
    }
    return interval_is_empty(real) ? side : interval_point(value);
}

// Whether each point of the current cell's sides surely meets `assume`, with some value of the
// other states and params.
static bool is_assumed(const Query *query, Worker *worker) {
    const Program *program = worker->program;
    Cell *current = &worker->hand.current;
    Interval *own = current->box;
    bool assumed = false;
    current->box = memcpy(worker->hand.boxes, own, (size_t)current->choice_count * sizeof *own);
    int tries = query->map->sides < program->carried ? PARAM_TRIES : 1;
    for (int i = 0; i < tries && !assumed; i++) {
        for (int z = 0; z < program->carried; z++) {
            if (is_hidden(query->map, z)) {
                current->box[z] = param_to_try(worker, query->evidence, z, own[z], i);
            }
        }
        current->cut_count = 0;
        worker_pass(worker, (PassRequest){0});
        assumed = !worker->pass.empty &&
                  temporal_holds_at(&worker->pass, (Literal){program->plan->assumption, true}, 0);
    }
    current->box = own;
    return assumed;
}

// A verdict counts only for starts that exist. So a cell on the boundary of `assume` keeps its
// verdict in hand, and is divided by passes of one step until its parts are in or out.
static bool conclude(Query *query, Worker *worker, RegionVerdict verdict) {
    Cell *current = &worker->hand.current;
    Temporal assumed = {{worker->program->plan->assumption, true}, 0, 0, true};
    if (verdict == REGION_UNKNOWN || verdict == REGION_EXCLUDED || assumed.literal.condition < 0 ||
        is_assumed(query, worker)) {
        add_region(query, current->box, verdict);
        return true;
    }
    pass_over(worker, (PassRequest){0});
    if (worker->pass.empty || temporal_contradicts(&worker->pass, assumed)) {
        add_region(query, current->box, REGION_EXCLUDED);
        return true;
    }
    carve(query, worker, worker->hand.boxes, REGION_EXCLUDED);
    worker->goals.count = 0;
    goal_add_formula(&worker->goals, assumed, MOST_OPEN);
    int choice = choose_for_goals(query, worker).side_choice;
    if (choice < 0 || !worker->hand.may_grow || !query->settings.splits) {
        add_region(query, current->box, REGION_UNKNOWN);
        return true;
    }
    current->verdict = verdict;
    current->stalls = 0;
    return halve(query, worker, choice);
}

static bool expand_region(Query *query, Worker *worker) {
    Cell *current = &worker->hand.current;
    if (current->verdict != REGION_UNKNOWN) {
        return conclude(query, worker, (RegionVerdict)current->verdict);
    }
    Work work = {.query = query, .worker = worker, .map = query->map, .passes_left = CASE_PASSES};
    double began = deadline_now();
    RegionVerdict verdict = judge(&work);
    polish_measure(&worker->polisher.pass_meter, verdict != REGION_UNKNOWN, deadline_now() - began);
    double before = volume_of(query, current->box);
    if (verdict == REGION_UNKNOWN && worker->hand.may_grow) {
        verdict = cut_down(&work);
    }
    if (verdict != REGION_UNKNOWN) {
        return conclude(query, worker, verdict);
    }
    current->priority = volume_of(query, current->box) + DBL_MIN;
    if (current->priority < WORTH_ANOTHER_PASS * before) {
        work.map->failed |= !hand_keep(&worker->hand);
        return true;
    }
    Branch branch = choose(&work);
    if (is_hidden(work.map, branch.choice)) {
        if (branch.side_choice < 0) {
            work.passes_left *= LAST_RESORT;
        } else if (work.map->hides_states) {
            work.passes_left *= (int)real_min(1 / current->priority, LAST_RESORT);
        }
        verdict = judge_by_cases(&work, branch.choice, 0);
    }
    if (verdict != REGION_UNKNOWN || branch.side_choice < 0 || !worker->hand.may_grow ||
        !query->settings.splits) {
        return conclude(query, worker, verdict);
    }
    current->stalls++;
    if (work.usable[0]) {
        current->stalls = 0;
    }
    return halve(query, worker, branch.side_choice);
}

void map_init(Map *map, Query *query, int spec, const int *over, int over_count) {
    int states = query->program->plan->state_count;
    *map = (Map){.regions = {.spec = spec},
                 .sides = over_count > 0 ? over_count : states,
                 .lock = PTHREAD_MUTEX_INITIALIZER};
    for (int k = 0; k < map->sides; k++) {
        int choice = map->choices[k] = over_count > 0 ? over[k] : k;
        map->is_side[choice] = true;
        map->side_end = choice < map->side_end ? map->side_end : choice + 1;
    }
    for (int i = 0; i < states; i++) {
        map->hides_states |= !map->is_side[i];
    }
    if (over_count > 0) {
        map->failed = !regions_set_over(&map->regions, over, over_count);
    }
    query->map = map;
    query->expand = expand_region;
    query->heap.cells[0]->entry_count = 0;
}

double map_undecided_share(const Query *query) {
    const double *share = query->map->volume;
    double undecided = share[REGION_UNKNOWN];
    for (int i = 0; i < query->heap.count; i++) {
        undecided += volume_of(query, query->heap.cells[i]->box);
    }
    return undecided > 0 ? undecided / (undecided + share[REGION_HOLDS] + share[REGION_FAILS]) : 0;
}

void map_close_cells(Query *query, RegionVerdict verdict) {
    for (int i = 0; i < query->heap.count; i++) {
        add_region(query, query->heap.cells[i]->box, verdict);
    }
}

bool map_finish(Map *map, const Query *query, RegionMap *regions, double seconds) {
    *regions = map->regions;
    map->regions = (RegionMap){0};
    return !map->failed && !query->starved && tidy_map(regions, map->sides, seconds);
}

void map_clear(Map *map) {
    regions_clear(&map->regions);
    *map = (Map){0};
}
