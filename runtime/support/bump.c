#include "support/bump.h"

#include <stdlib.h>

// Chunks grow with the total, so that a small job touches few pages and a large one has few chunks.
enum { LEAST_CHUNK_BYTES = 1 << 16, GROWTH_DIVISOR = 4 };

struct BumpChunk {
    struct BumpChunk *next;
    size_t size;
    _Alignas(BUMP_ALIGNMENT) char bytes[];
};

static struct BumpChunk *new_chunk(Bump *bump, size_t bytes) {
    size_t room = bump->cap > bump->bytes ? bump->cap - bump->bytes : 0;
    size_t size = bytes + LEAST_CHUNK_BYTES + bump->bytes / GROWTH_DIVISOR;
    size = (size < room ? size : room) & -(size_t)BUMP_ALIGNMENT;
    struct BumpChunk *chunk =
        size >= bytes ? aligned_alloc(BUMP_ALIGNMENT, sizeof *chunk + size) : NULL;
    if (chunk != NULL) {
        chunk->next = NULL;
        chunk->size = size;
        bump->bytes += size;
    }
    return chunk;
}

bool bump_reserve(Bump *bump, size_t bytes) {
    bytes += BUMP_ALIGNMENT;
    while (bump->left < bytes) {
        struct BumpChunk **link = bump->current != NULL ? &bump->current->next : &bump->first;
        if (*link == NULL) {
            *link = new_chunk(bump, bytes);
        }
        if (*link == NULL) {
            bump->refused = true;
            return false;
        }
        bump->current = *link;
        bump->next = bump->current->bytes;
        bump->left = bump->current->size;
    }
    return true;
}

void *bump_try(Bump *bump, size_t bytes) {
    return bump_reserve(bump, bytes) ? bump_take(bump, bytes) : NULL;
}

void bump_rewind(Bump *bump) {
    bump->current = NULL;
    bump->next = NULL;
    bump->left = 0;
    bump->refused = false;
}

void bump_clear(Bump *bump) {
    while (bump->first != NULL) {
        struct BumpChunk *next = bump->first->next;
        free(bump->first);
        bump->first = next;
    }
    *bump = (Bump){.cap = bump->cap};
}
