#include "solver/search/worker.h"

#include "solver/pass/premise.h"

void worker_init(Worker *worker, Blocks *blocks, const Program *program, size_t bytes,
                 uint64_t seed) {
    *worker = (Worker){.program = program};
    pass_init(&worker->pass, blocks, program, bytes);
    const Tape *tape = &worker->pass.tape;
    int row = form_padded(tape_choice_count(tape, tape->step_capacity - 1));
    hand_init(&worker->hand, blocks, program, row);
    goal_init(&worker->goals, blocks, &worker->pass, row);
    batch_init(&worker->batch, blocks, program, seed);
    branch_init(&worker->brancher, blocks, &worker->pass, row);
    refiner_init(&worker->refiner, blocks, program, bytes);
}

void worker_clear(Worker *worker) {
    cell_clear_heap(&worker->hand.children);
    rows_clear(&worker->polisher.rows);
}

bool worker_contract(Worker *worker) {
    const Program *program = worker->program;
    Cell *current = &worker->hand.current;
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

static void run_pass(Worker *worker, PassRequest request) {
    const Cell *current = &worker->hand.current;
    request.box = current->box;
    request.decisions = current->decisions;
    request.decision_count = current->decision_count;
    request.cut_count = current->cut_count;
    memcpy(request.cuts, current->cuts, (size_t)current->cut_count * sizeof(PassCut));
    request.deadline = worker->deadline;
    pass_run(&worker->pass, &request);
    worker->goals.count = 0;
    worker->goals.slopes.step = -1;
}

void worker_pass(Worker *worker, PassRequest request) {
    run_pass(worker, request);
    worker->hand.current.cut_count = worker->hand.current.lasting_cuts;
    worker->hand.cuts_stored = 0;
    worker->passes++;
}

void worker_preview(Worker *worker) {
    run_pass(worker, (PassRequest){.assumes = true});
}
