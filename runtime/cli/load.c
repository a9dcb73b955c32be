#include "cli/load.h"

#include "cli/child.h"
#include "support/file.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>

static const size_t largest_source = (size_t)1 << 30;

static bool is_newer(struct timespec a, struct timespec b) {
    return a.tv_sec != b.tv_sec ? a.tv_sec > b.tv_sec : a.tv_nsec > b.tv_nsec;
}

static bool find_newest(Loaded *loaded, Error *error) {
    DIR *folder = opendir(".");
    if (!folder) {
        return error_set(error, "cannot look for a plan in this folder: %s", strerror(errno));
    }
    char newest[sizeof(struct dirent)] = "";
    char model[sizeof(struct dirent)] = "MODEL.nfl";
    struct timespec changed = {0};
    for (struct dirent *entry = readdir(folder); entry; entry = readdir(folder)) {
        const char *name = entry->d_name;
        struct stat file;
        if (name[0] != '.' && file_has_ending(name, ".nfl")) {
            (void)snprintf(model, sizeof model, "%s", name);
        }
        if (name[0] == '.' || !file_has_ending(name, ".nflp") || stat(name, &file) != 0 ||
            !S_ISREG(file.st_mode)) {
            continue;
        }
        bool wins_tie = !is_newer(changed, file.st_mtim) && strcmp(name, newest) < 0;
        if (!newest[0] || is_newer(file.st_mtim, changed) || wins_tie) {
            (void)snprintf(newest, sizeof newest, "%s", name);
            changed = file.st_mtim;
        }
    }
    (void)closedir(folder);
    if (!newest[0]) {
        return error_set(error,
                         "there is no plan (.nflp) in this folder; compile one with nflc, or name "
                         "a model such as %s",
                         model);
    }
    loaded->path = strdup(newest);
    loaded->chosen = true;
    return true;
}

static bool locate_sources(Loaded *loaded) {
    int folder = loaded->fresh ? 0 : file_folder_length(loaded->path);
    loaded->files = (char **)calloc((size_t)loaded->model.plan.source_count + 1, sizeof(char *));
    for (int i = 0; loaded->files && i < loaded->model.plan.source_count; i++) {
        const char *path = loaded->model.plan.sources[i].path;
        if (path && asprintf(&loaded->files[i], "%.*s%s", path[0] == '/' ? 0 : folder, loaded->path,
                             path) < 0) {
            loaded->files[i] = NULL;
            return false;
        }
    }
    return loaded->files != NULL;
}

static VerifyOutcome out_of_memory(Error *error) {
    (void)error_set(error, "out of memory");
    return VERIFY_INTERNAL_FAILURE;
}

static bool is_regular_file(const char *path) {
    struct stat file;
    return path && stat(path, &file) == 0 && S_ISREG(file.st_mode);
}

static bool read_plan(Loaded *loaded, Error *error) {
    const char *path = loaded->path;
    if (plan_read(&loaded->model.plan, path, error)) {
        return true;
    }
    if (file_has_ending(path, ".onnx") || file_has_ending(path, ".nnet")) {
        return error_set(error, "%s is a network; run the .nfl model that names it", path);
    }
    Error cause = *error;
    char model[PATH_MAX];
    (void)snprintf(model, sizeof model, "%s.nfl", path);
    if (is_regular_file(model)) {
        return error_set(error, "%s; did you mean %s?", cause.text, model);
    }
    return file_has_ending(path, ".json") &&
           error_set(error, "%s; if it is a result, read it with --merge", cause.text);
}

VerifyOutcome load_plan(Loaded *loaded, const Options *options, Error *error) {
    *loaded = (Loaded){0};
    if (options->input_count > 0) {
        loaded->path = strdup(options->inputs[0]);
    } else if (!find_newest(loaded, error)) {
        return VERIFY_BAD_INPUT;
    }
    if (!loaded->path) {
        return out_of_memory(error);
    }
    loaded->fresh = file_has_ending(loaded->path, ".nfl");
    if (loaded->fresh) {
        VerifyOutcome outcome = child_compile(&loaded->model.plan, loaded->path, options, error);
        if (outcome != VERIFY_DONE) {
            return outcome;
        }
    } else if (!read_plan(loaded, error)) {
        return VERIFY_BAD_INPUT;
    }
    return locate_sources(loaded) ? VERIFY_DONE : out_of_memory(error);
}

bool load_source_changed(const Loaded *loaded, int source) {
    const char *path = loaded->files[source];
    if (loaded->fresh || !path) {
        return false;
    }
    if (!is_regular_file(path)) {
        return is_regular_file(loaded->files[0]);
    }
    char *bytes = NULL;
    size_t size = 0;
    Error ignored;
    if (!file_read(path, largest_source, &bytes, &size, &ignored)) {
        return false;
    }
    bool changed = file_digest(bytes, size) != loaded->model.plan.sources[source].digest;
    free(bytes);
    return changed;
}

void load_clear(Loaded *loaded) {
    for (int i = 0; loaded->files && i < loaded->model.plan.source_count; i++) {
        free(loaded->files[i]);
    }
    free((void *)loaded->files);
    free(loaded->path);
    plan_clear(&loaded->model.plan);
    *loaded = (Loaded){0};
}
