// Arithmetic on constants. Each result contains the exact result for all members of the operands.
// Its `mid` is what plain doubles give for the operands' `mid`s, and its `rad` is zero when the
// operands are exact and nothing was rounded, underflow apart. Overflow gives a part that is not
// finite.
#ifndef NFL_BALL_H
#define NFL_BALL_H

#include "plan/plan.h"

typedef enum {
    BALL_DEFINED,
    BALL_UNDEFINED, // no member is in the domain
    BALL_DOUBTFUL,  // some may not be, or they may lie on both sides of a jump
} BallOutcome;

Ball ball_add(Ball a, Ball b);
Ball ball_multiply(Ball a, Ball b);

// `b` must not contain zero.
Ball ball_divide(Ball a, Ball b);

Ball ball_max(Ball a, Ball b);

// These use the runtime's enclosures, and set `result` only where the outcome is BALL_DEFINED.
BallOutcome ball_atom(Atom atom, Ball x, Ball *result);
BallOutcome ball_mod(Ball x, Ball y, Ball *result);
BallOutcome ball_atan2(Ball y, Ball x, Ball *result);

// Whether the ball is exactly some whole number.
bool ball_is_whole(Ball x);

#endif
