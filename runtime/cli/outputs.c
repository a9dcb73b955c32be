#include "cli/outputs.h"

#include "report/csv.h"
#include "report/page.h"
#include "report/result_file.h"
#include "report/simulation_report.h"

#include <errno.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

// Generous estimates, for leaving time within the budget.
static const double seconds_per_file = 0.002;
static const double seconds_per_number = 100e-9;

// Low estimates of what one pass over a cell costs, which limits how many regions a map can have.
static const double seconds_per_pass = 12e-6;
static const double seconds_per_node = 40e-9;

enum { BUFFER_SIZE = 1 << 16 };

static bool is_stdout(const char *path) {
    return strcmp(path, "-") == 0;
}

static bool stat_folder_of(const char *path, struct stat *folder) {
    char name[PATH_MAX];
    (void)snprintf(name, sizeof name, "%.*s.", file_folder_length(path), path);
    return stat(name, folder) == 0;
}

// Sees through links and other spellings, also for a file that is not there yet.
static bool is_same_file(const char *a, const char *b) {
    if (is_stdout(a) || is_stdout(b)) {
        return is_stdout(a) && is_stdout(b);
    }
    struct stat one;
    struct stat other;
    bool exist = stat(a, &one) == 0 && stat(b, &other) == 0;
    bool comparable = exist ? !S_ISCHR(one.st_mode)
                            : strcmp(file_name(a), file_name(b)) == 0 && stat_folder_of(a, &one) &&
                                  stat_folder_of(b, &other);
    return comparable && one.st_dev == other.st_dev && one.st_ino == other.st_ino;
}

bool outputs_spare(const Outputs *outputs, const char *input, Error *error) {
    for (OutputKind kind = 0; kind < OUTPUT_COUNT; kind++) {
        const char *path = outputs->options->outputs[kind];
        if (path && !is_stdout(path) && is_same_file(path, input)) {
            return error_set(error, "%s %s would overwrite the input %s; choose another name",
                             options_output_flag(kind), path, input);
        }
    }
    return true;
}

static bool make_folder(const char *path, Error *error) {
    char partial[PATH_MAX];
    int failure = 0;
    size_t length = strlen(path);
    for (size_t end = 1; end <= length && end < sizeof partial; end++) {
        if (end == length || path[end] == '/') {
            (void)snprintf(partial, sizeof partial, "%.*s", (int)end, path);
            failure = mkdir(partial, 0777) != 0 && errno != EEXIST ? errno : 0;
        }
    }
    struct stat folder;
    if (failure == 0 && (stat(path, &folder) != 0 || !S_ISDIR(folder.st_mode))) {
        failure = ENOTDIR;
    }
    if (failure == 0 && access(path, W_OK | X_OK) != 0) {
        failure = errno;
    }
    return failure == 0 ||
           error_set(error, "cannot write to the folder %s: %s", path, strerror(failure));
}

static bool check_name(const Options *options, OutputKind kind, Error *error) {
    static const char *const endings[] = {".nfl", ".nflp", ".onnx", ".nnet"};
    const char *path = options->outputs[kind];
    for (size_t i = 0; i < sizeof endings / sizeof *endings; i++) {
        if (file_has_ending(path, endings[i])) {
            return error_set(error, "%s needs a file to write, but %s is named like an input",
                             options_output_flag(kind), path);
        }
    }
    for (OutputKind other = 0; other < kind; other++) {
        if (options->outputs[other] && is_same_file(path, options->outputs[other])) {
            return error_set(error, "%s and %s would both write to %s", options_output_flag(other),
                             options_output_flag(kind), is_stdout(path) ? "standard output" : path);
        }
    }
    return true;
}

bool outputs_prepare(Outputs *outputs, Error *error) {
    const Options *options = outputs->options;
    for (OutputKind kind = 0; kind < OUTPUT_COUNT; kind++) {
        if (options->outputs[kind] && !check_name(options, kind, error)) {
            return false;
        }
    }
    if (options->library->emit_lp && !make_folder(options->library->emit_lp, error)) {
        return false;
    }
    for (OutputKind kind = 0; kind < OUTPUT_COUNT; kind++) {
        FileWriter *writer = &outputs->writers[kind];
        if (options->outputs[kind] && !file_begin(writer, options->outputs[kind], error)) {
            return false;
        }
        if (writer->temporary) {
            file_abandon(writer); // so that a run that is killed leaves nothing behind
        }
    }
    return true;
}

