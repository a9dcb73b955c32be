// atan2(y, x): the angle of the point (x, y). It is 0 at the origin, and pi on its cut, where y is
// 0 and x negative. Here pi is the double, as in a model: the true angle is clamped to [-pi, pi],
// which moves it by at most ANGLE_PI_ERROR.
#ifndef NFL_ANGLE_H
#define NFL_ANGLE_H

#include "numeric/interval.h"

// The true pi is above M_PI by less than this.
#define ANGLE_PI_ERROR 1.23e-16

// A true turn.
#define ANGLE_TURN ((Ball){2 * M_PI, 2 * ANGLE_PI_ERROR})

// In plain floating point.
double angle_value(double y, double x);

// Contains the angle of every point of the box; with `below`, of those where y is negative. It also
// contains the true angle, unless that is beyond [-pi, pi].
Interval angle_image(Interval y, Interval x, bool below);

// Contains atan(v / u) - slope * v over the box, which is bounded and has u above zero.
Interval angle_offset(Interval v, Interval u, double slope);

#endif
