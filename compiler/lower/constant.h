// Exact real constants: a ball that holds the number, and an identity.
//
// Different reals can have the same ball, as 1 + 1e-20 and 1 - 1e-20 do, and sharing a node between
// them would be unsound. So an inexact constant is numbered by the operations that made it, and
// two constants count as the same only when `mid` and `id` both agree.
#ifndef NFL_CONSTANT_H
#define NFL_CONSTANT_H

#include "base/ball.h"
#include "base/table.h"

typedef struct {
    Ball ball;
    int id; // 0 when exact; the negative of a constant has the negative id
} Constant;

typedef struct {
    Arena *arena;
    Table ids;
    bool in_doubles; // round every result and call it exact, as a `const` does
    bool overflowed; // set, never cleared, by an operation that then returns 1
} ConstantPool;

typedef enum { ORDER_BELOW, ORDER_EQUAL, ORDER_ABOVE, ORDER_UNKNOWN } ConstantOrder;

static inline Constant constant_exact(double x) {
    return (Constant){{x + 0.0, 0}, 0}; // the addition turns -0 into 0
}

static inline bool constant_is(Constant a, double x) {
    return a.id == 0 && a.ball.mid == x;
}

static inline Constant constant_negate(Constant a) {
    return (Constant){{0 - a.ball.mid, a.ball.rad}, -a.id};
}

// True for exactly one of a non-zero constant and its negative, even if its sign is unknown.
static inline bool constant_leans_negative(Constant a) {
    return a.ball.mid < 0 || (a.ball.mid == 0 && a.id < 0);
}

bool constant_excludes_zero(Constant a);
ConstantOrder constant_order(Constant a, Constant b);

Constant constant_add(ConstantPool *pool, Constant a, Constant b);
Constant constant_multiply(ConstantPool *pool, Constant a, Constant b);

// `b` must exclude zero.
Constant constant_divide(ConstantPool *pool, Constant a, Constant b);

Constant constant_max(ConstantPool *pool, Constant a, Constant b);

// As ball_atom.
BallOutcome constant_atom(ConstantPool *pool, AtomKind kind, Constant parameter, Constant x,
                          Constant *result);

// As ball_mod or ball_atan2, for that kind of node.
BallOutcome constant_pair(ConstantPool *pool, PlanNodeKind kind, Constant a, Constant b,
                          Constant *result);

#endif
