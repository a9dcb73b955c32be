// Memory that is taken in many pieces during set-up and freed at once.
#ifndef NFL_BLOCK_H
#define NFL_BLOCK_H

#include <stdbool.h>
#include <stddef.h>

// A zeroed Blocks is empty. Once a request has failed, `failed` stays set, so set-up code can take
// all that it needs and check once.
typedef struct {
    struct Block *last;
    // If set, small requests share blocks of this size. Touching a page for the first time is slow,
    // and calloc leaves only a large block untouched.
    size_t chunk;
    char *spare;
    size_t spare_bytes;
    size_t bytes;
    bool failed;
} Blocks;

// Zeroed and aligned for the kernels, or NULL. Fresh pages cost nothing until they are touched.
void *block_take(Blocks *blocks, size_t count, size_t size);

#define BLOCK_TAKE(blocks, count, Type) ((Type *)block_take(blocks, (size_t)(count), sizeof(Type)))

// The same, but not zeroed: for a large buffer that is written before it is read. In a process that
// has freed such a block before, calloc would clear all of it, however little is used.
void *block_take_raw(Blocks *blocks, size_t count, size_t size);

void block_clear(Blocks *blocks);

#endif
