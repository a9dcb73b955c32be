#include "solver/flow/jet.h"

#include "numeric/atom.h"
#include "solver/pass/guard.h"
#include "solver/pass/span.h"

// An atom's argument is wide once the terms past the square are this share of the first two.
#define WIDE 0.02

// A wide atom becomes a line where that leaves less than this share of what its series would. A
// line does not turn with time, so it needs shorter substeps.
#define LINE_GAIN 0.5

// Over [-r, r], d^3 is nearest to the line 3/4 r^2 d (Chebyshev).
#define CUBIC_SLOPE 0.75

void jet_init(Jets *jets, Blocks *blocks, const FlowSet *set) {
    const Field *field = set->field;
    size_t values = (size_t)field->plan.value_count;
    size_t rows = JET_ROOM * (size_t)set->width;
    *jets = (Jets){
        .field = field,
        .set = set,
        .values = BLOCK_TAKE(blocks, values, Jet),
        .curves = BLOCK_TAKE(blocks, field->curves, JetCurve),
        .ranges = BLOCK_TAKE(blocks, values, Interval),
        .generators = BLOCK_TAKE(blocks, (size_t)field->gauges * (size_t)set->stride, double),
        .row = BLOCK_TAKE(blocks, set->width, double),
        .guard_work = BLOCK_TAKE(blocks, values, Interval),
        .guard_trail = BLOCK_TAKE(blocks, narrow_trail_capacity(&field->program), NarrowEntry),
    };
    double *gradients = BLOCK_TAKE(blocks, values * rows, double);
    for (size_t v = 0; v < values && !blocks->failed; v++) {
        jets->values[v].gradient = gradients + v * rows;
        if (v < (size_t)field->inputs) {
            jets->values[v].gradient[v] = 1;
        }
    }
}

Valuation jet_valuation(const Jets *jets, const Interval *ranges) {
    const Program *program = &jets->field->program;
    return (Valuation){.plan = program->plan,
                       .ranges = ranges,
                       .guarded = program->partial ? program->guarded : NULL,
                       .whole = program->whole};
}

Interval jet_natural_range(const Jets *jets, const Valuation *valuation, const PlanNode *node) {
    const Program *program = &jets->field->program;
    Interval range = span_value(valuation, node, 0);
    if (interval_is_undefined(range) && node->kind == NODE_ATOM && program->partial) {
        return guard_image(program, valuation, node->first, jets->guard_work, jets->guard_trail);
    }
    return range;
}

double jet_pair_size(const Jets *jets, const double *generators, int a, double factor, int b) {
    const FlowSet *set = jets->set;
    ptrdiff_t first = jets->field->values[a].gauge;
    ptrdiff_t second = jets->field->values[b].gauge;
    return set->kernel->abs_sum(&(KernelProduct){.left = (const double[]){1, factor},
                                                 .depth = 2,
                                                 .right = generators + first * set->stride,
                                                 .right_row = (second - first) * set->stride,
                                                 .width = set->now.count});
}

// The coefficient of t^k in the product of two polynomials.
static double convolve(const double *a, const double *b, int k) {
    double sum = 0;
    for (int i = 0; i <= k; i++) {
        sum += a[k - i] * b[i];
    }
    return sum;
}

// The same, where the second is a jet's gradient.
static void convolve_rows(const Jets *jets, const double *a, const Jet *b, int k, double *out) {
    int width = jets->set->width;
    jets->set->kernel->multiply(
        &(KernelProduct){a + k, 0, -1, 1, NULL, k + 1, b->gradient, width, width, out, 0});
}

static void sum_term(const Jets *jets, Jet *jet, const PlanTerm *terms, int count, int k) {
    int width = jets->set->width;
    double *restrict row = jet_gradient(jets, jet, k);
    for (int s = 0; s < width; s += FORM_PADDING) {
        double sum[FORM_PADDING] = {0};
        for (int i = 0; i < count; i++) {
            const double *from = jet_gradient(jets, &jets->values[terms[i].value], k) + s;
            for (int lane = 0; lane < FORM_PADDING; lane++) {
                sum[lane] += terms[i].weight.mid * from[lane];
            }
        }
        memcpy(row + s, sum, sizeof sum);
    }
    jet->centre[k] = 0;
    for (int i = 0; i < count; i++) {
        jet->centre[k] += terms[i].weight.mid * jets->values[terms[i].value].centre[k];
    }
}

static void product_term(const Jets *jets, Jet *jet, int k) {
    const Jet *a = &jets->values[jet->left];
    const Jet *b = &jets->values[jet->right];
    double *row = jet_gradient(jets, jet, k);
    jet->centre[k] = convolve(a->centre, b->centre, k);
    convolve_rows(jets, a->centre, b, k, row);
    convolve_rows(jets, b->centre, a, k, jets->row);
    jets->set->kernel->add_scaled(row, 1, jets->row, jets->set->width);
}

