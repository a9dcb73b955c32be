// Networks that a caller of the compiler gives in place of the files that a model names.
#ifndef NFL_SUBSTITUTE_H
#define NFL_SUBSTITUTE_H

#include <stddef.h>

typedef struct {
    const char *name;  // of the network; "f[2]" for one of a list
    const char *path;  // from the current folder
    const char *bytes; // if not NULL, they stand for that file, and a NUL follows them
    size_t size;
} Substitute;

// A zeroed one changes nothing.
typedef struct {
    const Substitute *items;
    int count;
    // Gives the text of a network to read in place of this file, or NULL. May be NULL.
    const char *(*convert)(void *context, const char *path);
    void *context;
} Substitutes;

#endif
