#include "base/path.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

const char *path_beside(Arena *arena, const char *file, const char *name) {
    const char *slash = strrchr(file, '/');
    if (!slash || name[0] == '/') {
        return name;
    }
    return arena_format(arena, "%.*s/%s", (int)(slash - file), file, name);
}

const char *path_resolve(Arena *arena, const char *path) {
    char resolved[PATH_MAX];
    return realpath(path, resolved) ? arena_format(arena, "%s", resolved) : NULL;
}

const char *path_relative(Arena *arena, const char *folder, const char *file) {
    folder = strcmp(folder, "/") == 0 ? folder : arena_format(arena, "%s/", folder);
    size_t shared = 0;
    for (size_t i = 0; folder[i] && folder[i] == file[i]; i++) {
        shared = folder[i] == '/' ? i + 1 : shared;
    }
    const char *way = file + shared;
    for (size_t i = shared; folder[i]; i++) {
        way = folder[i] == '/' ? arena_format(arena, "../%s", way) : way;
    }
    return way;
}
