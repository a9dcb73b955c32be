#include "simulation/simulation.h"

#include "solver/pass/simulate.h"

#include <stdlib.h>

// How far a run that has no end is followed, unless a spec or a counterexample goes further.
enum { ENDLESS_STEPS = 100 };

// The run to follow. It is absent where `run` is NULL.
typedef struct {
    const ResultRun *run;
    int step;  // at which it ends
    int cycle; // after which its disturbances repeat, or 0
    Error words;
} Replay;

static const char *input_name(const Result *result, int input) {
    return result_start_name(result, input); // the disturbances follow the params
}

static bool check_inputs(const Result *model, const Result *result, Error *error) {
    if (model->state_count != result->state_count || model->param_count != result->param_count ||
        model->disturbance_count != result->disturbance_count) {
        return error_set(error,
                         "the result is about %.200s, which has other states, params or "
                         "disturbances than this model",
                         result->model);
    }
    for (int i = 0; i < result_start_count(model) + model->disturbance_count; i++) {
        if (strcmp(input_name(model, i), input_name(result, i)) != 0) {
            return error_set(error, "the result has '%.200s' where this model has '%.200s'",
                             input_name(result, i), input_name(model, i));
        }
    }
    return true;
}

// Without a counterexample, a run that leaves a domain will do.
static Replay find_replay(const SimulationRequest *request) {
    const Result *result = request->result;
    for (int i = 0; i < result->spec_count; i++) {
        const ResultSpec *spec = &result->specs[i];
        if (spec->counterexample.initial &&
            (!request->spec || !strcmp(request->spec, spec->name))) {
            Replay replay = {.run = &spec->counterexample, .step = spec->counterexample.step};
            if (spec->late.rows != NULL) {
                replay.step = spec->late.step;
                replay.cycle = spec->late.cycle;
            }
            (void)error_set(&replay.words, "the run that broke %.200s at step %d", spec->name,
                            replay.step);
            return replay;
        }
    }
    for (int i = 0; i < result->warning_count && !request->spec; i++) {
        const ResultWarning *warning = &result->warnings[i];
        if (warning->run.initial) {
            Replay replay = {.run = &warning->run, .step = warning->step};
            (void)error_set(&replay.words, "the run that left the domain of %.200s at step %d",
                            warning->operation, warning->step);
            return replay;
        }
    }
    return (Replay){0};
}

static bool check_replay(const SimulationRequest *request, const Replay *replay, Error *error) {
    if (replay->run == NULL) {
        return error_set(error,
                         "the result has no counterexample%s%.200s, so there is no run to replay",
                         request->spec ? " to " : "", request->spec ? request->spec : "");
    }
    return request->result->disturbance_count == 0 ||
           replay->cycle <= request->result->horizon + 1 ||
           error_set(error,
                     "%.300s cannot be replayed: its disturbances go on past the result's horizon",
                     replay->words.text);
}

// The value that the run gave a choice, or else `otherwise`. The program of an exact flow has
// disturbances of its own after the model's, which no run records.
static double recorded(const Program *program, const Result *result, const Replay *replay,
                       int choice, double otherwise) {
    if (choice < program->carried) {
        return replay->run->initial[choice];
    }
    int step = (choice - program->carried) / program->plan->disturbance_count;
    int which = (choice - program->carried) % program->plan->disturbance_count;
    step = replay->cycle > 0 ? step % replay->cycle : step;
    if (step > result->horizon || which >= result->disturbance_count) {
        return otherwise;
    }
    return replay->run->disturbances[step * result->disturbance_count + which];
}

static void choose(double *choices, const Program *program, const SimulationRequest *request,
                   const Replay *replay) {
    for (int z = 0; z < program_choice_count(program, program->plan->horizon); z++) {
        const PlanInput *input = program_choice_input(program, z);
        choices[z] = interval_middle((Interval){input->lo.mid, input->hi.mid});
        if (replay->run != NULL) {
            choices[z] = recorded(program, request->result, replay, z, choices[z]);
        }
        if (input->name &&
            override_find(request->overrides, request->override_count, input->name)) {
            choices[z] = real_clamp(choices[z], input->lo.mid, input->hi.mid);
        }
    }
}

