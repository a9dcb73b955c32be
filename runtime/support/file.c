#include "support/file.h"

#include "support/array.h"
#include "support/hash.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

enum { FIRST_BLOCK = 1 << 16, MAX_LINKS = 40, MAX_ATTEMPTS = 1000 };

int file_folder_length(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash == NULL ? 0 : (int)(slash - path) + 1;
}

const char *file_name(const char *path) {
    return path + file_folder_length(path);
}

bool file_has_ending(const char *path, const char *ending) {
    size_t length = strlen(path);
    return length >= strlen(ending) && strcasecmp(path + length - strlen(ending), ending) == 0;
}

bool file_is_terminal(FILE *stream) {
    const char *kind = getenv("TERM");
    return isatty(fileno(stream)) && !(kind != NULL && strcmp(kind, "dumb") == 0);
}

bool file_takes_colour(FILE *stream) {
    const char *refusal = getenv("NO_COLOR");
    return file_is_terminal(stream) && (refusal == NULL || *refusal == '\0');
}

static bool cannot(Error *error, const char *verb, const char *path, int cause) {
    char buffer[128];
    return error_set(error, "cannot %s '%.700s': %s", verb, path,
                     strerror_r(cause, buffer, sizeof buffer));
}

// Returns an errno value. The size of a pipe is not known ahead, so `expected` is only a hint.
static int read_all(int descriptor, size_t expected, size_t limit, char **bytes, size_t *size) {
    size_t capacity = 0;
    for (;;) {
        if (*size > limit) {
            return EFBIG;
        }
        size_t wanted = expected < limit ? expected : limit;
        char *grown = array_reserve(*bytes, &capacity, (*size > wanted ? *size : wanted) + 1, 1);
        if (grown == NULL) {
            return ENOMEM;
        }
        *bytes = grown;
        size_t end = capacity > limit ? limit + 1 : capacity;
        ssize_t count = read(descriptor, *bytes + *size, end - *size);
        if (count > 0) {
            *size += (size_t)count;
        } else if (count == 0) {
            (*bytes)[*size] = '\0';
            return 0;
        } else if (errno != EINTR) {
            return errno;
        }
    }
}

bool file_read(const char *path, size_t limit, char **bytes, size_t *size, Error *error) {
    *bytes = NULL;
    *size = 0;
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) {
        return cannot(error, "read", path, errno);
    }
    struct stat status;
    bool sized = fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode);
    size_t expected = sized ? (size_t)status.st_size : FIRST_BLOCK;
    int cause =
        sized && expected > limit ? EFBIG : read_all(descriptor, expected, limit, bytes, size);
    close(descriptor);
    if (cause == 0) {
        return true;
    }
    free(*bytes);
    *bytes = NULL;
    *size = 0;
    if (cause != EFBIG) {
        return cannot(error, "read", path, cause);
    }
    bool large = limit >= 1 << 20;
    return error_set(error, "cannot read '%.700s': it is larger than the limit of %zu %s", path,
                     large ? limit >> 20 : limit, large ? "MB" : "bytes");
}

uint64_t file_digest(const void *bytes, size_t size) {
    return hash_bytes(HASH_SEED, bytes, size);
}

// Where a chain of symbolic links ends, even if no file is there yet. Sets errno on failure.
static char *follow_links(const char *path) {
    char *current = strdup(path);
    for (int depth = 0; current != NULL && depth < MAX_LINKS; depth++) {
        char target[PATH_MAX];
        ssize_t length = readlink(current, target, sizeof target);
        if (length <= 0) {
            return current;
        }
        char *next = NULL;
        int kept = target[0] == '/' ? 0 : file_folder_length(current);
        if (asprintf(&next, "%.*s%.*s", kept, current, (int)length, target) < 0) {
            next = NULL;
        }
        free(current);
        current = next;
    }
    int cause = current == NULL ? ENOMEM : ELOOP;
    free(current);
    errno = cause;
    return NULL;
}

// Unlike mkstemp, this lets the umask choose the mode. The name is short, so that it fits wherever
// the real one does.
static int create_temporary(FileWriter *writer) {
    for (int attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
        char *name = NULL;
        if (asprintf(&name, "%.*s.nfl-%ld-%d.tmp", file_folder_length(writer->path), writer->path,
                     (long)getpid(), attempt) < 0) {
            errno = ENOMEM;
            return -1;
        }
        int descriptor = open(name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (descriptor >= 0) {
            writer->temporary = name;
            return descriptor;
        }
        int cause = errno;
        free(name);
        errno = cause;
        if (cause != EEXIST) {
            break;
        }
    }
    return -1;
}

// Replacing the file that standard output or error is redirected to would cut the stream off.
static FILE *standard_stream(const struct stat *status) {
    FILE *streams[] = {stdout, stderr};
    for (size_t i = 0; i < 2; i++) {
        struct stat other;
        if (fstat(fileno(streams[i]), &other) == 0 && other.st_dev == status->st_dev &&
            other.st_ino == status->st_ino) {
            return streams[i];
        }
    }
    return NULL;
}

// Sets errno on failure.
static FILE *open_stream(FileWriter *writer, const char *path) {
    struct stat status;
    bool exists = stat(path, &status) == 0;
    if (!exists && (errno != ENOENT || path[0] == '\0')) {
        return NULL;
    }
    FILE *standard = exists ? standard_stream(&status) : NULL;
    bool direct = exists && (standard != NULL || !S_ISREG(status.st_mode) || status.st_nlink == 0);
    writer->path = direct ? strdup(path) : follow_links(path);
    if (writer->path == NULL) {
        return NULL;
    }
    if (direct) {
        return standard != NULL ? standard : fopen(path, "we");
    }
    // A rename would ignore the protection of a read-only file.
    if (exists && access(writer->path, W_OK) != 0) {
        return NULL;
    }
    int descriptor = create_temporary(writer);
    if (descriptor < 0) {
        return NULL;
    }
    if (exists) {
        (void)fchmod(descriptor, status.st_mode & 0777); // not every file system has modes
    }
    FILE *stream = fdopen(descriptor, "w");
    if (stream == NULL) {
        close(descriptor);
        errno = ENOMEM;
    }
    return stream;
}

bool file_begin(FileWriter *writer, const char *path, Error *error) {
    *writer = (FileWriter){0};
    if (strcmp(path, "-") == 0) {
        writer->path = strdup("standard output");
        writer->stream = writer->path == NULL ? NULL : stdout;
    } else {
        writer->stream = open_stream(writer, path);
    }
    if (writer->stream == NULL) {
        cannot(error, "write", path, errno);
        file_abandon(writer);
        return false;
    }
    return true;
}

static bool close_stream(FileWriter *writer) {
    FILE *stream = writer->stream;
    writer->stream = NULL;
    return stream == NULL || stream == stdout || stream == stderr || fclose(stream) == 0;
}

bool file_commit(FileWriter *writer, Error *error) {
    // After a write that failed earlier there may be nothing left to flush, and then errno still
    // holds its cause.
    bool ok = fflush(writer->stream) == 0 && !ferror(writer->stream) && close_stream(writer) &&
              (writer->temporary == NULL || rename(writer->temporary, writer->path) == 0);
    if (ok) {
        free(writer->temporary);
        writer->temporary = NULL;
    } else {
        cannot(error, "write", writer->path, errno != 0 ? errno : EIO);
    }
    file_abandon(writer);
    return ok;
}

void file_abandon(FileWriter *writer) {
    close_stream(writer);
    if (writer->temporary != NULL) {
        unlink(writer->temporary);
    }
    free(writer->temporary);
    free(writer->path);
    *writer = (FileWriter){0};
}
