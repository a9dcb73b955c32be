// Each node's enclosure follows from its operands'. An operand is V + d, where its deviation d is
// L + the rest. Errors are sums of products of non-negative numbers, and grow by field_up once
// they are complete. A polynomial's own rounding is below `unit` times the sizes of its terms.
#include "solver/flow/remainder.h"

// A shorter substep saves nothing of a remainder that is within this factor of its size at the
// start, nor of a jump whose test is.
#define NEAR_START 1.25

// Bounds underflow in a power of an atom's argument. ROUND_TINY would be too much, since the atom's
// coefficients multiply it, and near a pole they are huge.
#define POWER_UNDERFLOW 1e-290

// A node's own remainder at any instant, and its two weighted means over the substep.
typedef struct {
    Interval always;
    Interval means[2];
} Residual;

// Holds each mixture of the two ends, give or take the like mixture of `radius`, plus `more`.
// Each end takes at most four roundings.
static Interval mixture_range(const double *ends, const double *radius, Interval more) {
    double slack =
        4 * ROUND_UNIT *
        (fabs(ends[0]) + fabs(ends[1]) + radius[0] + radius[1] + interval_magnitude(more));
    return (Interval){real_min(ends[0] - radius[0], ends[1] - radius[1]) + more.lo - slack,
                      real_max(ends[0] + radius[0], ends[1] + radius[1]) + more.hi + slack};
}

static Interval centre_range(const Enclosure *value) {
    return mixture_range(value->ends, (const double[]){0, 0}, value->bulge);
}

Interval remainder_jet_range(const Remainder *remainder, const Enclosure *value) {
    const double radius[] = {field_up(remainder->field, value->spread[0]),
                             field_up(remainder->field, value->spread[1])};
    return mixture_range(value->ends, radius, value->bulge);
}

// The radius is rounded once. A slope's goes into a slop, which grows; add_residual pays for
// others.
static Ball ball_around(Interval x) {
    double mid = 0.5 * x.lo + 0.5 * x.hi;
    return (Ball){mid, real_max(x.hi - mid, mid - x.lo)};
}

static double magnitude_of(Ball x) {
    return fabs(x.mid) + x.rad;
}

// Bounds the terms of a product that are past the last of `terms`, from its factors' sizes.
static double tail_of(const double *a, const double *b, int terms) {
    double tail = 0;
    double upper = 0;
    for (int i = 1; i < terms; i++) {
        upper += b[terms - i];
        tail += a[i] * upper;
    }
    return tail;
}

// The mean over [0, 1] of the product of two lines, each given by its ends, with a weight that
// falls from 2 at one end to 0 at the other.
static double mean_product(const double *a, const double *b, int end) {
    return (a[end] * (3 * b[end] + b[1 - end]) + a[1 - end] * (b[0] + b[1])) / 6;
}

static Residual steady(Interval residual) {
    return (Residual){residual, {residual, residual}};
}

static double most_of(const double *ends) {
    return real_max(ends[0], ends[1]);
}

static void truncate_by(Enclosure *value, double tail) {
    value->slop += tail;
    value->cut += tail;
}

// Adds slope * (operand - its jet), for a slope that stays in the ball.
static void add_rest(const Remainder *remainder, Enclosure *value, Ball slope,
                     const Enclosure *operand) {
    remainder->jets->set->kernel->add_scaled(value->row, slope.mid, operand->row, remainder->width);
    value->offset += slope.mid * operand->offset;
    value->slop += fabs(slope.mid) * operand->slop +
                   (slope.rad + remainder->field->unit * fabs(slope.mid)) * operand->rest;
    value->cut += magnitude_of(slope) * operand->cut;
    value->pace = real_min(value->pace, operand->pace);
}

static void enclose_sum(const Remainder *remainder, Enclosure *value, const PlanTerm *terms,
                        int count, Ball offset) {
    double unit = remainder->field->unit;
    value->slop += offset.rad + unit * fabs(offset.mid);
    for (const PlanTerm *term = terms; term < terms + count; term++) {
        const Enclosure *operand = &remainder->values[term->value];
        add_rest(remainder, value, term->weight, operand);
        value->slop +=
            (term->weight.rad + unit * fabs(term->weight.mid)) * (operand->size + operand->weight);
    }
}

