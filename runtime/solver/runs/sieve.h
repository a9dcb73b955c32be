// Thins a crowd of states to those that later steps are likely to need. In whitened coordinates it
// keeps the furthest along each of many directions, and the outermost in each cell of a grid and
// each mode. The first carry the convex hull on, and the second what folds or switches outwards
// later.
#ifndef NFL_SIEVE_H
#define NFL_SIEVE_H

#include "solver/runs/extremes.h"
#include "solver/runs/whitening.h"

// The most points that one call of sieve_enter takes.
enum { SIEVE_CHUNK = 64 };

typedef struct {
    _Alignas(64) Records records;
    bool used;
} SieveHand;

// Cells, hashed to a stretch of the records.
typedef struct {
    int first;
    int count;
    double resolution; // cells in one standard deviation
} SieveGrid;

typedef struct {
    const Kernel *kernel;
    Whitening whitening;
    // The records are for these in turn: directions and their opposites, the two sides of each
    // variable, and the two grids.
    int direction_count;
    double *directions;
    SieveGrid by_radius;
    SieveGrid by_merit;
    int capacity; // all of them
    int hand_count;
    SieveHand *hands;
    bool *taken; // for each point
} Sieve;

typedef struct {
    int size;      // of a point
    int places;    // for survivors, beside two for each variable; at least 4
    int offspring; // a crowd has at most this many points for each survivor
    bool by_merit; // a quarter of the places go by that
    int hands;     // threads
} SieveShape;

void sieve_init(Sieve *sieve, Blocks *blocks, const Kernel *kernel, SieveShape shape,
                Random *random);

// Takes up a new crowd.
void sieve_begin(Sieve *sieve, Crowd crowd, Random *random);

// Enters some of the crowd, from point `first` on. Each hand may do so at the same time. `merits`
// has a number for each point of the crowd, unless none go by merit.
void sieve_enter(Sieve *sieve, int hand, Crowd crowd, const double *merits, int first, int count);

// Writes the numbers of the survivors in ascending order, and gives how many they are.
int sieve_finish(Sieve *sieve, Crowd crowd, int *survivors);

#endif
