#include "support/file.h"

#include <dirent.h>
#include <fcntl.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cmocka.h>

// Each test runs in an empty folder of its own.
static int enter_folder(void **state) {
    char *folder = strdup("/tmp/nfl-file-XXXXXX");
    *state = folder;
    return folder == NULL || mkdtemp(folder) == NULL ? -1 : chdir(folder);
}

static int remove_all(void) {
    int count = 0;
    DIR *folder = opendir(".");
    for (struct dirent *entry = NULL; folder != NULL && (entry = readdir(folder)) != NULL;) {
        count += unlink(entry->d_name) == 0;
    }
    if (folder != NULL) {
        closedir(folder);
    }
    return count;
}

static int leave_folder(void **state) {
    remove_all();
    int status = rmdir(*state);
    free(*state);
    return status;
}

static bool write_text(const char *path, const char *text, Error *error) {
    FileWriter writer;
    if (!file_begin(&writer, path, error)) {
        return false;
    }
    (void)fputs(text, writer.stream);
    return file_commit(&writer, error);
}

static void put(const char *path, const char *text) {
    Error error;
    assert_true(write_text(path, text, &error));
}

static void assert_holds(const char *path, const char *expected) {
    char *bytes = NULL;
    size_t size = 0;
    Error error;
    assert_true(file_read(path, strlen(expected), &bytes, &size, &error));
    assert_string_equal(bytes, expected);
    assert_int_equal(size, strlen(expected));
    free(bytes);
}

static mode_t mode_of(const char *path) {
    struct stat status;
    assert_int_equal(lstat(path, &status), 0);
    return status.st_mode;
}

static void reading_names_the_cause_of_failure(void **state) {
    (void)state;
    put("five", "12345");
    const char *cases[][2] = {{"five", "limit of 4 bytes"},
                              {"/dev/zero", "limit of 4 bytes"},
                              {"absent", "'absent': No such file"}};
    for (size_t i = 0; i < 3; i++) {
        char *bytes = NULL;
        size_t size = 0;
        Error error;
        assert_false(file_read(cases[i][0], 4, &bytes, &size, &error));
        assert_null(bytes);
        assert_non_null(strstr(error.text, cases[i][1]));
    }
}

static void the_earlier_file_stays_until_the_commit(void **state) {
    (void)state;
    put("out", "old");
    FileWriter writer;
    Error error;
    assert_true(file_begin(&writer, "out", &error));
    (void)fputs("new", writer.stream);
    assert_int_equal(fflush(writer.stream), 0);
    assert_holds("out", "old");
    file_abandon(&writer);
    file_abandon(&writer);
    assert_holds("out", "old");
    assert_int_equal(remove_all(), 1);
}

static void modes_are_kept_or_follow_the_umask(void **state) {
    (void)state;
    mode_t before = umask(027);
    put("out", "");
    assert_int_equal(mode_of("out") & 0777, 0640);
    assert_int_equal(chmod("out", 0604), 0);
    put("out", "again");
    assert_int_equal(mode_of("out") & 0777, 0604);
    umask(before);
}

static void links_are_written_through(void **state) {
    (void)state;
    assert_int_equal(symlink("middle", "link") | symlink("target", "middle"), 0);
    put("link", "first");
    put("link", "second");
    assert_true(S_ISLNK(mode_of("link")));
    assert_holds("target", "second");
    Error error;
    assert_int_equal(symlink("loop", "loop"), 0);
    assert_false(write_text("loop", "", &error));
}

static void a_pipe_is_not_replaced(void **state) {
    (void)state;
    assert_int_equal(mkfifo("pipe", 0600), 0);
    int end = open("pipe", O_RDONLY | O_NONBLOCK);
    put("pipe", "abc");
    char bytes[8];
    assert_int_equal(read(end, bytes, sizeof bytes), 3);
    close(end);
    assert_true(S_ISFIFO(mode_of("pipe")));
}

static void redirected_output_is_appended_to(void **state) {
    (void)state;
    put("log", "before ");
    assert_int_equal(fflush(stdout), 0);
    int saved = dup(STDOUT_FILENO);
    int log = open("log", O_WRONLY | O_APPEND);
    dup2(log, STDOUT_FILENO);
    Error error;
    bool ok = write_text("/dev/stdout", "one ", &error) && write_text("-", "two", &error);
    dup2(saved, STDOUT_FILENO);
    close(saved);
    close(log);
    assert_true(ok);
    assert_holds("log", "before one two");
}

static void a_path_that_cannot_be_written_fails_at_once(void **state) {
    (void)state;
    FileWriter writer;
    Error error;
    assert_false(file_begin(&writer, "absent/out", &error));
    assert_string_equal(error.text, "cannot write 'absent/out': No such file or directory");
    assert_false(file_begin(&writer, ".", &error));
    assert_non_null(strstr(error.text, "directory"));
    assert_false(file_begin(&writer, "", &error));
}

static void running_out_of_room_loses_nothing(void **state) {
    (void)state;
    put("out", "old");
    static char text[20000];
    memset(text, 'x', sizeof text - 1);
    struct rlimit before;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &before), 0);
    (void)signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){100, before.rlim_max});
    Error error;
    bool ok = write_text("out", text, &error);
    setrlimit(RLIMIT_FSIZE, &before);
    assert_false(ok);
    assert_string_equal(error.text, "cannot write 'out': File too large");
    assert_holds("out", "old");
    assert_int_equal(remove_all(), 1);
}

// Stored plans hold digests, so this value may never change.
static void digests_are_stable_and_see_every_byte(void **state) {
    (void)state;
    char text[] = "twenty-one characters";
    uint64_t whole = file_digest(text, 21);
    assert_int_equal(whole, UINT64_C(0x7ccc4fc5f285281b));
    assert_int_not_equal(file_digest(text, 22), whole);
    for (size_t i = 0; i < 21; i++) {
        text[i] ^= 1;
        assert_int_not_equal(file_digest(text, 21), whole);
        text[i] ^= 1;
    }
}

#define IN_FOLDER(test) cmocka_unit_test_setup_teardown(test, enter_folder, leave_folder)

int main(void) {
    const struct CMUnitTest tests[] = {
        IN_FOLDER(reading_names_the_cause_of_failure),
        IN_FOLDER(the_earlier_file_stays_until_the_commit),
        IN_FOLDER(modes_are_kept_or_follow_the_umask),
        IN_FOLDER(links_are_written_through),
        IN_FOLDER(a_pipe_is_not_replaced),
        IN_FOLDER(redirected_output_is_appended_to),
        IN_FOLDER(a_path_that_cannot_be_written_fails_at_once),
        IN_FOLDER(running_out_of_room_loses_nothing),
        cmocka_unit_test(digests_are_stable_and_see_every_byte),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
