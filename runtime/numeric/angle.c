#include "numeric/angle.h"

#include "numeric/atom.h"
#include "numeric/atom_table.h"

double angle_value(double y, double x) {
    return atan2(y + 0.0, x + 0.0); // the sums turn -0 into 0
}

// For y >= 0.
static Interval corner_angle(double y, double x) {
    double angle = angle_value(y, x);
    if (y == 0) {
        return interval_point(angle);
    }
    Interval around = interval_around(angle, round_add_up(ATOM_LIBM_ERROR * angle, DBL_MIN));
    return interval_meet(around, (Interval){0, M_PI});
}

// A box with y >= 0 lies in the cone of its corners, and that in a half-plane where the angle has
// no jump. So the extremes are at corners. Where the box has the origin on its lower edge, the
// origin's 0 is that of the corner to its right, or it is that corner.
static Interval upper_image(Interval y, Interval x) {
    Interval left = corner_angle(x.lo < 0 ? y.lo : y.hi, x.lo);
    Interval right = corner_angle(x.hi >= 0 ? y.lo : y.hi, x.hi);
    return interval_hull(left, right);
}

Interval angle_image(Interval y, Interval x, bool below) {
    if (interval_is_undefined(y) || interval_is_undefined(x)) {
        return INTERVAL_UNDEFINED;
    }
    Interval image = INTERVAL_EMPTY;
    if (y.lo < 0) {
        image = interval_negate(upper_image((Interval){real_max(-y.hi, 0), -y.lo}, x));
    }
    if (y.lo >= 0 || (y.hi >= 0 && !below)) {
        image = interval_hull(image, upper_image((Interval){real_max(y.lo, 0), y.hi}, x));
    }
    return image;
}

// For a fixed v the function is monotonic in u, so its extremes have u at an end. There, with
// t = v / u, it is atan(t) - (slope * u) * t: a band of the atom, for the double nearest to
// slope * u, less what that rounding lost times t.
Interval angle_offset(Interval v, Interval u, double slope) {
    Interval offset = INTERVAL_EMPTY;
    for (int end = 0; end < 2; end++) {
        Interval at = interval_point(end == 0 ? u.lo : u.hi);
        Interval t = interval_divide(v, at);
        double near = slope * at.lo;
        if (!(interval_magnitude(t) < ROUND_HUGE && fabs(near) < ROUND_HUGE)) {
            return INTERVAL_ENTIRE;
        }
        Interval lost = interval_subtract(interval_scale(at, slope), interval_point(near));
        Interval band = atom_offset(&(Atom){.kind = ATOM_ATAN}, t, near);
        offset = interval_hull(offset, interval_subtract(band, interval_multiply(lost, t)));
    }
    return offset;
}
