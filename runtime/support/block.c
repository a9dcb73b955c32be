#include "support/block.h"

#include <stdint.h>
#include <stdlib.h>

enum { ALIGNMENT = 64 };

// AddressSanitizer sees an overrun only at the end of a block.
#ifdef __SANITIZE_ADDRESS__
enum { MAY_SHARE = 0 };
#else
enum { MAY_SHARE = 1 };
#endif

struct Block {
    struct Block *previous;
};

static char *allocate(Blocks *blocks, size_t bytes, bool zeroed) {
    size_t whole = sizeof(struct Block) + ALIGNMENT + bytes;
    struct Block *block = zeroed ? calloc(1, whole) : malloc(whole);
    if (block == NULL) {
        blocks->failed = true;
        return NULL;
    }
    block->previous = blocks->last;
    blocks->last = block;
    char *start = (char *)(block + 1);
    return start + (ALIGNMENT - (uintptr_t)start % ALIGNMENT) % ALIGNMENT;
}

static void *take(Blocks *blocks, size_t count, size_t size, bool zeroed) {
    if (count > SIZE_MAX / 2 / size) {
        blocks->failed = true;
        return NULL;
    }
    size_t bytes = (count * size / ALIGNMENT + 1) * ALIGNMENT;
    blocks->bytes += bytes;
    if (!MAY_SHARE || bytes > blocks->chunk / 4) {
        return allocate(blocks, count * size, zeroed);
    }
    if (bytes > blocks->spare_bytes) {
        blocks->spare = allocate(blocks, blocks->chunk, true);
        blocks->spare_bytes = blocks->spare != NULL ? blocks->chunk : 0;
    }
    char *start = blocks->spare;
    if (start != NULL) {
        blocks->spare += bytes;
        blocks->spare_bytes -= bytes;
    }
    return start;
}

void *block_take(Blocks *blocks, size_t count, size_t size) {
    return take(blocks, count, size, true);
}

void *block_take_raw(Blocks *blocks, size_t count, size_t size) {
    return take(blocks, count, size, false);
}

void block_clear(Blocks *blocks) {
    while (blocks->last != NULL) {
        struct Block *previous = blocks->last->previous;
        free(blocks->last);
        blocks->last = previous;
    }
    *blocks = (Blocks){0};
}
