// Files as both programs use them: read at once, and written so that a failure leaves the earlier
// file as it was.
#ifndef NFL_FILE_H
#define NFL_FILE_H

#include "support/error.h"

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

// The length of a path up to and with its last slash, and what follows that.
int file_folder_length(const char *path);
const char *file_name(const char *path);

// Whether the path ends so, in either case.
bool file_has_ending(const char *path, const char *ending);

// Whether the stream is a terminal that can rewrite a line; and one on which NO_COLOR is not set.
bool file_is_terminal(FILE *stream);
bool file_takes_colour(FILE *stream);

// Reads at most `limit` bytes, and refuses a longer file. The caller frees `*bytes`, which is
// followed by a NUL that `*size` does not count.
bool file_read(const char *path, size_t limit, char **bytes, size_t *size, Error *error);

// A hash that notices change and damage. It is part of the plan format, and is not cryptographic.
uint64_t file_digest(const void *bytes, size_t size);

typedef struct {
    FILE *stream;
    char *path;
    char *temporary; // NULL where the stream goes straight to its end: "-", a device or a pipe
} FileWriter;

// Opens a temporary file beside `path`; "-" is standard output. Follow with commit or abandon.
bool file_begin(FileWriter *writer, const char *path, Error *error);

// Checks that every write succeeded, renames the file into place, and releases the writer.
bool file_commit(FileWriter *writer, Error *error);

// Removes the temporary file and releases the writer. Harmless on a zeroed or released writer.
void file_abandon(FileWriter *writer);

#endif
