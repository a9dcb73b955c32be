#include "numeric/hull.h"

bool hull_side_is_wide(Interval inner) {
    return inner.hi - inner.lo > 64 * ROUND_UNIT * interval_magnitude(inner) + ROUND_TINY;
}

double hull_log_volume(Hull hull, const Interval *boxes, int step) {
    double sum = 0;
    for (int i = step * hull.columns; i < step * hull.columns + hull.states; i++) {
        if (hull_side_is_wide(hull.inner[i])) {
            sum += log(boxes[i].hi - boxes[i].lo);
        }
    }
    return sum;
}

// Volumes in many dimensions leave the range of a double, so they are summed by their logarithms.
double hull_log_add(double a, double b) {
    return real_max(a, b) + log1p(exp(-fabs(a - b)));
}

// How much rounding alone may widen a set around these runs.
static double rounding_of(Interval inner) {
    return 1e-9 * interval_magnitude(inner) + 1e-100;
}

// Where all runs agree, a set is exact if no more than rounding has widened it.
static double width_ratio(double outer, double inner, double rounding) {
    if (inner > rounding) {
        return outer / inner;
    }
    if (outer <= 2 * rounding) {
        return 1;
    }
    return inner > 0 ? outer / inner : INFINITY;
}

double hull_output_error(Hull hull, int to) {
    double largest = 1;
    for (int column = hull.states; column < hull.columns; column++) {
        double outer = 0;
        double inner = 0;
        double rounding = 0;
        for (int i = column; i < (to + 1) * hull.columns; i += hull.columns) {
            if (!interval_is_bounded(hull.outer[i]) || !interval_is_bounded(hull.inner[i])) {
                return INFINITY;
            }
            outer += hull.outer[i].hi - hull.outer[i].lo;
            inner += hull.inner[i].hi - hull.inner[i].lo;
            rounding += rounding_of(hull.inner[i]);
        }
        largest = fmax(largest, outer < INFINITY ? width_ratio(outer, inner, rounding) : INFINITY);
    }
    return largest;
}

HullError hull_error(Hull hull, int from, int to) {
    double outer_volume = -INFINITY;
    double inner_volume = -INFINITY;
    double outer_radius = 0;
    double inner_radius = 0;
    double rounding = 0;
    for (int step = from; step <= to; step++) {
        for (int i = step * hull.columns; i < step * hull.columns + hull.states; i++) {
            if (!interval_is_bounded(hull.outer[i]) || !interval_is_bounded(hull.inner[i])) {
                return (HullError){INFINITY, INFINITY};
            }
            outer_radius += hull.outer[i].hi - hull.outer[i].lo;
            rounding += rounding_of(hull.inner[i]);
            inner_radius += hull.inner[i].hi - hull.inner[i].lo;
        }
        outer_volume = hull_log_add(outer_volume, hull_log_volume(hull, hull.outer, step));
        inner_volume = hull_log_add(inner_volume, hull_log_volume(hull, hull.inner, step));
    }
    // Where all runs agree, a set is exact if no more than rounding has widened it.
    double flat = outer_radius <= rounding ? 1 : INFINITY;
    return (HullError){from > to ? 1 : exp(outer_volume - inner_volume),
                       inner_radius > 0 ? outer_radius / inner_radius : flat};
}

double hull_hidden_share(Hull hull, int from, int to) {
    double hidden = 0;
    double widths = DBL_MIN;
    for (int step = from; step <= to; step++) {
        for (int i = step * hull.columns; i < step * hull.columns + hull.states; i++) {
            double excess = hull.outer[i].hi - hull.outer[i].lo - rounding_of(hull.inner[i]);
            hidden += hull_side_is_wide(hull.inner[i]) ? 0 : real_max(excess, 0);
            widths += hull.inner[i].hi - hull.inner[i].lo;
        }
    }
    return hidden / widths;
}