bool outputs_take_stdout(const Outputs *outputs) {
    for (OutputKind kind = 0; kind < OUTPUT_COUNT; kind++) {
        if (outputs->options->outputs[kind] && is_stdout(outputs->options->outputs[kind])) {
            return true;
        }
    }
    return false;
}

static double seconds_to_write(const Options *options, double sets, double runs) {
    const double numbers[OUTPUT_COUNT] = {
        [OUTPUT_JSON] = sets + runs,
        [OUTPUT_CSV] = sets,
        [OUTPUT_PLOT] = (options->library->size.width > 0 ? 1.5 : 0.5) * sets, // see plot_write
        [OUTPUT_REPORT] = sets + runs,
    };
    double seconds = 0;
    for (OutputKind kind = 0; kind < OUTPUT_COUNT; kind++) {
        seconds += options->outputs[kind] ? seconds_per_number * numbers[kind] : 0;
    }
    return seconds;
}

double outputs_reserve(const Outputs *outputs, const Plan *plan, const VerifyOptions *run) {
    const Options *options = outputs->options;
    double steps = plan->horizon + 1.0;
    double columns = plan->state_count + plan->output_count;
    double runs = steps * (run->samples + plan->spec_count) * (columns + plan->disturbance_count);
    double seconds = seconds_to_write(options, steps * (4 * columns + 2), runs);
    for (OutputKind kind = 0; kind < OUTPUT_COUNT; kind++) {
        seconds += options->outputs[kind] ? seconds_per_file : 0;
    }
    if (run->backward >= 0) {
        // A map grows for as long as the search goes on, so the two share what is left.
        double making =
            (seconds_per_pass + seconds_per_node * steps * plan->node_count) / run->threads;
        double writing = seconds_to_write(options, 2 * plan->state_count + 1, 0);
        double most_regions = (double)run->memory / sizeof(Interval) / plan->state_count;
        seconds += writing * real_min(run->budget / (making + writing), most_regions);
    }
    return seconds;
}

bool outputs_write(Outputs *outputs, OutputKind kind, const Result *result, Error *error) {
    FileWriter *writer = &outputs->writers[kind];
    if (!writer->stream && !file_begin(writer, outputs->options->outputs[kind], error)) {
        return false;
    }
    char buffer[BUFFER_SIZE]; // a file's stream is closed below, while this still stands
    if (writer->temporary) {
        (void)setvbuf(writer->stream, buffer, _IOFBF, sizeof buffer);
    }
    if (kind == OUTPUT_JSON) {
        result_file_write(result, writer->stream);
    } else if (kind == OUTPUT_CSV) {
        csv_write(result, writer->stream);
    } else if (kind == OUTPUT_PLOT) {
        FigureStyle style = options_style(outputs->options->library);
        PlotAxes axes = outputs->axes.count > 0 ? outputs->axes : plot_default_axes(result, &style);
        plot_write(result, &axes, &style, writer->stream);
    } else {
        page_write(result, writer->stream);
    }
    return file_commit(writer, error);
}

bool outputs_write_simulation(Outputs *outputs, OutputKind kind, const Simulation *simulation,
                              Error *error) {
    FileWriter *writer = &outputs->writers[kind];
    if (!writer->stream && !file_begin(writer, outputs->options->outputs[kind], error)) {
        return false;
    }
    if (kind == OUTPUT_CSV) {
        simulation_report_csv(simulation, writer->stream);
    } else {
        FigureStyle style = options_style(outputs->options->library);
        simulation_report_plot(simulation, &outputs->axes, &style, writer->stream);
    }
    return file_commit(writer, error);
}

void outputs_clear(Outputs *outputs) {
    for (OutputKind kind = 0; kind < OUTPUT_COUNT; kind++) {
        file_abandon(&outputs->writers[kind]);
    }
}
