#include "outputs.h"

#include "report/csv.h"
#include "report/page.h"
#include "report/result_file.h"

#include <errno.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

// Generous estimates, for leaving time within the budget.
static const double seconds_per_file = 0.002;
static const double seconds_per_number = 200e-9;
static const double regions_per_thread_second = 5000;
static const double most_regions = 500000;

static bool is_stdout(const char *path) {
    return strcmp(path, "-") == 0;
}

static const char *last_component(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static bool stat_folder_of(const char *path, struct stat *folder) {
    char name[PATH_MAX];
    (void)snprintf(name, sizeof name, "%.*s.", (int)(last_component(path) - path), path);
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
                            : strcmp(last_component(a), last_component(b)) == 0 &&
                                  stat_folder_of(a, &one) && stat_folder_of(b, &other);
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
        if (options_has_ending(path, endings[i])) {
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
    if (options->run.emit_lp && !make_folder(options->run.emit_lp, error)) {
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

double outputs_reserve(const Outputs *outputs, const Plan *plan, const VerifyOptions *run) {
    double steps = plan->horizon + 1.0;
    double columns = plan->state_count + plan->output_count;
    double runs = run->samples + plan->spec_count;
    double sets = steps * (4 * columns + 2);
    double traces = steps * runs * (columns + plan->disturbance_count);
    double regions = real_min(regions_per_thread_second * run->threads * run->budget, most_regions);
    double map = run->backward >= 0 ? regions * (2 * plan->state_count + 1) : 0;
    const double numbers[OUTPUT_COUNT] = {
        [OUTPUT_JSON] = sets + traces + map,
        [OUTPUT_CSV] = sets + map,
        [OUTPUT_PLOT] = real_min(sets + traces, 1e5) + map,
        [OUTPUT_REPORT] = sets + traces + map,
    };
    double seconds = 0;
    for (OutputKind kind = 0; kind < OUTPUT_COUNT; kind++) {
        if (outputs->options->outputs[kind]) {
            seconds += seconds_per_file + seconds_per_number * numbers[kind];
        }
    }
    return seconds;
}

bool outputs_write(Outputs *outputs, OutputKind kind, const Result *result, Error *error) {
    FileWriter *writer = &outputs->writers[kind];
    if (!writer->stream && !file_begin(writer, outputs->options->outputs[kind], error)) {
        return false;
    }
    if (kind == OUTPUT_JSON) {
        result_file_write(result, writer->stream);
    } else if (kind == OUTPUT_CSV) {
        csv_write(result, writer->stream);
    } else if (kind == OUTPUT_PLOT) {
        PlotAxes axes = outputs->axes.count > 0 ? outputs->axes : plot_default_axes(result);
        plot_write(result, &axes, writer->stream);
    } else {
        page_write(result, writer->stream);
    }
    return file_commit(writer, error);
}

void outputs_clear(Outputs *outputs) {
    for (OutputKind kind = 0; kind < OUTPUT_COUNT; kind++) {
        file_abandon(&outputs->writers[kind]);
    }
}
