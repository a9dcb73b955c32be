#include "base/arena.h"

#include <stdalign.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

enum { BLOCK_BYTES = 1 << 16, FIRST_CAPACITY = 4 };

struct ArenaBlock {
    ArenaBlock *next;
    char *bytes;
};

char **arena_holder(Arena *arena) {
    ArenaBlock *block = calloc(1, sizeof *block);
    if (!block) {
        diagnostic_fatal(arena->diagnostics, "out of memory");
    }
    block->next = arena->blocks;
    arena->blocks = block;
    return &block->bytes;
}

static char *new_block(Arena *arena, size_t size) {
    if (size > LIMIT_MEMORY_BYTES - arena->total) {
        diagnostic_fatal(arena->diagnostics,
                         "the model is too large: compiling it takes more than %d MB",
                         LIMIT_MEMORY_BYTES >> 20);
    }
    char **holder = arena_holder(arena);
    *holder = calloc(1, size);
    if (!*holder) {
        diagnostic_fatal(arena->diagnostics, "out of memory");
    }
    arena->total += size;
    return *holder;
}

void *arena_alloc(Arena *arena, int count, size_t size) {
    size_t bytes = ((size_t)count * size + alignof(double) - 1) & ~(alignof(double) - 1);
    if (bytes > BLOCK_BYTES / 8) {
        return new_block(arena, bytes);
    }
    if (bytes >= arena->room) {
        arena->free = new_block(arena, BLOCK_BYTES);
        arena->room = BLOCK_BYTES;
    }
    char *start = arena->free;
    arena->free += bytes;
    arena->room -= bytes;
    return start;
}

void *arena_grow(Arena *arena, void *items, int count, size_t size) {
    if (count == 0) {
        return arena_alloc(arena, FIRST_CAPACITY, size);
    }
    bool full = count >= FIRST_CAPACITY && (count & (count - 1)) == 0;
    return full ? memcpy(arena_alloc(arena, 2 * count, size), items, (size_t)count * size) : items;
}

char *arena_copy(Arena *arena, const char *text, int length) {
    return memcpy(arena_alloc(arena, length + 1, 1), text, (size_t)length);
}

char *arena_format(Arena *arena, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *text = arena_alloc(arena, length + 1, 1);
    va_start(arguments, format);
    (void)vsnprintf(text, (size_t)length + 1, format, arguments);
    va_end(arguments);
    return text;
}

void arena_spend(Arena *arena, long operations) {
    arena_foresee(arena, operations);
    arena->operations += operations;
}

void arena_foresee(const Arena *arena, long operations) {
    if (arena->operations + operations > LIMIT_OPERATIONS) {
        diagnostic_fatal(arena->diagnostics,
                         "the model is too large: with its functions and substeps expanded, it "
                         "takes more than %d operations",
                         LIMIT_OPERATIONS);
    }
}

void arena_clear(Arena *arena) {
    while (arena->blocks) {
        ArenaBlock *block = arena->blocks;
        arena->blocks = block->next;
        free(block->bytes);
        free(block);
    }
    *arena = (Arena){0};
}
