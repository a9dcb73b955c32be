#include "solver/search/worker.h"

#include "support/random.h"

#include "solver/pass/premise.h"

// What the LP may spend before anything has been measured.
#define FIRST_LP_SECONDS 2e-4

void worker_init(Worker *worker, Blocks *blocks, const Program *program, size_t bytes,
                 uint64_t seed) {
    size_t objectives = ((size_t)program->plan->horizon + 1) * (size_t)objective_width(program);
    size_t choices = (size_t)program_choice_count(program, program->plan->horizon);
    *worker = (Worker){
        .program = program,
        .choice_count = (int)choices,
        .current = {.box = BLOCK_TAKE(blocks, choices, Interval),
                    .entries = BLOCK_TAKE(blocks, objectives, CellEntry),
                    .decisions = worker->decisions,
                    .cuts = worker->cuts},
        .spare_entries = BLOCK_TAKE(blocks, objectives, CellEntry),
        .highest = BLOCK_TAKE(blocks, objectives, double),
        .may_grow = true,
        .far_runs = BLOCK_TAKE(blocks, SIMULATE_LANES * program->carried, double),
        .ascent = BLOCK_TAKE(blocks, choices, double),
        .choices = BLOCK_TAKE(blocks, SIMULATE_LANES * choices, double),
        .violations = BLOCK_TAKE(blocks, SIMULATE_LANES * program->plan->spec_count, double),
        .boxes = BLOCK_TAKE(blocks, 2 * choices, Interval),
        .random = seed * 0x9e3779b97f4a7c15U,
    };
    pass_init(&worker->pass, blocks, program, bytes);
    simulate_init(&worker->simulator, blocks, program);
    const Tape *tape = &worker->pass.tape;
    worker->tape_choices = form_padded(tape_choice_count(tape, tape->step_capacity - 1));
    size_t row = (size_t)worker->tape_choices;
    worker->cut_store = BLOCK_TAKE(blocks, CELL_MAX_CUTS * row, double);
    worker->goal_store = BLOCK_TAKE(blocks, 2 * (size_t)WORKER_MAX_GOALS * row, double);
    worker->weights = BLOCK_TAKE(blocks, tape->variable_capacity, double);
    worker->tangents = BLOCK_TAKE(blocks, (2 * (size_t)program->inputs + 1) * row, double);
    worker->scores = BLOCK_TAKE(blocks, row, double);
}

void worker_clear(Worker *worker) {
    cell_clear_heap(&worker->children);
    rows_clear(&worker->rows);
}

double worker_random(Worker *worker) {
    return random_uniform(&worker->random);
}

void worker_take(Worker *worker, const Cell *cell) {
    Cell *current = &worker->current;
    Cell own = *current;
    *current = *cell;
    current->box = memcpy(own.box, cell->box, (size_t)cell->choice_count * sizeof(Interval));
    current->entries =
        memcpy(own.entries, cell->entries, (size_t)cell->entry_count * sizeof(CellEntry));
    current->decisions =
        memcpy(own.decisions, cell->decisions, (size_t)cell->decision_count * sizeof(Decision));
    current->cuts = memcpy(own.cuts, cell->cuts, (size_t)cell->cut_count * sizeof(PassCut));
}

bool worker_contract(Worker *worker) {
    const Program *program = worker->program;
    Cell *current = &worker->current;
    Valuation valuation = {.plan = program->plan,
                           .whole = program->whole,
                           .timed = true,
                           .decisions = current->decisions,
                           .decision_count = current->decision_count};
    bool assumes = program->plan->assumption >= 0;
    if (!assumes && !premise_has_decision(&valuation)) {
        return true;
    }
    Pass *pass = &worker->pass;
    const PlanInput *inputs = program->plan->inputs;
    for (int i = 0; i < program->inputs; i++) {
        pass->implied[i] =
            inputs[i].has_start ? program->invariant[inputs[i].start] : current->box[i];
    }
    if (!premise_narrow(program, &valuation, assumes, pass->implied, pass->trail)) {
        return false;
    }
    for (int i = 0; i < program->inputs; i++) {
        current->box[i] = inputs[i].has_start ? current->box[i] : pass->implied[i];
    }
    return true;
}

void worker_pass(Worker *worker, PassRequest request) {
    const Cell *current = &worker->current;
    request.box = current->box;
    request.decisions = current->decisions;
    request.decision_count = current->decision_count;
    request.cut_count = current->cut_count;
    memcpy(request.cuts, current->cuts, (size_t)current->cut_count * sizeof(PassCut));
    request.deadline = worker->deadline;
    pass_run(&worker->pass, &request);
    worker->current.cut_count = current->lasting_cuts;
    worker->cuts_stored = 0;
    worker->goal_count = 0;
    worker->passes++;
}

void worker_measure(Meter *meter, double gain, double seconds) {
    meter->gain = 0.9 * meter->gain + gain;
    meter->seconds = 0.9 * meter->seconds + seconds;
    meter->all_seconds += seconds;
}

double worker_lp_credit(const Worker *worker, double share) {
    const Meter *lp = &worker->lp_meter;
    const Meter *passes = &worker->pass_meter;
    bool pays = lp->gain * passes->seconds > passes->gain * lp->seconds;
    return FIRST_LP_SECONDS + (pays ? 4 : share) * passes->all_seconds - lp->all_seconds;
}
