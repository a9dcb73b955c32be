#include "base/ball.h"

#include "numeric/angle.h"
#include "numeric/atom.h"
#include "numeric/modulo.h"

// Above this size the rounding error of a product is itself a double.
#define NO_UNDERFLOW 0x1p-900

// No whole power beyond this is exact, except those of 0, 1 and -1.
enum { LARGEST_EXACT_POWER = 1100 };

bool ball_is_whole(Ball x) {
    return x.rad == 0 && x.mid == floor(x.mid);
}

Ball ball_add(Ball a, Ball b) {
    double sum = a.mid + b.mid;
    // Subtracting the larger operand is exact, and so is what then remains of the smaller.
    double lost = fabs(a.mid) >= fabs(b.mid) ? b.mid - (sum - a.mid) : a.mid - (sum - b.mid);
    return (Ball){sum, round_add_up(round_add_up(a.rad, b.rad), fabs(lost))};
}

Ball ball_multiply(Ball a, Ball b) {
    double product = a.mid * b.mid;
    Interval exact = {round_mul_down(a.mid, b.mid), round_mul_up(a.mid, b.mid)};
    double lost = fabs(product) > NO_UNDERFLOW ? fabs(fma(a.mid, b.mid, -product))
                                               : interval_radius_about(exact, product);
    double spread = round_add_up(round_mul_up(fabs(a.mid), b.rad),
                                 round_mul_up(a.rad, round_add_up(fabs(b.mid), b.rad)));
    return (Ball){product, round_add_up(spread, lost)};
}

// The true quotient differs from q by (a - q * b) / b.
Ball ball_divide(Ball a, Ball b) {
    double quotient = a.mid / b.mid;
    Ball residual = ball_add(a, ball_multiply((Ball){-quotient, 0}, b));
    double size = round_add_up(fabs(residual.mid), residual.rad);
    double divisor = round_add_down(fabs(b.mid), -b.rad);
    return (Ball){quotient, size == 0 ? 0 : round_next_up(size / divisor)};
}

Ball ball_max(Ball a, Ball b) {
    return (Ball){real_max(a.mid, b.mid), real_max(a.rad, b.rad)};
}

static Ball covering(Interval image, double mid) {
    return (Ball){mid, interval_radius_about(image, mid)};
}

static BallOutcome curve(const Atom *atom, Ball x, Ball *result) {
    Interval range = interval_of_ball(x);
    Interval image = atom_image(atom, range);
    if (interval_is_undefined(image)) {
        return atom_excludes(atom, range) ? BALL_UNDEFINED : BALL_DOUBTFUL;
    }
    if (atom_is_stairs(atom) && image.lo < image.hi) {
        return BALL_DOUBTFUL;
    }
    *result = covering(image, atom_value(atom, x.mid));
    return BALL_DEFINED;
}

static bool power_is_exact(Ball x, Ball k, double y) {
    if (k.rad == 0 && k.mid == 0) {
        return true;
    }
    if (x.rad == 0 && (x.mid == 0 || fabs(x.mid) == 1)) {
        return true;
    }
    if (x.rad != 0 || !ball_is_whole(k) || fabs(k.mid) > LARGEST_EXACT_POWER) {
        return false;
    }
    Ball product = {1, 0};
    for (int i = 0; i < (int)fabs(k.mid) && product.rad == 0; i++) {
        product = k.mid > 0 ? ball_multiply(product, x) : ball_divide(product, x);
    }
    return product.rad == 0 && product.mid == y;
}

static BallOutcome power(Ball x, Ball k, Ball *result) {
    Interval base = interval_of_ball(x);
    Interval exponent = interval_of_ball(k);
    bool holds_zero = base.lo <= 0 && base.hi >= 0;
    if (base.lo < 0 && !ball_is_whole(k)) {
        return base.hi < 0 ? BALL_UNDEFINED : BALL_DOUBTFUL;
    }
    if (holds_zero && (ball_is_whole(k) ? k.mid < 0 : exponent.lo <= 0)) {
        return x.rad == 0 && exponent.hi < 0 ? BALL_UNDEFINED : BALL_DOUBTFUL;
    }
    double y = pow(x.mid, k.mid);
    if (power_is_exact(x, k, y)) {
        *result = (Ball){y, 0};
        return BALL_DEFINED;
    }
    // A power is monotone in its exponent. That is tighter than the atom's bound for any base.
    Interval image = interval_hull(atom_image(&(Atom){ATOM_POW, {exponent.lo, 0}}, base),
                                   atom_image(&(Atom){ATOM_POW, {exponent.hi, 0}}, base));
    *result = covering(image, y);
    return BALL_DEFINED;
}

BallOutcome ball_atom(Atom atom, Ball x, Ball *result) {
    return atom.kind == ATOM_POW ? power(x, atom.parameter, result) : curve(&atom, x, result);
}

BallOutcome ball_mod(Ball x, Ball y, Ball *result) {
    Interval turns = modulo_turns(interval_of_ball(x), interval_of_ball(y));
    if (interval_is_undefined(turns)) {
        return y.rad == 0 ? BALL_UNDEFINED : BALL_DOUBTFUL;
    }
    if (turns.lo < turns.hi && (x.rad > 0 || y.rad > 0)) {
        return BALL_DOUBTFUL;
    }
    Interval image = modulo_image(interval_of_ball(x), interval_of_ball(y), turns);
    *result = covering(image, modulo_value(x.mid, y.mid));
    return BALL_DEFINED;
}

BallOutcome ball_atan2(Ball y, Ball x, Ball *result) {
    Interval rise = interval_of_ball(y);
    Interval run = interval_of_ball(x);
    if (rise.lo < 0 && rise.hi >= 0 && run.lo <= 0) {
        return BALL_DOUBTFUL;
    }
    *result = covering(angle_image(rise, run, false), angle_value(y.mid, x.mid));
    return BALL_DEFINED;
}
