// SplitMix64 (Steele, Lea and Flood, 2014). Any seed gives a good stream, so a stream can be made
// again from the numbers that named it.
#ifndef NFL_RANDOM_H
#define NFL_RANDOM_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    uint64_t state;
} Random;

static inline uint64_t random_bits(Random *random) {
    uint64_t x = random->state += 0x9e3779b97f4a7c15U;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31);
}

// A stream of its own for each name.
static inline Random random_fork(Random parent, uint64_t name) {
    parent.state ^= name * 0xd1342543de82ef95U;
    return (Random){random_bits(&parent)};
}

// Uniform in [0, 1).
static inline double random_share(Random *random) {
    return (double)(int64_t)(random_bits(random) >> 11) * 0x1p-53;
}

static inline bool random_chance(Random *random, double probability) {
    return random_share(random) < probability;
}

static inline int random_below(Random *random, int count) {
    return (int)(((random_bits(random) >> 32) * (uint64_t)count) >> 32);
}

// A bell with mean 0 and variance 1: the sum of four uniform numbers, each of variance 1/12.
static inline double random_bell(Random *random) {
    uint64_t bits = random_bits(random);
    int sum = 0;
    for (int shift = 0; shift < 64; shift += 16) {
        sum += (int)((bits >> shift) & 0xffff);
    }
    return (sum * 0x1p-16 - 2) * sqrt(3);
}

// Between `least` and 1, with every order of magnitude as likely as another.
static inline double random_magnitude(Random *random, double least) {
    return pow(least, random_share(random));
}

#endif
