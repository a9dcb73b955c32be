// File paths. Results live in the arena.
#ifndef NFL_PATH_H
#define NFL_PATH_H

#include "base/arena.h"

// `name` as seen from the folder of `file`.
const char *path_beside(Arena *arena, const char *file, const char *name);

// Absolute, with no links; NULL if there is no such path.
const char *path_resolve(Arena *arena, const char *path);

// The way from `folder` to `file`, both resolved.
const char *path_relative(Arena *arena, const char *folder, const char *file);

#endif
