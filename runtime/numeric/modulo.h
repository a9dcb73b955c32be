// mod(x, y) = x - y * floor(x / y), which has the sign of y. The floor is its number of turns.
#ifndef NFL_MODULO_H
#define NFL_MODULO_H

#include "numeric/interval.h"

// In plain floating point; NaN where y is 0.
double modulo_value(double x, double y);

// Contains the turns for all members, and has whole ends. Undefined where y holds zero.
Interval modulo_turns(Interval x, Interval y);

// Contains mod(x, y) for the members whose turns lie in `turns`. Undefined where y holds zero.
Interval modulo_image(Interval x, Interval y, Interval turns);

#endif
