// nflrun: gets a result, by running a plan or by merging shards, or a simulation; and reports it.
#include "cli/load.h"
#include "cli/outputs.h"
#include "cli/picture.h"
#include "cli/progress.h"
#include "report/axes.h"
#include "report/result_file.h"
#include "report/simulation_report.h"
#include "report/summary.h"
#include "solver/deadline.h"
#include "verify/merge.h"

#include <errno.h>
#include <malloc.h>
#include <signal.h>
#include <stdlib.h>

typedef enum {
    STATUS_VERIFIED,
    STATUS_FALSIFIED,
    STATUS_BAD_INPUT,
    STATUS_UNDECIDED,
    STATUS_INTERNAL_FAILURE,
} Status;

enum { PICTURE_SAMPLES = 24, SHARD_SAMPLES = 8, MOST_SAMPLE_NUMBERS = 200000 };

// Those of the run that a signal is to stop.
static NflOptions *_Atomic stoppable;

static void ask_to_stop(int signal_number) {
    (void)signal_number;
    NflOptions *options = stoppable;
    if (options) {
        nfl_cancel(options);
    }
}

// A second signal does no more than the first, since `timeout` and Slurm send theirs twice.
static void catch_stop_signals(void) {
    struct sigaction action = {.sa_handler = ask_to_stop, .sa_flags = SA_RESTART};
    (void)sigaction(SIGINT, &action, NULL);
    (void)sigaction(SIGTERM, &action, NULL);
}

static void say(Ink ink, const char *kind, const char *text) {
    Terminal terminal = terminal_of(stderr);
    terminal_print(&terminal, INK_BOLD, "nflrun: ");
    terminal_print(&terminal, ink, "%s", kind);
    terminal_print(&terminal, INK_PLAIN, "%s\n", text);
}

static Status fail(VerifyOutcome outcome, const Error *error) {
    if (outcome == VERIFY_BAD_INPUT) {
        if (error->text[0]) {
            say(INK_BAD, "error: ", error->text);
        }
        return STATUS_BAD_INPUT;
    }
    say(INK_BAD, "internal failure, so there is no verdict: ", error->text);
    return STATUS_INTERNAL_FAILURE;
}

// Takes over the error of a call into the library, or its lack.
static VerifyOutcome outcome_of(NflError *failure, Error *error) {
    if (!failure) {
        return VERIFY_DONE;
    }
    (void)error_set(error, "%s", nfl_error_text(failure));
    bool internal = nfl_error_is_internal(failure);
    nfl_error_free(failure);
    return internal ? VERIFY_INTERNAL_FAILURE : VERIFY_BAD_INPUT;
}

static void describe_plan(const Loaded *loaded, bool quiet) {
    Error note;
    if (loaded->chosen && !quiet) {
        (void)error_set(&note, "running %s, the newest plan here", loaded->path);
        say(INK_PLAIN, "", note.text);
    }
    for (int i = 0; i < loaded->model.plan.source_count; i++) {
        if (load_source_changed(loaded, i)) {
            (void)error_set(&note, "%s has changed since %s was compiled; run nflc again",
                            loaded->files[i], loaded->path);
            say(INK_DOUBT, "warning: ", note.text);
        }
    }
}

// A shard keeps a few, since pictures are made after the merge.
static int default_samples(const Options *options, const Plan *plan) {
    bool pictured = options->outputs[OUTPUT_PLOT] || options->outputs[OUTPUT_REPORT];
    int for_merge = options->library->run.shard_count > 1 ? SHARD_SAMPLES : 0;
    double numbers = (plan->horizon + 1.0) * (plan_input_count(plan) + plan->output_count);
    return (int)real_min(pictured ? PICTURE_SAMPLES : for_merge, MOST_SAMPLE_NUMBERS / numbers);
}

// `run` is NULL for a simulation.
static bool check_axes(Outputs *outputs, const Plan *plan, const VerifyOptions *run, Error *error) {
    const char *text = outputs->options->library->axes;
    FigureStyle style = options_style(outputs->options->library);
    Result names;
    bool fine =
        (result_init(&names, plan) && (!run || run->over_count == 0 ||
                                       regions_set_over(&names.map, run->over, run->over_count))) ||
        error_set(error, "out of memory");
    fine = fine && (run ? axes_choose : simulation_report_axes)(&outputs->axes, text, &style,
                                                                &names, error);
    result_clear(&names);
    return fine;
}

