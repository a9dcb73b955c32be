// The reason for a failure, worded for the user. Library code fills it in; a main file prints it.
#ifndef NFL_ERROR_H
#define NFL_ERROR_H

#include <stdbool.h>

typedef struct {
    char text[1024];
} Error;

// Formats the message, cutting it short if need be. Returns false, for `return error_set(...)`.
bool error_set(Error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
