// Lists of names as people type them: "x, v[1], v[2]".
#ifndef NFL_NAMES_H
#define NFL_NAMES_H

#include <stddef.h>

// Copies the next name without its spaces, and returns what follows it: a comma or the end.
const char *names_take(const char *text, char *name, size_t size);

#endif
