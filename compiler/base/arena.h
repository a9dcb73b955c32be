// The memory and the work of one compilation. Passing the limit on either is a fatal error, so no
// function here returns a failure, and nothing is freed before the end.
#ifndef NFL_ARENA_H
#define NFL_ARENA_H

#include "base/diagnostic.h"

#include <stddef.h>

typedef struct ArenaBlock ArenaBlock;

typedef struct {
    Diagnostics *diagnostics;
    ArenaBlock *blocks;
    char *free;
    size_t room;
    size_t total;
    long operations;
} Arena;

// Zeroed room for `count` items.
void *arena_alloc(Arena *arena, int count, size_t size);

// Returns `items`, or a larger copy, with room for one more after the first `count`. The array must
// have been grown from NULL by this function alone, which is how its capacity is known.
void *arena_grow(Arena *arena, void *items, int count, size_t size);

// The first `length` bytes of `text`, followed by a NUL.
char *arena_copy(Arena *arena, const char *text, int length);

char *arena_format(Arena *arena, const char *format, ...) DIAGNOSTIC_FORMAT(2);

// A place for a pointer from malloc, which is then freed with the arena.
char **arena_holder(Arena *arena);

// Counts work against LIMIT_OPERATIONS.
void arena_spend(Arena *arena, long operations);

// Refuses at once work that is sure to come and to pass that limit. It counts nothing.
void arena_foresee(const Arena *arena, long operations);

void arena_clear(Arena *arena);

#endif
