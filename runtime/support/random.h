// Pseudo-random numbers from a state that the caller keeps.
#ifndef NFL_RANDOM_H
#define NFL_RANDOM_H

#include <stdint.h>

// Uniform in [0, 1), by SplitMix64 (Steele, Lea and Flood, 2014).
static inline double random_uniform(uint64_t *state) {
    uint64_t x = *state += 0x9e3779b97f4a7c15U;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
    return (double)((x ^ (x >> 31)) >> 11) * 0x1p-53;
}

#endif