// f(a[0] + b) is the sum of f's coefficients times the powers of b, and b^j starts at t^j.
static void curve_term(const Jets *jets, Jet *jet, JetCurve *curve, int k) {
    const Jet *argument = &jets->values[jet->left];
    series_extend(&curve->series, k + 2);
    const Ball *f = curve->series.coef;
    jet->centre[k] = k == 0 ? f[0].mid : 0;
    curve->slope[k] = k == 0 ? f[1].mid + curve->chord : 0;
    for (int j = 1; j <= k; j++) {
        double power = j == 1 ? argument->centre[k] : 0;
        for (int i = j - 1; i < k && j > 1; i++) {
            power += curve->powers[j - 1][i] * argument->centre[k - i];
        }
        curve->powers[j][k] = power;
        jet->centre[k] += f[j].mid * power;
        curve->slope[k] += (j + 1) * f[j + 1].mid * power;
    }
    convolve_rows(jets, curve->slope, argument, k, jet_gradient(jets, jet, k));
}

static void node_term(const Jets *jets, const PlanNode *node, int k) {
    const FlowSet *set = jets->set;
    Jet *jet = &jets->values[node->first];
    if (jet->kind == JET_SUM) {
        sum_term(jets, jet, node->affine.terms, node->affine.term_count, k);
        jet->centre[k] += k == 0 ? node->affine.offset.mid : 0;
    } else if (jet->kind == JET_LINE) {
        sum_term(jets, jet, jet->line.terms, jet->line.count, k);
        jet->centre[k] += k == 0 ? jet->line.offset.mid : 0;
    } else if (jet->kind == JET_PRODUCT) {
        product_term(jets, jet, k);
    } else {
        curve_term(jets, jet, &jets->curves[jets->field->values[node->first].curve], k);
    }
    jet->weight[k] = set->kernel->abs_dot(jet_gradient(jets, jet, k), set->radius, set->width);
}

// Sets the spread of a jet that has its first term.
static void gauge(const Jets *jets, int value) {
    const FlowSet *set = jets->set;
    const Kernel *kernel = set->kernel;
    Jet *jet = &jets->values[value];
    ptrdiff_t place = jets->field->values[value].gauge;
    jet->spread = jet->weight[0];
    if (place < 0) {
        return;
    }
    double *row = jets->generators + place * set->stride;
    if (value < jets->field->inputs) {
        memcpy(row, set->now.rows + (ptrdiff_t)value * set->stride,
               (size_t)set->now.count * sizeof *row);
    } else {
        kernel->multiply(&(KernelProduct){jet->gradient, 0, 1, 1, NULL, jets->field->inputs,
                                          set->now.rows, set->stride, set->now.count, row, 0});
    }
    double spread = kernel->abs_dot(row, set->ones, set->now.count) +
                    kernel->abs_dot(jet->gradient, set->now.loose, set->width);
    jet->spread = real_min(spread, jet->spread);
}

static double deviation_of(const Jet *jet) {
    return jet->spread + jet->rest;
}

// Whether a line fits the atom far better than its series does, at this distance from the centre.
static bool prefers_line(const Series *series, double distance) {
    const Ball *f = series->coef;
    double square = distance * distance;
    double near = fabs(f[1].mid) + fabs(f[2].mid) * distance;
    double far = (fabs(f[3].mid) + fabs(f[4].mid) * distance + fabs(f[5].mid) * square) * square;
    // Where the atom has levelled off, its series sees nothing of what lies further away.
    if (far <= WIDE * near && distance < 1) {
        return false;
    }
    Series wide;
    Interval x = interval_around(series->x.lo, distance);
    if (!series_begin(&wide, series->atom, x)) {
        return true;
    }
    series_extend(&wide, 4);
    double left_out = 0.5 * fabs(f[2].mid) * square +
                      (0.25 * fabs(wide.coef[3].mid) + wide.coef[3].rad) * square * distance;
    Interval band = atom_band(series->atom, x).offset;
    return !(0.5 * (band.hi - band.lo) >= LINE_GAIN * left_out);
}

static bool begin_curve(const Jets *jets, const PlanNode *node) {
    Jet *jet = &jets->values[node->first];
    JetCurve *curve = &jets->curves[jets->field->values[node->first].curve];
    const Jet *argument = &jets->values[node->atom.input];
    double distance = deviation_of(argument);
    if (!series_begin(&curve->series, &node->atom.function, interval_point(argument->centre[0]))) {
        return false;
    }
    series_extend(&curve->series, 6);
    if (prefers_line(&curve->series, distance)) {
        return false;
    }
    const Ball *f = curve->series.coef;
    jet->kind = JET_CURVE;
    jet->left = node->atom.input;
    jet->own = (0.5 * fabs(f[2].mid) + 0.25 * fabs(f[3].mid) * distance) * distance * distance;
    jet->rest = fabs(f[1].mid) * argument->rest + 2 * jet->own;
    curve->chord = CUBIC_SLOPE * f[3].mid * distance * distance;
    return true;
}