// Sets `out` so that |La + factor * Lb| is below the line through its two entries.
static void pair_spread(const Remainder *remainder, int a, double factor, int b, double *out) {
    const Enclosure *first = &remainder->values[a];
    const Enclosure *second = &remainder->values[b];
    const double *generators[] = {remainder->jets->generators, remainder->end_generators};
    for (int end = 0; end < 2; end++) {
        double joint = jet_pair_size(remainder->jets, generators[end], a, factor, b) +
                       first->loose[end] + fabs(factor) * second->loose[end];
        double apart = first->spread[end] + fabs(factor) * second->spread[end];
        out[end] = field_up(remainder->field, real_min(joint, apart));
    }
}

// Bounds |d| at any instant.
static double distance_of(const Enclosure *value) {
    return most_of(value->spread) + value->rest;
}

// For the means: sets `out` so that |d| is below the line through its two entries.
static void deviation_of(const Enclosure *value, double *out) {
    out[0] = value->spread[0] + value->early_rest;
    out[1] = value->spread[1] + value->rest;
}

// da * db. For any k > 0, La * Lb = ((La + k Lb)^2 - (La - k Lb)^2) / 4k, which sees how the two
// are correlated.
static Residual deviation_product(const Remainder *remainder, int left, int right) {
    const Enclosure *a = &remainder->values[left];
    const Enclosure *b = &remainder->values[right];
    double da[2];
    double db[2];
    deviation_of(a, da);
    deviation_of(b, db);
    double most = distance_of(a) * distance_of(b);
    Residual product = {.always = {left == right ? 0 : -most, most}};
    for (int end = 0; end < 2; end++) {
        double mean = mean_product(da, db, end);
        product.means[end] = (Interval){left == right ? 0 : -mean, mean};
    }
    double k = (a->spread[0] + a->spread[1]) / (b->spread[0] + b->spread[1]);
    if (left == right || !(k > 1e-50 && k < 1e50)) {
        return product;
    }
    double up[2];
    double down[2];
    pair_spread(remainder, left, k, right, up);
    pair_spread(remainder, left, -k, right, down);
    double quarter = 0.25 / k;
    double cross = a->rest * distance_of(b) + most_of(a->spread) * b->rest;
    product.always =
        interval_meet(product.always, (Interval){-quarter * most_of(down) * most_of(down) - cross,
                                                 quarter * most_of(up) * most_of(up) + cross});
    for (int end = 0; end < 2; end++) {
        cross = mean_product((const double[]){a->early_rest, a->rest}, db, end) +
                mean_product(a->spread, (const double[]){b->early_rest, b->rest}, end);
        product.means[end] = interval_meet(
            product.means[end], (Interval){-quarter * mean_product(down, down, end) - cross,
                                           quarter * mean_product(up, up, end) + cross});
    }
    return product;
}

// ab = Va Vb + Vb da + Va db + da db. The jet has the first terms of Va Vb + Vb La + Va Lb.
static Residual enclose_product(const Remainder *remainder, Enclosure *value, const Jet *jet) {
    const Enclosure *a = &remainder->values[jet->left];
    const Enclosure *b = &remainder->values[jet->right];
    int terms = remainder->jets->terms;
    truncate_by(value, tail_of(a->sizes, b->sizes, terms));
    truncate_by(value, tail_of(b->sizes, a->weights, terms) + tail_of(a->sizes, b->weights, terms));
    value->slop += remainder->field->unit * (a->size * (b->size + b->weight) + b->size * a->weight);
    add_rest(remainder, value, ball_around(centre_range(b)), a);
    add_rest(remainder, value, ball_around(centre_range(a)), b);
    return deviation_product(remainder, jet->left, jet->right);
}

