// Each side of the box, and each urgent entry, is the goal of a small quadratic program. Its
// constraints are the curved comparisons of `assume` and the cell's cuts, which enter the bound
// with multipliers: the S-procedure.
#include "solver/search/refine.h"

#include "solver/search/entries.h"
#include "solver/search/runs.h"

enum {
    MOST_CURVED_PREMISES = QUADRATIC_MAX_PREMISES - TAPE_MAX_CUTS,
    MOST_GOALS = 16, // in one cell
    MOST_SIDES = 16, // a box with more inputs than this is not worth two solves for each
};

// A side of the box is found to within this share of its width.
#define SIDE_SLACK 0.02

// Shrinking a box has paid if it leaves less than this share of its volume.
#define PAID_VOLUME 0.5

// A bound that stays open is found to within this share of its excess, and it has paid if it leaves
// less than the next share of what the pass had.
#define EXCESS_SHARE 0.5
#define PAID_EXCESS 0.8

// Without curved premises, products and squares must make up this share of a goal's excess.
#define LEAST_CURVED_SHARE 0.25

// An argument counts as narrowed where its range lacks this share of its form's radius.
#define LEAST_NARROWING 0.02

// The tree counts an input's own weight for far less than a symbol's, since halving does nothing
// for a plane. It does help where the relaxation mixes points.
#define MIXING_GAIN 8

static void add_if_curved(QuadraticRequest *request, const Form *form, double sign, double limit) {
    if (form != NULL && request->premise_count < MOST_CURVED_PREMISES &&
        quadratic_part(request->tape, 0, form) > 0) {
        request->premises[request->premise_count++] = (QuadraticSide){*form, sign, limit};
    }
}

// A limit on a norm has become one on the argument of its root, so that the comparison itself no
// longer looks open. The same goes for other atoms.
static void add_arguments(const Refiner *refiner, QuadraticRequest *request) {
    const TapeVariable *variables = request->tape->variables;
    for (int s = 0; s < request->tape->steps[0].count; s++) {
        const TapeVariable *symbol = &variables[s];
        if (symbol->kind != TAPE_CURVE || symbol->value < 0 || !refiner->assumed[symbol->value]) {
            continue;
        }
        const Form *argument = &symbol->argument;
        double reach = (1 - LEAST_NARROWING) * tape_radius(request->tape, 0, argument);
        if (symbol->range.hi < argument->centre + reach) {
            add_if_curved(request, argument, -1, symbol->range.hi);
        }
        // That a sum of squares is not negative is no news.
        if (symbol->range.lo > argument->centre - reach && symbol->range.lo != 0) {
            add_if_curved(request, argument, 1, symbol->range.lo);
        }
    }
}

// Adds the open, curved comparisons that `assume` requires. Gives whether there are any.
static bool add_curved_premises(const Worker *worker, QuadraticRequest *request) {
    const Pass *pass = &worker->pass;
    if (!worker->refiner.assumes_curved || !pass->assumed || pass->reached < 0 ||
        pass->tape.step_count == 0) {
        return false;
    }
    Decision items[TAPE_MAX_CUTS];
    DecisionList required = {.items = items, .capacity = TAPE_MAX_CUTS};
    Valuation valuation = pass_unassumed(pass);
    condition_collect(&valuation, (Literal){pass->program->plan->assumption, true}, true,
                      &required);
    for (int i = 0; i < required.count; i++) {
        Comparison test = items[i].comparison;
        add_if_curved(request, pass_watched_form(pass, 0, pass->program->slot[test.value]),
                      test.sign, test.limit);
    }
    add_arguments(&worker->refiner, request);
    return request->premise_count > 0;
}

// Adds the cuts that read only the inputs of step 0.
static void add_cuts(const Tape *tape, QuadraticRequest *request) {
    for (const TapeCut *cut = tape->cuts; cut < tape->cuts + tape->cut_count; cut++) {
        if (cut->count <= tape_choice_count(tape, 0)) {
            request->premises[request->premise_count++] =
                (QuadraticSide){{cut->coef, cut->count, cut->offset, 0, cut->size}, 1, 0};
        }
    }
}