static bool check_outputs(Outputs *outputs, const Loaded *loaded, const VerifyOptions *run,
                          Error *error) {
    bool fine = outputs_spare(outputs, loaded->path, error);
    for (int i = 0; fine && i < loaded->model.plan.source_count; i++) {
        fine = !loaded->files[i] || outputs_spare(outputs, loaded->files[i], error);
    }
    if (fine && outputs->options->outputs[OUTPUT_PLOT]) {
        fine = check_axes(outputs, &loaded->model.plan, run, error);
    }
    return fine && outputs_prepare(outputs, error);
}

static VerifyOutcome run_plan(const Loaded *loaded, Outputs *outputs, NflResult **result,
                              Error *error) {
    const Options *options = outputs->options;
    const Plan *plan = &loaded->model.plan;
    VerifyOptions *run = &options->library->run;
    VerifyOptions resolved;
    Plan changed;
    bool fine = override_plan(&changed, plan, options->library->overrides,
                              options->library->override_count, error) &&
                options_resolve(options->library, &changed, &resolved, error);
    override_clear(&changed);
    if (!fine || !check_outputs(outputs, loaded, &resolved, error)) {
        return VERIFY_BAD_INPUT;
    }
    Progress progress = {.stream = stderr, .budget = run->budget, .horizon = plan->horizon};
    resolved.samples = run->samples >= 0 ? run->samples : default_samples(options, plan);
    run->budget -= real_min(outputs_reserve(outputs, plan, &resolved), 0.8 * run->budget);
    run->picture = picture_wish(outputs, plan, run->budget);
    run->samples = resolved.samples;
    if (!options->quiet && file_is_terminal(stderr)) {
        run->progress = progress_draw;
        run->context = &progress;
    }
    stoppable = options->library;
    catch_stop_signals();
    NflError *failure = NULL;
    *result = nfl_verify(&loaded->model, options->library, &failure);
    progress_erase(&progress);
    run->context = NULL;
    return outcome_of(failure, error);
}

static VerifyOutcome obtain_by_running(Outputs *outputs, NflResult **result, Error *error) {
    Loaded loaded;
    VerifyOutcome outcome = load_plan(&loaded, outputs->options, error);
    if (outcome == VERIFY_DONE) {
        describe_plan(&loaded, outputs->options->quiet);
        outcome = run_plan(&loaded, outputs, result, error);
    }
    load_clear(&loaded);
    return outcome;
}

static VerifyOutcome obtain_by_merging(Outputs *outputs, NflResult **result, Error *error) {
    const Options *options = outputs->options;
    MergePart *parts = calloc((size_t)options->input_count, sizeof(MergePart));
    *result = calloc(1, sizeof **result);
    if (!parts || !*result) {
        free(parts);
        (void)error_set(error, "out of memory");
        return VERIFY_INTERNAL_FAILURE;
    }
    const char *axes = options->library->axes;
    FigureStyle style = options_style(options->library);
    bool fine = true;
    for (int i = 0; fine && i < options->input_count; i++) {
        parts[i].name = options->inputs[i];
        fine = outputs_spare(outputs, parts[i].name, error) &&
               result_file_read(&parts[i].result, parts[i].name, error);
    }
    fine = fine && axes_choose(&outputs->axes, axes, &style, &parts[0].result, error) &&
           outputs_prepare(outputs, error);
    VerifyOutcome outcome =
        fine ? merge_results(parts, options->input_count, &(*result)->result, error)
             : VERIFY_BAD_INPUT;
    for (int i = 0; i < options->input_count; i++) {
        result_clear(&parts[i].result);
    }
    free(parts);
    catch_stop_signals(); // what is left is short, and is not to leave temporary files
    return outcome;
}

static Status status_of(const Result *result) {
    Status status = result->missing_count > 0 ? STATUS_UNDECIDED : STATUS_VERIFIED;
    for (int i = 0; i < result->spec_count && result->map.spec < 0 && !result->empty; i++) {
        if (result->specs[i].verdict == VERDICT_FALSIFIED) {
            return STATUS_FALSIFIED;
        }
        status = result->specs[i].verdict == VERDICT_VERIFIED ? status : STATUS_UNDECIDED;
    }
    return status;
}

static Status flush_stdout(Status status) {
    if (fflush(stdout) == 0 && !ferror(stdout)) {
        return status;
    }
    Error error;
    (void)error_set(&error, "cannot write to standard output: %s", strerror(errno));
    return fail(VERIFY_BAD_INPUT, &error);
}