// How far the polynomials of f(Va) and f'(Va) are from the truth. With Va = a[0] + b and p terms,
// f(Va) = the sum for j < p of f[j] b^j + F[p] b^p, where F is f's series somewhere on the way
// (Lagrange), and f'(Va) is the same with (j + 1) f[j + 1]. The stored b^j lacks a tail, which is
// that of the power before it times b, plus what the product with b dropped.
static void curve_errors(const Remainder *remainder, const JetCurve *curve, const Enclosure *a,
                         const Series *wide, Ball *errors) {
    int terms = remainder->jets->terms;
    double unit = remainder->field->unit;
    const Ball *f = curve->series.coef;
    double moving[FIELD_MOST_TERMS] = {0};
    double motion = 0;
    for (int k = 1; k < terms; k++) {
        moving[k] = a->sizes[k];
        motion += moving[k];
    }
    double power = 1;
    double tail = 0;
    errors[0] = errors[1] = (Ball){0, 0};
    for (int j = 0; j < terms; j++) {
        for (int order = 0; order < 2; order++) {
            Ball coef = f[j + order];
            int times = order == 0 ? 1 : j + 1;
            errors[order].mid += times * fabs(coef.mid) * tail;
            errors[order].rad += times * (coef.rad + unit * fabs(coef.mid)) * power;
        }
        double sizes[FIELD_MOST_TERMS] = {0};
        for (int k = j; k < terms && j > 0; k++) {
            sizes[k] = fabs(curve->powers[j][k]) * remainder->powers[k];
        }
        tail = tail * motion + tail_of(sizes, moving, terms) + POWER_UNDERFLOW;
        power = power * motion + POWER_UNDERFLOW;
    }
    errors[0].mid += magnitude_of(wide->coef[terms]) * power;
    errors[1].mid += (terms + 1) * magnitude_of(wide->coef[terms + 1]) * power;
}

// Bounds |c d^3 - chord * d| for |d| <= distance and c in the ball. Where c and the chord have one
// sign, the extremes are at the ends, and at d^2 = chord / 3c, where it is 2/3 chord * d.
// The difference may cancel, but the larger extreme is above a twelfth of the sum of the two terms.
// So the result is off by under 100 roundings of itself, and add_residual pays for 800.
static double cubic_error(Ball c, double chord, double distance) {
    double cube = distance * distance * distance;
    double straight = fabs(chord) * distance;
    double error = fabs(c.mid) * cube + straight;
    if (c.mid * chord > 0) {
        double inside = fabs(chord) * real_min(distance, sqrt(chord / (3 * c.mid))) * 2 / 3;
        error = real_max(fabs(fabs(c.mid) * cube - straight), inside);
    }
    return error + c.rad * cube;
}

// The ball times something in [0, most], give or take `more`.
static Interval times_square(Ball c, double most, double more) {
    return (Interval){real_min(c.mid - c.rad, 0) * most - more,
                      real_max(c.mid + c.rad, 0) * most + more};
}

// f(Va + d) - f(Va) - (f'(Va) + chord) d. By Lagrange's formula at two orders, that is
// F[2] d^2 - chord * d, and also f2(Va) d^2 + F[3] d^3 - chord * d, where the second coefficient at
// Va is within 3 |F[3]| |b| of that at a[0].
static Residual curve_deviation(const Remainder *remainder, const JetCurve *curve,
                                const Enclosure *a, const Series *wide) {
    double d[2];
    deviation_of(a, d);
    double distance = distance_of(a);
    double straight = fabs(curve->chord) * distance;
    double cubic = cubic_error(wide->coef[3], curve->chord, distance);
    Interval path = centre_range(a);
    Ball second = curve->series.coef[2];
    double drift = 3 * magnitude_of(wide->coef[3]) * interval_radius_about(path, a->ends[0]);
    second.rad = field_up(remainder->field, second.rad + drift);
    second = second.rad < wide->coef[2].rad ? second : wide->coef[2];
    const double squares[] = {distance * distance, mean_product(d, d, 0), mean_product(d, d, 1)};
    Interval bounds[3];
    for (int i = 0; i < 3; i++) {
        bounds[i] = interval_meet(times_square(second, squares[i], cubic),
                                  times_square(wide->coef[2], squares[i], straight));
    }
    return (Residual){bounds[0], {bounds[1], bounds[2]}};
}

