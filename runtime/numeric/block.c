#include "numeric/block.h"

#include <stdint.h>
#include <stdlib.h>

enum { ALIGNMENT = 64 };

struct Block {
    struct Block *previous;
};

void *block_take(Blocks *blocks, size_t count, size_t size) {
    size_t header = sizeof(struct Block) + ALIGNMENT;
    struct Block *block = NULL;
    if (count <= (SIZE_MAX - header) / size) {
        block = calloc(1, header + count * size);
    }
    if (block == NULL) {
        blocks->failed = true;
        return NULL;
    }
    block->previous = blocks->last;
    blocks->last = block;
    blocks->bytes += count * size;
    char *start = (char *)(block + 1);
    return start + (ALIGNMENT - (uintptr_t)start % ALIGNMENT) % ALIGNMENT;
}

void block_clear(Blocks *blocks) {
    while (blocks->last != NULL) {
        struct Block *previous = blocks->last->previous;
        free(blocks->last);
        blocks->last = previous;
    }
    *blocks = (Blocks){0};
}
