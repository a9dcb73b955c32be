#include "lower/constant.h"

#include "numeric/interval.h"

#include <stdlib.h>

// Atoms are operations too, under their own numbers.
enum {
    OPERATION_ADD = ATOM_KIND_COUNT,
    OPERATION_MULTIPLY,
    OPERATION_DIVIDE,
    OPERATION_MAX,
    OPERATION_MOD,
    OPERATION_ATAN2,
};

static Constant identify(ConstantPool *pool, Ball ball, int operation, Constant a, Constant b) {
    if (!isfinite(ball.mid) || (!pool->in_doubles && !isfinite(ball.rad))) {
        pool->overflowed = true;
        return constant_exact(1);
    }
    if (pool->in_doubles || ball.rad == 0) {
        return constant_exact(ball.mid);
    }
    double key[] = {operation, a.ball.mid, a.id, b.ball.mid, b.id};
    int *id = table_slot(&pool->ids, pool->arena, key, sizeof key);
    if (*id == TABLE_ABSENT) {
        *id = pool->ids.count;
    }
    return (Constant){{ball.mid + 0.0, ball.rad}, *id};
}

static Constant negate_if(bool negate, Constant a) {
    return negate ? constant_negate(a) : a;
}

static Constant size_of(Constant a) {
    return negate_if(constant_leans_negative(a), a);
}

static bool same(Constant a, Constant b) {
    return a.ball.mid == b.ball.mid && a.id == b.id;
}

// Operands are put in a fixed order and signs are moved outside, so that a + b, b + a and -(-a - b)
// are recognised as one constant.
static void put_in_order(Constant *a, Constant *b) {
    double left = fabs(a->ball.mid);
    double right = fabs(b->ball.mid);
    if (left < right || (left == right && abs(a->id) < abs(b->id))) {
        Constant first = *a;
        *a = *b;
        *b = first;
    }
}

bool constant_excludes_zero(Constant a) {
    return fabs(a.ball.mid) > a.ball.rad;
}

ConstantOrder constant_order(Constant a, Constant b) {
    if (same(a, b)) {
        return ORDER_EQUAL;
    }
    Ball gap = ball_add(a.ball, constant_negate(b).ball);
    bool apart = fabs(gap.mid) > gap.rad;
    if (apart ||
        interval_is_empty(interval_meet(interval_of_ball(a.ball), interval_of_ball(b.ball)))) {
        return gap.mid < 0 ? ORDER_BELOW : ORDER_ABOVE;
    }
    return ORDER_UNKNOWN;
}

Constant constant_add(ConstantPool *pool, Constant a, Constant b) {
    put_in_order(&a, &b);
    if (constant_is(b, 0)) {
        return a;
    }
    if (same(a, constant_negate(b))) {
        return constant_exact(0);
    }
    bool flip = constant_leans_negative(a);
    a = negate_if(flip, a);
    b = negate_if(flip, b);
    return negate_if(flip, identify(pool, ball_add(a.ball, b.ball), OPERATION_ADD, a, b));
}

Constant constant_multiply(ConstantPool *pool, Constant a, Constant b) {
    bool flip = constant_leans_negative(a) != constant_leans_negative(b);
    a = size_of(a);
    b = size_of(b);
    if (constant_is(a, 1) || constant_is(b, 1)) {
        return negate_if(flip, constant_is(a, 1) ? b : a);
    }
    put_in_order(&a, &b);
    return negate_if(flip, identify(pool, ball_multiply(a.ball, b.ball), OPERATION_MULTIPLY, a, b));
}

Constant constant_divide(ConstantPool *pool, Constant a, Constant b) {
    bool flip = constant_leans_negative(a) != constant_leans_negative(b);
    a = size_of(a);
    b = size_of(b);
    if (constant_is(b, 1) || same(a, b)) {
        return negate_if(flip, same(a, b) ? constant_exact(1) : a);
    }
    return negate_if(flip, identify(pool, ball_divide(a.ball, b.ball), OPERATION_DIVIDE, a, b));
}

Constant constant_max(ConstantPool *pool, Constant a, Constant b) {
    ConstantOrder order = constant_order(a, b);
    if (order != ORDER_UNKNOWN) {
        return order == ORDER_BELOW ? b : a;
    }
    return identify(pool, ball_max(a.ball, b.ball), OPERATION_MAX, a, b);
}

BallOutcome constant_atom(ConstantPool *pool, AtomKind kind, Constant parameter, Constant x,
                          Constant *result) {
    Ball ball = {0};
    BallOutcome outcome = ball_atom((Atom){kind, parameter.ball}, x.ball, &ball);
    if (outcome == BALL_DEFINED) {
        *result = identify(pool, ball, (int)kind, x, parameter);
    }
    return outcome;
}

BallOutcome constant_pair(ConstantPool *pool, PlanNodeKind kind, Constant a, Constant b,
                          Constant *result) {
    Ball ball = {0};
    BallOutcome outcome = (kind == NODE_MOD ? ball_mod : ball_atan2)(a.ball, b.ball, &ball);
    if (outcome == BALL_DEFINED) {
        *result = identify(pool, ball, kind == NODE_MOD ? OPERATION_MOD : OPERATION_ATAN2, a, b);
    }
    return outcome;
}