// f(a) = f(Va) + S d + the residual, for the slope S(t). The jet has the first terms of S La.
static Residual enclose_curve(const Remainder *remainder, Enclosure *value, const PlanNode *node) {
    const Field *field = remainder->field;
    const JetCurve *curve = &remainder->jets->curves[field->values[node->first].curve];
    const Enclosure *a = &remainder->values[node->atom.input];
    int terms = remainder->jets->terms;
    Series wide;
    if (!series_begin(&wide, &node->atom.function,
                      interval_hull(centre_range(a), remainder->ranges[node->atom.input]))) {
        return steady(INTERVAL_UNDEFINED);
    }
    series_extend(&wide, terms > 2 ? terms + 2 : 4);
    Ball errors[2]; // the centres are of truncation, and the radii of rounding
    curve_errors(remainder, curve, a, &wide, errors);
    double distance = distance_of(a);
    truncate_by(value, errors[0].mid + errors[1].mid * distance);
    value->slop += errors[0].rad + errors[1].rad * distance;

    double sizes[FIELD_MOST_TERMS] = {fabs(curve->slope[0])};
    Interval slope = interval_point(curve->slope[0]);
    double size = sizes[0];
    for (int k = 1; k < terms; k++) {
        double term = curve->slope[k] * remainder->powers[k];
        slope = (Interval){slope.lo + real_min(term, 0), slope.hi + real_max(term, 0)};
        sizes[k] = fabs(term);
        size += sizes[k];
    }
    truncate_by(value, tail_of(sizes, a->weights, terms));
    // This pays for the products with La, for the ends of `slope`, and for adding the chord to it.
    value->slop += field->unit * size * (a->weight + a->rest);
    add_rest(remainder, value, ball_around(slope), a);
    return curve_deviation(remainder, curve, a, &wide);
}

static Interval difference_range(const Remainder *remainder, int left, int right) {
    const Enclosure *a = &remainder->values[left];
    const Enclosure *b = &remainder->values[right];
    const double ends[] = {a->ends[0] - b->ends[0], a->ends[1] - b->ends[1]};
    double radius[2];
    pair_spread(remainder, left, -1, right, radius);
    Interval more = interval_add(interval_subtract(a->bulge, b->bulge),
                                 interval_around(0, field_up(remainder->field, a->rest + b->rest)));
    Interval natural = interval_subtract(remainder->ranges[left], remainder->ranges[right]);
    Interval both = interval_meet(natural, mixture_range(ends, radius, more));
    return interval_is_empty(both) ? natural : both;
}

static Residual enclose_line(const Remainder *remainder, Enclosure *value, const PlanNode *node,
                             const Valuation *valuation) {
    const Jet *jet = &remainder->jets->values[node->first];
    LineFacts facts = {remainder->field, valuation, node, INTERVAL_UNDEFINED};
    if (line_has_difference(node)) {
        facts.difference =
            difference_range(remainder, plan_operand(node, 0), plan_operand(node, 1));
    }
    enclose_sum(remainder, value, jet->line.terms, jet->line.count, jet->line.offset);
    Interval residual = line_residual(&facts, &jet->line);
    double breadth = line_breadth(&facts);
    // A pick's index is whole, so its width says nothing of how near the jump is.
    value->pace = node->kind == NODE_PICK ? remainder->values[plan_operand(node, 0)].pace : 1;
    if (breadth > 0) {
        value->pace = real_min(value->pace, jet->breadth / breadth);
    }
    return steady(residual);
}

static void forget(const Remainder *remainder, Enclosure *value) {
    memset(value->row, 0, (size_t)remainder->width * sizeof *value->row);
    value->offset = value->slop = value->cut = 0;
}

// The residual's ends were computed from bounds that have yet to grow, so it is widened as they
// would be. Its middle goes into the offset, and the rest is the node's symbol. That is one more
// rounding of the offset's earlier terms, for which add_rest has paid.
static void add_residual(const Remainder *remainder, int v, Residual residual) {
    const Field *field = remainder->field;
    const Jet *jet = &remainder->jets->values[v];
    Enclosure *value = &remainder->values[v];
    Ball always = ball_around(residual.always);
    value->offset += always.mid;
    value->slop += 2 * field->unit * magnitude_of(always);
    int place = field->values[v].symbol;
    if (place < 0) {
        value->slop += always.rad;
        return;
    }
    bool is_bounded = always.rad < ROUND_HUGE;
    bool is_line = jet->kind == JET_LINE;
    double kept = NEAR_START * (is_line ? value->pace * always.rad : NEAR_START * jet->own);
    value->row[field->states + place] = 1;
    value->slop += is_bounded ? 0 : INFINITY;
    remainder->limits[field->states + place] = is_bounded ? always.rad : 0;
    remainder->symbols[place] = (RemainderSymbol){.is_line = is_line};
    for (int end = 0; end < 2 && is_bounded; end++) {
        Ball mean = ball_around(residual.means[end]);
        remainder->symbols[place].means[end] = (Ball){mean.mid - always.mid, mean.rad};
        remainder->symbols[place].waste = real_max(always.rad - kept, 0);
    }
}

