// Unit directions that keep their distance from one another.
#ifndef NFL_FAN_H
#define NFL_FAN_H

#include "solver/lp/polytope.h"
#include "support/bump.h"

typedef struct {
    double bearing;
    int index;
} FanPlace;

typedef struct {
    const Simplex *simplex;
    int most;
    Polytope rows; // one for each direction
    FanPlace *order;
} Fan;

// Room for `most` directions of `dimension` entries, which is at least two. False without room.
bool fan_init(Fan *fan, const Simplex *simplex, int dimension, int most, Bump *memory);

// Scales a direction to a length of one. False where that cannot be done.
bool fan_normalise(double *direction, int dimension);

// Takes a unit direction unless the fan is full, or has one within the angle whose square is given.
bool fan_offer(Fan *fan, const double *direction, double square_angle);

// Sets `order` by the bearing in the plane of the first two entries, so that neighbours in it are
// neighbours in direction. Threads that share it out then work on different sides of a set.
void fan_sort(Fan *fan);

void fan_direction(const Fan *fan, int index, double *direction);

#endif
