// Over a range with one of its points inside, a table is a line plus a multiple of a ReLU, whose
// symbol backward substitution can tune and the LP can use. Over any other it gets the band about
// its chord, which is as thin as rounding where no point is inside.
#include "solver/pass/interp.h"

#include "numeric/lookup.h"
#include "solver/pass/relax.h"
#include "solver/pass/sum.h"

static double chord_slope(const PlanTable *table, Interval x) {
    return (lookup_value(table, x.hi) - lookup_value(table, x.lo)) / (x.hi - x.lo);
}

// The slope of the piece that ends at point i, where point `count` lies infinitely far right.
static double piece_slope(const PlanTable *table, int i) {
    if (i == 0 || i == table->count) {
        return 0;
    }
    return chord_slope(table, (Interval){table->points[i - 1].x, table->points[i].x});
}

// f(x) = left * x + bend * relu(x - knot) + rest. The slopes are rounded, so the rest is not quite
// constant. Above the knot it is f(x) - left * x - bend * (x - knot), or for any double `right`,
// (f(x) - right * x) + (right - left - bend) * x + bend * knot.
static Form kink_form(Pass *pass, const PlanNode *node, Interval x, int point) {
    const PlanTable *table = &node->lookup.table;
    const Form *input = &pass->forms[node->lookup.input];
    double knot = table->points[point].x;
    double left = piece_slope(table, point);
    double right = piece_slope(table, point + 1);
    double bend = right - left;
    Interval above = {knot, x.hi};
    Interval lost = interval_subtract(
        interval_subtract(interval_point(right), interval_point(left)), interval_point(bend));
    Interval rest =
        interval_add(lookup_offset(table, above, right), interval_multiply(lost, above));
    rest = interval_add(rest, interval_scale(interval_point(knot), bend));
    rest = interval_hull(rest, lookup_offset(table, (Interval){x.lo, knot}, left));

    Form constant = form_of_range(rest);
    Form line = sum_pair(pass, left, input, 1, &constant);
    Form place = form_of_range(interval_point(knot));
    TapeVariable symbol = relax_relu(0, interval_subtract(x, interval_point(knot)));
    symbol.argument = sum_pair(pass, 1, input, -1, &place);
    return sum_relaxed(pass, &line, bend, &symbol);
}

Form interp_form(Pass *pass, const PlanNode *node) {
    const PlanTable *table = &node->lookup.table;
    const Form *input = &pass->forms[node->lookup.input];
    Interval x = pass->ranges[node->lookup.input];
    Interval image = pass->ranges[node->first];
    if (!form_is_usable(input) || !(interval_magnitude(x) < ROUND_HUGE)) {
        return FORM_NONE;
    }
    int first = lookup_below(table, round_next_up(x.lo));
    int inside = lookup_below(table, x.hi) - first;
    if (inside == 1) {
        return kink_form(pass, node, x, first);
    }
    double slope = inside > 1 ? chord_slope(table, x) : piece_slope(table, first);
    Interval band = lookup_offset(table, x, slope);
    if (inside > 1 && !(band.hi - band.lo < image.hi - image.lo)) {
        slope = 0;
        band = image;
    }
    return sum_banded(pass, slope, input, band, input, input);
}