// Narrows the side of an input, which is variable `input` of the last pass.
static Interval shrink_side(Worker *worker, QuadraticRequest *request, int input, Interval side) {
    const Pass *pass = &worker->pass;
    double centre = pass->tape.choice_centre[input];
    double radius = pass->tape.choice_radius[input];
    Form form = {pass->units + (ptrdiff_t)input * form_padded(pass->program->inputs), input + 1,
                 centre, 0, fabs(centre) + radius};
    for (int sign = -1; sign <= 1 && radius > 0 && !interval_is_empty(side); sign += 2) {
        request->goal = (QuadraticSide){form, sign, 0};
        request->aim =
            (ShorAim){.level = sign > 0 ? side.lo : -side.hi, .slack = SIDE_SLACK * 2 * radius};
        double bound = quadratic_bound(&worker->refiner.quadratic, request);
        side = interval_meet(side, sign > 0 ? (Interval){-INFINITY, bound}
                                            : (Interval){-bound, INFINITY});
    }
    return side;
}

bool refine_box(Worker *worker) {
    const Program *program = worker->program;
    Refiner *refiner = &worker->refiner;
    if (!refiner->assumes_curved || program->carried > MOST_SIDES ||
        !refiner_is_due(&refiner->box)) {
        return true;
    }
    worker_preview(worker);
    QuadraticRequest request = {.tape = &worker->pass.tape};
    if (worker->pass.empty || !add_curved_premises(worker, &request)) {
        return !worker->pass.empty;
    }
    add_cuts(request.tape, &request);
    Interval *box = worker->hand.current.box;
    double volume = 1;
    for (int i = 0; i < program->carried && !deadline_passed(worker->deadline); i++) {
        if (program->plan->inputs[i].has_start) {
            continue;
        }
        Interval side = shrink_side(worker, &request, i, box[i]);
        if (interval_is_empty(side)) {
            refiner_note(&refiner->box, true);
            return false;
        }
        volume *= fmin(interval_share(side, box[i]), 1);
        box[i] = side;
    }
    refiner_note(&refiner->box, volume < PAID_VOLUME);
    return true;
}

// The watched value whose bound sets the entry's, and the limit that it must be kept from. False
// where there is none.
static bool find_test(const Query *query, const Pass *pass, CellEntry entry, Decision *test) {
    Objective objective = objective_describe(query->program, entry.objective);
    if (objective.kind == OBJECTIVE_SIDE) {
        double level = record_read(&query->target[entry.objective]) + query->slack[entry.objective];
        int value = query->program->watched[objective.index];
        double sign = objective.sign;
        *test = (Decision){objective.step, {value, sign, sign * level, .strict = true}};
        return isfinite(level);
    }
    DecisionList open = {.items = test, .capacity = 1};
    if (objective.kind == OBJECTIVE_SPEC) {
        temporal_collect(pass, objective_formula(query->program, objective, query->start.step),
                         false, &open);
    }
    return open.count > 0;
}

static void offer_peak(Worker *worker) {
    const Tape *tape = &worker->pass.tape;
    const Cell *current = &worker->hand.current;
    double *run = batch_offer(&worker->batch, current);
    for (int z = 0; run != NULL && z < worker->program->inputs; z++) {
        double peak = quadratic_peak(&worker->refiner.quadratic, z);
        run[z] = real_clamp(tape->choice_centre[z] + peak * tape->choice_radius[z],
                            current->box[z].lo, current->box[z].hi);
    }
}

