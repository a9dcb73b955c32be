#include "cli/child.h"

#include "support/array.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { BAD_MODEL_STATUS = 2, CHUNK = 65536 };

static void find_compiler(char path[PATH_MAX]) {
    ssize_t length = readlink("/proc/self/exe", path, PATH_MAX - sizeof "nflc");
    char *slash = length > 0 ? memrchr(path, '/', (size_t)length) : NULL;
    if (slash) {
        memcpy(slash + 1, "nflc", sizeof "nflc");
    }
    if (!slash || access(path, X_OK) != 0) {
        memcpy(path, "nflc", sizeof "nflc");
    }
}

// Returns 0 or an errno value.
static int spawn_compiler(pid_t *child, int output, const char *model, const Options *options) {
    char compiler[PATH_MAX];
    char operand[PATH_MAX + 2];
    find_compiler(compiler);
    (void)snprintf(operand, sizeof operand, "%s%s", model[0] == '-' ? "./" : "", model);
    const char *first_words[] = {compiler, operand, "-o", "-"};
    size_t more = (size_t)options->compiler_word_count * sizeof(char *);
    char **words = (char **)calloc(1, sizeof first_words + more + sizeof(char *));
    posix_spawn_file_actions_t actions;
    int failure = words ? posix_spawn_file_actions_init(&actions) : ENOMEM;
    if (failure == 0) {
        memcpy((void *)words, (const void *)first_words, sizeof first_words);
        memcpy((char *)words + sizeof first_words, (const void *)options->compiler_words, more);
        failure = posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
        failure = failure ? failure : posix_spawnp(child, compiler, &actions, NULL, words, environ);
        (void)posix_spawn_file_actions_destroy(&actions);
    }
    free((void *)words);
    return failure;
}

// Reads to the end. The caller frees `*bytes` in every case.
static bool drain(int input, char **bytes, size_t *size) {
    for (size_t capacity = 0;;) {
        char *larger = array_reserve(*bytes, &capacity, *size + CHUNK + 1, 1);
        if (!larger) {
            return false;
        }
        *bytes = larger;
        ssize_t count = read(input, *bytes + *size, CHUNK);
        if (count == 0) {
            (*bytes)[*size] = '\0';
            return true;
        }
        if (count < 0 && errno != EINTR) {
            return false;
        }
        *size += count > 0 ? (size_t)count : 0;
    }
}

static VerifyOutcome await_compiler(pid_t child, Error *error) {
    int status = 0;
    while (waitpid(child, &status, 0) < 0) {
        if (errno != EINTR) {
            (void)error_set(error, "lost track of nflc: %s", strerror(errno));
            return VERIFY_INTERNAL_FAILURE;
        }
    }
    if (WIFSIGNALED(status)) {
        (void)error_set(error, "nflc was ended by a signal: %s", strsignal(WTERMSIG(status)));
        return VERIFY_INTERNAL_FAILURE;
    }
    if (WEXITSTATUS(status) == BAD_MODEL_STATUS) {
        error->text[0] = '\0';
        return VERIFY_BAD_INPUT;
    }
    if (WEXITSTATUS(status) != 0) {
        (void)error_set(error, "nflc failed with status %d", WEXITSTATUS(status));
        return VERIFY_INTERNAL_FAILURE;
    }
    return VERIFY_DONE;
}

VerifyOutcome child_compile(Plan *plan, const char *model, const Options *options, Error *error) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        (void)error_set(error, "cannot make a pipe to nflc: %s", strerror(errno));
        return VERIFY_INTERNAL_FAILURE;
    }
    (void)signal(SIGCHLD, SIG_DFL); // a parent that ignores it would hide the exit status
    pid_t child = 0;
    int failure = spawn_compiler(&child, ends[1], model, options);
    (void)close(ends[1]);
    char *bytes = NULL;
    size_t size = 0;
    bool whole = failure == 0 && drain(ends[0], &bytes, &size);
    (void)close(ends[0]);
    if (failure != 0) {
        (void)error_set(error, "cannot run nflc to compile %s: %s; put it beside nflrun or on PATH",
                        model, strerror(failure));
        return VERIFY_BAD_INPUT;
    }
    VerifyOutcome outcome = await_compiler(child, error);
    if (!whole) {
        (void)error_set(error, "cannot hold the plan that nflc made of %s", model);
        outcome = VERIFY_INTERNAL_FAILURE;
    } else if (outcome == VERIFY_DONE && !plan_parse(plan, bytes, size, error)) {
        outcome = VERIFY_BAD_INPUT;
    }
    free(bytes);
    return outcome;
}
