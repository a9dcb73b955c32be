#include "support/hash.h"

#include <endian.h>
#include <string.h>

uint64_t hash_bytes(uint64_t state, const void *bytes, size_t size) {
    const unsigned char *next = bytes;
    state = hash_word(state, size);
    for (; size >= sizeof(uint64_t); size -= sizeof(uint64_t), next += sizeof(uint64_t)) {
        uint64_t word = 0;
        memcpy(&word, next, sizeof word);
        state = hash_word(state, le64toh(word));
    }
    uint64_t tail = 0;
    for (size_t i = 0; i < size; i++) {
        tail |= (uint64_t)next[i] << (8 * i);
    }
    return hash_word(state, tail);
}