static void follow(Simulation *simulation, Simulator *simulator, const double *choices) {
    const Program *program = simulator->program;
    const Plan *plan = program->plan;
    for (int step = 0; step <= plan->horizon; step++) {
        double *row = simulation_row(simulation, step);
        simulate_step(simulator, choices, 0, 1, 0, step, step == plan->horizon);
        for (int c = 0; c < program->columns; c++) {
            *row++ = simulate_value(simulator, program->watched[c], 0);
        }
        for (int i = plan->state_count; i < program->carried + simulation->model.disturbance_count;
             i++) {
            *row++ = simulate_value(simulator, i, 0);
        }
        if (step == 0 && plan->assumption >= 0) {
            Literal assumed = {plan->assumption, true};
            simulation->breaks_assume = !(simulate_robustness(simulator, assumed, 0) >= 0);
        }
    }
}

// False where memory ran out.
static bool simulate(Simulation *simulation, const Plan *plan, const Kernel *kernel,
                     const SimulationRequest *request, const Replay *replay) {
    size_t row = (size_t)result_name_count(&simulation->model) * sizeof(double);
    simulation->values = calloc((size_t)plan->horizon + 1, row);
    Program program;
    Blocks blocks = {0};
    bool done = program_init(&program, plan, kernel) && simulation->values != NULL;
    if (done) {
        Simulator simulator;
        simulate_init(&simulator, &blocks, &program);
        double *choices =
            BLOCK_TAKE(&blocks, program_choice_count(&program, plan->horizon), double);
        done = !blocks.failed;
        if (done) {
            choose(choices, &program, request, replay);
            follow(simulation, &simulator, choices);
        }
    }
    block_clear(&blocks);
    program_clear(&program);
    return done;
}

static VerifyOutcome starve(Error *error) {
    (void)error_set(error, "out of memory");
    return VERIFY_INTERNAL_FAILURE;
}

static VerifyOutcome simulate_changed(Simulation *simulation, Plan *plan,
                                      const SimulationRequest *request, Error *error) {
    const Kernel *kernel = kernel_find(request->kernel);
    if (kernel == NULL) {
        (void)error_set(error, "this processor cannot run the %s kernel", request->kernel);
        return VERIFY_BAD_INPUT;
    }
    Replay replay = request->result != NULL ? find_replay(request) : (Replay){0};
    if (plan->forever) {
        double steps = real_max(real_max(plan->horizon, ENDLESS_STEPS), replay.step);
        plan->horizon = (int)real_min(steps, PLAN_MAX_HORIZON);
    }
    if (!result_init(&simulation->model, plan)) {
        return starve(error);
    }
    if (request->result != NULL) {
        if (!check_inputs(&simulation->model, request->result, error) ||
            !check_replay(request, &replay, error)) {
            return VERIFY_BAD_INPUT;
        }
        simulation->is_other_plan = request->result->plan_identity != plan->identity;
        simulation->replayed = strdup(replay.words.text);
        if (simulation->replayed == NULL) {
            return starve(error);
        }
    }
    return simulate(simulation, plan, kernel, request, &replay) ? VERIFY_DONE : starve(error);
}

VerifyOutcome simulation_run(Simulation *simulation, const Plan *plan,
                             const SimulationRequest *request, Error *error) {
    *simulation = (Simulation){0};
    Plan changed;
    VerifyOutcome outcome = VERIFY_BAD_INPUT;
    if (override_plan(&changed, plan, request->overrides, request->override_count, error)) {
        outcome = simulate_changed(simulation, &changed, request, error);
    }
    override_clear(&changed);
    return outcome;
}

void simulation_clear(Simulation *simulation) {
    result_clear(&simulation->model);
    free(simulation->values);
    free(simulation->replayed);
    *simulation = (Simulation){0};
}
