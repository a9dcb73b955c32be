// Backward reachability: a query from step 0 whose cells end as regions of the start, each with the
// verdict of one spec.
#ifndef NFL_MAP_H
#define NFL_MAP_H

#include "map/regions.h"
#include "solver/search/query.h"

typedef struct Map {
    RegionMap regions;
    int sides;
    int choices[PLAN_MAX_INPUTS];  // that each side is
    bool is_side[PLAN_MAX_INPUTS]; // for each state and param
    bool hides_states;
    int side_end;                       // one past the last choice that is a side
    double volume[REGION_EXCLUDED + 1]; // by verdict, as a share of the start's
    atomic_bool failed;                 // memory ran out, and the regions no longer tile the start
    pthread_mutex_t lock;
} Map;

// Makes a new query from step 0, whose depth covers the spec, draw this map. Its sides are the
// states and params in `over`, or with a count of zero the states.
void map_init(Map *map, Query *query, int spec, const int *over, int over_count);

// The share that is undecided of the volume that is not excluded. No worker may be busy.
double map_undecided_share(const Query *query);

// Turns the query's open cells into regions with this verdict.
void map_close_cells(Query *query, RegionVerdict verdict);

// Hands all regions over to `regions`, and tidies them for about `seconds`. False where memory ran
// out, now or earlier.
bool map_finish(Map *map, const Query *query, RegionMap *regions, double seconds);

void map_clear(Map *map);

#endif
