// Backward reachability: a query from step 0 whose cells end as regions of the start, each with the
// verdict of one spec.
#ifndef NFL_MAP_H
#define NFL_MAP_H

#include "solver/search/query.h"

typedef enum { MAP_UNKNOWN, MAP_HOLDS, MAP_FAILS, MAP_EXCLUDED, MAP_VERDICT_COUNT } MapVerdict;

typedef struct Map {
    int spec;
    int sides; // the states
    int count;
    int capacity;
    Interval *boxes; // from malloc
    MapVerdict *verdicts;
    double share[MAP_VERDICT_COUNT]; // of the start's volume
    atomic_bool failed;              // memory ran out, and the regions no longer tile the start
    pthread_mutex_t lock;
} Map;

// Makes a new query from step 0, whose depth covers the spec, draw this map.
void map_init(Map *map, Query *query, int spec);

// The share that is undecided of the volume that is not excluded. No worker may be busy.
double map_undecided_share(const Query *query);

// Turns the query's open cells into unknown regions.
void map_finish(Map *map, Query *query);

void map_clear(Map *map);

#endif
