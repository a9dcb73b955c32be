// The search for real runs as a whole: sweeps of a cloud for the hull, and hunts against specs. It
// works in turns, each of which goes on where the last stopped, and its sweeps grow wider the
// longer it runs.
#ifndef NFL_SCOUT_H
#define NFL_SCOUT_H

#include "solver/runs/cloud.h"
#include "solver/runs/hunter.h"

// Sweeps for the hull and sweeps against a spec each grow on their own.
typedef struct {
    Cloud cloud;
    int sweeps;
    double seconds;    // of the latest
    double most_width; // that fits in memory
} Sweeper;

typedef struct {
    Space space;
    Crew crew; // its runners' harvests have what was found
    Sweeper for_hull;
    Sweeper for_specs;
    Hunter *hunters;
    double hunt_seconds;
    double sweep_seconds; // against specs
    Blocks blocks;
} Scout;

// The least that a scout takes.
double scout_least_bytes(const Program *program, int threads);

// It keeps within about `bytes`, and uses the pool during its turns. The space's box and anchor
// must outlive it. False where memory ran out. It must not move, and needs scout_clear either way.
bool scout_init(Scout *scout, Space space, Pool *pool, double bytes);

void scout_clear(Scout *scout);

typedef struct {
    double until;    // a turn does a step or a batch at least, and stops after this time
    double expected; // the seconds that this and later turns of its kind may have in all
    Deadline deadline;
} ScoutTurn;

// Widens the hull of real runs.
void scout_span(Scout *scout, ScoutTurn turn);

// Looks for runs that break the open specs, of which there is one at least. With `hasty` it stops
// at the first that seems to.
void scout_hunt(Scout *scout, ScoutTurn turn, const Lead *leads, bool hasty);

#endif