static void conclude(const Remainder *remainder, int v, Interval natural) {
    const Field *field = remainder->field;
    Enclosure *value = &remainder->values[v];
    value->slop = field_up(field, value->slop);
    const Kernel *kernel = remainder->jets->set->kernel;
    double all = kernel->abs_dot(value->row, remainder->limits, remainder->width);
    double of_states = 0;
    for (int i = 0; i < field->states; i++) {
        of_states += fabs(value->row[i]) * remainder->limits[i];
    }
    double scatter = field_up(field, all + value->slop);
    value->rest = field_up(field, scatter + fabs(value->offset));
    value->early_rest = value->rest - of_states; // the growth of `rest` pays for this
    Interval range = interval_add(remainder_jet_range(remainder, value),
                                  interval_around(value->offset, scatter));
    // The two miss each other only where the set holds no run.
    Interval both = interval_meet(natural, range);
    remainder->ranges[v] = interval_is_empty(both) ? natural : both;
}

static void enclose_input(const Remainder *remainder, int i) {
    const Field *field = remainder->field;
    const Jets *jets = remainder->jets;
    Enclosure *value = &remainder->values[i];
    if (i < field->states) {
        const Jet *jet = &jets->values[i];
        int last = jets->terms;
        value->row[i] = 1;
        if (!jets->frozen) {
            truncate_by(value,
                        (fabs(jet->centre[last]) + jet->weight[last]) * remainder->powers[last]);
        }
    } else if (i >= field->first_varying) {
        Interval sway =
            jets->varying != NULL ? interval_around(0, jets->values[i].own) : interval_point(0);
        add_residual(remainder, i, steady(sway));
    }
    conclude(remainder, i, i < field->states ? INTERVAL_ENTIRE : jets->ranges[i]);
}

// Whatever the node is, it differs from its jet by no more than their two ranges do. That serves
// where it is narrower than the node's own rule.
static Residual narrower_residual(const Remainder *remainder, Enclosure *value, Residual own,
                                  Interval natural) {
    double width = own.always.hi - own.always.lo + 2 * value->slop;
    if (width <= natural.hi - natural.lo) {
        return own;
    }
    Interval apart = interval_subtract(natural, remainder_jet_range(remainder, value));
    if (width <= apart.hi - apart.lo) {
        return own;
    }
    // A shorter substep would have let the series or the product keep its rule.
    double cut = isnan(value->cut) ? INFINITY : value->cut;
    forget(remainder, value);
    value->cut = real_min(cut, apart.hi - apart.lo);
    return steady(apart);
}

static void enclose_node(const Remainder *remainder, const PlanNode *node,
                         const Valuation *valuation) {
    const Jet *jet = &remainder->jets->values[node->first];
    Enclosure *value = &remainder->values[node->first];
    Interval natural = jet_natural_range(remainder->jets, valuation, node);
    if (jet->kind == JET_SUM) {
        enclose_sum(remainder, value, node->affine.terms, node->affine.term_count,
                    node->affine.offset);
    } else if (jet->kind == JET_PRODUCT) {
        add_residual(remainder, node->first, enclose_product(remainder, value, jet));
    } else {
        Residual own = jet->kind == JET_CURVE ? enclose_curve(remainder, value, node)
                                              : enclose_line(remainder, value, node, valuation);
        if (jet->kind == JET_CURVE && interval_is_undefined(own.always)) {
            value->cut = INFINITY;
        }
        add_residual(remainder, node->first, narrower_residual(remainder, value, own, natural));
    }
    conclude(remainder, node->first, natural);
}

bool remainder_enclose(Remainder *remainder) {
    const Field *field = remainder->field;
    Valuation valuation = jet_valuation(remainder->jets, remainder->ranges);
    for (int v = 0; v < field->plan.value_count; v++) {
        forget(remainder, &remainder->values[v]);
        remainder->values[v].pace = 1;
        if (v < field->inputs) {
            enclose_input(remainder, v);
        } else {
            enclose_node(remainder, field_node(field, v), &valuation);
        }
    }
    bool bounded = true;
    for (int i = 0; i < field->states; i++) {
        const Enclosure *rate = remainder_rate(remainder, i);
        bounded &= interval_is_bounded(remainder->ranges[field->plan.next[i]]) &&
                   rate->rest + rate->size + rate->weight < ROUND_HUGE;
    }
    return bounded;
}