// One output that fails does not cost the others, nor the summary.
static Status report(Outputs *outputs, const Result *result) {
    const Options *options = outputs->options;
    Status status = status_of(result);
    bool stdout_is_free = !outputs_take_stdout(outputs);
    if (!options->quiet) {
        Terminal terminal = terminal_of(stdout_is_free ? stdout : stderr);
        summary_print(&terminal, result);
        status = stdout_is_free ? flush_stdout(status) : status;
    }
    for (OutputKind kind = 0; kind < OUTPUT_COUNT; kind++) {
        Error error;
        if (options->outputs[kind] && !outputs_write(outputs, kind, result, &error)) {
            status = fail(VERIFY_BAD_INPUT, &error);
        }
    }
    return status;
}

static Status obtain_and_report(const Options *options) {
    Outputs outputs = {.options = options};
    NflResult *result = NULL;
    Error error = {{0}};
    VerifyOutcome outcome = options->merge ? obtain_by_merging(&outputs, &result, &error)
                                           : obtain_by_running(&outputs, &result, &error);
    Status status =
        outcome == VERIFY_DONE ? report(&outputs, &result->result) : fail(outcome, &error);
    nfl_result_free(result);
    outputs_clear(&outputs);
    return status;
}

static VerifyOutcome simulate(const Loaded *loaded, Outputs *outputs, NflSimulation **simulation,
                              Error *error) {
    const Options *options = outputs->options;
    NflResult earlier = {0};
    if ((options->replay && !outputs_spare(outputs, options->replay, error)) ||
        !check_outputs(outputs, loaded, NULL, error) ||
        (options->replay && !result_file_read(&earlier.result, options->replay, error))) {
        return VERIFY_BAD_INPUT;
    }
    NflError *failure = NULL;
    *simulation = options->replay
                      ? nfl_replay(&loaded->model, &earlier, NULL, options->library, &failure)
                      : nfl_simulate(&loaded->model, options->library, &failure);
    result_clear(&earlier.result);
    return outcome_of(failure, error);
}

static Status report_simulation(Outputs *outputs, const Simulation *simulation) {
    Status status = STATUS_VERIFIED;
    bool stdout_is_free = !outputs_take_stdout(outputs);
    if (!outputs->options->quiet) {
        Terminal terminal = terminal_of(stdout_is_free ? stdout : stderr);
        simulation_report_table(&terminal, simulation);
        status = stdout_is_free ? flush_stdout(status) : status;
    }
    catch_stop_signals(); // what is left is short, and is not to leave temporary files
    for (OutputKind kind = 0; kind < OUTPUT_COUNT; kind++) {
        Error error;
        if (outputs->options->outputs[kind] &&
            !outputs_write_simulation(outputs, kind, simulation, &error)) {
            status = fail(VERIFY_BAD_INPUT, &error);
        }
    }
    return status;
}

static Status simulate_and_report(const Options *options) {
    Outputs outputs = {.options = options};
    NflSimulation *simulation = NULL;
    Error error = {{0}};
    Loaded loaded;
    VerifyOutcome outcome = load_plan(&loaded, options, &error);
    if (outcome == VERIFY_DONE) {
        describe_plan(&loaded, options->quiet);
        outcome = simulate(&loaded, &outputs, &simulation, &error);
    }
    Status status =
        simulation ? report_simulation(&outputs, &simulation->simulation) : fail(outcome, &error);
    nfl_simulation_free(simulation);
    load_clear(&loaded);
    outputs_clear(&outputs);
    return status;
}

int main(int argc, char **argv) {
    double started = deadline_now();
    // A closed pipe and a limit on file size are then errors that we can report.
    (void)signal(SIGPIPE, SIG_IGN);
    (void)signal(SIGXFSZ, SIG_IGN);
    // lp_solve frees its workspace after each solve. Were that given back to the system each time,
    // touching it afresh would take longer than a small solve does.
    (void)mallopt(M_TRIM_THRESHOLD, 16 << 20);

    Options options;
    Error error;
    Status status = STATUS_VERIFIED;
    if (!options_parse(&options, argc, argv, &error)) {
        status = fail(VERIFY_BAD_INPUT, &error);
    } else if (options.help || options.version) {
        (void)fputs(options.help ? options_help : "nflrun " NFL_VERSION "\n", stdout);
        status = flush_stdout(status);
    } else {
        options.library->run.started = started;
        status = options.simulate ? simulate_and_report(&options) : obtain_and_report(&options);
    }
    stoppable = NULL;
    options_clear(&options);
    return (int)status;
}
