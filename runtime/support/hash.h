// The hash behind file digests and a plan's checksum. Stored plans depend on every constant here.
#ifndef NFL_HASH_H
#define NFL_HASH_H

#include <stddef.h>
#include <stdint.h>

#define HASH_SEED UINT64_C(0x4e464c20706c616e)

// For a given word this is a bijection of the state, so a change to one word always shows.
static inline uint64_t hash_word(uint64_t state, uint64_t word) {
    state = (state ^ word) * UINT64_C(0x9e3779b97f4a7c15);
    return state ^ (state >> 29);
}

uint64_t hash_bytes(uint64_t state, const void *bytes, size_t size);

#endif