// The products' symbols cost nothing now, so the blame follows the bound's own slopes.
static void leave_slopes(Worker *worker, int step, int slot, double sign) {
    const Quadratic *quadratic = &worker->refiner.quadratic;
    const Tape *tape = &worker->pass.tape;
    GoalSlopes *slopes = &worker->goals.slopes;
    slopes->step = step;
    slopes->slot = slot;
    slopes->sign = sign;
    for (int s = 0; s < tape->steps[step].count; s++) {
        slopes->coef[s] = quadratic_slope(quadratic, s);
    }
    for (int i = 0; i < worker->program->inputs; i++) {
        slopes->inputs[i] =
            MIXING_GAIN * quadratic_mixing(quadratic, i) / (tape->choice_radius[i] + ROUND_TINY);
    }
}

// Bounds the value of a test. The slopes that stay are those of the bound with the most excess.
// Gives whether it has paid.
static bool refine_test(Worker *worker, Decision test, double *most_excess) {
    Pass *pass = &worker->pass;
    Refiner *refiner = &worker->refiner;
    double sign = test.comparison.sign;
    int slot = worker->program->slot[test.comparison.value];
    const Form *form = pass_watched_form(pass, test.step, slot);
    if (form == NULL) {
        return false;
    }
    Interval seen = pass_seen(pass, test.step)[slot];
    double level = sign * test.comparison.limit;
    double excess = (sign > 0 ? seen.hi : -seen.lo) - level;
    QuadraticRequest request = {
        &pass->tape, test.step, {*form, sign, 0}, .aim = {level, EXCESS_SHARE, 0}};
    bool is_curved = quadratic_part(&pass->tape, test.step, form) > LEAST_CURVED_SHARE * excess;
    bool has_premises = add_curved_premises(worker, &request);
    if (!(excess > 0) || !(is_curved || has_premises) || !refiner_is_due(&refiner->entries)) {
        return false;
    }
    add_cuts(&pass->tape, &request);
    double bound = quadratic_bound(&refiner->quadratic, &request);
    bool paid = bound - level < PAID_EXCESS * excess;
    refiner_note(&refiner->entries, paid);
    pass_narrow(pass, test.step, slot, sign, bound);
    if (paid && bound - level >= *most_excess) {
        *most_excess = bound - level;
        offer_peak(worker);
        if (is_curved) {
            leave_slopes(worker, test.step, slot, sign);
        }
    }
    return paid;
}

// The entry of the highest priority. One cell may settle a spec, so at the root that is the spec
// with the highest bound, whatever the present aim.
static const CellEntry *most_urgent(const Query *query, const Cell *cell, int last_step) {
    const CellEntry *top = NULL;
    for (int e = 0; e < cell->entry_count && cell->level == 0; e++) {
        const CellEntry *entry = &cell->entries[e];
        Objective objective = objective_describe(query->program, entry->objective);
        if (objective.kind == OBJECTIVE_SPEC && objective.step <= last_step &&
            query->slack[entry->objective] < INFINITY &&
            entry->bound > (top != NULL ? top->bound : 0)) {
            top = entry;
        }
    }
    return top != NULL ? top : entries_top(query, cell, INFINITY, last_step);
}

static bool is_among(Decision test, const Decision *tests, int count) {
    bool found = false;
    for (int i = 0; i < count; i++) {
        found |= tests[i].step == test.step && tests[i].comparison.value == test.comparison.value &&
                 tests[i].comparison.sign == test.comparison.sign;
    }
    return found;
}

// It goes on until what is most urgent has had its turn.
void refine_entries(Query *query, Worker *worker, int last_step) {
    Decision tests[MOST_GOALS];
    double most_excess = 0;
    for (int i = 0; i < MOST_GOALS && !deadline_passed(worker->deadline); i++) {
        const CellEntry *top = most_urgent(query, &worker->hand.current, last_step);
        if (top == NULL || !find_test(query, &worker->pass, *top, &tests[i]) ||
            is_among(tests[i], tests, i) || !refine_test(worker, tests[i], &most_excess) ||
            worker->pass.empty) {
            break;
        }
        entries_update(query, &worker->hand, &worker->pass);
    }
    runs_try(&worker->batch, query, last_step, worker->deadline);
}
