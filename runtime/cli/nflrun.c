// nflrun: gets a result, by running a plan or by merging shards, and reports it.
#include "cli/axes.h"
#include "cli/load.h"
#include "cli/outputs.h"
#include "cli/picture.h"
#include "cli/progress.h"
#include "cli/suggest.h"
#include "report/result_file.h"
#include "report/summary.h"
#include "report/zones.h"
#include "solver/deadline.h"
#include "verify/merge.h"

#include <errno.h>
#include <malloc.h>
#include <sched.h>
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

static atomic_bool stop_asked;

static void ask_to_stop(int signal_number) {
    (void)signal_number;
    atomic_store(&stop_asked, true);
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

static void describe_plan(const Loaded *loaded, bool quiet) {
    Error note;
    if (loaded->chosen && !quiet) {
        (void)error_set(&note, "running %s, the newest plan here", loaded->path);
        say(INK_PLAIN, "", note.text);
    }
    for (int i = 0; i < loaded->plan.source_count; i++) {
        if (load_source_changed(loaded, i)) {
            (void)error_set(&note, "%s has changed since %s was compiled; run nflc again",
                            loaded->files[i], loaded->path);
            say(INK_DOUBT, "warning: ", note.text);
        }
    }
}

static bool find_spec(const Plan *plan, const char *name, int *index, Error *error) {
    Suggestion suggestion = {.spelling.word = name};
    for (*index = 0; *index < plan->spec_count; ++*index) {
        if (strcmp(name, plan->specs[*index].name) == 0) {
            return true;
        }
        suggest_offer(&suggestion, plan->specs[*index].name);
    }
    return plan->spec_count > 0
               ? suggest_error(&suggestion, "spec", error)
               : error_set(error, "--backward needs a spec, but the model has none");
}

static int usable_cores(void) {
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

// A shard keeps a few, since pictures are made after the merge.
static int default_samples(const Options *options, const Plan *plan) {
    bool pictured = options->outputs[OUTPUT_PLOT] || options->outputs[OUTPUT_REPORT];
    int for_merge = options->run.shard_count > 1 ? SHARD_SAMPLES : 0;
    double numbers = (plan->horizon + 1.0) * (plan_input_count(plan) + plan->output_count);
    return (int)real_min(pictured ? PICTURE_SAMPLES : for_merge, MOST_SAMPLE_NUMBERS / numbers);
}

static bool check_outputs(Outputs *outputs, const Loaded *loaded, Error *error) {
    bool fine = outputs_spare(outputs, loaded->path, error);
    for (int i = 0; fine && i < loaded->plan.source_count; i++) {
        fine = !loaded->files[i] || outputs_spare(outputs, loaded->files[i], error);
    }
    if (fine && outputs->options->axes) {
        Result names;
        fine = (result_init(&names, &loaded->plan) || error_set(error, "out of memory")) &&
               axes_parse(&outputs->axes, outputs->options->axes, &names, error);
        result_clear(&names);
    }
    return fine && outputs_prepare(outputs, error);
}

static VerifyOutcome run_plan(const Loaded *loaded, Outputs *outputs, Result *result,
                              Error *error) {
    const Options *options = outputs->options;
    const Plan *plan = &loaded->plan;
    VerifyOptions run = options->run;
    if ((options->backward && !find_spec(plan, options->backward, &run.backward, error)) ||
        !check_outputs(outputs, loaded, error)) {
        return VERIFY_BAD_INPUT;
    }
    run.threads = run.threads > 0 ? run.threads : usable_cores();
    run.samples = run.samples >= 0 ? run.samples : default_samples(options, plan);
    run.budget -= real_min(outputs_reserve(outputs, plan, &run), 0.8 * run.budget);
    run.picture = picture_wish(outputs, plan, run.budget);
    run.stop = &stop_asked;
    Progress progress = {.stream = stderr, .budget = options->run.budget, .horizon = plan->horizon};
    if (!options->quiet && file_is_terminal(stderr)) {
        run.progress = progress_draw;
        run.context = &progress;
    }
    catch_stop_signals();
    VerifyOutcome outcome = verify_run(plan, &run, result, error);
    progress_erase(&progress);
    result->seconds = deadline_now() - run.started;
    if (outcome == VERIFY_DONE && !zones_add(result, plan)) {
        (void)error_set(error, "out of memory");
        return VERIFY_INTERNAL_FAILURE;
    }
    return outcome;
}

static VerifyOutcome obtain_by_running(Outputs *outputs, Result *result, Error *error) {
    Loaded loaded;
    VerifyOutcome outcome = load_plan(&loaded, outputs->options, error);
    if (outcome == VERIFY_DONE) {
        describe_plan(&loaded, outputs->options->quiet);
        outcome = run_plan(&loaded, outputs, result, error);
    }
    load_clear(&loaded);
    return outcome;
}

static VerifyOutcome obtain_by_merging(Outputs *outputs, Result *result, Error *error) {
    const Options *options = outputs->options;
    MergePart *parts = calloc((size_t)options->input_count, sizeof(MergePart));
    if (!parts) {
        (void)error_set(error, "out of memory");
        return VERIFY_INTERNAL_FAILURE;
    }
    bool fine = true;
    for (int i = 0; fine && i < options->input_count; i++) {
        parts[i].name = options->inputs[i];
        fine = outputs_spare(outputs, parts[i].name, error) &&
               result_file_read(&parts[i].result, parts[i].name, error);
    }
    fine = fine &&
           (!options->axes || axes_parse(&outputs->axes, options->axes, &parts[0].result, error)) &&
           outputs_prepare(outputs, error);
    VerifyOutcome outcome =
        fine ? merge_results(parts, options->input_count, result, error) : VERIFY_BAD_INPUT;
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

static bool has_its_evidence(const Result *result, Error *error) {
    for (int i = 0; i < result->spec_count; i++) {
        const ResultSpec *spec = &result->specs[i];
        if (spec->verdict == VERDICT_FALSIFIED && !spec->counterexample.initial) {
            return error_set(error, "%s was called falsified without a run", spec->name);
        }
    }
    return true;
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
    Result result = {0};
    Error error = {{0}};
    VerifyOutcome outcome = options->merge ? obtain_by_merging(&outputs, &result, &error)
                                           : obtain_by_running(&outputs, &result, &error);
    if (outcome == VERIFY_DONE && !has_its_evidence(&result, &error)) {
        outcome = VERIFY_INTERNAL_FAILURE;
    }
    Status status = outcome == VERIFY_DONE ? report(&outputs, &result) : fail(outcome, &error);
    result_clear(&result);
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
        options.run.started = started;
        status = obtain_and_report(&options);
    }
    options_clear(&options);
    return (int)status;
}
