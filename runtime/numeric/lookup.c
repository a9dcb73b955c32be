#include "numeric/lookup.h"

int lookup_below(const PlanTable *table, double x) {
    int low = 0;
    int high = table->count;
    while (low < high) {
        int middle = low + (high - low) / 2;
        if (table->points[middle].x < x) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

double lookup_value(const PlanTable *table, double x) {
    int above = lookup_below(table, x);
    if (isnan(x)) {
        return x;
    }
    if (above == 0 || above == table->count) {
        return table->points[above == 0 ? 0 : above - 1].y;
    }
    PlanPoint left = table->points[above - 1];
    PlanPoint right = table->points[above];
    double share = (x - left.x) / (right.x - left.x);
    return left.y == right.y ? left.y : (1 - share) * left.y + share * right.y;
}

static Interval difference(double a, double b) {
    return interval_subtract(interval_point(a), interval_point(b));
}

// Without the table's doubt. It is exact at a point of the table, and where that is level.
static Interval enclose(const PlanTable *table, double x) {
    int above = lookup_below(table, x);
    if (above == table->count) {
        return interval_point(table->points[above - 1].y);
    }
    PlanPoint right = table->points[above];
    if (above == 0 || x == right.x) {
        return interval_point(right.y);
    }
    PlanPoint left = table->points[above - 1];
    Interval share = interval_divide(difference(x, left.x), difference(right.x, left.x));
    Interval y =
        interval_add(interval_point(left.y), interval_multiply(share, difference(right.y, left.y)));
    return interval_meet(interval_hull(interval_point(left.y), interval_point(right.y)), y);
}

static Interval tilted(Interval y, double x, double slope) {
    return interval_subtract(y, interval_scale(interval_point(x), slope));
}

// A piecewise linear function has its extremes at the ends and at the points between them.
Interval lookup_offset(const PlanTable *table, Interval x, double slope) {
    Interval offset = interval_hull(tilted(enclose(table, x.lo), x.lo, slope),
                                    tilted(enclose(table, x.hi), x.hi, slope));
    for (int i = lookup_below(table, x.lo); i < table->count && table->points[i].x < x.hi; i++) {
        PlanPoint point = table->points[i];
        offset = interval_hull(offset, tilted(interval_point(point.y), point.x, slope));
    }
    return interval_add(offset, interval_around(0, table->doubt));
}

Interval lookup_image(const PlanTable *table, Interval x) {
    return interval_is_undefined(x) ? INTERVAL_UNDEFINED : lookup_offset(table, x, 0);
}
