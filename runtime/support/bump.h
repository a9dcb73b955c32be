// Memory that is handed out in order and taken back all at once, to be used again. Unlike `Blocks`
// it is not zeroed, has a cap, and may be refused without harm.
#ifndef NFL_BUMP_H
#define NFL_BUMP_H

#include <stdbool.h>
#include <stddef.h>

enum { BUMP_ALIGNMENT = 64 };

// A Bump that is zeroed but for its cap is empty.
typedef struct {
    size_t cap;   // on `bytes`
    size_t bytes; // of all chunks
    struct BumpChunk *first;
    struct BumpChunk *current;
    char *next;
    size_t left;  // in the current chunk
    bool refused; // a request, since the last rewind
} Bump;

// Makes sure that the next `bytes` can be taken, in pieces that are each rounded up to the
// alignment. False at the cap, or where memory ran out.
bool bump_reserve(Bump *bump, size_t bytes);

// Part of what was reserved.
static inline void *bump_take(Bump *bump, size_t bytes) {
    char *start = bump->next;
    bytes = (bytes + BUMP_ALIGNMENT - 1) & -(size_t)BUMP_ALIGNMENT;
    bump->next += bytes;
    bump->left -= bytes;
    return start;
}

#define BUMP_TAKE(bump, count, Type) ((Type *)bump_take(bump, (size_t)(count) * sizeof(Type)))

// Reserves and takes; NULL where that fails.
void *bump_try(Bump *bump, size_t bytes);

#define BUMP_TRY(bump, count, Type) ((Type *)bump_try(bump, (size_t)(count) * sizeof(Type)))

// Takes everything back, and keeps the chunks.
void bump_rewind(Bump *bump);

// Frees the chunks, and keeps the cap.
void bump_clear(Bump *bump);

#endif