static void begin_product(const Jets *jets, Jet *jet) {
    const Jet *a = &jets->values[jet->left];
    const Jet *b = &jets->values[jet->right];
    jet->kind = JET_PRODUCT;
    jet->own = deviation_of(a) * deviation_of(b);
    jet->rest = fabs(a->centre[0]) * b->rest + fabs(b->centre[0]) * a->rest + jet->own;
}

static double rest_of_terms(const Jets *jets, const PlanTerm *terms, int count) {
    double rest = 0;
    for (int i = 0; i < count; i++) {
        rest += fabs(terms[i].weight.mid) * jets->values[terms[i].value].rest;
    }
    return rest;
}

static Interval start_difference(const Jets *jets, int a, int b) {
    const Jet *first = &jets->values[a];
    const Jet *second = &jets->values[b];
    Interval natural = interval_subtract(jets->ranges[a], jets->ranges[b]);
    double radius = jet_pair_size(jets, jets->generators, a, -1, b) + first->rest + second->rest;
    Interval both =
        interval_meet(natural, interval_around(first->centre[0] - second->centre[0], radius));
    return interval_is_empty(both) ? natural : both;
}

static void begin_line(const Jets *jets, const PlanNode *node, const Valuation *valuation,
                       bool is_level) {
    Jet *jet = &jets->values[node->first];
    Interval range = jet_natural_range(jets, valuation, node);
    LineFacts facts = {jets->field, valuation, node, INTERVAL_UNDEFINED};
    if (line_has_difference(node)) {
        facts.difference = start_difference(jets, plan_operand(node, 0), plan_operand(node, 1));
    }
    jet->kind = JET_LINE;
    jet->line = is_level ? line_level(range) : line_choose(&facts, range, jet->feedback);
    jet->breadth = line_breadth(&facts);
    Interval residual = line_residual(&facts, &jet->line);
    if (interval_is_undefined(residual)) {
        residual = interval_subtract(range, interval_point(jet->line.offset.mid));
    }
    jet->own = interval_magnitude(residual);
    jet->rest = rest_of_terms(jets, jet->line.terms, jet->line.count) + jet->own;
}

static void begin_node(const Jets *jets, const PlanNode *node, bool crude) {
    const Field *field = jets->field;
    Valuation valuation = jet_valuation(jets, jets->ranges);
    Jet *jet = &jets->values[node->first];
    if (node->kind == NODE_AFFINE) {
        jet->kind = JET_SUM;
        jet->rest = rest_of_terms(jets, node->affine.terms, node->affine.term_count);
    } else if (field_multiplies(node, &jet->left, &jet->right)) {
        begin_product(jets, jet);
    } else if (crude || field->values[node->first].curve < 0 || !begin_curve(jets, node)) {
        begin_line(jets, node, &valuation, crude);
    }
    node_term(jets, node, 0);
    gauge(jets, node->first);
    Interval range = {jet->centre[0] - deviation_of(jet), jet->centre[0] + deviation_of(jet)};
    if (!field->plain) {
        Interval natural = jet_natural_range(jets, &valuation, node);
        range = interval_meet(natural, range);
        range = interval_is_empty(range) ? natural : range;
    }
    jets->ranges[node->first] = range;
}

void jet_begin(Jets *jets, bool crude) {
    const Field *field = jets->field;
    const FlowSet *set = jets->set;
    jets->terms = 1;
    jets->frozen = true;
    for (int i = 0; i < field->inputs; i++) {
        Jet *jet = &jets->values[i];
        bool varies = i >= field->first_varying && jets->varying != NULL;
        jets->ranges[i] = varies ? jets->varying[i - field->first_varying] : set->box[i];
        jet->centre[0] = interval_is_undefined(set->box[i]) ? NAN : set->middle[i];
        jet->weight[0] = set->radius[i];
        jet->own = jet->rest = varies ? interval_radius_about(jets->ranges[i], set->middle[i]) : 0;
        gauge(jets, i);
    }
    for (int v = field->inputs; v < field->plan.value_count; v++) {
        begin_node(jets, field_node(field, v), crude);
    }
}

void jet_extend(Jets *jets) {
    const Field *field = jets->field;
    const FlowSet *set = jets->set;
    if (!jets->frozen) {
        for (int v = field->inputs; v < field->plan.value_count; v++) {
            node_term(jets, field_node(field, v), jets->terms);
        }
        jets->terms++;
    }
    jets->frozen = false;
    int k = jets->terms;
    double inverse = 1.0 / k;
    for (int i = 0; i < field->states; i++) {
        Jet *state = &jets->values[i];
        const Jet *rate = &jets->values[field->plan.next[i]];
        const double *from = jet_gradient(jets, rate, k - 1);
        double *to = jet_gradient(jets, state, k);
        for (int s = 0; s < set->width; s++) {
            to[s] = from[s] * inverse;
        }
        state->centre[k] = rate->centre[k - 1] * inverse;
        state->weight[k] = set->kernel->abs_dot(to, set->radius, set->width);
    }
}
